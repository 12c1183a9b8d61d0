"""How much storage n independent plants save by sharing one battery."""

import lolpkit as lk

# Each plant makes 3 half of the time, and serves a demand of 1. They may lose 0.01% of the load.
alone = lk.size(lk.two_state(a=1, b=1, g=3, d=1), lost_load_rate=1e-4)
print("plants  apart  shared  saved")
for n in (1, 2, 4, 8, 16, 32):
    shared = lk.size(lk.on_off_sources(n, a=1, b=1, g=3, d=n), lost_load_rate=n * 1e-4)
    print(f"{n:6}  {n * alone:5.1f}  {shared:6.1f}  {1 - shared / (n * alone):5.0%}")
