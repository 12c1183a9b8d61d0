"""Turn a claim into a verdict. The modules are best read in this order.

- `reader` finds the `statements` in a text. It leaves the solving of an equation to `equations`,
  and `constants` fixes the unknowns of a general solution.
- `vocabulary` holds the names that they may use, and `definitions` those that the text adds.
- `meanings` says what each name stands for, and which conditions it brings.
- `scope` finds the values that a statement is about. `cases` cuts them into cases, in each of
  which a formula has one form, and `calculus` takes limits and integrals in one case.
- `balance` holds facts about every model, for use where the formulas are too large.
- `judge` finds a proof in every case, or a point at which the statement fails. `shapes`
  uses it to decide that a formula is monotone or convex.
- `claims` puts the verdict into words.
"""
