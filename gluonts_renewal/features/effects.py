"""An item's own response to the calendar and to covariates, learnt as its history unfolds.

An effect, such as the weekday or a price, has a few levels. For each, the item keeps its actual
and its expected demand, and their ratio is shrunk toward one: a gamma-Poisson model. A period's
position may lie between two levels. Each estimate uses only the periods before its origin.
"""

from typing import NamedTuple

import numpy as np

from gluonts_renewal.compiled import compiled, inlined

_MOST_LEVELS = 24
_LOOSE_PRIOR, _RECENT_PRIOR = 1.5, 3.0  # in demands
_LONG_RUN, _RECENT = 0, 2  # the columns of actual demand. Each is followed by the expected.


class Effects(NamedTuple):
    positions: np.ndarray  # (items, periods, effects), with the cycles before the covariates
    priors: np.ndarray  # (effects,) the demands it takes to outweigh the catalogue's response
    num_cycles: int
    span: float  # the periods over which an item's level is taken as steady


def own_lifts(
    target: np.ndarray,
    shared: np.ndarray,
    effects: Effects,
    items: np.ndarray,
    origins: np.ndarray,
    length: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The whole lift of each period of history, and the item's own factors after each origin.

    ``shared`` holds the catalogue's lifts. The factors are (windows, length, 6): for the cycles
    and then for the covariates, each firmly shrunk, loosely shrunk and recent.
    """
    lifts = shared[:, : target.shape[1]].copy()
    ahead = np.ones((len(items), length, 6), dtype=np.float32)
    if len(effects.priors):
        _follow(target, effects, items, origins, lifts, ahead)
    return lifts, ahead


@compiled
def _follow(
    target: np.ndarray,
    effects: Effects,
    items: np.ndarray,
    origins: np.ndarray,
    lifts: np.ndarray,
    ahead: np.ndarray,
) -> None:
    positions, priors, width = effects.positions, effects.priors, target.shape[1]
    tallies, factors = np.empty((len(priors), _MOST_LEVELS + 1, 4)), np.empty(len(priors))
    memory, window = 1 - 1 / effects.span, 0
    for item in range(len(target)):
        if window == len(items) or items[window] != item:
            continue
        tallies[:] = 0
        total = exposure = squares = variance = largest = all_actual = all_expected = 0.0
        # A level that lags a trend is off in all periods alike, which is no effect.
        overall = 1.0
        for t in range(width + 1):
            while window < len(items) and items[window] == item and origins[window] == t:
                for step in range(min(ahead.shape[1], positions.shape[1] - t)):
                    _multiply(ahead[window, step], tallies, effects, item, t + step, overall)
                window += 1
            if t == width:
                break
            for e in range(len(priors)):
                factors[e] = _factor(tallies, e, positions[item, t, e], overall, priors[e], 0)
                lifts[item, t] *= factors[e]
            demand, lift = target[item, t], lifts[item, t]
            if np.isnan(demand) or demand + largest == 0:
                continue
            if largest:
                expected = lift * total / exposure
                demand = min(demand, 3 * max(largest, expected))
                # The weight is the mean over the variance, as in any quasi-likelihood.
                squares = 0.995 * squares + (demand - expected) ** 2
                variance = 0.995 * variance + max(expected, demand / 2)
                weight = (variance + largest) / (squares + 0.3 * largest**2)
                for e in range(len(priors)):
                    due = weight * expected / factors[e]
                    _tally(tallies, e, positions[item, t, e], weight * demand, due)
                all_actual = 0.997 * all_actual + weight * demand
                all_expected = 0.997 * all_expected + weight * expected
                overall = (all_actual + 2) / (all_expected + 2)
            largest = max(0.999 * largest, demand, 0.5)
            total, exposure = memory * total + demand + 1e-9, memory * exposure + lift


@compiled
def _multiply(
    out: np.ndarray, tallies: np.ndarray, effects: Effects, item: int, t: int, overall: float
) -> None:
    for e, prior in enumerate(effects.priors):
        position, first = effects.positions[item, t, e], 3 * (e >= effects.num_cycles)
        out[first] *= _factor(tallies, e, position, overall, prior, _LONG_RUN)
        out[first + 1] *= _factor(tallies, e, position, overall, _LOOSE_PRIOR, _LONG_RUN)
        out[first + 2] *= _factor(tallies, e, position, overall, _RECENT_PRIOR, _RECENT)


@inlined
def _factor(
    tallies: np.ndarray, effect: int, position: float, overall: float, prior: float, column: int
) -> float:
    factor, lower = 0.0, int(position)
    for level in range(lower, lower + 1 + (position > lower)):
        actual, expected = tallies[effect, level, column], tallies[effect, level, column + 1]
        factor += (1 - abs(position - level)) * (actual / overall + prior) / (expected + prior)
    return factor


@inlined
def _tally(tallies: np.ndarray, effect: int, position: float, actual: float, due: float) -> None:
    lower = int(position)
    for level in range(lower, lower + 1 + (position > lower)):
        share = 1 - abs(position - level)
        for column in range(4):
            kept = 1 - share * (0.15 if column >= _RECENT else 0.007)
            added = share * (due if column % 2 else actual) + 1e-30
            tallies[effect, level, column] = kept * tallies[effect, level, column] + added
