"""An order cost that items share: how often it is worth paying, and whose part of it is what."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._model.extension import MAX_CYCLES, rate_at


class Rates(NamedTuple):
    """An item's own setup cost, and for one period's demand, the cost of holding it a period and its value."""

    setup_cost: float
    carrying: float
    turnover: float


def rates_of(terms: dict[str, Any], period: int, demand: float) -> Rates:
    setup, holding, price = (
        rate_at(terms, name, period) for name in ("setup_cost", "holding_cost", "unit_cost")
    )
    return Rates(setup, holding * demand, price * demand)


class Cycles(NamedTuple):
    """The economic number of periods between a supplier's orders, and the number that its minimum lasts."""

    economic: float = 0.0
    lasting: float = 0.0

    def capped(self) -> "Cycles":
        return Cycles(*(min(periods, MAX_CYCLES) for periods in self))


def joint_cycles(items: Iterable[Rates], order_cost: float, minimum: float) -> Cycles:
    """Those for steady demand.

    The order cost is borne by the items whose own cycles are the shortest, and the rest join some of their orders.
    """
    setup, carrying, turnover = np.array([own for own in items if own.setup_cost < math.inf]).reshape(-1, 3).T
    with np.errstate(divide="ignore", invalid="ignore"):
        order = np.argsort(setup / carrying)
        squares = 2 * (order_cost + setup[order].cumsum()) / carrying[order].cumsum()
    economic = math.sqrt(np.nanmin(squares, initial=MAX_CYCLES**2)) if order_cost and carrying.any() else 0.0
    return Cycles(economic, minimum / turnover.sum() if turnover.any() else 0.0)


def occasions(supplier: Ints, ticks: Ints, chances: Floats) -> tuple[Ints, Floats]:
    """For independent chances of an order, the number of each one's supplier and moment, in the order of those.
    Then for each such occasion, the chance that anything is ordered.
    """
    moments, moment = np.unique(ticks, return_inverse=True)
    which = np.unique(supplier * len(moments) + moment, return_inverse=True)[1]
    with np.errstate(divide="ignore"):
        return which, -np.expm1(np.bincount(which, np.log1p(-np.minimum(chances, 1.0))))


def shares(supplier: Ints, ticks: Ints, chances: Floats) -> Floats:
    """How much of the order cost each of those bears, on average. It goes by their chances, so lines that are
    ordered together have equal parts.
    """
    which, anything = occasions(supplier, ticks, chances)
    return np.asarray(chances * anything[which] / np.maximum(np.bincount(which, chances)[which], 1e-300))
