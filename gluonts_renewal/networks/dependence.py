"""How a period's demand depends on the path that led to it: a Gaussian copula.

The head gives each period's distribution as seen from the origin. A demand's normal score is its
place in that distribution, on the scale of a standard normal. Given the path so far, the score is
normal with a mean that is linear in the earlier scores and in the time since the last demand.
"""

from functools import lru_cache

import numpy as np

from gluonts_renewal import ops
from gluonts_renewal.features.aging import NUM_AGING
from gluonts_renewal.ops import Module, Tensor, Tensors

SCORE_MEMORY = (0.0, 0.6, 0.9, 1.0)
SCORE_PRIOR = 0.5  # periods with a score of zero, in each discounted mean
NUM_OUTPUTS = 2 + len(SCORE_MEMORY) + NUM_AGING  # the spread, an intercept, and the coefficients

_EDGE = 1e-7  # the least probability on either side of a score
_INDEPENDENT = 1e-3  # the share of periods that ignore their path, which bounds an outlier's loss


def spread(F: Module, output: Tensor) -> Tensor:
    """The standard deviation of a score, given its path."""
    return ops.bounded_exp(F, output, 2)


def log_copula(F: Module, batch: Tensors, outputs: Tensor, above: Tensor, mass: Tensor) -> Tensor:
    """The log of how much likelier each period's demand is, once its path is known.

    ``mass`` is the probability of that demand, and ``above`` of a larger one.
    """
    # Each period's own distribution is fitted for its own sake, and the copula takes it as given.
    above, mass = (ops.stop_gradient(F, each) for each in (above, mass))
    above = _EDGE + (1 - 3 * _EDGE) * F.minimum(above, 1)
    mass = _EDGE + (1 - 3 * _EDGE) * mass
    upper = -ops.normal_quantile(F, above)
    lower = -ops.normal_quantile(F, F.minimum(above + mass, 1 - _EDGE / 2))
    scores = (F.exp(-(lower**2) / 2) - F.exp(-(upper**2) / 2)) / (mass * np.sqrt(2 * np.pi))

    observed, decay = batch["observed"], batch["decay"]
    scores = ops.reshape_like(F, ops.cast(F, scores, "float32"), observed) * observed
    means = F.dot(scores, decay) / (F.dot(observed, decay) + SCORE_PRIOR)
    means = means.reshape((-1, len(SCORE_MEMORY)))
    path = ops.concatenate(F, [F.ones_like(ops.first_column(F, means)), means, batch["aging"]], 1)

    centre = ops.cast(F, F.sum(ops.later_columns(F, outputs) * path, axis=1), "float64")
    scale = ops.cast(F, spread(F, ops.first_column(F, outputs).reshape((-1,))), "float64")
    given_path = ops.normal_cdf(F, (upper - centre) / scale)
    given_path = given_path - ops.normal_cdf(F, (lower - centre) / scale)
    return F.log((1 - _INDEPENDENT) * given_path / mass + _INDEPENDENT)


@lru_cache(maxsize=16)
def decay_matrix(length: int) -> np.ndarray:
    """Scores times this give the discounted sums before each period, (length, length * sums)."""
    lags = (np.arange(length) - np.arange(length)[:, None] - 1)[..., None]
    weights = (lags >= 0) * np.array(SCORE_MEMORY) ** np.maximum(lags, 0)
    return np.where(weights > 1e-12, weights, 0).reshape(length, -1).astype(np.float32)
