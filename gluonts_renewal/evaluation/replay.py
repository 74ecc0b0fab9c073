"""A stock policy replayed through a held-out window, with a new forecast at every review."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from gluonts.model import Predictor

from gluonts_renewal.evaluation.metrics import ratio
from gluonts_renewal.evaluation.scores import Scores
from gluonts_renewal.planning import budget
from gluonts_renewal.planning.batches import Batch, forecast_batches, with_covariates_for
from gluonts_renewal.planning.cycles import Cycle
from gluonts_renewal.planning.orders import choose_orders
from gluonts_renewal.planning.policy import StockPolicy
from gluonts_renewal.planning.replay import Replay, opening_stock
from gluonts_renewal.planning.terms import Terms
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.shut_days import demand_of


def score_replay(
    predictor: Predictor, catalogue: Catalogue, offset: int, plan: Any, lead_times: np.ndarray
) -> Scores:
    """Replay ``plan``'s horizon from ``offset`` periods before the end, without training again.

    Items are independent unless there is a budget, so the sums of shards add up.
    """
    policy = plan.policy
    terms, before = Terms.of(catalogue, policy, lead_times), catalogue.before(offset)
    rows = np.flatnonzero([entry is not None for entry in before] & (lead_times < plan.horizon))
    if not len(rows):
        return Scores()
    terms = terms[rows]
    actual = np.array([demand_of(catalogue.entries[row])[-offset:][: plan.horizon] for row in rows])
    opening = opening_stock([demand_of(before[row]) for row in rows], terms.lead_time)
    replay = Replay(actual, opening, terms, policy, plan.seed or 0)
    predictor, horizons = copy.copy(predictor), terms.horizon(policy)
    for period in range(plan.horizon):
        orders, ordering = np.zeros(len(rows)), replay.ordering
        known = catalogue.before(offset - period) if ordering.any() else []
        # Items with one horizon go together, so that none depends on the lead times of others.
        groups = []
        for horizon in np.unique(horizons[ordering]).tolist():
            group = np.flatnonzero(ordering & (horizons == horizon))
            predictor.prediction_length = horizon
            entries = [with_covariates_for(known[row], horizon) for row in rows[group]]
            batches = forecast_batches(predictor, entries, plan.num_samples, plan.seed)
            groups.append(replay_steps(replay, batches, group))
        replay.advance(funded_orders(pd.concat(groups), policy, len(rows)) if groups else orders)
    return Scores.summing({f"replay {name}": sums for name, sums in replay.sums.items()})


def replay_steps(replay: Replay, batches: Iterable[Batch], rows: np.ndarray) -> pd.DataFrame:
    """The orders of the items ``rows``. Under a budget, each has a row for every step."""
    policy, stock, steps = replay.policy, replay.stock, []
    for batch in batches:
        own, rows = rows[: len(batch.entries)], rows[len(batch.entries) :]
        terms = replay.terms[own]
        cycle = Cycle.ahead(batch, terms, stock.rows(own), policy)
        quantities = choose_orders(batch, terms, stock.rows(own), cycle, policy).placed[:, None]
        columns = {"row": own[:, None]}
        if policy.budget:
            quantities = budget.ladders(batch, terms, cycle, quantities[:, 0])
            columns |= budget.margins(quantities, cycle.outlook(quantities), terms, policy)
        steps.append(budget.as_steps(quantities, columns))
    return pd.concat(steps)


def funded_orders(steps: pd.DataFrame, policy: StockPolicy, items: int) -> np.ndarray:
    if policy.budget:
        steps = steps[budget.funded(steps, policy.budget)]
    orders = np.zeros(items)
    np.maximum.at(orders, steps["row"].to_numpy(), steps["order_quantity"].to_numpy())
    return orders


def replay_achieved(scores: Scores, policy: StockPolicy) -> dict[str, float]:
    """Service and stock as `service_achieved` has them, and the total cost if that is the goal."""
    achieved = {
        "service_level": float(ratio(scores["replay covered"], scores["replay cycles"])),
        "fill_rate": float(ratio(scores["replay met"], scores["replay demand"])),
        "stock": float(ratio(scores["replay stock"], scores["replay periods"])),
    }
    if policy.goal == "cost":
        achieved["cost"] = scores["replay cost"] if scores["replay periods"] else np.nan
    return achieved
