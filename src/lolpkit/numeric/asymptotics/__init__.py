"""Large batteries: the decay rate and the prefactor."""
