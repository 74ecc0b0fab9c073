"""Intermittent demand forecasting with renewal processes, as a GluonTS plugin."""

from importlib import import_module
from typing import Any

# Names load on first use, so that importing the package loads neither MXNet nor pandas.
_HOMES = {
    "RenewalEstimator": "model.estimator",
    "ContinuousRenewalEstimator": "model.estimator",
    "RenewalPredictor": "model.predictor",
    "RenewalForecast": "model.forecast",
    "CrostonPredictor": "model.croston",
    "ResampledPredictor": "model.baselines",
    "ZerosPredictor": "model.baselines",
    "RenewalEvaluator": "evaluation.evaluators",
    "renewal_metrics": "evaluation.evaluators",
    "PAPER_MODELS": "model.presets",
    "ToSizeInterval": "data.size_interval",
    "FromSizeInterval": "data.size_interval",
    "orders_to_dataset": "data.orders",
    "forecast_frame": "frames",
    "backtest_frame": "frames",
    "RenewalError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
