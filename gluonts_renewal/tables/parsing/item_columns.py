"""Which columns name the items."""

import numpy as np

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.tables.cells import Column, Table
from gluonts_renewal.tables.names import find_column, says_code, squash
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing import contents
from gluonts_renewal.tables.parsing.contents import besides, holding, holds, named, the_one
from gluonts_renewal.tables.parsing.dates import read_dates
from gluonts_renewal.tables.parsing.numbers import is_number
from gluonts_renewal.tables.periods import infer_calendar

# Distinct dates that fill this share of their periods are the rows of one series.
_FILLED = 0.6
_MANY_DATES = 6
_KEY_NAMES = ("name", "variable", "component", "label")


def by_name(table: Table, given: tuple[str, ...], free: list[int]) -> tuple[int, ...]:
    """The columns whose names say that they name an item: a product, and perhaps a store."""
    if given:
        return tuple(dict.fromkeys(find_column(table.names, name) for name in given))
    if not (found := named(table, "item", free)):
        return ()
    item = the_item(table, found)
    places = named(table, "place", free)
    if squash(table.names[item]) in ("itemid", "uniqueid"):
        key = table.column(item)
        places = [place for place in places if not contents.determines(key, table.column(place))]
    return tuple(sorted([item, *places]))


def beside_periods(table: Table, free: list[int]) -> tuple[int, ...]:
    """In a wide table, the first column that differs on every row."""
    if not free:
        raise RenewalError("No column names the item. Add one beside the periods.")
    index = [i for i in named(table, "unnamed", free) if contents.counts_rows(table.column(i))]
    if (others := besides(free, index)) and contents.is_key(table.column(others[0])):
        return (others[0],)
    return (free[0] if contents.is_key(table.column(free[0])) else the_item(table, free),)


def splitting_series(
    table: Table, free: list[int], dates: Column, options: ReadOptions
) -> tuple[int, ...]:
    """In a long table, the column of unknown name that splits the rows into series, if any."""
    free = holding(table, besides(free, named(table, "measure", free)), bool)
    places = named(table, "place", free)
    found = places + [i for i in besides(free, places) if _could_name_items(table.column(i), dates)]
    if not found:
        return ()
    if contents.dates_differ(dates) and not places:
        return _among_distinct_dates(table, found, dates, options)
    if len(dates.values) >= _MANY_DATES:
        # An order's or an invoice's number belongs to one date, and so makes no series.
        found = [i for i in found if i in places or not contents.determines(table.column(i), dates)]
        if not found:
            return ()
    keys = series_keys(table, found, dates)
    if not keys and len(places) == 1 and len(found) == 2:
        both = sorted(found)
        if contents.is_key(*map(table.column, both), dates):
            return tuple(both)
    return (the_item(table, keys or found),)


def consecutive_labels(table: Table, free: list[int]) -> list[int]:
    """Columns of text with one run of rows for each value, as items that follow each other have."""

    def has_runs(column: Column) -> bool:
        runs = 1 + np.count_nonzero(np.diff(column.codes))
        return 1 < runs == len(column.values) <= len(column.codes) / 2

    texts = besides(holding(table, free, bool), holding(table, free, is_number))
    return [index for index in texts if has_runs(table.column(index))]


def series_keys(table: Table, among: list[int], dates: Column) -> list[int]:
    """The columns that leave one row for each date. One with more values does so by chance."""
    keys = {
        i: len(table.column(i).values) for i in among if contents.is_key(table.column(i), dates)
    }
    return [index for index, count in keys.items() if count == min(keys.values())]


def _could_name_items(column: Column, dates: Column) -> bool:
    if holds(column, contents.is_written_date):
        return False
    if len(dates.values) > 1 and contents.is_key(column):
        return not holds(column, is_number)
    if contents.is_flag(column) or contents.has_fractions(column):
        # Numbers that do name items recur, and leave one row for each date.
        recurs = len(column.values) <= len(column.codes) / len(dates.values) * 2
        return recurs and not contents.dates_differ(dates) and contents.is_key(column, dates)
    return True


def _among_distinct_dates(
    table: Table, found: list[int], dates: Column, options: ReadOptions
) -> tuple[int, ...]:
    """No date repeats: one series, unless this is a log whose stamps all happen to differ."""
    codes = [i for i in found if says_code(table.names[i]) or squash(table.names[i]) in _KEY_NAMES]
    texts = [index for index in found if not holds(table.column(index), is_number)]
    varying = [index for index in codes or texts if len(table.column(index).values) > 1]
    # Items usually stand before the date, and remarks after it.
    leads = dates.name in table.names and found[0] < table.names.index(dates.name)
    is_likely = len(found) == 1 and bool(codes or (texts and leads))
    if not varying and is_likely:
        return (found[0],)
    rows_per_period, is_dense = spacing(dates, options)
    recurring = [index for index in found if not contents.is_key(table.column(index))]
    if rows_per_period > 1 and recurring:
        return (the_item(table, [index for index in recurring if index in varying] or recurring),)
    if not varying or (is_dense and rows_per_period == 1):
        return ()
    if is_likely and recurring:
        return (found[0],)
    name = table.names[varying[0]]
    raise RenewalError(
        f"No date repeats, so the column {name!r} may or may not name items. Say which, "
        f"with {option('item_column', name)} or {option('layout', 'single')}."
    )


def spacing(dates: Column, options: ReadOptions) -> tuple[float, bool]:
    """How many distinct dates share a period, and whether most periods have one."""
    try:
        clock = read_dates(dates, options, []).clock
    except RenewalError:
        return 1, True  # Notes stand among the dates, or reading them will say what is wrong.
    calendar = infer_calendar(clock)
    periods = np.unique(calendar.ordinals(clock) // calendar.step)
    return len(clock) / len(periods), bool(len(periods) >= _FILLED * (np.ptp(periods) + 1))


def the_item(table: Table, found: list[int]) -> int:
    found = contents.without_equivalents(table, found)
    return the_one(table, found, "names the item", "item_column")
