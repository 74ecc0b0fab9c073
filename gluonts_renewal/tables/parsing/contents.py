"""What a column is called and what it holds, as evidence of its role."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.tables.cells import Column, Table, as_text
from gluonts_renewal.tables.names import columns_named_as, listed
from gluonts_renewal.tables.parsing.dates import date_kind
from gluonts_renewal.tables.parsing.day_spellings import is_month_name
from gluonts_renewal.tables.parsing.numbers import is_blank, is_number, is_truth

_VALUES_SAMPLED = 100


def named(table: Table, role: str, among: Sequence[int]) -> list[int]:
    return [among[i] for i in columns_named_as(role, [table.names[index] for index in among])]


def besides(among: Sequence[int], *taken: Sequence[int]) -> list[int]:
    left_out = set().union(*taken)
    return [index for index in among if index not in left_out]


def holding(table: Table, among: Sequence[int], test: Callable[[str], object]) -> list[int]:
    return [index for index in among if holds(table.column(index), test)]


def holds(column: Column, test: Callable[[str], object]) -> bool:
    """Whether most of a column's first few distinct values pass ``test``."""
    texts = _sample(column)
    return sum(bool(test(text)) for text in texts) > len(texts) / 2


def is_written_date(text: str) -> bool:
    """Numbers such as 2024 and 45000 pass for dates only under a date's name."""
    return bool(date_kind(text)) and not is_number(text)


def could_be_date(text: str) -> bool:
    return any(map(str.isdigit, text)) or is_month_name(text)


def is_flag(column: Column) -> bool:
    return all(map(is_truth, _sample(column)))


def has_fractions(column: Column) -> bool:
    return holds(column, is_number) and not all(map(str.isdecimal, _sample(column)))


def counts_rows(column: Column) -> bool:
    """Whether a column holds 0, 1, 2 or 1, 2, 3 in some order, as a saved index does."""
    count, texts = len(column.codes), _sample(column)
    is_whole = len(column.values) >= 0.9 * count and all(map(str.isdecimal, texts))
    return is_whole and count > 1 and max(map(int, texts), default=0) <= count


def is_key(*columns: Column) -> bool:
    """Whether no two rows agree in all of ``columns``."""
    codes = np.zeros(len(columns[0].codes), np.int64)
    for column in columns:
        codes, distinct = pd.factorize(codes * len(column.values) + column.codes)
    return len(distinct) == len(codes)


def dates_differ(dates: Column) -> bool:
    """Whether no date repeats. Empty rows, notes and totals may."""
    repeated = np.flatnonzero(np.bincount(dates.codes) > 1)
    return not any(could_be_date(as_text(dates.values[code])) for code in repeated)


def determines(key: Column, other: Column) -> bool:
    implied = np.zeros(len(key.values), other.codes.dtype)
    implied[key.codes] = other.codes
    return bool((implied[key.codes] == other.codes).all())


def without_equivalents(table: Table, found: list[int]) -> list[int]:
    """A number and a code for the same thing leave nothing to choose."""
    columns = [table.column(index) for index in found]
    alike = all(
        determines(one, other) and determines(other, one) for one, other in pairwise(columns)
    )
    return found[:1] if alike else found


def the_one(table: Table, found: list[int], does: str, keyword: str) -> int:
    if len(found) != 1:
        among = listed([table.names[index] for index in found] or table.names, most=12)
        raise RenewalError(
            f"Cannot tell which of the columns {among} {does}. Name it with {option(keyword)}."
        )
    return found[0]


def _sample(column: Column) -> list[str]:
    return [text for text in map(as_text, column.values[:_VALUES_SAMPLED]) if not is_blank(text)]
