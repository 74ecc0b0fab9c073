"""Forecasting shards into a folder of Parquet files."""

from functools import partial
from typing import Any

import pandas as pd

from gluonts_renewal.distributed.outputs import OutputFolder
from gluonts_renewal.distributed.parts import Part
from gluonts_renewal.distributed.shard_models import SharedModel
from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.distributed.workspace import key_of
from gluonts_renewal.groups.rows import group_rows
from gluonts_renewal.groups.sums import GroupSums
from gluonts_renewal.workflows.caveats import note_blank_labels, note_independence
from gluonts_renewal.workflows.forecast import ForecastPlan, forecast_items
from gluonts_renewal.workflows.models import check_fit


def forecast_shards(
    shards: ShardedCatalogue, model: SharedModel, plan: ForecastPlan, output: OutputFolder
) -> None:
    """Write a file for each part, and one more for the groups."""
    work = partial(_forecast_part, model, plan)
    results = output.write_parts(shards, "Forecasting", key_of(model.key, plan), work)
    sums = sum(map(GroupSums.from_json, results), GroupSums())
    if plan.grouping:
        note_independence(model.load())
        calendar = shards.parts.timeline.calendar
        rows = group_rows(sums, plan.grouping, calendar, plan.quantiles, output.columns())
        output.write(len(shards.parts), rows)


def _forecast_part(model: SharedModel, plan: ForecastPlan, part: Part) -> tuple[pd.DataFrame, Any]:
    predictor, sums = model.load(), GroupSums()
    check_fit(predictor, part.catalogue, plan.num_samples)
    note_blank_labels(plan.grouping, part.catalogue)
    return forecast_items(part.catalogue, predictor, plan, sums), sums.to_json()
