"""The static, EWMA and stationary modulators as recurrences, with each item's own estimates."""

import numpy as np

from gluonts_renewal.data.demands import CataloguePrior, History
from gluonts_renewal.networks import modulators
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.network import Weights
from gluonts_renewal.networks.recurrences import (
    COUNT,
    DISPERSIONS,
    MEANS,
    OWN,
    Recurrence,
    interval_parameters,
)


class Averaging(Recurrence):
    """After the count of demands, its state holds the anchors and then the smoothed levels."""

    _LEVELS = slice(7, 9)

    def __init__(self, architecture: Architecture, prior: CataloguePrior, weights: Weights) -> None:
        super().__init__(architecture, prior, weights)
        self.gain = self.memory = np.zeros(2)
        if architecture.modulator != "static":
            (self.gain,), (self.memory,) = modulators.coefficients(np, architecture, weights)

    def start(self, history: History) -> np.ndarray:
        """Training uses plain `item_means`. Here they, and the dispersions, are refined."""
        count = history.present.sum(axis=1)
        divisor = np.maximum(count, 1)
        own = modulators.item_means(self.architecture, self.prior, history)
        finished = (history.intervals * history.present).sum(axis=1) / divisor
        elapsed = history.elapsed * (self.architecture.censoring | (count == 0))

        blank = self._blank(own, history)
        dispersions = blank[:, DISPERSIONS]
        if any(each.has_dispersion for each in self.architecture.modulated.values()):
            dispersions = self._own_dispersions(blank, history, own, elapsed)
        likeliest = self._with_censoring(finished, 1 / divisor, elapsed, dispersions[:, 0])
        own[count > 0, 0] = likeliest[count > 0]
        state = self._blank(own, history)
        state[:, DISPERSIONS] = dispersions
        return state

    def _blank(self, own: np.ndarray, history: History) -> np.ndarray:
        anchors = modulators.anchors(self.architecture, self.prior, own)
        dispersions = self._catalogue_dispersions(own)
        state = np.column_stack([anchors, dispersions, np.zeros(len(own)), anchors, anchors])
        if self.architecture.modulator == "ewma":
            sold = history.present[:, 0]
            firsts = np.column_stack([history.intervals[:, 0], history.sizes[:, 0]])
            state[sold, self._LEVELS] = firsts[sold]
        return state

    def _own_dispersions(
        self, blank: np.ndarray, history: History, own: np.ndarray, elapsed: np.ndarray
    ) -> np.ndarray:
        state, squares = blank.copy(), np.zeros_like(own)
        for rows, pairs in self.replay(state, history):
            squares[rows] += (pairs - state[rows, self._LEVELS]) ** 2
        # A censored interval that has outlasted the mean is a residual of at least that much.
        squares[:, 0] += np.maximum(elapsed - state[:, 0], 0) ** 2
        freedom = np.maximum(state[:, COUNT] - 1, 0)
        return np.column_stack(
            [
                each.own_dispersion(blank[:, DISPERSIONS][:, k], own[:, k], squares[:, k], freedom)
                for k, each in enumerate(self.distributions)
            ]
        )

    def _with_censoring(
        self, level: np.ndarray, weight: np.ndarray, elapsed: np.ndarray, dispersion: np.ndarray
    ) -> np.ndarray:
        """The mean interval when the censored one counts with the given ``weight``.

        This solves the likelihood equation for the mean, by bisection.
        """
        if self.distributions[0].needs_head or not elapsed.any():
            return level
        low, high = level, level + weight * elapsed * np.maximum(dispersion, 1)
        for _ in range(30):
            mean = (low + high) / 2
            short = mean < level + weight * self.distributions[0].overdue(elapsed, mean, dispersion)
            low, high = np.where(short, mean, low), np.where(short, high, mean)
        return high

    def step(self, state: np.ndarray, intervals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        pairs = np.column_stack([intervals, sizes])
        pull = (1 - self.gain - self.memory) * state[:, OWN]
        levels = pull + self.memory * state[:, self._LEVELS] + self.gain * pairs
        state = state.copy()
        state[:, MEANS] = state[:, self._LEVELS] = levels
        state[:, COUNT] += 1
        return state

    def encode(self, history: History) -> np.ndarray:
        state = super().encode(history)
        if self.architecture.censoring and self.gain[0] and not self.architecture.has_head:
            # The levels change only at a demand, but the censored interval informs its own mean.
            level, dispersion = interval_parameters(state)
            weight = self.gain[0] * (state[:, COUNT] > 0)
            state[:, 0] = self._with_censoring(level, weight, history.elapsed, dispersion)
        return state

    def features(self, state: np.ndarray) -> np.ndarray:
        return np.log(state[:, : modulators.num_features(self.architecture)], dtype=np.float32)
