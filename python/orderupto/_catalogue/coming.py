"""An item's orders after today, of which a budget may bring some forward."""

from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Floats, Ints
from .._model.extension import rate_at
from .posing import Posed

# Today's order could be raised by so many amounts, which lie closest together near the smallest.
_SHARES = np.linspace(0, 1, 41)[1:] ** 2


class Coming(NamedTuple):
    # By order day of the forecast: its tick, and the quantity and the value that it is expected to order.
    ticks: Ints
    quantities: Floats
    values: Floats
    # Rows of what could be added to today's order, the value that adds, and its setup cost, from the most down to none.
    raises: Floats

    def raises_for(self, tick: int) -> Floats:
        """Those up to the first that covers the orders until this tick, if such an order is likely at all."""
        coming, more = self.quantities[self.ticks <= tick].sum(), self.raises[:, 0]
        enough = more[more >= coming].min(initial=np.inf)
        return np.asarray(self.raises[more <= (enough if enough <= 2 * coming else coming)])


def coming_orders(posed: Posed, core: _native.Problem, order: float, expected: Floats) -> Coming:
    """`expected` has the order of each piece of the forecast, and `order` is today's."""
    later = np.flatnonzero(core.takes_orders[1 : len(expected)]) + 1
    quantities, total = expected[later], expected[later].sum()
    # A price break is reached by whole orders, not by their expectation.
    usual = np.array(
        [max(quantity, core.least_order(t), order) for t, quantity in zip(later, quantities, strict=True)]
    )
    values = quantities * [
        core.order_value(t, size) / size if size else 0.0 for t, size in zip(later, usual, strict=True)
    ]
    larger = np.zeros(0)
    if total and posed.item.is_served and posed.item.fixed_order is None and core.order_value(0, 1.0):
        pack = posed.terms.get("order_multiple") or float(posed.item.whole_units)
        larger = np.maximum(order + total * _SHARES, core.least_order(0))
        larger = np.unique(pack * np.ceil(larger / pack - 1e-9) if pack else larger)[::-1]
        larger = larger[(larger > order) & (larger <= core.order_range(0, core.position)[1])]
    setup, value = 0.0 if order else rate_at(posed.terms, "setup_cost", 0), core.order_value(0, order)
    raises = [(size - order, core.order_value(0, size) - value, setup) for size in larger.tolist()]
    return Coming(np.asarray(posed.moments)[later], quantities, values, np.array([*raises, (0.0, 0.0, 0.0)]))
