"""Loss-of-load probability (LOLP) and battery sizing for wind and solar plants.

LOLP is the long-run share of time in which a plant and its battery cannot meet the demand. The
functions here compute it for any Markov chain, or from measured data. `symbolic` derives and checks
closed forms, `precise` proves digits, and `verify` tests theorems and conjectures.

>>> import lolpkit as lk
>>> plant = lk.two_state(a=1, b=1, g=3, d=1)
>>> round(lk.size(plant, lolp=1e-3), 4)
11.0469
"""

import sys

import lazy_loader

from lolpkit.support.moved_modules import MovedModules

__version__ = "0.1.0"

# The public names are listed in __init__.pyi. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.insert(0, MovedModules())
