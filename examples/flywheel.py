"""A flywheel bridges the lulls of a gusty wind, until its own losses set a floor."""

import lolpkit as lk

# The turbine makes 30 kW in gusts of 2 minutes, with lulls of 1 between. The load is 19 kW.
wind = lk.FluidModel([[-60, 60], [30, -30]], [-19, 11], units=lk.Units("kW", "h"))
flywheel = wind.with_battery(lk.Battery(self_discharge="20%"))  # an hour

print("capacity  LOLP with no leak  with the leak")
for capacity in (1, 3, 10, 30, 100):
    print(f"{capacity:4} kWh  {lk.lolp(wind, capacity):17.1e}  {lk.lolp(flywheel, capacity):13.1e}")

try:
    lk.size(flywheel, lolp=1e-4)
except lk.UnreachableTargetError as error:
    print(error)
