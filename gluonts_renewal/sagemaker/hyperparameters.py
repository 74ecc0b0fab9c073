"""A training job's hyperparameters: which model, how to read tables, and nothing misspelt."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gluonts.model.forecast import Quantile
from gluonts.shell.sagemaker.nested_params import decode_nested_parameters
from gluonts.shell.sagemaker.params import decode_sagemaker_parameter

from gluonts_renewal.errors import RenewalError, unknown_name
from gluonts_renewal.files import read_json_object
from gluonts_renewal.model.registry import build_model, hyperparameter_names
from gluonts_renewal.tables.forecasts import quantile_levels
from gluonts_renewal.tables.keywords import reading_keywords
from gluonts_renewal.tables.limits import check_forecast_size
from gluonts_renewal.tables.options import ReadOptions

_READING = (
    *("item_column", "date_column", "quantity_column", "layout", "freq", "start", "end"),
    *("gaps", "blanks", "returns", "date_format", "timezone", "decimal", "separator"),
    *("encoding", "sheet", "header_row", "covariates", "categories", "attributes"),
)
# These tune the stock shell's data loader, which these models do not use.
_WITHOUT_EFFECT = ("listify_dataset", "num_workers", "num_prefetch", "shuffle_buffer_length")
_ADDED_BY_SAGEMAKER = ("sagemaker_", "_tuning_")
_FORECASTERS = {
    "gluonts_renewal.RenewalEstimator": "default",
    "gluonts_renewal.ContinuousRenewalEstimator": "continuous",
    "gluonts_renewal.CrostonPredictor": "Croston",
    "gluonts_renewal.ResampledPredictor": "Resampled",
    "gluonts_renewal.ZerosPredictor": "Zeros",
}
_DECILES = [level / 10 for level in range(1, 10)]


@dataclass(frozen=True)
class JobSettings:
    #: An estimator, or a predictor that needs no training.
    model: Any
    reading: ReadOptions
    #: Those of the given hyperparameters that only a table can use.
    for_tables: list[str]
    test_quantiles: list[float]


def read_hyperparameters(file: Path) -> dict[str, Any]:
    """Decoded as by the stock shell, which takes only strings. Other JSON values pass here too."""
    given = read_json_object(file) if file.exists() else {}
    decoded = {}
    for name, value in given.items():
        if not name.startswith(_ADDED_BY_SAGEMAKER):
            try:
                decoded[name] = _decode(value)
            except ValueError as error:
                raise RenewalError(
                    f"The hyperparameter {name} is not valid JSON: {error}."
                ) from None
    return decode_nested_parameters(decoded).get("", {})


def job_settings(hyperparameters: dict[str, Any]) -> JobSettings:
    given = dict(hyperparameters)
    forecaster = given.pop("forecaster_name", os.environ.get("GLUONTS_FORECASTER"))
    if forecaster is not None and str(forecaster) not in _FORECASTERS:
        raise unknown_name("forecaster_name", forecaster, _FORECASTERS)
    name = str(given.pop("preset", _FORECASTERS.get(forecaster, "default")))

    own = hyperparameter_names(name)
    known = [*own, "preset", "forecaster_name", "test_quantiles", *_READING]
    for key in given:
        if key not in (*known, *_WITHOUT_EFFECT):
            raise unknown_name("hyperparameter", key, known)
    length = _whole_number("prediction_length", given.pop("prediction_length", None))
    check_forecast_size(length)

    reading = {key: given[key] for key in _READING if key in given}
    if "header_row" in reading:
        reading["header_row"] = _whole_number("header_row", reading["header_row"])
    # The data carries the frequency. A seed lets a job that was cut short repeat its draws.
    settings = {"seed": 0} | {key: given[key] for key in own if key in given and key != "freq"}
    return JobSettings(
        build_model(name, length, **settings),
        reading_keywords(reading),
        [key for key in reading if key != "freq"],
        _test_quantiles(given.get("test_quantiles", _DECILES)),
    )


def _decode(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # SageMaker's Python SDK wraps strings in a second pair of quotes for some kinds of job.
    if len(value) > 1 and value[0] == value[-1] == '"':
        value = json.loads(value)
    return value if value.isspace() else decode_sagemaker_parameter(value)


def _whole_number(name: str, value: Any) -> int:
    if not str(value).isdecimal():
        found = "It is missing" if value is None else f"It is {value!r}"
        raise RenewalError(f"Set the hyperparameter {name} to a whole number. {found}.")
    return int(value)


def _test_quantiles(levels: Any) -> list[float]:
    try:
        if isinstance(levels, list):
            levels = [Quantile.parse(level).value for level in levels]
        return quantile_levels(levels)
    except (ValueError, TypeError, AssertionError):
        raise RenewalError(f"test_quantiles must be like [0.5, 0.9], not {levels!r}.") from None
