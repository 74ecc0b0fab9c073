"""The geometric, Poisson and negative binomial laws, each shifted onto 1, 2, ...

The negative binomial's dispersion is the variance-to-mean ratio of the unshifted count.
"""

from collections.abc import Sequence

import numpy as np

from gluonts_renewal.distributions import count_kernels
from gluonts_renewal.distributions.base import IntervalLaw, Recalled, SizeLaw
from gluonts_renewal.ops import Module, Tensor, bounded_exp, gammaln

_LEAST = 1e-6  # of a mean or a dispersion above one
_CATALOGUE_WEIGHT = 4.0  # in demands, against an item's own dispersion
_FRACTION_TERMS = 24


def _above_one(F: Module, value: Tensor) -> Tensor:
    return F.maximum(value - 1, _LEAST)


class Geometric(IntervalLaw):
    def log_mass(self, F: Module, value: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        return self.log_survival(F, value - 1, mean, dispersion) - F.log1p(_above_one(F, mean))

    def log_survival(self, F: Module, elapsed: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        return -elapsed * F.log1p(1 / _above_one(F, mean))

    def hazard(self, period: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        return 1 / (1 + _above_one(np, mean))


class NegativeBinomial(IntervalLaw, SizeLaw):
    has_dispersion = True
    head_outputs: tuple[float, ...] = (0.0, -1.0)

    def _overdispersion(self, F: Module, dispersion: Tensor) -> Tensor:
        return _above_one(F, dispersion)

    def dispersion(self, F: Module, learnt: Tensor, scale: Tensor) -> Tensor:
        return 1 + learnt * scale

    def own_dispersion(
        self, catalogue: np.ndarray, mean: np.ndarray, squares: np.ndarray, count: np.ndarray
    ) -> np.ndarray:
        pooled = squares / np.maximum(mean - 1, 0.01) + _CATALOGUE_WEIGHT * catalogue
        return np.maximum(pooled / (count + _CATALOGUE_WEIGHT), 1)

    def log_mass(self, F: Module, value: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        extra = self._overdispersion(F, dispersion)
        shape, count = _above_one(F, mean) / extra, value - 1
        ways = gammaln(F, count + shape) - gammaln(F, shape) - gammaln(F, value)
        return ways - shape * F.log1p(extra) - count * F.log1p(1 / extra)

    def log_survival(self, F: Module, elapsed: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        # The survival is an incomplete beta function, which MXNet lacks. Its continued fraction
        # converges quickly on one side of the mean, and the other side is the complement.
        extra = self._overdispersion(F, dispersion)
        shape, periods = _above_one(F, mean) / extra, F.maximum(elapsed, 1)
        chance = extra / (1 + extra)
        in_tail = chance * (periods + shape + 2) < periods + 1
        a, b = F.where(in_tail, periods, shape), F.where(in_tail, shape, periods)
        x = F.where(in_tail, chance, 1 / (1 + extra))
        log_beta = (
            self.log_mass(F, periods + 1, mean, dispersion)
            + F.log(periods / a)
            - F.log(_beta_fraction(F, a, b, x))
        )
        complement = F.log(-F.expm1(F.minimum(log_beta, -1e-30)))
        return F.where(in_tail, log_beta, complement) * (elapsed > 0)

    def hazard(self, period: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        return count_kernels.hazard(*_floats(period, *self._kernel_parameters(mean, dispersion)))

    def overdue(self, elapsed: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        ratio = 1 + self._overdispersion(np, dispersion)
        return ratio * elapsed * self.hazard(elapsed + 1, mean, dispersion)

    def quantile(
        self, uniforms: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
    ) -> np.ndarray:
        return count_kernels.draw(*_floats(uniforms, *self._kernel_parameters(mean, dispersion)))

    def _kernel_parameters(self, mean: np.ndarray, dispersion: np.ndarray) -> tuple[Tensor, Tensor]:
        return _above_one(np, mean), self._overdispersion(np, dispersion)

    def _from_head(self, F: Module, outputs: Sequence[Tensor], level: Tensor) -> tuple[Tensor, ...]:
        excess = F.maximum(level - 0.8, 0.2) * bounded_exp(F, outputs[0], 8)
        return 1 + excess, 1 + excess * bounded_exp(F, outputs[-1], 8)

    def log_mass_from_head(
        self,
        F: Module,
        size: Tensor,
        outputs: Sequence[Tensor],
        level: Tensor,
        shares: Sequence[Tensor],
    ) -> Tensor:
        return self.log_mass(F, size, *self._from_head(F, outputs, level))

    def quantile_from_head(
        self, uniforms: np.ndarray, outputs: np.ndarray, level: np.ndarray, recalled: Recalled
    ) -> np.ndarray:
        return self.quantile(uniforms, *self._from_head(np, list(outputs), level))


class Poisson(NegativeBinomial):
    """The negative binomial at its least dispersion."""

    has_dispersion = False
    head_outputs = (0.0,)

    def _overdispersion(self, F: Module, dispersion: Tensor) -> Tensor:
        return F.ones_like(dispersion) * _LEAST

    def log_mass(self, F: Module, value: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        rate = _above_one(F, mean)
        return (value - 1) * F.log(rate) - rate - gammaln(F, value)


def _beta_fraction(F: Module, a: Tensor, b: Tensor, x: Tensor) -> Tensor:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22), from its far end."""
    fraction = F.ones_like(x)
    for m in reversed(range(_FRACTION_TERMS)):
        fraction = 1 + (m + 1) * (b - (m + 1)) * x / (
            (a + (2 * m + 1)) * (a + (2 * m + 2)) * fraction
        )
        fraction = 1 - (a + m) * (a + b + m) * x / ((a + 2 * m) * (a + (2 * m + 1)) * fraction)
    return fraction


def _floats(*arrays: np.ndarray) -> list[np.ndarray]:
    """One type for every call, so that a kernel is compiled once."""
    return [np.ascontiguousarray(array, dtype=np.float64) for array in arrays]
