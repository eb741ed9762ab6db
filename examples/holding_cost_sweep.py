"""How the plan and its cost respond to the holding cost: discretise once, then run only the recursions."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import orderupto as ou


class Point(NamedTuple):
    multiplier: float
    reorder_point: float
    order_up_to: float
    cost: float
    least_cost: float
    most_cost: float


def sweep(problem: ou.Problem, multipliers: Iterable[float], step: float) -> Iterator[Point]:
    """Period 0's levels and the cost, for multipliers of 1 or more and an initial stock on the grid."""
    grid = ou.paper.discretize(problem, step=step)
    for multiplier in multipliers:
        extra = (multiplier - 1) * problem.holding_cost
        costs = grid.costs + extra[:, None] * grid.on_hand
        policy = ou.core.backward(costs, grid.weights, grid.setup_cost, discount=grid.discount)
        omega, epsilon = ou.core.bounds(
            costs,
            grid.weights,
            grid.setup_cost,
            policy,
            lipschitz=grid.lipschitz + extra,
            step=step,
            stock_index=grid.stock_index,
            discount=grid.discount,
        )
        cost = policy.value[grid.stock_index] - problem.unit_cost[0] * problem.initial_stock
        low, high = grid.nodes[[policy.reorder_index[0], policy.order_up_to_index[0]]]
        yield Point(multiplier, low, high, cost, cost - omega, cost + epsilon)


if __name__ == "__main__":
    print("multiplier      s_0      S_0      cost  proven range")
    for point in sweep(ou.paper.example("4.3", 12), [1, 1.5, 2, 3, 4, 6, 8], step=0.05):
        print("{:10.1f} {:8.2f} {:8.2f} {:9.1f}  {:.1f} to {:.1f}".format(*point))
