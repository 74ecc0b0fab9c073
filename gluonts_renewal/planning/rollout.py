"""The order of least expected cost, found by rollout.

A unit that is left over is held until it is used, and displaces part of a later order. So each
candidate is run along the item's paths well past its arrival, with later orders placed by a capped
base-stock rule. That is one step of policy improvement on the rule.

Arrays are (periods, paths), so that the inner loops use vector instructions.
"""

from typing import Any, NamedTuple

import numpy as np

from gluonts_renewal.compiled import compiled, inlined

# The search stops at this share of its range. Cost is flat near its least, so that loses little.
_RESOLUTION = 1 / 12


#: One item's decision. A record, so that compiled code can loop over many.
PROBLEM = np.dtype(
    [
        ("row", np.int64),  # in the arrays of paths, lead times and arrivals
        ("horizon", np.int64),
        ("review_period", np.int64),
        ("lost_sales", float),  # 1 or 0
        ("on_hand", float),
        ("holding_cost", float),
        ("shortage_cost", float),
        ("risk", float),  # the chance of a stockout that later orders accept
        ("unit", float),  # reorder points are multiples of this
        ("pack", float),  # and orders of this
        ("lot", float),  # the smallest order
        ("low", float),  # orders between which the best one lies
        ("high", float),
    ]
)


class _Future(NamedTuple):
    demand: np.ndarray  # (periods, paths)
    lead_times: np.ndarray  # (paths,), in ascending order
    due: np.ndarray  # (periods,): arrivals of earlier orders


@compiled
def best_orders(
    problems: np.ndarray, paths: np.ndarray, lead_times: np.ndarray, due: np.ndarray
) -> np.ndarray:
    """The cheapest order for each of ``problems``. ``paths`` is (items, paths, periods)."""
    orders = np.empty(len(problems))
    for index, problem in enumerate(problems):
        demand = np.empty((problem.horizon, paths.shape[1]))
        for t in range(problem.horizon):
            for path in range(paths.shape[1]):
                demand[t, path] = paths[problem.row, path, t]
        orders[index] = _search(problem, _Future(demand, lead_times[problem.row], due[problem.row]))
    return orders


@compiled
def _search(problem: Any, future: _Future) -> float:
    """A pattern search over whole packs, from the largest order down."""
    pack = problem.pack
    points, caps = _later_rule(problem, future)
    fewest, most = round(problem.low / pack), round(problem.high / pack)
    in_lot = round(problem.lot / pack)
    stride = max((most - fewest) // 3, 1)
    best, least, left = most, _cost(problem, future, problem.high, points, caps), most
    while True:
        start = best
        for packs in (max(best - stride, fewest), min(best + stride, most)):
            if packs < in_lot:
                packs = 0 if start == in_lot else in_lot
            if best == start and packs != start and packs != left:
                cost = _cost(problem, future, packs * pack, points, caps)
                if cost < least:
                    best, least, left = packs, cost, start
        if best == start:
            if stride <= max((most - fewest) * _RESOLUTION, 1):
                return best * pack
            stride = (stride + 1) // 2


@compiled
def _later_rule(problem: Any, future: _Future) -> tuple[np.ndarray, np.ndarray]:
    """The position that each later order restores on each path, and the most that it may be."""
    demand = future.demand
    periods, paths = demand.shape
    lead, review = future.lead_times[paths // 2], problem.review_period
    running = np.zeros((periods + 1, paths))
    for t in range(periods):
        for path in range(paths):
            running[t + 1, path] = running[t, path] + demand[t, path]
    most, rate = running[-1].max(), running[-1].mean() / periods
    lot, unit = problem.lot, problem.unit
    # A large lot is worth buying if its sales pay for holding half of it.
    pays = lot > unit and problem.shortage_cost * rate > problem.holding_cost * (lot + unit) / 2
    least = unit if pays and problem.lost_sales else -np.inf

    points, caps, totals = np.zeros((periods, paths)), np.zeros(periods), np.empty(paths)
    for t in range(review, periods - lead, review):
        for path in range(paths):
            end = min(t + future.lead_times[path] + review, periods)
            totals[path] = running[end, path] - running[t, path]
        point = max(_reorder_point(problem, totals, problem.risk, most), least)
        usual, slope = _response(running[t], totals)
        due = future.due[: t + lead + review].sum()
        for path in range(paths):
            own = point * (1 + slope * (running[t, path] - usual))
            points[t, path] = np.rint(own / unit) * unit - due
        caps[t] = np.inf
        if problem.lost_sales:  # An order need serve only its own cycle.
            end = min(t + lead + review, periods)
            for path in range(paths):
                totals[path] = running[end, path] - running[t + lead, path]
            caps[t] = max(_reorder_point(problem, totals, problem.risk, most), lot)
    return points, caps


@compiled
def _response(seen: np.ndarray, to_come: np.ndarray) -> tuple[float, float]:
    """The mean of ``seen``, and the share by which a unit more raises the demand ``to_come``.

    Later orders come from later forecasts, which follow the demand that they have seen by then.
    """
    usual, covariance, variance = seen.mean(), 0.0, 0.0
    for path in range(len(seen)):
        covariance += (seen[path] - usual) * to_come[path]
        variance += (seen[path] - usual) ** 2
    scale = variance * to_come.mean()
    return usual, max(covariance, 0.0) / scale if scale > 0 else 0.0


@compiled
def _reorder_point(problem: Any, totals: np.ndarray, risk: float, most: float) -> float:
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
    problem: Any, future: _Future, order: float, points: np.ndarray, caps: np.ndarray
) -> float:
    """The cost of ``order`` and of all that follows it, summed over the paths."""
    demand = future.demand
    periods, paths = demand.shape
    held = short = later = 0.0
    lost, pack, lot = problem.lost_sales, problem.pack, problem.lot
    rate = demand.mean() if lot > problem.unit else 0.0
    first = 0
    while first < paths:  # Paths with the same lead time run together.
        lead = future.lead_times[first]
        last = first + 1
        while last < paths and future.lead_times[last] == lead:
            last += 1
        arriving = np.zeros((periods, last - first))
        stock, position = np.empty(last - first), np.empty(last - first)
        for path in range(len(stock)):
            stock[path], position[path] = problem.on_hand, problem.on_hand + order
            arriving[lead, path] = order
        for t in range(periods):
            if t + lead < periods and caps[t] > 0:
                placed, point, cap = arriving[t + lead], points[t, first:last], caps[t]
                for path in range(len(stock)):
                    packs = np.ceil(min(point[path] - position[path], cap) / pack - 1e-9)
                    placed[path] = max(packs * pack, lot) if packs > 0 else 0.0
                    position[path] += placed[path]
            wanted, arrived, due = demand[t, first:last], arriving[t], future.due[t]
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
def _rest_of_lot(problem: Any, stock: np.ndarray, rate: float) -> float:
    """What a lot that outlasts the paths will still cost, less the cost that it puts off."""
    put_off = problem.holding_cost * problem.lot / (2 * rate)
    if problem.lost_sales:
        put_off = min(put_off, problem.shortage_cost)
    cost = 0.0
    for path in range(len(stock)):
        left = min(max(stock[path], 0.0), problem.lot)
        cost += left * (problem.holding_cost * left / (2 * rate) - put_off)
    return cost
