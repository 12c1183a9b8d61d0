"""Turn a model in symbols into its closed forms, and a derivation of them.

`model` checks the model, `equation` sets up the differential equation, and `modes` and `solution`
solve it. `quantities` reads each quantity off the solution, and `steps` tells it as a `derivation`.
`identical` and `identical_steps` do the same for many identical sources. `passage`, `sources` and
`stores` hold derivations of their own.
"""
