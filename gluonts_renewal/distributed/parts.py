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
from gluonts_renewal.tables.reading import catalogue_of_records, catalogue_of_table, open_table


@dataclass(frozen=True)
class Part:
    number: int
    catalogue: Catalogue
    #: Numbers that sort the items of all parts as they would stand in one file.
    ranks: np.ndarray


@dataclass(frozen=True)
class Parts:
    """All that a worker needs to read any part."""

    shards: list[Shard]
    options: ReadOptions
    timeline: Timeline
    workspace: Path
    #: How many groups the lines are dealt into. None if each shard is a part.
    groups: int | None
    #: The item columns whose ids become text, since the shards give them different types.
    text_ids: tuple[int, ...] = ()

    def __len__(self) -> int:
        return self.groups or len(self.shards)

    @property
    def dealt(self) -> Path:
        return self.workspace / "dealt"

    def name(self, number: int) -> str:
        return f"group {number} of the items" if self.groups else self.shards[number].name

    def read(self, number: int) -> Part:
        catalogue, ranks = self._read_group(number) if self.groups else self._read_shard(number)
        if self.text_ids and len(catalogue):
            texts = catalogue.items.iloc[:, list(self.text_ids)].astype(object)
            texts = texts.map(as_text).where(texts.notna(), None)
            catalogue = replace(catalogue, items=catalogue.items.assign(**texts))
        return Part(number, catalogue, ranks)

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
        return catalogue, regroup.ranks_in(shard, len(catalogue))

    def _read_group(self, number: int) -> tuple[Catalogue, np.ndarray]:
        lines, ranks = regroup.gather(self.dealt, self.shards, number)
        if lines.empty:
            return self.holding([]), ranks.to_numpy()
        options = regroup.regrouped(self.options)
        table = open_table(lines, options, [])
        assert isinstance(table, Table)
        catalogue = catalogue_of_table(table, options, [], self.timeline)
        hashes = item_hashes([entry["item_id"] for entry in catalogue])
        return catalogue, ranks.loc[hashes].to_numpy()
