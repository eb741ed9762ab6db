"""What the worklist and a budget need to know of a solved item."""

import math

import numpy as np

from .. import _native
from .._arrays import Floats
from .days import TICKS
from .posing import Posed

# A position is in excess above so many times the highest level, and the smallest order.
_TOO_MUCH = 2.0
_LIKELY = 0.5
_NOTHING = np.zeros(0)


def facts(
    posed: Posed,
    core: _native.Problem,
    first: int,
    order_up_to: Floats,
    means: Floats,
    order_probability: Floats,
) -> tuple[float, ...]:
    """For each name in FACTS. The piece `first` can order first, and the arrays are for the forecast's pieces."""
    timing, due = posed.item.timing, posed.terms.get("in_transit")
    if due is not None:
        # A level counts the open orders that come after its own order would.
        later = due[::-1].cumsum()[::-1][core.longest_lead + 1 :][: len(order_up_to)]
        order_up_to = order_up_to - np.r_[later, np.zeros(len(order_up_to) - len(later))]
    highest = max(order_up_to.tolist())
    wanted = max(highest, 0.0) if highest > -math.inf else means.sum()
    ceiling = _TOO_MUCH * wanted + core.least_order(first)
    # Stock that is yet to come is no excess while the plan has to order for the time until then.
    if (late := late_orders(posed, first)).any() and order_probability[
        : np.flatnonzero(late)[-1]
    ].sum() >= _LIKELY:
        ceiling = math.inf
    fixed = posed.item.fixed_order
    return (
        core.position,
        core.order_value(0, 1.0),
        ceiling,
        posed.moments[first],
        timing.lead,
        timing.gap,
        timing.in_days,
        posed.terms.get("lost_sales", False),
        posed.terms.get("discount", 1.0),
        most.max() if isinstance(most := posed.terms.get("max_order", math.inf), np.ndarray) else most,
        core.order_range(first, core.position)[1] if fixed is None else fixed,
        core.order_value(first, max(core.least_order(first), posed.item.whole_units)),
        fixed is not None,
        posed.item.is_served,
        means.sum(),
    )


def late_orders(posed: Posed, first: int) -> Floats:
    """By piece, the open orders that come after an order of the piece `first` would."""
    if (due := posed.terms.get("in_transit")) is None:
        return _NOTHING
    moments = np.asarray(posed.moments[: len(due)])
    return np.where(moments > posed.moments[first] + round(posed.item.timing.lead * TICKS), due, 0.0)


def need(posed: Posed, core: _native.Problem, means: Floats, sds: Floats) -> tuple[float, float, float]:
    """For each name in NEED, from the mean and the sd of every piece."""
    timing, moments = posed.item.timing, np.asarray(posed.moments)
    times = moments[0] + np.array([timing.lead, timing.lead + timing.gap]) * TICKS
    sold, variance = (np.interp(times, moments, np.r_[0.0, values.cumsum()]) for values in (means, sds**2))
    stock = core.position - late_orders(posed, 0).sum() - sold[0]
    if posed.terms.get("lost_sales"):
        stock = max(stock, 0.0)
    return sold[1] - sold[0] - stock, math.sqrt(variance[1]), sold[1] - sold[0]
