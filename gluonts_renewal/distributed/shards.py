"""A folder of shards as one catalogue, of which no process ever holds more than a part."""

import copy
import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from gluonts_renewal.distributed import regroup
from gluonts_renewal.distributed.census import Census
from gluonts_renewal.distributed.cluster import Cluster
from gluonts_renewal.distributed.notices import Notices
from gluonts_renewal.distributed.shard_files import Shard, find_shards, naming
from gluonts_renewal.distributed.survey import count_items, hashes_file, item_hashes, survey
from gluonts_renewal.distributed.workspace import open_workspace, stamp_of
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.assembly.timeline import Timeline
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.cells import Table, as_text
from gluonts_renewal.tables.formats.json_lines import catalogue_of_records
from gluonts_renewal.tables.formats.sources import open_table
from gluonts_renewal.tables.names import counted
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import catalogue_of_table

Result = TypeVar("Result")

SAMPLE_ITEMS = 50_000
SAMPLE_PERIODS = 8_000_000
_HASHES = 2**64
_HASHES_AT_ONCE = 4_000_000
_CELLS_IN_GROUP = 5_000_000
_FEWEST_GROUPS = 8


@dataclass(frozen=True)
class Parts:
    """The catalogue cut into parts with whole items: the shards, or else groups of their lines."""

    shards: list[Shard]
    options: ReadOptions
    timeline: Timeline
    workspace: Path
    groups: int | None

    def __len__(self) -> int:
        return self.groups or len(self.shards)

    @property
    def dealt(self) -> Path:
        return self.workspace / "dealt"

    def name(self, number: int) -> str:
        return f"group {number} of the items" if self.groups else self.shards[number].name

    def read(self, number: int) -> Catalogue:
        notices: list[str] = []
        options = self.options
        if self.groups:
            lines = regroup.gather(self.dealt, len(self.shards), number)
            if lines.empty:
                return self.holding([])
            options = regroup.regrouped(options)
            contents = open_table(lines, options, notices)
        else:
            contents = self.shards[number].open(options, notices)
        if isinstance(contents, Table):
            return catalogue_of_table(contents, options, notices, self.timeline)
        return catalogue_of_records(contents, self.shards[number].path, options, notices)

    def holding(self, entries: list[dict]) -> Catalogue:
        items = pd.DataFrame({"item_id": [entry["item_id"] for entry in entries]})
        return Catalogue(entries, items, self.timeline.calendar, self.options, "")


class ShardedCatalogue:
    """Surveys the shards in ``folder``. Files of its own go to ``work_folder``."""

    def __init__(
        self, folder: Path, options: ReadOptions, work_folder: Path, cluster: Cluster
    ) -> None:
        if isinstance(options.future, Path):
            options = replace(options, future=options.future.resolve())
        shards = find_shards(folder, besides=options.future)
        workspace = open_workspace(work_folder.resolve(), options, _stamps(folder, shards, options))
        cluster.require_shared(folder.resolve(), workspace)
        self.cluster, self.notices = cluster, Notices()

        census = self._take_census(shards, options, workspace)
        notices: list[str] = []
        settled, timeline = census.settle(options, notices)
        self.notices.add("", notices)
        self.items, split = self._count_items(shards, workspace, census.listed_items)
        groups = None
        if split is not None:
            _check_regrouping(census, shards, options, workspace, split)
            cells = max(census.lines, self.items * timeline.length)
            groups = max(math.ceil(cells / _CELLS_IN_GROUP), min(len(shards), _FEWEST_GROUPS))
        self.parts = Parts(shards, settled, timeline, workspace, groups)

    @property
    def summary(self) -> str:
        timeline, options = self.parts.timeline, self.parts.options
        roles = {
            "item": options.item_column,
            "date": [options.date_column],
            "demand": [options.quantity_column],
        }
        named = [
            f"{role} {' + '.join(map(repr, names))}" for role, names in roles.items() if any(names)
        ]
        return (
            f"Read {counted(self.items, 'item')} x {timeline.calendar.count(timeline.length)}, "
            f"{timeline.spell(0)} to {timeline.spell(timeline.length - 1)}, from "
            f"{counted(len(self.parts.shards), 'shard')}: {', '.join(named) or 'GluonTS entries'}."
            + (" Items span shards, and are brought together." if self.parts.groups else "")
        )

    def map(
        self, description: str, work: Callable[[int, Catalogue], Result], numbers: Sequence[int]
    ) -> Iterator[Result]:
        """Have the numbered parts read, and ``work`` done on each where it was read."""
        parts = self.parts
        if parts.groups and numbers:
            parts.dealt.mkdir(exist_ok=True)
            deal = partial(regroup.deal, parts.dealt, parts.options, parts.groups)
            list(self.cluster.map("Regrouping", deal, parts.shards))
        return self.cluster.map(description, partial(_on_part, parts, work), numbers)

    @cached_property
    def sample(self) -> Catalogue:
        """Items for training, chosen by a hash of their ids: the same however they are sharded."""
        wanted = min(SAMPLE_ITEMS, max(SAMPLE_PERIODS // self.parts.timeline.length, 100))
        highest = min(_HASHES * wanted // self.items, _HASHES - 1)
        entries = []
        chosen = self.map("Sampling", partial(_sample, highest), range(len(self.parts)))
        for number, (own, notices) in enumerate(chosen):
            entries += own
            self.notices.add(self.parts.name(number), notices)
        return self.parts.holding(entries)

    def tidy(self) -> None:
        """Remove the regrouped lines, which are as many as the input's."""
        shutil.rmtree(self.parts.dealt, ignore_errors=True)

    def _take_census(self, shards: list[Shard], options: ReadOptions, workspace: Path) -> Census:
        surveys = self.cluster.map("Reading", partial(survey, workspace, options), shards)
        for shard, found in zip(shards, surveys, strict=True):
            if shard.number == 0:
                census = Census(shard, found)
            census.add(shard, found)
            self.notices.add(shard.name, found.notices)
        return census

    def _count_items(
        self, shards: list[Shard], workspace: Path, listed: int
    ) -> tuple[int, int | None]:
        """How many distinct items there are, and the hash of one that spans shards, if any."""
        files = [hashes_file(workspace, shard) for shard in shards]
        count = math.ceil(listed / _HASHES_AT_ONCE)
        ranges = [(_HASHES * n // count, _HASHES * (n + 1) // count - 1) for n in range(count)]
        found = list(self.cluster.map("Matching items", partial(count_items, files), ranges))
        split = next((repeated for _, repeated in found if repeated is not None), None)
        return sum(distinct for distinct, _ in found), split


def _stamps(folder: Path, shards: list[Shard], options: ReadOptions) -> list[object]:
    further = [options.future, folder / "metadata.json", folder / ".." / "metadata.json"]
    return [
        *((shard.name, stamp_of(shard.path)) for shard in shards),
        *(stamp_of(file) for file in further if isinstance(file, Path) and file.exists()),
    ]


def _check_regrouping(
    census: Census, shards: list[Shard], options: ReadOptions, workspace: Path, split: int
) -> None:
    if census.unused_places and not options.item_column:
        raise RenewalError(
            f"The same ids occur in several shards, and the column {min(census.unused_places)!r} "
            "may or may not tell them apart. Name each column of the item with --item-column."
        )
    if census.is_table:
        return
    holders = (s for s in shards if np.uint64(split) in np.load(hashes_file(workspace, s)))
    first, second = next(holders), next(holders)
    records = first.open(options, [])
    assert isinstance(records, list)
    labels = [as_text(record["item_id"]) for record in records]
    label = labels[int(np.argmax(item_hashes(labels) == np.uint64(split)))]
    raise RenewalError(
        f"Item {label!r} has an entry in both {first.name} and {second.name}. Join them into one "
        "entry, or export long tables, whose rows are brought together."
    )


def _on_part(parts: Parts, work: Callable[[int, Catalogue], Result], number: int) -> Result:
    with naming(parts.name(number)):
        return work(number, parts.read(number))


def _sample(highest: int, _: int, catalogue: Catalogue) -> tuple[list[dict], list[str]]:
    hashes = item_hashes([entry["item_id"] for entry in catalogue])
    chosen = [catalogue.entries[row] for row in np.flatnonzero(hashes <= np.uint64(highest))]
    # An entry's arrays are views, which would keep all of its part in memory.
    return [{name: copy.copy(each[name]) for name in each} for each in chosen], catalogue.notices
