"""Where each item's history begins: with the table, or at the item's own first row."""

import numpy as np

from gluonts_renewal.errors import option
from gluonts_renewal.tables.assembly.shut import chance_of_avoiding
from gluonts_renewal.tables.assembly.timeline import Coverage, Timeline
from gluonts_renewal.tables.names import counted, listed
from gluonts_renewal.tables.options import ReadOptions

# The share of periods, between an item's first row and its last, in which a full table has a row.
_FULL_WITH_ZEROS, _FULL_WITHOUT_ZEROS = 0.6, 0.98
_FEWEST_PERIODS = 12
# In a log, an item is new if it has sold in most periods since its first row, and chance would
# so seldom put all of its sales that late.
_STEADY, _BY_CHANCE = 0.75, 1e-4


def coverage_of(has_row: np.ndarray, timeline: Timeline) -> Coverage:
    cells = np.count_nonzero(has_row)
    counts = timeline.tally.any(axis=1) if timeline.lists_zeros else ~timeline.shut_periods()
    has_row = has_row if counts.all() else has_row[:, counts]
    rows = has_row.sum(axis=1)
    if not rows.any():
        return Coverage(cells, 0, 0)
    spans = has_row.shape[1] - has_row[:, ::-1].argmax(axis=1) - has_row.argmax(axis=1)
    return Coverage(cells, int((spans - 1)[rows > 0].sum()), int((rows - 1)[rows > 0].sum()))


def is_full(coverage: Coverage, timeline: Timeline) -> bool:
    """Whether a table has a row for every period of an item's life, and is not a log of sales."""
    _, possible, steps = coverage
    if timeline.lists_zeros:
        return steps >= _FULL_WITH_ZEROS * possible
    return possible >= _FEWEST_PERIODS and steps >= _FULL_WITHOUT_ZEROS * possible


def launches(
    has_row: np.ndarray, table_is_full: bool, timeline: Timeline, options: ReadOptions
) -> np.ndarray:
    """The position of each item's first period."""
    firsts = np.where(has_row.any(axis=1), has_row.argmax(axis=1), timeline.length)
    if options.item_start == "table":
        return np.zeros_like(firsts)
    if options.item_start == "first-row" or table_is_full:
        return firsts
    is_open = ~timeline.shut_periods()
    before, total = np.append(0, np.cumsum(is_open))[firsts], int(is_open.sum())
    rows = np.minimum(has_row.sum(axis=1), total - before)
    is_steady = (rows > 2) & (rows >= _STEADY * (total - before))
    return np.where(is_steady & (chance_of_avoiding(before, rows, total) < _BY_CHANCE), firsts, 0)


def launch_notice(labels: list[str], calendar_noun: str) -> str:
    return (
        f"The {calendar_noun}s before the first row of {counted(len(labels), 'item')} "
        f"({listed(labels, 3)}) are read as before its launch, and not as zeros. "
        f"{option('item_start', 'table')} reads them as zeros."
    )
