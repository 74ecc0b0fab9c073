"""The RNN modulator as a recurrence."""

import numpy as np

from gluonts_renewal.compiled import compiled
from gluonts_renewal.data.demands import History, Typical
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.recurrences import COUNT, DISPERSIONS, MEANS, OWN, Recurrence, Weights
from gluonts_renewal.ops import Module, Tensor, softplus


def linked_means(
    F: Module, outputs: Tensor, running: Tensor, shortest: float
) -> tuple[Tensor, Tensor]:
    """The mean interval and size, from two outputs and the item's two running means."""
    # Drawn sizes feed the running mean, so a large factor on it would compound along a path.
    size_factor = 1.5 * F.tanh(softplus(F, outputs[1]) / 1.5)
    return shortest + running[0] * softplus(F, outputs[0]), 1 + running[1] * size_factor


class Rnn(Recurrence):
    """After the count of demands, its state holds the running means, then each layer's (h, c)."""

    def __init__(self, architecture: Architecture, typical: Typical, weights: Weights) -> None:
        super().__init__(architecture, typical, weights)
        self.cells = architecture.num_cells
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
        state = np.zeros((rows, OWN.stop + 2 * self.cells * len(self.layers)), dtype=np.float32)
        state[:, OWN] = self.typical
        state[:, DISPERSIONS] = self._catalogue_dispersions(np.maximum(self.typical[None] - 1, 0.1))
        self._project(state.T)
        return state

    def step(self, state: np.ndarray, intervals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        # With a row for each quantity, every operation below runs over contiguous memory.
        columns, cells = state.T.copy(), self.cells
        pairs = np.array([intervals, sizes], dtype=np.float32)
        columns[COUNT] += 1
        share = 1 / np.array([columns[COUNT] + 1, columns[COUNT]])
        columns[OWN] = (1 - share) * columns[OWN] + share * pairs
        typical = self.typical[:, None].astype(np.float32)
        inputs = np.log(np.concatenate([pairs / columns[OWN], columns[OWN] / typical]))

        ones = np.ones((1, len(state)), dtype=np.float32)
        memories = columns[OWN.stop :].reshape(len(self.layers), 2, cells, len(state))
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
            columns[MEANS] = linked_means(np, outputs, columns[OWN], self.laws[0].minimum)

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
