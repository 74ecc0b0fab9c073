"""Training batches, drawn from a pool of windows. `networks.network` lists their fields."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import cycle, zip_longest
from typing import Any

import numpy as np

from gluonts_renewal.data.demands import Demands, spans
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.networks.network import Batch
from gluonts_renewal.training.windows import Cutting, cut


class BasePool(ABC):
    chances: np.ndarray  # of each window being drawn, up to a factor
    num_periods: int

    def __len__(self) -> int:
        return len(self.chances)

    @abstractmethod
    def batch(self, chosen: np.ndarray, size: int | None = None) -> Batch:
        """The loss of a batch of full ``size`` estimates the negative log-likelihood per period."""

    def random_batches(self, size: int, count: int, rng: np.random.Generator) -> Iterator[Batch]:
        """Batches of windows drawn evenly by their chances, with no clumps or gaps."""
        order = rng.permutation(len(self))
        edges = np.cumsum(self.chances[order], dtype=float)
        points = (np.arange(size * count) + rng.random()) * edges[-1] / (size * count)
        for chosen in rng.permutation(order[np.searchsorted(edges, points)]).reshape(count, size):
            yield self.batch(chosen)

    def all_batches(self, size: int) -> Iterator[Batch]:
        for first in range(0, len(self), size):
            yield self.batch(np.arange(first, min(first + size, len(self))), size)


class Pool(BasePool):
    """Stretches of (interval, size) pairs, for the distributions that the modulator sets."""

    def __init__(
        self, panels: Sequence[Panel], cutting: Cutting, unseen: Sequence[np.ndarray] = ()
    ) -> None:
        cuts = [cut(panel, cutting, columns) for panel, columns in zip_longest(panels, unseen)]
        self._demands = Demands.joined([panel.demands for panel in panels])
        offsets = np.cumsum([0, *(len(panel.demands.sizes) for panel in panels[:-1])])
        self._windows = joined([each.after(n) for each, n in zip(cuts, offsets, strict=True)])
        self.chances = self._windows.chance
        self.num_periods = int((self._windows.stop - self._windows.start).sum())

    def batch(self, chosen: np.ndarray, size: int | None = None) -> Batch:
        windows = self._windows[chosen]
        weight = len(self) / (self.num_periods * (size or len(chosen)))
        history = self._demands.history(windows.read, windows.end, windows.elapsed)
        # Adding a demand's index gives the modulator's state before it.
        state_zero = np.arange(len(chosen)) * (history.present.shape[1] + 1) - windows.read

        demands, counts = spans(windows.scored, windows.end), windows.end - windows.scored
        # An interval that began in the training data is conditioned on having lasted that long.
        truncated = np.flatnonzero(windows.truncated)
        return {
            **vars(history),
            "censored_states": np.append(
                state_zero + windows.end, (state_zero + windows.scored)[truncated]
            ),
            "censored_times": np.append(windows.elapsed, windows.truncated[truncated]),
            "censored_weights": np.repeat([weight, -weight], [len(chosen), len(truncated)]),
            **never_empty(
                demand_states=np.repeat(state_zero, counts) + demands,
                demand_intervals=self._demands.intervals[demands],
                demand_sizes=self._demands.sizes[demands],
                demand_weights=np.full(len(demands), weight),
            ),
        }


class JointPool(BasePool):
    """For intervals that the modulator sets and sizes that the head does: a batch of each."""

    def __init__(self, intervals: BasePool, sizes: BasePool) -> None:
        self._intervals, self._sizes = intervals, sizes
        self.chances = intervals.chances if len(sizes) else sizes.chances
        self.num_periods = intervals.num_periods

    def batch(self, chosen: np.ndarray, size: int | None = None) -> Batch:
        return self._intervals.batch(chosen, size)

    def random_batches(self, size: int, count: int, rng: np.random.Generator) -> Iterator[Batch]:
        of_sizes = self._sizes.random_batches(4 * size, count, rng)
        return map(dict.__or__, super().random_batches(size, count, rng), of_sizes)

    def all_batches(self, size: int) -> Iterator[Batch]:
        count = -(-len(self) // size)
        of_sizes = cycle(self._sizes.all_batches(-(-len(self._sizes) // count)))
        return map(dict.__or__, super().all_batches(size), of_sizes)


def joined(parts: Sequence[Any]) -> Any:
    """Dataclasses of arrays, end to end."""
    columns = ([getattr(part, field.name) for part in parts] for field in fields(parts[0]))
    return parts[0] if len(parts) == 1 else type(parts[0])(*map(np.concatenate, columns))


def never_empty(**columns: np.ndarray) -> Batch:
    """MXNet takes no empty array, so an empty table gets one row of no weight."""
    fills = {"demand_intervals": 1, "demand_sizes": 1, "sold_sizes": 1, "levels": 1}
    return {
        name: each if len(each) else np.full((1, *each.shape[1:]), fills.get(name, 0), each.dtype)
        for name, each in columns.items()
    }
