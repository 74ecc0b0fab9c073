"""Order-up-to levels, and what they deliver.

An order placed now arrives after the lead time, and the next one a review period later. So the
level has to cover both, and the periods between the two arrivals are the cycle that it serves.
Demand that finds the shelf empty waits for the next delivery.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from gluonts_renewal.planning.batches import Batch
from gluonts_renewal.planning.policy import StockPolicy

# Keeps a level that is whole but for rounding error from being raised by a unit.
_SLACK = 1e-9


def order_up_to(
    batch: Batch, lead_times: np.ndarray, policy: StockPolicy, targets: Sequence[float]
) -> np.ndarray:
    """Each item's level for each of the targets, in place of the policy's own: (items, targets).

    A point forecast has no spread of its own, so it gets the usual normal safety stock.
    """
    goals = np.asarray(targets)
    before = demand_within(batch.paths, lead_times)
    through = demand_within(batch.paths, lead_times + policy.review_period)
    if batch.paths.shape[1] == 1:
        spread = (batch.errors * np.sqrt(lead_times + policy.review_period))[:, None]
        if policy.fill_rate is None:
            factor = ndtri(goals)
        else:
            factor = _normal_safety_factor((1 - goals) * (through - before), spread)
        levels = np.maximum(through + factor * spread, 0)
    elif policy.fill_rate is None:
        levels = _for_service_level(through, goals)
    else:
        ceiling = _outlier_ceiling(through)
        levels = _for_fill_rate(np.minimum(before, ceiling), np.minimum(through, ceiling), goals)
    in_pieces = np.array([not (history % 1 > 0).any() for history in batch.histories])
    return np.where(in_pieces[:, None], np.ceil(np.maximum(levels - _SLACK, 0)), levels)


def demand_within(paths: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Each path's total over its item's first ``periods``: (items, paths)."""
    counted = np.arange(paths.shape[2]) < periods[:, None]
    return np.einsum("iph,ih->ip", paths, counted.astype(float))


def _for_service_level(through: np.ndarray, goals: np.ndarray) -> np.ndarray:
    paths_to_cover = np.ceil(goals * through.shape[1] - _SLACK).astype(int)
    return np.sort(through, axis=1)[:, np.maximum(paths_to_cover - 1, 0)]


def _outlier_ceiling(totals: np.ndarray) -> np.ndarray:
    """Three times the √n-th largest of an item's n totals above zero.

    A fill rate is a ratio of means. Under a heavy tail one freak path can hold most of an item's
    sampled demand, and would set its level alone. Light tails never reach this ceiling.
    """
    rank = np.ceil(np.sqrt((totals > 0).sum(axis=1, keepdims=True))).astype(int)
    return 3 * np.take_along_axis(np.sort(totals, axis=1), -np.maximum(rank, 1), axis=1)


def _for_fill_rate(before: np.ndarray, through: np.ndarray, goals: np.ndarray) -> np.ndarray:
    # On each path, one more unit of stock meets one more unit of the cycle's demand while the
    # level lies between `before` and `through`. So the demand met is piecewise linear in the level.
    knots = np.concatenate([before, through], axis=1)
    order = np.argsort(knots, axis=1, kind="stable")
    knots = np.take_along_axis(knots, order, axis=1)
    slopes = np.cumsum(np.where(order < before.shape[1], 1, -1), axis=1)[:, :-1]
    met = np.cumsum(slopes * np.diff(knots, axis=1), axis=1)  # at the end of each piece

    wanted = met[:, -1:] * goals
    piece = (met[:, None, :] < wanted[:, :, None] * (1 - _SLACK)).sum(axis=2)
    items = np.arange(len(knots))[:, None]
    surplus = np.maximum(met[items, piece] - wanted, 0)
    levels = knots[items, piece + 1] - surplus / np.maximum(slopes[items, piece], 1)
    return np.where(wanted > 0, levels, 0)


def _normal_safety_factor(shortage: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The k at which a normal demand exceeds its mean + k spreads by ``shortage``, on average."""
    factors = np.linspace(6, -6, 2401)
    losses = np.exp(-(factors**2) / 2) / np.sqrt(2 * np.pi) - factors * ndtr(-factors)
    allowed = np.divide(shortage, spread, out=np.zeros_like(shortage), where=spread > 0)
    return np.where(shortage > 0, np.interp(allowed, losses, factors), 0)


class Cycle(NamedTuple):
    """What became of each level: (items, levels)."""

    demand: np.ndarray
    met: np.ndarray  # from the shelf
    covered: np.ndarray  # the cycle ended with no demand waiting
    stock: np.ndarray  # on hand at the end of a period, averaged over the cycle


def run_cycle(
    levels: np.ndarray, actual: np.ndarray, lead_times: np.ndarray, review_period: int
) -> Cycle:
    """Order up to ``levels`` (items, levels), then meet the ``actual`` demand (items, periods)."""
    running = np.cumsum(np.pad(actual, ((0, 0), (1, 0))), axis=1)
    cycle = np.take_along_axis(running, lead_times[:, None] + np.arange(review_period + 1), axis=1)
    before, through = cycle[:, :1], cycle[:, -1:]
    return Cycle(
        demand=np.broadcast_to(through - before, levels.shape),
        met=np.minimum(levels, through) - np.minimum(levels, before),
        covered=levels >= through - _SLACK,
        stock=np.maximum(levels[:, :, None] - cycle[:, None, 1:], 0).mean(axis=2),
    )
