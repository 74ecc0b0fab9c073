"""Many items' paths, sorted once for every quantile and rank that the scores need."""

import numpy as np


class SortedPaths:
    """The mean and quantiles of ``paths`` (items, paths, horizon), as ``SampleForecast``'s."""

    def __init__(self, paths: np.ndarray) -> None:
        self.count = paths.shape[1]
        with np.errstate(invalid="ignore"):
            small = paths.astype(np.uint16)
        # Demand is mostly small whole numbers, which NumPy's stable sort orders in linear time.
        kind, values = ("stable", small) if (small == paths).all() else (None, paths)
        self._sorted = values.transpose(0, 2, 1).copy()
        self._sorted.sort(axis=2, kind=kind)  # type: ignore[arg-type]

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "mean":
            return self._sorted.mean(axis=2)
        return self._sorted[:, :, round((self.count - 1) * float(name))].astype(float)

    def count_below(self, values: np.ndarray) -> np.ndarray:
        """How many paths lie below each of ``values`` (items, horizon), by binary search."""
        flat, before = self._sorted.ravel(), np.arange(values.size) * self.count - 1
        counts, step = np.zeros(values.size, np.int64), 1 << self.count.bit_length()
        while step := step // 2:
            tried = np.minimum(counts + step, self.count)
            counts = np.where(flat[before + tried] < values.ravel(), tried, counts)
        return counts.reshape(values.shape)
