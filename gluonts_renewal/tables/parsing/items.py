"""Which item each row belongs to, and how that item is spelled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gluonts_renewal.tables.cells import Table, encode, narrow

_OUTPUT_COLUMNS = ("timestamp", "mean")


@dataclass(frozen=True, eq=False)
class Items:
    """Items in the order in which the table first names them."""

    #: The item of each row.
    codes: np.ndarray
    #: The `item_id` of each item's entry. It is the same from a workbook, a CSV file or a frame.
    labels: list[str]
    #: The columns by which the output names each item.
    spellings: pd.DataFrame
    #: Each item's text in each of the columns that name it.
    parts: tuple[np.ndarray, ...] = ()


def read_items(table: Table, columns: tuple[int, ...]) -> Items:
    texts: list[pd.Index] = []
    spellings: dict[str, pd.Index] = {}
    for position, column in enumerate(map(table.column, columns)):
        # Cells that differ only in stray spaces, or as 7 and 7.0, name one item.
        merged, names = encode(np.array(column.texts, object))
        own = merged[column.codes] if len(names) < len(merged) else column.codes
        if position == 0:
            codes, parts = own, [np.arange(len(names))]
        else:
            codes, pairs = pd.factorize(codes.astype(np.int64) * len(names) + own)
            parts = [*(part[pairs // len(names)] for part in parts), pairs % len(names)]
        texts.append(names)
        first_spelling = column.values[np.unique(merged, return_index=True)[1]]
        name = "item_id" if len(columns) == 1 else column.name
        name += "_" * (name in (*_OUTPUT_COLUMNS, *spellings))
        spellings[name] = first_spelling if table.typed else names

    order = pd.unique(codes)
    if (np.diff(order) < 0).any():
        codes = narrow(np.argsort(order), len(order))[codes]
    parts = [part[order] for part in parts]
    own_texts = tuple(
        names.to_numpy(object)[part] for names, part in zip(texts, parts, strict=True)
    )
    return Items(
        narrow(codes, len(order)),
        [" / ".join(label) for label in zip(*own_texts, strict=True)],
        pd.DataFrame({n: s[part] for (n, s), part in zip(spellings.items(), parts, strict=True)}),
        own_texts,
    )


def items_named(names: list[str], codes: np.ndarray) -> Items:
    """Items that a header names."""
    return Items(codes, names, pd.DataFrame({"item_id": names}), (np.array(names, object),))


def only_item(name: str, rows: int) -> Items:
    """The item of a table that holds a single series."""
    return items_named([name], np.zeros(rows, np.int8))
