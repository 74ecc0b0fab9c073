"""The head's two layers in NumPy. A test holds them equal to the Gluon block."""

import numpy as np

from gluonts_renewal.compiled import compiled
from gluonts_renewal.features.context import Known
from gluonts_renewal.features.inputs import Scaling
from gluonts_renewal.features.summaries import LEVEL, MISSED, NUM_FEATURES
from gluonts_renewal.networks.recurrences import Weights

_LONG_SILENCE = float(np.log(1 + 5))  # five demands missed


class Head:
    """The first layer is split in two, as all of an item's paths share what is known ahead."""

    def __init__(self, weights: Weights, scaling: Scaling) -> None:
        self._weights, self._scaling = weights, scaling
        first, own = weights["first_weight"], slice(NUM_FEATURES)
        self._from_summaries = np.ascontiguousarray((first[:, own] / scaling.spread[own]).T)
        self._bias = weights["first_bias"] - scaling.mean[own] @ self._from_summaries

    def known_terms(self, known: Known) -> np.ndarray:
        """The first layer's terms that no path changes, (items, periods, units)."""
        split = NUM_FEATURES + known.features.shape[2]
        by_period, by_item = slice(NUM_FEATURES, split), slice(split, None)
        first = self._weights["first_weight"]
        terms = self._bias + self._scaling.apply(known.item_features, by_item) @ first[:, by_item].T
        if "words_weight" in self._weights:
            terms += (
                self._weights["words_weight"][known.words] * (known.words > 0)[..., None]
            ).sum(1)
        return (
            terms[:, None] + self._scaling.apply(known.features, by_period) @ first[:, by_period].T
        )

    def obsolescence(self, summaries: np.ndarray) -> np.ndarray:
        """What a silence takes off the log odds, once it is longer than any seen in training."""
        longest = max(self._scaling.high[MISSED], _LONG_SILENCE)
        return 4 * np.maximum(summaries[:, MISSED] - longest, 0)

    def hidden(
        self, summaries: np.ndarray, state: np.ndarray, known_terms: np.ndarray, items: np.ndarray
    ) -> np.ndarray:
        """The last layer, (rows, units). ``summaries`` holds log features and is overwritten."""
        scaling = self._scaling
        # The head draws a level toward the catalogue's, but not one that is unlike all it has seen.
        low, mean, high = (each[LEVEL] for each in (scaling.low, scaling.mean, scaling.high))
        level = summaries[:, LEVEL]
        if level.min() < low or level.max() > high:
            level[:] = np.clip(
                level, np.minimum(2 * low - level, mean), np.maximum(2 * high - level, mean)
            )
        _clip(summaries, scaling.low, scaling.high)
        hidden = summaries @ self._from_summaries
        if "state_weight" in self._weights:
            hidden += state @ self._weights["state_weight"].T
        _add_and_rectify(hidden, known_terms, items)
        hidden = hidden @ self._weights["second_weight"].T
        _add_and_rectify(hidden, self._weights["second_bias"][None], np.zeros_like(items))
        return hidden

    def hazard_outputs(self, hidden: np.ndarray) -> np.ndarray:
        return hidden @ self._weights["hazard_weight"][0] + self._weights["hazard_bias"]

    def size_outputs(self, hidden: np.ndarray) -> np.ndarray:
        """(outputs, rows)"""
        return self._weights["size_weight"] @ hidden.T + self._weights["size_bias"][:, None]


@compiled
def _clip(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            values[row, column] = min(max(values[row, column], low[column]), high[column])


@compiled
def _add_and_rectify(values: np.ndarray, terms: np.ndarray, which: np.ndarray) -> None:
    for row in range(values.shape[0]):
        source = which[row]
        for unit in range(values.shape[1]):
            values[row, unit] = max(values[row, unit] + terms[source, unit], np.float32(0))
