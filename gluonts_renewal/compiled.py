"""How the package compiles its loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

# Reordering sums lets loops use vector instructions. NaN keeps its meaning, as it marks a gap.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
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
    return loop


def inlined(function: Callable[..., Any]) -> Any:
    """Compile ``function`` into the loops of the same file that call it."""
    return numba.njit(inline="always", **_OPTIONS)(function)
