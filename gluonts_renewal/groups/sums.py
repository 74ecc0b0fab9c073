"""Sums of paths by group, which come out the same however the items are split or ordered."""

import base64
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gluonts_renewal.groups.levels import Group

# Floats add whole numbers exactly, up to 2**53. So a value is held as two of them: its units, and
# the billionths that remain.
_BILLION = 10**9


class GroupSums:
    """One array for each origin and group. ``a + b`` covers the items of both."""

    def __init__(self) -> None:
        self._parts: dict[tuple[int, Group, int], np.ndarray] = {}

    def add(self, origin: int, groups: Iterable[Group], values: np.ndarray) -> None:
        """Add one item's ``values``. ``origin`` numbers the period at which they begin."""
        parts = {1: np.floor(values)}
        if (fractions := values - parts[1]).any():
            parts[_BILLION] = np.rint(fractions * _BILLION)
        for group in groups:
            for scale, part in parts.items():
                self._add_part((origin, group, scale), part)

    def __iter__(self) -> Iterator[tuple[int, Group]]:
        """Each origin and group."""
        return ((origin, group) for origin, group, scale in self._parts if scale == 1)

    def __getitem__(self, key: tuple[int, Group]) -> np.ndarray:
        units, billionths = self._parts[(*key, 1)], self._parts.get((*key, _BILLION))
        return units if billionths is None else (units * _BILLION + billionths) / _BILLION

    def __bool__(self) -> bool:
        return bool(self._parts)

    def __add__(self, other: "GroupSums") -> "GroupSums":
        merged = GroupSums()
        for key, part in [*self._parts.items(), *other._parts.items()]:
            merged._add_part(key, part)
        return merged

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, GroupSums)
            and self._parts.keys() == other._parts.keys()
            and all(np.array_equal(part, other._parts[key]) for key, part in self._parts.items())
        )

    def to_json(self) -> list[Any]:
        return [
            [*key, part.shape, base64.b64encode(zlib.compress(part.tobytes(), 1)).decode()]
            for key, part in self._parts.items()
        ]

    @classmethod
    def from_json(cls, parts: list[Any]) -> "GroupSums":
        sums = cls()
        for origin, (columns, labels), scale, shape, text in parts:
            part = np.frombuffer(zlib.decompress(base64.b64decode(text))).reshape(shape)
            sums._add_part((origin, Group(tuple(columns), tuple(labels)), scale), part)
        return sums

    def _add_part(self, key: tuple[int, Group, int], part: np.ndarray) -> None:
        if key in self._parts:
            self._parts[key] += part
        else:
            self._parts[key] = np.array(part, dtype=float, order="C")
