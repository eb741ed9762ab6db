"""`solve_steady`: the long run."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arrays import floats, number
from .._model.problem import Problem, check_problem
from .simulate import evaluation_of
from .solution import Solution
from .source import Source


class SteadySolution(Solution):
    """A `Solution` for the long run. Its costs are averages per period, and its `evaluation` is of one cycle."""

    _cost_name = "Cost a period"

    @property
    def _position(self) -> float:
        return self.problem.initial_stock + float(self.problem.in_transit.sum())

    def cost_at(self, stock: ArrayLike) -> Any:
        """The same `cost` from any stock, which the long run forgets."""
        stocks = floats("stock", stock)
        return np.full(stocks.shape, self.cost) if stocks.ndim else self.cost

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"evaluation": self.evaluation}


def solve_steady(problem: Problem, *, rtol: float = 1e-4) -> Solution:
    """The best policy if the problem's periods repeat for ever, with proven bounds on its long-run cost.

    Give one period for constant demand, or seven for a weekly pattern. The lead time may be longer than that.

    `cost` and the bounds are the average operating cost per period: holding, shortage and setups, and purchases
    beyond the lowest `unit_cost` for each unit demanded. `policy` has the problem's periods, and `evaluation`
    describes one cycle of the long run. A `target_fill_rate` is met in the long run.

    Args:
        problem: The demand, costs and ordering rules of one cycle. Its terminal rates are not used.
        rtol: The largest distance between the bounds, as a share of the operating cost.

    Raises:
        InputError: The problem has a discount, or no best policy of finite cost in the long run.
    """
    check_problem(problem)
    found = _native.solve_steady(
        Source(problem.demand), problem._core, problem.demand.sds, number("rtol", rtol)
    )
    solution = SteadySolution._of(problem, found)
    if found["evaluation"]:
        vars(solution)["evaluation"] = evaluation_of(found["evaluation"])
    return solution
