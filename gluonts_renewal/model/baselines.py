"""The forecasts that any model should beat."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from gluonts.core.component import validated
from gluonts.dataset import Dataset

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.model.forecast import RenewalForecast
from gluonts_renewal.model.local import LocalPredictor


class ZerosPredictor(LocalPredictor):
    """No demand at all, which is the median of most intermittent items."""

    @validated()
    def __init__(self, prediction_length: int, lead_time: int = 0, freq: str | None = None) -> None:
        super().__init__(prediction_length, lead_time, freq)

    def predict(self, dataset: Dataset, **_: Any) -> Iterator[RenewalForecast]:
        for _target, start, item_id in self._items(dataset):
            yield RenewalForecast(np.zeros((1, self.prediction_length)), start, item_id)


class ResampledPredictor(LocalPredictor):
    """Independent draws from the item's last ``context_length`` observed periods.

    By default that is four horizons, and at least 28 periods.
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
        if context_length is not None and context_length < 1:
            raise RenewalError(f"context_length must be at least 1, not {context_length}.")
        self.seed = seed or 0
        self.context_length = context_length or max(4 * prediction_length, 28)

    def predict(
        self, dataset: Dataset, num_samples: int | None = None, seed: int | None = None, **_: Any
    ) -> Iterator[RenewalForecast]:
        shape = (250 if num_samples is None else num_samples, self.prediction_length)
        if shape[0] < 1:
            raise RenewalError(f"num_samples must be at least 1, not {num_samples}.")
        seed = self.seed if seed is None else seed
        for position, (target, start, item_id) in enumerate(self._items(dataset)):
            recent = target[~np.isnan(target)][-self.context_length :]
            # Keyed by the item, so that its draws do not depend on its neighbours or its shard.
            key = f"{seed} {position if item_id is None else item_id} {start.ordinal}"
            random = np.random.default_rng(int(hashlib.sha256(key.encode()).hexdigest()[:16], 16))
            paths = random.choice(recent, shape) if len(recent) else np.zeros(shape)
            yield RenewalForecast(paths, start, item_id)
