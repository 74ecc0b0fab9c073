"""Spending a budget by marginal analysis: the steps that gain most for their price come first.

An item's steps depend on that item alone, so those of many shards can be joined and funded at once.
"""

import numpy as np
import pandas as pd

from gluonts_renewal.compiled import compiled
from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.planning.batches import Batch
from gluonts_renewal.planning.cycles import Cycle, Outlook, quantiles
from gluonts_renewal.planning.policy import StockPolicy
from gluonts_renewal.planning.terms import Terms, rounded_up

#: The columns of the steps that `funded` reads.
MARGINS = ["key", "spend", "gain"]

_EVEN = np.arange(25) / 24
# Gains fall with the chance that a unit is needed, so steps are also cut at these quantiles.
_SHARES = np.concatenate([np.arange(1, 20) / 20, [0.965, 0.98, 0.99, 0.995]])


def ladders(batch: Batch, terms: Terms, cycle: Cycle, orders: np.ndarray) -> np.ndarray:
    """Quantities that a supplier takes, rising from 0 to each item's order: (items, rungs).

    An order of up to 24 packs has a rung for each pack.
    """
    packs = np.where(terms.pack_size > 0, terms.pack_size, batch.units)[:, None]
    top = orders[:, None]
    rungs = np.concatenate([packs, top * _EVEN, quantiles(cycle.need, _SHARES)], axis=1)
    return np.sort(np.minimum(rounded_up(rungs, packs, terms.min_order[:, None]), top), axis=1)


def margins(
    quantities: np.ndarray, outlook: Outlook, terms: Terms, policy: StockPolicy
) -> dict[str, np.ndarray]:
    """For rising ``quantities`` (items, rungs), each step's price and its gain per unit of money.

    The gain is in cost where that is the goal, and otherwise in units short.
    """
    loss = outlook.cost(terms) if policy.goal == "cost" else outlook.short
    spend = np.diff(quantities, axis=1, prepend=0) * terms.unit_cost[:, None]
    saved = -np.diff(loss, axis=1, prepend=loss[:, :1])
    gain = np.divide(saved, spend, out=np.full(spend.shape, np.inf), where=spend > 0)
    key = np.broadcast_to(terms.key[:, None], spend.shape)
    # The loss is convex, so gains fall. Rounding must not put a step before the one it builds on.
    falling = np.minimum.accumulate(gain, axis=1)
    return {"key": key, "spend": spend, "gain": falling}


def as_steps(quantities: np.ndarray, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A row for each item and distinct quantity. ``columns`` broadcast to (items, rungs)."""
    new = np.diff(quantities, axis=1, prepend=-1) > 0
    columns = {**columns, "order_quantity": quantities}
    return pd.DataFrame({name: np.broadcast_to(v, new.shape)[new] for name, v in columns.items()})


def funded(steps: pd.DataFrame, budget: float) -> np.ndarray:
    """Which steps the budget buys. A step that is too dear is passed over, with its item's rest."""
    keys, spend, gain = (steps[name].to_numpy() for name in MARGINS)
    distinct, items = np.unique(keys, return_inverse=True)
    # Ties go by key, so that the order of the items does not matter.
    return _buy_in_order(np.lexsort((items, -gain)), items, len(distinct), spend, float(budget))


def check_budget(steps: pd.DataFrame, bought: np.ndarray, budget: float) -> None:
    """Refuse a budget that buys nothing, where something is needed."""
    priced = steps[steps["spend"].to_numpy() > 0]
    if len(priced) and not steps["spend"].to_numpy()[bought].any():
        cheapest = priced.groupby("key")["spend"].first().min()
        raise RenewalError(
            f"A budget of {budget:,.10g} is below the minimum order of every item that needs "
            f"stock. Raise {option('budget')} to at least {cheapest:,.10g}, to buy the cheapest."
        )


@compiled
def _buy_in_order(
    order: np.ndarray, items: np.ndarray, num_items: int, spend: np.ndarray, budget: float
) -> np.ndarray:
    bought, stopped = np.zeros(len(order), np.bool_), np.zeros(num_items, np.bool_)
    left = budget * (1 + 1e-12)
    for step in order:
        if stopped[items[step]] or spend[step] > left:
            stopped[items[step]] = True
        else:
            bought[step] = True
            left -= spend[step]
    return bought
