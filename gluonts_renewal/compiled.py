"""How the package compiles its loops."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.dispatcher import Dispatcher

# Reordering sums lets loops use vector instructions. NaN keeps its meaning, as it marks a gap.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on first use, and keep the result on disk where that is possible."""
    try:
        loop = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(**_OPTIONS)(function)
    if cache := getattr(loop, "_cache", None):
        # Numba would fail the call if the disk filled up, or the cache were another user's.
        cache._guard_against_spurious_io_errors = lambda: suppress(OSError)
        # It would also miss a change in a loop that this file imports from another.
        cache._cache_file._source_stamp = (cache._cache_file._source_stamp, _imported(function))
    return loop


def _imported(function: Callable[..., Any]) -> list[int]:
    """Checksums of the other files whose compiled loops the function's file uses."""
    loops = (each for each in function.__globals__.values() if isinstance(each, Dispatcher))
    files = {each.py_func.__code__.co_filename for each in loops} - {function.__code__.co_filename}
    return [zlib.crc32(Path(file).read_bytes()) for file in sorted(files)]


def inlined(function: Callable[..., Any]) -> Any:
    """Compile ``function`` into the loops that call it."""
    return numba.njit(inline="always", **_OPTIONS)(function)
