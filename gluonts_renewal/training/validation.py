"""Which periods of the validation data are new to training."""

from collections.abc import Sequence

import numpy as np

from gluonts_renewal.data.panel import Panel


def first_unseen(training: Sequence[Panel], validation: Sequence[Panel]) -> list[np.ndarray]:
    """For each validation panel, each item's first column after what training saw of it."""
    seen: dict[object, list[tuple[Panel, int]]] = {}
    for panel in training:
        for row in range(len(panel)):
            seen.setdefault(_key(panel, row), []).append((panel, row))

    def column(panel: Panel, row: int) -> int:
        return max((_end(*each, panel, row) for each in seen.get(_key(panel, row), ())), default=0)

    return [np.array([column(panel, row) for row in range(len(panel))]) for panel in validation]


def _key(panel: Panel, row: int) -> object:
    item_id = panel.entries[row].get("item_id")
    return panel.positions[row] if item_id is None else str(item_id)


def _end(trained: Panel, trained_row: int, panel: Panel, row: int) -> int:
    """The column of ``panel`` at which the trained history ends, or 0 if it is another series."""
    origin = panel.origins[row]
    later = (origin.ordinal - trained.origins[trained_row].ordinal) // origin.freq.n
    end = panel.width - later
    columns = np.arange(max(end - trained.width, 0), min(end, panel.width))
    before, now = trained.target[trained_row, columns - end], panel.target[row, columns]
    # An id or a position may be reused for another series. A few restated values are not that.
    sold = before + now > 0
    if 2 * (sold & (before > 0) & (now > 0)).sum() < sold.sum():
        return 0
    return int(np.clip(end, 0, panel.width))
