"""Fit a model to a trace: either a Markov chain, or a generator of simulated weather years.

`fit` makes a chain by the method in `paper` or that in `memory`; `design` and `counting` serve
those. `weather` makes weather years from the whole days that `days` cuts, and `seasons` warns of
what the data lacks. The measured trace is called the *record*.
"""
