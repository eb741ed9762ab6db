"""`solve_together`, and what it returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._arrays import MAX_MAGNITUDE, Floats, Ints, frozen, number, positive
from .._errors import InputError
from .._model.problem import Problem
from .solution import Solution
from .source import Source

_MOST_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class JointSolution:
    """Policies for items that share an order cost, with a proof of how close they are to any way of ordering.

    Attributes:
        solutions: Each item's. Its `problem` has the periods off the calendar closed, and its `setup_cost`
            raised by the order cost times the chance that no other item orders.
        order_periods: The periods in which the items may order.
        order_now: Each item's order for period 0.
        cost: The expected cost of those policies together, with `order_cost` once in each period in which any orders.
        lower_bound: No way of ordering has a lower expected cost.
        gap: The distance between those two over the operating cost (holding, shortage, setup and order costs).
        notes: Sentences on the minimum, and on a bound that is missing.
    """

    __module__ = "orderupto"
    solutions: tuple[Solution, ...]
    order_periods: Ints
    order_now: Floats
    cost: float
    lower_bound: float
    gap: float
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        proof = f"{self.lower_bound:,.8g} (gap {self.gap:.1%})" if self.lower_bound > -math.inf else "none"
        return "\n".join(
            [
                f"Order now:     {listed(self.order_now)}",
                f"Order periods: {listed(self.order_periods) or 'none'}",
                f"Expected cost: {self.cost:,.8g}",
                f"Lower bound:   {proof}",
                *(f"Note: {note}" for note in self.notes),
            ]
        )


def solve_together(
    problems: Iterable[Problem], *, order_cost: float, min_order_value: float = 0, rtol: float = 1e-4
) -> JointSolution:
    """Policies for the items of one supplier, their cost, and a proven lower bound on any way of ordering them.

    The items order on a shared calendar. The search tries a first date and a number of dates, spaced evenly for
    steady demand and closer in a season. For a few items, or where one dominates, leaving every period open can be
    cheaper, and is then chosen. A period with a `min_position` stays open for its item. A `target_fill_rate` is reached
    on the calendar, and the cost and the bound are for the shortage cost that it implies.

    One item, or an `order_cost` of 0, gives the plain optimum. Otherwise the gap does not go to 0 with `rtol`. The
    lower bound leaves out `min_order_value` and `min_position`. If an item has no bound, as with lost sales and a large
    pipeline, the group has none. An item with lost sales and a lead time also loses its own gap if a minimum or a
    budget changes its order, since its cost is then simulated.

    Args:
        problems: With the same number of periods and the same discount. Their demands are independent.
        order_cost: Paid once in each period in which any item orders, on top of the items' own `setup_cost`.
        min_order_value: The least that the goods of period 0 may cost, if any are ordered. A smaller order is topped
            up with what costs least to hold, or waits if that is cheaper.
        rtol: As in `solve`, for each item's policy.

    Raises:
        InputError: The arguments are wrong, or a problem has no finite optimum.

    Examples:
        >>> import orderupto as ou
        >>> demands = [ou.demand.from_moments([rate] * 12, family="poisson") for rate in (3, 8, 20)]
        >>> problems = [ou.Problem(demand, holding_cost=0.1, shortage_cost=2, unit_cost=10) for demand in demands]
        >>> joint = ou.solve_together(problems, order_cost=25)
        >>> joint.order_periods.tolist(), joint.lower_bound <= joint.cost, joint.gap < 0.13
        ([0, 4, 8], True, True)
    """
    problems, rtol = alike(problems, "problems"), positive("rtol", rtol)
    order_cost, least = number("order_cost", order_cost), number("min_order_value", min_order_value)
    if least > 0 and not any(problem._core.order_value(0, 1 / MAX_MAGNITUDE) for problem in problems):
        raise InputError(
            f"min_order_value is {least:g}, but no problem has a unit_cost in period 0, so no order has a value: "
            "give each its unit_cost"
        )
    sources = [Source(problem.demand) for problem in problems]
    found = _native.solve_together(sources, [problem._core for problem in problems], order_cost, least, rtol)
    lines = zip(problems, found["lines"], strict=True)
    solutions = [
        Solution._of(problem.replace(setup_cost=line["setup_cost"]), line["solved"])
        for problem, line in lines
    ]
    wanted = [line["wanted"] for line in found["lines"]]
    orders = np.array([solution.order_now for solution in solutions])
    return JointSolution(
        solutions=tuple(solutions),
        order_periods=frozen(np.array([moment for moment, chance in found["dates"] if chance], np.int64)),
        order_now=frozen(orders),
        cost=found["cost"],
        lower_bound=found["lower_bound"],
        gap=found["gap"],
        notes=tuple(_notes(solutions, np.array(wanted), orders, found["lower_bound"])),
    )


def alike(problems: Iterable[Problem], argument: str) -> list[Problem]:
    """Some problems with the same periods and discount."""
    if not isinstance(problems, Iterable) or isinstance(problems, str | dict):
        raise InputError(f"{argument} must be a list of Problem objects, but is a {type(problems).__name__}")
    every = list(problems)
    if not every:
        raise InputError(f"{argument} is empty: give at least one Problem")
    for i, problem in enumerate(every):
        if not isinstance(problem, Problem):
            raise InputError(
                f"{argument}[{i}] is a {type(problem).__name__}: make a Problem with ou.Problem(...)"
            )
        for name in ("periods", "discount"):
            if (own := getattr(problem, name)) != (first := getattr(every[0], name)):
                raise InputError(
                    f"the {argument} must have the same {name}, but {argument}[0] has {first:g} and "
                    f"{argument}[{i}] {own:g}"
                )
    return every


def _notes(solutions: list[Solution], wanted: Floats, orders: Floats, bound: float) -> Iterable[str]:
    if (orders > wanted).any():
        raised = listed(np.flatnonzero(orders > wanted))
        yield f"To meet min_order_value, more is ordered today of the items numbered {raised}."
    elif wanted.any() and not orders.any():
        yield "Today's order would be under min_order_value, and waits."
        floors = [solution.problem.min_position[0] - solution._position for solution in solutions]
        if len(under := np.flatnonzero(np.array(floors) > 0)):
            yield f"No order can meet it, so the items numbered {listed(under)} stay under their min_position."
    if unproven := [i for i, solution in enumerate(solutions) if solution.upper_bound == math.inf]:
        yield (
            f"The cost is simulated for the items numbered {listed(np.array(unproven))}, which have lost sales and "
            "a lead time, so no gap is proven."
        )
    elif bound == -math.inf:
        yield "With every period open, an item with lost sales and a lead time has no bound, so no gap is proven."


def listed(values: Floats | Ints) -> str:
    return ", ".join([f"{value:g}" for value in values[:_MOST_SHOWN]] + ["..."] * (len(values) > _MOST_SHOWN))
