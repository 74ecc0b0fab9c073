"""The further columns that a user names: covariates by date, and facts about each item."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.assembly.grid import add_to_cells, cell_blocks
from gluonts_renewal.tables.assembly.items import read_items
from gluonts_renewal.tables.assembly.lines import Lines
from gluonts_renewal.tables.assembly.timeline import Timeline
from gluonts_renewal.tables.cells import Table
from gluonts_renewal.tables.formats.sources import open_table
from gluonts_renewal.tables.limits import MAX_HORIZON, check_history_size
from gluonts_renewal.tables.names import counted, find_column, listed, matching_columns
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.dates import read_dates
from gluonts_renewal.tables.parsing.layout import find_date_column, find_item_columns
from gluonts_renewal.tables.parsing.numbers import read_numbers


def item_numbers(table: Table, lines: Lines, name: str, options: ReadOptions) -> np.ndarray:
    """Each item's latest number in a column, or NaN."""
    column = table.column(find_column(table.names, name))
    numbers = read_numbers(column, options.decimal, table.decimal, truths=True)
    return np.append(numbers, np.nan)[_latest(lines, column.codes, ~np.isnan(numbers))]


def item_categories(
    table: Table, lines: Lines, name: str, known: list[str]
) -> tuple[np.ndarray, list[str]]:
    """Each item's code, and the labels of the codes: ``known``, then the new ones in order."""
    column = table.column(find_column(table.names, name))
    texts = np.array([*column.texts, ""], object)
    own = texts[_latest(lines, column.codes, texts[:-1] != "")]
    labels = [*known, *sorted(set(own) - set(known))]
    return pd.Index(labels).get_indexer(own), labels


def item_labels(table: Table, lines: Lines, name: str) -> np.ndarray:
    codes, labels = item_categories(table, lines, name, [])
    return np.array([label or None for label in labels], object)[codes]


def _latest(lines: Lines, codes: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """For each item, the code in its latest filled cell, or -1."""
    latest = np.full(len(lines.items.labels), -1, codes.dtype)
    rows = filled[codes]
    items, codes = lines.items.codes[rows], codes[rows]
    latest[items] = codes
    if not lines.is_wide and (latest[items] != codes).any():
        ranks = lines.dates.moments.argsort().argsort().astype(lines.date_codes.dtype)
        order = np.argsort(ranks[lines.date_codes[rows]], kind="stable")
        latest[items[order]] = codes[order]
    return latest


@dataclass(frozen=True, eq=False)
class _DatedRows:
    table: Table
    #: None if each row holds for all items.
    item_codes: np.ndarray | None
    date_codes: np.ndarray
    positions: np.ndarray


def read_covariates(
    table: Table, lines: Lines, timeline: Timeline, options: ReadOptions, notices: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Values as (items, covariates, periods), and for how many periods each item has rows."""
    sources = []
    if not lines.is_wide:
        positions = timeline.positions(lines.dates.clock)
        sources.append(_DatedRows(table, lines.item_codes, lines.date_codes, positions))
    if options.future is not None:
        sources.append(_read_future(options.future, lines, timeline, options, notices))
    if not sources:
        raise RenewalError("A wide table has no room for covariates. Give them with --future.")

    count = len(lines.items.labels)
    latest = max(source.positions.max() for source in sources)
    width = int(np.clip(latest + 1, timeline.length, timeline.length + MAX_HORIZON))
    check_history_size(count, width, 1 + len(options.covariates))
    values = np.full((count, len(options.covariates), width), np.nan, np.float32)
    reach = np.full(count, timeline.length)
    for layer, name in enumerate(options.covariates):
        having = [source for source in sources if matching_columns(source.table.names, name)]
        for source in having or sources:
            means, has_row = _mean_by_cell(source, name, count, width, options)
            np.copyto(values[:, layer], means, where=~np.isnan(means))
            last = np.where(has_row.any(axis=1), width - has_row[:, ::-1].argmax(axis=1), 0)
            reach = np.maximum(reach, last)
        _note_unknown_stretches(name, values[:, layer], timeline.length, notices)
    return values, reach


def _note_unknown_stretches(name: str, values: np.ndarray, length: int, notices: list[str]) -> None:
    if np.isnan(values[:, :length]).all():
        raise RenewalError(f"The covariate {name!r} has no values in the history to learn from.")
    if values.shape[1] > length and np.isnan(values[:, length:]).all():
        notices.append(f"The covariate {name!r} is empty for all periods ahead.")


def _mean_by_cell(
    source: _DatedRows, name: str, count: int, width: int, options: ReadOptions
) -> tuple[np.ndarray, np.ndarray]:
    column = source.table.column(find_column(source.table.names, name))
    numbers = read_numbers(column, options.decimal, source.table.decimal, truths=True)
    items = source.item_codes
    if items is None:
        items, count = np.zeros(len(column.codes), np.int8), 1
    sums, weights = np.zeros((2, count, width), np.float32)
    has_row = np.zeros((count, width), bool)
    for block, kept, cells in cell_blocks(items, source.date_codes, source.positions, width):
        amounts = numbers[column.codes[block][kept]]
        add_to_cells(sums, cells, np.nan_to_num(amounts))
        add_to_cells(weights, cells, ~np.isnan(amounts))
        has_row.reshape(-1)[cells] = True
    with np.errstate(invalid="ignore"):
        return np.divide(sums, weights, out=sums), has_row


def _read_future(
    source: Path | pd.DataFrame,
    lines: Lines,
    timeline: Timeline,
    options: ReadOptions,
    notices: list[str],
) -> _DatedRows:
    try:
        own = ReadOptions(decimal=options.decimal, date_format=options.date_format)
        table = open_table(source, own, notices)
        if not isinstance(table, Table):
            raise RenewalError("it must be a table with a date column.")
        return _dated_rows(table, lines, timeline, options, notices)
    except RenewalError as error:
        raise RenewalError(f"In the --future table: {error.message}") from error


def _dated_rows(
    table: Table, lines: Lines, timeline: Timeline, options: ReadOptions, notices: list[str]
) -> _DatedRows:
    """The history's names for the item and the date are tried first, then the usual ones."""
    names = table.names
    covariates = {index for name in options.covariates for index in matching_columns(names, name)}
    if not covariates:
        raise RenewalError(f"it has none of the columns {listed(options.covariates)}.")
    free = [index for index in range(len(names)) if index not in covariates]
    has_date = matching_columns(names, options.date_column or "")
    date = find_date_column(table, options.date_column if has_date else None, free)
    table = table.without(table.column(date).where(lambda text: not text))
    if not len(table.column(date).codes):
        raise RenewalError("it has no rows.")

    has_items = all(matching_columns(names, name) for name in options.item_column)
    item_codes = None
    if columns := find_item_columns(table, options.item_column if has_items else (), free):
        table, item_codes = _match_items(table, columns, lines, notices)
    dates = read_dates(table.column(date), options, notices)
    if item_codes is None and len(dates.moments) < len(dates.column.codes):
        raise RenewalError("its dates repeat. Name its item column as in the history.")
    return _DatedRows(table, item_codes, dates.column.codes, timeline.positions(dates.clock))


def _match_items(
    table: Table, columns: tuple[int, ...], lines: Lines, notices: list[str]
) -> tuple[Table, np.ndarray]:
    items = read_items(table, columns)
    known = {label: code for code, label in enumerate(lines.items.labels)}
    codes = np.array([known.get(label, -1) for label in items.labels])
    if (codes < 0).all():
        raise RenewalError(
            f"its items, such as {items.labels[0]!r}, are not the history's, such as "
            f"{lines.items.labels[0]!r}."
        )
    if (codes < 0).any():
        notices.append(f"Left out {counted((codes < 0).sum(), 'item')} that only --future has.")
    rows = codes[items.codes]
    return table.without(rows < 0), rows[rows >= 0]
