"""What a slab is, how two are stacked, and the ladder of them."""
