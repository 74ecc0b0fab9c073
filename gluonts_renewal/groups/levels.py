"""Which groups each item belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gluonts_renewal.errors import RenewalError, option
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.options import ReadOptions

#: The column that says which level a row of results belongs to, and two of its values.
LEVEL, ITEM, TOTAL = "level", "item", "total"


class Group(NamedTuple):
    """The items that have these labels in these columns. With no columns, all items."""

    columns: tuple[str, ...] = ()
    labels: tuple[str | None, ...] = ()

    @property
    def level(self) -> str:
        return " + ".join(self.columns) or TOTAL

    def __str__(self) -> str:
        """
        >>> print(Group(("store", "brand"), ("York", None)))
        store York, brand (blank)
        """
        pairs = zip(self.columns, self.labels, strict=True)
        return ", ".join(f"{name} {label or '(blank)'}" for name, label in pairs) or "All items"


@dataclass(frozen=True)
class Grouping:
    """The levels above the items: the total, each column by itself, and all columns together."""

    columns: Sequence[str] = ()
    total: bool = False

    def __post_init__(self) -> None:
        names = [self.columns] if isinstance(self.columns, str | int) else self.columns or ()
        object.__setattr__(self, "columns", tuple(dict.fromkeys(map(str, names))))
        if taken := {LEVEL, ITEM, TOTAL, "timestamp", "mean"}.intersection(self.columns):
            raise RenewalError(
                f"The results use the name {min(taken)!r} themselves. Rename that column, to give "
                f"it as {option('group_by')}."
            )

    def __bool__(self) -> bool:
        return bool(self.columns or self.total)

    def reading(self, reading: ReadOptions) -> ReadOptions:
        """``reading``, with each item's labels asked for."""
        return replace(reading, item_labels=(*reading.item_labels, *self.columns))

    def groups_of(self, catalogue: Catalogue) -> list[list[Group]]:
        """Each item's group at each level."""
        if not self or not len(catalogue):
            return [[]] * len(catalogue)
        _check_ends(catalogue)
        levels, labels = self._levels(catalogue), catalogue.item_labels
        return [
            [Group(level, tuple(labels[name][item] for name in level)) for level in levels]
            for item in range(len(catalogue))
        ]

    def in_order(self, group: Group) -> tuple:
        """Sorts from the total down, and within a level by label, with 2 before 10."""
        labels = [(not x, x.zfill(20) if x and x.isdecimal() else x or "") for x in group.labels]
        return len(group.columns), [self.columns.index(name) for name in group.columns], labels

    def _levels(self, catalogue: Catalogue) -> list[tuple[str, ...]]:
        identity = {name.casefold() for name in catalogue.options.item_column} or {"item_id"}
        for name in self.columns:
            if identity == {name.casefold()}:
                raise RenewalError(
                    f"The column {name!r} names the items, so each group would be one item. Give "
                    f"{option('group_by')} a column that items share."
                )
        levels: list[tuple[str, ...]] = [()] * self.total + [(name,) for name in self.columns]
        # Columns that together name an item would only repeat the items, in far more memory.
        if len(self.columns) > 1 and not identity <= {name.casefold() for name in self.columns}:
            levels.append(tuple(self.columns))
        return levels


def _check_ends(catalogue: Catalogue) -> None:
    step = catalogue.calendar.step
    ends = {e["start"].ordinal + step * (len(e["target"]) - 1): e["item_id"] for e in catalogue}
    if len(ends) > 1:
        first, last, spell = min(ends), max(ends), catalogue.calendar.spell
        raise RenewalError(
            f"Item {ends[first]!r} ends at {spell(first)} and item {ends[last]!r} at "
            f"{spell(last)}, so their forecasts cannot be added. Extend all targets to one date, "
            "with NaN for periods that were not observed."
        )
