"""The periods that a table's dates stand for, and the dates that stand for later periods."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError

_DAY = pd.Timedelta(days=1)
_NO_TIME = pd.Timedelta(0)
# Each unit's name, adjective and usual length in days.
_UNITS = {
    "s": ("second", "by the second", 1 / 86400),
    "min": ("minute", "by the minute", 1 / 1440),
    "h": ("hour", "hourly", 1 / 24),
    "D": ("day", "daily", 1),
    "W": ("week", "weekly", 7),
    "M": ("month", "monthly", 30.4),
    "Q": ("quarter", "quarterly", 91.3),
    "Y": ("year", "yearly", 365.25),
}
_ALIASES = {
    **{word.casefold(): unit for unit, names in _UNITS.items() for word in (unit, *names[:2])},
    **{"t": "min", "ms": "M", "me": "M", "qs": "Q", "qe": "Q", "ys": "Y", "ye": "Y", "a": "Y"},
}
# Times of day count as periods only if they fill this share of their grid. Others stamp orders.
_FILLED_GRID = 0.2


@dataclass(frozen=True)
class Calendar:
    """A pandas period frequency, and which moment of a period the table uses to name it."""

    freq: str
    #: From the period's start, or, if ``from_end``, from the start of the next period.
    offset: pd.Timedelta = _NO_TIME
    from_end: bool = False

    @property
    def step(self) -> int:
        """The difference between the ordinals of neighbouring periods: 2 for "2W"."""
        return int(re.sub(r"\D", "", self.freq) or 1)

    @property
    def unit(self) -> str:
        return self.freq.lstrip("0123456789").partition("-")[0]

    @property
    def days(self) -> float:
        return self.step * _UNITS[self.unit][2]

    @property
    def has_dates(self) -> bool:
        """False where periods are only numbered."""
        return True

    def periods_per(self, unit: str) -> float:
        """How many periods make an hour, a day, a working day ("B"), a week or a month."""
        return (7 / 5 if unit == "B" else _UNITS[unit][2]) / self.days

    def count(self, periods: int) -> str:
        """
        >>> Calendar("M").count(6), Calendar("2W-SUN").count(1)
        ('6 months', '1 2-week period')
        """
        name = _UNITS[self.unit][0]
        name = name if self.step == 1 else f"{self.step}-{name} period"
        return f"{periods:,} {name}{'s' * (periods != 1)}"

    def ordinals(self, dates: pd.DatetimeIndex) -> np.ndarray:
        return dates.to_period(self.freq).asi8

    def period(self, ordinal: int) -> pd.Period:
        return pd.Period(ordinal=int(ordinal), freq=self.freq)

    def starts(self, ordinals: np.ndarray) -> pd.DatetimeIndex:
        single = self.freq.lstrip("0123456789")
        if len(ordinals) and pd.Period(ordinal=int(np.max(ordinals)), freq=single).year > 2261:
            raise RenewalError("The periods reach past the year 2261. Lower --horizon.")
        return pd.PeriodIndex.from_ordinals(ordinals, freq=single).to_timestamp()

    def timestamps(self, ordinals: np.ndarray) -> pd.DatetimeIndex:
        """The dates by which the table would name these periods."""
        return self.starts(ordinals + self.step * self.from_end) + self.offset

    def timestamps_ahead(self, ordinals: np.ndarray, horizon: int) -> pd.DatetimeIndex:
        """`timestamps` of ``horizon`` periods from each of ``ordinals``, end to end."""
        codes, distinct = pd.factorize((ordinals[:, None] + self.step * np.arange(horizon)).ravel())
        return self.timestamps(distinct)[codes]

    def spell(self, ordinal: int) -> str:
        pattern = {"M": "%Y-%m", "Y": "%Y"}.get(self.unit, "%Y-%m-%d" + " %H:%M" * (self.days < 1))
        return self.timestamps(np.array([ordinal]))[0].strftime(pattern)

    def named_like(self, dates: pd.DatetimeIndex) -> "Calendar":
        """Name periods as ``dates`` do, if those all sit at one place in their periods."""
        if self.days >= 1:
            dates = dates.normalize()
        ordinals = self.ordinals(dates)
        ordinals = ordinals - (ordinals - ordinals.min()) % self.step
        to_next = dates - self.starts(ordinals + self.step)
        since_start = dates - self.starts(ordinals)
        if self.days > 1 and (to_next == -_DAY).all():
            return replace(self, offset=-_DAY, from_end=True)
        if since_start.nunique() == 1 and (self.unit != "M" or since_start[0] < 28 * _DAY):
            return replace(self, offset=since_start[0])
        return self


def parse_freq(freq: str) -> Calendar:
    """
    >>> [parse_freq(name).freq for name in ("monthly", "MS", "w", "W-SAT", "15min")]
    ['M', 'M', 'W-SUN', 'W-SAT', '15min']
    """
    parts = re.fullmatch(r"([1-9]\d{0,3})? ?([a-z]+)(-[a-z]{3})?", str(freq).strip().casefold())
    try:
        if parts is None:
            raise ValueError(freq)
        spelled = f"{parts[1] or ''}{_ALIASES[parts[2]]}{(parts[3] or '').upper()}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return Calendar(pd.Period("2000-01-01", spelled).freqstr)
    except (KeyError, ValueError):
        raise RenewalError(
            f"--freq takes h, D, W, M, Q or Y, or a form like 15min, 2W or W-SAT, not {freq!r}."
        ) from None


def infer_calendar(dates: pd.DatetimeIndex, unit: str | None = None) -> Calendar:
    """The longest periods that keep ``dates`` apart. Stamps of single orders give days.

    ``unit`` is the frequency that the dates' spelling gives away, as "M" for 2024-01.
    """
    dates = dates.unique().sort_values()
    days = dates.normalize().unique()
    if unit not in (None, "M"):
        return parse_freq(unit)
    if len(days) < len(dates):
        seconds = _common_step(dates.asi8 // 10**9)
        slots = (dates[-1] - dates[0]).total_seconds() / seconds + 1
        on_grid = seconds % 300 == 0 and len(dates) >= max(4, _FILLED_GRID * slots)
        within_day = f"{seconds // 3600}h" if seconds % 3600 == 0 else f"{seconds // 60}min"
        return parse_freq(within_day if on_grid else "D")
    if unit == "M" or _names_months(days):
        return _monthly_or_longer(days)
    step = _common_step(days.asi8 // _DAY.value)
    if step % 7 == 0 and len(days) > 1:
        weeks = step // 7 if _shows_step(days.asi8 // _DAY.value, step) else 1
        return parse_freq(f"{weeks}W-{(days[0] - _DAY).day_name()[:3]}")
    return Calendar("D")


def _names_months(days: pd.DatetimeIndex) -> bool:
    """Whether each date is a month's only one, on one day of it or on its working edge."""
    if len(days) < 2 or not days.to_period("M").is_unique:
        return False
    if days.day.nunique() == 1 or days.is_month_end.all():
        return True
    at_edge = (days.day <= 4).all() or (days.days_in_month - days.day <= 3).all()
    return bool(at_edge and len(days) > 3 and days.weekday.nunique() > 1)


def _monthly_or_longer(days: pd.DatetimeIndex) -> Calendar:
    months = days.to_period("M").asi8
    step = _common_step(months)
    if not _shows_step(months, step):
        return Calendar("M")
    # A date late in its month closes its period, and any other opens it.
    last_month = days[0] if days[0].day > 24 else days[0] - pd.DateOffset(months=1)
    if step == 12:
        return parse_freq(f"Y-{last_month.month_name()[:3]}")
    if step == 3:
        return parse_freq(f"Q-{('Dec', 'Jan', 'Feb')[last_month.month % 3]}")
    return parse_freq(f"{step}M")


def _common_step(values: np.ndarray) -> int:
    return int(np.gcd.reduce(np.diff(values))) or 1


def _shows_step(values: np.ndarray, step: int) -> bool:
    """Whether there are enough dates for a common step to be more than chance."""
    return len(values) > 5 or (len(values) > 2 and bool((np.diff(values) == step).all()))
