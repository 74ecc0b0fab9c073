"""Forecasts gathered into arrays of bounded size, so that a catalogue streams in flat memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, tee

import numpy as np
from gluonts.dataset import DataEntry
from gluonts.model import Predictor, SampleForecast

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables import shut_days

_BATCH_VALUES = 500_000
_BATCH_ITEMS = 2048


@dataclass(frozen=True)
class Batch:
    """Some items, and the forecast of each."""

    entries: list[DataEntry]
    paths: np.ndarray  # (items, paths, horizon); a point forecast is one path
    errors: np.ndarray  # (items,): a point forecast's one-step RMSE over the history
    threads: int = 1  # as many as sampled the paths

    @property
    def histories(self) -> list[np.ndarray]:
        return [np.asarray(entry["target"], dtype=float) for entry in self.entries]

    @property
    def is_point(self) -> bool:
        return self.paths.shape[1] == 1

    @cached_property
    def is_whole(self) -> np.ndarray:
        """Which items sell in whole units."""
        return np.array([not (np.floor(history) < history).any() for history in self.histories])

    @cached_property
    def units(self) -> np.ndarray:
        """The step of each item's orders: 1, or three digits of a typical fractional demand."""
        units = np.ones(len(self.entries))
        for row in np.flatnonzero(~self.is_whole):
            history = np.asarray(self.entries[row]["target"], dtype=float)
            units[row] = 10.0 ** (np.floor(np.log10(history[history > 0].mean())) - 2)
        return units

    def totals(self, periods: np.ndarray) -> np.ndarray:
        """Each path's total over its first ``periods``, which are per item or per path."""
        if periods.ndim == 2:
            running = np.pad(self.paths.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
            return np.take_along_axis(running, periods[:, :, None], axis=2)[:, :, 0]
        counted = np.arange(self.paths.shape[2]) < periods[:, None]
        return np.einsum("iph,ih->ip", self.paths, counted.astype(float))

    def deviation(self, periods: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        """The standard deviation of a point forecast's total over periods that vary: (items, 1)."""
        open_periods = periods.copy()
        for row, entry in enumerate(self.entries):
            if shut_days.FIELD in entry:
                origin = entry["start"] + len(entry["target"])
                open_periods[row] -= shut_days.is_shut(entry, origin, periods[row]).sum()
        rates = self.totals(periods)[:, 0] / periods
        return np.hypot(self.errors * np.sqrt(open_periods), rates * spreads)[:, None]


def forecast_batches(
    predictor: Predictor, entries: Iterable[DataEntry], num_samples: int | None, seed: int | None
) -> Iterator[Batch]:
    """Forecast the entries, in order."""
    asked, answered = tee(entries)
    forecasts = iter(shut_days.predict(predictor, asked, num_samples=num_samples, seed=seed))
    for first in forecasts:
        if not isinstance(first, SampleForecast):
            raise RenewalError(
                f"{type(predictor).__name__} gives no sample paths, which totals over several "
                "periods need. Use a model whose forecasts are SampleForecast objects."
            )
        size = min(max(_BATCH_VALUES // first.samples.size, 1), _BATCH_ITEMS)
        group = list(chain([first], islice(forecasts, size - 1)))
        yield Batch(
            entries=list(islice(answered, len(group))),
            paths=np.array([forecast.samples for forecast in group], dtype=float),
            errors=np.array([(forecast.info or {}).get("rmse", 0.0) for forecast in group]),
            threads=getattr(predictor, "num_threads", 1),
        )


def with_covariates_for(entry: DataEntry, periods: int) -> DataEntry:
    """The entry with covariates for ``periods`` ahead. Past their end, the last value holds."""
    if entry.get("feat_dynamic_real") is None:
        return entry
    length = len(entry["target"]) + periods
    known = np.atleast_2d(entry["feat_dynamic_real"])[:, :length]
    padding = (0, 0), (0, length - known.shape[1])
    return {**entry, "feat_dynamic_real": np.pad(known, padding, mode="edge")}
