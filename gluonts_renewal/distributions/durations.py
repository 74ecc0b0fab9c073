"""Interval distributions in continuous time."""

import numpy as np

from gluonts_renewal.distributions.base import ContinuousIntervalDistribution
from gluonts_renewal.ops import Module, Tensor, bounded_exp, gammaln

_SHORTEST = 1e-12


class Weibull(ContinuousIntervalDistribution):
    """Its dispersion is the shape: below one orders cluster, and above one they keep apart."""

    has_dispersion = True

    def dispersion(self, F: Module, learnt: Tensor, scale: Tensor) -> Tensor:
        return bounded_exp(F, F.log(learnt), 3)

    def _scale_and_shape(self, F: Module, mean: Tensor, dispersion: Tensor) -> tuple[Tensor, ...]:
        return F.maximum(mean, _SHORTEST) * F.exp(-gammaln(F, 1 + 1 / dispersion)), dispersion

    def log_survival(self, F: Module, elapsed: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        scale, shape = self._scale_and_shape(F, mean, dispersion)
        return -((F.maximum(elapsed, _SHORTEST) / scale) ** shape) * (elapsed > 0)

    def log_mass(self, F: Module, value: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        scale, shape = self._scale_and_shape(F, mean, dispersion)
        return F.log(shape / value) + shape * F.log(value / scale) - (value / scale) ** shape

    def interval_after(
        self, uniforms: np.ndarray, elapsed: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
    ) -> np.ndarray:
        scale, shape = self._scale_and_shape(np, mean, dispersion)
        return scale * ((elapsed / scale) ** shape - np.log1p(-uniforms)) ** (1 / shape)


class Exponential(Weibull):
    memoryless = True
    has_dispersion = False

    def _scale_and_shape(self, F: Module, mean: Tensor, dispersion: Tensor) -> tuple[Tensor, ...]:
        return F.maximum(mean, _SHORTEST), F.ones_like(mean)
