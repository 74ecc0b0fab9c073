"""The weighted log-likelihood of a batch, given what the modulator and the head made of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gluonts_renewal import ops
from gluonts_renewal.data.demands import CataloguePrior
from gluonts_renewal.distributions.hazard import Hazard
from gluonts_renewal.distributions.mixture import Mixture
from gluonts_renewal.features.summaries import RECALLED
from gluonts_renewal.networks import dependence
from gluonts_renewal.networks.architecture import CHANNELS, Architecture
from gluonts_renewal.networks.head import HeadOutputs
from gluonts_renewal.networks.modulators import Modulation
from gluonts_renewal.ops import Module, Tensor, Tensors

_OUTLIER = 30.0  # times the expected size
_COPULA_WEIGHT, _MEAN_WEIGHT = 0.5, 0.3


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
        terms = [self.intervals(), self.sizes()]
        if self.architecture.has_hazard:
            terms.append(_COPULA_WEIGHT * self.copula())
        if isinstance(self.architecture.size_distribution, Mixture):
            terms.append(_MEAN_WEIGHT * self.mean_sizes())
        return -sum(ops.cast(self.F, each, "float32") for each in terms)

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
        if self.head is not None:
            return F.sum(self._sold[1] * self._sold_masses)
        mean, dispersion = self._parameters("size", batch["demand_states"])
        sizes, weights = batch["demand_sizes"], batch["demand_weights"]
        sizes, weights = self._winsorised(sizes, weights, ops.stop_gradient(F, mean))
        return F.sum(weights * distribution.log_mass(F, sizes, mean, dispersion))

    def mean_sizes(self) -> Tensor:
        """A gamma quasi-likelihood: the mixture's own hardly heeds the tail that sets its mean."""
        F, batch, mixture = self.F, self.batch, self.architecture.size_distribution
        assert isinstance(mixture, Mixture)
        recalled = ops.columns(F, batch["recalled_means"], len(RECALLED))
        mean = mixture.mean_from_head(F, self._size_outputs, batch["levels"], recalled)
        ratios = batch["sold_sizes"] / mean
        # Beyond the bound an order's pull stays constant, as in Huber's loss.
        bounded = F.minimum(ratios, _OUTLIER)
        terms = F.log(ratios) - bounded - _OUTLIER * F.log(ratios / bounded)
        return F.sum(batch["sold_weights"] * terms)

    def copula(self) -> Tensor:
        """What the path within a window adds to the likelihood of its periods."""
        assert self.head is not None
        F, batch, distribution = self.F, self.batch, self.architecture.size_distribution
        outputs = [ops.stop_gradient(F, each) for each in self._size_outputs]
        larger = ops.columns(F, batch["shares_above"], len(RECALLED))
        above = distribution.survival_from_head(F, self._sold[0], outputs, batch["levels"], larger)

        def by_period(by_demand: Tensor, otherwise: float) -> Tensor:
            values = ops.concatenate(F, [F.full((1,), otherwise, dtype="float64"), by_demand], 0)
            return ops.take(F, values, batch["sold_places"])

        log_odds = ops.stop_gradient(F, self.head.log_odds)
        chance = ops.sigmoid(F, ops.cast(F, log_odds, "float64"))
        mass = chance * by_period(F.exp(ops.stop_gradient(F, self._sold_masses)), 0)
        mass = mass + (1 - chance) * (1 - ops.cast(F, batch["occurred"], "float64"))
        terms = dependence.log_copula(
            F, batch, self.head.dependence, chance * by_period(above, 1), mass
        )
        return F.sum(batch["period_weights"] * ops.cast(F, terms, "float32"))

    @cached_property
    def _sold(self) -> tuple[Tensor, Tensor]:
        """The sizes that the head is scored on, and their weights."""
        sizes, weights = self.batch["sold_sizes"], self.batch["sold_weights"]
        if self.architecture.size_distribution.needs_head:
            return sizes, weights
        return self._winsorised(sizes, weights, self.batch["levels"])

    @cached_property
    def _size_outputs(self) -> list[Tensor]:
        assert self.head is not None
        outputs = ops.take(self.F, self.head.sizes, self.batch["sold_periods"])
        count = len(self.architecture.size_distribution.head_outputs)
        return ops.columns(self.F, ops.cast(self.F, outputs, "float64"), count)

    @cached_property
    def _sold_masses(self) -> Tensor:
        shares = ops.columns(self.F, self.batch["shares"], len(RECALLED))
        return self.architecture.size_distribution.log_mass_from_head(
            self.F, self._sold[0], self._size_outputs, self.batch["levels"], shares
        )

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
