"""Calendars from text: a frequency as users name it, or a calendar as a saved model keeps it."""

import re
import warnings
from dataclasses import asdict
from typing import Any

import pandas as pd

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.tables.periods.calendars import UNITS, Calendar, Numbered, WorkingDays
from gluonts_renewal.tables.periods.fiscal import Fiscal

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# pandas anchors these on a period's first month, and the others on its last.
_STARTS = {"qs": "Q", "bqs": "Q", "ys": "Y", "bys": "Y", "as": "Y"}
_ALIASES = {
    **{word.casefold(): unit for unit, names in UNITS.items() for word in (unit, *names[:2])},
    **dict.fromkeys(["ms", "me", "bm", "bms", "bme"], "M"),
    **{"t": "min", "qe": "Q", "bq": "Q", "bqe": "Q", "ye": "Y", "bye": "Y", "a": "Y"},
    **_STARTS,
}
_KINDS = {kind.__name__: kind for kind in (Calendar, Fiscal, Numbered, WorkingDays)}


def parse_freq(freq: Any) -> Calendar:
    """
    >>> [parse_freq(name).freq for name in ("monthly", "MS", "w", "W-SAT", "15min", "YS-APR")]
    ['M', 'M', 'W-SUN', 'W-SAT', '15min', 'Y-MAR']
    """
    text = str(getattr(freq, "freqstr", freq)).strip().casefold()
    parts = re.fullmatch(r"([1-9]\d{0,3})? ?([a-z ]+)(?:-([a-z]{3}))?", text)
    try:
        if parts is None:
            raise ValueError(freq)
        step, unit, anchor = parts[1] or "1", _ALIASES[parts[2]], parts[3]
        if unit == "B":
            if step != "1" or anchor:
                raise ValueError(freq)
            return WorkingDays()
        if anchor and parts[2] in _STARTS:
            anchor = _MONTHS[_MONTHS.index(anchor) - 1]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            name = f"{step}{unit}-{anchor.upper()}" if anchor else f"{step}{unit}"
            return Calendar(pd.Period("2000-01-01", name).freqstr)
    except (KeyError, ValueError):
        raise RenewalError(
            f"{option('freq')} takes h, D, B, W, M, Q or Y, or a form like 15min, 2W or W-SAT, "
            f"not {freq!r}."
        ) from None


def calendar_as_json(calendar: Calendar) -> dict[str, Any]:
    fields = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(calendar).items()}
    return fields | {"kind": type(calendar).__name__, "offset": calendar.offset.value}


def calendar_from(saved: dict[str, Any]) -> Calendar:
    """The inverse of `calendar_as_json`."""
    fields: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in saved.items()}
    return _KINDS[fields.pop("kind")](**fields | {"offset": pd.Timedelta(saved["offset"])})
