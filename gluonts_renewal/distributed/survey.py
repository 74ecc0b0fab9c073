"""A first pass over each shard, for the little that all shards must agree on."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gluonts_renewal.distributed.item_ids import hashes_file, id_style, ids_file, save_hashes
from gluonts_renewal.distributed.shard_files import Shard, naming
from gluonts_renewal.distributed.workspace import key_of, recall, remember
from gluonts_renewal.errors import EmptyTable
from gluonts_renewal.tables.cells import Table
from gluonts_renewal.tables.names import columns_named_as, find_column, matching_columns
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.items import Items, items_named
from gluonts_renewal.tables.parsing.lines import Lines
from gluonts_renewal.tables.parsing.roles import find_roles
from gluonts_renewal.tables.reading import catalogue_of_records, parse_demand

_MOST_EXACT_DATES = 10_000
_NO_ITEMS = items_named([], np.zeros(0, np.int8))


@dataclass(frozen=True)
class Survey:
    """A shard with no ``items`` has nothing to read, and is passed over."""

    #: The reading options that the shard was recognised to need; of entries, only ``freq``.
    form: dict[str, Any] = field(default_factory=dict)
    items: int = 0
    lines: int = 0
    notices: list[str] = field(default_factory=list)
    #: The `id_style` and the dtype of each column that names items.
    id_styles: list[str] = field(default_factory=list)
    id_types: list[str] = field(default_factory=list)
    #: The rows of a partition whose item is null.
    nameless: int = 0
    #: Of a table: its distinct dates in nanoseconds, each followed by its `Lines.tally`.
    dates: list[list[int]] = field(default_factory=list)
    date_unit: str | None = None
    time_zone: str | None = None
    category_labels: dict[str, list[str]] = field(default_factory=dict)
    #: Columns such as a store, which this shard alone does not need to tell its items apart.
    unused_places: list[str] = field(default_factory=list)
    #: Of entries: the ordinals of the first periods, and of the last ones with their counts.
    first_period: int | None = None
    last_periods: list[tuple[int, int]] = field(default_factory=list)


def survey_shard(workspace: Path, options: ReadOptions, shard: Shard) -> Survey:
    """Survey a shard, and leave its items' hashes, sorted, in `hashes_file`.

    Where further tables are to be joined, the ids themselves go to `ids_file`.
    """
    kept = workspace / f"survey-{shard.number}-{key_of(options)}.json"
    hashes = hashes_file(workspace, shard)
    if (earlier := recall(kept)) and hashes.exists():
        return Survey(**earlier)
    notices: list[str] = []
    with naming(shard.name):
        try:
            contents = shard.open(options, notices)
            if isinstance(contents, Table):
                found, items = _survey_table(contents, shard, options, notices)
            else:
                found, items = _survey_entries(contents, shard, options, notices)
        except EmptyTable:
            found, items = Survey(), _NO_ITEMS
    save_hashes(hashes, items.labels)
    if options.files:
        remember(ids_file(workspace, shard), [texts.tolist() for texts in items.parts])
    remember(kept, asdict(found))
    return found


def _survey_table(
    table: Table, shard: Shard, options: ReadOptions, notices: list[str]
) -> tuple[Survey, Items]:
    if nulls := [name for name, value in shard.partition.items() if value is None]:
        items = find_roles(table, options, []).items
        if items and table.names[items[0]] in nulls:
            return Survey(nameless=len(table.column(0).codes)), _NO_ITEMS
    table, roles, lines = parse_demand(table, options, notices)
    places = set(columns_named_as("place", table.names)) - set(roles.items)
    ids = [column for _, column in lines.items.spellings.items()]
    found = Survey(
        roles.as_options(table),
        len(lines.items.labels),
        len(lines.item_codes),
        notices,
        id_styles=[id_style(column, table.typed) for column in ids],
        id_types=[str(column.dtype) for column in ids],
        dates=_distinct_dates(lines),
        date_unit=lines.dates.unit,
        time_zone=str(lines.dates.moments.tz) if lines.dates.moments.tz else None,
        category_labels={
            name: table.column(find_column(table.names, name)).texts
            for name in options.categories
            if matching_columns(table.names, name)
        },
        unused_places=[table.names[index] for index in sorted(places)],
    )
    return found, lines.items


def _distinct_dates(lines: Lines) -> list[list[int]]:
    clock = lines.dates.clock
    if len(clock) > _MOST_EXACT_DATES:
        # These stamp single orders. Minutes tell as much of the calendar, and are far fewer.
        clock = clock.where((clock == clock.min()) | (clock == clock.max()), clock.floor("min"))
    return pd.DataFrame(lines.tally()).groupby(clock.asi8).sum().reset_index().to_numpy().tolist()


def _survey_entries(
    records: list[dict[str, Any]], shard: Shard, options: ReadOptions, notices: list[str]
) -> tuple[Survey, Items]:
    catalogue = catalogue_of_records(records, shard.path, options, notices)
    firsts = np.array([entry["start"].ordinal for entry in catalogue])
    lengths = np.array([len(entry["target"]) for entry in catalogue])
    lasts = firsts + (lengths - 1) * catalogue.calendar.step
    ids = catalogue.items["item_id"]
    found = Survey(
        {"freq": catalogue.freq},
        len(catalogue),
        int(lengths.sum()),
        notices,
        id_styles=[id_style(ids, typed=True)],
        id_types=[str(ids.dtype)],
        first_period=int(firsts.min()),
        last_periods=list(Counter(lasts.tolist()).items()),
    )
    return found, items_named([entry["item_id"] for entry in catalogue], _NO_ITEMS.codes)
