"""Compute the output of 1 kW of solar panels or of wind turbine from a table of weather.

`arguments` checks the options that describe the plant. `sensors` finds the columns of weather, and
`formats` recognises the publisher. `timing` works out when each row happened, which `daylight`
checks against the sun. `site` joins those for one table. `panels` (with `pvwatts`) and `turbine`
then compute the power.

GHI, DHI and BHI are the global, diffuse and beam irradiance on level ground. DNI is the beam facing
the sun, and POA is irradiance in the plane of the array.
"""
