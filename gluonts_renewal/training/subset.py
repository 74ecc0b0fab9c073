"""A random subset of a dataset, small enough to train on."""

import heapq
from collections.abc import Iterable

import numpy as np

from gluonts_renewal.data.checks import Entry, checked_target

_MOST_PERIODS = 8_000_000
_COST_OF_ENTRY = 80  # in periods, which also bounds the number of items


def bounded_subset(dataset: Iterable[Entry], rng: np.random.Generator) -> list[tuple[int, Entry]]:
    """Numbered entries in their order, chosen in one pass. Every entry's target is checked."""
    kept: list[tuple[float, int, int, Entry]] = []
    total, threshold = 0, 0.0
    for position, entry in enumerate(dataset):
        cost, priority = len(checked_target(entry, position)) + _COST_OF_ENTRY, rng.random()
        if priority < threshold:
            continue
        heapq.heappush(kept, (priority, position, cost, entry))
        total += cost
        while total > _MOST_PERIODS and len(kept) > 1:
            threshold, _, cost, _ = heapq.heappop(kept)
            total -= cost
    return [(position, entry) for _, position, _, entry in sorted(kept, key=lambda each: each[1])]
