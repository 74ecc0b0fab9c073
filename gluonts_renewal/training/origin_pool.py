"""The head's training batches: windows of one length, each seen from the origin where it starts.

The head learns every period of a window from what was known before the window, as in a forecast.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gluonts_renewal.data.demands import Demands
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.distributions.recalled import Recalled
from gluonts_renewal.features.aging import observed_aging
from gluonts_renewal.features.inputs import HeadInputs, head_inputs
from gluonts_renewal.networks import dependence, head, modulators
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.network import Batch
from gluonts_renewal.training.pool import BasePool, joined, never_empty

LONGEST = 64  # Farther periods are forecast much as the last ones of such a window.
HELD_OUT = 10  # One block of periods in this many.


@dataclass(frozen=True)
class _Windows:
    """One row per window in each field."""

    demand: np.ndarray  # (windows, length), NaN where not observed
    scored: np.ndarray  # (windows, length)
    held_out: np.ndarray  # (windows, length)
    first: (
        np.ndarray
    )  # indices of demands: the first that the modulator reads, and one past the last
    stop: np.ndarray


@dataclass
class OriginPool(BasePool):
    model: Fitted
    demands: Demands
    inputs: HeadInputs
    windows: _Windows
    chances: np.ndarray
    members: np.ndarray  # the windows that belong to this pool
    num_periods: int  # that the windows were drawn from

    @classmethod
    def of(
        cls,
        model: Fitted,
        panels: Sequence[Panel],
        length: int,
        most_periods: int,
        rng: np.random.Generator,
        first_columns: Sequence[np.ndarray] = (),
    ) -> "OriginPool":
        """Draw windows of ``most_periods`` in all, each item's from its ``first_columns`` on."""
        assert model.context is not None
        if not model.architecture.censoring:
            panels = [panel.without_trailing_zeros() for panel in panels]
        weights = [_origin_weights(panel) for panel in panels]
        for each, columns in zip(weights, first_columns, strict=False):
            each[np.arange(each.shape[1]) < columns[:, None]] = 0
        total, num_periods = sum(map(np.sum, weights)), sum(map(np.count_nonzero, weights))
        inputs, windows, chances, offset = [], [], [], 0
        for panel, weight in zip(panels, weights, strict=True):
            kept = np.minimum(weight * (most_periods / length / max(total, 1e-9)), 1)
            items, origins = np.nonzero(rng.random(kept.shape, np.float32) < kept)
            inputs.append(head_inputs(model.context, model.prior, panel, items, origins, length))
            windows.append(_windows(model, panel, inputs[-1], items, origins, offset))
            chances.append(weight[items, origins] / kept[items, origins])
            offset += len(panel.demands.sizes)
        all_inputs, all_windows = joined(inputs), joined(windows)
        return cls(
            model,
            Demands.joined([panel.demands for panel in panels]),
            all_inputs,
            all_windows,
            np.concatenate(chances) * _importance(all_inputs.baselines),
            np.arange(len(all_windows.first)),
            int(num_periods),
        )

    def __len__(self) -> int:
        return len(self.members)

    @property
    def length(self) -> int:
        return self.windows.demand.shape[1]

    def split(self) -> tuple["OriginPool", "OriginPool"]:
        """Into windows to train on and windows to check on, which score no period in common."""

        def part(periods: np.ndarray) -> "OriginPool":
            members = np.flatnonzero(periods[:, 0])
            return replace(
                self,
                windows=replace(self.windows, scored=self.windows.scored & periods),
                chances=self.chances[members],
                members=members,
                num_periods=round(self.num_periods * len(members) / max(len(self), 1)),
            )

        return part(~self.windows.held_out), part(self.windows.held_out)

    def batch(self, chosen: np.ndarray, size: int | None = None) -> Batch:
        """With a ``size``, the windows were taken in turn, and their chances become weights."""
        rows = self.members[chosen]
        inputs, demand = self.inputs[rows], self.windows.demand[rows]
        by_window = self.chances[chosen, None] / self.chances.mean() if size else 1
        weights = self.windows.scored[rows] * by_window / ((size or len(rows)) * self.length)
        sold = np.flatnonzero((demand > 0) & (inputs.chances > 0))
        sizes = demand.ravel()[sold]
        recalled = Recalled(inputs.recalled, sold // self.length)
        shares, shares_above = recalled.shares(sizes)
        batch = head.input_fields(inputs) | never_empty(
            sold_periods=sold,
            sold_sizes=sizes,
            sold_weights=weights.ravel()[sold],
            levels=inputs.levels.ravel()[sold],
            shares=shares,
            shares_above=shares_above,
            recalled_means=recalled.means(),
        )
        if not self.model.architecture.has_hazard:
            return batch

        first, stop = self.windows.first[rows], self.windows.stop[rows]
        history = modulators.relative_history(self.demands, first, stop, inputs.baselines)
        places = np.zeros(demand.size, dtype=np.int64)
        places[sold] = 1 + np.arange(len(sold))
        return batch | {
            **vars(history),
            "origin_states": np.arange(len(rows)) * (history.sizes.shape[1] + 1) + stop - first,
            "occurred": (places > 0).astype(np.float32),
            "sold_places": places,
            "period_weights": weights.ravel().astype(np.float32),
            "observed": (~np.isnan(demand) & (inputs.chances > 0)).astype(np.float32),
            "aging": observed_aging(inputs.baselines, demand).reshape(demand.size, -1),
            "decay": dependence.decay_matrix(self.length),
        }


def _windows(
    model: Fitted,
    panel: Panel,
    inputs: HeadInputs,
    items: np.ndarray,
    origins: np.ndarray,
    offset: int,
) -> _Windows:
    length = inputs.chances.shape[1]
    columns = origins[:, None] + np.arange(length)
    demand = panel.target[items[:, None], np.minimum(columns, panel.width - 1)]
    demand[columns >= panel.width] = np.nan
    # Blocks are long, as neighbouring periods share a level, and staggered from item to item.
    blocks = (panel.width - 1 - columns) // max(4 * length, 48)
    held_out = (np.take(panel.positions, items)[:, None] + blocks) % HELD_OUT == 1
    first, stop = modulators.before_origins(model.architecture, panel.demands, items, origins)
    scored = ~np.isnan(demand) & (inputs.chances > 0)
    return _Windows(demand, scored, held_out, first + offset, stop + offset)


def _origin_weights(panel: Panel) -> np.ndarray:
    """Recent origins count for more, and those before an item's first demand for less."""
    half_lives = np.maximum(panel.lengths / 4, 4).astype(np.float32)[:, None]
    recency = 0.1 + np.exp2(-np.arange(panel.width, dtype=np.float32)[::-1] / half_lives)
    sold = panel.target > 0
    launched = np.cumsum(sold, axis=1, dtype=np.int32) > sold
    return recency * ~np.isnan(panel.target) * np.where(launched, 1, 0.4).astype(np.float32)


def _importance(baselines: np.ndarray) -> np.ndarray:
    """Errors cost in units, so a window that is expected to sell more counts for more.

    The weight depends on the past alone, so it biases no estimate.
    """
    volume = baselines["chance"] * baselines["mean_size"] + baselines["long_run"]
    return np.sqrt((volume / np.median(volume if len(volume) else 1)).clip(0.1, 50))
