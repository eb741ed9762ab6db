"""What an item will need after today, and how far a budget could raise today's order to meet that."""

from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Floats, Ints
from .._model.extension import rate_at
from .days import TICKS
from .posing import Posed

# Today's order could be raised by so many amounts, which lie closest together near the smallest.
_SHARES = np.linspace(0, 1, 41)[1:] ** 2
# Stock is safe until a delivery if it covers the demand until then, so many sds high.
_SAFE_SDS = 1.5


class Coming(NamedTuple):
    """Quantities are totals from today on, today's order included."""

    # Today's, and those of the later order days of the forecast.
    ticks: Ints
    # By each of those days: what the plan expects to have ordered, and what is safe until the next delivery.
    planned: Floats
    safe: Floats
    unit_cost: float
    # Rows of what could be added to today's order, the value that adds, and its setup cost, from the most down to none.
    raises: Floats

    def values_by(self, ticks: Ints, order: float) -> Floats:
        """By each of these days and beyond an order today: the value that is planned, and that which keeps it safe."""
        needed = np.minimum(self.safe, self.planned[-1])
        totals = np.array([self.planned, needed])[:, self.ticks.searchsorted(ticks, "right") - 1]
        return np.asarray(self.unit_cost * np.maximum(totals - order, 0.0))

    def raises_until(self, tick: int) -> Floats:
        """Those up to the first that covers the orders until this tick, unless that is over twice as much."""
        coming, more = self.planned[self.ticks <= tick][-1] - self.planned[0], self.raises[:, 0]
        enough = more[more >= coming].min(initial=np.inf)
        return np.asarray(self.raises[more <= (enough if enough <= 2 * coming else coming)])


def coming_orders(
    posed: Posed, core: _native.Problem, order: float, expected: Floats, means: Floats, sds: Floats
) -> Coming:
    """`order` is today's, and `expected` that of each piece of the forecast. `means` and `sds` are for every piece."""
    timing, moments = posed.item.timing, np.asarray(posed.moments)
    days = np.r_[0, np.flatnonzero(core.takes_orders[1 : len(expected)]) + 1]
    until = moments[days] + (timing.lead + timing.gap) * TICKS
    demand, variance = (np.r_[0.0, values.cumsum()] for values in (means, sds**2))
    due = posed.terms.get("in_transit", np.zeros(0))
    late = due.sum() - np.r_[0.0, due.cumsum()][np.minimum(moments.searchsorted(until), len(due))]
    spread = np.sqrt(np.interp(until, moments, variance) - variance[days])
    safe = np.interp(until, moments, demand) + _SAFE_SDS * spread - (core.position - late)
    planned = expected.cumsum()[days]
    usual = max(expected.max(), core.least_order(0), 1.0)
    return Coming(
        moments[days],
        planned,
        np.maximum.accumulate(np.maximum(safe, 0.0)),
        core.order_value(0, usual) / usual,
        _raises(posed, core, planned[-1] - planned[0], order),
    )


def _raises(posed: Posed, core: _native.Problem, most: float, order: float) -> Floats:
    item, larger = posed.item, np.zeros(0)
    if most and item.is_served and item.fixed_order is None and core.order_value(0, 1.0):
        pack = posed.terms.get("order_multiple") or float(item.whole_units)
        larger = np.maximum(order + most * _SHARES, core.least_order(0))
        larger = np.unique(pack * np.ceil(larger / pack - 1e-9) if pack else larger)[::-1]
        larger = larger[(larger > order) & (larger <= core.order_range(0, core.position)[1])]
    setup, value = 0.0 if order else rate_at(posed.terms, "setup_cost", 0), core.order_value(0, order)
    rows = [(size - order, core.order_value(0, size) - value, setup) for size in larger.tolist()]
    return np.array([*rows, (0.0, 0.0, 0.0)])
