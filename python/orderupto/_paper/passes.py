"""The algorithms on a `Grid`: a pass for the policy, one for the bounds, one for a stock between nodes.

The bounds need a pass of their own, since Algorithm 4.2 reads each period at a level that depends on the
earlier periods' S_t.
"""

from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import BLOCK_VALUES, Floats, Ints
from .._errors import InputError
from .assumptions import EPS
from .costs import LinearCost
from .grid import Grid, weights
from .recursions import TIE, blocks, ceilings, error_bounds

# Weights kept from the first pass for the others. Those beyond are computed again.
_KEPT_VALUES = 4 * BLOCK_VALUES


class Choices(NamedTuple):
    """Algorithm 3.1's results for periods 0 to T-2, and V_0 at the nodes."""

    reorder: Ints
    order_up_to: Ints
    ceiling: Ints
    rise: Floats
    value: Floats
    # Bounds on the numerical error of V_0, and on the relative one of the error bounds.
    value_error: float
    bound_error: float


class Passes:
    """The passes over one grid. `choose` comes first."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.problem = grid, grid.problem
        self._blocks = blocks(self.problem.periods, grid.size)
        self._kept: dict[int, Floats] = {}

    def choose(self) -> Choices:
        """Algorithm 3.1."""
        grid, problem, count = self.grid, self.problem, self.problem.periods
        found, ceiling = np.zeros((count, 4)), np.zeros(count, np.int64)
        cost_errors, cdf_errors = np.empty((2, count))
        room = _KEPT_VALUES
        for periods in self._blocks:
            costs, rows, cost_errors[periods], cdf_errors[periods] = grid.block(periods, grid.table(periods))
            if periods.stop == count:
                value = _native.PaperValue(grid.last.value(grid.nodes, costs[-1]), problem.discount)
                found[-1, 2:] = grid.last.ordered, np.abs(costs[-1]).max()
            periods, length = self._before_last(periods)
            costs, rows, setup = costs[:length], rows[:length], problem.setup_cost[periods]
            try:
                found[periods] = np.reshape(value.optimize(periods.start, costs, rows, setup), (-1, 4))
                ceiling[periods] = ceilings(periods.start, costs, setup, grid.anchors[periods])
            except InputError:
                raise self._lost_in_rounding() from None
            if (found[periods, 1] > ceiling[periods]).any():
                raise self._lost_in_rounding()
            if (room := room - rows.size) >= 0:
                self._kept[periods.start] = rows
        reorder, order_up_to = found[:-1, :2].T.astype(np.int64)
        rise, scale = found[:, 2:].T
        # An error in a period's H_t counts where it is compared, and again on each side of a slope.
        errors = 4 * (cost_errors + scale * (TIE + cdf_errors)) + count * EPS * np.abs(rise)
        value_error = float(errors @ problem.discount ** np.arange(count))
        bound_error = float(count * TIE + cdf_errors.sum())
        return Choices(
            reorder, order_up_to, ceiling[:-1], rise[:-1], value.at_nodes(), value_error, bound_error
        )

    def bounds(self, choices: Choices) -> list[tuple[float, float]]:
        """(omega, epsilon) of Algorithms 4.1 and 4.2, of the simple bounds and of the uniform ones."""
        grid, problem = self.grid, self.problem
        slopes = grid.cost.lipschitz * grid.step
        before_last = max(problem.periods - 2, 0)
        return error_bounds(
            map(self._weights, self._blocks),
            slopes[:-1],
            (choices.reorder, choices.order_up_to, choices.ceiling),
            nodes=grid.size,
            stock=grid.stock,
            discount=problem.discount,
            terminal=(slopes[-1], grid.last.reorder_index),
            last_cdf=problem.demand.cdf(before_last, grid.nodes + (grid.step - grid.last.reorder_point)),
        )

    def value_between_nodes(self, choices: Choices) -> float:
        """Algorithm 4.3, on the levels that are whole steps from the initial stock."""
        grid, problem = self.grid, self.problem
        stock = grid.stock - 1
        low = max(min(int(choices.reorder.min(initial=stock)), grid.last.reorder_index - 1) - 1, 0)
        levels = problem.initial_stock + grid.step * np.arange(low - stock, grid.headroom + 1)
        terminal = grid.last.value(levels, grid.cost.at(problem.periods - 1, levels))
        value = _native.PaperValue(terminal, problem.discount)
        for block in self._blocks:
            periods, length = self._before_last(block)
            if length:
                reorder, rise = (choices.reorder[periods] - low).tolist(), choices.rise[periods].tolist()
                value.follow(grid.costs_at(periods, levels), self._weights(block), reorder, rise)
        return float(value.at_nodes()[stock - low])

    def _lost_in_rounding(self) -> InputError:
        """The window is wide enough in exact arithmetic, so only ties by rounding can reach its ends."""
        rates = "holding_cost, shortage_cost" if isinstance(self.grid.cost, LinearCost) else "period_cost"
        return InputError(
            f"step is {self.grid.step:g}, and the cost changes by less than its rounding over one step: use "
            f"a larger step, or bring {rates}, setup_cost and unit_cost closer in size"
        )

    def _before_last(self, periods: slice) -> tuple[slice, int]:
        stop = min(periods.stop, self.problem.periods - 1)
        return slice(periods.start, stop), stop - periods.start

    def _weights(self, block: slice) -> Floats:
        if block.start in self._kept:
            return self._kept[block.start]
        return weights(self.grid.table(block))[: self._before_last(block)[1]]
