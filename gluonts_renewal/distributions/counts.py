"""The geometric, Poisson and negative binomial distributions, shifted onto 1, 2, ...

The negative binomial's dispersion is the variance-to-mean ratio of the unshifted count.
"""

import numpy as np

from gluonts_renewal import ops
from gluonts_renewal.distributions import count_kernels
from gluonts_renewal.distributions.base import IntervalDistribution, SizeDistribution
from gluonts_renewal.ops import Module, Tensor, gammaln

_LEAST = 1e-6  # of a mean or a dispersion above one
_CATALOGUE_WEIGHT = 4.0  # in demands, against an item's own dispersion
_NODES, _FIRST_NODE, _NODE_STEP = 128, -3.1, 0.056  # of the quadrature in `_beta_tail`


def _above_one(F: Module, value: Tensor) -> Tensor:
    return F.maximum(value - 1, _LEAST)


class Geometric(IntervalDistribution):
    memoryless = True

    def log_mass(self, F: Module, value: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        return self.log_survival(F, value - 1, mean, dispersion) - F.log1p(_above_one(F, mean))

    def log_survival(self, F: Module, elapsed: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        return -elapsed * F.log1p(1 / _above_one(F, mean))

    def hazard(self, period: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        return 1 / (1 + _above_one(np, mean))


class NegativeBinomial(IntervalDistribution, SizeDistribution):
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
        # The survival is the incomplete beta function I_x(a, b), which MXNet lacks.
        extra = self._overdispersion(F, dispersion)
        a, b, x = F.maximum(elapsed, 1), _above_one(F, mean) / extra, extra / (1 + extra)
        # Integrate the smaller tail, unless it is the upper one and b makes that very long.
        upper = (x * (a + b) > a) * (b > 1)
        density = self.log_mass(F, a + 1, mean, dispersion) + F.log(a)
        tail = density + F.log(_beta_tail(F, a, b, x, 2.0 * upper - 1))
        complement = F.log(-F.expm1(F.minimum(tail, -1e-12)))
        return F.where(upper, complement, tail) * (elapsed > 0)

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


class Poisson(NegativeBinomial):
    """The negative binomial at its least dispersion."""

    has_dispersion = False
    head_outputs = (0.0,)

    def _overdispersion(self, F: Module, dispersion: Tensor) -> Tensor:
        return F.ones_like(dispersion) * _LEAST

    def log_mass(self, F: Module, value: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
        rate = _above_one(F, mean)
        return (value - 1) * F.log(rate) - rate - gammaln(F, value)


def _beta_tail(F: Module, a: Tensor, b: Tensor, x: Tensor, direction: Tensor) -> Tensor:
    """A beta distribution's mass above (+1) or below (-1) ``x``, over its density at logit ``x``.

    In the logit the density is log-concave, so one double-exponential quadrature rule (Takahasi
    and Mori, 1974) serves all parameters. A continued fraction needs more terms as they grow.
    """
    slope, curvature = a - (a + b) * x, (a + b) * x * (1 - x)
    width = ops.stop_gradient(F, 1 / F.maximum(F.abs(slope) + F.sqrt(curvature), 1))
    t = _FIRST_NODE + _NODE_STEP * F.arange(0, _NODES, dtype="float64").reshape((1, -1))
    nodes = F.exp(t - F.exp(-t))
    a, b, x, step = (each.reshape((-1, 1)) for each in (a, b, x, direction * width))
    shifts = ops.multiply(F, step, nodes)
    log_ratios = F.log1p(ops.multiply(F, x, F.expm1(shifts)))
    densities = F.exp(ops.multiply(F, a, shifts) - ops.multiply(F, a + b, log_ratios))
    weights = _NODE_STEP * nodes * (1 + F.exp(-t))
    return width * F.sum(ops.multiply(F, densities, weights), axis=1)


def _floats(*arrays: np.ndarray) -> list[np.ndarray]:
    """One type for every call, so that a kernel is compiled once."""
    return [np.ascontiguousarray(array, dtype=np.float64) for array in arrays]
