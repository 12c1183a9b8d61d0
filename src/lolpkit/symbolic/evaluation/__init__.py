"""Turn formulas into numbers whose digits are certain.

`evaluators` generates Python source for a formula. That source carries a copy of `balls` and
`runtime`, and of `complexes` and `special` if it needs them, so it depends on mpmath alone.
`points` uses evaluators to look for counterexamples.
"""
