"""Forecasting shards into a folder of Parquet files."""

from functools import partial

import pandas as pd

from gluonts_renewal.distributed.outputs import OutputFolder
from gluonts_renewal.distributed.parts import Part
from gluonts_renewal.distributed.shard_models import SharedModel
from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.distributed.workspace import key_of
from gluonts_renewal.workflows.forecast import ForecastPlan, forecast_items
from gluonts_renewal.workflows.models import check_fit


def forecast_shards(
    shards: ShardedCatalogue, model: SharedModel, plan: ForecastPlan, output: OutputFolder
) -> None:
    """Write one file for each part."""
    work = partial(_forecast_part, model, plan)
    output.write_parts(shards, "Forecasting", key_of(model.key, plan), work)


def _forecast_part(model: SharedModel, plan: ForecastPlan, part: Part) -> tuple[pd.DataFrame, None]:
    predictor = model.load()
    check_fit(predictor, part.catalogue, plan.num_samples)
    return forecast_items(part.catalogue, predictor, plan), None
