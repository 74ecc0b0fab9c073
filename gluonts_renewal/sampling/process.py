"""A process whose intervals the modulator sets, moved one period at a time for many rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gluonts_renewal.distributions.recalled import Recalled
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.recurrences import interval_parameters, size_parameters


@dataclass(frozen=True)
class Origin:
    """Some items at the start of a forecast."""

    state: np.ndarray  # (items, state)
    elapsed: np.ndarray  # (items,)
    head: Any = None  # what a head, if there is one, knows of the periods ahead

    def __len__(self) -> int:
        return len(self.elapsed)

    def __getitem__(self, items: slice) -> "Origin":
        return Origin(self.state[items], self.elapsed[items], self.head and self.head[items])


class Process:
    """It starts with one row per item, and `fork` adds up to ``spare`` more.

    In each period call `hazard` first, and then `draw_sizes` and `advance`.
    """

    def __init__(self, model: Fitted, origin: Origin, spare: int = 0) -> None:
        self._model, self._origin, self._spare = model, origin, spare
        self.rows, self.period = len(origin), 0
        self._tables: list[np.ndarray] = []
        self._items = self._table(np.arange(len(origin)))
        self._state, self._elapsed = self._table(origin.state), self._table(origin.elapsed)

    def _table(self, values: np.ndarray) -> np.ndarray:
        """A copy with room for the rows that `fork` adds."""
        table = np.empty((len(values) + self._spare, *values.shape[1:]), dtype=values.dtype)
        table[: len(values)] = values
        self._tables.append(table)
        return table

    def hazard(self) -> np.ndarray:
        """Each row's chance of a demand in this period."""
        distribution = self._model.architecture.interval_distribution
        parameters = interval_parameters(self._state[: self.rows])
        return distribution.hazard(self._elapsed[: self.rows] + 1, *parameters)

    def draw_sizes(self, rows: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        distribution, head = self._model.architecture.size_distribution, self._origin.head
        if not head:
            return distribution.quantile(uniforms, *size_parameters(self._state[rows, :4]))
        items = self._items[rows]
        outputs, levels = head.size_outputs[:, self.period].T, head.inputs.levels[:, self.period]
        recalled = Recalled(head.inputs.recalled, items)
        return distribution.draw_from_head(uniforms, items, outputs, levels, recalled)

    def fork(self, rows: np.ndarray) -> np.ndarray:
        """Copy rows, so that each copy can go its own way, and return the new rows."""
        first, self.rows = self.rows, self.rows + len(rows)
        for table in self._tables:
            table[first : self.rows] = table.take(rows, axis=0)
        return np.arange(first, self.rows)

    def advance(self, rows: np.ndarray, sizes: np.ndarray) -> None:
        """End the period, in which ``rows`` had demands of ``sizes`` and the others none."""
        self._elapsed[: self.rows] += 1
        if len(rows):
            state = self._state.take(rows, axis=0)
            self._state[rows] = self._model.recurrence.step(state, self._elapsed[rows], sizes)
            self._elapsed[rows] = 0
        self.period += 1
