"""Steady state, decay rate and sizing in floating point, with small relative errors."""
