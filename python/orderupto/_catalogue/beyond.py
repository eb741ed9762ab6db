"""What is assumed after an item's forecast, where the business goes on: its closing level, at its latest terms."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .. import _native
from .._arrays import Floats
from .._errors import InputError, Note
from .._model.extension import extended, latest_open, rate_at, two_cycles
from .settings import Item
from .sharing import Rates, rates_of

# The most periods by which a price rise is bought ahead of.
MAX_AHEAD = 2_000
# Today's order earns a note if this share of it is left once the forecast's demand, so many sds high, is met.
_LARGE_PART, _SDS = 0.25, 2.0


def carried_on(
    item: Item, core: _native.Problem, means: Floats, days: float | None, joint_cycle: float
) -> tuple[dict[str, Any], tuple[int, ...], float]:
    """The item's terms over a longer horizon; for each of its periods, the forecast's period that it is like; and the
    closing level. Orders from its supplier are about `joint_cycle` periods apart.
    """
    terms, periods, timing, takes_orders = item.terms, item.periods, item.timing, core.takes_orders
    (closing, level), (latest, cycle, gap) = _closing(item, means, days), _order_days(bytes(takes_orders))
    cycles = max(two_cycles(terms, core, latest, level, max(gap, joint_cycle)), math.ceil(2 * timing.gap))
    more = timing.longest + _bought_ahead(terms, takes_orders) + cycles
    return terms | extended(terms, more, latest, cycle), _like(periods, closing, more), level


def closing_rates(item: Item, means: Floats, days: float | None) -> Rates:
    latest = latest_open(_native.Problem(means, **item.terms).takes_orders)
    return rates_of(item.terms, latest, closing_level(item, means, days))


def closing_level(item: Item, means: Floats, days: float | None) -> float:
    return _closing(item, means, days)[1]


def _closing(item: Item, means: Floats, days: float | None) -> tuple[int, float]:
    """The periods that repeat, and their mean."""
    closing = _pattern(days, item.periods - item.delay)
    return closing, sum(means[-closing:].tolist()) / closing


@lru_cache(64)
def _order_days(takes_orders: bytes) -> tuple[int, int, float]:
    """The latest period that takes orders, the shortest cycle that those keep to, and their average distance."""
    cycle = next(n for n in range(1, len(takes_orders) + 1) if takes_orders.startswith(takes_orders[n:]))
    return latest_open(list(map(bool, takes_orders))), cycle, cycle / max(sum(takes_orders[:cycle]), 1)


@lru_cache(256)
def _like(periods: int, closing: int, more: int) -> tuple[int, ...]:
    return *range(periods), *(periods - closing + t % closing for t in range(more))


@lru_cache(64)
def _pattern(days: float | None, periods: int) -> int:
    """How many closing periods repeat: a week's, or else a day's, if the forecast has that many."""
    counts = (span / days for span in (7, 1)) if days and days < 7 else ()
    return next((round(n) for n in counts if abs(n - round(n)) < 1e-9 and 1 <= round(n) <= periods), 1)


def _bought_ahead(terms: dict[str, Any], takes_orders: list[bool]) -> int:
    """The periods after the forecast for which a unit bought in it, and held, is cheaper than at the last price."""
    if not isinstance(terms.get("unit_cost"), np.ndarray):
        return 0
    discount, cost = terms.get("discount", 1.0), math.inf
    for t, is_open in enumerate(takes_orders):
        cost = (
            min(cost, terms["unit_cost"][t] if is_open else cost) + rate_at(terms, "holding_cost", t)
        ) / discount
    more, holding = 0, rate_at(terms, "holding_cost", -1)
    while cost < terms["unit_cost"][-1] and more < MAX_AHEAD:
        more, cost = more + 1, (cost + holding) / discount
    return more


def explained(error: Exception, item: Item) -> Exception:
    """A price rise that pays without end is no fault of a salvage value that was never given."""
    if not isinstance(error, InputError) or not item.goes_on or "salvage_value" in item.terms:
        return error
    text = (
        f"unit_cost rises so much after {{}}, for so small a holding cost, that it pays to buy over {MAX_AHEAD:,} "
        'periods ahead: check both, or give after="stop" and a salvage_value if the item ends'
    )
    return InputError(error._note._replace(text=text)) if error._note.argument == "salvage_value" else error


def note_on_order(
    item: Item, goes_on: bool, order: float, position: float, means: Floats, sds: Floats
) -> list[Note]:
    """`means` and `sds` are those of the forecast, after which demand `goes_on` or ends. `position` leaves out the open
    orders that come after this one.
    """
    if item.timing.lead >= item.periods:
        return []
    enough = sum(means.tolist()) + _SDS * math.hypot(*sds.tolist())
    beyond = min(position + order - (math.ceil(enough) if item.whole_units else enough), order)
    what = (
        "for demand after the forecast, taken to stay at its closing level"
        if goes_on
        else "more than will ever be sold, by the forecast"
    )
    return (
        [Note(f"about {beyond / order:.0%} of today's order is {what}")]
        if beyond >= _LARGE_PART * order
        else []
    )
