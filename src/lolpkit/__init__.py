"""Loss-of-load probability and battery sizing for wind and solar plants.

>>> import lolpkit as lk
>>> plant = lk.two_state(a=1, b=1, g=3, d=1)
>>> round(lk.size(plant, lolp=1e-3), 4)
11.0469
"""

import lazy_loader

# The public names stand in __init__.pyi. Each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
