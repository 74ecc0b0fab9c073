"""Forecasts: whole sampled paths, and what follows from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from gluonts.model.forecast import Quantile, SampleForecast

from gluonts_renewal.errors import RenewalError


@dataclass(frozen=True)
class LeadTimeDemand:
    """The distribution of total demand over some periods."""

    samples: np.ndarray  # one total for each path

    @property
    def mean(self) -> float:
        return float(self.samples.mean())

    def quantile(self, q: float | str) -> float:
        """The same order statistic that a `SampleForecast` takes."""
        rank = round((len(self.samples) - 1) * Quantile.parse(q).value)
        return float(np.partition(self.samples, rank)[rank])


class RenewalForecast(SampleForecast):
    """A `SampleForecast` whose ``samples`` are whole paths, (paths, periods)."""

    def __init__(
        self, samples: np.ndarray, start_date: pd.Period, item_id: Any = None, info: Any = None
    ) -> None:
        # The base constructor's validation would take longer than sampling does.
        self.samples, self.start_date, self.item_id, self.info = samples, start_date, item_id, info
        self._sorted_samples_value = self._mean = self._dim = None

    def __getnewargs_ex__(self) -> tuple[tuple, dict]:
        # The inherited method would ask for what that validation records.
        return (self.samples, self.start_date, self.item_id, self.info), {}

    def lead_time_demand(self, periods: int) -> LeadTimeDemand:
        """The total over the first ``periods`` of the forecast, summed path by path.

        >>> paths = np.array([[0.0, 4.0], [3.0, 0.0], [0.0, 0.0]])
        >>> RenewalForecast(paths, pd.Period("2024-01")).lead_time_demand(2).quantile(1.0)
        4.0
        """
        if periods not in range(self.prediction_length + 1):
            raise RenewalError(
                f"A lead time of {periods} does not fit this forecast. Give a whole number from 0 "
                f"to {self.prediction_length}, or forecast with a longer prediction_length."
            )
        return LeadTimeDemand(self.samples[:, : int(periods)].sum(axis=1))


class OrdersForecast(RenewalForecast):
    """A forecast made in continuous time, which keeps the orders behind its period totals."""

    def __init__(
        self,
        paths: np.ndarray,
        times: np.ndarray,
        sizes: np.ndarray,
        shape: tuple[int, int],
        start_date: pd.Period,
        item_id: Any,
    ) -> None:
        cells = paths * shape[1] + times.astype(np.int64)
        totals = np.bincount(cells, sizes, shape[0] * shape[1]).astype(float)
        super().__init__(totals.reshape(tuple(shape)), start_date, item_id)
        self._paths, self._times, self._sizes = paths, times, sizes

    def __getnewargs_ex__(self) -> tuple[tuple, dict]:
        orders = (self._paths, self._times, self._sizes)
        return (*orders, self.samples.shape, self.start_date, self.item_id), {}

    @property
    def orders(self) -> pd.DataFrame:
        """The sampled orders, with the columns ``path``, ``timestamp`` and ``quantity``."""
        edges = pd.period_range(self.start_date, periods=self.prediction_length + 1).start_time
        periods, fractions = np.divmod(self._times, 1)
        begin, end = (edges[periods.astype(np.int64) + step] for step in (0, 1))
        timestamps = begin + (end - begin) * fractions
        return pd.DataFrame({"path": self._paths, "timestamp": timestamps, "quantity": self._sizes})
