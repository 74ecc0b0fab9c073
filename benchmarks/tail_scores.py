"""The headline scores from quantiles alone, so that they serve a peer that gives no paths."""

import numpy as np

LEVELS = np.array([0.5, 0.8, 0.9, 0.95, 0.99])


def quantile_scores(
    periods: np.ndarray, totals: np.ndarray, mean: np.ndarray, actual: np.ndarray
) -> dict[str, float]:
    """``periods`` is (levels, items, horizon), and ``totals`` (levels, items)."""
    observed = ~np.isnan(actual)
    counted = observed.all(axis=1)
    if counted.mean() <= 0.5:
        counted = observed.any(axis=1)
    return {
        "tail": _weighted_loss(periods[:, observed], actual[observed]),
        "total": _weighted_loss(totals[:, counted], np.nansum(actual[counted], axis=1)),
        "rmse": float(np.sqrt(np.mean((mean - actual)[observed] ** 2))),
        "bias": float(mean[observed].sum() / actual[observed].sum()),
    }


def path_scores(paths: np.ndarray, actual: np.ndarray) -> dict[str, float]:
    """As `quantile_scores`, and how often the 90% band of the summed paths holds the demand."""
    observed = ~np.isnan(actual)
    paths = paths * observed[:, None]
    ranks = np.round((paths.shape[1] - 1) * LEVELS).astype(int)
    periods = np.moveaxis(np.sort(paths, axis=1)[:, ranks], 1, 0)
    totals = np.sort(paths.sum(axis=2), axis=1)[:, ranks].T
    low, high = np.quantile(paths.sum(axis=0), [0.05, 0.95], axis=0)
    demand = np.nansum(actual, axis=0)
    inside = ((low <= demand) & (demand <= high))[observed.any(axis=0)]
    scores = quantile_scores(periods, totals, paths.mean(axis=1), actual)
    return {**scores, "sums": float(inside.mean())}


def _weighted_loss(quantiles: np.ndarray, actual: np.ndarray) -> float:
    excess, levels = actual - quantiles, LEVELS[:, None]
    losses = 2 * np.maximum(levels * excess, (levels - 1) * excess)
    return float(losses.mean(axis=0).sum() / actual.sum())
