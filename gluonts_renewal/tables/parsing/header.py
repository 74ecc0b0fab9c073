"""Which row names the columns, below any titles, and which of its names are periods."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.cells import as_text
from gluonts_renewal.tables.names import columns_named_as, matching_columns, says_total
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.dates import date_kind
from gluonts_renewal.tables.parsing.day_spellings import is_month_name
from gluonts_renewal.tables.parsing.numbers import is_number

ROWS_SEARCHED = 50
_CELLS_SEARCHED = 100


def period_columns(names: Sequence[str], options: ReadOptions) -> list[int]:
    """The names that are dates, less any quarters or years that sum up shorter periods."""
    kinds = [date_kind(name, options.date_format) for name in names]
    counts = Counter(filter(None, kinds))
    wanted = {"D", "W", "M", max(counts, key=counts.__getitem__, default="D")}
    return [index for index, kind in enumerate(kinds) if kind in wanted]


def find_header(rows: Sequence[Sequence[Any]], options: ReadOptions) -> tuple[int, list[str]]:
    """The position of the header among a table's first rows, and its cells."""
    texts = [[as_text(cell) for cell in row] for row in rows]
    if not any(map(any, texts)):
        raise RenewalError("The table is empty.")
    if options.header_row:
        if options.header_row > len(rows) or not any(texts[options.header_row - 1]):
            raise RenewalError(f"--header-row: row {options.header_row} is empty.")
        position = options.header_row - 1
    else:
        rows_in_full = [_with_years(row, above) for above, row in pairwise([[], *texts])]
        scores = [_score(row[:_CELLS_SEARCHED], options) for row in rows_in_full]
        position = scores.index(max(scores))
        if scores[position][0] < 0:
            raise RenewalError(
                "No row names the columns. Add a header such as item_id,timestamp,target, or one "
                "with a date over each period's column, or point to it with --header-row."
            )
    return position, _with_years(texts[position], texts[position - 1] if position else [])


def heads_demand(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether a header looks like that of a demand history, and not of notes or a price list."""
    has_date = _has(names, "date", options.date_column)
    return (has_date and _has(names, "quantity", options.quantity_column)) or (
        len(period_columns(names, options)) > 1
    )


def _has(names: Sequence[str], role: str, given: str | None) -> bool:
    return bool(matching_columns(names, given) if given else columns_named_as(role, names))


def _score(row: list[str], options: ReadOptions) -> tuple[int, int]:
    """How much speaks for a header (-1: a row of data), then how many cells are filled."""
    filled = [cell for cell in row if cell]
    numbers = [cell for cell in filled if is_number(cell)]
    periods = [filled[index] for index in period_columns(filled, options)]
    # Years and serial numbers can head columns too, but then they run in order.
    in_order = len(numbers) > 1 and sorted(set(numbers)) in (numbers, numbers[::-1])
    has_data = numbers and not (in_order and set(numbers) <= set(periods))
    has_item = _has(filled, "item", next(iter(options.item_column), None))
    known = has_item + _has(filled, "date", options.date_column)
    known += _has(filled, "quantity", options.quantity_column)
    if len(filled) < 2 or (has_data and known < 2 and len(periods) < 2 * len(numbers)):
        return -1, 0
    as_long = 2 * known if known > 1 else 0
    # Two dates alone also make a title (from, to), or an order line (ordered, shipped).
    as_wide = len(periods) + 2 * has_item if len(periods) + has_item > 2 else 0
    return max(as_long, as_wide), len(filled)


def _with_years(row: list[str], above: list[str]) -> list[str]:
    """Complete Jan, Feb, Mar with the years that a pivot table puts in the row above."""
    completed, year = [], ""
    for index, cell in enumerate(row):
        if over := above[index] if index < len(above) else "":
            year = over if len(over) == 4 and over.isdecimal() else ""
        if not cell and says_total(over):
            cell = over
        completed.append(f"{cell} {year}" if year and cell and is_month_name(cell) else cell)
    return completed
