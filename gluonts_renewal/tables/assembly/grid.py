"""Lines summed into one row of demand for each item."""

from collections.abc import Iterator

import numpy as np

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.assembly.lines import Lines
from gluonts_renewal.tables.assembly.timeline import Timeline
from gluonts_renewal.tables.names import counted
from gluonts_renewal.tables.options import ReadOptions

_LINES_AT_ONCE = 1 << 22
# With fewer zeros than this a table is a log of sales, and an item's first row is not its launch.
_LISTED_ZEROS_SHARE = 0.01
_ROUNDING = 1e-9


def cell_blocks(
    item_codes: np.ndarray, date_codes: np.ndarray, positions: np.ndarray, width: int
) -> Iterator[tuple[slice, np.ndarray | slice, np.ndarray]]:
    """Blocks of lines: the block, which of its lines fall in the grid, and their flat cells."""
    inside = (positions >= 0) & (positions < width)
    for begin in range(0, len(item_codes), _LINES_AT_ONCE):
        block = slice(begin, begin + _LINES_AT_ONCE)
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
    """Demand as (items, periods), and the period in which each item's history begins."""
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
    if options.blanks == "missing" and (unobserved := listed & ~observed).any():
        demand[unobserved] = np.nan
        notices.append(
            f"Read {counted(np.count_nonzero(unobserved), 'empty cell')} as unobserved. "
            + ("No cell holds a 0, so they may well be zeros: " if not zeros else "")
            + "--blanks zero reads them as zeros."
        )
    _report_sums(lines, positions, tally.sum() - np.count_nonzero(listed), notices)

    begins = np.zeros(shape[0], int)
    if not lines.is_wide and zeros > _LISTED_ZEROS_SHARE * tally.sum():
        begins = np.where(listed.any(axis=1), listed.argmax(axis=1), shape[1])
        if (positions < 0).any():
            begins[lines.item_codes[(positions < 0)[lines.date_codes]]] = 0
    return demand, begins


def _report_returns(
    lines: Lines, tally: np.ndarray, options: ReadOptions, notices: list[str]
) -> None:
    negative = (lines.numbers < 0) & (tally > 0)
    if not negative.any():
        return
    if options.returns == "error":
        raise lines.quantities.refusal(
            negative, "is negative. Correct it, or use --returns drop or --returns net."
        )
    if not (lines.numbers > 0).any():
        raise RenewalError("No quantity is above zero. If demand is negative here, flip its sign.")
    units = -(tally * np.nan_to_num(lines.numbers))[negative].sum()
    returns = (
        f"{counted(tally[negative].sum(), 'return')} (negative quantities, {units:,.10g} in all)"
    )
    notices.append(
        f"Subtracted {returns} from the demand of the same period, down to zero."
        if options.returns == "net"
        else f"Left out {returns}. --returns net subtracts them."
    )


def _report_sums(lines: Lines, positions: np.ndarray, repeats: int, notices: list[str]) -> None:
    """Repeats are the point of a log, but in a table of periods they may be different things."""
    if repeats and len(np.unique(positions)) == len(positions):
        repeats = len(lines.items.codes) - len(lines.items.labels) if lines.is_wide else repeats
        notices.append(
            f"Added {counted(repeats, 'row')} to others of the same item and period. If another "
            "column tells them apart, name each such column with --item-column."
        )
