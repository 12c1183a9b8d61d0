"""From a model in symbols to its closed forms, and the derivation of them."""
