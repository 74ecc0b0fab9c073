"""The discrete-time process, moved forward one period at a time for many rows at once."""

import numpy as np

from gluonts_renewal.distributions.base import Recalled
from gluonts_renewal.distributions.hazard import Hazard
from gluonts_renewal.features import summaries
from gluonts_renewal.networks.fitted import Fitted, Origin
from gluonts_renewal.networks.recurrences import interval_parameters, size_parameters


class Process:
    """It starts with one row an item, and `fork` adds up to ``spare`` more.

    In each period call `hazard` first. `draw_sizes` and `advance` use what it worked out.
    """

    def __init__(self, model: Fitted, origin: Origin, spare: int = 0) -> None:
        self._model, self._origin = model, origin
        self.rows, self.period = len(origin), 0

        def with_room(array: np.ndarray) -> np.ndarray:
            room = np.empty((len(array) + spare, *array.shape[1:]), dtype=array.dtype)
            room[: len(array)] = array
            return room

        self._items = with_room(np.arange(len(origin)))
        self._state, self._elapsed = with_room(origin.state), with_room(origin.elapsed)
        self._tables = [self._items, self._state, self._elapsed]
        if origin.summaries is not None:
            self._summaries = with_room(origin.summaries)
            self._tables.append(self._summaries.view(np.float64).reshape(len(self._summaries), -1))

    def hazard(self) -> np.ndarray:
        """Each row's chance of a demand in this period."""
        distribution, state = (
            self._model.architecture.interval_distribution,
            self._state[: self.rows],
        )
        if self._model.context:
            self._run_head()
        if isinstance(distribution, Hazard):
            return distribution.chance(
                self._log_odds + self._model.head.hazard_outputs(self._hidden)
            )
        return distribution.hazard(self._elapsed[: self.rows] + 1, *interval_parameters(state))

    def _run_head(self) -> None:
        origin, model, items = self._origin, self._model, self._items[: self.rows]
        assert origin.lifts is not None and origin.known_terms is not None
        self._lifts = np.ascontiguousarray(origin.lifts[:, self.period])
        features = summaries.describe(self._summaries, items, self._lifts, model.prior.rate)
        self._levels = features[:, summaries.LEVEL] * self._lifts[items, 1]
        np.log(features, out=features)
        self._log_odds = features[:, summaries.ODDS].copy()
        if model.architecture.censoring:
            self._log_odds -= model.head.obsolescence(features)
        state = model.recurrence.features(self._state[: self.rows])
        terms = np.ascontiguousarray(origin.known_terms[:, self.period])
        self._hidden = model.head.hidden(features, state, terms, items)

    def draw_sizes(self, rows: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        distribution = self._model.architecture.size_distribution
        if not self._model.context:
            return distribution.quantile(uniforms, *size_parameters(self._state[rows, :4]))
        outputs = self._model.head.size_outputs(self._hidden.take(rows, axis=0))
        recalled = Recalled(self._summaries, rows)
        return distribution.quantile_from_head(uniforms, outputs, self._levels[rows], recalled)

    def log_size_mass(self, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        distribution = self._model.architecture.size_distribution
        if not self._model.context:
            return distribution.log_mass(np, sizes, *size_parameters(self._state[rows]))
        outputs = self._model.head.size_outputs(self._hidden[rows]).astype(float)
        shares = summaries.recalled_shares(self._summaries, rows, sizes)
        return distribution.log_mass_from_head(
            np, sizes, list(outputs), self._levels[rows], list(shares)
        )

    def fork(self, rows: np.ndarray) -> np.ndarray:
        """Copy rows, so that each copy can go its own way, and return the new rows."""
        first, self.rows = self.rows, self.rows + len(rows)
        for table in self._tables:
            table[first : self.rows] = table.take(rows, axis=0)
        return np.arange(first, self.rows)

    def advance(self, rows: np.ndarray, sizes: np.ndarray) -> None:
        """End the period, in which ``rows`` had demands of ``sizes`` and the others none."""
        if self._model.context:
            demand = np.zeros(self.rows)
            demand[rows] = sizes
            summaries.advance(self._summaries, self._items[: self.rows], self._lifts, demand)
            sizes = sizes / self._lifts[self._items[rows], 1]
        self._elapsed[: self.rows] += 1
        if len(rows):
            state = self._state.take(rows, axis=0)
            self._state[rows] = self._model.recurrence.step(state, self._elapsed[rows], sizes)
            self._elapsed[rows] = 0
        self.period += 1

    def skip(self, tick: int) -> None:
        """Pass a period that was not observed, in which the clock moves by ``tick``."""
        self._elapsed[: self.rows] += tick
        self._summaries["elapsed"][: self.rows] += tick
        self.period += 1
