"""The ``mixture`` size law: a rounded Burr law, and the sizes that the item was ordered in."""

from collections.abc import Sequence

import numpy as np

from gluonts_renewal.data.summaries import RECALLED
from gluonts_renewal.networks.laws import Recalled, SizeLaw
from gluonts_renewal.networks.ops import Module, Tensor, bounded_exp, softplus

_LOG_2 = float(np.log(2))
_LEAST_TAIL_INDEX = 1.5  # Above one, so that the mean is finite.


class Mixture(SizeLaw):
    """The Burr law has the survival ``(1 + c (x / median) ** steepness) ** -taper``.

    It has no scale of its own, and runs from a power-law tail to one as light as a Weibull's.
    """

    needs_head = True
    head_outputs = (0.0, 0.8, -0.5, *(-2.0 for _ in RECALLED))

    def _burr(self, F: Module, outputs: Sequence[Tensor], level: Tensor) -> tuple[Tensor, ...]:
        steepness = 0.5 + bounded_exp(F, outputs[1], 7)
        taper = _LEAST_TAIL_INDEX / steepness + bounded_exp(F, outputs[2], 4)
        log_c = F.log(F.expm1(_LOG_2 / taper))
        log_scale = F.log(level) + 5 * F.tanh(outputs[0] / 5) - log_c / steepness
        return log_scale, steepness, taper

    def _odds(self, F: Module, outputs: Sequence[Tensor]) -> list[Tensor]:
        """Of repeating a recalled size, against drawing from the Burr law."""
        return [bounded_exp(F, output, 20) for output in outputs[3:]]

    def log_mass_from_head(
        self,
        F: Module,
        size: Tensor,
        outputs: Sequence[Tensor],
        level: Tensor,
        shares: Sequence[Tensor],
    ) -> Tensor:
        log_scale, steepness, taper = self._burr(F, outputs, level)
        lower, upper = (
            taper * softplus(F, steepness * (F.log(size + half) - log_scale))
            for half in (-0.5, 0.5)
        )
        lower = lower * (size > 1)  # Whatever rounds to less than one is a one.
        smooth = -F.exp(-lower) * F.expm1(lower - upper)
        odds = self._odds(F, outputs)
        repeated = sum(each * share for each, share in zip(odds, shares, strict=True))
        return F.log(F.maximum(smooth + repeated, 1e-30)) - F.log1p(sum(odds))

    def quantile_from_head(
        self, uniforms: np.ndarray, outputs: np.ndarray, level: np.ndarray, recalled: Recalled
    ) -> np.ndarray:
        # One uniform number picks the part, and what is left of it the size within that part.
        odds = np.stack(self._odds(np, list(outputs)))
        position = uniforms * (1 + odds.sum(axis=0, dtype=float))
        sizes = np.empty(len(uniforms))

        smooth = np.flatnonzero(position < 1)
        log_scale, steepness, taper = self._burr(np, list(outputs[:3, smooth]), level[smooth])
        exponent = np.maximum(-np.log1p(-position[smooth]) / taper, 1e-30)
        log_size = log_scale + (exponent + np.log(-np.expm1(-exponent))) / steepness
        sizes[smooth] = np.maximum(np.round(np.exp(log_size)), 1)

        position -= 1
        for reach, weight in zip(RECALLED, odds, strict=True):
            # Each part overwrites the rows that lie beyond the one before.
            chosen = np.flatnonzero(position >= 0)
            sizes[chosen] = recalled.draw(chosen, reach, position[chosen] / weight[chosen])
            position -= weight
        return sizes
