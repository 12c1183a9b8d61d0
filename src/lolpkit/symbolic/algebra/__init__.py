"""Do exact algebra on SymPy formulas, under a budget of time and size.

`ratios` has the arithmetic, and `tidy` simplifies with it. `domain` and `signs` prove that a
formula is zero or has a sign. `values`, `asymptotics` and `integrals` take limits and integrals.
Whatever exceeds the budget raises `NoClosedFormError`.
"""
