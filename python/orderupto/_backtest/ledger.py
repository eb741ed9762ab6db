"""What a rule's orders came to for one item, by period. The core charges the holding and the shortages."""

import math
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Floats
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


def ledger_of(shelf: Shelf) -> Ledger:
    course, orders, arrived = shelf.course, np.array(shelf.orders), np.array(shelf.arrived)
    pieces, demand = course.pieces, np.array(course.demand)
    terms = {name: value for name, value in course.terms.items() if name in _CHARGED}
    terms = {
        name: value[:pieces] if isinstance(value, np.ndarray) else value for name, value in terms.items()
    }
    problem = _native.Problem(
        demand, **{"shortage_cost": 0.0} | terms, setup_cost=math.inf, in_transit=arrived
    )
    run = _native.simulate(problem, _native.Policy([{"rule": []}] * pieces), demand, pieces)
    cost, short = run["average"]["operating_cost"], run["average"]["expected_shortage"]
    # A lost sale saves its purchase.
    saved = course.lowest_price * bool(terms.get("lost_sales") and "shortage_cost" in terms)
    stock = run["stock"][course.last_pieces]
    by_piece = (
        cost * (short == 0),
        cost * (short > 0) - saved * short,
        np.where(orders > 0, course.terms["setup_cost"][:pieces], 0.0),
        orders * (course.prices(orders) - course.lowest_price),
        orders,
        orders > 0,
        arrived,
        demand,
        np.minimum(short, demand),
    )
    value = np.maximum(stock, 0.0) * course.prices(np.zeros(pieces))[course.last_pieces]
    return Ledger(*map(course.by_period, by_piece), np.sign(course.by_period(short)), stock, value)
