"""Entries of a catalogue that is shut on some weekdays.

A model sees a shut day as unobserved, so it learns the rate of the open days. The entry's field
``shut_weekdays`` (0 is Monday) says where its forecasts, and its history, are zero.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import tee
from typing import Any

import numpy as np
import pandas as pd

FIELD = "shut_weekdays"


def is_shut(entry: Mapping[str, Any], start: pd.Period, periods: int) -> np.ndarray:
    """Which of ``periods`` periods from ``start`` on fall on a shut weekday."""
    shut = entry.get(FIELD)
    if shut is None or not len(shut):
        return np.zeros(periods, bool)
    by_weekday = np.zeros(7, bool)
    by_weekday[list(shut)] = True
    periods_per_day = pd.Timedelta(1, "D") // pd.Timedelta(start.freq.base)
    days = (start.ordinal + start.freq.n * np.arange(periods)) // periods_per_day
    return by_weekday[(days + 3) % 7]  # Day 0, 1970-01-01, was a Thursday.


def demand_of(entry: Mapping[str, Any]) -> np.ndarray:
    """The entry's history as it happened, with zeros on shut days."""
    target = np.asarray(entry["target"], float)
    if FIELD not in entry:
        return target
    return np.where(is_shut(entry, entry["start"], len(target)), np.nan_to_num(target), target)


def predict(predictor: Any, entries: Iterable[Mapping[str, Any]], **options: Any) -> Iterator[Any]:
    """``predictor.predict(entries, **options)``, with no demand on shut days."""
    asked, answered = tee(entries)
    for forecast in predictor.predict(asked, **options):
        entry = next(answered, {})
        if FIELD in entry and hasattr(forecast, "samples"):
            shut = is_shut(entry, forecast.start_date, forecast.samples.shape[1])
            forecast.samples[:, shut] = 0
        yield forecast
