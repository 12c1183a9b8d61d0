"""Answer questions about one site and its battery: its size, its LOLP, its risk, its cheapest mix.

A site (`site.Site`) is a source of power, a demand and a battery. The record is the site's measured
trace. A replay runs the battery over the record, step by step. Weather years are synthetic years
that are resampled from the record's days. A replicate is another record that might have been
measured, and is used for intervals.

Each public function has a module of its name. It builds a `Site`, lets `methods.choice.choose` pick
a method, and adds an interval from `interval` and warnings from `caveats`.
"""
