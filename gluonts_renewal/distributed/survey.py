"""A first pass over each shard, for the little that all shards must agree on."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gluonts_renewal.distributed.shard_files import Shard, demand_lines, naming
from gluonts_renewal.distributed.workspace import recall, remember
from gluonts_renewal.files import atomic_path
from gluonts_renewal.tables.assembly.lines import Lines
from gluonts_renewal.tables.cells import Table
from gluonts_renewal.tables.formats.json_lines import catalogue_of_records
from gluonts_renewal.tables.names import columns_named_as, find_column
from gluonts_renewal.tables.options import ReadOptions

_MOST_EXACT_DATES = 10_000


@dataclass(frozen=True)
class Survey:
    #: The reading options that the shard was recognised to need; of entries, only ``freq``.
    form: dict[str, Any]
    items: int
    lines: int
    notices: list[str]
    #: Of a table: its distinct dates in nanoseconds, each with whether it has a quantity.
    dates: list[tuple[int, bool]] = field(default_factory=list)
    date_unit: str | None = None
    category_labels: dict[str, list[str]] = field(default_factory=dict)
    #: Columns such as a store, which this shard alone does not need to tell its items apart.
    unused_places: list[str] = field(default_factory=list)
    #: The signs that its quantities take: -1, 1 or both.
    signs: list[int] = field(default_factory=list)
    #: Of entries: the ordinals of the first periods, and of the last ones with their counts.
    first_period: int | None = None
    last_periods: list[tuple[int, int]] = field(default_factory=list)


def item_hashes(labels: Any) -> np.ndarray:
    """A number for each item's id that is the same in every process, and evenly spread."""
    return pd.util.hash_array(np.array(labels, dtype=object), categorize=False)


def hashes_file(workspace: Path, shard: Shard) -> Path:
    return workspace / f"items-{shard.number}.npy"


def survey(workspace: Path, options: ReadOptions, shard: Shard) -> Survey:
    """Survey a shard, and leave its items' hashes, sorted, in `hashes_file`."""
    kept = workspace / f"survey-{shard.number}.json"
    if (earlier := recall(kept)) and hashes_file(workspace, shard).exists():
        return Survey(**earlier)
    notices: list[str] = []
    with naming(shard.name):
        contents = shard.open(options, notices)
        if isinstance(contents, Table):
            found, labels = _survey_table(contents, options, notices)
        else:
            found, labels = _survey_entries(contents, shard, options, notices)
    with atomic_path(hashes_file(workspace, shard)) as scratch:
        np.save(scratch, np.sort(item_hashes(labels)))
    remember(kept, asdict(found))
    return found


def count_items(files: list[Path], bounds: tuple[int, int]) -> tuple[int, int | None]:
    """How many distinct hashes lie within ``bounds``, and one that several files hold, if any."""
    low, high = np.array(bounds, np.uint64)
    within = []
    for file in files:
        hashes = np.load(file, mmap_mode="r")
        within.append(
            np.array(hashes[hashes.searchsorted(low) : hashes.searchsorted(high, "right")])
        )
    distinct, counts = np.unique(np.concatenate(within), return_counts=True)
    repeated = distinct[counts > 1]
    return len(distinct), int(repeated[0]) if len(repeated) else None


def _survey_table(
    table: Table, options: ReadOptions, notices: list[str]
) -> tuple[Survey, list[str]]:
    table, roles, lines = demand_lines(table, options, notices)
    form: dict[str, Any] = {"item_column": [table.names[index] for index in roles.items]}
    if roles.date is None:
        form["layout"] = "wide"
    else:
        date, quantity = table.names[roles.date], table.names[roles.quantities[0]]
        form |= {"layout": "long", "date_column": date, "quantity_column": quantity}
    places = set(columns_named_as("place", table.names)) - set(roles.items)
    found = Survey(
        form,
        len(lines.items.labels),
        len(lines.item_codes),
        notices,
        _distinct_dates(lines),
        lines.dates.unit,
        {name: table.column(find_column(table.names, name)).texts for name in options.categories},
        [table.names[index] for index in sorted(places)],
        [sign for sign in (-1, 1) if (sign * lines.numbers > 0).any()],
    )
    return found, lines.items.labels


def _distinct_dates(lines: Lines) -> list[tuple[int, bool]]:
    clock = lines.dates.clock
    has_quantity = np.zeros(len(clock), bool)
    has_quantity[lines.date_codes[lines.quantities.holding(~np.isnan(lines.numbers))]] = True
    if len(clock) > _MOST_EXACT_DATES:
        # These stamp single orders. Minutes tell as much of the calendar, and are far fewer.
        clock = clock.where((clock == clock.min()) | (clock == clock.max()), clock.floor("min"))
    return list(pd.Series(has_quantity).groupby(clock.asi8).any().items())


def _survey_entries(
    records: list[dict[str, Any]], shard: Shard, options: ReadOptions, notices: list[str]
) -> tuple[Survey, list[str]]:
    catalogue = catalogue_of_records(records, shard.path, options, notices)
    firsts = np.array([entry["start"].ordinal for entry in catalogue])
    lengths = np.array([len(entry["target"]) for entry in catalogue])
    lasts = firsts + (lengths - 1) * catalogue.calendar.step
    found = Survey(
        {"freq": catalogue.freq},
        len(catalogue),
        int(lengths.sum()),
        notices,
        first_period=int(firsts.min()),
        last_periods=list(Counter(lasts.tolist()).items()),
    )
    return found, [entry["item_id"] for entry in catalogue]
