"""The further columns that options name, each found in whichever tables have it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gluonts_renewal.errors import RenewalError, option, unknown_name
from gluonts_renewal.tables.cells import Table
from gluonts_renewal.tables.names import matching_columns
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.dated_tables import as_in_stock, read_future, read_in_stock
from gluonts_renewal.tables.parsing.fields import Field, Parsed, Rows, label_field, number_field
from gluonts_renewal.tables.parsing.item_list import join_item_list, read_item_list
from gluonts_renewal.tables.parsing.joining import History
from gluonts_renewal.tables.parsing.lines import Lines

_Source = tuple[Table, Rows]


@contextmanager
def in_table(keyword: str) -> Iterator[None]:
    """Say which further table an error is about."""
    try:
        yield
    except RenewalError as error:
        raise RenewalError(f"In the {option(keyword)} table: {error.message}") from error


def key_names(options: ReadOptions) -> tuple[str, ...]:
    return options.item_column or ("item_id",)


def parse_further(
    table: Table,
    lines: Lines,
    others: Mapping[str, Table],
    options: ReadOptions,
    notices: list[str],
    is_whole: bool,
) -> Parsed:
    """``others`` are the further tables, by keyword. ``options`` holds the history's layout."""
    history = History(lines.items, key_names(options), is_whole)
    own = _rows_of(lines, options)
    by_item: dict[str | None, _Source] = {} if own.items is None else {None: (table, own)}
    by_date: dict[str | None, _Source] = {} if own.dates is None else {None: (table, own)}
    if "items" in others:
        with in_table("items"):
            item_table, listed, positions = read_item_list(others["items"], history.key_names)
            items, rows = join_item_list(listed, positions, history, notices)
        history, by_item["items"] = replace(history, items=items), (item_table, rows)
    if "future" in others:
        with in_table("future"):
            by_date["future"] = read_future(others["future"], history, options, notices)
    if options.covariates and not by_date:
        raise RenewalError(
            f"A wide table has no room for covariates. Give them with {option('future')}."
        )

    def numbers(sources: Mapping[str | None, _Source], name: str) -> list[Field]:
        return [
            _numbers(keyword, source, name, options.decimal)
            for keyword, source in _having(sources, name).items()
        ]

    def labels(name: str) -> list[Field]:
        if keys := matching_columns(history.key_names, name):
            everyone = np.arange(len(history.items.labels))
            return [Field(Rows(everyone), history.items.parts[keys[0]], everyone)]
        return [label_field(*source, name) for source in _having(by_item, name).values()]

    return Parsed(
        replace(lines, items=history.items),
        {name: numbers(by_date, name) for name in options.covariates},
        {name: numbers(by_item, name) for name in (*options.attributes, *options.item_values)},
        {name: labels(name) for name in (*options.categories, *options.item_labels)},
        _in_stock((table, own), others.get("in_stock"), history, options, notices),
        len(history.items.labels) - len(lines.items.labels),
        is_whole,
    )


def _rows_of(lines: Lines, options: ReadOptions) -> Rows:
    if options.layout == "wide":
        return Rows(lines.items.codes)
    items = None if options.layout == "columns" else lines.item_codes
    return Rows(items, lines.dates, lines.dates.column.codes)


def _having(sources: Mapping[str | None, _Source], name: str) -> dict[str | None, _Source]:
    if not sources:
        raise RenewalError(
            f"A table with a column for each item has no room for each item's {name!r}. "
            f"Give it with {option('items')}."
        )
    found = {
        key: source for key, source in sources.items() if matching_columns(source[0].names, name)
    }
    if not found:
        raise unknown_name(
            "column", name, [n for table, _ in sources.values() for n in table.names]
        )
    return found


def _numbers(keyword: str | None, source: _Source, name: str, decimal: str | None) -> Field:
    if keyword is None:
        return number_field(*source, name, decimal)
    with in_table(keyword):
        return number_field(*source, name, decimal)


def _in_stock(
    own: _Source, table: Table | None, history: History, options: ReadOptions, notices: list[str]
) -> Field | None:
    if table is not None:
        with in_table("in_stock"):
            return read_in_stock(table, history, options, notices)
    if not isinstance(options.in_stock, str):
        return None
    if own[1].dates is None:
        raise RenewalError(
            f"There is no file {options.in_stock}, and a wide table has no room for a column by "
            f"date. Give {option('in_stock')} a second table."
        )
    field = number_field(*own, options.in_stock, options.decimal)
    return replace(field, values=as_in_stock(field.values, options.in_stock, notices))
