"""One forecast request in the formats of ``gluonts.shell``: checked, bounded and answered."""

import json
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from gluonts.model.forecast import Quantile
from gluonts.model.predictor import Predictor
from gluonts.pydantic import ValidationError
from gluonts.shell.serve.app import ForecastConfig

from gluonts_renewal.errors import RenewalError, unknown_name
from gluonts_renewal.sagemaker.entries import same_period, to_entry

MAX_SAMPLES = 10_000
MAX_VALUES_DRAWN = 1_000_000_000
MAX_VALUES_RETURNED = 10_000_000

_OPTIONS = ("freq", "num_samples", "output_types", "quantiles")


def parse_json(text: bytes | str, what: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise RenewalError(f"{what} is not valid JSON: {error}.") from error


def parse_json_request(body: bytes, predictor: Predictor) -> tuple[list, ForecastConfig]:
    match parse_json(body, "The body"):
        case {"instances": list(instances), **rest}:
            for name in rest:
                _refuse_misspelling("field", str(name), ["configuration"])
            return instances, parse_configuration(rest.get("configuration", {}), predictor)
    raise RenewalError('The body must be a JSON object with a list named "instances".')


def parse_json_lines(body: bytes) -> list:
    lines = enumerate(body.splitlines(), start=1)
    return [parse_json(line, f"Line {number}") for number, line in lines if line.strip()]


def parse_configuration(options: Any, predictor: Predictor) -> ForecastConfig:
    """The shell's configuration, in which ``freq`` may be left to the model."""
    if not isinstance(options, dict):
        raise RenewalError("The configuration must be a JSON object.")
    for name in options:
        _refuse_misspelling("configuration option", name, _OPTIONS)
    horizon = predictor.prediction_length
    if str(options.get("prediction_length", horizon)) != str(horizon):
        raise RenewalError(f"This model's prediction_length is {horizon}; leave the option out.")

    trained = getattr(predictor, "freq", None)
    options = {"freq": trained} | options
    if options["freq"] is None:
        raise RenewalError('This model has no frequency of its own: set "freq", such as "M".')
    try:
        configuration = ForecastConfig.parse_obj(options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise RenewalError(
            f"Bad configuration option {fault['loc'][0]!r}: {fault['msg']}."
        ) from None
    except OverflowError:
        raise RenewalError("num_samples must be finite.") from None
    if not same_period(configuration.freq, trained or configuration.freq):
        raise RenewalError(f"The model's freq is {trained!r}, not {configuration.freq!r}.")
    if not 1 <= configuration.num_samples <= MAX_SAMPLES:
        raise RenewalError(f"num_samples must be from 1 to {MAX_SAMPLES:,}.")
    for level in configuration.quantiles:
        try:
            Quantile.parse(level)
        except (ValueError, AssertionError):
            raise RenewalError(f"The quantile {level!r} is not a number from 0 to 1.") from None
    return configuration


def answer(
    predictor: Predictor, instances: list, configuration: ForecastConfig, forward: Sequence[str]
) -> list[dict]:
    """One prediction for each instance, which also gets the instance's ``forward`` fields."""
    _check_size(len(instances) * predictor.prediction_length, configuration)
    columns = getattr(predictor, "columns", {})
    labels = [columns["category_labels"][name] for name in columns.get("categories", [])]
    entries = []
    for number, instance in enumerate(instances, start=1):
        try:
            entries.append(to_entry(instance, configuration.freq, labels))
        except RenewalError as error:
            raise RenewalError(f"Instance {number}: {error}") from error
    forecasts = predictor.predict(entries, num_samples=configuration.num_samples)
    return [
        configuration.as_json_dict(forecast) | {name: instance.get(name) for name in forward}
        for instance, forecast in zip(instances, forecasts, strict=True)
    ]


def _refuse_misspelling(kind: str, name: str, choices: Sequence[str]) -> None:
    # The shell's format allows further names, so only a near miss is taken for a mistake.
    if name not in choices and get_close_matches(name.casefold(), choices, cutoff=0.85):
        raise unknown_name(kind, name, choices)


def _check_size(periods: int, configuration: ForecastConfig) -> None:
    paths = configuration.num_samples
    per_period = {"mean": 1, "quantiles": len(configuration.quantiles), "samples": paths}
    returned = periods * sum(per_period[name] for name in configuration.output_types)
    for verb, count, limit in [
        ("draw", periods * paths, MAX_VALUES_DRAWN),
        ("return", returned, MAX_VALUES_RETURNED),
    ]:
        if count > limit:
            raise RenewalError(
                f"This request would {verb} {count:,} values, and the limit is {limit:,}. "
                "Send fewer instances at a time, or ask for fewer samples or quantiles."
            )
