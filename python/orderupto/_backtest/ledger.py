"""What a rule's orders came to for one item, by period. The core charges the holding and the shortages."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._arrays import Floats
from .._catalogue.days import TICKS
from .._catalogue.jobs import Sourcing
from .._catalogue.sharing import shares
from .course import Shelf

COSTS = ("holding_cost", "shortage_cost", "setup_cost", "price_premium")
# The terms that say what stock and shortages cost.
_CHARGED = ("holding_cost", "shortage_cost", "initial_stock", "lost_sales", "lengths")


class Ledger(NamedTuple):
    holding_cost: Floats
    shortage_cost: Floats
    setup_cost: Floats
    price_premium: Floats
    order: Floats
    orders: Floats
    arrived: Floats
    demand: Floats
    unmet: Floats
    stockout: Floats
    # As the period ends.
    stock: Floats
    stock_value: Floats


def add_order_costs(costs: Floats, sourcing: Sourcing, shelves: list[Shelf]) -> None:
    """Adds each item's share of the orders on these shelves to its `costs` by period."""
    lines = [
        (shelf.course.item.number, shelf.course.edges[piece])
        for shelf in shelves
        for piece in np.flatnonzero(shelf.orders).tolist()
    ]
    item, ticks = np.array(lines, np.int64).reshape(-1, 2).T
    paid = sourcing.order_cost[item] * shares(sourcing.supplier[item], ticks, np.ones(len(item)))
    np.add.at(costs, (item, ticks // TICKS), paid)


def ledger_of(shelf: Shelf) -> Ledger:
    course, orders, arrived = shelf.course, np.array(shelf.orders, float), np.array(shelf.arrived, float)
    pieces, demand = course.pieces, np.array(course.demand)
    terms: dict[str, Any] = {"shortage_cost": 0.0, "setup_cost": math.inf, "in_transit": arrived}
    for name in course.terms.keys() & _CHARGED:
        value = course.terms[name]
        terms[name] = value[:pieces] if isinstance(value, np.ndarray) else value
    problem = _native.Problem(demand, **terms)
    run = _native.simulate(problem, _native.Policy([{"rule": []}] * pieces), demand, pieces)
    (unmet, holding, shortage), short = run["average"]["details"], run["average"]["expected_shortage"]
    stock = run["stock"][course.last_pieces]
    by_piece = (
        holding,
        shortage - course.saved * unmet,
        np.where(orders > 0, course.terms["setup_cost"][:pieces], 0.0),
        orders * (course.prices(orders) - course.lowest_price),
        orders,
        orders > 0,
        arrived,
        demand,
        unmet,
    )
    value = np.maximum(stock, 0.0) * course.prices(np.zeros(pieces))[course.last_pieces]
    return Ledger._make([*map(course.by_period, by_piece), np.sign(course.by_period(short)), stock, value])
