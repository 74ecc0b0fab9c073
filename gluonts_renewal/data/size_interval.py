"""GluonTS transformations between zero-padded series and size-interval form."""

import numpy as np
from gluonts.core.component import validated
from gluonts.dataset.common import DataEntry
from gluonts.transform import SimpleTransformation

from gluonts_renewal.data.checks import checked_target
from gluonts_renewal.data.demands import Demands


class ToSizeInterval(SimpleTransformation):
    """Replace ``target`` with ``sizes``, ``intervals``, ``trailing_zeros`` and ``unobserved``.

    An interval counts the observed periods since the previous demand, or since the start.
    ``unobserved`` lists the positions that held NaN.

    Examples
    --------
    >>> entry = ToSizeInterval().transform({"target": [0, 0, 3, 0, 7, 0]})
    >>> entry["intervals"], entry["sizes"], entry["trailing_zeros"]
    (array([3, 2]), array([3, 7]), 1)
    """

    @validated()
    def __init__(self) -> None:
        pass

    def transform(self, data: DataEntry) -> DataEntry:
        """A copy of the entry in size-interval form.

        Parameters
        ----------
        data
            An entry with a ``target``.
        """
        target = checked_target(data, 0)
        demands = Demands.from_periods(target[None])
        given = np.asarray(data["target"])
        return {
            **{field: value for field, value in data.items() if field != "target"},
            "sizes": demands.sizes.astype(given.dtype if given.dtype.kind in "iuf" else float),
            "intervals": demands.intervals.astype(np.int64),
            "trailing_zeros": int(demands.elapsed[0]),
            "unobserved": np.flatnonzero(np.isnan(target)),
        }


class FromSizeInterval(SimpleTransformation):
    """Restore the ``target`` that `ToSizeInterval` replaced, exactly.

    Examples
    --------
    >>> FromSizeInterval().transform({"intervals": [3, 2], "sizes": [3, 7], "trailing_zeros": 1})
    {'target': array([0, 0, 3, 0, 7, 0])}
    """

    @validated()
    def __init__(self) -> None:
        pass

    def transform(self, data: DataEntry) -> DataEntry:
        """A copy of the entry with its ``target``.

        Parameters
        ----------
        data
            An entry from `ToSizeInterval`.
        """
        entry = dict(data)
        sizes = np.asarray(entry.pop("sizes"))
        intervals = np.asarray(entry.pop("intervals"), dtype=np.int64)
        unobserved = np.asarray(entry.pop("unobserved", []), dtype=np.int64)

        target = np.zeros(intervals.sum() + entry.pop("trailing_zeros", 0), dtype=sizes.dtype)
        target[np.cumsum(intervals) - 1] = sizes
        if len(unobserved):
            target = target.astype(np.promote_types(sizes.dtype, np.float32))
            target = np.insert(target, unobserved - np.arange(len(unobserved)), np.nan)
        return {**entry, "target": target}
