"""The static, EWMA and stationary modulators as recurrences, with each item's own estimates."""

import numpy as np
from scipy.special import expit, softmax

from gluonts_renewal.data.demands import History, Typical
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.recurrences import (
    COUNT,
    DISPERSIONS,
    MEANS,
    OWN,
    Recurrence,
    Weights,
    interval_parameters,
)


class Averaging(Recurrence):
    """After the count of demands, its state holds the anchors and then the smoothed levels."""

    gain = memory = np.zeros(2)
    _LEVELS = slice(7, 9)

    def start(self, history: History) -> np.ndarray:
        count = history.present.sum(axis=1)
        values = (history.intervals, history.sizes)
        totals = np.column_stack([(each * history.present).sum(axis=1) for each in values])
        divisor = np.maximum(count, 1)
        finished = np.where(count[:, None] > 0, totals / divisor[:, None], self.typical)
        # An item that never sold has only its silence to go by, with or without censoring.
        silence = history.silence * (self.architecture.censoring | (count == 0))
        own = finished + np.column_stack([silence / divisor, np.zeros(len(count))])

        blank = self._blank(own, history)
        dispersions = blank[:, DISPERSIONS]
        if any(law.has_dispersion for law in self.architecture.modulated.values()):
            dispersions = self._own_dispersions(blank, history, own, silence)
        likeliest = self._with_silence(finished[:, 0], 1 / divisor, silence, dispersions[:, 0])
        own[count > 0, 0] = likeliest[count > 0]
        state = self._blank(own, history)
        state[:, DISPERSIONS] = dispersions
        return state

    def _blank(self, own: np.ndarray, history: History) -> np.ndarray:
        anchors = self._anchors(own)
        dispersions = self._catalogue_dispersions(np.maximum(own - 1, 0))
        return np.column_stack([anchors, dispersions, np.zeros(len(own)), anchors, anchors])

    def _anchors(self, own: np.ndarray) -> np.ndarray:
        return own

    def _own_dispersions(
        self, blank: np.ndarray, history: History, own: np.ndarray, silence: np.ndarray
    ) -> np.ndarray:
        state, squares = blank.copy(), np.zeros_like(own)
        for rows, pairs in self.replay(state, history):
            squares[rows] += (pairs - state[rows, self._LEVELS]) ** 2
        # A silence that has outlasted the mean is a residual of at least that much.
        squares[:, 0] += np.maximum(silence - state[:, 0], 0) ** 2
        freedom = np.maximum(state[:, COUNT] - 1, 0)
        return np.column_stack(
            [
                law.own_dispersion(blank[:, DISPERSIONS][:, k], own[:, k], squares[:, k], freedom)
                for k, law in enumerate(self.laws)
            ]
        )

    def _with_silence(
        self, level: np.ndarray, weight: np.ndarray, silence: np.ndarray, dispersion: np.ndarray
    ) -> np.ndarray:
        """The mean interval when the unfinished one counts with the given ``weight``.

        This solves the likelihood equation for the mean, by bisection.
        """
        if self.laws[0].needs_head or not silence.any():
            return level
        low, high = level, level + weight * silence * np.maximum(dispersion, 1)
        for _ in range(30):
            mean = (low + high) / 2
            short = mean < level + weight * self.laws[0].overdue(silence, mean, dispersion)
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
            # The levels wait for the next demand, but the spell under way feels its own length.
            level, dispersion = interval_parameters(state)
            weight = self.gain[0] * (state[:, COUNT] > 0)
            state[:, 0] = self._with_silence(level, weight, history.silence, dispersion)
        return state

    def features(self, state: np.ndarray) -> np.ndarray:
        return np.log(state[:, MEANS], dtype=np.float32)


class Static(Averaging):
    def features(self, state: np.ndarray) -> np.ndarray:
        return np.empty((len(state), 0), dtype=np.float32)


class Smoothing(Averaging):
    def _anchors(self, own: np.ndarray) -> np.ndarray:
        # A head would read the future from the item's own mean.
        return np.broadcast_to(self.typical, own.shape) if self.architecture.has_head else own


class Ewma(Smoothing):
    def __init__(self, architecture: Architecture, typical: Typical, weights: Weights) -> None:
        super().__init__(architecture, typical, weights)
        learnt = architecture.learn_alpha
        self.gain = (
            expit(weights["alpha"].astype(float)) if learnt else np.array(architecture.alphas)
        )
        self.memory = 1 - self.gain

    def _blank(self, own: np.ndarray, history: History) -> np.ndarray:
        state, sold = super()._blank(own, history), history.present[:, 0]
        state[sold, self._LEVELS] = np.column_stack(
            [history.intervals[sold, 0], history.sizes[sold, 0]]
        )
        return state


class Stationary(Smoothing):
    def __init__(self, architecture: Architecture, typical: Typical, weights: Weights) -> None:
        super().__init__(architecture, typical, weights)
        self.gain, self.memory, _ = softmax(weights["coefficients"].astype(float), axis=0)
