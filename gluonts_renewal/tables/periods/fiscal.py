"""Fiscal periods of whole weeks: 4-4-5 and its rotations, 13 periods of 4, and broadcast months."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.tables.periods.calendars import Calendar, dates_of, day_numbers

_PATTERNS = ((4, 4, 5), (4, 5, 4), (5, 4, 4), (4,))
_FEWEST_DATES = 4
# Years end on the month's last such weekday, or on the nearest to its end. These are the earliest
# days, counted from the 1st, on which such a year can begin or end.
_USUAL_EARLIEST = (-3, -6, -4, -7, 0)
_PERIODS_BEFORE = 1200
_LAST_DAY = 106_000  # in the year 2260


@dataclass(frozen=True)
class Fiscal(Calendar):
    """Models see each period as the month, or the four weeks, that it mostly covers."""

    #: The first date of the table as a day number, and the ordinal of its period.
    first_day: int = 0
    first_ordinal: int = 0
    #: The weeks from each date to the next, repeating. Empty if each month has its own date.
    weeks: tuple[int, ...] = ()
    #: The dates, counted from the first, that came a week late because a year had 53 weeks.
    late: tuple[int, ...] = ()
    #: The earliest that such a date (or a month's own) may fall, in days from its month's 1st.
    earliest: int = 0

    @property
    def noun(self) -> str:
        return "fiscal period"

    @cached_property
    def _days(self) -> np.ndarray:
        """The date of each period, from `_PERIODS_BEFORE` before the first."""
        counts = np.arange(-_PERIODS_BEFORE, (_LAST_DAY - self.first_day) // 31)
        if not self.weeks:
            firsts = _month_firsts(_month_near(self.first_day - self.earliest) + counts)
            return firsts + self.earliest + (self.first_day - firsts - self.earliest) % 7
        days = self.first_day + 7 * _weeks_to(counts, self.weeks)
        for count in self.late:
            days[counts >= count] += 7
        if self.late:
            last = _PERIODS_BEFORE + self.late[-1]
            month, per_year = _month_near(days[last]), _per_year(self.weeks)
            for year, index in enumerate(range(last, len(days), per_year)):
                if days[index] < _month_firsts(month + 12 * year) + self.earliest:
                    days[index:] += 7
        return days

    def ordinals(self, dates: pd.DatetimeIndex) -> np.ndarray:
        days = day_numbers(dates)
        index = np.searchsorted(self._days, days + (not self.from_end)) - (not self.from_end)
        return self.first_ordinal + self.step * (index - _PERIODS_BEFORE)

    def starts(self, ordinals: np.ndarray) -> pd.DatetimeIndex:
        index = (np.asarray(ordinals) - self.first_ordinal) // self.step + _PERIODS_BEFORE
        if len(index) and not 0 < index.min() <= index.max() < len(self._days):
            raise RenewalError(f"The periods reach over a century. Lower {option('horizon')}.")
        return dates_of(self._days[index - 1] + 1 if self.from_end else self._days[index])

    def spell(self, ordinal: int) -> str:
        return f"{self.timestamps(np.array([ordinal]))[0]:%Y-%m-%d}"

    def named_like(self, dates: pd.DatetimeIndex) -> Calendar:
        return self


def fit_fiscal(dates: pd.DatetimeIndex) -> Fiscal | None:
    """The fiscal calendar on which all of the sorted, distinct ``dates`` lie, if there is one."""
    days = day_numbers(dates)
    gaps = np.diff(days)
    if len(days) < _FEWEST_DATES or (gaps % 7).any() or gaps.min() < 28 or not (gaps % 28).any():
        return None
    if np.median(gaps) > 35:
        return None
    fits = [fit for weeks in _PATTERNS if (fit := _fit_pattern(days, weeks))]
    best = min(fits, key=lambda fit: len(fit.late), default=None)
    if best is None or best.late:
        best = _fit_months(days) or best
    if best is None:
        return None
    # A Friday or a Saturday closes a fiscal week. Any other day is taken to open one.
    closes = dates[0].weekday() in (4, 5)
    middle = dates[0] + pd.Timedelta(-14 if closes else 14, "D")
    offset = pd.Timedelta(-1 if closes else 0, "D")
    return replace(
        best, first_ordinal=middle.to_period(best.freq).ordinal, from_end=closes, offset=offset
    )


def _fit_pattern(days: np.ndarray, weeks: tuple[int, ...]) -> Fiscal | None:
    counts = np.cumsum([0, *np.round(np.diff(days) / (7 * np.mean(weeks)))]).astype(int)
    extra = np.diff((days - days[0]) // 7 - _weeks_to(counts, weeks))
    late, per_year = counts[1:][extra == 1], _per_year(weeks)
    apart = np.diff(late)
    if not np.isin(extra, (0, 1)).all() or (apart % per_year).any() or (apart < 4 * per_year).any():
        return None
    fit = Fiscal(
        "M" if per_year == 12 else "4W-SUN",
        first_day=int(days[0]),
        weeks=weeks,
        late=tuple(late.tolist()),
    )
    if not len(late):
        return fit
    years, rest = np.divmod(counts - late[-1], per_year)
    month = _month_near(days[counts == late[-1]][0])
    offsets = (days - _month_firsts(month + 12 * years))[rest == 0]
    # Without its extra week the late date would have been too early.
    lowest, highest = offsets.max() - 6, offsets.min()
    usual = [day for day in _USUAL_EARLIEST if lowest <= day <= highest]
    return replace(fit, earliest=usual[0] if usual else int(min(lowest, highest)))


def _fit_months(days: np.ndarray) -> Fiscal | None:
    """Dates such as each month's first Monday, or its last Sunday."""
    for earliest in (0, -7, -6, -3, -4, 7, 14):
        offsets = days - _month_firsts(_month_near(days - earliest)) - earliest
        if ((offsets >= 0) & (offsets < 7)).all():
            return Fiscal("M", first_day=int(days[0]), earliest=earliest)
    return None


def _per_year(weeks: tuple[int, ...]) -> int:
    return 52 * len(weeks) // sum(weeks)


def _weeks_to(counts: np.ndarray, weeks: tuple[int, ...]) -> np.ndarray:
    rounds, places = np.divmod(counts.astype(np.int64), len(weeks))
    return rounds * sum(weeks) + np.cumsum([0, *weeks])[places]


def _month_near(days: np.ndarray | int) -> np.ndarray:
    """The month whose 1st is nearest, counted from January 1970."""
    return (np.asarray(days, np.int64) + 15).astype("M8[D]").astype("M8[M]").astype(np.int64)


def _month_firsts(months: np.ndarray) -> np.ndarray:
    return np.asarray(months, np.int64).astype("M8[M]").astype("M8[D]").astype(np.int64)
