"""The ways to answer a question about a site: by a chain, by weather years, or by the record.

`base` is their contract, and `choice` the one rule that picks among them.
"""
