"""Training batches: windows of periods cut from items' histories, the recent ones favoured."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import os
import numpy as np

from gluonts_renewal.data.context import Context
from gluonts_renewal.data.demands import Demands, Typical, spans
from gluonts_renewal.data.inputs import Rows, Scaling, history_rows
from gluonts_renewal.data.panel import Panel

Batch = dict[str, np.ndarray]
Table = TypeVar("Table", "Rows", "_Windows")

# A spell is numbered across the batch, from (windows, demands + 1). Weights are zero in padding.
SPELL_FIELDS = (
    # What the modulator reads: (windows, demands) thrice, and (windows,).
    "intervals", "sizes", "present", "silence",
    # Each scored demand, and each window's unfinished interval.
    "demand_spells", "demand_intervals", "demand_sizes", "demand_weights",
    "last_spells", "silence_weights",
)  # fmt: skip
HEAD_FIELDS = (
    # Each observed period, then each scored demand again, then each window.
    "features", "log_odds", "occurred", "period_spells", "period_windows", "period_weights",
    "demand_periods", "levels", "shares",
    "words",
)  # fmt: skip

MOST_DEMANDS = 512  # that a modulator reads in one training window
LONGEST_WINDOW = MOST_DEMANDS - 8
_MOST_PERIODS = 1_500_000  # for which the head's inputs are kept


@dataclass(frozen=True)
class Cutting:
    """How histories become windows."""

    periods: int | None  # None for whole histories
    warm_up: int  # demands before a window that the modulator reads
    censoring: bool
    skip_first: bool  # whether an item's first demand goes unscored
    latest_only: bool = False


@dataclass(frozen=True)
class _Windows:
    item: np.ndarray
    start: np.ndarray  # the first column, and the one after the last
    stop: np.ndarray
    chance: np.ndarray  # of being drawn, up to a factor
    read: np.ndarray  # indices of demands: the first read, the first scored, and one past the last
    scored: np.ndarray
    end: np.ndarray
    silence: np.ndarray  # zero unless the window ends its item's history


class Pool:
    """The windows that training draws from, with the head's inputs if there is a ``context``."""

    def __init__(
        self,
        panels: Sequence[Panel],
        cutting: Cutting,
        typical: Typical,
        context: Context | None,
        rng: np.random.Generator,
    ) -> None:
        self._cutting = cutting
        cuts = [_cut(panel, cutting) for panel in panels]
        if context:
            cuts = _thinned(cuts, rng)
        # The modulator reads ``_ordinary``, from which a head takes out the known lifts.
        self._demands = self._ordinary = _joined_demands([panel.demands for panel in panels])
        offsets = np.cumsum([0, *(len(panel.demands.sizes) for panel in panels)])
        self._windows = _joined(
            [
                replace(cut, read=cut.read + shift, scored=cut.scored + shift, end=cut.end + shift)
                for cut, shift in zip(cuts, offsets, strict=False)
            ]
        )
        self._rows: Rows | None = None
        if context:
            self._describe(panels, cuts, typical, context)

    def __len__(self) -> int:
        return len(self._windows.item)

    @property
    def num_periods(self) -> int:
        return int((self._windows.stop - self._windows.start).sum())

    @property
    def num_demands(self) -> int:
        return int((self._windows.end - self._windows.scored).sum())

    def _describe(
        self, panels: Sequence[Panel], cuts: Sequence[_Windows], typical: Typical, context: Context
    ) -> None:
        recency = []
        rows, occurred, counts, words, ordinary = [], [], [], [], []
        for panel, cut in zip(panels, cuts, strict=True):
            cells = spans(cut.item * panel.width + cut.start, cut.item * panel.width + cut.stop)
            owners = np.repeat(np.arange(len(cut.item)), cut.stop - cut.start)
            observed = ~np.isnan(panel.target.ravel()[cells])
            wanted = np.zeros(panel.target.shape, dtype=bool)
            wanted.ravel()[cells[observed]] = True
            known = context.known(panel, 0, int(cut.start.min(initial=panel.width)))
            rows.append(history_rows(panel.target, known, typical, wanted))
            ago = panel.width - 1 - cells[observed] % panel.width
            start = np.repeat(
                panel.width - cut.stop, np.bincount(owners[observed], minlength=len(cut.item))
            )
            recency.append(
                (0.5 ** ((ago - start) / float(os.environ.get("HALF", 1e9)))).astype(np.float32)
            )
            occurred.append(panel.target[wanted] > 0)
            counts.append(np.bincount(owners[observed], minlength=len(cut.item)))
            # MXNet takes no empty array, and word 0 adds nothing.
            words.append(np.pad(known.words[cut.item], [(0, 0), (1, 0)]))
            ordinary.append(panel.demands.without_lift(known.lifts))
        self._rows, self._ordinary = _joined(rows), _joined_demands(ordinary)
        self._occurred, self._words = np.concatenate(occurred), np.concatenate(words)
        self._recency = np.concatenate(recency)
        self._recency /= self._recency.mean()
        self._row_bounds = np.concatenate([[0], np.cumsum(np.concatenate(counts))])

    @property
    def features(self) -> np.ndarray:
        assert self._rows is not None
        return self._rows.features

    def scale(self, scaling: Scaling) -> None:
        assert self._rows is not None
        self._rows = replace(self._rows, features=scaling.apply(self._rows.features))

    def random_batches(self, size: int, count: int, rng: np.random.Generator) -> Iterator[Batch]:
        """Batches of windows drawn evenly by their chances, with no clumps or gaps."""
        order = rng.permutation(len(self))
        edges = np.cumsum(self._windows.chance[order])
        points = (np.arange(size * count) + rng.random()) * edges[-1] / (size * count)
        for chosen in rng.permutation(order[np.searchsorted(edges, points)]).reshape(count, size):
            yield self.batch(chosen)

    def all_batches(self, size: int) -> Iterator[Batch]:
        for first in range(0, len(self), size):
            yield self.batch(np.arange(first, min(first + size, len(self))))

    def batch(self, chosen: np.ndarray) -> Batch:
        """The loss of this batch estimates the negative log-likelihood of one period."""
        windows = _taken(self._windows, chosen)
        weight = len(self) / (self.num_periods * len(chosen))
        history = self._ordinary.history(windows.read, windows.end, windows.silence)
        first_spells = np.arange(len(chosen)) * (history.present.shape[1] + 1) - windows.read

        demands = spans(windows.scored, windows.end)
        owners = np.repeat(np.arange(len(chosen)), windows.end - windows.scored)
        by_demand = {
            "demand_spells": _indices(first_spells[owners] + demands),
            "demand_intervals": self._demands.intervals[demands],
            "demand_sizes": self._demands.sizes[demands],
            "demand_weights": np.full(len(demands), weight),
        }
        batch = {
            "intervals": history.intervals,
            "sizes": history.sizes,
            "present": history.present.astype(float),
            "silence": history.silence,
            "last_spells": _indices(first_spells + windows.end),
            "silence_weights": np.full(len(chosen), weight),
        }
        if self._rows is not None:
            rows = spans(self._row_bounds[chosen], self._row_bounds[chosen + 1])
            owners = np.repeat(np.arange(len(chosen)), np.diff(self._row_bounds)[chosen])
            occurred = self._occurred[rows]
            counts = windows.end - windows.scored
            before = np.cumsum(occurred) - occurred - (np.cumsum(counts) - counts)[owners]
            spells = (first_spells + windows.scored)[owners] + before
            recency = self._recency[rows]
            by_period = {
                "features": self._rows.features[rows],
                "log_odds": self._rows.log_odds[rows],
                "occurred": occurred.astype(np.float32),
                "period_spells": _indices(spells),
                "period_windows": _indices(owners),
                "period_weights": np.float32(weight) * recency,
            }
            by_demand["demand_periods"] = _indices(np.flatnonzero(occurred))
            by_demand["demand_weights"] *= recency[occurred]
            by_demand["levels"] = self._rows.levels[rows[occurred]]
            by_demand["shares"] = self._rows.shares[rows[occurred]]
            batch |= {
                **_padded(by_period, "period_weights"),
                "words": _indices(self._words[chosen]),
            }
        return batch | _padded(by_demand, "demand_weights")


def _cut(panel: Panel, cutting: Cutting) -> _Windows:
    """Tile each history with windows, from its end backward."""
    demands, observed = panel.demands, ~np.isnan(panel.target)
    begins = observed.argmax(axis=1)
    ends = np.where(observed.any(axis=1), panel.width - observed[:, ::-1].argmax(axis=1), 0)
    if not cutting.censoring:
        sold = demands.counts > 0
        ends[sold] = demands.periods[demands.bounds[1:][sold] - 1] + 1

    length = cutting.periods or panel.width
    counts = -((begins - ends) // length)
    if cutting.latest_only:
        counts = np.minimum(counts, 1)
    item = np.repeat(np.arange(len(panel)), counts)
    back = counts[item] - 1 - spans(np.zeros_like(counts), counts)
    stop = ends[item] - back * length
    start = np.maximum(stop - length, begins[item])

    scored, end = demands.first_from(item, start), demands.first_from(item, stop)
    read = np.maximum.reduce([demands.bounds[item], scored - cutting.warm_up, end - MOST_DEMANDS])
    scored = np.minimum(np.maximum(scored, read + cutting.skip_first), end)
    chance = float(os.environ.get("FLOOR", 0.15)) + 0.5 ** (back / 3)
    return _Windows(
        item, start, stop, chance, read, scored, end, demands.silence[item] * (back == 0)
    )


def _thinned(cuts: Sequence[_Windows], rng: np.random.Generator) -> list[_Windows]:
    """Keep windows by their chances, until their periods fit in memory."""
    share = _MOST_PERIODS / max(sum((cut.chance * (cut.stop - cut.start)).sum() for cut in cuts), 1)
    thinned = []
    for cut in cuts:
        kept = np.minimum(cut.chance * share, 1)
        thinned.append(_taken(replace(cut, chance=cut.chance / kept), rng.random(len(kept)) < kept))
    return thinned


def _joined_demands(parts: Sequence[Demands]) -> Demands:
    counts = np.concatenate([part.counts for part in parts])
    names = ("periods", "intervals", "sizes", "silence")
    arrays = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
    return Demands(np.concatenate([[0], np.cumsum(counts)]), *arrays)


def _joined(parts: Sequence[Table]) -> Table:
    columns = ([getattr(part, field.name) for part in parts] for field in fields(parts[0]))
    return type(parts[0])(*map(np.concatenate, columns))


def _taken(windows: _Windows, chosen: np.ndarray) -> _Windows:
    return _Windows(*(getattr(windows, field.name)[chosen] for field in fields(windows)))


def _indices(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32)  # MXNet's type for indices


def _padded(columns: Batch, weights: str) -> Batch:
    """MXNet takes no empty array, so an empty table gets one row of no weight."""
    if len(columns[weights]):
        return columns
    fills = {"demand_intervals": 1, "demand_sizes": 1, "levels": 1}
    return {
        name: np.full((1, *values.shape[1:]), fills.get(name, 0), dtype=values.dtype)
        for name, values in columns.items()
    }
