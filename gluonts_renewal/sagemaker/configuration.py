"""A request's ``configuration``, as ``gluonts.shell`` defines it, checked against the model."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from gluonts.model.forecast import Quantile
from gluonts.model.predictor import Predictor
from gluonts.pydantic import ValidationError
from gluonts.shell.serve.app import ForecastConfig

from gluonts_renewal.errors import RenewalError, unknown_name
from gluonts_renewal.sagemaker.periods import same_period

MAX_SAMPLES = 10_000
MAX_QUANTILES = 1_000

_OPTIONS = ("freq", "num_samples", "output_types", "quantiles")


def parse_configuration(options: Any, predictor: Predictor) -> ForecastConfig:
    """The shell's configuration, in which ``freq`` may be left to the model."""
    if not isinstance(options, dict):
        raise RenewalError("The configuration must be a JSON object.")
    for name in options:
        refuse_misspelling("configuration option", name, _OPTIONS)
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
    if len(configuration.quantiles) > MAX_QUANTILES:
        raise RenewalError(f"Ask for at most {MAX_QUANTILES:,} quantiles.")
    for level in configuration.quantiles:
        try:
            Quantile.parse(level)
        except (ValueError, AssertionError):
            raise RenewalError(f"The quantile {level!r} is not a number from 0 to 1.") from None
    return configuration


def refuse_misspelling(kind: str, name: str, choices: Sequence[str]) -> None:
    """The shell's format allows further names, so only a near miss is taken for a mistake."""
    if name not in choices and get_close_matches(name[:50].casefold(), choices, cutoff=0.85):
        raise unknown_name(kind, name, choices)
