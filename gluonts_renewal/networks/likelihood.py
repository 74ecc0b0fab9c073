"""The weighted log-likelihood of a batch, given what the modulator and the head made of it."""

from dataclasses import dataclass

import numpy as np

from gluonts_renewal import ops
from gluonts_renewal.data.demands import CataloguePrior
from gluonts_renewal.distributions.hazard import Hazard
from gluonts_renewal.features.summaries import RECALLED
from gluonts_renewal.networks.architecture import CHANNELS, Architecture
from gluonts_renewal.networks.head import HeadOutputs
from gluonts_renewal.networks.modulators import Modulation
from gluonts_renewal.ops import Module, Tensor, Tensors

_OUTLIER = 30.0  # times the expected size


def initial_weights(architecture: Architecture) -> Tensors:
    """The log of the catalogue's dispersion, for each modulated distribution that has one."""
    names = [name for name, each in architecture.modulated.items() if each.has_dispersion]
    return {f"{name}_dispersion": np.zeros(1) for name in names}


@dataclass(frozen=True)
class Likelihood:
    F: Module
    architecture: Architecture
    prior: CataloguePrior
    weights: Tensors
    batch: Tensors
    modulation: Modulation
    head: HeadOutputs | None

    def loss(self) -> Tensor:
        terms = [ops.cast(self.F, each, "float32") for each in (self.intervals(), self.sizes())]
        return -(terms[0] + terms[1])

    def intervals(self) -> Tensor:
        """The masses of the finished intervals, and the survival of the censored ones."""
        F, batch, distribution = self.F, self.batch, self.architecture.interval_distribution
        if isinstance(distribution, Hazard):
            assert self.head is not None
            outcomes = distribution.log_outcome(F, batch["occurred"], self.head.log_odds)
            return F.sum(batch["period_weights"] * outcomes)

        parameters = self._parameters("interval", batch["demand_states"])
        masses = distribution.log_mass(F, batch["demand_intervals"], *parameters)
        total = F.sum(batch["demand_weights"] * masses)
        if self.architecture.censoring:
            parameters = self._parameters("interval", batch["censored_states"])
            survivals = distribution.log_survival(F, batch["censored_times"], *parameters)
            total = total + F.sum(batch["censored_weights"] * survivals)
        return total

    def sizes(self) -> Tensor:
        F, batch, distribution = self.F, self.batch, self.architecture.size_distribution
        sizes, weights = batch["demand_sizes"], batch["demand_weights"]
        if self.head is None:
            mean, dispersion = self._parameters("size", batch["demand_states"])
            sizes, weights = self._winsorised(sizes, weights, ops.stop_gradient(F, mean))
            return F.sum(weights * distribution.log_mass(F, sizes, mean, dispersion))

        if not distribution.needs_head:
            sizes, weights = self._winsorised(sizes, weights, batch["levels"])
        count = len(distribution.head_outputs)
        outputs = ops.columns(F, ops.cast(F, self.head.sizes, "float64"), count)
        shares = ops.columns(F, batch["shares"], len(RECALLED))
        masses = distribution.log_mass_from_head(F, sizes, outputs, batch["levels"], shares)
        return F.sum(weights * masses)

    def _winsorised(
        self, sizes: Tensor, weights: Tensor, expected: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Under a light tail, one huge order or item would set every item's forecast."""
        F = self.F
        sizes = F.minimum(sizes, F.ceil(_OUTLIER * expected))
        return sizes, weights * F.minimum(5 * self.prior.size / expected, 1)

    def _parameters(self, channel: str, states: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and the dispersion of one distribution in the given states."""
        F, distribution = self.F, self.architecture.modulated[channel]
        mean = ops.take(F, self.modulation.means[CHANNELS.index(channel)], states)
        if not distribution.has_dispersion:
            return mean, F.ones_like(mean)
        scale = ops.take(F, self.batch[f"{channel}_scales"], states)
        learnt = F.exp(ops.cast(F, self.weights[f"{channel}_dispersion"], "float64"))
        return mean, distribution.dispersion(F, ops.multiply(F, learnt, F.ones_like(scale)), scale)
