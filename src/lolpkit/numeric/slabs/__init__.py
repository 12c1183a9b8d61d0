"""The adding-doubling method, on which the whole floating-point solver rests.

A *slab* is a range of charge, with the probabilities that a path which enters it is transmitted or
reflected. Stacking two slabs gives a thicker one. A *ladder* is a sequence of slabs, its *rungs*,
each twice as high as the last.
"""
