"""The description of a plant, its demand and its battery, which both solvers read.

`fluid` has the model itself, a Markov-modulated fluid queue. `builders` and `chain` make models
from parts, and `files` saves them. `battery` and `backup` describe the equipment, and `metrics`
defines what is measured. The other modules check inputs, or hold linear algebra that the solvers
share.
"""
