"""How the time since the last demand moves through unobserved periods.

Such a period is time that has passed, but it may have held a demand. Counting it as a zero would
bias the rate down, and skipping it would make a regular item late.
"""

import numpy as np

from gluonts_renewal.compiled import compiled


def ticks(target: np.ndarray) -> np.ndarray:
    """What each cell of (items, periods) adds to the time since the last demand.

    An observed period adds one. An unobserved one moves the clock to its expected value under the
    item's empirical hazard so far: on by one at an age at which the item never sells, and back to
    zero where it always does. At an age that the item has not been seen at, the clock waits.

    >>> ticks(np.array([[0, 0, 5, 0, np.nan, 5, 0, 0, np.nan]])).tolist()
    [[1, 1, 1, 1, 1, 1, 1, 1, -2]]
    """
    observed = ~np.isnan(target)
    result = observed.astype(np.int32)
    with_gaps = np.flatnonzero((observed[:, :-1] > observed[:, 1:]).any(axis=1))
    if len(with_gaps):
        _fill_gaps(target, with_gaps, result)
    return result


@compiled
def _fill_gaps(target: np.ndarray, items: np.ndarray, result: np.ndarray) -> None:
    for item in items:
        at_risk, demands = np.zeros(target.shape[1] + 1), np.zeros(target.shape[1] + 1)
        elapsed = 0.0
        for t in range(target.shape[1]):
            age, value = int(elapsed + 0.5), target[item, t]
            if not np.isnan(value):
                at_risk[age] += 1
                demands[age] += value > 0
                elapsed = 0.0 if value > 0 else elapsed + 1
            elif at_risk[age]:
                elapsed = (elapsed + 1) * (1 - demands[age] / at_risk[age])
                result[item, t] = int(elapsed + 0.5) - age
