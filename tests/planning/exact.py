"""Small lost-sales problems solved by dynamic programming, with a holding cost of 1.

A state is the stock on hand after this period's delivery, then the orders on their way.
"""

import numpy as np


class LostSales:
    def __init__(self, pmf, lead_time, shortage_cost, most_stock, orders):
        self.pmf, self.lead_time, self.orders = np.asarray(pmf), lead_time, np.asarray(orders)
        stock, demand = np.ogrid[: most_stock + 1, : len(pmf)]
        left = np.maximum(stock - demand, 0)
        self.cost = (left + shortage_cost * np.maximum(demand - stock, 0)) @ self.pmf
        self.moves = np.array([np.bincount(row, self.pmf, most_stock + 1) for row in left])
        self.topped_up = np.minimum(stock + self.orders, most_stock)
        self.shape = (most_stock + 1, *[len(orders)] * max(lead_time - 1, 0))

    def _by_order(self, values):
        """The cost of each state and order, if ``values`` follow."""
        if not self.lead_time:
            return (self.cost + self.moves @ values)[self.topped_up]
        ahead = np.tensordot(self.moves, values[self.topped_up], 1)
        return (ahead.T + self.cost).T

    def least_cost(self):
        """The least cost per period in the long run, by relative value iteration."""
        values = np.zeros(self.shape)
        while True:
            change = self._by_order(values).min(axis=-1) - values
            if np.ptp(change) < 1e-7:
                return change.mean()
            values += 0.8 * (change - change.flat[0])

    def cost_of(self, choose):
        """The long-run cost per period of ``choose(on_hand, due)``, from an empty shelf."""
        states, moves, costs = [(0,) * max(self.lead_time, 1)], [], []
        for on_hand, *due in states:  # The list grows as states are reached.
            due = [*due, round(choose(on_hand, due))]
            if not self.lead_time:
                on_hand, due = on_hand + due[0], [0]
            costs.append(self.cost[on_hand])
            moves.append({})
            for left in np.flatnonzero(self.moves[on_hand]):
                after = (left + due[0], *due[1:])
                if after not in states:
                    states.append(after)
                moves[-1][states.index(after)] = self.moves[on_hand, left]
        chain = np.zeros((len(states), len(states)))
        for row, chances in zip(chain, moves, strict=True):
            row[list(chances)] = list(chances.values())
        balance = np.vstack([chain.T - np.eye(len(states)), np.ones(len(states))])
        return np.linalg.lstsq(balance, np.eye(len(balance))[-1], rcond=None)[0] @ costs
