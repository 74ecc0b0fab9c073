"""The modulators stepped one demand at a time in NumPy. Tests hold them to `modulators`.

A state is a row of numbers. It begins with the means of the next interval and size, and their
dispersions.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from gluonts_renewal.data.demands import CataloguePrior, History
from gluonts_renewal.networks.architecture import CHANNELS, Architecture
from gluonts_renewal.networks.modulators import dispersion_scales
from gluonts_renewal.networks.network import Weights

MEANS, DISPERSIONS = slice(0, 2), slice(2, 4)
COUNT, OWN = 4, slice(5, 7)  # the demands so far, and the item's own means


def interval_parameters(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return state[:, 0].astype(float), state[:, 2].astype(float)


def size_parameters(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return state[:, 1].astype(float), state[:, 3].astype(float)


class Recurrence(ABC):
    def __init__(self, architecture: Architecture, prior: CataloguePrior, weights: Weights) -> None:
        self.architecture, self.prior, self.weights = architecture, prior, weights
        self.distributions = (architecture.interval_distribution, architecture.size_distribution)

    @abstractmethod
    def start(self, history: History) -> np.ndarray:
        """The state before the first demand, with whatever is estimated once for each item."""

    @abstractmethod
    def step(self, state: np.ndarray, intervals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The state after one more demand."""

    @abstractmethod
    def features(self, state: np.ndarray) -> np.ndarray:
        """What the head reads, (rows, features)."""

    def encode(self, history: History) -> np.ndarray:
        """The state after the whole history."""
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

    def _catalogue_dispersions(self, means: np.ndarray) -> np.ndarray:
        scales = dispersion_scales(self.architecture, self.prior, means)
        learnt = [self.weights.get(f"{name}_dispersion", 0.0) for name in CHANNELS]
        return np.column_stack(
            [
                each.dispersion(np, np.exp(value) * np.ones(len(scale)), scale)
                for each, value, scale in zip(self.distributions, learnt, scales.T, strict=True)
            ]
        )
