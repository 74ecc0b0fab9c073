"""Whole-number units for items sold by weight or length."""

import numpy as np

_MOST_DECIMALS = 6


def resolving_unit(sizes: np.ndarray) -> float:
    """The unit in which an item's positive ``sizes`` are whole numbers.

    >>> resolving_unit(np.array([6.0, 12.0])), resolving_unit(np.array([0.25, 0.5]))
    (1.0, 0.25)
    """
    if not len(sizes):
        return 1.0
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = sizes * 10.0**decimals
        whole = np.round(scaled)
        # GluonTS datasets hold float32, in which 0.1 is off in the eighth digit.
        if (np.abs(scaled - whole) <= 2e-7 * scaled).all():
            return np.gcd.reduce(whole.astype(np.int64)) / 10**decimals if decimals else 1.0
        if np.median(scaled) > 1e4:
            break
    # No short decimal fits, so keep three digits of a typical size.
    return float(10.0 ** (np.floor(np.log10(np.median(sizes))) - 2))


def in_units(values: np.ndarray, unit: float) -> np.ndarray:
    """Values counted in ``unit``. A positive value never becomes zero."""
    return np.where(values > 0, np.maximum(np.round(values / unit), 1), values)
