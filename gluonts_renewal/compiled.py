"""How the package compiles its loops."""

from collections.abc import Callable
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
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile ``function`` into the loops of the same file that call it."""
    return numba.njit(inline="always", **_OPTIONS)(function)
