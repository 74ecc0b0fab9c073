"""The network as Gluon hybrid blocks. Each owns its part's weights and calls its pure function."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gluonts_renewal.networks import modulators
from gluonts_renewal.networks.head import HeadOutputs, head
from gluonts_renewal.networks.likelihood import Likelihood
from gluonts_renewal.networks.modulators import Modulation
from gluonts_renewal.networks.mxnet import gluon, mx
from gluonts_renewal.networks.network import Batch, Network, Weights, is_decayed
from gluonts_renewal.ops import Module, Tensor, Tensors


class _Block(gluon.HybridBlock):
    """Gluon passes tensors by position, so a block knows the names of a batch's fields."""

    def __init__(self, network: Network, weights: Weights, input_names: Sequence[str]) -> None:
        super().__init__(prefix="")
        self.network, self.input_names = network, input_names
        for name, values in weights.items():
            decay = float(is_decayed(name))
            setattr(self, name, self.params.get(name, shape=values.shape, wd_mult=decay))

    def _batch(self, inputs: Iterable[Tensor]) -> Tensors:
        return dict(zip(self.input_names, inputs, strict=True))


class ModulatorBlock(_Block):
    def hybrid_forward(self, F: Module, *inputs: Tensor, **weights: Tensor) -> Modulation:
        architecture, prior = self.network.architecture, self.network.modulator_prior
        modulate = modulators.FUNCTIONS[architecture.modulator]
        return modulate(F, architecture, prior, weights, self._batch(inputs))


class HeadBlock(_Block):
    def hybrid_forward(
        self, F: Module, states: Tensor | None, *inputs: Tensor, **weights: Tensor
    ) -> HeadOutputs:
        return head(F, weights, self._batch(inputs), states)


class RenewalNetwork(_Block):
    """`Network.loss`, for `gluonts.mx.Trainer`."""

    def __init__(
        self, network: Network, weights: Weights, input_names: Sequence[str], context: mx.Context
    ) -> None:
        of_modulator, of_head, own = network.weights_by_part(np.random.default_rng(0))
        super().__init__(network, own, input_names)
        self.context = context
        self.modulator = ModulatorBlock(network, of_modulator, input_names)
        self.head = HeadBlock(network, of_head, input_names) if of_head else None
        for name, parameter in self.collect_params().items():
            parameter.initialize(init=mx.init.Zero(), ctx=context)
            parameter.set_data(self.ndarray(weights[name]))

    def hybridize(self, active: bool = True, **_: Any) -> None:
        # The trainer asks for static allocation, under which MXNet 1.9 gets these gradients wrong.
        super().hybridize(active)

    def hybrid_forward(self, F: Module, *inputs: Tensor, **weights: Tensor) -> Tensor:
        modulation = self.modulator(*inputs)
        outputs = None if self.head is None else self.head(modulation.features, *inputs)
        architecture, prior = self.network.architecture, self.network.prior
        batch = self._batch(inputs)
        return Likelihood(F, architecture, prior, weights, batch, modulation, outputs).loss()

    def weights(self) -> Weights:
        return {name: each.data().asnumpy() for name, each in self.collect_params().items()}

    def inputs(self, batch: Batch) -> Tensors:
        return {name: self.ndarray(batch[name]) for name in self.input_names}

    def ndarray(self, values: np.ndarray) -> mx.nd.NDArray:
        """As `mx.nd.array`, whose general indexing code would take a third of each step."""
        # MXNet's type for indices and flags is float32.
        dtype = values.dtype if values.dtype.kind == "f" else np.float32
        array = mx.nd.empty(values.shape, self.context, dtype)
        array._sync_copyfrom(values)
        return array
