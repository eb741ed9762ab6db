"""How a careful buyer turns the levels of a rule of thumb into orders that keep to minimums and a budget."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._catalogue.days import TICKS
from .._catalogue.jobs import Jobs
from .._native import VALUE_ROUNDING
from .course import Shelf
from .rules import Levels, Outlook, conformed, order_of

# An order under the minimum is topped up if it is this share of it, or once it has waited for so many times as long
# as the minimum lasts.
_WORTH_TOPPING_UP, _PATIENCE = 0.5, 2.0
# A top-up is for at most so many periods. It is found by halving, as is a cut.
_LONGEST_TOP_UP, _HALVINGS = 2.0**12, 30


class _Basket(NamedTuple):
    """The items of one supplier, or one that stands alone: their shelves, and their demand in a period."""

    shelves: list[Shelf]
    rates: Floats
    minimum: float

    def value(self, orders: Floats) -> float:
        lines = zip(self.shelves, orders.tolist(), strict=True)
        return sum(shelf.course.order_value(shelf.piece, quantity) for shelf, quantity in lines)

    def allows(self, orders: Floats) -> bool:
        return self.value(orders) >= self.minimum * (1 - VALUE_ROUNDING)

    def nearest(self, quantities: Floats) -> Floats:
        """Orders that can be placed, with none in place of under half of the smallest."""
        orders = []
        for shelf, quantity in zip(self.shelves, quantities.tolist(), strict=True):
            rounded = round(quantity) if shelf.course.item.whole_units else quantity
            orders.append(
                conformed(shelf, rounded if 2 * quantity >= shelf.course.limits(shelf.piece)[0] else 0.0)
            )
        return np.array(orders, float)

    def topped_up(self, orders: Floats) -> Floats:
        """With as many periods of demand for each item; or nothing, if the limits allow no such order."""
        steps = self.rates if self.rates.any() else orders

        def raised(periods: float) -> Floats:
            return np.maximum(self.nearest(orders + periods * steps), orders)

        found = raised(_edge(lambda periods: self.allows(raised(periods)), _LONGEST_TOP_UP, 0.0))
        return self.if_allowed(found)

    def if_allowed(self, orders: Floats) -> Floats:
        """The orders if they meet the minimum, and otherwise only those that the buyer has fixed."""
        return orders if self.allows(orders) else self.nearest(np.zeros(len(orders)))

    def within(self, orders: Floats, money: float) -> Floats:
        """The largest share of each order that can be paid for; or nothing, if that is under the minimum."""
        if self.value(orders) <= money:
            return orders
        found = self.nearest(
            orders * _edge(lambda share: self.value(self.nearest(orders * share)) <= money, 0.0, 1.0)
        )
        return self.if_allowed(found)

    def has_fixed_order(self) -> bool:
        return any(shelf.fixed_order for shelf in self.shelves)

    def cover(self) -> float:
        """The periods that the positions last, by value."""
        prices = np.array([shelf.course.order_value(shelf.piece, 1.0) for shelf in self.shelves])
        return float(prices @ [shelf.position for shelf in self.shelves] / max(prices @ self.rates, 1e-100))


def _edge(holds: Callable[[float], bool], good: float, bad: float) -> float:
    """The point nearest to `bad` at which it was found to hold, or else `good`."""
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good


class Buyer:
    """For one rule."""

    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        # By item, in periods: when its supplier was last ordered from, and when the rule next looks at it.
        self.ordered, self.due = np.zeros((2, len(jobs)))

    def order(self, tick: int, shelves: Sequence[Shelf], outlook: Outlook, levels: Levels) -> None:
        now, items = tick / TICKS, np.array([shelf.course.item.number for shelf in shelves])
        low = np.where(self.due[items] <= now + 1e-9, levels.low, -math.inf)
        orders, baskets = np.fromiter(map(order_of, shelves, low.tolist(), levels.high.tolist()), float), []
        for at in outlook.groups if self.jobs.sourcing or self.jobs.budget is not None else ():
            own = [shelves[n] for n in at]
            # Goods of no value would wait for ever.
            minimum = self.jobs.terms_of(items[at[0]])[1] * (not all(one.course.item.unpriced for one in own))
            baskets.append((at, basket := _Basket(own, outlook.means[at].mean(axis=1), minimum)))
            if orders[at].any() and not basket.allows(orders[at]):
                overdue = now - self.ordered[items[at]].max() >= _PATIENCE * outlook.cycles[at[0], 1]
                worth = overdue or basket.value(orders[at]) >= _WORTH_TOPPING_UP * minimum
                orders[at] = basket.topped_up(orders[at]) if worth else basket.if_allowed(orders[at])
        money = math.inf if self.jobs.budget is None else self.jobs.budget
        for at, basket in sorted(baskets, key=lambda pair: (not pair[1].has_fixed_order(), pair[1].cover())):
            value, orders[at] = basket.value(orders[at]), basket.within(orders[at], money)
            money = max(money - (paid := basket.value(orders[at])), 0.0)
            if orders[at].any():
                self.ordered[items[at]] = now
                # An order that was cut will not last its cycle.
                self.due[items[at]] = now + (
                    0.0 if levels.pause is None or paid < value else levels.pause[at]
                )
        for shelf, quantity in zip(shelves, orders.tolist(), strict=True):
            shelf.order(quantity)
