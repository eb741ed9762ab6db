"""When an item can be ordered, when that arrives, what is on its way already, and its prices by quantity."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._arrays import MAX_PERIODS, Floats, number, require, whole
from .._errors import InputError
from .._model.price_breaks import PriceBreaks
from .days import TICKS, Days
from .jobs import UNDATED, Jobs
from .lead_times import spread_over
from .options import MAX_REVIEW_DAYS

# A lead time's sd can be at most so many times its mean. Under this many periods it is none.
_MOST_CV, _LEAST_SD = 2.0, 1e-4
# The tick at which an open order is due, and its quantity.
Line = tuple[int, float]


class Timing(NamedTuple):
    # The mean lead time, and at least the longest, in periods.
    lead: float
    longest: int
    # The possible lead times, with their probabilities. They count periods, or else days of the real calendar.
    waits: tuple[float, ...]
    chances: tuple[float, ...] = (1.0,)
    in_days: bool = False
    # As in `Days.order_days`. With neither, an order can be placed today and as each later period begins.
    review_days: int = 0
    weekdays: int = 0
    # The periods from one order day to the next, on average.
    gap: float = 1.0
    # Whether every order is placed as a period begins, and takes `longest` periods.
    whole: bool = True
    # Whether today is an order day, whatever the `weekdays`.
    also_today: bool = False


_NAMES = ("lead_time", "lead_time_days", "lead_time_sd", "lead_time_sd_days", "review_days", "order_days")


def take_timing(given: dict[str, Any], days: Days) -> Timing:
    """Takes its settings out of `given`."""
    values = [given.pop(name, None) for name in _NAMES]
    return _timing(days.calendar.days or 1.0, days.calendar.unit == "working day", *values)


@lru_cache(4096)
def _timing(days: float, working: bool, *values: float | None) -> Timing:
    given = {name: value for name, value in zip(_NAMES, values, strict=True) if value is not None}
    review = whole("review_days", given["review_days"], 1, MAX_REVIEW_DAYS) if "review_days" in given else 0
    weekdays = int(given.get("order_days", 0))
    in_days = "lead_time_days" in given and bool(working or review or weekdays)
    lead, sd = _in_periods(given, "lead_time", days), _in_periods(given, "lead_time_sd", days)
    if sd < _LEAST_SD and lead % 1 == 0 and not (in_days or review or weekdays):
        return Timing(lead, int(lead), (lead,))
    if sd > _MOST_CV * lead:
        raise InputError(
            f"the lead time's sd ({sd:.3g} periods) is over {_MOST_CV:g} times the lead time ({lead:.3g} periods): "
            "check both, and give a number of days as lead_time_days or lead_time_sd_days"
        )
    scale = days if in_days else 1.0
    # Arrivals cut the least where they fall on the ends of periods, or on other order days.
    unit = min(1.0, (review or 7) / days) if review or weekdays else 1.0
    waits, chances = (
        spread_over(lead * scale, sd * scale, 1.0 if working else unit * scale)
        if sd >= _LEAST_SD
        else ((lead * scale,), (1.0,))
    )
    # Real periods may be shorter than the average.
    longest = math.ceil(waits[-1] / scale - 1e-9) + in_days
    gap = review / days or (7 / weekdays.bit_count() / days if weekdays else 1.0)
    return Timing(lead, longest, waits, chances, in_days, review, weekdays, gap, False)


def _in_periods(given: dict[str, Any], name: str, days: float) -> float:
    name, each = (name, 1.0) if name in given else (f"{name}_days", days)
    value = number(name, given.get(name, 0.0))
    if not 0 <= value <= MAX_PERIODS * each:
        raise InputError(f"{name} is {value:g}: give a number from 0 to {MAX_PERIODS * each:,.0f}")
    periods = value / each
    return float(round(periods)) if abs(periods - round(periods)) < 1e-9 else periods


def take_lines(given: dict[str, Any], jobs: Jobs, n: int, lead: float) -> list[Line]:
    """The item's open orders, or else its `in_transit`, which is taken out of `given`."""
    quantities, now = given.pop("in_transit", 0.0), jobs.days.now
    if isinstance(quantities, np.ndarray):
        require(
            "in_transit",
            quantities,
            (quantities >= 0) & (quantities < math.inf),
            "give a quantity of 0 or more",
        )
        lines = [(max(t * TICKS, now), q) for t, q in enumerate(quantities.tolist()) if q]
    elif number("in_transit", quantities) < 0:
        raise InputError(f"in_transit is {quantities:g}: give a quantity of 0 or more")
    else:
        lines = [(UNDATED, quantities)] if quantities else []
    if jobs.open_orders and len(listed := jobs.open_orders[n]):
        total, stated = listed[:, 1].sum(), sum(quantity for _, quantity in lines)
        if stated and not math.isclose(total, stated):
            raise InputError(
                f"in_transit is {stated:g}, but its orders with due dates add up to {total:g}: list all that is on "
                "order in open_orders, and leave in_transit out"
            )
        return [(int(tick), quantity) for tick, quantity in listed.tolist() if quantity]
    if lines and lines[0][0] == UNDATED and not lead:
        raise InputError(
            f"in_transit is {quantities:g}, but there is no lead time: give one, or add it to initial_stock"
        )
    return lines


def arrivals(lines: list[Line], edges: Sequence[int], lead: float) -> tuple[Floats, float]:
    """What arrives as each piece between these ticks begins, and what comes after them all."""
    before_an_order = max(edges[0] + round(lead * TICKS) - 1, edges[0])
    pieces = [bisect_left(edges, 1 + (before_an_order if tick == UNDATED else tick)) - 1 for tick, _ in lines]
    totals = np.bincount(pieces, [quantity for _, quantity in lines])
    return np.asarray(totals[: len(edges) - 1], float), float(totals[len(edges) - 1 :].sum())


def price_breaks(given: dict[str, Any], listed: Floats) -> float | PriceBreaks:
    """From the rows of a least quantity and a price, in order. The item's own `unit_cost` is the price below them."""
    quantities, prices = listed.T.tolist()
    own = given.get("unit_cost")
    if isinstance(own, np.ndarray):
        if np.ptp(own):
            raise InputError(
                "its unit_cost changes by period, and it has prices by quantity: give only one of them"
            )
        own = float(own[0])
    least = max(np.min(given.get("min_order", 0.0)), given.get("order_multiple", 0.0), 1.0)
    if quantities[0] > least:
        if own is None or own < prices[0]:
            found = (
                "it has no price"
                if own is None
                else f"its unit_cost of {own:g} is less than its price of {prices[0]:g}, but counts"
            )
            raise InputError(
                f"{found} for an order of under {quantities[0]:g}: give it a price with a min_quantity of 0, "
                f"or a min_order of {quantities[0]:g}"
            )
        quantities, prices = [0.0, *quantities], [own, *prices]
    falls = [k for k in range(1, len(prices)) if prices[k] < prices[k - 1]]
    if not falls:
        return float(prices[0])
    return PriceBreaks([prices[k] for k in (0, *falls)], [quantities[k] for k in falls])
