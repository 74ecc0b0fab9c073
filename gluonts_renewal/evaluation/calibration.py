"""Calibration by the randomised probability integral transform (PIT).

Where demand is discrete, an outcome's rank among the paths is a range, and the randomised PIT
draws a point from it. We spread the outcome evenly over its range instead. That gives the same
histogram on average, with no noise and no seed.
"""

import numpy as np

NUM_BINS = 20
EDGES = np.linspace(0, 1, NUM_BINS + 1)


def pit_counts(paths: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """Each item's observed periods, shared among the bins: (items, bins)."""
    # Sums of fractional sizes that are equal but for rounding must count as ties.
    tolerance = 1e-9 * actual
    below = (paths < (actual - tolerance)[:, None]).sum(axis=1)[..., None]
    at_most = (paths <= (actual + tolerance)[:, None]).sum(axis=1)[..., None]
    # The outcome is one more draw, so that a true model is flat for any number of paths.
    ranks = EDGES * (paths.shape[1] + 1)
    reached = np.clip((ranks - below) / (at_most + 1 - below), 0, 1)
    return (np.diff(reached, axis=2) * ~np.isnan(actual)[..., None]).sum(axis=1)


def calibration_error(shares: np.ndarray) -> float:
    """The largest gap between a quantile's level and the share of outcomes below it."""
    return float(np.abs(np.cumsum(shares) - EDGES[1:]).max())
