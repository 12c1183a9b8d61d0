"""The derivatives of a metric with respect to every parameter of a model.

`adjoint` has the formulas, which run in the floats of `in_floats` or the balls of `in_balls`.
`result` chooses between the two, and holds what the user sees.
"""
