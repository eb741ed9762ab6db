"""A problem on the paper's grid: one window of nodes for all periods, and the arrays of a block of periods.

The window begins where every period orders. It ends above the initial stock and every S^U_t, by the nodes
that the discretised stock and Algorithm 4.2 can climb. Levels are indices into it, except the last period's.
"""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import MAX_NODES, Floats, Ints
from .._errors import InputError
from ..demand._sequence import Table
from .assumptions import EPS, check_costs, unit_costs
from .costs import ON_NODE, Cost, LinearCost
from .recursions import MAX_DRIFT, headroom
from .search import crossing

# The demand's tails are cut where this share of its spread is left. What is cut counts as an error.
_TAIL = 1e-14


class Block(NamedTuple):
    """Rows for some periods, with bounds on the errors of their costs and of their cumulative weights."""

    costs: Floats
    weights: Floats
    cost_errors: Floats
    cdf_errors: Floats


class LastPeriod(NamedTuple):
    """s_{T-1} and S_{T-1}, the first node that does not order, and V_{T-1} below it."""

    reorder_point: float
    order_up_to: float
    reorder_index: int
    ordered: float

    def value(self, levels: Floats, costs: Floats) -> Floats:
        """V_{T-1} at stock levels, from C_{T-1} there."""
        return np.where(levels < self.reorder_point, self.ordered, costs)


class Grid:
    """`nodes[i]` is `(first + i) * step`. The initial stock lies `shift` steps below the node `stock`."""

    def __init__(self, cost: Cost, step: float) -> None:
        self.cost, self.step, self.problem = cost, step, cost.problem
        demand, x = self.problem.demand, self.problem.initial_stock
        periods = np.arange(len(demand))
        outline = cost.outline(step)
        self.headroom = headroom(lambda k: demand.cdf(periods, k * step))
        margins = (self.headroom + 3, min(len(periods), self.headroom + MAX_DRIFT) + 3)
        self.first, self.size = _window(outline.left, max(outline.right, x), margins, step, x)
        self.nodes = _multiples(np.arange(self.first, self.first + self.size), step)
        self.anchors: Ints = outline.anchors.astype(np.int64) - self.first

        position = max(x, self.nodes[0]) / step
        if abs(position - round(position)) <= 4 * EPS * abs(position):
            position = round(position)
        self.stock, self.shift = math.ceil(position) - self.first, math.ceil(position) - position
        self.last = self._last_period(outline.last_minimizer)

    def _last_period(self, minimizer: float) -> LastPeriod:
        """(3.4)."""
        curve, setup = partial(self.cost.at, self.problem.periods - 1), self.problem.setup_cost[-1]
        ordered = float(curve(np.array([minimizer]))[0] + setup)
        point = min(crossing(curve, ordered, self.nodes[0], minimizer), minimizer) if setup else minimizer
        return LastPeriod(point, minimizer, math.ceil(point / self.step - ON_NODE) - self.first, ordered)

    def table(self, periods: slice) -> Table:
        return self.problem.demand.table(self.step, periods.start, periods.stop, self.size, _TAIL)

    def block(self, periods: slice, table: Table) -> Block:
        cost = self.cost
        leftover_errors, cdf_errors = self._errors(table)
        if isinstance(cost, LinearCost):
            costs = self.leftover(table)
            for t, row in enumerate(costs, periods.start):
                row[:] = cost.from_leftover(t, self.nodes, row)
            cost_errors = (cost.over + cost.under + unit_costs(self.problem))[periods] * leftover_errors
        else:
            costs = self.costs_at(periods, self.nodes)
            cost_errors = check_costs("period_cost", periods.start, costs, cost.lipschitz[periods], self.step)
        return Block(costs, weights(table), cost_errors, cdf_errors)

    def costs_at(self, periods: slice, levels: Floats) -> Floats:
        """Rows of C_t at any stock levels."""
        return np.array([self.cost.at(t, levels) for t in range(periods.start, periods.stop)])

    def leftover(self, table: Table) -> Floats:
        """Rows of E (z_i - D_t)+, for a window that begins below 0."""
        rows = np.zeros((len(table.row), self.size))
        for row, source in zip(rows, table.row.tolist(), strict=True):
            start = table.first[source] - self.first
            values = table.leftover[table.offsets[source] : table.offsets[source + 1]]
            stop = start + len(values)
            row[start:stop] = values[: max(self.size - start, 0)]
            np.subtract(self.nodes[stop:], table.mean[source], out=row[stop:])
        return rows

    def _errors(self, table: Table) -> tuple[Floats, Floats]:
        """By period, bounds on the errors of `leftover` and of the cumulative weights, cut tails included."""
        heads, tails = table.offsets[:-1], table.offsets[1:] - 1
        last = table.first + tails - heads
        cut_below, cut_above = table.first > 0, last < self.size
        shortage = np.abs(table.leftover[tails] - last * self.step + table.mean)
        rounding = 4 * EPS * self.size * self.step
        leftover = table.error + rounding + cut_below * table.leftover[heads] + cut_above * shortage
        cdf = (
            table.error / self.step
            + cut_below * table.below[heads]
            + cut_above * np.abs(1 - table.cdf[tails])
        )
        return leftover[table.row], cdf[table.row]


def weights(table: Table) -> Floats:
    """Rows of f_t(k - 1) = F_t(z_k) - F_t(z_{k-1})."""
    rows = np.zeros((len(table.row), (table.first + np.diff(table.offsets)).max()))
    for row, source in zip(rows, table.row.tolist(), strict=True):
        first, cdf = table.first[source], table.cdf[table.offsets[source] : table.offsets[source + 1]]
        row[first] = cdf[0]
        np.subtract(cdf[1:], cdf[:-1], out=row[first + 1 : first + len(cdf)])
    return rows


def _window(
    left: float, right: float, margins: tuple[int, int], step: float, stock: float
) -> tuple[int, int]:
    """The first node, in steps from 0, and the number of nodes."""
    span, room = right - left, MAX_NODES - sum(margins) - 3
    # Far from 0, neighbouring nodes would differ by little more than rounding.
    least = max(span / room, max(-left, right) * 1e-9)
    if not step >= least:
        cause = "this initial_stock" if right == stock else "this demand and these costs"
        remedy = f"use a step of at least {1.01 * least:.3g}, or " if least < math.inf else ""
        remedy += "less stock" if right == stock else "bring setup_cost and the cost rates closer in size"
        raise InputError(
            f"step is {step:g}, but for {cause} the grid must reach from {left + 0.0:.6g} to "
            f"{right:.6g}, and it may have at most {MAX_NODES:,} nodes: {remedy}"
        )
    first = math.floor(left / step) - margins[0]
    return first, math.ceil(right / step) + margins[1] - first + 1


def _multiples(counts: Ints, step: float) -> Floats:
    """`counts * step`, exact in decimals where the step is a short one: 3 steps of 0.1 are 0.3."""
    decimal = Fraction(repr(step))
    short = decimal.numerator < 10**6 and decimal.denominator < 2**53
    multiples = counts.astype(np.float64)
    return multiples * decimal.numerator / decimal.denominator if short else multiples * step
