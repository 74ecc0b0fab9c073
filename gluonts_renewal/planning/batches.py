"""Forecasts gathered into arrays of bounded size, so that a catalogue streams in flat memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, tee

import numpy as np
from gluonts.dataset import DataEntry
from gluonts.model import Predictor, SampleForecast

from gluonts_renewal.errors import RenewalError

_BATCH_VALUES = 500_000
_BATCH_ITEMS = 2048


@dataclass(frozen=True)
class Batch:
    """Some items, and the forecast of each."""

    entries: list[DataEntry]
    paths: np.ndarray  # (items, paths, horizon); a point forecast is one path
    errors: np.ndarray  # (items,): a point forecast's one-step RMSE over the history

    @property
    def histories(self) -> list[np.ndarray]:
        return [np.asarray(entry["target"], dtype=float) for entry in self.entries]


def forecast_batches(
    predictor: Predictor, entries: Iterable[DataEntry], num_samples: int | None, seed: int | None
) -> Iterator[Batch]:
    """Forecast the entries, in order."""
    asked, answered = tee(entries)
    forecasts = iter(predictor.predict(asked, num_samples=num_samples, seed=seed))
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
        )
