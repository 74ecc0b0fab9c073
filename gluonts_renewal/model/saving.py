"""A fitted model as JSON settings and plain arrays, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from gluonts_renewal.data.demands import CataloguePrior
from gluonts_renewal.features.attributes import Attributes
from gluonts_renewal.features.calendar import frequency_name
from gluonts_renewal.features.context import Context
from gluonts_renewal.features.covariates import Covariate
from gluonts_renewal.features.holidays import Holidays
from gluonts_renewal.features.shared_calendar import SharedCalendar
from gluonts_renewal.format1.model import Format1Model
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.fitted import Fitted

Arrays = dict[str, np.ndarray]


def pack(model: Fitted) -> tuple[dict[str, Any], Arrays]:
    settings = {"architecture": asdict(model.architecture), "prior": asdict(model.prior)}
    arrays = {f"weights.{name}": each for name, each in model.weights.items()}
    if isinstance(model, Format1Model):
        return settings | {"format_1_head": model.head_settings}, arrays | model.head_arrays
    if context := model.context:
        calendar, attributes = context.calendar, context.attributes
        settings["head"] = {
            "features": list(context.features),
            "calendar": calendar
            and {
                "freq": frequency_name(calendar.freq),
                "seasons": calendar.seasons,
                "holidays": calendar.holidays and asdict(calendar.holidays),
            },
            "covariates": [asdict(each) for each in context.covariates],
            "num_categories": attributes.num_categories,
            "num_reals": attributes.num_reals,
            "launch_rate": context.launch_rate,
        }
        arrays |= {
            "head.vocabulary": attributes.vocabulary,
            "head.real_scales": attributes.real_scales,
            "head.effects": attributes.effects,
            "head.spreads": attributes.spreads,
            "head.comovement": model.comovement,
        }
    return settings, arrays


def unpack(settings: dict[str, Any], arrays: Arrays) -> Fitted:
    weights = {key[8:]: each for key, each in arrays.items() if key.startswith("weights.")}
    parts = Architecture(**settings["architecture"]), CataloguePrior(**settings["prior"]), weights
    if saved := settings.get("format_1_head"):
        others = {key: each for key, each in arrays.items() if not key.startswith("weights.")}
        return Format1Model(*parts, head_settings=saved, head_arrays=others)
    if not (saved := settings.get("head")):
        return Fitted(*parts)

    calendar = saved["calendar"] and SharedCalendar(
        pd.Period(ordinal=0, freq=saved["calendar"]["freq"]).freq,
        saved["calendar"]["seasons"],
        saved["calendar"]["holidays"] and Holidays(**saved["calendar"]["holidays"]),
    )
    counts = saved["num_categories"], saved["num_reals"]
    attributes = Attributes(
        *counts,
        *(arrays[f"head.{name}"] for name in ("vocabulary", "real_scales", "effects", "spreads")),
    )
    covariates = tuple(Covariate(**each) for each in saved["covariates"])
    context = Context(
        tuple(saved["features"]), calendar, covariates, attributes, saved["launch_rate"]
    )
    return Fitted(*parts, context, arrays["head.comovement"])
