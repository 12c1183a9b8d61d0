"""The steady state with a backup, bands or self-discharge, where rates depend on the charge.

The battery is cut into *cells*. `constant` solves a cell whose rates are constant, and `galerkin`
one in which self-discharge varies them. `metrics` joins the cells, in the arithmetic of `blocks`.
docs/methods/layers.md explains the method.
"""
