"""A catalogue's stock levels, and what to order now."""

import numpy as np
import pandas as pd
from gluonts.model import Estimator, Predictor

from gluonts_renewal import progress
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.planning.batches import forecast_batches
from gluonts_renewal.planning.levels import demand_within, order_up_to
from gluonts_renewal.planning.policy import StockPolicy
from gluonts_renewal.tables.catalogue import Catalogue


def check_reach(model: Estimator | Predictor, periods: int) -> None:
    """Refuse a model that does not forecast each of the next ``periods``."""
    if model.lead_time:
        raise RenewalError(
            "Stock levels need the demand of every period from now on, and this model skips the "
            f"first {model.lead_time}. Leave lead_time out of its hyperparameters."
        )
    if model.prediction_length < periods:
        raise RenewalError(
            f"The model forecasts {model.prediction_length} periods, and lead time and review "
            f"period span up to {periods}. Train it with a horizon of {periods}."
        )


def stock_table(
    catalogue: Catalogue,
    predictor: Predictor,
    lead_times: np.ndarray,
    policy: StockPolicy,
    num_samples: int,
    seed: int | None = None,
) -> pd.DataFrame:
    """One row an item: its expected demand over lead time and review period, and its level."""
    covered = lead_times + policy.review_period
    expected, levels = np.empty((2, len(catalogue)))
    done = 0
    with progress.task("Setting stock levels", len(catalogue)) as advance:
        for batch in forecast_batches(predictor, catalogue, num_samples, seed):
            rows = slice(done, done + len(batch.entries))
            expected[rows] = demand_within(batch.paths, covered[rows]).mean(axis=1)
            levels[rows] = order_up_to(batch, lead_times[rows], policy, [policy.target])[:, 0]
            done = rows.stop
            advance(len(batch.entries))
    return catalogue.items.assign(
        lead_time=lead_times, expected_demand=expected, order_up_to=levels
    )


def with_orders(
    table: pd.DataFrame, on_hand: np.ndarray, on_order: np.ndarray | None = None
) -> pd.DataFrame:
    """Add the quantity that brings each item up to its level; NaN where its stock is not known.

    Stock below zero is demand that is waiting. An item with nothing on order may leave it blank.
    """
    held = {"on_hand": on_hand}
    if on_order is not None:
        held["on_order"] = np.nan_to_num(on_order)
    shortfall = table["order_up_to"] - sum(held.values())
    return table.assign(**held, order_quantity=np.maximum(shortfall, 0))
