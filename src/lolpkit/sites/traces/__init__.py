"""Series of power on a regular step, and a battery run over them."""
