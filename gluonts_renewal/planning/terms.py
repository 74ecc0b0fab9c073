"""Each item's terms of supply, and its stock."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.planning import lead_times as leads
from gluonts_renewal.planning.policy import PER_ITEM, StockPolicy, allowed_range
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.limits import MAX_HORIZON

_MAY_BE_EMPTY = ("pack_size", "min_order", "lead_time_spread")


@dataclass(frozen=True)
class Terms:
    """The policy's numbers for each item, (items,). One that was not given is 0."""

    lead_time: np.ndarray  # UNLISTED for an item that lacks it, or a cost
    key: np.ndarray  # a hash of the item's id: the same in any order of rows, and in any shard
    holding_cost: np.ndarray
    shortage_cost: np.ndarray
    pack_size: np.ndarray
    min_order: np.ndarray
    lead_time_spread: np.ndarray
    unit_cost: np.ndarray

    @classmethod
    def common(cls, policy: StockPolicy, lead_times: np.ndarray) -> "Terms":
        """The terms of a policy that names no column, for items known only by position."""
        items = len(lead_times)
        numbers = {name: np.full(items, getattr(policy, name) or 0, float) for name in PER_ITEM}
        return cls(lead_times, np.arange(items, dtype=np.uint64), **numbers)

    @classmethod
    def of(cls, catalogue: Catalogue, policy: StockPolicy, lead_time: Any) -> "Terms":
        """``lead_time`` is a number, a column's name, or each item's number of periods."""
        numbers = {name: _numbers(catalogue, name, getattr(policy, name)) for name in PER_ITEM}
        if isinstance(policy.lead_time_spread, str):
            scale = _periods_per_spread(catalogue, policy.lead_time_spread, lead_time)
            numbers["lead_time_spread"] = scale * numbers["lead_time_spread"]
        if numbers["lead_time_spread"].max(initial=0) >= MAX_HORIZON:
            raise RenewalError(f"{option('lead_time_spread')} must be under {MAX_HORIZON:,}.")
        if not isinstance(lead_time, np.ndarray):
            lead_time = leads.lead_times_of(catalogue, lead_time)
        unlisted = np.isnan(sum(numbers.values()))
        numbers = {name: np.nan_to_num(values, nan=1.0) for name, values in numbers.items()}
        ids = np.array([ascii(entry["item_id"]) for entry in catalogue], dtype=object)
        return cls(
            np.where(unlisted, leads.UNLISTED, lead_time), pd.util.hash_array(ids), **numbers
        )

    def __getitem__(self, rows: Any) -> "Terms":
        return Terms(**{name: values[rows] for name, values in vars(self).items()})

    @property
    def listed(self) -> np.ndarray:
        return self.lead_time != leads.UNLISTED

    def on_paths(self, num_paths: int) -> np.ndarray:
        """A lead time for each path, in ascending order: (items, paths)."""
        if not self.lead_time_spread.any():
            return np.repeat(self.lead_time[:, None], num_paths, axis=1).astype(int)
        chances = (np.arange(num_paths) + 0.5) / num_paths
        return leads.varied(self.lead_time, self.lead_time_spread, chances)

    def reach(self, policy: StockPolicy) -> np.ndarray:
        """The periods until the delivery after this one, at the latest."""
        return leads.longest(self.lead_time, self.lead_time_spread) + policy.review_period

    def horizon(self, policy: StockPolicy) -> np.ndarray:
        """The periods of forecast that the policy can use."""
        # An order's effect on later ones lasts about one more lead time.
        further = self.lead_time + policy.review_period + 4
        return self.reach(policy) + (further if policy.goal == "cost" else 0)


class Stock(NamedTuple):
    """What each item has, and what is on its way."""

    on_hand: np.ndarray  # (items,); below zero for demand that is waiting
    due: np.ndarray  # (items, periods): what arrives at the start of each period ahead

    @classmethod
    def on_shelf(cls, on_hand: np.ndarray) -> "Stock":
        return cls(on_hand, np.zeros((len(on_hand), 0)))

    def rows(self, rows: Any) -> "Stock":
        return Stock(self.on_hand[rows], self.due[rows])

    def position(self, periods: np.ndarray) -> np.ndarray:
        """Stock on hand, plus what arrives within each item's ``periods``."""
        in_time = np.arange(self.due.shape[1]) < periods[:, None]
        # Summed in order, so that the result does not depend on how many periods `due` has.
        return self.on_hand + sum((self.due * in_time).T)

    def arrivals(self, periods: int) -> np.ndarray:
        """``due``, cut or padded to ``periods``."""
        due = self.due[:, :periods]
        return np.pad(due, ((0, 0), (0, periods - due.shape[1])))


def spread_over(on_order: np.ndarray, lead_times: np.ndarray) -> np.ndarray:
    """Totals on order as even arrivals through the lead time, as steady ordering would give.

    >>> spread_over(np.array([7.0, 2.5]), np.array([3, 0]))
    array([[2. , 2. , 3. ],
           [2.5, 0. , 0. ]])
    """
    periods = np.maximum(lead_times, 1)[:, None]
    passed, total = np.arange(periods.max(initial=1) + 1), on_order[:, None]
    so_far = total * passed / periods
    so_far = np.where(total % 1 == 0, np.floor(so_far), so_far)
    return np.diff(np.where(passed < periods, so_far, total), axis=1)


def rounded_up(orders: np.ndarray, packs: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The smallest orders that a supplier takes and that cover ``orders``. A pack of 0 is none.

    >>> rounded_up(np.array([0, 1, 13.0]), np.full(3, 6), np.full(3, 10))
    array([ 0., 12., 18.])
    """
    orders, size = np.where(orders > 1e-9, np.maximum(orders, least), 0), np.where(packs, packs, 1)
    return np.where(packs > 0, np.ceil(np.maximum(orders / size - 1e-9, 0)) * packs, orders)


def rounded_down(orders: np.ndarray, packs: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The largest orders that a supplier takes and that do not pass ``orders``."""
    whole_packs = np.floor(orders / np.where(packs, packs, 1) + 1e-9) * packs
    orders = np.where(packs > 0, whole_packs, orders)
    return np.where(orders >= np.maximum(least - 1e-9, 0), orders, 0)


def _numbers(catalogue: Catalogue, name: str, given: float | str | None) -> np.ndarray:
    if not isinstance(given, str):
        return np.full(len(catalogue), given or 0, float)
    values = catalogue.item_values[given]
    usable = np.isfinite(values) & ((values >= 0) if PER_ITEM[name] else (values > 0))
    usable |= np.isnan(values) if name in _MAY_BE_EMPTY else leads.is_unlisted(catalogue, values)
    if not usable.all():
        first, count = int(usable.argmin()), (~usable).sum()
        found = "no number" if np.isnan(values[first]) else f"{values[first]:g}"
        others = f" ({count:,} items are affected)" if count > 1 else ""
        raise RenewalError(
            f"Item {catalogue.entries[first]['item_id']!r} has {found} in the column {given!r}"
            f"{others}. {option(name)} needs a number {allowed_range(PER_ITEM[name])}"
            f"{', or an empty cell' if name in _MAY_BE_EMPTY else ' for every item'}."
        )
    return np.nan_to_num(values) if name in _MAY_BE_EMPTY else values


def _periods_per_spread(catalogue: Catalogue, column: str, lead_time: Any) -> float:
    # What was typed may leave out the unit in a column's name.
    column = catalogue.headers.get(column, column)
    if isinstance(lead_time, str):
        lead_time = catalogue.headers.get(lead_time, lead_time)
    converted = (
        isinstance(lead_time, str) and leads.periods_per_unit(lead_time, catalogue.calendar) != 1
    )
    if converted and not leads.unit_of(column):
        raise RenewalError(
            f"The column {lead_time!r} names its unit and {column!r} does not, so it could count "
            f"that unit or periods. Put the unit in its name, as in '{column} (days)'."
        )
    return leads.periods_per_unit(column, catalogue.calendar)
