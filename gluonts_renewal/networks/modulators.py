"""The modulators, which turn the demands so far into the mean of the next interval and size.

Each is a pure function of an array module, the weights and a batch of windows. State ``j`` of a
window follows its first ``j`` demands, and a batch's states are flattened from
(windows, demands + 1). Whatever comes in twos is for the interval and then the size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from gluonts_renewal import ops
from gluonts_renewal.data.demands import CataloguePrior, Demands, History
from gluonts_renewal.networks import lstm
from gluonts_renewal.networks.architecture import (
    BEFORE_ORIGIN,
    CHANNELS,
    MOST_DEMANDS,
    Architecture,
)
from gluonts_renewal.ops import Module, Tensor, Tensors


class Modulation(NamedTuple):
    means: Sequence[Tensor]  # two of (states,)
    features: Tensor | None  # (states, features) for the head


def static(
    F: Module, architecture: Architecture, prior: CataloguePrior, weights: Tensors, batch: Tensors
) -> Modulation:
    """The item's own means. They use its whole history, so a head must not see them."""
    zeros = F.zeros_like(batch["intervals"])
    anchors = [batch[f"{channel}_anchors"] for channel in CHANNELS]
    return Modulation([_states(F, each, ops.add(F, each, zeros)) for each in anchors], None)


def smoothing(
    F: Module, architecture: Architecture, prior: CataloguePrior, weights: Tensors, batch: Tensors
) -> Modulation:
    """``mean = (1 - gain - memory) * anchor + memory * mean + gain * value`` at each demand.

    "ewma" is Croston's smoothing: it starts at the first demand, and gives the anchor no weight.
    "stationary" starts at the anchor and is drawn back to it, as in appendix S3 of the paper.
    """
    means = []
    gains, memories = (ops.columns(F, each, 2) for each in coefficients(F, architecture, weights))
    for channel, gain, memory in zip(CHANNELS, gains, memories, strict=True):
        values, anchors = batch[f"{channel}s"], batch[f"{channel}_anchors"]
        gain, memory = gain.reshape((1, 1)), memory.reshape((1, 1))
        pull = ops.multiply(F, anchors, 1 - gain - memory)
        inputs = ops.add(F, ops.multiply(F, values, gain), pull)
        start = ops.first_column(F, values) if architecture.modulator == "ewma" else anchors
        means.append(_states(F, anchors, _linear_recurrence(F, inputs, start, memory)))
    return Modulation(means, ops.cast(F, F.log(ops.stack(F, means, 1)), "float32"))


def coefficients(F: Module, architecture: Architecture, weights: Tensors) -> tuple[Tensor, Tensor]:
    """The gains and the memories of `smoothing`, each (1, 2)."""
    if architecture.modulator == "stationary":
        # A softmax keeps the gain, the memory and the anchor's weight positive, summing to one.
        odds = F.transpose(F.exp(ops.cast(F, weights["coefficients"], "float64")))
        gain, memory, pull = (each.reshape((1, 2)) for each in ops.columns(F, odds, 3))
        return gain / (gain + memory + pull), memory / (gain + memory + pull)
    if architecture.learn_alpha:
        gain = ops.sigmoid(F, ops.cast(F, weights["alpha"], "float64")).reshape((1, 2))
    else:
        alphas = [F.full((1, 1), alpha, dtype="float64") for alpha in architecture.alphas]
        gain = ops.concatenate(F, alphas, 1)
    return gain, 1 - gain


def _linear_recurrence(F: Module, inputs: Tensor, start: Tensor, memory: Tensor) -> Tensor:
    """Solve ``level = memory * level + input`` along axis 1, as one product with a decay matrix."""
    ones = F.ones_like(F.sum(ops.stop_gradient(F, inputs), axis=0, keepdims=True))
    steps = F.cumsum(ones, axis=1)
    lags = ops.add(F, steps, -F.transpose(steps))
    log_memory = F.log(F.maximum(memory, 1e-30))
    decay = F.exp(ops.multiply(F, log_memory, F.maximum(lags, 0))) * (lags >= 0)
    return F.dot(inputs, decay) + ops.multiply(F, start, F.exp(ops.multiply(F, log_memory, steps)))


def rnn(
    F: Module, architecture: Architecture, prior: CataloguePrior, weights: Tensors, batch: Tensors
) -> Modulation:
    """An LSTM that steps once a demand. It works relative to the item's running means."""
    values = batch["intervals"], batch["sizes"]
    ones = F.ones_like(values[0])
    counts = F.cumsum(ones, axis=1)
    # The prior counts as one of the item's intervals, so that one short interval cannot dominate.
    running = (
        (F.cumsum(values[0], axis=1) + prior.interval) / (counts + 1),
        F.cumsum(values[1], axis=1) / counts,
    )
    inputs = ops.cast(F, ops.stack(F, lstm_inputs(F, prior, values, running), 2), "float32")
    cells, layers = architecture.num_cells, architecture.num_layers
    hidden = F.swapaxes(lstm.lstm(F, weights, F.swapaxes(inputs, 0, 1), cells, layers), 0, 1)
    if architecture.dropout_rate:
        hidden = hidden * batch["dropout_mask"]
    blank = F.zeros_like(ops.first_column(F, hidden))
    hidden = ops.concatenate(F, [blank, hidden], 1).reshape((-1, cells))

    means: Sequence[Tensor] = [
        _states(F, ops.first_column(F, ones) * first, later)
        for first, later in zip((prior.interval, prior.size), running, strict=True)
    ]
    if architecture.modulated:
        outputs = ops.cast(F, ops.dense(F, weights, "projection", hidden), "float64")
        means = linked_means(F, architecture, ops.columns(F, outputs, 2), means)
    return Modulation(means, hidden)


def lstm_inputs(F: Module, prior: CataloguePrior, values: Tensor, running: Tensor) -> list[Tensor]:
    """A demand against the item's running means, and those against the catalogue's."""
    ratios = [values[0] / running[0], values[1] / running[1]]
    return [F.log(each) for each in (*ratios, running[0] / prior.interval, running[1] / prior.size)]


def linked_means(
    F: Module, architecture: Architecture, outputs: Tensor, running: Tensor
) -> tuple[Tensor, Tensor]:
    """The mean interval and size, from two outputs and the item's two running means."""
    shortest = architecture.interval_distribution.minimum
    # Drawn sizes feed the running mean, so a large factor on it would compound along a path.
    size_factor = 1.5 * F.tanh(ops.softplus(F, outputs[1]) / 1.5)
    return shortest + running[0] * ops.softplus(F, outputs[0]), 1 + running[1] * size_factor


def _states(F: Module, first: Tensor, later: Tensor) -> Tensor:
    return ops.concatenate(F, [first, later], 1).reshape((-1,))


FUNCTIONS = {"static": static, "ewma": smoothing, "stationary": smoothing, "rnn": rnn}


def num_features(architecture: Architecture) -> int:
    """How many of them the modulator gives the head."""
    return {"static": 0, "rnn": architecture.num_cells}.get(architecture.modulator, 2)


def initial_weights(architecture: Architecture, rng: np.random.Generator) -> Tensors:
    if architecture.modulator == "rnn":
        cells = architecture.num_cells
        weights = lstm.initial_weights(4, cells, architecture.num_layers, rng)
        if architecture.modulated:
            weights |= {"projection_weight": np.zeros((2, cells)), "projection_bias": np.zeros(2)}
        return weights
    if architecture.modulator == "stationary":
        return {"coefficients": np.log([[0.1, 0.1], [0.6, 0.6], [0.3, 0.3]])}
    if architecture.modulator == "ewma" and architecture.learn_alpha:
        return {"alpha": logit(np.minimum(architecture.alphas, 0.99))}
    return {}


def prior_for(architecture: Architecture, prior: CataloguePrior) -> CataloguePrior:
    """For a head, the modulator reads a `relative_history`, in which the usual values are 1."""
    return CataloguePrior(1.0, 1.0, 1.0) if architecture.has_hazard else prior


def before_origins(
    architecture: Architecture, demands: Demands, items: np.ndarray, origins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first demand that the modulator reads before each origin, and the one after the last."""
    stop = demands.first_from(items, origins)
    first = stop - BEFORE_ORIGIN
    if architecture.context_length:
        first = demands.first_from(items, origins - architecture.context_length)
    return np.maximum.reduce([demands.bounds[items], first, stop - MOST_DEMANDS]), stop


def relative_history(
    demands: Demands, first: np.ndarray, stop: np.ndarray, baselines: np.ndarray
) -> History:
    """Those demands against the item's usual interval and size, and so free of its scale."""
    history = demands.history(first, stop, np.zeros(len(first)))
    intervals = np.where(history.present, history.intervals * baselines["chance"][:, None], 1)
    sizes = np.where(history.present, history.sizes / baselines["level"][:, None], 1)
    return History(intervals, sizes, history.present, history.elapsed)


def item_means(architecture: Architecture, prior: CataloguePrior, history: History) -> np.ndarray:
    """Each row's mean interval and size, (rows, 2), or the prior's where it has no demand."""
    count = history.present.sum(axis=1, keepdims=True)
    values = (history.intervals, history.sizes)
    totals = np.column_stack([(each * history.present).sum(axis=1) for each in values])
    totals += (count == 0) * prior.means
    # An item that never sold has only its censored interval to go by, whatever ``censoring`` says.
    totals[:, 0] += history.elapsed * (architecture.censoring | (count[:, 0] == 0))
    return totals / np.maximum(count, 1)


def anchors(architecture: Architecture, prior: CataloguePrior, means: np.ndarray) -> np.ndarray:
    """What an average starts from and returns to, given the `item_means`."""
    # The item's own means would leak the future to a head that reads the modulator.
    leaks = architecture.has_head and num_features(architecture)
    return np.broadcast_to(prior.means, means.shape) if leaks else means


def dispersion_scales(
    architecture: Architecture, prior: CataloguePrior, means: np.ndarray
) -> np.ndarray:
    """What the catalogue's learnt dispersions are multiplied by, given the `item_means`."""
    if architecture.modulator == "rnn":  # One dispersion serves all items.
        return np.broadcast_to(np.maximum(prior.means - 1, 0.1), means.shape)
    return np.maximum(means - 1, 0)
