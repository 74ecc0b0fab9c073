"""The modulators stepped one demand at a time in NumPy. Tests hold them equal to the blocks.

A state is a row of numbers. It begins with the mean interval and size of the spell under way,
and their dispersions.
"""

from collections.abc import Iterator

import numpy as np

from gluonts_renewal.data.demands import History, Typical
from gluonts_renewal.networks.architecture import Architecture

Weights = dict[str, np.ndarray]

MEANS, DISPERSIONS = slice(0, 2), slice(2, 4)
COUNT, OWN = 4, slice(5, 7)  # the demands so far, and the item's own means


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
