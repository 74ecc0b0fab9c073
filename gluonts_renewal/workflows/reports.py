"""The report of a forecast, which needs a backtest of its own to rank the model."""

from pathlib import Path
from typing import Any

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.evaluation.backtest import Backtest, BacktestPlan, backtest
from gluonts_renewal.report.page import write_forecast_report
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.workflows.choice import ModelChoice, with_baselines
from gluonts_renewal.workflows.forecast import ForecastPlan, ForecastResult


def report_forecast(
    path: Path,
    catalogue: Catalogue,
    result: ForecastResult,
    choice: ModelChoice,
    model: Any,
    plan: ForecastPlan,
) -> None:
    """Write the page. ``model`` is what ``choice`` built, before training."""
    horizon = model.prediction_length
    held_out = BacktestPlan(
        horizon, num_samples=plan.num_samples, seed=plan.seed, grouping=plan.grouping
    )
    ranking: Backtest | str = (
        "A saved model may have been trained on the periods that a backtest would hold out. "
        "Run the backtest command to rank it."
    )
    if choice.is_named:
        try:
            ranking = backtest(catalogue, with_baselines({choice.name: model}, horizon), held_out)
        except RenewalError as error:
            ranking = error.message
    write_forecast_report(
        path, catalogue, result.predictor, choice.name, result.groups, held_out, ranking
    )
