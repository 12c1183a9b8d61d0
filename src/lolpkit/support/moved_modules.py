"""Keep the module paths of earlier releases importable, for old programs and old pickles.

For example, ``from lolpkit.errors import InputError`` gives the class that now lives in
``lolpkit.support.errors``. lolpkit itself never uses these paths.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NEW_HOMES = {
    **dict.fromkeys(("fitting", "planning", "reading", "traces"), "sites"),
    **dict.fromkeys(("bisection", "errors", "notebook", "output", "parallel"), "support"),
    **dict.fromkeys(("quantities", "rounding", "scalars", "units"), "support"),
}
_LAYERED = "lolpkit.numeric.stationary.layered"
_RENAMED = {
    f"{_LAYERED}.figures": f"{_LAYERED}.metrics",
    f"{_LAYERED}.leaking": f"{_LAYERED}.galerkin",
}


def _new_path(name: str) -> str | None:
    """Return today's path of a module that has moved, and None for any other module."""
    package, _, rest = name.partition(".")
    home = _NEW_HOMES.get(rest.partition(".")[0]) if package == "lolpkit" else None
    return f"lolpkit.{home}.{rest}" if home else _RENAMED.get(name)


class MovedModules:
    """An import hook that answers an old path with the very module at the new one."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        """Return a specification that this hook will load, if ``name`` is an old path."""
        loader: Any = self
        return ModuleSpec(name, loader) if _new_path(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` then replaces."""

    def exec_module(self, module: ModuleType) -> None:
        """Register the module at the new path under the old one."""
        sys.modules[module.__name__] = importlib.import_module(str(_new_path(module.__name__)))
