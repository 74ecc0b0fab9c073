"""The catalogue's expected service against its stock, as the service level rises."""

import numpy as np
import pandas as pd

from gluonts_renewal.planning.cycles import Cycle, quantiles
from gluonts_renewal.planning.levels import in_pieces
from gluonts_renewal.planning.stock import Decision
from gluonts_renewal.planning.terms import Stock, rounded_up

SERVICE_LEVELS = np.array([0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99])


def curve_sums(decision: Decision) -> pd.DataFrame:
    """A row for each service level, of sums that add up over batches. At 0, nothing is ordered."""
    batch, terms, policy = decision.batch, decision.terms, decision.plan.policy
    cycle, counted = decision.cycle, decision.known
    if decision.plan.on_hand is None:  # Then the curve is of levels, as orders for empty shelves.
        empty = Stock.on_shelf(np.zeros(len(counted)))
        cycle, counted = Cycle.ahead(batch, terms, empty, policy.textbook), decision.listed
    wanted = in_pieces(quantiles(cycle.need, SERVICE_LEVELS), batch) * (SERVICE_LEVELS > 0)
    outlook = cycle.outlook(rounded_up(wanted, terms.pack_size[:, None], terms.min_order[:, None]))
    stock = outlook.held / policy.review_period
    sums = {
        "demand": outlook.demand,
        "met": np.maximum(outlook.demand - outlook.unmet, 0),
        "stock": stock,
        "value": stock * terms.unit_cost[:, None],
    }
    return pd.DataFrame({k: v[counted].sum(axis=0) for k, v in sums.items()}, SERVICE_LEVELS)
