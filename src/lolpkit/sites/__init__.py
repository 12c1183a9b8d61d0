"""Everything that needs measured data. Nothing in the theory half of lolpkit imports this package.

A *trace* is a series of power at a regular time step, and a *site* is a trace together with a
demand and a battery. `reading` turns files into traces, and `traces` replays a battery over them.
`fitting` turns a trace into a Markov chain or into simulated weather years, and `planning` uses
those to size a battery and to say how sure the answer is.
"""
