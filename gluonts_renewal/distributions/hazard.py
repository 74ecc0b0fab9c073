"""The ``hazard`` intervals, in which the head gives each period its own chance of demand."""

import numpy as np

from gluonts_renewal.distributions.base import Distribution
from gluonts_renewal.ops import Module, Tensor, softplus


class Hazard(Distribution):
    """An interval's log mass, or log survival, is the sum of `log_outcome` over its periods."""

    needs_head = True

    def log_outcome(self, F: Module, occurred: Tensor, log_odds: Tensor) -> Tensor:
        return occurred * log_odds - softplus(F, log_odds)

    def chance(self, log_odds: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(-np.maximum(log_odds, -60)))
