"""How many hours a year does an off-grid house run its generator, for each size of battery?"""

import lolpkit as lk

sun, load = (lk.read_trace(lk.sample_house(), column) for column in ("pv", "load"))
house = lk.net(sun, load, scale=6)  # 6 kW of panels
battery = lk.Battery(0.95, 0.95, usable_fraction=0.9, self_discharge=0.03 / 730)
generator = lk.Backup(power=3, start="20%", stop="80%")

print("battery  hours  fuel's energy  starts  full cycles")
for capacity in (5, 10, 20, 40):
    run = lk.replay(house, capacity, battery=battery, backup=generator)
    hours, energy, starts, cycles = (
        8760 * x for x in (run.backup_share, run.backup_rate, run.backup_starts, run.full_cycles)
    )
    print(f"{capacity:3} kWh  {hours:5.0f}  {energy:9.0f} kWh  {starts:6.0f}  {cycles:11.0f}")

size = lk.replay_size(house, backup_hours=200, battery=battery, backup=generator)
print(f"For 200 hours a year, this record needs {size:.1f} kWh.")
