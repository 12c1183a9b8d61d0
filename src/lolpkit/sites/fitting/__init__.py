"""From a trace to a model of it: a chain, weather years, or another record like it."""
