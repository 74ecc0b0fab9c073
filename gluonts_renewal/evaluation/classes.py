"""Demand classes after Syntetos and Boylan, and the summary statistics of a catalogue."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from gluonts.dataset import Dataset

from gluonts_renewal.data.checks import checked_target
from gluonts_renewal.evaluation.metrics import ratio

INTERVAL_CUTOFF = 1.32
CV2_CUTOFF = 0.49
CLASSES = ("smooth", "erratic", "intermittent", "lumpy", "no demand")


@dataclass(frozen=True)
class Profile:
    items: pd.DataFrame  # one row per item, in the dataset's order
    summary: dict[str, float]

    @property
    def class_counts(self) -> dict[str, int]:
        return {name: int((self.items["demand_class"] == name).sum()) for name in CLASSES}


def profile_demand(dataset: Dataset) -> Profile:
    """Classify each item, and pool the sizes and the intervals of all.

    Intervals count observed periods, the first one from the item's start. CV² is the sample
    variance over the squared mean, and 0 for a single demand, as in the paper's counts.
    """
    rows = []
    for position, entry in enumerate(dataset):
        target = checked_target(entry, position)
        target = target[~np.isnan(target)]
        (times,) = np.nonzero(target)
        sizes, intervals = target[times], np.diff(times, prepend=-1)
        rows.append((len(target), len(times), *_moments(sizes), *_moments(intervals)))
    periods, demands, total, size_scatter, span, interval_scatter = np.reshape(rows, (-1, 6)).T

    mean_interval, mean_size = ratio(span, demands), ratio(total, demands)
    size_cv2 = size_scatter / np.maximum(demands - 1, 1) / mean_size**2
    quadrant = 2 * (mean_interval > INTERVAL_CUTOFF) + (size_cv2 > CV2_CUTOFF)
    items = {
        "demand_class": np.where(demands > 0, np.array(CLASSES)[quadrant], "no demand"),
        "periods": periods.astype(int),
        "demands": demands.astype(int),
        "total": total,
        "mean_interval": mean_interval,
        "mean_size": mean_size,
        "size_cv2": size_cv2,
    }
    pooled_sizes = _pooled(demands, total, size_scatter)
    pooled_intervals = _pooled(demands, span, interval_scatter)
    summary = {
        "Items": len(rows),
        "Periods observed, at most": int(periods.max(initial=0)),
        "Demands": int(demands.sum()),
        "Demands per item": float(ratio(demands.sum(), len(rows))),
        "Mean size": pooled_sizes[0],
        "CV² of sizes": pooled_sizes[1],
        "Mean interval": pooled_intervals[0],
        "CV² of intervals": pooled_intervals[1],
    }
    return Profile(pd.DataFrame(items), summary)


def _moments(values: np.ndarray) -> tuple[float, float]:
    """The sum, and the sum of squares about the mean."""
    total = values.sum()
    deviations = values - total / max(len(values), 1)
    return total, deviations @ deviations


def _pooled(counts: np.ndarray, totals: np.ndarray, scatters: np.ndarray) -> tuple[float, float]:
    """The mean and the CV² of all items' values together."""
    mean = ratio(totals.sum(), counts.sum())
    between_items = np.nansum(counts * (ratio(totals, counts) - mean) ** 2)
    variance = ratio(scatters.sum() + between_items, counts.sum() - 1)
    return float(mean), float(variance / mean**2)
