"""One item through a backtest: the moments at which things happen, its demand, and the stock that a rule leaves it.

Time is cut into pieces as it is in a plan, and ticks count from the first period played.
"""

import math
from typing import Any

import numpy as np

from .. import _native
from .._arrays import Floats, Ints
from .._catalogue.cuts import cut
from .._catalogue.days import TICKS
from .._catalogue.jobs import UNDATED, Jobs
from .._catalogue.replay import spread
from .._catalogue.settings import Item
from .._catalogue.supply import Line, arrivals
from .._frozen import lazy
from .._model.extension import extended
from .._model.price_breaks import PriceBreaks


class Course:
    """What all rules share. `demand` has the periods that are played."""

    def __init__(self, item: Item, demand: Floats, jobs: Jobs) -> None:
        self.item, self.periods = item, len(demand)
        # Long enough for the last order to arrive.
        more = item.timing.longest + 1
        due = {tick for tick, _ in item.lines if tick % TICKS and UNDATED < tick < self.periods * TICKS}
        key = item.timing, tuple(range(item.periods + more)), item.periods, tuple(sorted(due))
        self.cuts = cuts = jobs.cuts.get(key) or jobs.cuts.setdefault(key, cut(jobs.days, *key))
        _native.Problem(np.ones(item.periods), **item.terms)  # It checks the terms while they are by period.
        self.terms = cuts.terms(item.terms | extended(item.terms, more, item.periods - 1, 1))
        self.edges: list[int] = cuts.edges.tolist()
        self.demand: list[float] = spread(demand, cuts, item.whole_units).tolist()
        self.pieces = len(self.demand)
        self._core = _native.Problem(np.ones(len(cuts.open)), **self.terms)
        self.may_order = self._core.takes_orders
        # The pieces in which an order can be placed, once the item has a forecast.
        self.order_days = [
            n for n in range(self.pieces) if self.may_order[n] and cuts.period[n] >= item.delay
        ]
        self.expected, self.arrives = self._arrivals()
        quantities, later = arrivals(item.lines, self.edges, item.timing.lead) if item.lines else ((), 0.0)
        self.open_orders = [(piece, piece, quantity) for piece, quantity in enumerate(quantities) if quantity]
        self.after_the_end = [line for line in item.lines if later and line[0] >= self.edges[-1]]

    def _arrivals(self) -> tuple[list[int], list[int]]:
        """By the piece of an order: that in which it is expected, and that in which it comes."""
        lead, pieces = self.cuts.lead_time, np.arange(len(self.cuts.open))
        if np.ndim(lead) < 2:
            certain = (pieces + lead).tolist()
            return certain, certain
        # The core draws them. Each order day orders one unit, so the stock counts those that have come.
        placed, setup = np.flatnonzero(self.cuts.open[: self.pieces]), np.where(self.cuts.open, 0.0, math.inf)
        problem = _native.Problem(
            np.zeros(len(pieces)), holding_cost=1.0, shortage_cost=1.0, setup_cost=setup, lead_time=lead
        )
        rules = [{"rule": [{"below": math.inf, "quantity": 1.0}] * (n in placed)} for n in pieces.tolist()]
        run = _native.simulate(
            problem, _native.Policy(rules), np.zeros(len(pieces)), len(pieces), self.item.number
        )
        drawn = pieces.copy()
        drawn[placed] = np.searchsorted(run["stock"], np.arange(len(placed)) + 0.5)
        return (pieces + (np.cumsum(lead, axis=1) < 0.5).sum(axis=1)).tolist(), drawn.tolist()

    @property
    def reached(self) -> int:
        """The first period whose stock an order can change."""
        return self.edges[self.expected[self.order_days[0]]] // TICKS if self.order_days else self.periods

    def limits(self, piece: int) -> tuple[float, float, float]:
        """The least order and the largest, in whole packs, and the pack or 0."""
        most, pack = self.at("max_order", piece, math.inf), self.terms.get("order_multiple", 0.0)
        most = (most / pack + 1e-9) // 1 * pack if pack and most < math.inf else most
        return self._core.least_order(piece), most, pack

    def order_value(self, piece: int, quantity: float) -> float:
        return self._core.order_value(piece, quantity)

    def at(self, name: str, piece: int, default: float = 0.0) -> Any:
        value = self.terms.get(name, default)
        return value.item(piece) if isinstance(value, np.ndarray) else value

    def by_period(self, by_piece: Any) -> Floats:
        return np.bincount(self.cuts.period[: self.pieces], by_piece, self.periods).astype(float)

    def prices(self, quantities: Floats) -> Floats:
        """By piece, what a unit costs in an order of this quantity."""
        cost = self.terms.get("unit_cost", 0.0)
        if isinstance(cost, PriceBreaks):
            return np.asarray(cost.prices[np.searchsorted(cost.breaks, quantities * (1 + 1e-12), "right")])
        return np.broadcast_to(cost, len(self.cuts.open))[: self.pieces]

    @lazy
    def lowest_price(self) -> float:
        return float(self.prices(np.full(self.pieces, np.inf)).min())

    @property
    def saved(self) -> float:
        """What comes off the cost of a unit short: the price of a lost sale includes a purchase that is saved."""
        return self.lowest_price if self.terms.get("lost_sales") and "shortage_cost" in self.terms else 0.0

    @lazy
    def setup_costs(self) -> Floats:
        """By period, with 0 where no order can be placed."""
        costs = np.broadcast_to(self.item.terms.get("setup_cost", 0.0), self.item.periods)
        return np.where(costs < math.inf, costs, 0.0)[: self.periods]

    @lazy
    def last_pieces(self) -> Ints:
        return np.searchsorted(self.cuts.period, np.arange(self.periods), "right") - 1


class Shelf:
    """An item's stock and orders under one rule."""

    def __init__(self, course: Course) -> None:
        self.course, self.piece = course, 0
        self.stock: float = course.terms.get("initial_stock", 0.0)
        # The piece in which each is expected, that in which it comes, and its quantity.
        self._open = list(course.open_orders)
        # Today's floor and ceiling, for a rule of thumb.
        self.position_limits = -math.inf, math.inf
        self.orders, self.arrived = [0.0] * course.pieces, [0.0] * course.pieces

    @property
    def position(self) -> float:
        return self.stock + sum(line[-1] for line in (*self._open, *self.course.after_the_end))

    @property
    def fixed_order(self) -> float | None:
        """Today's order, if the buyer has decided it."""
        return None if self.piece else self.course.item.fixed_order

    def lines(self, tick: int) -> list[Line]:
        """The open orders as the plan made then gets them. Nobody knows how late an overdue one will be."""
        edges, now, origin = self.course.edges, self.piece, tick - tick % TICKS
        dated = ((max(edges[due], tick) - origin if due >= now else UNDATED, q) for due, _, q in self._open)
        return [*dated, *((due - origin, quantity) for due, quantity in self.course.after_the_end)]

    def order(self, quantity: float) -> None:
        if quantity:
            self.orders[self.piece] = quantity
            self._open.append((self.course.expected[self.piece], self.course.arrives[self.piece], quantity))

    def advance(self, piece: int) -> None:
        """To the start of this piece, before what is due then has come."""
        floor = 0.0 if self.course.terms.get("lost_sales") else -math.inf
        for now in range(self.piece, piece):
            self.arrived[now] = sum(quantity for _, comes, quantity in self._open if comes == now)
            self._open = [line for line in self._open if line[1] > now]
            self.stock = max(self.stock + self.arrived[now] - self.course.demand[now], floor)
        self.piece = piece
