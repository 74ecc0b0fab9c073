"""Lines summed into one row of demand for each item."""

from collections.abc import Iterator

import numpy as np

from gluonts_renewal.errors import option
from gluonts_renewal.tables.assembly.timeline import Timeline
from gluonts_renewal.tables.names import counted
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.fields import Field
from gluonts_renewal.tables.parsing.lines import LINES_AT_ONCE, Lines

_LEDGER_LIKE_SHARE = 0.25
_ROUNDING = 1e-9


def cell_blocks(
    item_codes: np.ndarray, date_codes: np.ndarray, positions: np.ndarray, width: int
) -> Iterator[tuple[slice, np.ndarray | slice, np.ndarray]]:
    """Blocks of lines: the block, which of its lines fall in the grid, and their flat cells."""
    inside = (positions >= 0) & (positions < width)
    for begin in range(0, len(item_codes), LINES_AT_ONCE):
        block = slice(begin, begin + LINES_AT_ONCE)
        dates = date_codes[block]
        kept = slice(None) if inside.all() else inside[dates]
        cells = item_codes[block][kept].astype(np.int64) * width + positions[dates[kept]]
        if len(cells):
            yield block, kept, cells


def add_to_cells(grid: np.ndarray, cells: np.ndarray, amounts: np.ndarray) -> None:
    low = cells.min()
    sums = np.bincount(cells - low, amounts)
    grid.reshape(-1)[low : low + len(sums)] += sums


def sum_demand(
    lines: Lines, timeline: Timeline, options: ReadOptions, notices: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Demand as (items, periods), and which of those cells have a line."""
    shape = (len(lines.items.labels), timeline.length)
    positions = timeline.positions(lines.dates.clock)
    numbers, blank = np.nan_to_num(lines.numbers), np.isnan(lines.numbers)
    amounts = numbers if options.returns == "net" else np.maximum(numbers, 0)

    demand, listed, observed = np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool)
    tally = np.zeros(len(numbers), int)
    for block, kept, cells in cell_blocks(lines.item_codes, lines.date_codes, positions, shape[1]):
        codes = lines.quantities.codes[block][kept].astype(np.intp)
        add_to_cells(demand, cells, amounts[codes])
        listed.reshape(-1)[cells] = True
        observed.reshape(-1)[cells[~blank[codes]]] = True
        tally += np.bincount(codes, minlength=len(tally))

    _report_returns(lines, tally, options, notices)
    if options.returns == "net" and (numbers < 0).any():
        demand[demand < _ROUNDING] = 0
    if options.gaps == "missing":
        demand[~listed] = np.nan
    zeros = tally[lines.numbers == 0].sum()
    if (
        options.blanks == "missing"
        and (unobserved := listed & ~observed & ~timeline.shut_periods()).any()
    ):
        demand[unobserved] = np.nan
        notices.append(
            f"Read {counted(np.count_nonzero(unobserved), 'empty cell')} as unobserved. "
            + ("No cell holds a 0, so they may well be zeros: " if not zeros else "")
            + f"{option('blanks', 'zero')} reads them as zeros."
        )
    _report_sums(lines, positions, tally.sum() - np.count_nonzero(listed), options, notices)

    return demand, listed


def mean_by_cell(
    field: Field, timeline: Timeline, items: int, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """A dated field's mean in each cell, and which cells have a row, perhaps for all items."""
    rows = field.rows
    assert rows.dates is not None
    item_codes = rows.items
    if item_codes is None:
        item_codes, items = np.zeros(len(field.codes), np.int8), 1
    sums, weights = np.zeros((2, items, width), np.float32)
    has_row = np.zeros((items, width), bool)
    positions = timeline.positions_of(rows.dates)
    for block, kept, cells in cell_blocks(item_codes, rows.date_codes, positions, width):
        amounts = field.values[field.codes[block][kept]]
        add_to_cells(sums, cells, np.nan_to_num(amounts))
        add_to_cells(weights, cells, ~np.isnan(amounts))
        has_row.reshape(-1)[cells] = True
    with np.errstate(invalid="ignore"):
        return np.divide(sums, weights, out=sums), has_row


def _report_returns(
    lines: Lines, tally: np.ndarray, options: ReadOptions, notices: list[str]
) -> None:
    negative = (lines.numbers < 0) & (tally > 0)
    if not negative.any():
        return
    if options.returns == "error":
        raise lines.quantities.refusal(
            negative,
            f"is {'a receipt' if options.ledger else 'negative'}. Correct it, or use "
            f"{option('returns', 'drop')} or {option('returns', 'net')}.",
        )
    units = -(tally * np.nan_to_num(lines.numbers))[negative].sum()
    count = tally[negative].sum()
    kind, sign = ("receipt", "positive") if options.ledger else ("return", "negative")
    returns = f"{counted(count, kind)} ({sign} quantities, {units:,.10g} in all)"
    if options.returns == "net":
        notices.append(f"Subtracted {returns} from the demand of the same period, down to zero.")
    elif options.ledger:
        notices.append(f"Left out {returns}.")
    else:
        notice = f"Left out {returns}. {option('returns', 'net')} subtracts them."
        if count > _LEDGER_LIKE_SHARE * tally[np.abs(lines.numbers) > 0].sum():
            notice += f" If they are issues from stock, {option('ledger', True)} reads them so."
        notices.append(notice)


def _report_sums(
    lines: Lines, positions: np.ndarray, repeats: int, options: ReadOptions, notices: list[str]
) -> None:
    """Repeats are the point of a log, but in a table of periods they may be different things."""
    if repeats and options.layout != "single" and len(np.unique(positions)) == len(positions):
        if options.layout == "wide":
            repeats = len(lines.items.codes) - len(np.unique(lines.items.codes))
        notices.append(
            f"Added {counted(repeats, 'row')} to others of the same item and period. If another "
            f"column tells them apart, name each such column with {option('item_column')}."
        )
