"""The process under a head of format 1."""

from dataclasses import dataclass

import numpy as np

from gluonts_renewal.distributions.recalled import Recalled
from gluonts_renewal.format1 import summaries
from gluonts_renewal.format1.head import Head
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.sampling.process import Origin, Process


@dataclass(frozen=True)
class Ahead:
    summaries: np.ndarray  # (items,)
    lifts: np.ndarray  # (items, horizon, 2)
    known_terms: np.ndarray  # (items, horizon, units)

    def __getitem__(self, items: slice) -> "Ahead":
        return Ahead(self.summaries[items], self.lifts[items], self.known_terms[items])


class _Ring(Recalled):
    """The recalled sizes are in the rows' summaries, and are drawn in the order of their age."""

    def draw(self, which: np.ndarray, reach: int, uniforms: np.ndarray) -> np.ndarray:
        return summaries.recalled_sizes(self._sizes, self._rows[which], reach, uniforms)


class HeadProcess(Process):
    def __init__(self, model: Fitted, head: Head, origin: Origin, spare: int) -> None:
        super().__init__(model, origin, spare)
        self._head = head
        numbers = self._table(origin.head.summaries.view(np.float64).reshape(len(origin), -1))
        self._summaries = numbers.view(summaries.SUMMARY)[:, 0]

    def hazard(self) -> np.ndarray:
        ahead, model, items = self._origin.head, self._model, self._items[: self.rows]
        self._lifts = np.ascontiguousarray(ahead.lifts[:, self.period])
        features = summaries.describe(self._summaries, items, self._lifts, model.prior.rate)
        self._levels = features[:, summaries.LEVEL] * self._lifts[items, 1]
        np.log(features, out=features)
        log_odds = features[:, summaries.ODDS].copy()
        if model.architecture.censoring:
            log_odds -= self._head.obsolescence(features)
        state = model.recurrence.features(self._state[: self.rows])
        terms = np.ascontiguousarray(ahead.known_terms[:, self.period])
        self._hidden = self._head.hidden(features, state, terms, items)
        if not model.architecture.has_hazard:
            return super().hazard()
        log_odds = log_odds + self._head.hazard_outputs(self._hidden)
        return 1 / (1 + np.exp(-np.maximum(log_odds, -60)))

    def draw_sizes(self, rows: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        outputs = self._head.size_outputs(self._hidden.take(rows, axis=0))
        return self._model.architecture.size_distribution.quantile_from_head(
            uniforms, outputs, self._levels[rows], _Ring(self._summaries, rows)
        )

    def log_size_mass(self, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        outputs = self._head.size_outputs(self._hidden[rows]).astype(float)
        shares = summaries.recalled_shares(self._summaries, rows, sizes)
        return self._model.architecture.size_distribution.log_mass_from_head(
            np, sizes, list(outputs), self._levels[rows], list(shares)
        )

    def advance(self, rows: np.ndarray, sizes: np.ndarray) -> None:
        demand = np.zeros(self.rows)
        demand[rows] = sizes
        summaries.advance(self._summaries, self._items[: self.rows], self._lifts, demand)
        super().advance(rows, sizes / self._lifts[self._items[rows], 1])

    def skip(self, tick: int) -> None:
        """Pass a period that was not observed, in which the clock moves by ``tick``."""
        self._elapsed[: self.rows] += tick
        self._summaries["elapsed"][: self.rows] += tick
        self.period += 1
