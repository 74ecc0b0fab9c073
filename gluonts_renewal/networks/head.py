"""The head: from what is known at an origin to the distribution of each period ahead."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gluonts_renewal import ops
from gluonts_renewal.features import names
from gluonts_renewal.features.context import Context
from gluonts_renewal.features.inputs import HeadInputs
from gluonts_renewal.networks import dependence, modulators
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.ops import Module, Tensor, Tensors

HIDDEN_UNITS = 96


@dataclass(frozen=True)
class HeadShape:
    """How many inputs of each kind the head has."""

    origin: int
    period: int
    covariates: int
    reals: int
    categories: int  # that have an embedding

    @classmethod
    def of(cls, context: Context) -> "HeadShape":
        return cls(
            len(names.columns(names.ORIGIN, context.features)),
            len(names.columns(names.AHEAD, context.features)),
            len(context.covariates),
            context.attributes.num_reals,
            len(context.attributes.vocabulary),
        )


class HeadOutputs(NamedTuple):
    """One row for each period of each window. The last two are for "hazard" intervals."""

    sizes: Tensor  # (periods, outputs) for the size distribution
    log_odds: Tensor | None  # (periods,) of a demand
    dependence: Tensor | None  # (periods, outputs) on the path so far


def head(F: Module, weights: Tensors, batch: Tensors, states: Tensor | None) -> HeadOutputs:
    """``states`` holds the modulator's features, if it has any."""
    by_window = ops.dense(F, weights, "origin", batch["origin_features"])
    if "state_weight" in weights:
        at_origins = ops.take(F, states, batch["origin_states"])
        by_window = by_window + ops.dense(F, weights, "state", at_origins)
    if "reals_weight" in weights:
        by_window = by_window + ops.dense(F, weights, "reals", batch["reals"])
    if "embedding_weight" in weights:
        ids = batch["category_ids"]
        vectors = ops.take(F, weights["embedding_weight"], ids)
        # Id 0, a category that the model does not know, adds nothing.
        by_window = by_window + F.sum(ops.multiply(F, vectors, F.expand_dims(ids > 0, 2)), axis=1)

    hidden = ops.dense(F, weights, "period", batch["period_features"])
    if "covariates_weight" in weights:
        hidden = hidden + ops.dense(F, weights, "covariates", batch["covariates"])
    hidden = ops.relu(F, hidden + ops.repeat(F, by_window, batch["period_windows"]))
    hidden = hidden + ops.relu(F, ops.dense(F, weights, "second", hidden))

    sizes = ops.dense(F, weights, "size", hidden)
    if "hazard_weight" not in weights:
        return HeadOutputs(sizes, None, None)
    log_odds = batch["log_odds"] + ops.dense(F, weights, "hazard", hidden).reshape((-1,))
    return HeadOutputs(sizes, log_odds, ops.dense(F, weights, "dependence", hidden))


def input_fields(inputs: HeadInputs) -> dict[str, np.ndarray]:
    """The fields of a batch that `head` reads."""
    windows, length = inputs.chances.shape
    chances = inputs.chances.ravel()
    odds = np.maximum(chances, 1e-9) / np.maximum(1 - chances, 2e-3)
    fields = {
        "origin_features": inputs.origin_features,
        "reals": inputs.reals,
        "category_ids": inputs.category_ids,
        "period_features": inputs.period_features.reshape(windows * length, -1),
        "covariates": inputs.covariates.reshape(windows * length, -1),
        "period_windows": np.repeat(np.arange(windows), length),
        "log_odds": np.log(odds).astype(np.float32),
    }
    return {name: each for name, each in fields.items() if each.size}  # MXNet takes no empty array.


def initial_weights(
    architecture: Architecture, shape: HeadShape, rng: np.random.Generator
) -> Tensors:
    """The outputs start at zero, where the model is the item's own smoothed history.

    So do the weights on what only some catalogues have, so that pretrained weights fit them all.
    """

    def random(width: int) -> np.ndarray:
        return rng.uniform(-1, 1, (HIDDEN_UNITS, width)) / np.sqrt(width)

    weights = {
        "origin_weight": random(shape.origin),
        "origin_bias": np.zeros(HIDDEN_UNITS),
        "period_weight": random(shape.period),
        "covariates_weight": np.zeros((HIDDEN_UNITS, shape.covariates)),
        "reals_weight": np.zeros((HIDDEN_UNITS, shape.reals)),
        "embedding_weight": np.zeros((shape.categories and shape.categories + 1, HIDDEN_UNITS)),
        "second_weight": random(HIDDEN_UNITS),
        "second_bias": np.zeros(HIDDEN_UNITS),
    }
    starts = {"size": np.array(architecture.size_distribution.head_outputs)}
    if architecture.has_hazard:
        starts |= {"hazard": np.zeros(1), "dependence": np.zeros(dependence.NUM_OUTPUTS)}
        if width := modulators.num_features(architecture):
            weights["state_weight"] = random(width)
    for name, start in starts.items():
        weights |= {f"{name}_weight": np.zeros((len(start), HIDDEN_UNITS)), f"{name}_bias": start}
    return {name: each for name, each in weights.items() if each.size}
