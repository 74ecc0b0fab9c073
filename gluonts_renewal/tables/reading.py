"""From a user's file or DataFrame to a catalogue.

open_table -> find_roles -> keep_demand_rows -> read_lines -> find_timeline -> sum_demand
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.files import as_path
from gluonts_renewal.progress import task
from gluonts_renewal.tables.assembly.covariates import (
    item_categories,
    item_labels,
    item_numbers,
    read_covariates,
)
from gluonts_renewal.tables.assembly.events import order_events
from gluonts_renewal.tables.assembly.grid import sum_demand
from gluonts_renewal.tables.assembly.lines import Lines, read_lines
from gluonts_renewal.tables.assembly.rows import keep_demand_rows
from gluonts_renewal.tables.assembly.timeline import Timeline, find_timeline
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.cells import Table
from gluonts_renewal.tables.formats.json_lines import catalogue_of_records
from gluonts_renewal.tables.formats.sources import open_table
from gluonts_renewal.tables.limits import check_history_size
from gluonts_renewal.tables.names import counted
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.layout import Roles, find_roles


def read_catalogue(source: Path | pd.DataFrame, options: ReadOptions) -> Catalogue:
    """Read a long table, a wide table, a log of orders or a file of GluonTS entries."""
    if options.future is not None and not options.covariates:
        raise RenewalError("Say which columns of --future to use, each with --covariate.")
    notices: list[str] = []
    with task("Reading", None):
        table = open_table(source, options, notices)
        if isinstance(table, Table):
            return catalogue_of_table(table, options, notices)
        return catalogue_of_records(table, as_path(source), options, notices)


def catalogue_of_table(
    table: Table, options: ReadOptions, notices: list[str], timeline: Timeline | None = None
) -> Catalogue:
    """A shard is given the ``timeline`` that it shares with the others."""
    if not table.names or not len(table.column(0).codes):
        raise RenewalError("The table has no rows.")
    roles = find_roles(table, options, notices)
    table = keep_demand_rows(table, roles, options, notices)
    lines = read_lines(table, roles, options, notices)
    timeline = timeline or find_timeline(lines.dates, lines.tally(), options, notices)
    check_history_size(len(lines.items.labels), timeline.length, 1 + len(options.covariates))
    options = _with_guesses(options, table, roles, timeline)
    demand, begins = sum_demand(lines, timeline, options, notices)

    starts = {b: timeline.calendar.period(timeline.ordinal(b)) for b in set(begins.tolist())}
    entries = [
        {"item_id": label, "start": starts[begin], "target": row[begin:]}
        for label, row, begin in zip(lines.items.labels, demand, begins.tolist(), strict=True)
    ]
    if options.orders:
        _add_orders(entries, order_events(lines, timeline, demand, begins), notices)
    if options.covariates:
        values, reach = read_covariates(table, lines, timeline, options, notices)
        for entry, own, begin, end in zip(entries, values, begins, reach, strict=True):
            entry["feat_dynamic_real"] = own[:, begin:end]
    labels = _add_item_features(entries, table, lines, options)
    return Catalogue(
        entries,
        lines.items.spellings,
        timeline.calendar,
        replace(options, category_labels=labels),
        _summary(len(entries), timeline, options),
        notices,
        {name: item_numbers(table, lines, name, options) for name in options.item_values},
        {name: item_labels(table, lines, name) for name in options.item_labels},
    )


def _with_guesses(
    options: ReadOptions, table: Table, roles: Roles, timeline: Timeline
) -> ReadOptions:
    items = tuple(table.names[index] for index in roles.items)
    options = replace(options, item_column=items, freq=timeline.calendar.freq, layout="wide")
    if roles.date is None:
        return options
    date, quantity = table.names[roles.date], table.names[roles.quantities[0]]
    return replace(options, layout="long", date_column=date, quantity_column=quantity)


def _add_orders(
    entries: list[dict[str, Any]], events: list[tuple[np.ndarray, np.ndarray]], notices: list[str]
) -> None:
    for entry, (times, sizes) in zip(entries, events, strict=True):
        # A splitter may move `start`. The times go on counting from this period.
        entry.update(order_times=times, order_sizes=sizes, order_start=str(entry["start"]))
    if all((times % 1 == 0.5).all() for times, _ in events):
        notices.append(
            "The dates are no finer than the periods, so each period's orders count as one, at its "
            "middle. A continuous-time model gains nothing from that."
        )


def _add_item_features(
    entries: list[dict[str, Any]], table: Table, lines: Lines, options: ReadOptions
) -> dict[str, list[str]]:
    """Add the categories and attributes, and return each category's labels."""
    categories = {
        name: item_categories(table, lines, name, options.category_labels.get(name, []))
        for name in options.categories
    }
    fields = {
        "feat_static_cat": [codes for codes, _ in categories.values()],
        "feat_static_real": [item_numbers(table, lines, n, options) for n in options.attributes],
    }
    for field, columns in fields.items():
        for entry, row in zip(entries, np.transpose(columns), strict=bool(columns)):
            entry[field] = row
    return {name: labels for name, (_, labels) in categories.items()}


def _summary(items: int, timeline: Timeline, options: ReadOptions) -> str:
    roles = {
        "item": options.item_column,
        "date": [options.date_column] if options.layout == "long" else [],
        "demand": [options.quantity_column] if options.layout == "long" else [],
        "covariates": options.covariates,
        "categories": options.categories,
        "attributes": options.attributes,
    }
    named = [f"{role} {' + '.join(map(repr, names))}" for role, names in roles.items() if names]
    return (
        f"Read {counted(items, 'item')} x {timeline.calendar.count(timeline.length)}, "
        f"{timeline.spell(0)} to {timeline.spell(timeline.length - 1)}, "
        f"from a {options.layout} table: {', '.join(named)}."
    )
