"""What the core found for the items of a chunk, written down as plain arrays and notes."""

import math
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._arrays import Bools, Floats
from .._engine.source import Request
from .._errors import InputError, Note
from .._model.price_breaks import PriceBreaks
from . import beyond
from .coming import Coming, coming_orders
from .facts import facts, late_orders, need
from .jobs import Jobs
from .outputs import APPROXIMATE, ERROR, EVALUATED, NEED, NUMBERS, OK
from .posing import Posed
from .replay import operating_cost, replay
from .rows import Rows, keeping_breaks, levels, row_count, rows_of
from .settings import Item

_EVALUATED = itemgetter(*EVALUATED)
_HALF = 0.5
_NO_NEED = (math.nan,) * len(NEED)
_SUMMARISED = Note(
    "the best rule is not a plain min and max: order_now follows it, and the levels summarise it"
)


class Ready(NamedTuple):
    """An item as the core is asked about it, with its demand by piece."""

    posed: Posed
    request: Request
    means: Floats
    sds: Floats
    # On each limit on stock that cannot be kept.
    unkept: list[Note]


class Planned(NamedTuple):
    """`by_item` has an array for each name in NUMBERS and LEVELS, with NaN for nothing."""

    status: np.ndarray
    whole_units: Bools
    notes: list[list[str]]
    by_item: dict[str, Floats]
    # By item, how many of the rows are its own.
    counts: np.ndarray
    rows: Rows
    # Under a budget, by item and calendar, as in `Basket`.
    cuts: dict[int, list[Floats]]
    coming: dict[int, Coming]


class _Done(NamedTuple):
    posed: Posed
    status: int
    # For each name in NUMBERS, and then the two levels.
    numbers: tuple[float, ...]
    # For each name in BY_PIECE, and with suppliers in PLACINGS.
    pieces: tuple[Floats, ...]


class Records:
    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        self.notes: list[list[str]] = [[] for _ in range(len(jobs))]
        self.done: dict[int, _Done] = {}
        self.cuts: dict[int, list[Floats]] = {}
        self.coming: dict[int, Coming] = {}
        # By item: its demand, its fill rate and its stock's value in the long run, and whether it is pooled.
        self.service = np.zeros((len(jobs), 4))
        # Items often share their notes.
        self.said: dict[tuple[Any, ...], str] = {}

    def planned(self) -> Planned:
        count, at = len(self.jobs), sorted(self.done)
        status, whole_units, counts = (
            np.full(count, ERROR, np.int8),
            np.ones(count, bool),
            np.zeros(count, np.int64),
        )
        numbers, done = np.full((count, len(NUMBERS) + 2), np.nan), [self.done[n] for n in at]
        if done:
            status[at], numbers[at] = [one.status for one in done], [one.numbers for one in done]
            whole_units[at] = [one.posed.item.whole_units for one in done]
            counts[at] = [row_count(one.posed) for one in done]
        *named, low, high = numbers.T
        by_item = dict(zip(NUMBERS, named, strict=True)) | levels(low, high, whole_units)
        rows = rows_of([one.posed for one in done], [one.pieces for one in done])
        return Planned(status, whole_units, self.notes, by_item, counts, rows, self.cuts, self.coming)

    def fail(self, n: int, error: Exception) -> None:
        """Even a fault of this package must not cost the other items their plans."""
        unexpected = Note(f"failed unexpectedly with {type(error).__name__}: {error}")
        self.notes[n] = [self._say(error._note if isinstance(error, InputError) else unexpected)]

    def _say(self, note: Note) -> str:
        if not note.periods:
            return note.text
        key = (note.text, *note.periods, note.always)
        return self.said.get(key) or self.said.setdefault(key, note.say(self.jobs.period_names))

    def add_line(self, ready: Ready, line: "_native._Line", group: "_native._Together") -> None:
        """An item that was solved in a group, if only of one."""
        item = ready.posed.item
        if line["service"]:
            self.service[item.number] = *line["service"], item.pooled
            return
        if line["cuts"]:
            self.cuts[item.number] = line["cuts"]
        wanted, waiting = line["wanted"], group["cost_of_waiting"]
        value = ready.request.problem.order_value(0, wanted)
        joint = wanted, value, group["gap"], math.nan if waiting is None else waiting
        self.add(ready, line["solved"], joint, line["setup_cost"] < math.inf)

    def add(
        self, ready: Ready, found: "_native._Solved", joint: tuple[float, ...] = (), due: Bools | bool = True
    ) -> None:
        """In a group, an item has its numbers in JOINT, and pieces in which it is not `due` to be ordered."""
        (posed, request, means, sds, unkept), policy = ready, found["policy"]
        item, core, pieces, position = posed.item, request.problem, posed.reported, request.problem.position
        notes = [*item.notes, *posed.notes, *unkept, *map(posed.in_periods, found["notes"])]
        own_means, own_sds, order = means[:pieces], sds[:pieces], policy.order(0, position)
        low, high, first, shown = policy.reorder_point(), policy.order_up_to(), 0, 0
        if isinstance(prices := posed.terms.get("unit_cost"), PriceBreaks):
            high = keeping_breaks(policy, prices, means)
        if low[0] == -math.inf:
            first, shown = self._next_order(posed, np.array(core.takes_orders), due, low, notes)
        if order and (posed.demand_goes_on or (joint and order > joint[0])):
            in_time = position - late_orders(posed, first).sum()
            notes += beyond.note_on_order(item, posed.demand_goes_on, order, in_time, own_means, own_sds)
        notes += _note_on_limits(item, core, order)
        # Where the order depends on the pipeline the levels are always a summary, which needs no note.
        plain = core.depends_on_pipeline or policy.is_min_max(pieces)
        if not plain and not policy.is_min_max(pieces, min(position, 0.0) - own_means.sum()):
            notes.append(_SUMMARISED)
        replayed, ordered = [math.nan, math.nan], None
        if self.jobs.actuals and len(path := self.jobs.actuals[item.number][: item.periods]):
            replayed[0], replayed[1], ordered = replay(posed, found, means, path, notes)
        evaluation: Any = found["evaluation"]
        if item.pooled or self.jobs.group.item(item.number) >= 0:
            notes += _note_on_neglect(posed, core, evaluation)
        if self.jobs.budget is not None and self.jobs.orders is None:
            self.coming[item.number] = coming_orders(
                posed, core, order, evaluation["expected_order"], means, sds
            )
        value, placings = core.order_value(0, order), []
        if self.jobs.sourcing:
            placed = np.multiply(posed.moments[:pieces], core.takes_orders[:pieces], dtype=float)
            placings = [placed, np.zeros(pieces) if ordered is None else ordered]
        self.done[item.number] = _Done(
            posed,
            OK if found["converged"] and not (item.unpriced or unkept) else APPROXIMATE,
            (
                *(order, operating_cost(evaluation), found["gap"], evaluation["fill_rate"], *replayed),
                *(value, found["stockout_risk"] or 0.0, found["calls_for_haste"]),
                *(joint or (order, value, found["gap"], math.nan)),
                *facts(posed, core, first, high[:pieces], own_means, evaluation["order_probability"]),
                *(_NO_NEED if self.jobs.budget is None else need(posed, core, means, sds)),
                low.item(shown),
                high.item(shown),
            ),
            (
                own_means,
                own_sds,
                low[:pieces],
                high[:pieces],
                *_EVALUATED(evaluation),
                *evaluation["details"],
                *placings,
            ),
        )
        self.notes[item.number] = list(map(self._say, notes))

    def _next_order(
        self, posed: Posed, takes_orders: Bools, due: Bools | bool, low: Floats, notes: list[Note]
    ) -> tuple[int, int]:
        """The first piece that can order, and the one whose levels stand for today's."""
        first, shown = int(takes_orders.argmax()), int((takes_orders & due).argmax())
        if shown and (shown == first or low[shown] > -math.inf):
            day = self.jobs.days.name(posed.moments[shown])
            why = (
                "no order can be placed today: the next can"
                if shown == first
                else "it is next up for ordering"
            )
            notes.append(Note(f"{why} on {day}, and the levels are for then"))
        return first, shown


def _note_on_limits(item: Item, core: _native.Problem, order: float) -> list[Note]:
    """Where today's order is the buyer's own, or as large as the buyer's limits on stock allow."""
    if item.fixed_order is not None:
        return [Note("today's order is its fixed_order")]
    limits = item.limits
    if not (order and limits) or order < core.order_range(0, core.position)[1]:
        return []
    given = {"max_stock": limits.max_stock < math.inf, "max_cover_days": limits.cover_is_given}
    names = " or ".join(name for name, is_given in given.items() if is_given)
    at_cap = order >= core.order_range(0, -math.inf)[1]
    return [Note(f"{names} allows no larger order today")] if names and not at_cap else []


def _note_on_neglect(posed: Posed, core: _native.Problem, evaluation: Any) -> list[Note]:
    """Where a shared fill rate or a supplier's terms leave an item without the orders that it could have."""
    item, owed = posed.item, core.position < 0
    if not (owed or evaluation["fill_rate"] < _HALF) or evaluation["order_probability"].sum() >= _HALF:
        return []
    why = "stock is owed" if owed else "most of its demand goes unmet"
    remedy = "for more service, give it a higher shortage_cost or target_fill_rate"
    text = f"no order is likely before the forecast ends, though {why}: {remedy}"
    return [Note(text)] if item.timing.lead < item.periods and any(core.takes_orders) else []
