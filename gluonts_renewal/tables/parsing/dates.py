"""A column of dates, read under one spelling that fits all of it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.cells import Column
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.day_spellings import ORDERS, Day, read_day
from gluonts_renewal.tables.periods import infer_calendar

_STAMP = (
    r"(?is)^(?P<day>.*?)(?:[T ,]+(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?$"
)
_UNSWAPPABLE = re.compile(r"(\d\d?[/.-])?(1[3-9]|[23]\d)[/.-]\d")
_ORDER_FORMATS = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "ymd": "%y/%m/%d"}
_NOT_A_DATE = "is not a date. Correct it, or say how dates are written, as --date-format %d/%m/%Y."
_FAR_OFF = "is centuries away. Correct it, or remove the row."
_YEARS = range(1700, 2250)


@dataclass(frozen=True, eq=False)
class Dates:
    """The moment that each distinct value of ``column`` names."""

    column: Column
    #: With a time zone if the cells or the user named one.
    moments: pd.DatetimeIndex
    #: The frequency that the spelling gives away, as "M" for 2024-01.
    unit: str | None = None

    @property
    def clock(self) -> pd.DatetimeIndex:
        """The local time, by which days and months begin and end."""
        return self.moments.tz_localize(None)


def date_kind(text: str, date_format: str | None = None) -> str | None:
    """What ``text`` could name: "D" (a day or a moment), "W", "M", "Q", "Y", or no date at all."""
    if date_format and _strptime(text, date_format):
        return _format_unit(date_format) or "D"
    day = re.sub(_STAMP, r"\g<day>", text, count=1)
    return next((read[1] or "D" for order in ORDERS if (read := read_day(day, order))), None)


def read_dates(column: Column, options: ReadOptions, notices: list[str]) -> Dates:
    values, unit = column.values, None
    if values.inferred_type in ("datetime", "period"):
        values = pd.Index(values.tolist())
    if isinstance(values, pd.PeriodIndex):
        values, unit = values.to_timestamp(), values.freqstr.replace("B", "D")
    if isinstance(values.dtype, pd.ArrowDtype) and values.dtype.kind == "M":
        values = pd.DatetimeIndex(values)
    if isinstance(values, pd.DatetimeIndex):
        if values.hasnans:
            raise column.refusal(values.isna(), _NOT_A_DATE)
        if not values.year.isin(_YEARS).all():
            raise column.refusal(~values.year.isin(_YEARS), _FAR_OFF)
        moments = values.as_unit("ns")
    else:
        _refuse_half_converted(column)
        moments, offsets, unit = (
            _read_with_format(column, options.date_format)
            if options.date_format
            else _read_any_spelling(column, notices)
        )
        if options.timezone and offsets.notna().any():
            if offsets.hasnans:
                raise column.refusal(offsets.isna(), "has no UTC offset, unlike other dates.")
            moments = (moments - offsets).tz_localize("UTC")
    if options.timezone and moments.tz is not None:
        try:
            moments = moments.tz_convert(options.timezone)
        except (KeyError, ValueError):
            raise RenewalError(
                f"--timezone takes a name such as Europe/Paris, not {options.timezone!r}."
            ) from None
    elif options.timezone:
        notices.append("The dates carry no time zone, so they are taken as local already.")
    return Dates(column, moments, unit)


_Reading = tuple[pd.DatetimeIndex, pd.TimedeltaIndex, str | None]


def _refuse_half_converted(column: Column) -> None:
    """A spreadsheet set to another country swaps day and month where it can, and leaves text."""
    days = [cell.day for cell in column.values if isinstance(cell, date)]
    if len(days) > 1 and max(days) <= 12:
        left = np.array([bool(_UNSWAPPABLE.match(text)) for text in column.texts])
        if left.any():
            raise column.refusal(
                left,
                "is text among date cells that all fall by the 12th, so the spreadsheet may have "
                "swapped their day and month. Import the dates again, as text.",
            )


def _read_with_format(column: Column, date_format: str) -> _Reading:
    # A workbook's real date cells need no format, and come spelled the ISO way.
    stamps = [
        _strptime(text, date_format) or (None if isinstance(cell, str) else _from_iso(text))
        for cell, text in zip(column.values, column.texts, strict=True)
    ]
    if None in stamps:
        bad = np.array([stamp is None for stamp in stamps])
        raise column.refusal(bad, f"does not match --date-format {date_format}.")
    read = list(filter(None, stamps))
    if (far := np.array([stamp.year not in _YEARS for stamp in read])).any():
        raise column.refusal(far, _FAR_OFF)
    moments = pd.DatetimeIndex([stamp.replace(tzinfo=None) for stamp in read])
    return moments, pd.to_timedelta([s.utcoffset() for s in read]), _format_unit(date_format)


def _strptime(text: str, date_format: str) -> datetime | None:
    if _format_unit(date_format) == "W":
        text, date_format = f"{text} 1", f"{date_format} %u"
    try:
        return datetime.strptime(text, date_format)
    except (ValueError, re.error):
        return None


def _from_iso(text: str) -> datetime | None:
    return datetime.fromisoformat(text) if re.match(r"\d{4}-\d\d-\d\d", text) else None


def _format_unit(date_format: str) -> str | None:
    if re.search("%[djuwaAcx]", date_format):
        return None
    return (
        "W"
        if re.search("%[UVW]", date_format)
        else "M"
        if re.search("%[mbB]", date_format)
        else "Y"
    )


def _read_any_spelling(column: Column, notices: list[str]) -> _Reading:
    """Days, times and zones are read apart: a million stamps have few of each."""
    parts = pc.extract_regex(pa.array(column.texts, pa.string()), _STAMP).flatten()
    (day_codes, days), (clock_codes, clocks), (zone_codes, zones) = (
        (part.indices.to_numpy(), part.dictionary.to_pylist())
        for part in map(pc.dictionary_encode, parts)
    )
    if re.search(r"week|woche|\bkw\b|\bwk\b", column.name.casefold()):
        days = [re.sub(r"^(\d{4})\D?(\d\d?)$", r"\1-W\2", day) for day in days]
    read = _read_days(column, day_codes, days, notices)
    if (far := np.array([day.year not in _YEARS for day, _ in read])).any():
        raise column.refusal(far[day_codes], _FAR_OFF)
    # A spreadsheet turns the names of months that it knows into first days, and leaves the rest.
    if any(kind == "M" for _, kind in read):
        read = [(day, kind or ("M" if day.day == 1 else None)) for day, kind in read]
    unit = read[0][1]
    if (other := np.array([kind != unit for _, kind in read])).any():
        raise column.refusal(other[day_codes], f"is not the kind of period that {days[0]!r} is.")

    times = pd.to_timedelta([_time_of_day(clock) for clock in clocks])
    if times.hasnans:
        raise column.refusal(times.isna()[clock_codes], "has an impossible time of day.")
    moments = pd.DatetimeIndex([day for day, _ in read])[day_codes] + times[clock_codes]
    return moments, pd.to_timedelta([_utc_offset(zone) for zone in zones])[zone_codes], unit


def _read_days(column: Column, codes: np.ndarray, days: list[str], notices: list[str]) -> list[Day]:
    attempts = {order: [read_day(day, order) for day in days] for order in ORDERS}
    readings = {
        order: list(filter(None, read)) for order, read in attempts.items() if None not in read
    }
    if not readings:
        closest = min(attempts.values(), key=lambda read: read.count(None))
        raise column.refusal(np.array([day is None for day in closest])[codes], _NOT_A_DATE)
    if "ymd" in readings and _is_far_fetched(readings["ymd"], readings.values(), days[0]):
        del readings["ymd"]
    first, *others = readings.values()
    differing = np.array([any(r[i] != day for r in others) for i, day in enumerate(first)])
    if not differing.any():
        if _days_without_year(days, first):
            raise column.refusal(
                np.ones(len(column.values)),
                "could be a day with no year. If it is a month, say so, as --date-format %b-%y.",
            )
        return first

    regular = [order for order, read in readings.items() if _is_regular(read)]
    if len(regular) != 1:
        mark = re.findall(r"\D", days[differing.argmax()])[0]
        short = not re.search(r"\d{4}", days[differing.argmax()])
        formats = [_ORDER_FORMATS[order].replace("/", mark) for order in readings]
        choices = " or ".join(f.replace("%Y", "%y") if short else f for f in formats)
        raise column.refusal(
            differing[codes],
            f"does not show which is the day and which the month. Use --date-format {choices}"
            " (add %H:%M for a time of day).",
        )
    example = differing.argmax()
    notices.append(
        f"{days[example]!r} is read as {readings[regular[0]][example][0]:%Y-%m-%d}, the only "
        "reading that spaces the dates evenly. --date-format overrides that."
    )
    return readings[regular[0]]


def _is_far_fetched(year_first: list[Day], readings: Iterable[list[Day]], example: str) -> bool:
    """31/01/24 could be a day of 2031, but little is written so, and it would scatter the dates."""
    scatters = any(_span(read) < _span(year_first) for read in readings)
    return scatters and "-" not in example and not _is_regular(year_first)


def _span(read: list[Day]) -> timedelta:
    return max(day for day, _ in read) - min(day for day, _ in read)


def _is_regular(read: list[Day]) -> bool:
    dates = pd.DatetimeIndex([day for day, _ in read if day.year in _YEARS]).unique()
    if len(dates) < 4:
        return False
    calendar = infer_calendar(dates)
    steps = np.diff(np.sort(calendar.ordinals(dates)))
    return calendar.unit != "Y" and bool((steps == calendar.step).all())


def _days_without_year(days: list[str], read: list[Day]) -> bool:
    """Whether Jan 01, Jan 02, Jan 03 was taken for January of one year after another."""
    if len(read) < 3 or read[0][1] != "M" or re.search(r"\d{4}", days[0]):
        return False
    return sum(a.month == b.month for (a, _), (b, _) in pairwise(read)) > len(read) / 2


def _time_of_day(clock: str) -> timedelta | None:
    numbers = re.findall(r"[\d.]+", clock.replace(",", "."))
    hours, minutes, seconds = (*map(float, numbers), 0, 0, 0)[:3]
    if hours > 23 or minutes > 59 or seconds >= 61:
        return None
    if clock.lower().endswith("m"):
        hours = hours % 12 + 12 * clock.lower().endswith("pm")
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _utc_offset(zone: str) -> timedelta | None:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return (-offset if zone[0] == "-" else offset) if zone else None
