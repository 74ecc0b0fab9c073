"""The Gluon network: a modulator, two laws and perhaps a head, giving one loss."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gluonts_renewal.data.demands import Typical
from gluonts_renewal.distributions.hazard import Hazard
from gluonts_renewal.features.summaries import RECALLED
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.modulators import CHANNELS, MODULATOR_BLOCKS, Modulation, constant
from gluonts_renewal.networks.mxnet import gluon, mx
from gluonts_renewal.ops import Module, Tensor
from gluonts_renewal.training.pool import HEAD_FIELDS, SPELL_FIELDS

HIDDEN_UNITS = 48
_OUTLIER = 30.0  # times the expected size


@dataclass(frozen=True)
class HeadInputs:
    features: int
    words: int


class Head(gluon.HybridBlock):
    """Two layers from what is known of a period to corrections of its hazard and its size."""

    def __init__(self, architecture: Architecture, inputs: HeadInputs, state_features: int) -> None:
        super().__init__(prefix="")

        def dense(name: str, units: int, in_units: int, bias: bool = True) -> gluon.nn.Dense:
            return gluon.nn.Dense(units, in_units=in_units, use_bias=bias, prefix=f"{name}_")

        self.first = dense("first", HIDDEN_UNITS, inputs.features)
        self.state = dense("state", HIDDEN_UNITS, state_features, False) if state_features else None
        self.words = None
        if inputs.words:
            self.words = gluon.nn.Embedding(inputs.words + 1, HIDDEN_UNITS, prefix="words_")
        self.second = dense("second", HIDDEN_UNITS, HIDDEN_UNITS)
        if architecture.interval_law.needs_head:
            self.hazard = dense("hazard", 1, HIDDEN_UNITS)
        self.size = dense("size", len(architecture.size_law.head_outputs), HIDDEN_UNITS)

    def hybrid_forward(
        self, F: Module, features: Tensor, state: Tensor, words: Tensor, windows: Tensor
    ) -> Tensor:
        hidden = self.first(features)
        if self.state is not None:
            hidden = hidden + self.state(state)
        if self.words is not None:
            # Word 0, a category that the model does not know, adds nothing.
            vectors = F.broadcast_mul(self.words(words), F.expand_dims(words > 0, 2))
            hidden = hidden + F.take(F.sum(vectors, axis=1), windows)
        return F.relu(self.second(F.relu(hidden)))


class RenewalNetwork(gluon.HybridBlock):
    """The weighted negative log-likelihood of a batch. `data.pool` describes the inputs."""

    def __init__(
        self, architecture: Architecture, typical: Typical, head_inputs: HeadInputs | None
    ) -> None:
        super().__init__(prefix="")
        self.architecture, self.typical = architecture, typical
        self.modulator = MODULATOR_BLOCKS[architecture.modulator](architecture, typical)
        if head_inputs:
            self.head = Head(architecture, head_inputs, self.modulator.num_features)
        for name, law in architecture.modulated.items():
            if law.has_dispersion:
                setattr(self, f"{name}_dispersion", constant(self, f"{name}_dispersion", 0.0))
        self.input_names = SPELL_FIELDS + HEAD_FIELDS if head_inputs else SPELL_FIELDS

    def hybridize(self, active: bool = True, **_: Any) -> None:
        # The trainer asks for static allocation, under which MXNet 1.9 gets these gradients wrong.
        super().hybridize(active)

    def hybrid_forward(self, F: Module, *inputs: Tensor, **parameters: Tensor) -> Tensor:
        batch = {**dict(zip(self.input_names, inputs, strict=True)), **parameters}
        modulation = self.modulator(*inputs[:4])
        modulation, hidden = Modulation(*modulation), None
        if self.architecture.has_head:
            state = F.take(modulation.features, batch["period_spells"])
            hidden = self.head(batch["features"], state, batch["words"], batch["period_windows"])
        intervals = self._interval_log_likelihood(F, batch, modulation, hidden)
        sizes = self._size_log_likelihood(F, batch, modulation, hidden)
        return -(F.cast(intervals, "float32") + F.cast(sizes, "float32"))

    def _interval_log_likelihood(
        self, F: Module, batch: Mapping[str, Tensor], modulation: Modulation, hidden: Tensor
    ) -> Tensor:
        law = self.architecture.interval_law
        if isinstance(law, Hazard):
            log_odds = batch["log_odds"] + self.head.hazard(hidden).reshape((-1,))
            return F.sum(batch["period_weights"] * law.log_outcome(F, batch["occurred"], log_odds))

        parameters = self._parameters(F, batch, modulation, "interval", batch["demand_spells"])
        total = F.sum(
            batch["demand_weights"] * law.log_mass(F, batch["demand_intervals"], *parameters)
        )
        if self.architecture.censoring:
            parameters = self._parameters(F, batch, modulation, "interval", batch["last_spells"])
            survival = law.log_survival(F, batch["silence"], *parameters)
            total = total + F.sum(batch["silence_weights"] * survival)
        return total

    def _size_log_likelihood(
        self, F: Module, batch: Mapping[str, Tensor], modulation: Modulation, hidden: Tensor
    ) -> Tensor:
        law, sizes, weights = (
            self.architecture.size_law,
            batch["demand_sizes"],
            batch["demand_weights"],
        )
        if hidden is None:
            mean, dispersion = self._parameters(
                F, batch, modulation, "size", batch["demand_spells"]
            )
            sizes, weights = self._tamed(F, sizes, weights, F.BlockGrad(mean))
            return F.sum(weights * law.log_mass(F, sizes, mean, dispersion))

        if not law.needs_head:
            sizes, weights = self._tamed(F, sizes, weights, batch["levels"])
        outputs = F.cast(self.head.size(F.take(hidden, batch["demand_periods"])), "float64")
        outputs = _columns(F, outputs, len(law.head_outputs))
        shares = _columns(F, batch["shares"], len(RECALLED))
        return F.sum(weights * law.log_mass_from_head(F, sizes, outputs, batch["levels"], shares))

    def _tamed(
        self, F: Module, sizes: Tensor, weights: Tensor, expected: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Under a light-tailed law, one huge order or item would set every item's forecast."""
        sizes = F.minimum(sizes, F.ceil(_OUTLIER * expected))
        return sizes, weights * F.minimum(5 * self.typical.size / expected, 1)

    def _parameters(
        self,
        F: Module,
        batch: Mapping[str, Tensor],
        modulation: Modulation,
        name: str,
        spells: Tensor,
    ) -> tuple[Tensor, Tensor]:
        """The mean and the dispersion of one law in the given spells."""
        mean, scale = (
            _columns(F, F.take(each, spells), 2)[CHANNELS.index(name)]
            for each in (modulation.means, modulation.scales)
        )
        law = self.architecture.modulated[name]
        if not law.has_dispersion:
            return mean, F.ones_like(mean)
        learnt = F.exp(F.cast(batch[f"{name}_dispersion"], "float64"))
        return mean, law.dispersion(F, F.broadcast_mul(learnt, F.ones_like(mean)), scale)

    def start_from(
        self, rng: np.random.Generator, earlier: Mapping[str, np.ndarray], context: mx.Context
    ) -> None:
        """Initialise the weights from ``rng``, or from ``earlier`` ones where there are some."""
        for name, parameter in self.collect_params().items():
            if name.endswith("_bias"):
                parameter.wd_mult = 0
            if isinstance(parameter.init, mx.init.Constant):
                parameter.initialize(ctx=context)
            else:
                parameter.initialize(init=mx.init.Zero(), ctx=context)
                parameter.set_data(mx.nd.array(self._first_value(name, parameter.shape, rng)))
            if name in earlier:
                # New categories add rows after the earlier ones.
                parameter.data()[: len(earlier[name])] = earlier[name]

    def _first_value(
        self, name: str, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        if name == "size_bias":
            return np.array(self.architecture.size_law.head_outputs)
        # Outputs start at zero, where the model is the item's own smoothed history.
        if name.endswith("_bias") or name.startswith(("hazard", "size", "words", "projection")):
            return np.zeros(shape)
        if name == "state_weight":
            return rng.uniform(-0.1, 0.1, shape)
        return rng.uniform(-1, 1, shape) * np.sqrt(3 / shape[1])

    def weights(self) -> dict[str, np.ndarray]:
        return {name: each.data().asnumpy() for name, each in self.collect_params().items()}


def _columns(F: Module, matrix: Tensor, count: int) -> list[Tensor]:
    if count == 1:
        return [matrix.reshape((-1,))]
    return list(F.split(matrix, count, axis=1, squeeze_axis=True))
