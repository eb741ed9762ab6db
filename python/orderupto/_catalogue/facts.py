"""What the worklist needs to know of a solved item."""

import math

import numpy as np

from .. import _native
from .._arrays import Floats
from .posing import Posed

# A position is in excess above so many times the highest level, and the smallest order.
_TOO_MUCH = 2.0


def facts(
    posed: Posed, core: _native.Problem, first: int, order_up_to: Floats, means: Floats
) -> tuple[float, ...]:
    """For each name in FACTS. The piece `first` can order first, and the arrays are for the forecast's pieces."""
    timing, due = posed.item.timing, posed.terms.get("in_transit")
    if due is not None:
        # A level counts the open orders that come after its own order would.
        later = due[::-1].cumsum()[::-1][core.longest_lead + 1 :][: len(order_up_to)]
        order_up_to = order_up_to - np.r_[later, np.zeros(len(order_up_to) - len(later))]
    highest = max(order_up_to.tolist())
    wanted = max(highest, 0.0) if highest > -math.inf else means.sum()
    return (
        core.position,
        core.order_value(0, 1.0),
        _TOO_MUCH * wanted + core.least_order(first),
        posed.moments[first],
        timing.lead,
        timing.in_days,
        posed.terms.get("lost_sales", False),
        posed.terms.get("discount", 1.0),
        most.max() if isinstance(most := posed.terms.get("max_order", math.inf), np.ndarray) else most,
    )
