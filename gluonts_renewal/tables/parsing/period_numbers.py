"""Periods that are numbered and not dated: d_1, W0, week 1, or just 1."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gluonts_renewal.tables.names import squash

_LABEL = re.compile(r"([^\W\d_]*)[ _.#-]{0,2}(\d{1,5})(?:\.0+)?")
_UNITS = {
    "D": "d|days?|tag",
    "W": "w|wk|weeks?|kw|cw|woche",
    "M": "m|mth|months?|monat",
    "Q": "q|qtr|quarter",
    "h": "hours?|hr",
    "Y": "years?|yr",
}
# R and others put a letter before a name that is a number.
_NO_UNIT = "|p|per|periode?|t|time|step|x|v|f"
_FEWEST_COLUMNS = 3


def split_label(text: str) -> tuple[str, int] | None:
    """
    >>> split_label("d_12"), split_label("Week 3"), split_label("7"), split_label("Bolt 8")
    (('d', 12), ('week', 3), ('', 7), None)
    """
    label = _LABEL.fullmatch(text.casefold())
    if label and (unit_named(label[1]) or re.fullmatch(_NO_UNIT, label[1])):
        return label[1], int(label[2])
    return None


def unit_named(name: str) -> str | None:
    """The frequency that a prefix or a column's name stands for."""
    word = re.sub("(?<=.)(no|nr|num|number|id|idx|index)$", "", squash(name))
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, word)), None)


def unit_of_label(text: str) -> str | None:
    label = split_label(text)
    return unit_named(label[0]) if label else None


def numbered_columns(names: Sequence[str]) -> list[int]:
    """The largest group of names that share a prefix and count periods."""
    groups = defaultdict(list)
    for index, name in enumerate(names):
        if label := split_label(name):
            groups[label[0]].append((index, label[1]))
    prefix = max(groups, key=lambda prefix: len(groups[prefix]), default="")
    steps = np.abs(np.diff([number for _, number in groups[prefix]]))
    enough = len(groups[prefix]) >= _FEWEST_COLUMNS - bool(unit_named(prefix))
    return [index for index, _ in groups[prefix]] if enough and np.median(steps) == 1 else []


def are_period_numbers(texts: Sequence[str]) -> bool:
    """Whether all of a column's distinct values count periods."""
    labels = [label for text in texts if (label := split_label(text))]
    if not texts or len(labels) < len(texts) or len({prefix for prefix, _ in labels}) > 1:
        return False
    hundreds, rest = np.divmod([number for _, number in labels], 100)
    # 2351, 2352, 2401 are weeks or months of two years.
    wraps = hundreds.min() >= 10 and np.ptp(hundreds) > 0 and ((rest >= 1) & (rest <= 53)).all()
    return not wraps
