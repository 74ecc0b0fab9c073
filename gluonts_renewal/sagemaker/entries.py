"""GluonTS entries from JSON. ``ListDataset`` would round to float32, and name no culprit."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import numpy as np
from gluonts.dataset import DataEntry

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.sagemaker.categories import CategoryCodes
from gluonts_renewal.sagemaker.periods import remembered_calendar, to_period
from gluonts_renewal.tables import shut_days

_DIMENSIONS = {
    "target": 1,
    "feat_dynamic_real": 2,
    "feat_static_real": 1,
    "order_times": 1,
    "order_sizes": 1,
}


class EntryParser:
    """Reads records for a model, given what it remembers of its table in ``columns``."""

    def __init__(self, freq: str, columns: Mapping[str, Any]) -> None:
        calendar = remembered_calendar(freq, columns)
        # Working days leave the shut ones out altogether.
        self._shut = calendar.shut if calendar and calendar.unit != "B" else ()
        # Instances mostly share their start, and parsing a date is slow.
        self._period = cache(partial(to_period, freq=freq, calendar=calendar))
        self._categories = [
            CategoryCodes(name, columns["category_labels"][name])
            for name in columns.get("categories", [])
        ]

    def parse(self, record: Any) -> DataEntry:
        if not isinstance(record, dict) or record.get("target") is None or "start" not in record:
            raise RenewalError('it must be a JSON object with "start" and "target".')
        entry: DataEntry = {"start": self._period("start", str(record["start"]))}
        if record.get("item_id") is not None:
            entry["item_id"] = str(record["item_id"])
        for name, dimensions in _DIMENSIONS.items():
            if record.get(name) is not None:
                entry[name] = _to_array(name, record[name], dimensions)
        if record.get("feat_static_cat") is not None:
            entry["feat_static_cat"] = self._codes(record["feat_static_cat"])
        if record.get("order_start") is not None:
            entry["order_start"] = str(self._period("order_start", str(record["order_start"])))
        if self._shut:
            _mark_shut_days(entry, record.get(shut_days.FIELD, self._shut))
        return entry

    def _codes(self, values: Any) -> np.ndarray:
        if self._categories:
            values = values.tolist() if isinstance(values, np.ndarray) else values
            if not isinstance(values, list) or len(values) != len(self._categories):
                names = ", ".join(repr(each.column) for each in self._categories)
                raise RenewalError(f"feat_static_cat must be a list with a label for {names}.")
            values = [each.code(v) for each, v in zip(self._categories, values, strict=True)]
        codes = _to_array("feat_static_cat", values, 1)
        if not np.all((np.abs(codes) < 2**31) & (codes == np.floor(codes))):
            raise RenewalError("feat_static_cat must be a list of whole numbers.")
        return codes.astype(np.int64)


def _mark_shut_days(entry: DataEntry, weekdays: Any) -> None:
    """Make shut days unobserved, as they were in training."""
    weekdays = _to_array(shut_days.FIELD, weekdays, 1)
    if not np.isin(weekdays, range(7)).all():
        raise RenewalError(f"{shut_days.FIELD} must list numbers from 0 (Monday) to 6.")
    entry[shut_days.FIELD] = weekdays = weekdays.astype(int).tolist()
    target = entry["target"]
    shut = shut_days.is_shut(entry, entry["start"], len(target))
    # A target of open days only would otherwise be misdated, and lose part of its demand.
    if len(sold := np.flatnonzero(shut & (np.nan_to_num(target) != 0))):
        day = (entry["start"] + int(sold[0])).strftime("%A %Y-%m-%d")
        raise RenewalError(
            f"target has demand on {day}, a weekday on which the model's catalogue is shut. Give "
            "a value for every calendar day, with 0 on shut ones, or list this item's own in "
            f"{shut_days.FIELD}, in place of {weekdays}."
        )
    target[shut] = np.nan


def _to_array(name: str, values: Any, dimensions: int) -> np.ndarray:
    try:
        array = np.array(values, dtype=np.float64)
    except (ValueError, TypeError, OverflowError):
        array = None
    if array is None or array.ndim != dimensions:
        shape = "numbers" if dimensions == 1 else "equally long lists of numbers"
        raise RenewalError(f"{name} must be a list of {shape}.")
    return array
