"""The run of periods that all of a table's items share."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.limits import check_history_size
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.dates import Dates
from gluonts_renewal.tables.periods import Calendar, infer_calendar, parse_freq

_DAY = pd.Timedelta(days=1)
_SUSPECT_SILENCE = 3 * 366 * _DAY
# A period is partly covered if it lacks the times at which this share of all dates fall.
_UNCOVERED_SHARE = 0.02


@dataclass(frozen=True)
class Timeline:
    calendar: Calendar
    #: The ordinal of the history's first period.
    first: int
    length: int

    def positions(self, clock: pd.DatetimeIndex) -> np.ndarray:
        """The period of each date: negative before the history, ``length`` or more after it."""
        return (self.calendar.ordinals(clock) - self.first) // self.calendar.step

    def ordinal(self, position: int) -> int:
        return self.first + int(position) * self.calendar.step

    def spell(self, position: int) -> str:
        return self.calendar.spell(self.ordinal(position))


def date_bounds(options: ReadOptions) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """The first moment of --start and the last moment of --end."""
    bounds = []
    for flag, text in (("--start", options.start), ("--end", options.end)):
        try:
            if text is not None and not re.match(r"(1[7-9]|2[0-2])\d\d(-|$)", str(text)):
                raise ValueError(text)
            period = None if text is None else pd.Period(str(text))
            bounds.append(period and (period.start_time if flag == "--start" else period.end_time))
        except ValueError:
            raise RenewalError(f"{flag} takes a date such as 2024-01-31, not {text!r}.") from None
    return bounds[0], bounds[1]


def find_timeline(
    dates: Dates, tally: np.ndarray, options: ReadOptions, notices: list[str]
) -> Timeline:
    """``tally`` is that of `Lines.tally`. Those of several shards can be added up by date."""
    start, end = date_bounds(options)
    clock = dates.clock
    plausible = _plausible(dates, start, end)
    native = infer_calendar(clock[plausible], dates.unit)
    calendar = _choose_calendar(native, dates, options.freq).named_like(clock[plausible])

    has_quantity = tally[:, 1:].any(axis=1)
    if not (has_quantity & plausible).any() and end is None:
        raise RenewalError("The table holds no quantities. Check --quantity-column and --sheet.")
    ordinals = calendar.ordinals(clock[plausible])
    # Periods such as 15min begin on the quarter hour, unless the dates keep another rhythm.
    in_step = calendar.days >= 1 or len(np.unique(ordinals % calendar.step)) == 1
    origin = Timeline(calendar, int(ordinals.min()) if in_step else 0, 0)
    first, last = origin.positions(
        pd.DatetimeIndex(
            [start or clock[plausible].min(), end or clock[has_quantity & plausible].max()]
        )
    )
    check_history_size(1, int(last - first + 1))
    timeline = Timeline(calendar, origin.ordinal(first), int(last - first + 1))

    positions = timeline.positions(clock)
    inside = (positions >= 0) & (positions < timeline.length)
    if timeline.length < 1 or not (inside.any() or (start and end)):
        raise RenewalError(
            f"No dates lie between --start and --end. The table's run from {clock.min():%Y-%m-%d} "
            f"to {clock.max():%Y-%m-%d}."
        )
    if end is None and not options.covariates and (positions >= timeline.length).any():
        notices.append(
            f"No quantity is given after {timeline.spell(timeline.length - 1)}, so the history "
            "ends there. --end overrides that."
        )
    _note_empty_periods(timeline, positions[inside], options, notices)
    if (inside & has_quantity).any():
        _note_partial_periods(timeline, native, clock[inside & has_quantity], (start, end), notices)
    return timeline


def _plausible(dates: Dates, start: pd.Timestamp | None, end: pd.Timestamp | None) -> np.ndarray:
    """Refuse a date that years of silence part from the rest, unless a flag rules on it."""
    days = dates.clock.normalize()
    distinct = days.unique().sort_values()
    gaps = np.diff(distinct.asi8 // _DAY.value)
    usual = gaps.min() if len(gaps) > 1 else 0
    breaks = np.flatnonzero(gaps > max(_SUSPECT_SILENCE.days, 10 * usual)) + 1
    runs = np.split(np.arange(len(distinct)), breaks)
    main = distinct[max(runs, key=len)]
    reach = max(main[-1] - main[0], _SUSPECT_SILENCE)
    plausible = np.ones(len(days), bool)
    for run in (distinct[run] for run in runs):
        is_early = run[-1] < main[0] - reach
        if not (is_early or run[0] - reach > main[-1]):
            continue
        if (start if is_early else end) is None:
            raise dates.column.refusal(
                days.isin(run),
                f"is years away from the other dates ({main[0]:%Y-%m-%d} to {main[-1]:%Y-%m-%d}). "
                f"Correct it, or bound the history with {'--start' if is_early else '--end'}.",
            )
        if (start and run[-1] < start) or (end and run[0] > end):
            plausible &= ~days.isin(run)
    return plausible


def _choose_calendar(native: Calendar, dates: Dates, freq: str | None) -> Calendar:
    if freq is None:
        return native
    asked = parse_freq(freq)
    if "-" not in freq and (asked.unit, asked.step) == (native.unit, native.step):
        return native
    has_times = (dates.clock != dates.clock.normalize()).any()
    finest = parse_freq(dates.unit).days if dates.unit else 0 if has_times else 1
    if asked.days < finest:
        example = dates.column.texts[0]
        raise RenewalError(f"--freq {freq} is finer than dates such as {example!r} can tell.")
    return asked


def _note_empty_periods(
    timeline: Timeline, positions: np.ndarray, options: ReadOptions, notices: list[str]
) -> None:
    empty = np.flatnonzero(np.bincount(positions, minlength=timeline.length) == 0)
    if len(empty) == 0 or options.gaps == "missing":
        return
    periods = timeline.calendar.count(timeline.length)
    notice = (
        f"No item has any record in {len(empty):,} of the {periods}, first "
        f"{timeline.spell(empty[0])}. That is read as no demand; --gaps missing reads it as "
        "unobserved."
    )
    if len(empty) > timeline.length / 2:
        notice += " If the table is meant to be weekly or monthly, say so with --freq."
    notices.append(notice)


def _note_partial_periods(
    timeline: Timeline,
    native: Calendar,
    clock: pd.DatetimeIndex,
    bounds: tuple[pd.Timestamp | None, pd.Timestamp | None],
    notices: list[str],
) -> None:
    """Judged by when in a period demand comes, so a week that ends on Friday can be whole."""
    calendar, (start, end) = timeline.calendar, bounds
    by_day = calendar.days == 1
    if timeline.length < 2 or calendar.days < 1 or (native.days >= calendar.days and not by_day):
        return
    clock = clock if by_day else clock.normalize().unique()
    positions = timeline.positions(clock)
    edges = calendar.starts(timeline.first + calendar.step * np.arange(timeline.length + 1))
    phases = np.asarray((clock - edges[positions]) / (edges[positions + 1] - edges[positions]))
    # A date stands for its own day or week: a little less, as months differ in length.
    extent = 0 if by_day else 0.9 * native.days / calendar.days

    def falls_short(position: int, phases: np.ndarray) -> bool:
        own = positions == position
        if own.all() or not own.any():
            return False
        return (phases[~own] > phases[own].max() + extent).mean() > _UNCOVERED_SHARE

    whole_by_flag = end is not None and end + _DAY / 2 >= edges[-1]
    if not whole_by_flag and falls_short(timeline.length - 1, phases):
        notices.append(
            f"The last period ({timeline.spell(timeline.length - 1)}) is covered only up to "
            f"{clock.max().strftime('%H:%M' if by_day else '%Y-%m-%d')}, which reads as a fall in "
            f"demand. --end {edges[-2] - _DAY:%Y-%m-%d} leaves it out."
        )
    if start is None and not by_day and falls_short(0, -phases):
        notices.append(
            f"The first period ({timeline.spell(0)}) is covered only from {clock.min():%Y-%m-%d}. "
            f"--start {edges[1]:%Y-%m-%d} leaves it out."
        )
