"""Every layout as the same thing: lines that each hold an item, a date and a quantity."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.assembly.items import Items, only_item, read_items
from gluonts_renewal.tables.cells import Column, Table, narrow
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.dates import Dates, read_dates
from gluonts_renewal.tables.parsing.layout import Roles
from gluonts_renewal.tables.parsing.numbers import read_numbers


@dataclass(frozen=True, eq=False)
class Lines:
    """A row of a long table is one line. A row of a wide table is one for each period."""

    items: Items
    dates: Dates
    quantities: Column
    #: The number for each distinct value of ``quantities``, NaN where it is blank.
    numbers: np.ndarray
    item_codes: np.ndarray
    date_codes: np.ndarray
    is_wide: bool

    def tally(self) -> np.ndarray:
        """How many lines at each distinct date are blank, zero, positive and negative."""
        signs = [np.isnan(self.numbers), self.numbers == 0, self.numbers > 0]
        kinds = np.select(signs, [0, 1, 2], 3).astype(np.int8)
        tally = np.zeros(4 * len(self.dates.moments), np.int64)
        for begin in range(0, len(self.date_codes), 1 << 22):
            block = slice(begin, begin + (1 << 22))
            cells = 4 * self.date_codes[block].astype(np.int64)
            tally += np.bincount(cells + kinds[self.quantities.codes[block]], minlength=len(tally))
        return tally.reshape(-1, 4)


def read_lines(table: Table, roles: Roles, options: ReadOptions, notices: list[str]) -> Lines:
    quantities = table.stack(roles.quantities)
    numbers = read_numbers(quantities, options.decimal, table.decimal)
    if table.decimal and not options.decimal:
        _note_thousands_commas(quantities, numbers, notices)
    if roles.date is None:
        items = read_items(table, roles.items)
        dates = _header_dates([table.names[i] for i in roles.quantities], options, notices)
        item_codes = np.repeat(items.codes, len(roles.quantities))
        date_codes = np.tile(dates.column.codes, len(items.codes))
        return Lines(items, dates, quantities, numbers, item_codes, date_codes, is_wide=True)

    column = reduce(_joined, map(table.column, roles.date_parts or [roles.date]))
    dates = read_dates(column, options, notices)
    if roles.items:
        items = read_items(table, roles.items)
    elif len(column.values) == len(column.codes):
        items = only_item(quantities.name, len(column.codes))
    else:
        raise RenewalError(
            "Dates repeat, and no column names the item. Add one, or name it with --item-column."
        )
    return Lines(items, dates, quantities, numbers, items.codes, column.codes, is_wide=False)


def _note_thousands_commas(quantities: Column, numbers: np.ndarray, notices: list[str]) -> None:
    texts = quantities.texts
    grouped = [i for i, text in enumerate(texts) if "," in text and abs(numbers[i]) >= 1000]
    if grouped and not any("." in text for text in texts):
        text, number = texts[grouped[0]], numbers[grouped[0]]
        notices.append(f"{text!r} is read as {number:.15g}. --decimal overrides that.")


def _header_dates(names: list[str], options: ReadOptions, notices: list[str]) -> Dates:
    codes = narrow(np.arange(len(names)), len(names))
    header = Column("header", codes, pd.Index(names, dtype=object), lambda _: "The header")
    dates = read_dates(header, options, notices)
    if dates.moments.has_duplicates:
        raise header.refusal(
            dates.moments.duplicated(), "heads a second column for one period. Keep one of them."
        )
    return dates


def _joined(larger: Column, smaller: Column) -> Column:
    """Columns such as Year and Month as one of dates."""
    count = len(smaller.values)
    codes, pairs = pd.factorize(larger.codes.astype(np.int64) * count + smaller.codes)
    marker = "Q" if smaller.name.casefold().startswith("q") else ""
    heads, tails = larger.texts, [marker * text.isdecimal() + text for text in smaller.texts]
    texts = pd.Index([f"{heads[pair // count]} {tails[pair % count]}" for pair in pairs], object)
    return Column(smaller.name, narrow(codes, len(texts)), texts, smaller.place)
