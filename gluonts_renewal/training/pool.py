"""Training batches, drawn from a pool of windows. `networks.network` lists their fields."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.special import expit

from gluonts_renewal.data.demands import CataloguePrior, Demands, spans
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.features.context import Context
from gluonts_renewal.features.inputs import Rows, Scaling, history_rows
from gluonts_renewal.networks.network import Batch
from gluonts_renewal.training.windows import Cutting, Windows, cut, thinned


@dataclass
class _Periods:
    """What a head learns from. Window ``w`` has the rows from ``bounds[w]`` to ``bounds[w+1]``."""

    rows: Rows
    weights: np.ndarray
    bounds: np.ndarray
    category_ids: np.ndarray  # (windows, categories)


class Pool:
    """The windows of some panels, with the head's inputs if there is a ``context``."""

    def __init__(
        self,
        panels: Sequence[Panel],
        cutting: Cutting,
        prior: CataloguePrior,
        context: Context | None,
        rng: np.random.Generator,
        unseen: Sequence[np.ndarray] = (),
    ) -> None:
        cuts = [cut(panel, cutting, columns) for panel, columns in zip_longest(panels, unseen)]
        # The modulator reads ``_ordinary``, from which a head takes out the known lifts.
        self._demands = self._ordinary = Demands.joined([panel.demands for panel in panels])
        self._periods = None
        if context:
            cuts = thinned(cuts, rng)
            self._periods, self._ordinary = _described(panels, cuts, prior, context)
        offsets = np.cumsum([0, *(len(panel.demands.sizes) for panel in panels[:-1])])
        self._windows = _joined([each.after(n) for each, n in zip(cuts, offsets, strict=True)])
        self.num_periods = int((self._windows.stop - self._windows.start).sum())

    def __len__(self) -> int:
        return len(self._windows)

    @property
    def features(self) -> np.ndarray:
        assert self._periods is not None
        return self._periods.rows.features

    def scale(self, scaling: Scaling) -> None:
        assert self._periods is not None
        self._periods.rows = replace(self._periods.rows, features=scaling.apply(self.features))

    def random_batches(self, size: int, count: int, rng: np.random.Generator) -> Iterator[Batch]:
        """Batches of windows drawn evenly by their chances, with no clumps or gaps."""
        order = rng.permutation(len(self))
        edges = np.cumsum(self._windows.chance[order])
        points = (np.arange(size * count) + rng.random()) * edges[-1] / (size * count)
        for chosen in rng.permutation(order[np.searchsorted(edges, points)]).reshape(count, size):
            yield self.batch(chosen)

    def all_batches(self, size: int) -> Iterator[Batch]:
        for first in range(0, len(self), size):
            yield self.batch(np.arange(first, min(first + size, len(self))), size)

    def batch(self, chosen: np.ndarray, size: int | None = None) -> Batch:
        """The loss of a batch of full ``size`` estimates the negative log-likelihood per period."""
        windows = self._windows[chosen]
        weight = len(self) / (self.num_periods * (size or len(chosen)))
        history = self._ordinary.history(windows.read, windows.end, windows.elapsed)
        # Adding a demand's index gives the modulator's state before it.
        state_zero = np.arange(len(chosen)) * (history.present.shape[1] + 1) - windows.read

        demands, counts = spans(windows.scored, windows.end), windows.end - windows.scored
        # An interval that began in the training data is conditioned on having lasted that long.
        truncated = np.flatnonzero(windows.truncated)
        batch = {
            **vars(history),
            "censored_states": np.append(
                state_zero + windows.end, (state_zero + windows.scored)[truncated]
            ),
            "censored_times": np.append(windows.elapsed, windows.truncated[truncated]),
            "censored_weights": np.repeat([weight, -weight], [len(chosen), len(truncated)]),
        }
        by_demand = {
            "demand_states": np.repeat(state_zero, counts) + demands,
            "demand_intervals": self._demands.intervals[demands],
            "demand_sizes": self._demands.sizes[demands],
            "demand_weights": np.full(len(demands), weight),
        }
        if self._periods:
            table, bounds = self._periods.rows, self._periods.bounds
            rows = spans(bounds[chosen], bounds[chosen + 1])
            owners = np.repeat(np.arange(len(chosen)), bounds[chosen + 1] - bounds[chosen])
            occurred, weights = table.occurred[rows], weight * self._periods.weights[rows]
            earlier = np.cumsum(occurred) - occurred - (np.cumsum(counts) - counts)[owners]
            batch["category_ids"] = self._periods.category_ids[chosen]
            batch |= _never_empty(
                features=table.features[rows],
                log_odds=table.log_odds[rows],
                occurred=occurred.astype(np.float32),
                period_states=(state_zero + windows.scored)[owners] + earlier,
                period_windows=owners,
                period_weights=weights.astype(np.float32),
            )
            by_demand |= {
                "demand_weights": weights[occurred],
                "demand_periods": np.flatnonzero(occurred),
                "levels": table.levels[rows[occurred]],
                "shares": table.shares[rows[occurred]],
            }
        return batch | _never_empty(**by_demand)


def _described(
    panels: Sequence[Panel], cuts: Sequence[Windows], prior: CataloguePrior, context: Context
) -> tuple[_Periods, Demands]:
    tables, recencies, counts, ids, ordinary = [], [], [], [], []
    for panel, windows in zip(panels, cuts, strict=True):
        owners, columns, recency = windows.observed_periods(panel.target)
        known = context.known(panel, 0, first=int(columns.min(initial=panel.width)))
        items = windows.item[owners]
        tables.append(history_rows(panel.target, known, prior, context.features, items, columns))
        recencies.append(recency)
        counts.append(np.bincount(owners, minlength=len(windows)))
        # MXNet takes no empty array, and id 0 adds nothing.
        ids.append(np.pad(known.category_ids[windows.item], [(0, 0), (1, 0)]))
        ordinary.append(panel.demands.without_lift(known.lifts))
    rows = _joined(tables)
    weights = np.concatenate(recencies) * _importance(rows)
    weights *= len(weights) / max(weights.sum(), 1e-9)
    bounds = np.concatenate([[0], np.cumsum(np.concatenate(counts))])
    return _Periods(rows, weights, bounds, np.concatenate(ids)), Demands.joined(ordinary)


def _importance(rows: Rows) -> np.ndarray:
    """Errors cost in units, so a period that is expected to sell more counts for more.

    The weight depends on the past alone, so it biases no estimate.
    """
    if not rows.occurred.any():
        return np.ones(len(rows.levels))
    volume = rows.levels * expit(rows.log_odds)
    return np.sqrt(volume / np.median(volume[rows.occurred])).clip(0.25, 5)


def _joined(parts: Sequence[Any]) -> Any:
    """Dataclasses of arrays, end to end."""
    columns = ([getattr(part, field.name) for part in parts] for field in fields(parts[0]))
    return type(parts[0])(*map(np.concatenate, columns))


def _never_empty(**columns: np.ndarray) -> Batch:
    """MXNet takes no empty array, so an empty table gets one row of no weight."""
    fills = {"demand_intervals": 1, "demand_sizes": 1, "levels": 1}
    return {
        name: each if len(each) else np.full((1, *each.shape[1:]), fills.get(name, 0), each.dtype)
        for name, each in columns.items()
    }
