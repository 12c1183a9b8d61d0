"""Large batteries: the decay rate λ and the prefactor c in LOLP ~ c·exp(−λ·capacity)."""
