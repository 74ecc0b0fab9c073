"""The catalogue cut into parts with whole items: the shards, or else groups of their lines."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gluonts_renewal.distributed import regroup
from gluonts_renewal.distributed.item_ids import item_hashes
from gluonts_renewal.distributed.shard_files import Shard
from gluonts_renewal.tables.assembly.timeline import Timeline
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.cells import Table, as_text
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import (
    catalogue_of_new_items,
    catalogue_of_records,
    catalogue_of_table,
    open_table,
)


@dataclass(frozen=True)
class Part:
    number: int
    catalogue: Catalogue
    #: Numbers that sort the items of all parts as they would stand in one file.
    ranks: np.ndarray


@dataclass(frozen=True)
class NewItems:
    """The items that are listed and that no shard has. They are the last part."""

    labels: list[str]
    spellings: pd.DataFrame


@dataclass(frozen=True)
class Parts:
    """All that a worker needs to read any part."""

    shards: list[Shard]
    options: ReadOptions
    timeline: Timeline
    workspace: Path
    #: How many groups the lines are dealt into. None if each shard is a part.
    groups: int | None
    #: The item columns whose ids become text, since the parts give them different types.
    text_ids: tuple[int, ...] = ()
    new_items: NewItems | None = None

    def __len__(self) -> int:
        return self.with_history + (self.new_items is not None)

    @property
    def with_history(self) -> int:
        return self.groups or len(self.shards)

    @property
    def dealt(self) -> Path:
        return self.workspace / "dealt"

    def name(self, number: int) -> str:
        if number == self.with_history:
            return "the new items"
        return f"group {number} of the items" if self.groups else self.shards[number].name

    def read(self, number: int) -> Part:
        if self.new_items and number == self.with_history:
            catalogue = catalogue_of_new_items(self.new_items.labels, self.options, self.timeline)
            catalogue = replace(catalogue, items=self.new_items.spellings)
            ranks = regroup.ranks_in(self.shards[-1].number + 1, len(catalogue))
        else:
            catalogue, ranks = self._read_group(number) if self.groups else self._read_shard(number)
        if self.text_ids and len(catalogue):
            ids = catalogue.items.iloc[:, list(self.text_ids)].astype(object)
            texts = ids.map(as_text).where(ids.notna(), None)
            catalogue = replace(catalogue, items=catalogue.items.assign(**texts))
        return Part(number, catalogue, ranks)

    def table(self, number: int) -> tuple[Table | None, ReadOptions]:
        """A part's rows, or None for an empty group, and the options that they are read with."""
        if self.groups:
            return self._gather(number)[0], regroup.regrouped(self.options)
        table = self.shards[number].open(self.options, [])
        assert isinstance(table, Table)
        return table, self.options

    def holding(self, entries: list[dict]) -> Catalogue:
        items = pd.DataFrame({"item_id": [entry["item_id"] for entry in entries]})
        return Catalogue(entries, items, self.timeline.calendar, self.options, "")

    def _read_shard(self, number: int) -> tuple[Catalogue, np.ndarray]:
        shard = self.shards[number]
        notices: list[str] = []
        contents = shard.open(self.options, notices)
        if isinstance(contents, Table):
            catalogue = catalogue_of_table(contents, self.options, notices, self.timeline)
        else:
            catalogue = catalogue_of_records(contents, shard.path, self.options, notices)
        return catalogue, regroup.ranks_in(shard.number, len(catalogue))

    def _read_group(self, number: int) -> tuple[Catalogue, np.ndarray]:
        table, ranks = self._gather(number)
        if table is None:
            return self.holding([]), ranks.to_numpy()
        catalogue = catalogue_of_table(table, regroup.regrouped(self.options), [], self.timeline)
        hashes = item_hashes([entry["item_id"] for entry in catalogue])
        return catalogue, ranks.loc[hashes].to_numpy()

    def _gather(self, number: int) -> tuple[Table | None, pd.Series]:
        lines, ranks = regroup.gather(self.dealt, self.shards, number)
        table = None if lines.empty else open_table(lines, self.options, [])
        assert not isinstance(table, list)
        return table, ranks
