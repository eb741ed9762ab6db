"""Value iteration on every stock by age and pipeline, in NumPy and SciPy, with lost sales. It proves nothing.

Demand acts on the shelf alone, so one sparse matrix takes shelves to what is left of them, whatever is on order.
"""

import numpy as np
from scipy import sparse


def lists(length, top, largest):
    """In lexical order, all lists of whole numbers up to `largest` whose sum is at most `top`."""
    found = np.zeros((1, 0), int)
    for _ in range(length):
        choices = 1 + np.minimum(largest, top - found.sum(axis=1))
        rows, last = np.nonzero(np.arange(largest + 1) < choices[:, None])
        found = np.column_stack([found[rows], last])
    return found


class Lots:
    """A move is a shelf, oldest first and after the delivery, with the orders that are then still to come."""

    def __init__(self, problem, top, largest):
        life, lead = problem.shelf_life, problem.lead_time
        self.problem, self.digits = problem, (largest + 1) ** np.arange(life + lead)[::-1]
        self.shelves, self.leftovers, coming = (
            lists(count, top, largest) for count in (life, life - 1, lead)
        )
        self.states = lists(life - 1 + lead, top, largest)
        self.is_move, self.is_state = (
            own.sum(axis=1)[:, None] + coming.sum(axis=1) <= top for own in (self.shelves, self.leftovers)
        )
        shelf, pipeline = np.nonzero(self.is_move)
        orders = coming[pipeline, -1] if lead else self.shelves[shelf, -1]
        self.buying = problem.unit_cost[0] * orders + problem.setup_cost[0] * (orders > 0)
        self.shelf, self.starts = shelf, np.flatnonzero(orders == 0)

    def place(self, table, rows):
        digits = self.digits[len(self.digits) - table.shape[1] :]
        return np.searchsorted(table @ digits, rows @ digits)

    def period(self, chances):
        """For a demand with these chances of 0, 1 and so on: each move's cost, and the matrix."""
        problem, shelves = self.problem, self.shelves
        turn = slice(None, None, 1 if problem.oldest_first else -1)
        totals, stock = shelves[:, turn].cumsum(axis=1), shelves.sum(axis=1)
        most = min(stock.max(), len(chances) - 1)
        weights, costs, targets = np.r_[chances[:most], chances[most:].sum()], 0, []
        for demand, chance in enumerate(weights):
            left = np.diff(np.maximum(totals - demand, 0), axis=1, prepend=0)[:, turn]
            costs += chance * (
                problem.waste_cost * left[:, 0] + problem.holding_cost[0] * left[:, 1:].sum(axis=1)
            )
            targets.append(self.place(self.leftovers, left[:, 1:]))
        lost = np.maximum(np.arange(len(chances)) - np.arange(stock.max() + 1)[:, None], 0) @ chances
        entries = (
            np.tile(weights, len(shelves)),
            np.ravel(targets, "F"),
            len(weights) * np.arange(len(shelves) + 1),
        )
        matrix = sparse.csr_array(entries, (len(shelves), len(self.leftovers)))
        matrix.sum_duplicates()
        return (costs + problem.shortage_cost[0] * lost[stock])[self.shelf] + self.buying, matrix

    def earlier(self, values, costs, matrix):
        """By state, the least cost from a period on, given the `values` after it."""
        table = np.zeros(self.is_state.shape)
        table[self.is_state] = values
        return np.minimum.reduceat(costs + (matrix @ table)[self.is_move], self.starts)

    def long_run(self, chances, rtol=1e-4):
        """The cost of a period, the goods included. The steps are damped, since short lives can cycle."""
        period, values = self.period(chances), np.zeros(len(self.starts))
        while True:
            rise = self.earlier(values, *period) - values
            if np.ptp(rise) < rtol * rise.max():
                return rise.mean()
            values += 0.85 * (rise - rise[0])

    def total(self, week, weeks):
        """The least cost of so many weeks of these chances, from no stock and the problem's open orders."""
        periods = [self.period(chances) for chances in week]
        values = -self.problem.salvage_value * self.states[:, : self.problem.shelf_life - 1].sum(axis=1)
        for period in periods[::-1] * weeks:
            values = self.earlier(values, *period)
        start = np.r_[np.zeros(self.problem.shelf_life - 1), self.problem.in_transit].astype(int)
        return values[self.place(self.states, start)]
