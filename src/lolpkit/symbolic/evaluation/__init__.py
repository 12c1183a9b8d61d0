"""Formulas as numbers with certain digits."""
