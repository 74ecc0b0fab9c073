"""The RNN modulator as a recurrence, fused for the sampler."""

import numpy as np

from gluonts_renewal.compiled import compiled
from gluonts_renewal.data.demands import CataloguePrior, History
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.lstm import gate_scales
from gluonts_renewal.networks.modulators import linked_means, lstm_inputs
from gluonts_renewal.networks.network import Weights
from gluonts_renewal.networks.recurrences import COUNT, DISPERSIONS, MEANS, OWN, Recurrence


class Rnn(Recurrence):
    """After the count of demands, its state holds the running means, then each layer's (h, c)."""

    def __init__(self, architecture: Architecture, prior: CataloguePrior, weights: Weights) -> None:
        super().__init__(architecture, prior, weights)
        self.cells = architecture.num_cells
        self.layers = [
            gate_scales(self.cells)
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
        rows = len(history.elapsed)
        state = np.zeros((rows, OWN.stop + 2 * self.cells * len(self.layers)), dtype=np.float32)
        state[:, OWN] = self.prior.means
        state[:, DISPERSIONS] = self._catalogue_dispersions(self.prior.means[None])
        self._project(state.T)
        return state

    def step(self, state: np.ndarray, intervals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        # With a row for each quantity, every operation below runs over contiguous memory.
        columns, cells = state.T.copy(), self.cells
        pairs = np.array([intervals, sizes], dtype=np.float32)
        columns[COUNT] += 1
        share = 1 / np.array([columns[COUNT] + 1, columns[COUNT]])
        columns[OWN] = (1 - share) * columns[OWN] + share * pairs
        inputs = np.array(lstm_inputs(np, self.prior, pairs, columns[OWN]))

        ones = np.ones((1, len(state)), dtype=np.float32)
        memories = columns[OWN.stop :].reshape(len(self.layers), 2, cells, len(state))
        for weight, (hidden, cell) in zip(self.layers, memories, strict=True):
            gates = weight @ np.concatenate([inputs, hidden, ones])
            np.tanh(gates, out=gates)
            input_gate, forget_gate, candidate, output_gate = gates.reshape(4, cells, len(state))
            _update_cell(cell, input_gate, forget_gate, candidate)
            np.tanh(cell, out=hidden)
            _update_hidden(hidden, output_gate)
            inputs = hidden
        self._project(columns)
        return columns.T

    def _project(self, columns: np.ndarray) -> None:
        if "projection_weight" in self.weights:
            outputs = self.weights["projection_weight"] @ self.features(columns.T).T
            outputs += self.weights["projection_bias"][:, None]
            columns[MEANS] = linked_means(np, self.architecture, outputs, columns[OWN])

    def features(self, state: np.ndarray) -> np.ndarray:
        return state[:, -2 * self.cells : -self.cells]


@compiled
def _update_cell(
    cell: np.ndarray, input_gate: np.ndarray, forget_gate: np.ndarray, candidate: np.ndarray
) -> None:
    half = np.float32(0.5)
    for unit in range(cell.shape[0]):
        for row in range(cell.shape[1]):
            kept = (half + half * forget_gate[unit, row]) * cell[unit, row]
            cell[unit, row] = kept + (half + half * input_gate[unit, row]) * candidate[unit, row]


@compiled
def _update_hidden(hidden: np.ndarray, output_gate: np.ndarray) -> None:
    half = np.float32(0.5)
    for unit in range(hidden.shape[0]):
        for row in range(hidden.shape[1]):
            hidden[unit, row] *= half + half * output_gate[unit, row]
