"""Dataset entries, checked and stacked into matrices."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from gluonts_renewal.data.checks import Entry, checked_target, item_name, numeric_field
from gluonts_renewal.data.demands import Demands
from gluonts_renewal.data.units import in_units, resolving_unit
from gluonts_renewal.errors import RenewalError

_MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class Panel:
    """Items whose histories end in the same column. Shorter ones are padded with NaN."""

    entries: list[Entry]
    positions: list[int]  # of the entries in their dataset
    lengths: np.ndarray  # (items,)
    origins: list[pd.Period]  # each item's first period after its history
    target: np.ndarray  # (items, periods), counted in each item's unit
    units: np.ndarray  # (items,)
    demands: Demands

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def width(self) -> int:
        return self.target.shape[1]

    def name(self, row: int) -> str:
        return item_name(self.entries[row], self.positions[row])

    def field(self, row: int, field: str) -> np.ndarray:
        return numeric_field(self.entries[row], self.positions[row], field)


def first_given(stacked: Sequence[Panel], field: str) -> Any:
    """The field's value in the first entry that has one, or None."""
    values = (entry.get(field) for panel in stacked for entry in panel.entries)
    return next((value for value in values if value is not None), None)


def panels(
    numbered: Iterable[tuple[int, Entry]],
    *,
    orders: bool,
    freq: str | None,
    memory: bool = True,
    most_items: int = 4096,
) -> Iterator[Panel]:
    """Stack numbered entries, in their order, into panels of bounded size.

    ``orders`` takes the demands from the entries' order fields and not from the period totals.
    ``freq`` is needed only for entries whose start is not a `pandas.Period`.
    ``memory`` is as in `Demands.from_periods`.
    """
    group: list[tuple[int, Entry, np.ndarray]] = []
    width = 0
    for position, entry in numbered:
        target = checked_target(entry, position)
        width = max(width, len(target))
        if group and (len(group) >= most_items or (len(group) + 1) * width > _MOST_CELLS):
            yield _stack(group, orders, freq, memory)
            group, width = [], len(target)
        group.append((position, entry, target))
    if group:
        yield _stack(group, orders, freq, memory)


def _stack(
    group: list[tuple[int, Entry, np.ndarray]], orders: bool, freq: str | None, memory: bool
) -> Panel:
    positions, entries, targets = map(list, zip(*group, strict=True))
    lengths = np.array([len(values) for values in targets])
    target = np.full((len(group), max(lengths.max(), 1)), np.nan)
    for row, values in zip(target, targets, strict=True):
        row[len(row) - len(values) :] = values

    units = np.ones(len(group))
    if orders:
        times, sizes = [], []
        for row, (position, entry, values) in enumerate(group):
            when, quantities = _orders_within(entry, position, values, freq)
            units[row] = resolving_unit(quantities)
            times.append(when + (target.shape[1] - len(values)))
            sizes.append(in_units(quantities, units[row]))
        target /= units[:, None]
        demands = Demands.from_orders(target, times, sizes, memory)
    else:
        for row in np.flatnonzero((np.floor(target) < target).any(axis=1)):
            units[row] = resolving_unit(target[row, target[row] > 0])
            target[row] = in_units(target[row], units[row])
        demands = Demands.from_periods(target, memory)

    origins = [
        later(checked_start(entry, position, freq), len(values))
        for position, entry, values in group
    ]
    return Panel(entries, positions, lengths, origins, target, units, demands)


def later(period: pd.Period, steps: int) -> pd.Period:
    """``period + steps``, remembered, as most items of a catalogue share their dates."""
    return _later(period.ordinal, period.freq, steps) if steps else period


@lru_cache(maxsize=4096)
def _later(ordinal: int, freq: Any, steps: int) -> pd.Period:
    return pd.Period(ordinal=ordinal, freq=freq) + steps


def checked_start(entry: Entry, position: int, freq: str | None) -> pd.Period:
    start = entry.get("start")
    if isinstance(start, pd.Period):
        return start
    try:
        period = pd.Period(start, freq) if freq else pd.NaT
    except (TypeError, ValueError):
        period = pd.NaT
    if period is pd.NaT:
        raise RenewalError(
            f"{item_name(entry, position)} has the start {start!r}, which gives no period and "
            "frequency. Use a pandas.Period, or wrap the entries in ListDataset(entries, freq)."
        )
    return period


def _orders_within(
    entry: Entry, position: int, target: np.ndarray, freq: str | None
) -> tuple[np.ndarray, ...]:
    """The orders in observed periods of ``target``. GluonTS's splitters leave later ones in."""
    name = item_name(entry, position)
    if "order_times" not in entry:
        raise RenewalError(
            f"{name} has no 'order_times', which a continuous-time model needs. "
            "Build the dataset from order lines with orders_to_dataset."
        )
    times = numeric_field(entry, position, "order_times")
    sizes = numeric_field(entry, position, "order_sizes")
    valid = times.ndim == 1 and times.shape == sizes.shape
    if not (
        valid and (np.diff(times) > 0).all() and (np.isfinite(times + sizes) & (sizes > 0)).all()
    ):
        raise RenewalError(
            f"{name} needs increasing 'order_times' and as many positive 'order_sizes'. "
            "Build the dataset from order lines with orders_to_dataset."
        )
    if "order_start" in entry:
        # A splitter with ``max_history`` moves the start, and the times count from the old one.
        start = checked_start(entry, position, freq)
        times = times - (start - pd.Period(entry["order_start"], start.freq)).n / start.freq.n
    inside = np.flatnonzero((times >= 0) & (times < len(target)))
    inside = inside[~np.isnan(target[times[inside].astype(np.int64)])]
    return times[inside], sizes[inside]
