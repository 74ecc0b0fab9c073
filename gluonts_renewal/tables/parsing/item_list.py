"""The table with a row for each item."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gluonts_renewal.errors import EmptyTable, RenewalError, option
from gluonts_renewal.tables.cells import Table
from gluonts_renewal.tables.names import counted, has_column, listed, matching_columns, says_total
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.contents import besides, named
from gluonts_renewal.tables.parsing.fields import Rows
from gluonts_renewal.tables.parsing.header import heads_demand
from gluonts_renewal.tables.parsing.items import Items, read_items
from gluonts_renewal.tables.parsing.joining import History, join, key_columns, unmatched

_TOTAL_LETTERS = len("Grand total:")


def heads_items(names: Sequence[str], options: ReadOptions) -> bool:
    has_item = has_column(names, "item") or any(
        matching_columns(names, name) for name in options.item_column
    )
    return has_item and not heads_demand(names, options)


def read_item_list(table: Table, key_names: Sequence[str]) -> tuple[Table, Items, list[int]]:
    """The rows that are items, those items, and which of the history's columns name them."""
    columns = list(range(len(table.names)))
    keys = key_columns(table, key_names, columns)
    if not keys and len(key_names) > 1:
        raise RenewalError(f"it has none of the item columns {listed(key_names)}. Add them.")
    keys = keys or {0: (besides(columns, named(table, "unnamed", columns)) or columns)[0]}

    first = table.column(next(iter(keys.values())))
    is_note = first.where(lambda text: text in ("", first.name))
    if is_note.all():
        raise EmptyTable
    last = np.flatnonzero(~is_note)[-1]
    text = first.texts[first.codes[last]]
    is_note[last] = says_total(text) and len(text) <= _TOTAL_LETTERS and text[-1] in "lLsSeEtT:"
    table = table.without(is_note)
    items = read_items(table, tuple(keys.values()))
    if len(items.labels) < len(items.codes):
        second = int(pd.Index(items.codes).duplicated().argmax())
        rows = map(table.row_number, np.flatnonzero(items.codes == items.codes[second])[:2])
        raise RenewalError(
            f"item {items.labels[items.codes[second]]!r} is listed twice, in rows "
            f"{' and '.join(map(str, rows))}. Keep one row for each item."
        )
    return table, items, list(keys)


def join_item_list(
    own: Items, positions: list[int], history: History, notices: list[str]
) -> tuple[Items, Rows]:
    """The history's items followed by the new ones, and the list's row for each that has one."""
    matches, items = join(own, positions, history), history.items
    names_all = len(positions) == len(history.key_names)
    if history.is_whole:
        if unlisted := [items.labels[item] for item in np.flatnonzero(matches < 0)]:
            notices.append(
                f"{option('items')} lacks {counted(len(unlisted), 'item')} of the history: "
                f"{listed(unlisted, 3)}."
            )
        new = unmatched(own, matches)
        if len(new):
            fate = (
                "Forecast as new:"
                if names_all
                else "Left out, as the list names them only in part:"
            )
            notices.append(
                f"{option('items')} has {counted(len(new), 'item')} with no history. {fate} "
                f"{listed([own.labels[item] for item in new], 3)}."
            )
        if len(new) and names_all:
            items, matches = _extended(items, own, new), np.append(matches, new)
    has_row = np.flatnonzero(matches >= 0)
    return items, Rows(has_row, source=matches[has_row], are_shared=not names_all)


def _extended(items: Items, own: Items, new: np.ndarray) -> Items:
    parts = tuple(
        np.append(old, more[new]) for old, more in zip(items.parts, own.parts, strict=True)
    )
    spellings = {}
    for (name, old), (_, more), texts in zip(
        items.spellings.items(), own.spellings.items(), parts, strict=True
    ):
        added = more.iloc[new]
        if old.dtype.kind in "iu" and all(
            text.isdecimal() and text[0] != "0" for text in texts[len(old) :]
        ):
            added = added.astype(np.int64)
        is_alike = added.dtype.kind == old.dtype.kind != "O"
        spellings[name] = pd.concat([old, added], ignore_index=True) if is_alike else texts
    labels = [*items.labels, *(own.labels[item] for item in new)]
    return Items(items.codes, labels, pd.DataFrame(spellings), parts)
