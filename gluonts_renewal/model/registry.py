"""Every model by name, for the command line, config files and jobs."""

import inspect
from typing import TYPE_CHECKING, Any

import gluonts_renewal
from gluonts_renewal.errors import unknown_name
from gluonts_renewal.model.presets import CONTINUOUS_PRESETS, DISCRETE_PRESETS, overridden

if TYPE_CHECKING:
    from gluonts.dataset import Dataset
    from gluonts.model import Estimator, Predictor

# Classes go by their public names, so that listing the models imports none of them.
_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "default": ("RenewalEstimator", {}),
    "continuous": ("ContinuousRenewalEstimator", {}),
    **{name: ("RenewalEstimator", preset) for name, preset in DISCRETE_PRESETS.items()},
    **{name: ("ContinuousRenewalEstimator", preset) for name, preset in CONTINUOUS_PRESETS.items()},
    "Croston": ("CrostonPredictor", {"variant": "classic"}),
    "SBA": ("CrostonPredictor", {"variant": "sba"}),
    "TSB": ("CrostonPredictor", {"variant": "tsb"}),
    "SMA": ("CrostonPredictor", {"variant": "sma"}),
    "Resampled": ("ResampledPredictor", {}),
    "Zeros": ("ZerosPredictor", {}),
}
MODEL_NAMES = tuple(_MODELS)

_WITHOUT_EFFECT = ("self", "train_sampler", "validation_sampler", "dtype")


def model_name(name: str) -> str:
    """The proper spelling of a name given in any letter case."""
    for known in MODEL_NAMES:
        if known.casefold() == str(name).strip().casefold():
            return known
    raise unknown_name("model", name, MODEL_NAMES)


def needs_orders(name: str) -> bool:
    return _MODELS[model_name(name)][0] == "ContinuousRenewalEstimator"


def hyperparameter_names(name: str) -> list[str]:
    kind = getattr(gluonts_renewal, _MODELS[model_name(name)][0])
    names = dict.fromkeys([*inspect.signature(kind.__init__).parameters, "seed"])
    return [each for each in names if each not in _WITHOUT_EFFECT]


def build_model(
    name: str, prediction_length: int, **hyperparameters: Any
) -> "Estimator | Predictor":
    """The named model. Hyperparameters may be strings, and an unknown one is refused."""
    from gluonts_renewal.model.hyperparameters import coerced

    known = hyperparameter_names(name)
    for given in hyperparameters:
        if given not in known:
            raise unknown_name("hyperparameter", given, known)
    public_name, preset = _MODELS[model_name(name)]
    kind = getattr(gluonts_renewal, public_name)
    settings = overridden(preset, {**hyperparameters, "prediction_length": prediction_length})
    return kind(**coerced(kind, settings))


def fit(model: "Estimator | Predictor", dataset: "Dataset") -> "Predictor":
    """Train an estimator. A predictor is ready as it is."""
    return model.train(dataset) if hasattr(model, "train") else model
