"""The surveys of all shards, joined: one way to read them, and one run of periods."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from gluonts_renewal.distributed.shard_files import Shard
from gluonts_renewal.distributed.survey import Survey
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.assembly.items import only_item
from gluonts_renewal.tables.assembly.lines import Lines
from gluonts_renewal.tables.assembly.timeline import Timeline, find_timeline
from gluonts_renewal.tables.cells import Column
from gluonts_renewal.tables.names import counted
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.dates import Dates
from gluonts_renewal.tables.periods import parse_freq


class Census:
    """It grows with the dates and the categories, never with the items."""

    def __init__(self, first_shard: Shard, first: Survey) -> None:
        self._first_name, self._first = first_shard.name, first
        self.is_table = "layout" in first.form
        self.listed_items = self.lines = 0
        self.unused_places: set[str] = set()
        self._signs: set[int] = set()
        self._labels: dict[str, set[str]] = {name: set() for name in first.category_labels}
        self._shard_of_date: dict[int, str] = {}
        self._dates_with_quantity: set[int] = set()
        self._first_periods: list[int] = []
        self._last_periods: Counter[int] = Counter()

    def add(self, shard: Shard, survey: Survey) -> None:
        if survey.form != self._first.form:
            raise RenewalError(
                f"The shards differ: {self._first_name} reads as {_spelled(self._first)}, and "
                f"{shard.name} as {_spelled(survey)}. Export them alike, or settle it with flags."
            )
        if survey.form.get("item_column") == [] and shard.number:
            raise RenewalError("No column names the item. Add one, so that shards do not mix.")
        self.listed_items += survey.items
        self.lines += survey.lines
        self.unused_places.update(survey.unused_places)
        self._signs.update(survey.signs)
        for name, labels in survey.category_labels.items():
            self._labels[name].update(labels)
        for date, has_quantity in survey.dates:
            self._shard_of_date.setdefault(date, shard.name)
            if has_quantity:
                self._dates_with_quantity.add(date)
        if survey.first_period is not None:
            self._first_periods.append(survey.first_period)
        self._last_periods.update(dict(survey.last_periods))

    def settle(self, options: ReadOptions, notices: list[str]) -> tuple[ReadOptions, Timeline]:
        """The options by which every shard is to be read, and the periods that they share."""
        options = replace(options, **self._first.form)
        if not self.is_table:
            timeline = self._timeline_of_entries(options, notices)
            last = timeline.calendar.period(timeline.ordinal(timeline.length - 1))
            return replace(options, end=str(last.start_time)), timeline
        if self._signs == {-1}:
            raise RenewalError("No shard has a quantity above zero. Flip the sign of demand.")
        lines = self._dates_as_lines()
        timeline = find_timeline(lines.dates, lines.tally(), options, notices)
        labels = dict(options.category_labels)
        for name, found in self._labels.items():
            known = labels.get(name, [])
            labels[name] = [*known, *sorted(found - set(known))]
        return replace(options, freq=timeline.calendar.freq, category_labels=labels), timeline

    def _dates_as_lines(self) -> Lines:
        """One item with a line at every date, for the reader to judge as it would one file."""
        dates, shards = zip(*self._shard_of_date.items(), strict=True)
        moments, rows = pd.DatetimeIndex(np.array(dates, "M8[ns]")), np.arange(len(dates))
        column = Column("date", rows, moments, lambda row: f"In {shards[row]}")
        numbers = np.array([np.nan, 1])
        filled = np.array([date in self._dates_with_quantity for date in dates], int)
        quantities = Column("quantity", filled, pd.Index(numbers), column.place)
        item = only_item("all", len(rows))
        read = Dates(column, moments, self._first.date_unit)
        return Lines(item, read, quantities, numbers, item.codes, rows, is_wide=False)

    def _timeline_of_entries(self, options: ReadOptions, notices: list[str]) -> Timeline:
        calendar = parse_freq(str(options.freq))
        first, last = min(self._first_periods), max(self._last_periods)
        if earlier := self.listed_items - self._last_periods[last]:
            notices.append(
                f"All shards share one last date, {calendar.spell(last)}. The periods up to it "
                f"are read as {'zeros' if options.gaps == 'zero' else 'unobserved'} for "
                f"{counted(earlier, 'item')} with an earlier end. --gaps and --end change that."
            )
        return Timeline(calendar, first, (last - first) // calendar.step + 1)


def _spelled(survey: Survey) -> str:
    flags = " ".join(
        f"--{name.replace('_', '-')} {value!r}"
        for name, values in survey.form.items()
        for value in (values if isinstance(values, list) else [values])
    )
    return flags if "layout" in survey.form else f"GluonTS entries with {flags}"
