"""The key of each item's random numbers."""

import hashlib

import numpy as np

from gluonts_renewal.data.panel import Panel
from gluonts_renewal.networks.fitted import Fitted


def item_keys(model: Fitted, panel: Panel, seed: int) -> np.ndarray:
    """From the seed, the item's id or else its position, its origin, and its history."""
    digests = []
    for row, (count, total) in enumerate(zip(*_fingerprints(model, panel), strict=True)):
        item_id = panel.entries[row].get("item_id")
        name = panel.positions[row] if item_id is None else f"id {item_id}"
        text = f"{seed} {panel.origins[row].ordinal} {count} {total:.0f} {name}"
        digests.append(
            hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=8).digest()
        )
    return np.frombuffer(b"".join(digests), dtype="<u8")


def _fingerprints(model: Fitted, panel: Panel) -> tuple[list[int], list[float]]:
    """Two numbers for each history, which set apart items that were given the same id.

    They leave out the sizes, so that a small change in one does not change every draw.
    """
    demands = panel.demands
    if model.prior.common_unit is None:  # Models of format 1 keep their draws.
        counts, values = demands.counts, demands.sizes
    else:
        counts, ago = (~np.isnan(panel.target)).sum(axis=1), panel.width - demands.periods
        values = ago * (ago <= (model.architecture.context_length or panel.width))
    return counts.tolist(), np.bincount(demands.items, values, len(panel)).tolist()
