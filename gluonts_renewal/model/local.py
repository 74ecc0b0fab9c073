"""The frame shared by predictors that need no training and see one item at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from gluonts.dataset import DataEntry, Dataset
from gluonts.model.predictor import RepresentablePredictor

from gluonts_renewal.data.checks import checked_target
from gluonts_renewal.data.periods import checked_start, later
from gluonts_renewal.model.forecast import RenewalForecast
from gluonts_renewal.model.limits import check_ranges, warn_of_other_frequency
from gluonts_renewal.model.storage import read_model, write_model


class LocalPredictor(RepresentablePredictor):
    """Subclasses have a ``@validated()`` constructor, whose arguments are all that is saved."""

    __init_args__: dict[str, Any]

    def __init__(self, prediction_length: int, lead_time: int, freq: str | None) -> None:
        check_ranges({"prediction_length": prediction_length, "lead_time": lead_time})
        super().__init__(prediction_length, lead_time)
        self.freq = freq
        self.columns: dict[str, Any] = {}

    def predict_item(self, item: DataEntry) -> RenewalForecast:
        """Forecast one entry.

        Parameters
        ----------
        item
            An entry with ``start`` and ``target``.
        """
        return next(iter(self.predict([item])))  # type: ignore[return-value]

    def serialize(self, path: Path) -> None:
        """Save the predictor, in place of any earlier one.

        Parameters
        ----------
        path
            A folder, which is made if need be.
        """
        settings = {"arguments": {**self.__init_args__, "freq": self.freq}, "columns": self.columns}
        write_model(path, type(self).__name__, settings, {})

    @classmethod
    def deserialize(cls, path: Path, **_: Any) -> "LocalPredictor":
        """Load a saved predictor.

        Parameters
        ----------
        path
            The folder that `serialize` wrote.
        """
        settings, _arrays = read_model(path, cls.__name__)
        predictor = cls(**settings["arguments"])
        predictor.columns = settings["columns"]
        return predictor

    def _items(self, dataset: Dataset) -> Iterator[tuple[np.ndarray, pd.Period, Any]]:
        """Each item's checked history, the start of its forecast, and its id."""
        last_start, last_length = None, 0
        for position, entry in enumerate(dataset):
            target = checked_target(entry, position)
            start = checked_start(entry, position, self.freq)
            # A table's items share their start, and even a remembered sum of periods is slow.
            if start is not last_start or len(target) != last_length:
                last_start, last_length = start, len(target)
                warn_of_other_frequency(self.freq, start)
                origin = later(start, len(target) + self.lead_time)
            yield target, origin, entry.get("item_id")
