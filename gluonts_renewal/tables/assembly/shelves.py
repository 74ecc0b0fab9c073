"""Periods in which the shelf was empty, whose sales say nothing about demand."""

from dataclasses import replace

import numpy as np

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.tables.assembly.grid import mean_by_cell
from gluonts_renewal.tables.assembly.timeline import Timeline
from gluonts_renewal.tables.names import counted
from gluonts_renewal.tables.parsing.fields import Field
from gluonts_renewal.tables.periods import infer_calendar

_FEWEST_SALES = 20


def hide_empty_shelves(
    demand: np.ndarray, in_stock: Field, timeline: Timeline, notices: list[str], is_whole: bool
) -> None:
    """Make those periods unobserved. What is not marked counts as in stock."""
    marks = np.where(np.isnan(in_stock.values), np.nan, in_stock.values > 0)
    share, _ = mean_by_cell(replace(in_stock, values=marks), timeline, *demand.shape)
    sold = demand > 0
    # A sale shows that there was stock: the last unit went, or a delivery came and went.
    sold_out = (share == 0) & sold
    empty = (share < 0.5) & ~sold_out & ~np.isnan(demand)
    if is_whole:
        _check(in_stock, share, sold, timeline)
    demand[empty] = np.nan
    notices.append(
        f"Read {counted(np.count_nonzero(empty), 'period')} with an empty shelf as unobserved."
        + f" Kept {np.count_nonzero(sold_out):,} in which something sold." * bool(sold_out.any())
    )


def _check(in_stock: Field, share: np.ndarray, sold: np.ndarray, timeline: Timeline) -> None:
    dates, calendar = in_stock.rows.dates, timeline.calendar
    assert dates is not None
    if np.isnan(share).all():
        raise RenewalError(
            f"{option('in_stock')} marks no period of the history, {timeline.spell(0)} to "
            f"{timeline.spell(timeline.length - 1)}. Check its dates."
        )
    own = calendar if dates.are_numbers else infer_calendar(dates.clock, dates.unit)
    if own.days > 1.5 * calendar.days and (
        dates.unit or (len(dates.clock) > 3 and (share > 0).any())
    ):
        raise RenewalError(
            f"{option('in_stock')} has a mark for each {own.noun}, and the history is by the "
            f"{calendar.noun}. Mark each of those, or sum the history with "
            f"{option('freq', own.freq)}."
        )
    when_empty, otherwise = (sold & (share == 0)).sum(), (sold & (share > 0)).sum()
    if when_empty >= _FEWEST_SALES and when_empty > 9 * otherwise and (share > 0).any():
        raise RenewalError(
            f"Nearly all sales fall where {option('in_stock')} says that the shelf was empty. "
            "Give 1 for in stock and 0 for empty, or call the column stockout."
        )
