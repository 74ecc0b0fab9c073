"""The forecasts that any model should beat."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from gluonts.core.component import validated
from gluonts.dataset import Dataset

from gluonts_renewal.model.forecast import RenewalForecast
from gluonts_renewal.model.limits import check_paths, check_ranges
from gluonts_renewal.model.local import LocalPredictor


class ZerosPredictor(LocalPredictor):
    """No demand at all, which is the median of most intermittent items.

    Parameters
    ----------
    prediction_length, lead_time, freq
        As for `RenewalEstimator`.
    """

    @validated()
    def __init__(self, prediction_length: int, lead_time: int = 0, freq: str | None = None) -> None:
        super().__init__(prediction_length, lead_time, freq)

    def predict(self, dataset: Dataset, **_: Any) -> Iterator[RenewalForecast]:
        """Yield one path of zeros for each entry.

        Parameters
        ----------
        dataset
            Entries with ``start`` and ``target``.
        """
        for _target, start, item_id in self._items(dataset):
            yield RenewalForecast(np.zeros((1, self.prediction_length)), start, item_id)


class ResampledPredictor(LocalPredictor):
    """Independent draws from the item's latest observed periods.

    Parameters
    ----------
    prediction_length, lead_time, freq
        As for `RenewalEstimator`.
    seed
        Of the draws.
    context_length
        How many periods to draw from. By default four horizons, and at least 28.
    """

    @validated()
    def __init__(
        self,
        prediction_length: int,
        seed: int | None = 0,
        context_length: int | None = None,
        lead_time: int = 0,
        freq: str | None = None,
    ) -> None:
        super().__init__(prediction_length, lead_time, freq)
        check_ranges({"context_length": context_length})
        self.seed = seed or 0
        self.context_length = context_length or max(4 * prediction_length, 28)

    def predict(
        self, dataset: Dataset, num_samples: int | None = None, seed: int | None = None, **_: Any
    ) -> Iterator[RenewalForecast]:
        """Yield one forecast for each entry, in order.

        Parameters
        ----------
        dataset
            Entries with ``start`` and ``target``.
        num_samples
            The paths in a forecast, 250 by default.
        seed
            In place of the predictor's own.
        """
        shape = (250 if num_samples is None else num_samples, self.prediction_length)
        check_paths("num_samples", *shape)
        seed = self.seed if seed is None else seed
        for position, (target, start, item_id) in enumerate(self._items(dataset)):
            recent = target[~np.isnan(target)][-self.context_length :]
            # Keyed by the item, so that its draws do not depend on its neighbours or its shard.
            key = f"{seed} {position if item_id is None else item_id} {start.ordinal}"
            random = np.random.default_rng(int(hashlib.sha256(key.encode()).hexdigest()[:16], 16))
            paths = random.choice(recent, shape) if len(recent) else np.zeros(shape)
            yield RenewalForecast(paths, start, item_id)
