"""Compile inner loops with numba on first use, and keep the result on disk if that works."""

import functools
import inspect
import os
import signal
import threading
import types
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class compiled(Generic[P, T]):
    """A decorator that makes a function a *kernel*, which numba compiles when it is first called.

    A kernel takes only positional arguments. It may call other kernels, by their names in its
    module.
    """

    def __init__(self, function: Callable[P, T]) -> None:
        self._function, self._cache_works = function, _has_cache_folder(function)
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: P.args, **_: P.kwargs) -> T:
        with _interrupts_deferred():
            return self._run(*arguments)

    def _run(self, *arguments: Any) -> T:
        """Return the kernel's result, using machine code from the disk cache if that works."""
        if self._cache_works:
            # A damaged or unwritable cache can raise anything, and does so before the kernel
            # starts. Any other error will recur without the cache.
            for is_damaged in (False, True):
                with suppress(Exception):
                    kernel = _machine_code(self._function, True)
                    if is_damaged:
                        kernel.recompile()  # This empties the cache's index.
                    return kernel(*arguments)
            self._cache_works = False
        return _machine_code(self._function, False)(*arguments)


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends.

    Numba calls Python code to build a kernel's result, and crashes if that raises an exception.
    While it compiles, an exception can be swallowed by one of LLVM's callbacks.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield  # No handler will run in this thread.
        return
    frames: list[types.FrameType | None] = []
    signal.signal(signal.SIGINT, lambda _, frame: frames.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if frames:
            handler(signal.SIGINT, frames[0])


@functools.cache
def _machine_code(function: Any, cache: bool, is_part: bool = False) -> Any:
    """Return the function as numba compiles it, with the kernels that it calls linked in.

    ``cache`` keeps the result on disk, and ``is_part`` has it inlined into its caller.
    """
    import numba

    scope = function.__globals__
    parts = {
        name: _machine_code(scope[name]._function, False, True)
        for name in function.__code__.co_names
        if isinstance(scope.get(name), compiled)
    }
    linked = types.FunctionType(function.__code__, scope | parts, function.__name__)
    # Numba renews a cache when the kernel's own file changes, but not when that of a part does.
    files = sorted({inspect.getfile(part.py_func) for part in parts.values()}) if cache else []
    stamp = zlib.crc32(b"".join(Path(file).read_bytes() for file in files))
    linked.__qualname__ = f"{function.__qualname__}_{stamp:x}"
    return numba.njit(linked, cache=cache, nogil=True, error_model="numpy", forceinline=is_part)


def _has_cache_folder(function: Any) -> bool:
    """Return whether numba has a proper folder in which to cache this function.

    Its last resort is under the home folder. If there were none, it would make one called "~".
    """
    own = Path(inspect.getfile(function)).with_name("__pycache__")
    is_writable = not own.is_file() and os.access(own if own.exists() else own.parent, os.W_OK)
    has_home = os.path.expanduser("~") != "~"  # noqa: PTH111
    return is_writable or has_home or bool(os.environ.get("NUMBA_CACHE_DIR"))
