"""The steady state: the long-run metrics at one capacity or many, and the size for a target."""
