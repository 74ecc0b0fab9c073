"""A backtest as users ask for it: models by name, on a table that was read."""

from collections.abc import Mapping, Sequence
from typing import Any

from gluonts.model import Estimator, Predictor

from gluonts_renewal.errors import RenewalError, unknown_name
from gluonts_renewal.evaluation.backtest import Backtest, BacktestPlan, backtest
from gluonts_renewal.model.registry import build_model, hyperparameter_names, model_name
from gluonts_renewal.planning.lead_times import lead_times_of
from gluonts_renewal.planning.policy import StockPolicy
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.limits import check_forecast_size

BASELINES = ("SBA", "TSB", "Resampled", "Zeros")

Models = dict[str, Estimator | Predictor]


def compare_models(
    catalogue: Catalogue,
    horizon: int,
    models: Sequence[str] | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    windows: int = 1,
    step: int | None = None,
    num_samples: int | None = None,
    seed: int | None = None,
    lead_time: int | str | None = None,
    review_period: int = 1,
    service_level: float | None = None,
    fill_rate: float | None = None,
) -> Backtest:
    """Backtest the named models; with none named, the default model and the baselines."""
    check_forecast_size(horizon, num_samples)
    policy = StockPolicy(service_level, fill_rate, review_period)
    common = None if isinstance(lead_time, str) else lead_time
    plan = BacktestPlan(horizon, windows, step, num_samples, seed, policy, common)
    settings = {"seed": seed or 0, **(hyperparameters or {})}
    built = build_models(models or ["default"], horizon, settings)
    lead_times = lead_times_of(catalogue, lead_time) if isinstance(lead_time, str) else None
    return backtest(
        catalogue, built if models else with_baselines(built, horizon), plan, lead_times
    )


def build_models(names: Sequence[str], horizon: int, hyperparameters: Mapping[str, Any]) -> Models:
    """Each model gets those of the hyperparameters that it takes. One must take each."""
    taken = {model_name(name): hyperparameter_names(name) for name in names}
    known = set().union(*taken.values())
    for key in hyperparameters:
        if key not in known:
            raise unknown_name("hyperparameter", key, sorted(known))
    if "prediction_length" in hyperparameters:
        raise RenewalError("Give prediction_length as the horizon, not as a hyperparameter.")
    return {
        name: build_model(name, horizon, **{k: v for k, v in hyperparameters.items() if k in keys})
        for name, keys in taken.items()
    }


def with_baselines(models: Mapping[str, Estimator | Predictor], horizon: int) -> Models:
    named = {model_name(name): model for name, model in models.items()}
    return named | {name: build_model(name, horizon) for name in BASELINES if name not in named}
