"""The floating-point solver. Read it in this order, beside docs/accuracy.md.

slab, thin         what a slab is, how two are stacked, and where the first comes from
ladder, medium     a model's slabs of doubling height, and the masses at the ends of the battery
steady             the public calls, and the route that a request takes
curve, levels      many capacities; many levels of charge
sizing, rough      the capacity for a target
decay              λ and the prefactor, with `cumulant` and `sparse` as its other methods
formula, rescue    two states in closed form; ball arithmetic where floats will not do
passage            the mean time to the first outage
lengths, stays     how long an outage lasts
risk               the chance of an outage soon: `transform` gives its Laplace transform, and
                   `inversion` inverts that
"""
