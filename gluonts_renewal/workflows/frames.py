"""DataFrame in, DataFrame out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.model.registry import build_model, needs_orders
from gluonts_renewal.tables.forecasts import forecast_table, quantile_levels
from gluonts_renewal.tables.keywords import (
    keyword_errors,
    log_notices,
    read_frame,
    reading_keywords,
)
from gluonts_renewal.tables.limits import check_forecast_size
from gluonts_renewal.tables.options import DEFAULT_QUANTILES
from gluonts_renewal.workflows.on_tables import check_fit, reading_for, train_on, with_horizon

if TYPE_CHECKING:
    from gluonts.model import Estimator, Predictor


def forecast_frame(
    frame: pd.DataFrame | str | PathLike,
    horizon: int,
    *,
    model: "str | Estimator | Predictor" = "default",
    hyperparameters: Mapping[str, Any] | None = None,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    num_samples: int | None = None,
    seed: int | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Forecast each item of a table. ``frame`` is left unchanged.

    Parameters
    ----------
    frame
        A long table, a wide table or a log of orders, or the path of a file that holds one.
    horizon
        How many periods to forecast.
    model, hyperparameters
        A model's name and its settings. Or, in place of both, an estimator or a trained predictor.
    quantiles
        The quantiles to give beside the mean.
    num_samples
        Sample paths an item: 250 unless the model says otherwise.
    seed
        The seed of all random draws: 0 unless the model says otherwise.
    **reading
        The command line's reading flags, such as ``freq="W"``, ``date_column="Shipped"`` or
        ``covariates=["price"]``. Notices go to the logger "gluonts_renewal".

    Returns
    -------
    A row for each item and period: ``item_id``, ``timestamp``, ``mean`` and the quantiles.

    Examples
    --------
    >>> sales = pd.DataFrame({"SKU": ["A"], "2024-01": 0, "2024-02": 6, "2024-03": 0})
    >>> forecast_frame(sales, 2, model="Croston", quantiles=[])
      item_id  timestamp  mean
    0       A 2024-04-01   3.0
    1       A 2024-05-01   3.0
    """
    with keyword_errors():
        check_forecast_size(horizon, num_samples)
        levels = quantile_levels(quantiles)
        chosen = _chosen_model(model, int(horizon), hyperparameters, seed)
        catalogue = read_frame(frame, reading_for(chosen, reading_keywords(reading)))
        check_fit(chosen, catalogue, num_samples)
        predictor = train_on(chosen, catalogue)
        forecasts = predictor.predict(catalogue, num_samples=num_samples, seed=seed)
        return forecast_table(catalogue, forecasts, levels)


def _chosen_model(
    model: Any, horizon: int, hyperparameters: Mapping[str, Any] | None, seed: int | None
) -> Any:
    if isinstance(model, str):
        if "prediction_length" in (hyperparameters or {}):
            raise RenewalError("Give prediction_length as the horizon, not as a hyperparameter.")
        seeded = {} if seed is None else {"seed": seed}
        return build_model(model, horizon, **{"seed": 0, **(hyperparameters or {}), **seeded})
    if not hasattr(model, "prediction_length"):
        raise RenewalError(f"model takes a name, an estimator or a predictor, not {model!r}.")
    if hyperparameters:
        raise RenewalError("hyperparameters go with a model's name. This model has its own.")
    return with_horizon(model, horizon)


def backtest_frame(
    frame: pd.DataFrame | str | PathLike,
    horizon: int,
    *,
    models: str | Sequence[str] | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    windows: int = 1,
    step: int | None = None,
    num_samples: int = 250,
    seed: int | None = None,
    lead_time: int | str | None = None,
    review_period: int = 1,
    service_level: float | None = None,
    fill_rate: float | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Hold out the last periods of a table, and score models on them. ``frame`` is unchanged.

    Parameters
    ----------
    frame, horizon, num_samples, seed, **reading
        As for `forecast_frame`.
    models, hyperparameters
        Names of models, by default the default model and four baselines. Each takes those of the
        hyperparameters that it knows.
    windows, step
        How many origins to test from, and the periods between them (by default one horizon).
    lead_time, review_period, service_level, fill_rate
        The stock policy whose service and stock are scored. ``lead_time`` is a number of periods
        or the name of a column.

    Returns
    -------
    A row for each model, the best first, and a column for each score.
    """
    from gluonts_renewal.evaluation.comparison import compare_models

    names = [models] if isinstance(models, str) else models
    with keyword_errors():
        options = replace(
            reading_keywords(reading),
            item_values=(lead_time,) if isinstance(lead_time, str) else (),
            orders=any(map(needs_orders, names or [])),
        )
        result = compare_models(
            read_frame(frame, options),
            horizon,
            models=names,
            hyperparameters=hyperparameters,
            windows=windows,
            step=step,
            num_samples=num_samples,
            seed=seed,
            lead_time=lead_time,
            review_period=review_period,
            service_level=service_level,
            fill_rate=fill_rate,
        )
    log_notices(result.notices())
    return result.table()
