"""Which columns hold the items, the dates and the quantities."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.cells import Column, Table, as_text
from gluonts_renewal.tables.names import (
    columns_named_as,
    find_column,
    listed,
    matching_columns,
    says_total,
    squash,
)
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.dates import date_kind
from gluonts_renewal.tables.parsing.header import period_columns
from gluonts_renewal.tables.parsing.numbers import is_blank, is_number

_VALUES_SAMPLED = 100
_TIME = re.compile(r"\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?", re.IGNORECASE)


@dataclass(frozen=True)
class Roles:
    """Positions of columns. A wide table has no ``date``, and a quantity for each period."""

    items: tuple[int, ...]
    date: int | None
    quantities: tuple[int, ...]
    #: All the columns of a date that is split, as Year and Month or Date and Time, largest first.
    date_parts: tuple[int, ...] = ()


def find_roles(table: Table, options: ReadOptions, notices: list[str]) -> Roles:
    said_long = options.layout == "long" or options.date_column or options.quantity_column
    if options.layout == "wide" or not said_long:
        periods = period_columns(table.names, options)
        if len(periods) > 1 or options.layout == "wide":
            return _wide_roles(table, periods, options, notices)
    return _long_roles(table, options)


def find_date_column(table: Table, given: str | None, free: list[int]) -> int:
    if given:
        return find_column(table.names, given)
    named = _named(table, "date", free) or _named(table, "year", free)
    # Numbers such as 2024 and 45000 pass for dates only under a date's name.
    found = named or _holding(table, free, lambda text: date_kind(text) and not is_number(text))
    return _the_one(table, found, "holds the date", "--date-column")


def find_item_columns(table: Table, given: tuple[str, ...], free: list[int]) -> tuple[int, ...]:
    """The columns whose names say that they name an item: a product, and perhaps a store."""
    if given:
        return tuple(find_column(table.names, name) for name in given)
    named = _named(table, "item", free)
    if not named:
        return ()
    # A number and a code for the same thing leave nothing to choose.
    alike = all(_equivalent(table.column(named[0]), table.column(other)) for other in named[1:])
    item = _the_one(table, named[:1] if alike else named, "names the item", "--item-column")
    places = _named(table, "place", free)
    if squash(table.names[item]) in ("itemid", "uniqueid"):
        places = [p for p in places if not _determines(table.column(item), table.column(p))]
    return tuple(sorted([item, *places]))


def _long_roles(table: Table, options: ReadOptions) -> Roles:
    free = _unclaimed(table, options)
    date = find_date_column(table, options.date_column, free)
    parts = _date_parts(table, date, free, options)
    free = [index for index in free if index not in (date, *parts, *_named(table, "year", free))]

    items = find_item_columns(table, options.item_column, free)
    free = [index for index in free if index not in items]
    if options.quantity_column:
        quantity = find_column(table.names, options.quantity_column)
    else:
        others = _named(table, "measure", free) + _named(table, "code", free)
        found = _named(table, "quantity", free) or _holding(
            table, [index for index in free if index not in others], is_number
        )
        quantity = _the_one(table, found, "holds the demand", "--quantity-column")
    free = [i for i in free if i not in (quantity, *_named(table, "measure", free))]
    if not items and (rest := _holding(table, free, bool)):
        items = (_the_one(table, rest, "names the item", "--item-column"),)
    if len({*items, date, quantity}) < len(items) + 2:
        raise RenewalError("--item-column, --date-column and --quantity-column must all differ.")
    return Roles(items, date, (quantity,), parts)


def _date_parts(table: Table, date: int, free: list[int], options: ReadOptions) -> tuple[int, ...]:
    column, others = table.column(date), [index for index in free if index != date]
    if options.date_format:
        return ()
    if not _holds(column, date_kind):
        years = _named(table, "year", others)[:1]
        months = _named(table, "month", others)[:1] if _named(table, "day", [date]) else []
        return (*years, *months, date) if years else ()
    times = _holding(table, _named(table, "time", others), lambda text: _TIME.fullmatch(text))
    is_day = times and _holds(column, lambda text: date_kind(text) == "D" and ":" not in text)
    return (date, times[0]) if is_day else ()


def _wide_roles(
    table: Table, periods: list[int], options: ReadOptions, notices: list[str]
) -> Roles:
    if not periods:
        raise RenewalError(
            f"None of the columns {listed(table.names)} is headed by a date. Check --layout, "
            "--header-row and --date-format."
        )
    free = sorted(set(_unclaimed(table, options)) - set(periods))
    items = find_item_columns(table, options.item_column, free)
    free = [index for index in free if index not in items and not says_total(table.names[index])]
    free = _holding(table, free, bool)
    if not items:
        if not free:
            raise RenewalError("No column names the item. Add one beside the periods.")
        is_key = np.bincount(table.column(free[0]).codes).max() == 1
        items = (_the_one(table, free[:1] if is_key else free, "names the item", "--item-column"),)

    unread = [i for i in free if i not in items and _holds(table.column(i), is_number)]
    for index in unread:
        if periods[0] < index < periods[-1] and not date_kind(table.names[index]):
            raise RenewalError(
                f"Column {table.names[index]!r} stands among the periods and is not a date. "
                "Correct its name, or move or remove it."
            )
    if dated := [table.names[i] for i in unread if any(map(str.isdigit, table.names[i]))]:
        notices.append(f"Not read as periods like the other columns: {listed(dated)}.")
    return Roles(items, None, tuple(periods))


def _unclaimed(table: Table, options: ReadOptions) -> list[int]:
    """The columns that no flag names. A category, such as the store, may name items too."""
    named = [options.date_column, options.quantity_column, *options.item_column]
    named += [*options.covariates, *options.attributes, *options.item_values]
    claimed = {index for name in named if name for index in matching_columns(table.names, name)}
    return [index for index in range(len(table.names)) if index not in claimed]


def _named(table: Table, role: str, among: list[int]) -> list[int]:
    return [among[i] for i in columns_named_as(role, [table.names[index] for index in among])]


def _holding(table: Table, among: list[int], test: Callable[[str], object]) -> list[int]:
    return [index for index in among if _holds(table.column(index), test)]


def _holds(column: Column, test: Callable[[str], object]) -> bool:
    """Whether most of a column's first few distinct values pass ``test``."""
    texts = [text for text in map(as_text, column.values[:_VALUES_SAMPLED]) if not is_blank(text)]
    return sum(bool(test(text)) for text in texts) > len(texts) / 2


def _the_one(table: Table, found: list[int], does: str, flag: str) -> int:
    if len(found) != 1:
        among = listed([table.names[index] for index in found] or table.names, most=12)
        raise RenewalError(f"Cannot tell which of the columns {among} {does}. Name it with {flag}.")
    return found[0]


def _determines(key: Column, other: Column) -> bool:
    implied = np.zeros(len(key.values), other.codes.dtype)
    implied[key.codes] = other.codes
    return bool((implied[key.codes] == other.codes).all())


def _equivalent(first: Column, second: Column) -> bool:
    return _determines(first, second) and _determines(second, first)
