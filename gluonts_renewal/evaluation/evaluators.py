"""Our metrics, reported through both of GluonTS's ways to evaluate."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from gluonts.dataset.split import TestData
from gluonts.ev.metrics import Metric
from gluonts.evaluation import Evaluator
from gluonts.model import Forecast
from gluonts.model.evaluation import BatchForecast

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.evaluation.metrics import METRICS, SCALED_METRICS, Outcome


class RenewalEvaluator(Evaluator):
    """GluonTS's ``Evaluator``, with the metrics for intermittent demand added in lower case.

    In the table of items, ``<name>_sum`` and ``<name>_weight`` are the terms of each aggregate.
    The arguments are ``Evaluator``'s, such as ``quantiles`` and ``num_workers``.
    """

    def get_metrics_per_ts(self, time_series: pd.Series | pd.DataFrame, forecast: Forecast) -> dict:
        """GluonTS's row for one ``forecast`` of ``time_series``, with our metrics' terms."""
        row = dict(super().get_metrics_per_ts(time_series, forecast))
        actual = np.asarray(self.extract_pred_target(time_series, forecast), dtype=float)
        history = np.asarray(self.extract_past_data(time_series, forecast), dtype=float)
        predicted = BatchForecast([forecast], allow_nan=self.allow_nan_forecast)
        outcome = Outcome(predicted, actual[None], [history])
        for name, metric in METRICS.items():
            (row[f"{name}_sum"],), (row[f"{name}_weight"],) = metric.terms(outcome)
        return row

    def get_aggregate_metrics(self, metric_per_ts: pd.DataFrame) -> tuple[dict, pd.DataFrame]:
        """The metrics over all items, and ``metric_per_ts`` with each item's own added."""
        totals, items = super().get_aggregate_metrics(metric_per_ts)
        for name, metric in METRICS.items():
            sums, weights = items[f"{name}_sum"].to_numpy(), items[f"{name}_weight"].to_numpy()
            items[name] = metric.value(sums, weights)
            totals[name] = float(metric.value(sums.sum(), weights.sum()))
        totals["rmsse_left_out"] = int((items["rmse"].notna() & items["rmsse_m5"].isna()).sum())
        return totals, items


def renewal_metrics(test_data: TestData) -> list[Callable[..., Metric]]:
    """The ``metrics`` for ``evaluate_model`` or ``evaluate_forecasts`` on this ``test_data``.

    Parameters
    ----------
    test_data
        The instances that are evaluated. The scaled errors read their histories.
    """
    return [partial(_StreamedMetric, name, test_data) for name in METRICS]


class _StreamedMetric(Metric):
    def __init__(self, name: str, test_data: TestData, axis: tuple[int, ...]) -> None:
        if 1 not in axis:
            raise RenewalError("These metrics sum over the horizon: use axis=None or axis=1.")
        super().__init__(name)
        # gluonts.ev shows a metric no history, so the scaled ones read it alongside.
        self._inputs = iter(test_data.input if name in SCALED_METRICS else ())
        self._per_item = 0 not in axis
        self._terms = [np.zeros((2, 0))]

    def update(self, data: Mapping[str, np.ndarray]) -> Any:
        actual = np.ma.filled(data["label"].astype(float), np.nan)
        inputs = islice(self._inputs, len(actual))
        histories = [np.asarray(entry["target"], dtype=float) for entry in inputs]
        self._terms.append(np.array(METRICS[self.name].terms(Outcome(data, actual, histories))))
        if not self._per_item:
            self._terms = [np.hstack(self._terms).sum(axis=1, keepdims=True)]
        return self

    def get(self) -> np.ndarray:
        values = METRICS[self.name].value(*np.hstack(self._terms))
        return values if self._per_item else values[0]
