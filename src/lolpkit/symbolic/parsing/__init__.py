"""From text, as people type or paste it, to formulas. Nothing is ever run."""
