"""Compile inner loops with numba on first use, and keep the result on disk if that works."""

import functools
from collections.abc import Callable
from typing import Any


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A faulty cache shows before the function starts, so it is then safe to call again."""

    @functools.cache
    def machine_code(cache: bool) -> Callable[..., Any]:
        import numba

        return numba.njit(function, cache=cache, nogil=True)

    cache_works = True

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal cache_works
        if cache_works:
            try:
                return machine_code(True)(*arguments)
            except Exception:
                # A damaged or unwritable cache can raise anything. Any other error will recur.
                cache_works = False
        return machine_code(False)(*arguments)

    return call
