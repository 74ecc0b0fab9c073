"""Stock levels and orders for a catalogue."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.planning import budget
from gluonts_renewal.planning.curve import curve_sums
from gluonts_renewal.planning.lead_times import describe_lead_times
from gluonts_renewal.planning.plan import StockPlan
from gluonts_renewal.planning.stock import StockResult, decisions, stock_table
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.limits import MAX_HORIZON, check_forecast_size
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.periods import Calendar
from gluonts_renewal.workflows.caveats import note_unused
from gluonts_renewal.workflows.choice import ModelChoice
from gluonts_renewal.workflows.models import check_fit, train_on, with_horizon
from gluonts_renewal.workflows.notices import inform, note


def stock_reading(reading: ReadOptions, choice: ModelChoice, plan: StockPlan) -> ReadOptions:
    """``reading``, with what the model and the plan need of the table."""
    return choice.reading(replace(reading, item_values=plan.columns))


def run_stock(
    catalogue: Catalogue, choice: ModelChoice, plan: StockPlan, curve: bool = False
) -> StockResult:
    """Train the model if it needs it, and choose every item's level and order."""
    terms, policy = plan.terms(catalogue), plan.policy
    reach = int(terms.reach(policy).max())
    model = stock_model(choice, plan, catalogue.options, reach, int(terms.horizon(policy).max()))
    check_fit(with_horizon(model, reach), catalogue, plan.num_samples)
    described = describe_plan(plan, terms.lead_time, catalogue.calendar)
    inform(f"Setting levels for {described}.")
    note(*(notices := plan.notices(catalogue, terms)))

    parts, curves = [], []
    for decision in decisions(catalogue, train_on(model, catalogue), plan):
        parts.append(decision.steps(explained=curve))
        if curve:
            curves.append(curve_sums(decision))
    steps = pd.concat(parts, ignore_index=True)
    if policy.budget:
        bought = spend_budget(steps, plan)
        steps, notices = steps[bought], notices + _left_wanting(steps, bought, plan)
    summed = pd.concat(curves).groupby(level=0).sum() if curve else None
    return StockResult(stock_table(catalogue, plan, steps), steps, summed, described, notices)


def stock_model(
    choice: ModelChoice, plan: StockPlan, reading: ReadOptions, reach: int, horizon: int
) -> Any:
    """The model, given the largest `Terms.reach` and `Terms.horizon` of any item."""
    if reach > MAX_HORIZON:
        raise RenewalError(
            f"Lead time and review period span {reach:,} periods, and the limit is "
            f"{MAX_HORIZON:,}. Use a coarser {option('freq')}."
        )
    most = MAX_HORIZON if choice.is_named else choice.model.prediction_length
    check_forecast_size(min(horizon, most), plan.num_samples)
    model = choice.build(min(horizon, most))
    note_unused({choice.name if choice.is_named else "This model": model}, reading)
    if model.lead_time:
        raise RenewalError(
            "Stock levels need the demand of every period from now on, and this model skips the "
            f"first {model.lead_time}. Leave lead_time out of its hyperparameters."
        )
    if most < reach:
        raise RenewalError(
            f"The model forecasts {most} periods, and lead time and review period span up to "
            f"{reach}. Train it with a horizon of {horizon}."
        )
    if most < horizon and plan.on_hand is not None:
        note(
            f"The model forecasts {most} periods, so stock that is left after them costs nothing "
            f"and orders may be too large. Train it with a horizon of {horizon}."
        )
    return model


def spend_budget(steps: pd.DataFrame, plan: StockPlan) -> np.ndarray:
    """Which steps the budget buys. ``steps`` needs only the columns `budget.MARGINS`."""
    limit = float(plan.policy.budget or 0)
    bought = budget.funded(steps, limit)
    budget.check_budget(steps, bought, limit)
    inform(f"The orders come to {steps['spend'][bought].sum():,.2f}.")
    note(*_left_wanting(steps, bought, plan))
    return bought


def _left_wanting(steps: pd.DataFrame, bought: np.ndarray, plan: StockPlan) -> list[str]:
    if plan.policy.goal == "budget" or bought.all():
        return []
    wanted, cut = steps["spend"].sum(), steps["key"][~bought].nunique()
    return [
        f"The goal needs a budget of {wanted:,.2f}. Items that get less than it needs: {cut:,}."
    ]


def describe_plan(plan: StockPlan, lead_times: np.ndarray, calendar: Calendar) -> str:
    return (
        f"{plan.policy}, with {describe_lead_times(lead_times, calendar)} "
        f"and a review period of {calendar.count(plan.policy.review_period)}"
    )
