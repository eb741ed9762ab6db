"""How a careful buyer turns the levels of a rule of thumb into orders that keep to minimums and a budget."""

import math
from collections.abc import Callable

import numpy as np

from .._arrays import Floats, Ints
from .._catalogue.catalogue import Catalogue
from .._native import VALUE_ROUNDING
from .outlook import Outlook
from .rules import Levels, limits_on_position

# An order under the minimum is topped up if it is this share of it, or once it has waited for so many times as long
# as the minimum lasts.
_WORTH_TOPPING_UP, _PATIENCE = 0.5, 2.0
# A top-up is for at most so many periods. It is found by halving, as is a cut.
_LONGEST_TOP_UP, _HALVINGS = 2.0**12, 30


class _PurchaseOrder:
    """The lines of one supplier, or one item that stands alone, at these `places` of an outlook."""

    def __init__(self, outlook: Outlook, places: Ints, rule: int, ceilings: Floats, minimum: float) -> None:
        self.places, self.items = places, outlook.items[places]
        self.shelves, self.rule, self.ceilings = outlook.shelves, rule, ceilings[places]
        self.terms = {name: values[places] for name, values in outlook.terms.items()}
        self.rates = outlook.means[places].mean(axis=1)
        # Goods of no value would wait for ever.
        self.minimum = 0.0 if self.terms["is_unpriced"].all() else minimum

    def value(self, orders: Floats) -> float:
        return float(self.shelves.order_values(self.items, orders).sum())

    def allows(self, orders: Floats) -> bool:
        return self.value(orders) >= self.minimum * (1 - VALUE_ROUNDING)

    def nearest(self, quantities: Floats) -> Floats:
        """Orders that can be placed, with none in place of under half of the smallest."""
        rounded = np.where(self.terms["whole_units"], np.rint(quantities), quantities)
        wanted = np.where(2 * quantities >= self.terms["smallest_order"], rounded, 0.0)
        return self.shelves.allowed(self.rule, self.items, wanted, self.ceilings)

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

    def urgency(self) -> tuple[bool, float]:
        """Least for an order that the buyer has fixed, and then by the periods that the positions last, by value."""
        prices, positions = self.terms["price"], self.shelves.positions(self.rule, self.items)
        return not (self.terms["fixed_order"] > 0).any(), float(
            prices @ positions / max(prices @ self.rates, 1e-100)
        )


def _edge(holds: Callable[[float], bool], good: float, bad: float) -> float:
    """The point nearest to `bad` at which it was found to hold, or else `good`."""
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good


class Buyer:
    """For the rule with this number.

    One who `minds_life` orders no more than should sell within a shelf life, and counts no stock that will expire
    before the order comes.
    """

    def __init__(self, catalogue: Catalogue, rule: int, minds_life: bool) -> None:
        self.minds_life = minds_life
        self.rule, self.minimums = rule, catalogue.column("min_order_value", 0.0)
        self.budget = math.inf if catalogue.budget is None else catalogue.budget
        # By item, in periods: when its supplier was last ordered from, and when the rule next looks at it.
        self.ordered, self.due = np.zeros((2, len(catalogue)))

    def orders(self, now: float, outlook: Outlook, levels: Levels) -> Floats:
        """They are for the caller to place."""
        shelves, items = outlook.shelves, outlook.items
        floors, ceilings = limits_on_position(outlook, self.minds_life)
        positions = shelves.positions(self.rule, items) - outlook.owed
        if self.minds_life:
            lead = np.maximum(outlook.terms["lead"], 1e-9)
            expiring = outlook.rounded(
                shelves.expiring(self.rule, items, outlook.total(outlook.means, lead) / lead)
            )
            positions, ceilings = positions - expiring, ceilings + expiring
        low = np.maximum(np.where(self.due[items] <= now + 1e-9, levels.low, -math.inf), floors)
        wanted = np.where(positions < low, np.maximum(levels.high, floors) - positions, 0.0)
        orders = shelves.allowed(self.rule, items, wanted, ceilings)
        purchases = [
            _PurchaseOrder(outlook, places, self.rule, ceilings, self.minimums[items[places[0]]])
            for places in outlook.groups
            if orders[places].any()
        ]
        money = self.budget
        for purchase in sorted(purchases, key=_PurchaseOrder.urgency):
            at = purchase.places
            full = self._meeting_minimum(now, purchase, orders[at], outlook.cycles[at[0], 1])
            orders[at] = purchase.within(full, money)
            paid = purchase.value(orders[at])
            money = max(money - paid, 0.0)
            if orders[at].any():
                self.ordered[items[at]] = now
                # An order that was cut will not last its cycle.
                if levels.pause is not None and paid >= purchase.value(full):
                    self.due[items[at]] = now + levels.pause[at]
        return orders

    def _meeting_minimum(
        self, now: float, purchase: _PurchaseOrder, orders: Floats, lasting: float
    ) -> Floats:
        """The orders, topped up or put off if they are under a minimum that lasts so many periods."""
        if purchase.allows(orders):
            return orders
        is_overdue = now - self.ordered[purchase.items].max() >= _PATIENCE * lasting
        if is_overdue or purchase.value(orders) >= _WORTH_TOPPING_UP * purchase.minimum:
            return purchase.topped_up(orders)
        return purchase.if_allowed(orders)
