"""The floating-point solver, whose errors are relative however small the answer is.

docs/methods/solver.md explains the method. A *height* is a range of usable energy, and a *slab* is
such a range together with the probabilities that a path of the charge crosses it or turns back.
Read the modules in this order:

slabs
    slab, first_slab        what a slab is, how two are stacked, and where the first comes from
    ladder                  a model's slabs of doubling height
    scaled                  numbers beyond the range of floats
    two_states              a slab in closed form
    ball_fallback           ball arithmetic, for models on which floats fail
stationary
    boundary                from slabs to the probabilities of an empty and a full battery
    steady                  `solve`, which gives every long-run metric at one capacity
    loss_of_load, curve     `lolp`, and its shortcuts for many capacities
    levels                  the distribution, density and moments of the charge
    outage_lengths          how long an outage lasts, from the `sojourns` of the chain
    layered                 the metrics with a backup, bands or self-discharge
    sizing, rough_sizing    the capacity that meets a target
asymptotics
    decay                   λ and the prefactor, with `cumulant` and `sparse` as its other methods
    tilted                  the chain on its way to a rare outage
    discrete_time           a model from a discrete-time chain
sensitivity                 the derivatives of a metric, by the adjoint of the doubling
transient
    passage                 the mean time to the first outage
    risk                    the probability of an outage soon: `transform` gives its Laplace
                            transform, and `inversion` inverts that
"""
