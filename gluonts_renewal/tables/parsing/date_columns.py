"""Which columns hold the date."""

import re
from functools import reduce

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.cells import Column, Table, narrow
from gluonts_renewal.tables.names import find_column
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing import contents
from gluonts_renewal.tables.parsing.contents import besides, holding, holds, named, the_one
from gluonts_renewal.tables.parsing.dates import date_kind
from gluonts_renewal.tables.parsing.day_spellings import is_month_name
from gluonts_renewal.tables.parsing.period_numbers import unit_named

_TIME = re.compile(r"\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?", re.IGNORECASE)


def find_date_column(table: Table, given: str | None, free: list[int]) -> int:
    if given:
        return find_column(table.names, given)
    found = named(table, "date", free) or named(table, "year", free)
    if not (named(table, "year", free) or holding(table, found, date_kind)):
        # Dates win over a week's number, unless they are too few to be the rows' own.
        fewest = min((len(table.column(index).values) for index in found), default=0)
        written = holding(table, free, contents.is_written_date)
        found = [index for index in written if len(table.column(index).values) >= fewest] or found
    if not found and sum(map(is_month_name, table.names)) > 2:
        raise RenewalError("The months in the header have no year. Add it, as in Jan 2024.")
    return the_one(table, found or _counting(table, free), "holds the date", "date_column")


def joined(table: Table, parts: tuple[int, ...]) -> Column:
    """Columns such as Year and Month as one of dates."""
    return reduce(_joined, map(table.column, parts))


def _joined(larger: Column, smaller: Column) -> Column:
    count = len(smaller.values)
    codes, pairs = pd.factorize(larger.codes.astype(np.int64) * count + smaller.codes)
    marker = "Q" if smaller.name.casefold().startswith("q") else ""
    heads, tails = larger.texts, [marker * text.isdecimal() + text for text in smaller.texts]
    texts = pd.Index([f"{heads[pair // count]} {tails[pair % count]}" for pair in pairs], object)
    return Column(smaller.name, narrow(codes, len(texts)), texts, smaller.place)


def _counting(table: Table, free: list[int]) -> list[int]:
    """Columns of unknown name that number the periods: every number from 0 or 1 on."""
    known = (named(table, role, free) for role in ("item", "place", "quantity", "measure", "code"))
    indexes = named(table, "unnamed", free) if named(table, "item", free) else []
    found = []
    for index in besides(free, indexes, *known) if named(table, "quantity", free) else ():
        column = table.column(index)
        numbers = sorted(int(text) for text in column.texts if text.isdecimal())
        if len(numbers) == len(column.texts) > 2 and numbers[-1] <= len(numbers):
            found.append(index)
    return found


def date_parts(table: Table, date: int, free: list[int], options: ReadOptions) -> tuple[int, ...]:
    column, others = table.column(date), besides(free, [date])
    if options.date_format:
        return ()
    if not holds(column, date_kind):
        years = named(table, "year", others)[:1]
        months = named(table, "month", others)[:1] if named(table, "day", [date]) else []
        if not years and unit_named(table.names[date]) in ("h", "D"):
            _refuse_cycles(table, date, others)
        return (*years, *months, date) if years else ()
    times = holding(table, named(table, "time", others), _TIME.fullmatch)
    is_day = times and holds(column, lambda text: date_kind(text) == "D" and ":" not in text)
    return (date, times[0]) if is_day else ()


def _refuse_cycles(table: Table, date: int, others: list[int]) -> None:
    """Day 1 of week 1 and day 1 of week 2 are not one period."""
    for index in others:
        name = table.names[index]
        if unit_named(name) in ("W", "M", "Q") and not contents.determines(
            table.column(date), table.column(index)
        ):
            raise RenewalError(
                f"The numbers in {table.names[date]!r} start again in each {name!r}. Give dates, "
                "or number the periods straight on."
            )
