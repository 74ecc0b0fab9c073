"""Forecast a catalogue: train if need be, sample, and summarise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from gluonts_renewal.groups.levels import Grouping
from gluonts_renewal.groups.rows import group_rows, labelled_items
from gluonts_renewal.groups.sums import GroupSums
from gluonts_renewal.tables import shut_days
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.forecasts import forecast_table, quantile_levels
from gluonts_renewal.tables.options import DEFAULT_QUANTILES, ReadOptions
from gluonts_renewal.workflows.caveats import (
    note_blank_labels,
    note_independence,
    note_unsampled,
    note_unused,
)
from gluonts_renewal.workflows.choice import ModelChoice
from gluonts_renewal.workflows.models import check_fit, train_on


@dataclass(frozen=True)
class ForecastPlan:
    """What to sample and to report. None leaves a setting to the model."""

    quantiles: Sequence[Any] = DEFAULT_QUANTILES
    num_samples: int | None = None
    seed: int | None = None
    grouping: Grouping = field(default_factory=Grouping)

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantiles", tuple(quantile_levels(self.quantiles)))


@dataclass(frozen=True)
class ForecastResult:
    table: pd.DataFrame
    predictor: Any
    groups: GroupSums


def forecast_reading(
    reading: ReadOptions, choice: ModelChoice, model: Any, plan: ForecastPlan
) -> ReadOptions:
    """``reading``, with what the model and the groups need. Says what the model cannot use."""
    note_unused({choice.name if choice.is_named else "This model": model}, reading)
    note_unsampled({choice.name: model}, plan.num_samples, plan.seed)
    return plan.grouping.reading(choice.reading(reading))


def run_forecast(catalogue: Catalogue, model: Any, plan: ForecastPlan) -> ForecastResult:
    """Train ``model`` on the catalogue, unless it is a predictor, and forecast every level."""
    check_fit(model, catalogue, plan.num_samples)
    note_blank_labels(plan.grouping, catalogue)
    predictor, sums = train_on(model, catalogue), GroupSums()
    table = forecast_items(catalogue, predictor, plan, sums)
    if plan.grouping:
        note_independence(predictor)
        groups = group_rows(sums, plan.grouping, catalogue.calendar, plan.quantiles, table)
        table = pd.concat([groups, table], ignore_index=True)
    return ForecastResult(table, predictor, sums)


def forecast_items(
    catalogue: Catalogue, predictor: Any, plan: ForecastPlan, sums: GroupSums | None = None
) -> pd.DataFrame:
    """The items' rows, for a catalogue or one shard of it. Their paths are added to ``sums``."""
    forecasts = shut_days.predict(
        predictor, catalogue, num_samples=plan.num_samples, seed=plan.seed
    )
    if not plan.grouping or sums is None:
        return forecast_table(catalogue, forecasts, plan.quantiles)

    def summed() -> Iterator[Any]:
        for forecast, groups in zip(forecasts, plan.grouping.groups_of(catalogue), strict=False):
            sums.add(forecast.start_date.ordinal, groups, forecast.samples)
            yield forecast

    labelled = replace(catalogue, items=labelled_items(catalogue, plan.grouping))
    return forecast_table(labelled, summed(), plan.quantiles)
