"""The floating-point solver. Read it in this order, beside docs/accuracy.md.

slabs
    slab, first_slab        what a slab is, how two are stacked, and where the first comes from
    ladder                  a model's slabs of doubling height
    scaled                  numbers beyond the range of floats
    two_states              a slab in closed form
    ball_fallback           ball arithmetic, where floats will not do
stationary
    boundary                from slabs to the masses at the ends of the battery
    steady                  `solve`: every long-run figure at one capacity
    loss_of_load, curve     `lolp`, and its route through many capacities
    levels                  the distribution of the charge
    outage_lengths          how long an outage lasts, from the `sojourns` of the chain
    layered                 a backup, bands or a leak: `figures`, from `constant` or `leaking` cells
    sizing, rough_sizing    the capacity for a target
asymptotics
    decay                   λ and the prefactor, with `cumulant` and `sparse` as its other methods
transient
    passage                 the mean time to the first outage
    risk                    the chance of an outage soon: `transform` gives its Laplace transform,
                            and `inversion` inverts that
"""
