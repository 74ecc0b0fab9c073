"""A request's ``feat_static_cat``, as the codes of a model that was trained on a table."""

from collections import defaultdict
from typing import Any

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.cells import as_text


class CategoryCodes:
    """One category column. Text is a label; a number is a label or a code, never a guess.

    >>> stores = CategoryCodes("store", ["12", "40", "007"])
    >>> [stores.code(value) for value in ("40", 40, 7, "new")]
    [1, 1, 2, 3]
    """

    def __init__(self, column: str, labels: list[str]) -> None:
        self.column, self._labels = column, labels
        self._by_text = {label: code for code, label in enumerate(labels)}
        self._by_number: dict[float, set[int]] = defaultdict(set)
        for code, label in enumerate(labels):
            try:
                self._by_number[float(label)].add(code)
            except ValueError:
                continue
        self._mostly_numbers = 2 * len(self._by_number) > sum(map(bool, labels))

    def code(self, value: Any) -> int:
        """A label that training did not see gets the first code that it did not see."""
        unseen = len(self._labels)
        if isinstance(value, list | dict):
            raise RenewalError(f"feat_static_cat must hold one label for {self.column!r}.")
        if value is None or isinstance(value, str | bool) or value != value:
            return self._by_text.get(as_text(value), unseen)
        readings = set(self._by_number.get(value, [unseen] if self._mostly_numbers else []))
        if 0 <= value < unseen and value == int(value):
            readings.add(int(value))
        if len(readings) > 1:
            known = [repr(self._labels[code]) for code in sorted(readings - {unseen})]
            meanings = " or ".join(known + ["a new label"] * (unseen in readings))
            raise RenewalError(
                f"the number {value} in feat_static_cat is ambiguous: read as a label or as a code "
                f'of {self.column!r}, it means {meanings}. Write the label as text, as in "'
                f'{as_text(value)}".'
            )
        return readings.pop() if readings else unseen
