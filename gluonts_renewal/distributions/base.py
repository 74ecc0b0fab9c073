"""What an interval law and a size law must provide.

Formulas take tensors of one shape, in float64. A law's ``dispersion`` is whatever sets its shape
beside the mean.
"""

from collections.abc import Sequence

import numpy as np

from gluonts_renewal.features.summaries import recalled_sizes
from gluonts_renewal.ops import Module, Tensor


class Law:
    minimum = 1.0  # the lower end of the support
    has_dispersion = False
    needs_head = False  # whether it takes its parameters from the head, period by period

    def dispersion(self, F: Module, learnt: Tensor, scale: Tensor) -> Tensor:
        """From the catalogue's positive ``learnt`` value, for an item of the given ``scale``."""
        return learnt

    def own_dispersion(
        self, catalogue: np.ndarray, mean: np.ndarray, squares: np.ndarray, count: np.ndarray
    ) -> np.ndarray:
        """An item's dispersion, given the sum of its ``count`` squared residuals."""
        return catalogue

    def log_mass(self, F: Module, value: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        """The log of the probability, or of the density, of ``value``."""
        raise NotImplementedError


class IntervalLaw(Law):
    """When the next demand comes."""

    def log_survival(self, F: Module, elapsed: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        """The log of the probability that the interval is longer than ``elapsed``."""
        raise NotImplementedError

    def hazard(self, period: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """The chance of a demand in this ``period`` of the interval, given none before it."""
        reached = self.log_survival(np, period - 1, mean, dispersion)
        return -np.expm1(self.log_survival(np, period, mean, dispersion) - reached)

    def overdue(self, elapsed: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """By how much an interval known to outlast ``elapsed`` is expected to exceed the mean.

        This default is exact for a law without memory.
        """
        return elapsed


class Duration(IntervalLaw):
    """An interval in continuous time, measured in periods."""

    minimum = 0.0

    def interval_after(
        self, uniforms: np.ndarray, elapsed: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
    ) -> np.ndarray:
        """Draw whole intervals, each known to be longer than ``elapsed``."""
        raise NotImplementedError


class SizeLaw(Law):
    """How large a demand is. Its parameters come from the modulator, or else from the head."""

    head_outputs: tuple[float, ...] = ()  # the value that each output starts from

    def quantile(
        self, uniforms: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
    ) -> np.ndarray:
        """Turn each uniform number into a draw."""
        raise NotImplementedError

    def log_mass_from_head(
        self,
        F: Module,
        size: Tensor,
        outputs: Sequence[Tensor],
        level: Tensor,
        shares: Sequence[Tensor],
    ) -> Tensor:
        """``level`` is the item's usual size, and ``shares`` how often it ordered this one."""
        raise NotImplementedError

    def quantile_from_head(
        self, uniforms: np.ndarray, outputs: np.ndarray, level: np.ndarray, recalled: "Recalled"
    ) -> np.ndarray:
        raise NotImplementedError


class Recalled:
    """The sizes that some rows' items were ordered in before."""

    def __init__(self, summaries: np.ndarray, rows: np.ndarray) -> None:
        self._summaries, self._rows = summaries, rows

    def draw(self, which: np.ndarray, reach: int, uniforms: np.ndarray) -> np.ndarray:
        """One of the latest ``reach`` sizes, for the rows numbered ``which``."""
        return recalled_sizes(self._summaries, self._rows[which], reach, uniforms)
