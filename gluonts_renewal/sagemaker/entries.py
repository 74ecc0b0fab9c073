"""GluonTS entries from JSON. ``ListDataset`` would round to float32, and name no culprit."""

import warnings
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from gluonts.dataset import DataEntry

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.features.calendar import period_days

_DIMENSIONS = {
    "target": 1,
    "feat_dynamic_real": 2,
    "feat_static_real": 1,
    "order_times": 1,
    "order_sizes": 1,
}


def to_entry(record: Any, freq: str, category_labels: Sequence[list[str]] = ()) -> DataEntry:
    """With a model's ``category_labels``, a category may be given by its label or its code."""
    if not isinstance(record, dict) or record.get("target") is None or "start" not in record:
        raise RenewalError('it must be a JSON object with "start" and "target".')
    entry: DataEntry = {"start": _to_period("start", record["start"], freq)}
    if record.get("item_id") is not None:
        entry["item_id"] = str(record["item_id"])
    for name, dimensions in _DIMENSIONS.items():
        if record.get(name) is not None:
            entry[name] = _to_array(name, record[name], dimensions)
    if record.get("feat_static_cat") is not None:
        entry["feat_static_cat"] = _to_codes(record["feat_static_cat"], category_labels)
    if record.get("order_start") is not None:
        entry["order_start"] = str(_to_period("order_start", record["order_start"], freq))
    return entry


def same_period(freq: str, other: str) -> bool:
    """Whether periods are equally long, on whichever day they end.

    >>> same_period("W", "W-SAT"), same_period("ME", "M"), same_period("D", "2D")
    (True, True, False)
    """
    return period_days(_offset(freq)) == period_days(_offset(other))


@lru_cache(maxsize=64)
def _offset(freq: str) -> pd.DateOffset:
    # pandas has one name for a month as a period, "M", and another as a step, "ME".
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        for spelling in (str, pd.tseries.frequencies.to_offset):
            try:
                return pd.Period("2000-01-01", spelling(freq or "?")).freq
            except (ValueError, TypeError, OverflowError, AttributeError):
                continue
    raise RenewalError(f'freq {freq!r:.50} is not a pandas frequency such as "D", "W" or "M".')


def _to_period(name: str, start: Any, freq: str) -> pd.Period:
    offset = _offset(freq)
    try:
        period = pd.Period(start, offset) if isinstance(start, str | date | pd.Period) else None
    except (ValueError, OverflowError):
        period = None
    if not isinstance(period, pd.Period):
        raise RenewalError(f'{name} {start!r:.50} is not a date such as "2024-01-31".')
    return period


def _to_array(name: str, values: Any, dimensions: int) -> np.ndarray:
    try:
        array = np.array(values, dtype=np.float64)
    except (ValueError, TypeError, OverflowError):
        array = None
    if array is None or array.ndim != dimensions:
        shape = "numbers" if dimensions == 1 else "equally long lists of numbers"
        raise RenewalError(f"{name} must be a list of {shape}.")
    return array


def _to_codes(values: Any, category_labels: Sequence[list[str]]) -> np.ndarray:
    if isinstance(values, list) and len(values) == len(category_labels):
        # A label that training did not see gets the first code that it did not see.
        values = [
            [*labels, value].index(value) if isinstance(value, str) else value
            for value, labels in zip(values, category_labels, strict=True)
        ]
    codes = _to_array("feat_static_cat", values, 1)
    if not np.all((np.abs(codes) < 2**31) & (codes == np.floor(codes))):
        raise RenewalError("feat_static_cat must be a list of whole numbers.")
    return codes.astype(np.int64)
