"""Turn text, as people type or paste it, into formulas. Nothing in the text is ever run.

The stages are, in order: `notation` rewrites Unicode and LaTeX in one plain notation; `tokens` cuts
that into numbers, names and signs; `lines` groups the tokens into statements; `indices` and
`leibniz` rewrite sums, integrals and derivatives as calls; and `parser` builds the formula.
"""
