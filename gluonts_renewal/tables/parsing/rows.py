"""Rows that are not demand: empty ones, notes, units, repeated headers and totals."""

import numpy as np

from gluonts_renewal.errors import EmptyTable, RenewalError
from gluonts_renewal.tables.cells import Column, Table
from gluonts_renewal.tables.names import counted, listed, says_total
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.items import read_items
from gluonts_renewal.tables.parsing.numbers import read_numbers
from gluonts_renewal.tables.parsing.roles import Roles

# A few lines without an item are fees or adjustments. Many are names left out below the first.
NAMELESS_SHARE = 0.02
# Totals are often sums of figures that were rounded afterwards.
_TOTAL_TOLERANCE = 2e-3


def keep_demand_rows(table: Table, roles: Roles, options: ReadOptions, notices: list[str]) -> Table:
    table = _leave_out(table, _without_demand(table, roles, notices))
    if not roles.items:
        return table
    table = _leave_out(table, _totals(table, roles, options, notices))
    column = table.column(roles.items[0])
    nameless = _all_blank([column])
    if nameless.any():
        place = column.place(int(nameless.argmax()))
        if nameless.mean() > NAMELESS_SHARE:
            raise RenewalError(f"{place}: the item has no name. Name the item on every row.")
        notices.append(
            f"Left out {counted(nameless.sum(), 'row')} without an item. First: {place}."
        )
    return _leave_out(table, nameless)


def _leave_out(table: Table, rows: np.ndarray) -> Table:
    if rows.all():
        raise EmptyTable("The table has a header and no rows of demand.")
    return table.without(rows)


def _all_blank(columns: list[Column]) -> np.ndarray:
    return np.logical_and.reduce([column.where(lambda text: not text) for column in columns])


def _has_digits(column: Column) -> np.ndarray:
    if column.values.dtype.kind in "iufM":
        return column.holding(column.values.notna())
    return column.where(lambda text: any(map(str.isdigit, text)) or text in ("True", "False"))


def _without_demand(table: Table, roles: Roles, notices: list[str]) -> np.ndarray:
    cells = _has_digits(table.stack(roles.quantities))
    has_quantity = cells.reshape(-1, len(roles.quantities)).any(axis=1)
    keys = [table.column(index) for index in roles.items]
    if roles.date is None:
        empty = _all_blank(keys) & ~has_quantity
        noted = _footnotes(empty, has_quantity) | _repeats_header(table, roles)
    else:
        dates = table.column((*roles.date_parts, roles.date)[0])
        empty = _all_blank(keys or [dates]) & ~has_quantity
        noted = ~_has_digits(dates)
        if roles.layout == "columns":
            noted |= dates.where(says_total)
        if (noted & has_quantity).any():
            labelled = np.logical_or.reduce([key.where(says_total) for key in (*keys, dates)])
            noted &= ~has_quantity | labelled | _all_blank([*keys, dates])
    noted &= ~empty
    if noted.any():
        notices.append(
            f"Left out {counted(noted.sum(), 'row')} of notes, headings or totals, "
            f"first row {table.row_number(int(noted.argmax()))}."
        )
    return empty | noted


def _footnotes(empty: np.ndarray, has_quantity: np.ndarray) -> np.ndarray:
    """What follows the data after an empty row is a note, not an item that was never sold."""
    data_ahead = np.logical_or.accumulate(has_quantity[::-1])[::-1]
    return np.logical_or.accumulate(empty & ~data_ahead & has_quantity.any())


def _repeats_header(table: Table, roles: Roles) -> np.ndarray:
    item, period = table.column(roles.items[0]), table.column(roles.quantities[0])
    return item.where(item.name.__eq__) & period.where(period.name.__eq__)


def _totals(table: Table, roles: Roles, options: ReadOptions, notices: list[str]) -> np.ndarray:
    """Rows that are called a total, or nothing, and do add up. Total is also a brand of oil."""
    keys = [table.column(index) for index in roles.items]
    texts = (text for key in keys for text in key.texts if not text.isdecimal())
    if not any(says_total(text) or not text for text in texts):
        return np.zeros(len(keys[0].codes), bool)
    items = read_items(table, roles.items)
    quantities = table.stack(roles.quantities)
    numbers = np.nan_to_num(read_numbers(quantities, options.decimal, table.decimal))
    row_sums = numbers[quantities.codes].reshape(len(items.codes), -1).sum(axis=1)
    sums = np.bincount(items.codes, row_sums)

    suspect = np.array([says_total(label) or not label.strip(" /") for label in items.labels])
    is_total = np.zeros(len(sums), bool)
    group_start = 0
    for item in np.flatnonzero(suspect):
        above = sums[group_start:item].sum()
        everything = [sums[~suspect].sum(), sums[~is_total].sum() - sums[item]]
        if sums[item] and np.isclose([above, *everything], sums[item], _TOTAL_TOLERANCE).any():
            is_total[item], group_start = True, item + 1
    labels = np.array(items.labels, object)
    if is_total.any():
        notices.append(f"Left out as totals of other rows: {listed(list(labels[is_total]), 3)}.")
    if doubtful := [label for label in labels[suspect & ~is_total] if says_total(label)]:
        notices.append(f"Kept as items, since they are not sums of others: {listed(doubtful, 3)}.")
    return is_total[items.codes]
