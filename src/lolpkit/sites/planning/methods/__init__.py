"""The methods that answer questions about a site: a Markov chain, weather years, or plain replay.

`base` defines their common interface, and `choice` holds the one rule that picks among them.
"""
