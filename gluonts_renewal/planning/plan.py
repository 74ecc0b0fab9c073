"""A request for stock levels and orders, and what it reads from a catalogue."""

from dataclasses import dataclass, field

import numpy as np

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.planning.policy import StockPolicy, require_count
from gluonts_renewal.planning.terms import Stock, Terms, spread_over
from gluonts_renewal.tables.catalogue import Catalogue


@dataclass(frozen=True)
class StockPlan:
    """The fields are keywords of `stock_frame`, which describes them."""

    lead_time: int | str
    policy: StockPolicy = field(default_factory=StockPolicy)
    on_hand: str | int | None = None
    on_order: tuple[str, ...] = ()
    num_samples: int = 1000
    seed: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.lead_time, str):
            require_count("The lead time", self.lead_time, least=0)
        if not isinstance(self.on_hand, str | None) and self.on_hand != 0:
            raise RenewalError(
                f"{option('on_hand')} takes a column's name, or 0 for empty shelves, "
                f"not {self.on_hand!r}."
            )
        if not all(isinstance(name, str) for name in self.on_order):
            raise RenewalError(f"{option('on_order')} takes the names of columns.")
        about_orders = {"on_order": self.on_order or None} | {
            name: getattr(self.policy, name)
            for name in ("budget", "pack_size", "min_order", "unit_cost")
        }
        for name, given in about_orders.items():
            if given is not None and self.on_hand is None:
                raise RenewalError(
                    f"{option(name)} needs {option('on_hand')}, to work out the quantity to order. "
                    f"For empty shelves, give {option('on_hand', 0)}."
                )

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns to read, as `ReadOptions.item_values`."""
        given = (self.lead_time, self.on_hand, *self.on_order, *self.policy.columns)
        return tuple(dict.fromkeys(name for name in given if isinstance(name, str)))

    @property
    def explains(self) -> bool:
        """Whether the table says what each order is expected to do."""
        return self.on_hand is not None or not self.policy.is_textbook

    def terms(self, catalogue: Catalogue) -> Terms:
        return Terms.of(catalogue, self.policy, self.lead_time)

    def counted(self, catalogue: Catalogue) -> np.ndarray:
        """Each item's stock on hand as it was given: NaN where it is not known."""
        if isinstance(self.on_hand, str):
            return catalogue.item_values[self.on_hand]
        return np.full(len(catalogue), np.nan if self.on_hand is None else 0.0)

    def ordered(self, catalogue: Catalogue) -> np.ndarray:
        """The columns of stock on order, in which an empty cell is 0: (items, columns)."""
        columns = [catalogue.item_values[name] for name in self.on_order]
        return np.nan_to_num(np.reshape(columns, (len(columns), len(catalogue))).T)

    def stock(self, catalogue: Catalogue, terms: Terms) -> Stock:
        on_hand, due = self.counted(catalogue), self.ordered(catalogue)
        if len(self.on_order) == 1:
            due = spread_over(due[:, 0], terms.lead_time)
        on_hand = np.where(terms.listed, on_hand, np.nan)
        return Stock(np.maximum(on_hand, 0) if self.policy.lost_sales else on_hand, due)

    def notices(self, catalogue: Catalogue, terms: Terms) -> list[str]:
        """What the planner should know of how the items were taken."""
        counted, policy = self.counted(catalogue), self.policy
        cycle_end = terms.lead_time + policy.review_period
        late = (np.arange(len(self.on_order)) >= cycle_end[:, None]) & (self.ordered(catalogue) > 0)
        risks = np.full(len(catalogue), 1 - policy.target)
        if policy.goal == "cost":
            risks = terms.holding_cost / (terms.holding_cost + terms.shortage_cost)
        is_shared = any(name in catalogue.shared_values for name in (self.on_hand, *self.on_order))
        counts = {
            f"{option('items')} lacks one of the item columns, so each store is taken to have all "
            f"of a product's stock. Add that column, or sum over it with {option('item_column')}. "
            "Items": ~np.isnan(counted) & is_shared,
            f"Items with no number in {self.on_hand!r} get no quantity to order": (
                np.isnan(counted) & (self.on_hand is not None) & terms.listed
            ),
            f"{option('items')} has no lead time or cost for some items, so they get no level and "
            "no order": ~terms.listed,
            "No demand waits where sales are lost, so stock below zero counts as none. Items": (
                (counted < 0) & policy.lost_sales
            ),
            "Stock on order that is due after the next order would arrive does not make this order "
            "smaller. Items": late.any(axis=1) & terms.listed,
            f"The goal depends on demand that is rarer than one path in {self.num_samples:,}, so "
            f"raise {option('num_samples')}. Items": risks * self.num_samples < 1 - 1e-9,
        }
        return [f"{text}: {items.sum():,}." for text, items in counts.items() if items.any()]
