"""A catalogue's stock levels, what to order now, and what each order is expected to do.

`order_steps` treats every item apart from the others. Only `budget.funded` weighs one against
another, and `stock_table` then keeps each item's last funded step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from gluonts.model import Predictor

from gluonts_renewal import progress
from gluonts_renewal.planning import budget
from gluonts_renewal.planning.batches import Batch, forecast_batches, with_covariates_for
from gluonts_renewal.planning.cycles import Cycle, Outlook
from gluonts_renewal.planning.orders import choose_orders, follows_level, levels_for
from gluonts_renewal.planning.plan import StockPlan
from gluonts_renewal.planning.terms import Stock, Terms
from gluonts_renewal.tables.catalogue import Catalogue

_EXPLANATION = ["expected_fill_rate", "stockout_probability", "expected_stock_left"]


@dataclass(frozen=True)
class Decision:
    """The orders of one batch of items, which are the catalogue's ``rows``."""

    rows: np.ndarray
    batch: Batch
    terms: Terms
    given: Stock  # NaN on hand where that is not known
    listed: np.ndarray
    plan: StockPlan

    @cached_property
    def levels(self) -> np.ndarray:
        return levels_for(self.batch, self.terms, self.plan.policy)

    @cached_property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.given.on_hand)

    @cached_property
    def stock(self) -> Stock:
        """An item whose stock is not known is taken to hold its level, and orders nothing."""
        if self.known.all():
            return self.given
        on_hand = np.where(self.known, self.given.on_hand, self.levels)
        return Stock(on_hand, self.given.due * self.known[:, None])

    @cached_property
    def cycle(self) -> Cycle:
        return Cycle.ahead(self.batch, self.terms, self.stock, self.plan.policy)

    def steps(self, explained: bool = False) -> pd.DataFrame:
        """Each item's rows, from ordering nothing to the goal's order: more under a budget."""
        terms, policy = self.terms, self.plan.policy
        covered = terms.lead_time + policy.review_period
        if policy.lead_time_spread is not None and not self.batch.is_point:
            covered = terms.on_paths(self.batch.paths.shape[1]) + policy.review_period
        levels, orders = self._levels_and_orders()
        columns = {
            "row": self.rows[:, None],
            "expected_demand": self.batch.totals(covered).mean(axis=1, keepdims=True),
            "order_up_to": levels[:, None],
        }
        quantities = np.stack([np.zeros(len(orders)), orders], axis=1)
        if policy.budget:
            quantities = budget.ladders(self.batch, terms, self.cycle, orders)
        if explained or self.plan.explains:
            outlook = self.cycle.outlook(quantities)
            columns |= self._explained(outlook) | budget.margins(quantities, outlook, terms, policy)
        return budget.as_steps(quantities, columns)

    def _levels_and_orders(self) -> tuple[np.ndarray, np.ndarray]:
        policy = self.plan.policy
        if not self.known.any():
            return self.levels, np.zeros(len(self.rows))
        wanted, placed = choose_orders(self.batch, self.terms, self.stock, self.cycle, policy)
        if follows_level(self.batch, policy):
            return self.levels, placed * self.known
        # The order came first, so the level is where it takes the stock.
        position = self.stock.position(self.terms.lead_time + policy.review_period)
        reached = np.where(wanted > 0, position + wanted, np.clip(position, 0, self.levels))
        return np.where(self.known, reached, self.levels), placed * self.known

    def _explained(self, outlook: Outlook) -> dict[str, np.ndarray]:
        unmet = np.minimum(outlook.unmet, outlook.demand)
        return {
            "expected_fill_rate": 1 - unmet / np.where(outlook.demand > 0, outlook.demand, 1),
            "stockout_probability": outlook.stockout,
            "expected_stock_left": outlook.held / self.plan.policy.review_period,
            "expected_cost": outlook.cost(self.terms),
            "cycle_demand": outlook.demand,
        }


@dataclass(frozen=True)
class StockResult:
    table: pd.DataFrame
    #: The steps that were funded.
    steps: pd.DataFrame
    #: The catalogue's `curve_sums`, if they were asked for.
    curve: pd.DataFrame | None
    #: The plan in words.
    described: str
    notices: list[str]


def decisions(catalogue: Catalogue, predictor: Predictor, plan: StockPlan) -> Iterator[Decision]:
    """Forecast the items in batches. The predictor must reach the end of every item's cycle."""
    terms, done = plan.terms(catalogue), 0
    stock = plan.stock(catalogue, terms)
    # Unlisted items go along with no stock known, so they order nothing.
    listed, terms = terms.listed, replace(terms, lead_time=np.maximum(terms.lead_time, 0))
    entries = (with_covariates_for(entry, predictor.prediction_length) for entry in catalogue)
    with progress.task("Setting stock levels", len(catalogue)) as advance:
        for batch in forecast_batches(predictor, entries, plan.num_samples, plan.seed):
            rows = done + np.arange(len(batch.entries))
            yield Decision(rows, batch, terms[rows], stock.rows(rows), listed[rows], plan)
            done += len(rows)
            advance(len(rows))


def order_steps(catalogue: Catalogue, predictor: Predictor, plan: StockPlan) -> pd.DataFrame:
    """The `Decision.steps` of all items."""
    steps = [decision.steps() for decision in decisions(catalogue, predictor, plan)]
    return pd.concat(steps, ignore_index=True)


def stock_table(catalogue: Catalogue, plan: StockPlan, steps: pd.DataFrame) -> pd.DataFrame:
    """A row for each item, from the last of its ``steps``. Under a budget, give those funded."""
    last = steps.drop_duplicates("row", keep="last").reset_index(drop=True)
    terms, policy = plan.terms(catalogue), plan.policy
    table = {"lead_time": terms.lead_time, **last[["expected_demand", "order_up_to"]]}
    if catalogue.options.items is not None:
        table = {name: np.where(terms.listed, column, np.nan) for name, column in table.items()}
    shown = terms.listed
    if plan.on_hand is not None:
        table["on_hand"] = plan.counted(catalogue)
        shown = shown & ~np.isnan(table["on_hand"])
        if plan.on_order:
            table["on_order"] = plan.ordered(catalogue).sum(axis=1)
        # Packs of 0.1 would otherwise give 0.30000000000000004.
        orders = last["order_quantity"].where(shown)
        table["order_quantity"] = orders = orders.where(orders % 1 == 0, orders.round(9))
        if policy.unit_cost is not None:
            table["order_value"] = (orders * terms.unit_cost).round(6)
        if policy.goal == "budget":
            position = plan.stock(catalogue, terms).position(terms.lead_time + policy.review_period)
            table["order_up_to"] = position + orders
    if plan.explains:
        names = _EXPLANATION + ["expected_cost"] * (policy.goal == "cost")
        table |= {name: last[name].round(6).where(shown) for name in names}
    return catalogue.items.assign(**{name: np.asarray(column) for name, column in table.items()})
