"""The model: a Markov chain, a net generation rate for each state, and a battery."""
