"""The head: two layers from a period's features to corrections of its hazard and its size."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gluonts_renewal import ops
from gluonts_renewal.networks import modulators
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.ops import Module, Tensor, Tensors

HIDDEN_UNITS = 48


@dataclass(frozen=True)
class HeadInputs:
    num_features: int
    num_categories: int  # that have an embedding


class HeadOutputs(NamedTuple):
    log_odds: Tensor | None  # (periods,) of a demand, where the intervals are "hazard"
    sizes: Tensor  # (demands, outputs) for the size distribution


def head(F: Module, weights: Tensors, batch: Tensors, states: Tensor | None) -> HeadOutputs:
    """``states`` holds the modulator's features, if it has any."""
    hidden = ops.dense(F, weights, "first", batch["features"])
    if states is not None:
        hidden = hidden + ops.dense(
            F, weights, "state", ops.take(F, states, batch["period_states"])
        )
    if "embedding_weight" in weights:
        ids = batch["category_ids"]
        vectors = ops.take(F, weights["embedding_weight"], ids)
        # Id 0, a category that the model does not know, adds nothing.
        by_window = F.sum(ops.multiply(F, vectors, F.expand_dims(ids > 0, 2)), axis=1)
        hidden = hidden + ops.take(F, by_window, batch["period_windows"])
    hidden = ops.relu(F, ops.dense(F, weights, "second", ops.relu(F, hidden)))

    log_odds = None
    if "hazard_weight" in weights:
        log_odds = batch["log_odds"] + ops.dense(F, weights, "hazard", hidden).reshape((-1,))
    sizes = ops.dense(F, weights, "size", ops.take(F, hidden, batch["demand_periods"]))
    return HeadOutputs(log_odds, sizes)


def initial_weights(
    architecture: Architecture, inputs: HeadInputs, rng: np.random.Generator
) -> Tensors:
    """The outputs start at zero, where the model is the item's own smoothed history."""

    def random(width: int) -> np.ndarray:
        return rng.uniform(-1, 1, (HIDDEN_UNITS, width)) * np.sqrt(3 / width)

    weights = {"first_weight": random(inputs.num_features), "first_bias": np.zeros(HIDDEN_UNITS)}
    if width := modulators.num_features(architecture):
        weights["state_weight"] = rng.uniform(-0.1, 0.1, (HIDDEN_UNITS, width))
    if inputs.num_categories:
        weights["embedding_weight"] = np.zeros((inputs.num_categories + 1, HIDDEN_UNITS))
    weights |= {"second_weight": random(HIDDEN_UNITS), "second_bias": np.zeros(HIDDEN_UNITS)}
    if architecture.interval_distribution.needs_head:
        weights |= {"hazard_weight": np.zeros((1, HIDDEN_UNITS)), "hazard_bias": np.zeros(1)}
    starts = np.array(architecture.size_distribution.head_outputs)
    return weights | {"size_weight": np.zeros((len(starts), HIDDEN_UNITS)), "size_bias": starts}
