"""Lead times as a planner gives them: one number, or a column of the table."""

import re

import numpy as np

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.planning.policy import require_count
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.limits import MAX_HORIZON
from gluonts_renewal.tables.periods import Calendar

_UNITS = {"hours?|hrs": "h", "days?": "D", "weeks?|wks?": "W", "months?|mths?": "M"}


def lead_times_of(catalogue: Catalogue, lead_time: int | str) -> np.ndarray:
    """Each item's lead time in whole periods, rounded up.

    A column counts periods, unless its name gives another unit, as "Lead time (days)" does.
    """
    if not isinstance(lead_time, str):
        require_count("The lead time", lead_time, least=0)
        if lead_time >= MAX_HORIZON:
            raise RenewalError(f"The lead time must be under {MAX_HORIZON:,} periods.")
        return np.full(len(catalogue), lead_time)

    given = catalogue.item_values[lead_time]
    # Months differ in length, so a hair over a whole period, as 31 days is, does not round up.
    periods = np.ceil(np.round(given * _periods_per_unit(lead_time, catalogue.calendar), 1))
    periods = np.maximum(periods, given > 0)
    unusable = ~((given >= 0) & (periods < MAX_HORIZON))
    if unusable.any():
        first = int(unusable.argmax())
        found = "no lead time" if np.isnan(given[first]) else f"a lead time of {given[first]:g}"
        others = f" ({unusable.sum():,} items are affected)" if unusable.sum() > 1 else ""
        raise RenewalError(
            f"Item {catalogue.entries[first]['item_id']!r} has {found} in the column "
            f"{lead_time!r}{others}. Give every item one from 0 to {MAX_HORIZON - 1:,} periods."
        )
    return periods.astype(int)


def describe_lead_times(lead_times: np.ndarray, calendar: Calendar) -> str:
    """
    >>> describe_lead_times(np.array([3, 0, 12]), Calendar("M"))
    'lead times of 0 to 12 months'
    """
    shortest, longest = int(lead_times.min()), int(lead_times.max())
    if shortest == longest:
        return f"a lead time of {calendar.count(longest)}"
    return f"lead times of {shortest} to {calendar.count(longest)}"


def _periods_per_unit(column: str, calendar: Calendar) -> float:
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", column).casefold())
    for pattern, unit in _UNITS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return Calendar(unit).days / calendar.days
    return 1
