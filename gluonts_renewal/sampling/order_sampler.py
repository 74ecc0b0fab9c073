"""Forward sampling in continuous time, one order after another."""

from dataclasses import dataclass

import numpy as np

from gluonts_renewal.distributions.base import ContinuousIntervalDistribution
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.recurrences import interval_parameters, size_parameters
from gluonts_renewal.sampling.process import Origin
from gluonts_renewal.sampling.uniforms import subkeys, uniforms

MOST_ORDERS = 10_000  # in one path
_MOST_IN_BLOCK = 20_000_000


class RunawayRate(Exception):
    def __init__(self, item: int) -> None:
        self.item = item


@dataclass(frozen=True)
class Orders:
    """Sampled orders, sorted by path and time. Path ``p`` belongs to item ``p // num_paths``."""

    paths: np.ndarray
    times: np.ndarray  # in periods after the origin
    sizes: np.ndarray  # in the item's unit


def sample_orders(
    model: Fitted, origin: Origin, keys: np.ndarray, num_paths: int, horizon: int
) -> Orders:
    interval_distribution, size_distribution = (
        model.architecture.interval_distribution,
        model.architecture.size_distribution,
    )
    assert isinstance(interval_distribution, ContinuousIntervalDistribution)
    keys = subkeys(keys, 0, num_paths).ravel()
    paths = np.arange(len(keys))
    state = np.repeat(origin.state, num_paths, axis=0)
    last_order = -np.repeat(origin.elapsed, num_paths)

    drawn, count = [], 0
    for step in range(MOST_ORDERS + 1):
        numbers = uniforms(keys[paths], 2 * step, 2)
        elapsed = np.maximum(-last_order, 0)
        intervals = interval_distribution.interval_after(
            numbers[:, 0], elapsed, *interval_parameters(state)
        )
        times = np.maximum(last_order + intervals, 0)
        inside = np.flatnonzero(times < horizon)
        paths, state, last_order = paths[inside], state[inside], times[inside]
        sizes = size_distribution.quantile(numbers[inside, 1], *size_parameters(state))
        drawn.append((paths, last_order, sizes))
        count += len(paths)
        if not len(paths):
            columns = [np.concatenate(column) for column in zip(*drawn, strict=True)]
            order = np.argsort(columns[0], kind="stable")
            return Orders(*(column[order] for column in columns))
        if count > _MOST_IN_BLOCK:
            break
        state = model.recurrence.step(state, np.maximum(intervals[inside], 1e-9), sizes)
    raise RunawayRate(int(np.bincount(paths // num_paths).argmax()))
