"""A fitted model as JSON settings and plain arrays, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from gluonts_renewal.data.demands import CataloguePrior
from gluonts_renewal.features import names
from gluonts_renewal.features.attributes import Attributes
from gluonts_renewal.features.calendar import frequency_name
from gluonts_renewal.features.context import Context
from gluonts_renewal.features.covariates import Covariates
from gluonts_renewal.features.inputs import Scaling
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.fitted import Fitted

Arrays = dict[str, np.ndarray]


def pack(model: Fitted) -> tuple[dict[str, Any], Arrays]:
    settings = {"architecture": asdict(model.architecture), "typical": asdict(model.prior)}
    groups = {"weights": model.weights}
    if model.context and model.scaling:
        attributes = model.context.attributes
        settings["context"] = {
            "freq": frequency_name(model.context.freq),
            "num_categories": attributes.num_categories,
            "num_reals": attributes.num_reals,
            "features": list(model.context.features),
        }
        groups |= {
            "context": {"seasons": model.context.seasons, "vocabulary": attributes.vocabulary},
            "covariates": asdict(model.context.covariates),
            "scaling": asdict(model.scaling),
        }
    arrays = {f"{group}.{name}": each for group in groups for name, each in groups[group].items()}
    return settings, arrays


def unpack(settings: dict[str, Any], arrays: Arrays) -> Fitted:
    def group(name: str) -> Arrays:
        prefix = f"{name}."
        return {key[len(prefix) :]: each for key, each in arrays.items() if key.startswith(prefix)}

    architecture = Architecture(**settings["architecture"])
    context = scaling = None
    if saved := settings.get("context"):
        context = Context(
            pd.Period(ordinal=0, freq=saved["freq"]).freq,
            arrays["context.seasons"],
            Covariates(**group("covariates")),
            Attributes(saved["num_categories"], saved["num_reals"], arrays["context.vocabulary"]),
            tuple(saved.get("features", names.FORMAT_1)),
        )
        scaling = Scaling(**group("scaling"))
    weights = group("weights")
    if "words_weight" in weights:  # its name in format 1
        weights["embedding_weight"] = weights.pop("words_weight")
    saved_prior: dict[str, Any] = {"common_unit": None, **settings["typical"]}
    prior = CataloguePrior(**saved_prior)
    return Fitted(architecture, prior, weights, context, scaling)
