"""What the core is handed: a source of demand, and the problems to solve on it."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import BLOCK_VALUES, Floats, Ints
from ..demand._demand import Demand

# Until it has freed one large block, glibc hands every freed array of a demand table back to the system, and the page
# faults then take longer than the arithmetic. This block is never touched, so it costs no memory.
np.empty(2 * BLOCK_VALUES)


class _Thread(threading.local):
    # Only the main thread sees Ctrl-C. Whoever starts another can give it this to watch.
    stop: threading.Event | None = None
    # Threads that share this take turns at work that needs the GIL. If they contend for that instead, each of NumPy's
    # short calls gives it up, and waits milliseconds to have it back.
    turn: "threading.Lock | None" = None


THREAD = _Thread()


class Source:
    """A demand as `rust/bindings/src/source.rs` reads it. Its periods are the entries, and may be many items'."""

    def __init__(self, demand: Demand, listed: bool = True) -> None:
        """Lists of probabilities spare the core its calls for tables, at a cost in memory."""
        self.means, self.spreads, self.member = demand.means, demand.spreads, demand._member
        self.atoms, self.continuous, self.lumpy = demand.masses
        self.lists = demand.lists() if listed else None
        self._demand = self._selected = demand
        self._entries: Ints | None = None

    def select(self, entries: Ints) -> Demand:
        if not np.array_equal(
            entries, np.arange(len(self.means)) if self._entries is None else self._entries
        ):
            self._entries, self._selected = entries, self._demand._select(entries)
        return self._selected

    def proceed(self) -> None:
        if THREAD.stop and THREAD.stop.is_set():
            raise KeyboardInterrupt


class StockLimits(NamedTuple):
    """A buyer's limits on stock, as `rust/core/model/stock_limits.rs` describes them. Times are in periods."""

    min_stock: float
    max_stock: float
    cover: float
    cover_name: str
    cover_is_given: bool
    promise: float | None
    whole_units: bool
    forecast: int = 1
    closing_rate: float = 0.0
    joint_cycle: float = 0.0
    minimum_lasts: float = 0.0


class Request(NamedTuple):
    problem: _native.Problem
    rtol: float
    step: float | None = None
    # The source's entry for each period, unless those are all of them in turn.
    entries: list[int] | None = None
    # For an item of a catalogue, the periods of its forecast. It goes on after them if the problem has more.
    reported: int | None = None


class Member(NamedTuple):
    """One of a supplier's items."""

    # Which of the sources has its demand.
    source: int
    request: Request
    # When each period begins and the last ends, in a unit of time that the members share.
    moments: Sequence[int]
    # Today's order, if that is settled.
    order_now: float | None = None
    # Whether its shortage cost stands for a fill rate.
    for_service: bool = False


class Group(NamedTuple):
    """Items that are ordered together."""

    members: list[Member]
    order_cost: float = 0.0
    min_order_value: float = 0.0


class Basket(NamedTuple):
    """The items of one supplier under a budget, or one that stands alone."""

    # By calendar and item, rows of a quantity, its value and its extra cost. The very first is the order wanted.
    calendars: list[list[Floats]]
    cost_of_waiting: float | None
    min_order_value: float
