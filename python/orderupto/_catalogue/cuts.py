"""An item's calendar, cut into pieces at today, its order days, its arrivals and the ends of the forecast's periods.

The core solves the pieces as periods of unequal length. Only those that start on an order day are open, and lead
times count pieces. Where all the cuts coincide, the pieces are the periods.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._arrays import MAX_PERIODS, Bools, Floats, Ints
from .._errors import InputError
from .._tables.dates import DAY
from .days import TICKS, Days
from .supply import Timing

# Expectations in one pass over an item: one for each period, and for each period of the lead time after it.
MAX_PASSES = 1_000_000
_IN_DAYS = "if it is in days, give lead_time_days, or else use longer periods"


class Cuts(NamedTuple):
    # The ticks at which the pieces begin, and the last ends.
    edges: Ints
    # By piece: the period that it lies in, its share of that, and whether it begins on an order day.
    period: Ints
    share: Floats
    open: Bools
    # In pieces, as the core takes it.
    lead_time: int | Ints | Floats
    # The distinct demands, as a period of the forecast and a share of it, and which one each piece has.
    source: Ints
    part: Floats
    kind: Ints
    # The pieces of the forecast, those of them that begin a row of the plan, and whether those are order days.
    reported: int
    rows: Ints
    by_order_day: bool

    @property
    def splits(self) -> bool:
        """Whether any piece is less than a period."""
        return bool(len(self.period) > self.period[-1] + 1 or self.edges[0])

    def terms(self, terms: dict[str, Any]) -> dict[str, Any]:
        """Terms by period, as terms by piece."""
        own = {name: v[self.period] if isinstance(v, np.ndarray) else v for name, v in terms.items()}
        own["setup_cost"] = np.where(self.open, own.get("setup_cost", 0.0), math.inf)
        return own | {"lead_time": self.lead_time} | ({"lengths": self.share} if self.splits else {})


def check_work(lead: int, horizon: int, unit: str = "periods", remedy: str = _IN_DAYS) -> None:
    lead = min(lead, horizon)
    if (horizon - lead / 2) * (lead + 1) > MAX_PASSES:
        raise InputError(
            f"a lead time of {lead:,} {unit}, with {horizon:,} {unit} in all, is too much work: {remedy}"
        )


def cut(
    days: Days, timing: Timing, like: tuple[int, ...], periods: int, due: tuple[int, ...], soonest: int = 0
) -> Cuts:
    """Each period is `like` one of the forecast's `periods`.

    Open orders arrive at the ticks `due`, and new ones no sooner than the tick `soonest`.
    """
    orders, arrivals = _orders(days, timing, len(like))
    arrivals = np.maximum(arrivals, soonest)
    ends = np.arange(1, max(len(like), arrivals.max(initial=0) // TICKS + 1) + 1) * TICKS
    # Pieces after the end count for the lead times of orders that would arrive there.
    every = np.unique(np.concatenate([[days.now], ends, orders, arrivals.ravel(), np.array(due, np.int64)]))
    reported, count = every.searchsorted([periods * TICKS, len(like) * TICKS]).tolist()
    placed = every.searchsorted(orders)
    waits = every.searchsorted(arrivals) - placed[:, None]
    if count > MAX_PERIODS:
        raise InputError(
            f"its order days and arrivals cut the forecast into over {MAX_PERIODS:,} pieces: shorten it"
        )
    check_work(int(waits.max(initial=0)), count, "pieces of periods", "order less often")

    edges = every[: count + 1]
    period, length, open = edges[:-1] // TICKS, np.diff(edges), np.zeros(count, bool)
    open[placed] = True
    kinds, kind = np.unique(np.array(like)[period] * (TICKS + 1) + length, return_inverse=True)
    source, part = np.divmod(kinds, TICKS + 1)
    by_order_day = bool((np.diff(period[:reported][open[:reported]]) == 0).any())
    begins = open[:reported].copy() if by_order_day else edges[:reported] % TICKS == 0
    begins[0] = True
    lead_time = _by_piece(waits, timing.chances, open)
    rows = np.flatnonzero(begins)
    return Cuts(
        edges,
        period,
        length / TICKS,
        open,
        lead_time,
        source,
        part / TICKS,
        kind,
        reported,
        rows,
        by_order_day,
    )


def _orders(days: Days, timing: Timing, periods: int) -> tuple[Ints, Ints]:
    """The ticks of the order days, and for each, those at which its order may arrive."""
    if timing.review_days or timing.weekdays:
        orders = np.unique(days.ticks(days.order_days(timing.review_days, timing.weekdays, periods)))
        orders = orders[orders < periods * TICKS]
        if timing.also_today:
            orders = np.union1d(orders, [days.now])
    else:
        orders = np.maximum(np.arange(periods) * TICKS, days.now)
    waits = np.rint(np.array(timing.waits) * (DAY if timing.in_days else TICKS)).astype(np.int64)
    if not timing.in_days:
        return orders, orders[:, None] + waits
    arrivals = days.stamps(orders)[:, None] + waits
    return orders, days.ticks(arrivals.ravel()).reshape(arrivals.shape)


def _by_piece(waits: Ints, chances: tuple[float, ...], open: Bools) -> int | Ints | Floats:
    """From each order day's possible lead times. A closed piece takes those of the order day before it."""
    if waits.min(initial=MAX_PERIODS) >= (longest := int(waits.max(initial=0))):
        return longest
    own: Ints = waits[np.maximum(open.cumsum() - 1, 0)]
    if len(chances) == 1:
        return own.ravel()
    table = np.zeros((len(open), longest + 1))
    np.add.at(table, (np.arange(len(open))[:, None], own), chances)
    return table
