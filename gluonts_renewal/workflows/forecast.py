"""Forecast a catalogue: train if need be, sample, and summarise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.forecasts import forecast_table, quantile_levels
from gluonts_renewal.tables.options import DEFAULT_QUANTILES
from gluonts_renewal.workflows.models import check_fit, train_on


@dataclass(frozen=True)
class ForecastPlan:
    """What to sample and to report. None leaves a setting to the model."""

    quantiles: Sequence[float] = DEFAULT_QUANTILES
    num_samples: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantiles", tuple(quantile_levels(self.quantiles)))


@dataclass(frozen=True)
class ForecastResult:
    table: pd.DataFrame
    predictor: Any


def run_forecast(catalogue: Catalogue, model: Any, plan: ForecastPlan) -> ForecastResult:
    """Train ``model`` on the catalogue, unless it is a predictor, and forecast every item."""
    check_fit(model, catalogue, plan.num_samples)
    predictor = train_on(model, catalogue)
    return ForecastResult(forecast_items(catalogue, predictor, plan), predictor)


def forecast_items(catalogue: Catalogue, predictor: Any, plan: ForecastPlan) -> pd.DataFrame:
    """The forecast of a catalogue, or of one shard of it, from a trained predictor."""
    forecasts = predictor.predict(catalogue, num_samples=plan.num_samples, seed=plan.seed)
    return forecast_table(catalogue, forecasts, plan.quantiles)
