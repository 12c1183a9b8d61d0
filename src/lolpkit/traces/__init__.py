"""Measured power: read it, select from it, replay a battery on it, fit a chain to it."""
