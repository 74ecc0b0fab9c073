"""An entry's frequency and start, on the calendar of the table that the model was trained on."""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.features.calendar import period_days
from gluonts_renewal.tables.options import WEEKDAYS, ReadOptions
from gluonts_renewal.tables.periods import Calendar, Fiscal, calendar_from, parse_freq


@lru_cache(maxsize=64)
def any_period(freq: str) -> pd.Period:
    """A period of this frequency, which may be named as for a table ("MS") or as by pandas."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        with suppress(RenewalError):
            return parse_freq(freq).period(0)
        with suppress(ValueError, TypeError, OverflowError, AttributeError):
            return pd.Period(ordinal=0, freq=freq or "?")
    raise RenewalError(f'freq {freq!r:.50} is not a pandas frequency such as "D", "W" or "M".')


def same_period(freq: str, other: str) -> bool:
    """Whether periods are equally long, on whichever day they end.

    >>> same_period("W", "W-SAT"), same_period("MS", "M"), same_period("D", "2D")
    (True, True, False)
    """
    return period_days(any_period(freq).freq) == period_days(any_period(other).freq)


def remembered_calendar(freq: str, columns: Mapping[str, Any]) -> Calendar | None:
    """The training table's calendar, unless ``freq`` ends its ordinary periods on other days."""
    if not columns.get("calendar"):
        return None
    calendar = calendar_from(columns["calendar"])
    is_other = type(calendar) is Calendar and calendar.freq != any_period(freq).freqstr
    return None if is_other else calendar


def on_calendar(options: ReadOptions, freq: str, columns: Mapping[str, Any]) -> ReadOptions:
    """Have a further table read in the training table's periods, and with its shut weekdays."""
    if not (calendar := remembered_calendar(freq, columns)):
        return replace(options, freq=freq)
    shut_days = ",".join(WEEKDAYS[day] for day in calendar.shut) or "none"
    # Fiscal periods have no name. They are recognised from the table's dates.
    name = None if isinstance(calendar, Fiscal) else freq
    return replace(options, freq=name, shut_days=shut_days)


def to_period(name: str, text: str, freq: str, calendar: Calendar | None) -> pd.Period:
    """The period that the field ``name`` gives as ``text``."""
    if calendar and not calendar.has_dates:
        if not re.fullmatch(r"\d{1,6}", text):
            raise RenewalError(
                f"the model's periods are numbered, so {name} must be a number, not {text!r:.50}."
            )
        return calendar.period(int(text) * calendar.step)
    # pandas would make some date of a period's number.
    if not re.fullmatch(r"\d{1,3}|-?\d*\.\d*|-\d+", text):
        with suppress(ValueError, OverflowError):
            period = pd.Period(text, any_period(freq).freq)
            # Fiscal periods and other working weeks do not begin where pandas' do.
            if calendar and type(calendar) is not Calendar and len(text) > len("2024-01"):
                day = pd.DatetimeIndex([pd.Period(text, "D").start_time])
                period = calendar.period(calendar.ordinals(day)[0])
            if isinstance(period, pd.Period):
                return period
    raise RenewalError(f'{name} {text!r:.50} is not a date such as "2024-01-31".')
