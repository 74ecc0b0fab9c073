"""Static categories and static reals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gluonts_renewal.data.panel import Panel, first_given
from gluonts_renewal.errors import RenewalError

CATEGORIES, REALS = "feat_static_cat", "feat_static_real"

# A rarer category would only memorise its items, whose own history the model reads anyway.
_FEWEST_ITEMS = 5


def _count(panels: Sequence[Panel], field: str) -> int:
    given = first_given(panels, field)
    return 0 if given is None else np.size(given)


def _stacked(panel: Panel, field: str, count: int) -> np.ndarray:
    stacked = np.empty((len(panel), count))
    for row in range(len(panel) if count else 0):
        values = panel.field(row, field).ravel()
        if len(values) != count or np.isinf(values).any():
            raise RenewalError(
                f"{panel.name(row)} has the '{field}' {values.tolist()}, but the model needs "
                f"{count} finite values. Give every item the same attributes, NaN if not known."
            )
        stacked[row] = values
    return stacked


@dataclass(frozen=True)
class Attributes:
    """The attributes that a model knows."""

    num_categories: int
    num_reals: int
    vocabulary: np.ndarray  # (embeddings, 2): an attribute's column, and a code that it takes

    @classmethod
    def fit(cls, panels: Sequence[Panel]) -> "Attributes":
        empty = cls(_count(panels, CATEGORIES), _count(panels, REALS), np.zeros((0, 2)))
        return empty.extended(panels)

    def extended(self, panels: Sequence[Panel]) -> "Attributes":
        """With the new categories of ``panels`` after the known ones."""
        codes = np.concatenate([_stacked(each, CATEGORIES, self.num_categories) for each in panels])
        known = dict.fromkeys(map(tuple, self.vocabulary.tolist()))
        for column, values in enumerate(codes.T):
            distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
            known.update(
                dict.fromkeys((column, code) for code in distinct[counts >= _FEWEST_ITEMS])
            )
        vocabulary = np.array(list(known), dtype=float).reshape(-1, 2)
        return Attributes(self.num_categories, self.num_reals, vocabulary)

    def category_ids(self, panel: Panel) -> np.ndarray:
        """Each item's places in the vocabulary, counted from 1. An unknown category is 0."""
        places = {tuple(pair): place for place, pair in enumerate(self.vocabulary.tolist(), 1)}
        codes = _stacked(panel, CATEGORIES, self.num_categories).tolist()
        return np.array(
            [[places.get(pair, 0) for pair in enumerate(row)] for row in codes], dtype=np.int64
        )

    def reals(self, panel: Panel) -> np.ndarray:
        """The static reals, on a scale that compresses prices and other skewed amounts."""
        return np.arcsinh(_stacked(panel, REALS, self.num_reals))
