"""The order of least expected cost, found by rollout.

A unit that is left over is held until it is used, and displaces part of a later order. So each
candidate is run along the item's paths well past its arrival, with later orders placed by a capped
base-stock rule. That is one step of policy improvement on the rule.

Arrays are (periods, paths), so that the inner loops use vector instructions.
"""

from typing import NamedTuple

import numpy as np

from gluonts_renewal.compiled import compiled, inlined

# The search stops at this share of its range. Cost is flat near its least, so that loses little.
_RESOLUTION = 1 / 12


class Problem(NamedTuple):
    """The decision of one item or, with a leading axis on each field, of many."""

    lead_times: np.ndarray  # one for each path, in ascending order
    on_hand: float
    due: np.ndarray  # arrivals of earlier orders, by period
    holding_cost: float
    shortage_cost: float
    risk: float  # the chance of a stockout that later orders accept
    unit: float  # reorder points are multiples of this
    pack: float  # and orders of this
    lot: float  # the smallest order
    review_period: int
    lost_sales: bool
    learn: float


@compiled
def best_order(problem: Problem, demand: np.ndarray, low: float, high: float) -> float:
    """The cheapest order from ``low`` to ``high``, both multiples of the pack: a pattern search."""
    pack = problem.pack
    points, caps = _later_rule(problem, demand)
    fewest, most, in_lot = round(low / pack), round(high / pack), round(problem.lot / pack)
    stride = max((most - fewest) // 3, 1)
    costs = {most: _cost(problem, demand, high, points, caps)}
    best = most
    while True:
        start = best
        for packs in (max(best - stride, fewest), min(best + stride, most)):
            if packs < in_lot:
                packs = 0 if start == in_lot else in_lot
            if best == start and packs not in costs:
                costs[packs] = _cost(problem, demand, packs * pack, points, caps)
                best = packs if costs[packs] < costs[best] else best
        if best == start:
            if stride <= max((most - fewest) * _RESOLUTION, 1):
                return best * pack
            stride = (stride + 1) // 2


@compiled
def _later_rule(problem: Problem, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The position that each later order restores on each path, and the most that it may be."""
    periods, paths = demand.shape
    lead, review = problem.lead_times[paths // 2], problem.review_period
    running = np.zeros((periods + 1, paths))
    for t in range(periods):
        for path in range(paths):
            running[t + 1, path] = running[t, path] + demand[t, path]
    most, rate = running[-1].max(), running[-1].mean() / periods
    holding, lot, unit = problem.holding_cost * review, problem.lot, problem.unit
    # A large lot is worth buying if its sales pay for holding half of it.
    pays = lot > unit and problem.shortage_cost * rate > problem.holding_cost * (lot + unit) / 2
    least = unit if pays and problem.lost_sales else -np.inf

    points, caps, totals = np.zeros((periods, paths)), np.zeros(periods), np.empty(paths)
    for t in range(review, periods - lead, review):
        for path in range(paths):
            end = min(t + problem.lead_times[path] + review, periods)
            totals[path] = running[end, path] - running[t, path]
        point = max(_reorder_point(problem, totals, problem.risk, most), least)
        seen = running[t]
        ms, mt = seen.mean(), totals.mean()
        cov = var = 0.0
        for path in range(paths):
            cov += (seen[path] - ms) * (totals[path] - mt)
            var += (seen[path] - ms) ** 2
        slope = problem.learn * max(cov / var / mt, 0.0) if var > 0 and mt > 0 else 0.0
        due = problem.due[: t + lead + review].sum()
        for path in range(paths):
            points[t, path] = np.rint(point * (1 + slope * (seen[path] - ms)) / unit) * unit - due
        caps[t] = np.inf
        if problem.lost_sales:  # No order need pass what an empty shelf would get.
            in_cycle = running[min(t + lead + review, periods)] - running[t + lead]
            risk = holding / (holding + problem.shortage_cost)
            caps[t] = max(_reorder_point(problem, in_cycle, risk, most), least)
    return points, caps


@compiled
def _reorder_point(problem: Problem, totals: np.ndarray, risk: float, most: float) -> float:
    """The lowest position at which ``totals`` would use at most the share ``risk`` of a lot more.

    For lots of one unit this is a quantile. Bisection finds it faster than sorting would.
    """
    lot, unit = problem.lot, problem.unit
    low, high = -int(lot / unit) - 1, int(most / unit) + 1
    while high - low > 1:
        middle, used = (low + high) // 2, 0.0
        for path in range(len(totals)):
            used += min(max(totals[path] - middle * unit, 0.0), lot)
        low, high = (low, middle) if used <= risk * lot * len(totals) else (middle, high)
    return high * unit


@compiled
def _cost(
    problem: Problem, demand: np.ndarray, order: float, points: np.ndarray, caps: np.ndarray
) -> float:
    """The cost of ``order`` and of all that follows it, summed over the paths."""
    periods, paths = demand.shape
    held = short = later = 0.0
    lost, pack, lot = 1.0 * problem.lost_sales, problem.pack, problem.lot
    rate = demand.mean() if lot > problem.unit else 0.0
    first = 0
    while first < paths:  # Paths with the same lead time run together.
        lead = problem.lead_times[first]
        last = np.searchsorted(problem.lead_times, lead, side="right")
        stock = np.full(last - first, problem.on_hand)
        position, arriving = stock + order, np.zeros((periods, len(stock)))
        arriving[lead] = order
        for t in range(periods):
            if t + lead < periods and caps[t] > 0:
                placed, point, cap = arriving[t + lead], points[t, first:last], caps[t]
                for path in range(len(stock)):
                    packs = np.ceil(min(point[path] - position[path], cap) / pack - 1e-9)
                    placed[path] = max(packs * pack, lot) if packs > 0 else 0.0
                    position[path] += placed[path]
            wanted, arrived, due = demand[t, first:last], arriving[t], problem.due[t]
            for path in range(len(stock)):
                net = stock[path] + arrived[path] + due - wanted[path]
                missing = max(-net, 0.0)
                held += net + missing
                short += missing
                stock[path] = net + lost * missing
                position[path] += lost * missing - wanted[path]
        if rate > 0:
            later += _rest_of_lot(problem, stock, rate)
        first = last
    return problem.holding_cost * held + problem.shortage_cost * short + later


@inlined
def _rest_of_lot(problem: Problem, stock: np.ndarray, rate: float) -> float:
    """What a lot that outlasts the paths will still cost, less the cost that it puts off."""
    put_off = problem.holding_cost * problem.lot / (2 * rate)
    if problem.lost_sales:
        put_off = min(put_off, problem.shortage_cost)
    cost = 0.0
    for path in range(len(stock)):
        left = min(max(stock[path], 0.0), problem.lot)
        cost += left * (problem.holding_cost * left / (2 * rate) - put_off)
    return cost
