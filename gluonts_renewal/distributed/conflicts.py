"""Refusals of shards whose items could be matched up in more than one way."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gluonts_renewal.distributed.census import Census
from gluonts_renewal.distributed.cluster import Cluster
from gluonts_renewal.distributed.item_ids import (
    hashes_file,
    item_hashes,
    load_hashes,
    padded_numbers,
)
from gluonts_renewal.distributed.shard_files import Shard
from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.tables.cells import Table, as_text
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import parse_demand


def check_padded_ids(census: Census, options: ReadOptions, cluster: Cluster) -> None:
    """A tool that took 007 for a number wrote 7, and nothing says whether that is one item."""
    for (position, style), shards in census.id_styles.items():
        numeric = census.id_styles.get((position, "number"))
        if style != "padded" or not numeric:
            continue
        ids_in = partial(cluster.map, "Comparing ids", partial(_ids, options, position))
        padded: dict[str, tuple[str, Shard]] = {}
        for shard, ids in zip(shards, ids_in(shards), strict=True):
            padded = {n: (text, shard) for n, text in padded_numbers(ids).items()} | padded
        for shard, ids in zip(numeric, ids_in(numeric), strict=True):
            if number := next((each for each in ids if each in padded), None):
                text, other = padded[number]
                raise RenewalError(
                    f"An id is {text!r} in {other.name} and the number {number} in {shard.name}, "
                    "which may or may not be one item. Export the ids as text in every shard."
                )


def check_regrouping(census: Census, asked: ReadOptions, workspace: Path, spanning: int) -> None:
    """``spanning`` is the hash of an item that several shards hold."""
    if census.unused_places and not asked.item_column:
        raise RenewalError(
            f"The same ids occur in several shards, and the column {min(census.unused_places)!r} "
            "may or may not tell them apart. Name each column of the item with "
            f"{option('item_column')}."
        )
    if census.is_table:
        return
    item = np.uint64(spanning)
    holders = (s for s in census.shards if item in load_hashes(hashes_file(workspace, s)))
    first, second = next(holders), next(holders)
    labels = _ids(asked, 0, first)
    label = labels[int(np.argmax(item_hashes(labels) == item))]
    raise RenewalError(
        f"Item {label!r} has an entry in both {first.name} and {second.name}. Join them into one "
        "entry, or export long tables, whose rows are brought together."
    )


def _ids(options: ReadOptions, position: int, shard: Shard) -> list[str]:
    """The distinct ids in one of a shard's item columns."""
    contents = shard.open(options, [])
    if isinstance(contents, Table):
        ids = parse_demand(contents, options, [])[2].items.spellings.iloc[:, position]
    else:
        ids = pd.Series([record["item_id"] for record in contents])
    return [as_text(each) for each in ids.unique().tolist()]
