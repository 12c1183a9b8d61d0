"""The solver in ball arithmetic. `lolpkit.precise` is its public face."""
