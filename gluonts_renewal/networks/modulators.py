"""The modulators, as Gluon hybrid blocks. `recurrences` steps the same ones in NumPy.

A spell runs from one demand to the next, and spell ``j`` follows ``j`` demands. Each block takes
``intervals``, ``sizes`` and ``present`` as (rows, demands) and ``silence`` as (rows,), and gives
a `Modulation` of every spell, flattened from (rows, demands + 1).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from gluonts_renewal.data.demands import Typical
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.lstm import linked_means
from gluonts_renewal.networks.mxnet import gluon, mx
from gluonts_renewal.ops import Module, Tensor

CHANNELS = ("interval", "size")


class Modulation(NamedTuple):
    means: Tensor  # (spells, 2) of the interval and the size
    scales: Tensor  # (spells, 2) what the catalogue's dispersion is multiplied by
    features: Tensor  # (spells, features) for the head


def constant(block: gluon.HybridBlock, name: str, start: Any) -> gluon.Parameter:
    """A parameter with a chosen start, which weight decay leaves alone."""
    values = np.atleast_1d(start)
    init = mx.init.Constant(values)
    return block.params.get(name, shape=values.shape, init=init, wd_mult=0)


class Modulator(gluon.HybridBlock):
    num_features = 0

    def __init__(self, architecture: Architecture, typical: Typical) -> None:
        super().__init__(prefix="")
        self.architecture, self.typical = architecture, typical

    def _typical(self, F: Module, pairs: Tensor) -> Tensor:
        """The catalogue's interval and size for each row, (rows, 1, 2)."""
        ones = F.ones_like(F.slice(pairs, begin=(None, 0, 0), end=(None, 1, 1)))
        return F.concat(ones * self.typical.interval, ones * self.typical.size, dim=2)


class Averaging(Modulator):
    """Each mean follows ``(1 - gain - memory) * anchor + memory * mean + gain * value``."""

    def _anchor(self, F: Module, pairs: Tensor, present: Tensor, silence: Tensor) -> Tensor:
        """Each row's mean interval and size, (rows, 1, 2)."""
        present = F.expand_dims(present, 2)
        totals = F.sum(F.broadcast_mul(pairs, present), axis=1, keepdims=True)
        count = F.sum(present, axis=1, keepdims=True)
        if self.architecture.censoring:
            totals = totals + F.stack(silence, F.zeros_like(silence), axis=1).reshape((-1, 1, 2))
        totals = totals + F.broadcast_mul(self._typical(F, pairs), count == 0)
        return F.broadcast_div(totals, F.maximum(count, 1))

    def _levels(self, F: Module, inputs: Tensor, start: Tensor, memory: Tensor) -> Tensor:
        """Solve ``level = memory * level + input`` for all demands at once, (rows, demands, 2)."""
        steps = F.cumsum(F.ones_like(F.BlockGrad(F.sum(inputs, axis=(0, 2)))), axis=0)
        lags = F.broadcast_sub(steps.reshape((1, -1, 1)), steps.reshape((1, 1, -1)))
        log_memory = F.log(F.maximum(memory, 1e-30))
        decay = F.exp(F.broadcast_mul(log_memory.reshape((2, 1, 1)), F.maximum(lags, 0)))
        decay = F.broadcast_mul(decay, lags >= 0)
        levels = F.batch_dot(F.transpose(inputs, (2, 0, 1)), decay, transpose_b=True)
        fading = F.exp(F.broadcast_mul(log_memory, steps.reshape((1, -1, 1))))
        return F.transpose(levels, (1, 2, 0)) + F.broadcast_mul(start, fading)

    def _modulation(self, F: Module, first: Tensor, levels: Tensor, anchor: Tensor) -> Modulation:
        means = F.concat(first, levels, dim=1)
        scales = F.broadcast_like(F.maximum(anchor - 1, 0), means)
        means = means.reshape((-1, 2))
        return Modulation(means, scales.reshape((-1, 2)), F.cast(F.log(means), "float32"))


class Static(Averaging):
    """The item's own means. They use its whole history, so a head must not see them."""

    def hybrid_forward(
        self, F: Module, intervals: Tensor, sizes: Tensor, present: Tensor, silence: Tensor
    ) -> Modulation:
        pairs = F.stack(intervals, sizes, axis=2)
        anchor = self._anchor(F, pairs, present, silence)
        return self._modulation(F, anchor, F.broadcast_like(anchor, pairs), anchor)


class Ewma(Averaging):
    """Croston's smoothing, started at the first demand."""

    num_features = 2

    def __init__(self, architecture: Architecture, typical: Typical) -> None:
        super().__init__(architecture, typical)
        if architecture.learn_alpha:
            self.alpha = constant(self, "alpha", logit(np.minimum(architecture.alphas, 0.99)))

    def hybrid_forward(
        self,
        F: Module,
        intervals: Tensor,
        sizes: Tensor,
        present: Tensor,
        silence: Tensor,
        alpha: Tensor = None,
    ) -> Modulation:
        pairs = F.stack(intervals, sizes, axis=2)
        if alpha is None:
            gain = F.concat(
                *(F.full(1, a, dtype="float64") for a in self.architecture.alphas), dim=0
            )
        else:
            gain = F.sigmoid(F.cast(alpha, "float64"))
        gain = gain.reshape((1, 1, 2))
        first_pair = F.slice_axis(pairs, axis=1, begin=0, end=1)
        levels = self._levels(F, F.broadcast_mul(pairs, gain), first_pair, 1 - gain)
        anchor = self._anchor(F, pairs, present, silence)
        return self._modulation(F, self._typical(F, pairs), levels, anchor)


class Stationary(Averaging):
    """Smoothing that is drawn back to the item's mean: appendix S3 of the paper."""

    num_features = 2

    def __init__(self, architecture: Architecture, typical: Typical) -> None:
        super().__init__(architecture, typical)
        # A softmax over (gain, memory, pull to the anchor) keeps the three positive, summing to 1.
        self.coefficients = constant(
            self, "coefficients", np.log([[0.1, 0.1], [0.6, 0.6], [0.3, 0.3]])
        )

    def hybrid_forward(
        self,
        F: Module,
        intervals: Tensor,
        sizes: Tensor,
        present: Tensor,
        silence: Tensor,
        coefficients: Tensor,
    ) -> Modulation:
        pairs = F.stack(intervals, sizes, axis=2)
        shares = F.softmax(F.cast(coefficients, "float64"), axis=0).reshape((3, 1, 2))
        gain, memory, pull = F.split(shares, 3, axis=0)
        own = self._anchor(F, pairs, present, silence)
        # A head would read the future from the item's own mean.
        anchor = self._typical(F, pairs) if self.architecture.has_head else own
        inputs = F.broadcast_add(F.broadcast_mul(pairs, gain), F.broadcast_mul(anchor, pull))
        return self._modulation(F, anchor, self._levels(F, inputs, anchor, memory), own)


class Rnn(Modulator):
    """An LSTM that steps once a demand. It works relative to the item's running means."""

    def __init__(self, architecture: Architecture, typical: Typical) -> None:
        super().__init__(architecture, typical)
        self.num_features = cells = architecture.num_cells
        self.lstm = gluon.rnn.LSTM(
            cells, architecture.num_layers, "TNC", input_size=4, prefix="lstm_"
        )
        if architecture.modulated:
            self.projection = gluon.nn.Dense(2, in_units=cells, prefix="projection_")

    def hybrid_forward(
        self, F: Module, intervals: Tensor, sizes: Tensor, present: Tensor, silence: Tensor
    ) -> Modulation:
        pairs = F.stack(intervals, sizes, axis=2)
        typical = self._typical(F, pairs)
        # The catalogue's interval counts as one of the item's, so that a short one cannot run away.
        counts = F.cumsum(F.ones_like(intervals), axis=1)
        mean_intervals = (F.cumsum(intervals, axis=1) + self.typical.interval) / (counts + 1)
        running = F.stack(mean_intervals, F.cumsum(sizes, axis=1) / counts, axis=2)
        inputs = F.concat(F.log(pairs / running), F.log(F.broadcast_div(running, typical)), dim=2)
        hidden = F.swapaxes(self.lstm(F.swapaxes(F.cast(inputs, "float32"), 0, 1)), 0, 1)
        if self.architecture.dropout_rate:
            hidden = F.Dropout(hidden, self.architecture.dropout_rate)
        blank = F.zeros_like(F.slice_axis(hidden, axis=1, begin=0, end=1))
        hidden = F.concat(blank, hidden, dim=1).reshape((-3, 0))

        running = F.concat(typical, running, dim=1)
        means = running.reshape((-1, 2))
        if self.architecture.modulated:
            outputs = F.split(F.cast(self.projection(hidden), "float64"), 2, axis=1)
            minimum = self.architecture.interval_law.minimum
            means = F.concat(*linked_means(F, outputs, F.split(means, 2, axis=1), minimum), dim=1)
        # One dispersion serves all items.
        scales = F.broadcast_like(F.maximum(typical - 1, 0.1), running).reshape((-1, 2))
        return Modulation(means, scales, hidden)


MODULATOR_BLOCKS = {"static": Static, "ewma": Ewma, "stationary": Stationary, "rnn": Rnn}
