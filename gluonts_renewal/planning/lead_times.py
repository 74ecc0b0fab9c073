"""Lead times as a planner gives them, and as they vary."""

import re

import numpy as np
from scipy.special import ndtri

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.planning.policy import require_count
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.limits import MAX_HORIZON
from gluonts_renewal.tables.periods import Calendar

# What a column's name may say, and that unit as a multiple of one that a calendar knows.
_UNITS = {
    "hours?|hrs?": (1, "h"),
    "(working|work|business|week) ?days?": (1, "B"),
    "days?": (1, "D"),
    "weeks?|wks?": (1, "W"),
    "months?|mths?": (1, "M"),
    "quarters": (3, "M"),
    "years|yrs": (12, "M"),
}
#: The lead time of an item that cannot be planned, since the list of items lacks its numbers.
UNLISTED = -1
_MOST_DEVIATIONS = 3
# Months differ in length: 31 days, or 92, pass a whole number of average months by less than this.
_UNEVEN_DAYS = 1.5


def lead_times_of(catalogue: Catalogue, lead_time: int | str) -> np.ndarray:
    """Each item's lead time in whole periods, rounded up.

    A column counts periods, unless its name gives another unit, as "Lead time (days)" does.
    """
    if not isinstance(lead_time, str):
        require_count("The lead time", lead_time, least=0)
        if lead_time >= MAX_HORIZON:
            raise RenewalError(f"The lead time must be under {MAX_HORIZON:,} periods.")
        return np.full(len(catalogue), lead_time)

    given, calendar = catalogue.item_values[lead_time], catalogue.calendar
    header = catalogue.headers.get(lead_time, lead_time)
    exact = given * periods_per_unit(header, calendar)
    periods = np.maximum(np.ceil(exact - _tolerance(header, calendar)), given > 0)
    unlisted = is_unlisted(catalogue, given)
    unusable = ~((given >= 0) & (periods < MAX_HORIZON) | unlisted)
    if unusable.any():
        first = int(unusable.argmax())
        found = "no lead time" if np.isnan(given[first]) else f"a lead time of {given[first]:g}"
        others = f" ({unusable.sum():,} items are affected)" if unusable.sum() > 1 else ""
        raise RenewalError(
            f"Item {catalogue.entries[first]['item_id']!r} has {found} in the column "
            f"{lead_time!r}{others}. Give every item one from 0 to {MAX_HORIZON - 1:,} periods."
        )
    return np.where(unlisted, UNLISTED, periods).astype(int)


def is_unlisted(catalogue: Catalogue, values: np.ndarray) -> np.ndarray:
    """Two exports seldom hold the same items, so there a missing number does not stop the rest."""
    return np.isnan(values) & (catalogue.options.items is not None)


def varied(lead_times: np.ndarray, spreads: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Lead times at the quantiles ``chances`` of a rounded normal distribution: (items, chances).

    >>> varied(np.array([1]), np.array([1.0]), np.array([0.001, 0.5, 0.8, 0.999999]))
    array([[0, 1, 2, 4]])
    """
    deviations = np.clip(ndtri(chances), -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    return np.maximum(lead_times[:, None] + np.rint(spreads[:, None] * deviations), 0).astype(int)


def longest(lead_times: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    return varied(lead_times, spreads, np.ones(1))[:, 0]


def describe_lead_times(lead_times: np.ndarray, calendar: Calendar) -> str:
    """
    >>> describe_lead_times(np.array([3, 0, 12]), Calendar("M"))
    'lead times of 0 to 12 months'
    """
    most = int(lead_times.max(initial=0))
    least = int(lead_times.min(initial=most, where=lead_times != UNLISTED))
    if least == most:
        return f"a lead time of {calendar.count(most)}"
    return f"lead times of {least} to {calendar.count(most)}"


def unit_of(column: str) -> tuple[int, str] | None:
    """The unit of time in a column's name."""
    name = " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", column).casefold()))
    found = (unit for pattern, unit in _UNITS.items() if re.search(rf"\b({pattern})\b", name))
    return next(found, None)


def periods_per_unit(column: str, calendar: Calendar) -> float:
    unit = unit_of(column)
    return unit[0] * calendar.periods_per(unit[1]) if unit else 1


def _tolerance(column: str, calendar: Calendar) -> float:
    """How far a lead time may pass a whole number of periods, and not be rounded up."""
    if not (unit := unit_of(column)):
        return 1e-9
    day = calendar.periods_per("D")
    in_months = unit[1] == "M" or calendar.periods_per("M") < 1.1
    return min(_UNEVEN_DAYS * day, 0.05) if in_months else 1e-9
