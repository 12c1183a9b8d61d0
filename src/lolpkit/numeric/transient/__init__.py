"""Questions that start from a known charge: the time to the first outage, and its risk.

docs/methods/outages.md explains the methods.
"""
