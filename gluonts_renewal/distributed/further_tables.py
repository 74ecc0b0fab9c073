"""The tables of items, future values and stock, checked against the items of all shards.

Each part joins its own items to them. Only the whole catalogue can show an id that is spelled
differently, or an item that is listed and has no history.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gluonts_renewal.distributed.census import Census
from gluonts_renewal.distributed.item_ids import ids_file
from gluonts_renewal.distributed.listing import in_threads
from gluonts_renewal.distributed.parts import NewItems, Parts
from gluonts_renewal.distributed.workspace import recall
from gluonts_renewal.tables.assembly import facts
from gluonts_renewal.tables.parsing.further import key_names
from gluonts_renewal.tables.reading import join_further_tables


def with_further_tables(parts: Parts, census: Census, workspace: Path, notices: list[str]) -> Parts:
    """``parts`` with the new items, and with the category labels that the list of items adds."""
    options, names = parts.options, key_names(parts.options)
    columns = in_threads(recall, (ids_file(workspace, shard) for shard in parts.shards))
    ids = pd.concat(pd.DataFrame(dict(zip(names, own, strict=True))) for own in columns)
    numbered = [names[position] for position in census.integer_id_columns]
    ids = ids.drop_duplicates(ignore_index=True).astype(dict.fromkeys(numbered, np.int64))
    parsed = join_further_tables(ids, options, notices)

    listed = facts.item_labels(parsed, replace(options, item_labels=options.categories))
    for name, labels in listed.items():
        # An item that the list leaves blank has the empty label, unless a shard gives it one.
        blanks = {""} if not census.labels.get(name) and pd.isna(labels).any() else set()
        census.labels[name].update(filter(None, labels), blanks)
    parts = replace(parts, options=replace(options, category_labels=census.category_labels()))
    if not parsed.new_items:
        return parts

    items = parsed.lines.items
    new = items.spellings[len(ids) :].reset_index(drop=True)
    # A new id that is not a number makes text of all the ids in its column.
    texts = {position for position, kind in enumerate(new.dtypes) if kind.kind == "O"}
    new_items = NewItems(items.labels[len(ids) :], new)
    return replace(parts, new_items=new_items, text_ids=tuple(sorted({*parts.text_ids, *texts})))
