"""Files that hold GluonTS entries already: JSON Lines, or Parquet with a list as target."""

import io
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.assembly.timeline import date_bounds
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.cells import as_text
from gluonts_renewal.tables.formats.encoding import find_encoding, open_bytes
from gluonts_renewal.tables.limits import check_history_size
from gluonts_renewal.tables.names import counted
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.periods import Calendar, parse_freq

_FEATURES = {
    "feat_dynamic_real": np.float32,
    "feat_static_real": np.float32,
    "feat_static_cat": int,
}


def read_json_lines(path: Path, options: ReadOptions, notices: list[str]) -> list[dict[str, Any]]:
    records = []
    with io.TextIOWrapper(open_bytes(path), find_encoding(path, options.encoding, notices)) as file:
        number = 0
        try:
            for number, line in enumerate(file, start=1):  # noqa: B007 (the error names it)
                if text := line.strip().lstrip("\ufeff"):
                    records.append(dict(json.loads(text)))
        except (ValueError, TypeError) as error:
            raise RenewalError(
                f"Line {number} is not a JSON object ({error}). JSON Lines has one on each line."
            ) from error
    return records


def catalogue_of_records(
    records: list[dict[str, Any]], path: Path, options: ReadOptions, notices: list[str]
) -> Catalogue:
    """Unlike the items of a table, these series may end on different dates."""
    if options.covariates or options.categories or options.attributes or options.future is not None:
        raise RenewalError(
            "GluonTS entries have no columns to name. Their feat_dynamic_real, feat_static_cat "
            "and feat_static_real are used as they are."
        )
    if not records:
        raise RenewalError("The table is empty.")
    calendar = _find_calendar(records[0], path, options.freq)
    names = [record.get("item_id", position) for position, record in enumerate(records)]
    labels = pd.Index([as_text(name) for name in names])
    if labels.has_duplicates:
        raise RenewalError(f"Item {labels[labels.duplicated()][0]!r} has two entries. Join them.")

    entries, starts, values = [], [], []
    for label, record in zip(labels, records, strict=True):
        try:
            starts.append(_start(record["start"]))
            values.append([float(record[name]) for name in options.item_values])
            entries.append(_entry(label, record, starts[-1].to_period(calendar.freq), options))
        except KeyError as error:
            raise RenewalError(f"Item {label!r} has no field {error}.") from error
        except (ValueError, TypeError) as error:
            raise RenewalError(f"Item {label!r} cannot be read: {error}.") from error
    _apply_policies(entries, options, notices)
    if options.start or options.end:
        entries = [_within_bounds(entry, calendar, options) for entry in entries]

    longest = calendar.count(max(len(entry["target"]) for entry in entries))
    return Catalogue(
        entries,
        pd.DataFrame({"item_id": names if len(set(map(type, names))) == 1 else labels}),
        calendar.named_like(pd.DatetimeIndex(starts)),
        replace(options, freq=calendar.freq),
        f"Read {counted(len(entries), 'item')} x up to {longest} as GluonTS entries.",
        notices,
        dict(zip(options.item_values, np.array(values).T, strict=True)),
    )


def _find_calendar(record: dict[str, Any], path: Path, freq: str | None) -> Calendar:
    if freq:
        return parse_freq(freq)
    # GluonTS keeps the frequency of a data set in a file beside its train and test folders.
    for folder in (path.parent, path.parent.parent, path.parent.parent / "metadata"):
        if (metadata := folder / "metadata.json").is_file():
            stated = re.search(r'"freq"\s*:\s*"([^"]+)"', metadata.read_text(errors="replace"))
            if stated:
                return parse_freq(stated[1])
    if re.fullmatch(r"\d{4}-\d\d", str(record.get("start"))):
        return Calendar("M")
    raise RenewalError("GluonTS entries do not state their frequency. Give it, as in --freq M.")


def _start(value: Any) -> pd.Timestamp:
    text = str(value)
    if not re.match(r"\d{4}(\D|$)", text):
        raise ValueError(f"its start must be written as 2024-01-31, not {value!r}")
    return pd.Timestamp(re.sub(r"/\d{4}-.*", "", text)).tz_localize(None).as_unit("ns")


def _entry(label: str, record: dict[str, Any], start: pd.Period, options: ReadOptions) -> dict:
    target = np.array(record["target"], float)
    if target.ndim != 1 or np.isinf(target).any():
        raise ValueError("its target must be one list of finite numbers")
    entry = {"item_id": label, "start": start, "target": target}
    wanted = _FEATURES | ({"order_times": float, "order_sizes": float} if options.orders else {})
    entry |= {
        k: np.array(record[k], kind) for k, kind in wanted.items() if record.get(k) is not None
    }
    return entry | (
        {"order_start": record.get("order_start", str(start))} if options.orders else {}
    )


def _apply_policies(
    entries: list[dict[str, Any]], options: ReadOptions, notices: list[str]
) -> None:
    returns = 0
    for entry in entries:
        target = entry["target"]
        negative = np.flatnonzero(target < 0)
        if len(negative) and options.returns == "error":
            raise RenewalError(
                f"Item {entry['item_id']!r} has the negative quantity {target[negative[0]]:g} at "
                f"position {negative[0]}. Correct it, or use --returns drop."
            )
        returns += len(negative)
        target[negative] = 0
        if options.blanks == "zero":
            target[np.isnan(target)] = 0
    if returns:
        notices.append(f"Left out {counted(returns, 'negative value')} as returns.")


def _within_bounds(entry: dict[str, Any], calendar: Calendar, options: ReadOptions) -> dict:
    first, last = (
        bound and (bound.to_period(calendar.freq).ordinal - entry["start"].ordinal) // calendar.step
        for bound in date_bounds(options)
    )
    target = entry["target"]
    length = len(target) if last is None else last + 1
    check_history_size(1, length)
    fill = 0 if options.gaps == "zero" else np.nan
    skipped = min(max(first or 0, 0), length)
    target = np.append(target, np.full(max(length - len(target), 0), fill))[: max(length, 0)]
    entry = entry | {"start": entry["start"] + skipped, "target": target[max(skipped, 0) :]}
    if "feat_dynamic_real" in entry:
        entry["feat_dynamic_real"] = entry["feat_dynamic_real"][..., max(skipped, 0) :]
    return entry
