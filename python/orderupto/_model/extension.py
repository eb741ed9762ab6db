"""More periods for a business that goes on, at the latest costs and limits.

`terms` are arguments of `Problem`: numbers, arrays by period or `Tiered`. `core` is the problem that they make.
"""

import math
from typing import Any

import numpy as np

from .. import _native
from .lead_time import continued
from .price_breaks import PriceBreaks
from .tiered import Tiered

MAX_CYCLES = 120
# The values that say that no order can be placed.
_CLOSED = {"setup_cost": math.inf, "max_order": 0.0}
_OF_AN_ORDER = ("setup_cost", "min_order", "max_order", "min_position", "max_position")


def rate_at(terms: dict[str, Any], name: str, period: int) -> float:
    """For tiers and price breaks, the first."""
    value = terms.get(name, 0.0)
    if isinstance(value, PriceBreaks):
        return float(value.prices[0])
    return float(
        value if type(value) is float else value.rates[0] if isinstance(value, Tiered) else value[period]
    )


def latest_open(takes_orders: list[bool]) -> int:
    return len(takes_orders) - 1 - (takes_orders[::-1].index(True) if True in takes_orders else 0)


def two_cycles(
    terms: dict[str, Any], core: _native.Problem, latest: int, demand: float, least: float = 1.0
) -> int:
    """The periods of two economic order cycles at this demand.

    One lasts as long as the minimum order, as any price break that may pay, and `least`.
    """
    setup, holding = rate_at(terms, "setup_cost", latest), rate_at(terms, "holding_cost", -1)
    if demand > 0 and setup < math.inf:
        economic = math.sqrt(2 * setup * demand / holding) if holding else math.inf if setup else 0.0
        least = max(least, economic / demand, core.least_order(latest) / demand)
        if isinstance(cost := terms.get("unit_cost"), PriceBreaks):
            # What a period of small orders costs, over the purchases at each lower price.
            limits = demand * (cost.prices[0] - cost.prices[1:]) + holding * least * demand
            least = max(least, cost.breaks[holding * cost.breaks <= 2 * limits].max(initial=0.0) / demand)
    return math.ceil(min(2 * least, MAX_CYCLES))


def extended(terms: dict[str, Any], more: int, latest: int, cycle: int) -> dict[str, Any]:
    """The terms that vary by period, made longer. Which periods can order repeats with this cycle."""
    changes: dict[str, Any] = {}
    for name, value in terms.items():
        if name == "lead_time":
            changes[name] = continued(value, more, latest)
        elif isinstance(value, np.ndarray) and name != "in_transit":
            added = np.full(more, value[latest if name in _OF_AN_ORDER else -1])
            if (closed := _CLOSED.get(name)) is not None:
                added[np.resize(value[-cycle:], more) == closed] = closed
            changes[name] = np.concatenate([value, added])
    return changes
