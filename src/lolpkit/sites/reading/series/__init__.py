"""Put the rows of all the tables onto one regular time step, to make a trace.

`assemble` runs the stages. `timeline` orders the rows, and `stacked` deals with rows that share a
time. `spacing` finds the interval that each row covers, or `meter` does for a cumulative meter.
`gaps` deals with time that no row covers, and `outliers` with values that are probably not power.
"""
