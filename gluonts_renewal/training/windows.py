"""Cutting histories into training windows, and how much each counts."""

from dataclasses import dataclass, fields, replace

import numpy as np

from gluonts_renewal.data.demands import spans
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.networks.architecture import MOST_DEMANDS, WARM_UP

LONGEST_WINDOW = MOST_DEMANDS - WARM_UP

_LEAST_RECENCY = 0.1


@dataclass(frozen=True)
class Cutting:
    """How histories become windows."""

    periods: int | None  # None for whole histories
    warm_up: int
    censoring: bool
    skip_first: bool  # whether the first demand that is read goes unscored


@dataclass(frozen=True)
class Windows:
    """One value per window in each field."""

    item: np.ndarray
    start: np.ndarray  # the first column, and the one after the last
    stop: np.ndarray
    chance: np.ndarray  # of being drawn, up to a factor
    read: np.ndarray  # indices of demands: the first read, the first scored, and one past the last
    scored: np.ndarray
    end: np.ndarray
    elapsed: np.ndarray  # zero unless the window ends its item's history
    truncated: np.ndarray  # how much of its first interval passed in training; for validation

    def __len__(self) -> int:
        return len(self.item)

    def __getitem__(self, chosen: np.ndarray) -> "Windows":
        return Windows(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def after(self, demands: int) -> "Windows":
        """For the same demands, placed after so many others."""
        read, scored, end = (each + demands for each in (self.read, self.scored, self.end))
        return replace(self, read=read, scored=scored, end=end)


def cut(panel: Panel, cutting: Cutting, unseen: np.ndarray | None = None) -> Windows:
    """Tile each history with windows, from its end backward.

    For validation, ``unseen`` is each item's first column that training has not seen. Each item
    then has one window at most: the latest of those periods.
    """
    demands, observed = panel.demands, ~np.isnan(panel.target)
    begins = observed.argmax(axis=1)
    ends = np.where(observed.any(axis=1), panel.width - observed[:, ::-1].argmax(axis=1), 0)
    if not cutting.censoring:
        sold = demands.counts > 0
        ends[sold] = demands.periods[demands.bounds[1:][sold] - 1] + 1

    length = cutting.periods or panel.width
    counts = -((begins - ends) // length)
    if unseen is not None:
        begins = np.maximum(begins, unseen)
        counts = (begins < ends).astype(counts.dtype)
    item = np.repeat(np.arange(len(panel)), counts)
    ago = length * (counts[item] - 1 - spans(np.zeros_like(counts), counts))
    stop = ends[item] - ago
    start = np.maximum(stop - length, begins[item])
    half_life = np.clip((ends - begins)[item] / 6, 4, max(3 * length, 4))

    scored, end = demands.first_from(item, start), demands.first_from(item, stop)
    read = np.minimum(scored - cutting.warm_up, end - 1)
    read = np.maximum.reduce([demands.bounds[item], read, end - MOST_DEMANDS])
    scored = np.minimum(np.maximum(scored, read + cutting.skip_first), end)
    chance, elapsed = _recency(ago, half_life), demands.elapsed[item] * (ago == 0)
    truncated = np.zeros(len(item))
    if unseen is not None:
        truncated, sold = elapsed - (stop - start), scored < end
        inside = demands.periods[scored[sold]] + 1 - start[sold]
        truncated[sold] = demands.intervals[scored[sold]] - inside
    spans_of_demands = (read, scored, end, elapsed, np.maximum(truncated, 0))
    return Windows(item, start, stop, chance, *spans_of_demands)


def _recency(ago: np.ndarray, half_life: np.ndarray) -> np.ndarray:
    return _LEAST_RECENCY + 0.5 ** (ago / half_life)
