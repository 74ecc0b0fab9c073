"""The modulators stepped one demand at a time in NumPy. Tests hold them equal to the blocks.

A state is a row of numbers. It begins with the mean interval and size of the spell under way,
and their dispersions.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, softmax

from gluonts_renewal.compiled import compiled
from gluonts_renewal.data.demands import History, Typical
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.ops import softplus

Weights = dict[str, np.ndarray]

MEANS, DISPERSIONS = slice(0, 2), slice(2, 4)
_COUNT, _OWN = 4, slice(5, 7)


def interval_parameters(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return state[:, 0].astype(float), state[:, 2].astype(float)


def size_parameters(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return state[:, 1].astype(float), state[:, 3].astype(float)


class Recurrence:
    def __init__(self, architecture: Architecture, typical: Typical, weights: Weights) -> None:
        self.architecture, self.weights = architecture, weights
        self.typical = np.array([typical.interval, typical.size])
        self.laws = (architecture.interval_law, architecture.size_law)

    def start(self, history: History) -> np.ndarray:
        """The state before the first demand, with whatever is estimated once for each item."""
        raise NotImplementedError

    def step(self, state: np.ndarray, intervals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The state after one more demand."""
        raise NotImplementedError

    def features(self, state: np.ndarray) -> np.ndarray:
        """What the head reads, (rows, features)."""
        raise NotImplementedError

    def encode(self, history: History) -> np.ndarray:
        """The state of the unfinished last spell."""
        state = self.start(history)
        for _ in self.replay(state, history):
            pass
        return state

    def replay(
        self, state: np.ndarray, history: History
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Step ``state`` in place, pausing before each demand with its rows and their pairs."""
        for column, present in enumerate(history.present.T):
            rows = np.flatnonzero(present)
            intervals, sizes = history.intervals[rows, column], history.sizes[rows, column]
            yield rows, np.column_stack([intervals, sizes])
            state[rows] = self.step(state[rows], intervals, sizes)

    def _catalogue_dispersions(self, scales: np.ndarray) -> np.ndarray:
        learnt = [self.weights.get(f"{name}_dispersion", 0.0) for name in ("interval", "size")]
        return np.column_stack(
            [
                law.dispersion(np, np.exp(value) * np.ones(len(scale)), scale)
                for law, value, scale in zip(self.laws, learnt, scales.T, strict=True)
            ]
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
        freedom = np.maximum(state[:, _COUNT] - 1, 0)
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
        pull = (1 - self.gain - self.memory) * state[:, _OWN]
        levels = pull + self.memory * state[:, self._LEVELS] + self.gain * pairs
        state = state.copy()
        state[:, MEANS] = state[:, self._LEVELS] = levels
        state[:, _COUNT] += 1
        return state

    def encode(self, history: History) -> np.ndarray:
        state = super().encode(history)
        if self.architecture.censoring and self.gain[0] and not self.architecture.has_head:
            # The levels wait for the next demand, but the spell under way feels its own length.
            level, dispersion = interval_parameters(state)
            weight = self.gain[0] * (state[:, _COUNT] > 0)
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


class Rnn(Recurrence):
    """After the count of demands, its state holds the running means, then each layer's (h, c)."""

    def __init__(self, architecture: Architecture, typical: Typical, weights: Weights) -> None:
        super().__init__(architecture, typical, weights)
        self.cells = architecture.num_cells
        self.minimum = np.array([[law.minimum] for law in self.laws], dtype=np.float32)
        # A sigmoid is a scaled tanh of half its input, so one tanh serves all four gates.
        halves = np.repeat(np.array([0.5, 0.5, 1, 0.5], dtype=np.float32), self.cells)[:, None]
        self.layers = [
            halves
            * np.column_stack(
                [
                    weights[f"lstm_l{layer}_i2h_weight"],
                    weights[f"lstm_l{layer}_h2h_weight"],
                    weights[f"lstm_l{layer}_i2h_bias"] + weights[f"lstm_l{layer}_h2h_bias"],
                ]
            )
            for layer in range(architecture.num_layers)
        ]

    def start(self, history: History) -> np.ndarray:
        rows = len(history.silence)
        state = np.zeros((rows, _OWN.stop + 2 * self.cells * len(self.layers)), dtype=np.float32)
        state[:, _OWN] = self.typical
        state[:, DISPERSIONS] = self._catalogue_dispersions(np.ones((rows, 2)))
        self._project(state.T)
        return state

    def step(self, state: np.ndarray, intervals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        # With a row for each quantity, every operation below runs over contiguous memory.
        columns, cells = state.T.copy(), self.cells
        pairs = np.array([intervals, sizes], dtype=np.float32)
        columns[_COUNT] += 1
        share = 1 / columns[_COUNT]
        columns[_OWN] = (1 - share) * columns[_OWN] + share * pairs
        typical = self.typical[:, None].astype(np.float32)
        inputs = np.log(np.concatenate([pairs / columns[_OWN], columns[_OWN] / typical]))

        ones = np.ones((1, len(state)), dtype=np.float32)
        memories = columns[_OWN.stop :].reshape(len(self.layers), 2, cells, len(state))
        for weight, (hidden, cell) in zip(self.layers, memories, strict=True):
            gates = weight @ np.concatenate([inputs, hidden, ones])
            np.tanh(gates, out=gates)
            admit, keep, candidate, emit = gates.reshape(4, cells, len(state))
            _update_cell(cell, admit, keep, candidate)
            np.tanh(cell, out=hidden)
            _update_hidden(hidden, emit)
            inputs = hidden
        self._project(columns)
        return columns.T

    def _project(self, columns: np.ndarray) -> None:
        if "projection_weight" in self.weights:
            outputs = self.weights["projection_weight"] @ self.features(columns.T).T
            outputs += self.weights["projection_bias"][:, None]
            columns[MEANS] = self.minimum + columns[_OWN] * softplus(np, outputs)

    def features(self, state: np.ndarray) -> np.ndarray:
        return state[:, -2 * self.cells : -self.cells]


@compiled
def _update_cell(
    cell: np.ndarray, admit: np.ndarray, keep: np.ndarray, candidate: np.ndarray
) -> None:
    half = np.float32(0.5)
    for unit in range(cell.shape[0]):
        for row in range(cell.shape[1]):
            kept = (half + half * keep[unit, row]) * cell[unit, row]
            cell[unit, row] = kept + (half + half * admit[unit, row]) * candidate[unit, row]


@compiled
def _update_hidden(hidden: np.ndarray, emit: np.ndarray) -> None:
    half = np.float32(0.5)
    for unit in range(hidden.shape[0]):
        for row in range(hidden.shape[1]):
            hidden[unit, row] *= half + half * emit[unit, row]


RECURRENCES = {"static": Static, "ewma": Ewma, "stationary": Stationary, "rnn": Rnn}
