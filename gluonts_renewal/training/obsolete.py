"""A prior, in the form of a few made-up items, that an item which has stopped selling stays so.

Without it, a catalogue in which no item has ever stopped would teach the head to ignore zeros.
Where items do come back, the real ones far outnumber these.
"""

from dataclasses import replace

import numpy as np

from gluonts_renewal.data.demands import Demands
from gluonts_renewal.data.panel import Panel

_FEWEST, _SHARE = 6, 0.005  # of the catalogue's items
_MISSED = 6.0  # demands, after which such an item counts as evidence


def obsolete_items(
    panel: Panel, num_items: int, rng: np.random.Generator
) -> tuple[Panel, np.ndarray]:
    """Copies of some items that stop selling or never start, and the column where each counts."""
    rows = rng.integers(len(panel), size=max(int(_SHARE * num_items), _FEWEST))
    lengths = np.maximum(panel.lengths[rows], 1)
    intervals = lengths / (panel.demands.counts[rows] + 0.5)
    lived = rng.random(len(rows)) * 0.7 * lengths * (np.arange(len(rows)) % 3 > 0)
    stops = panel.width - lengths + lived
    target = np.where(np.arange(panel.width) >= stops[:, None], 0, 1) * panel.target[rows]
    copies = replace(
        panel,
        entries=[panel.entries[row] for row in rows],
        positions=[0] * len(rows),
        lengths=panel.lengths[rows],
        origins=[panel.origins[row] for row in rows],
        target=target,
        units=panel.units[rows],
        demands=Demands.from_periods(target, memory=True),
    )
    return copies, stops + _MISSED * intervals
