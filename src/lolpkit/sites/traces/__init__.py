"""Hold series of power at a regular time step, and run a battery over them.

`trace` defines `Trace`, and `years` defines `WeatherYears`, its simulated counterpart. `intervals`
resamples power onto a step, `align` puts two traces on the same times, and `demand` subtracts a
load. To *replay* is to run a battery over the samples themselves, with no Markov model: `replay`
has the public functions, and `replayer` does the work.
"""
