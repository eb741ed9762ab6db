"""`solve_network`, and what it returns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arrays import Floats, floats, frozen, number, positive, whole
from .._errors import InputError
from .._model.problem import Problem
from ..demand import from_moments
from .source import Source
from .together import alike, listed


@dataclass(frozen=True, eq=False, repr=False)
class NetworkSolution:
    """A policy for a warehouse and its stores, with its cost and a lower bound on that of any other.

    Attributes:
        order_now: The warehouse's order in period 0.
        ship_now: What each store is shipped in period 0.
        cost: The policy's expected cost, by simulation.
        std_error: The standard error of that cost.
        lower_bound: No way of ordering and shipping has a lower expected cost. It is `-inf` where that is not proven.
        gap: The distance from the bound to the cost, over the operating cost (holding, shortage and setup costs).
        notes: Sentences on a bound that is missing, and on targets that are out of reach.
    """

    __module__ = "orderupto"
    order_now: float
    ship_now: Floats
    cost: float
    std_error: float
    lower_bound: float
    gap: float
    notes: tuple[str, ...]
    _policy: _native.NetworkPolicy
    _periods: int

    def decide(
        self,
        t: int,
        warehouse_stock: float,
        warehouse_pipeline: ArrayLike,
        store_positions: ArrayLike,
        store_pipelines: Sequence[ArrayLike] | None = None,
    ) -> tuple[float, Floats]:
        """The warehouse's order in period `t`, and each store's shipment. The shipments never exceed its stock.

        Args:
            t: The period, from 0.
            warehouse_stock: On hand, before this period's delivery.
            warehouse_pipeline: What reaches the warehouse in this period, the next and so on, as in `in_transit`.
            store_positions: Each store's stock, less what it owes, plus all that is on its way to it.
            store_pipelines: For each store, what reaches it in this period, the next and so on. Only lost sales need
                them. Without them, all of a position is taken to be on hand.
        """
        t, count = whole("t", t, 0, self._periods - 1), len(self.ship_now)
        stock = _quantities("warehouse_stock", number("warehouse_stock", warehouse_stock))[0]
        coming = _quantities("warehouse_pipeline", warehouse_pipeline)[: self._periods - t]
        positions = np.atleast_1d(floats("store_positions", store_positions))
        pipelines = [()] * count if store_pipelines is None else store_pipelines
        if positions.shape != (count,) or len(pipelines) != count or not np.isfinite(positions).all():
            raise InputError(f"give store_positions, and any store_pipelines, for each of the {count} stores")
        stores = zip(
            positions.tolist(), (_quantities("store_pipelines", own) for own in pipelines), strict=True
        )
        order, shipments = self._policy.decide(t, (stock + sum(coming), coming), list(stores))
        return order, np.array(shipments)

    def __repr__(self) -> str:
        proof = f"{self.lower_bound:,.8g} (gap {self.gap:.1%})" if self.lower_bound > -math.inf else "none"
        return "\n".join(
            [
                f"Order now:     {self.order_now:g}",
                f"Ship now:      {listed(self.ship_now)}",
                f"Expected cost: {self.cost:,.6g} (standard error {self.std_error:,.2g})",
                f"Lower bound:   {proof}",
                *(f"Note: {note}" for note in self.notes),
            ]
        )


def solve_network(
    stores: Iterable[Problem],
    *,
    holding_cost: ArrayLike,
    lead_time: int = 0,
    setup_cost: ArrayLike = 0,
    unit_cost: float = 0,
    initial_stock: float = 0,
    in_transit: ArrayLike = (),
    min_order: ArrayLike = 0,
    order_multiple: float | None = None,
    correlation: float = 0,
    rtol: float = 1e-4,
) -> NetworkSolution:
    """What a warehouse should order, and ship to its stores, with a proven lower bound where demand is backlogged.

    In each period the warehouse orders, takes in what arrives, and ships. Holding is charged on what it keeps. Stock in
    transit costs nothing to hold. What is left anywhere at the end is worth the warehouse's `unit_cost`, and what is
    owed then costs as much.

    With one store the policy is optimal, unless that store has a setup cost or limits on its orders. The bound leaves
    those out. With lost sales the policy is a tuned rule, and has no bound.

    Args:
        stores: With the same periods, and all with backlog or all with lost sales. A store's `lead_time` is from the
            warehouse, and its `unit_cost` and `setup_cost` are those of a shipment.
        holding_cost: The warehouse's, as in `Problem`.
        lead_time: The same.
        setup_cost: The same.
        unit_cost: The same, but one price for all periods.
        initial_stock: The same, and at least 0.
        in_transit: The same.
        min_order: The same.
        order_multiple: The same.
        correlation: Between any two stores' demands in one period, from 0 to 1. Above 0 there is no bound.
        rtol: As in `solve`, for each part of the bound. A smaller one also simulates more runs.

    Raises:
        InputError: The arguments are wrong, or a store has a shelf life or a discount.

    Examples:
        >>> import orderupto as ou
        >>> demand = ou.demand.from_moments([3] * 20, family="poisson")
        >>> store = ou.Problem(demand, holding_cost=1, shortage_cost=9, lead_time=1, initial_stock=4)
        >>> network = ou.solve_network([store] * 3, holding_cost=0.5, lead_time=2, initial_stock=36)
        >>> network.ship_now.tolist(), network.gap < 0.01
        ([6.0, 6.0, 6.0], True)
    """
    problems = alike(stores, "stores")
    warehouse = Problem(
        from_moments(np.zeros(problems[0].periods), family="poisson"),
        holding_cost=holding_cost,
        shortage_cost=0,
        lead_time=lead_time,
        setup_cost=setup_cost,
        unit_cost=number("unit_cost", unit_cost),
        initial_stock=_quantities("initial_stock", number("initial_stock", initial_stock))[0],
        in_transit=in_transit,
        min_order=min_order,
        order_multiple=order_multiple,
    )
    found = _native.solve_network(
        warehouse._core,
        [Source(problem.demand) for problem in problems],
        [problem._core for problem in problems],
        positive("rtol", rtol),
        number("correlation", correlation),
    )
    return NetworkSolution(
        order_now=found["order_now"],
        ship_now=frozen(np.array(found["ship_now"])),
        cost=found["cost"],
        std_error=found["std_error"],
        lower_bound=found["lower_bound"],
        gap=found["gap"],
        notes=tuple(note.say() for note in found["notes"]),
        _policy=found["policy"],
        _periods=warehouse.periods,
    )


def _quantities(name: str, values: ArrayLike) -> list[float]:
    quantities = np.atleast_1d(floats(name, values))
    if quantities.ndim > 1 or not (np.isfinite(quantities) & (quantities >= 0)).all():
        raise InputError(f"{name} must hold finite quantities of 0 or more")
    return list(map(float, quantities))
