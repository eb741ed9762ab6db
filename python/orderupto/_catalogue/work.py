"""What a worker does with a chunk of jobs: make their demand, have the core solve them, and return plain arrays."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._arrays import Bools, Floats, Ints
from .._batch import in_turn, out_of_turn
from .._engine.source import Request, Source
from .._errors import InputError, Note
from .._model.price_breaks import PriceBreaks
from ..demand._demand import Demand
from ..demand._families.family import LONGEST_LIST
from . import beyond
from .days import TICKS
from .facts import facts
from .forecast import demand_of
from .jobs import Jobs
from .outputs import APPROXIMATE, ERROR, EVALUATED, NUMBERS, OK
from .posing import Posed, distinct_demands, explained, pose
from .replay import operating_cost, replay
from .rows import Rows, keeping_breaks, levels, row_count, rows_of
from .settings import Item, item_of

# The core is called for about so many units of demand's range at a time, which bounds the memory of their lists.
_RANGE = 2_000_000
# Under this average sd, demand's lists take too little time to be made alongside another thread's work.
_SHORT_LISTS = 20
_EVALUATED = itemgetter(*EVALUATED)
_SUMMARISED = Note(
    "the best rule is not a plain min and max: order_now follows it, and the levels summarise it"
)


class Planned(NamedTuple):
    """`by_item` has an array for each name in NUMBERS and LEVELS, with NaN for nothing."""

    status: np.ndarray
    whole_units: Bools
    notes: list[list[str]]
    by_item: dict[str, Floats]
    # By item, how many of the rows are its own.
    counts: Ints
    rows: Rows


class _Done(NamedTuple):
    posed: Posed
    status: int
    # For each name in NUMBERS, and then the two levels.
    numbers: tuple[float, ...]
    # For each name in BY_PIECE.
    pieces: tuple[Floats, ...]


def plan_chunk(jobs: Jobs) -> Planned:
    with in_turn():
        return _Chunk(jobs).plan()


class _Chunk:
    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        self.notes: list[list[str]] = [[] for _ in range(len(jobs))]
        self.done: dict[int, _Done] = {}
        # Items often share their notes.
        self.said: dict[tuple[Any, ...], str] = {}

    def plan(self) -> Planned:
        groups: dict[tuple[Any, ...], list[Item]] = {}
        for n in np.flatnonzero(self.jobs.length).tolist():
            try:
                item = item_of(self.jobs, n)
            except Exception as error:
                self._fail(n, error)
            else:
                # Sample paths are looked at item by item, for their correlation.
                alone = n if self.jobs.form.kind == "samples" else None
                groups.setdefault((item.family, item.whole_units, alone), []).append(item)
        for items in groups.values():
            self._plan_together(items)
        return self._gathered()

    def _gathered(self) -> Planned:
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
        return Planned(status, whole_units, self.notes, by_item, counts, rows)

    def _fail(self, n: int, error: Exception) -> None:
        """Even a fault of this package must not cost the other items their plans."""
        unexpected = Note(f"failed unexpectedly with {type(error).__name__}: {error}")
        self.notes[n] = [self._say(error._note if isinstance(error, InputError) else unexpected)]

    def _say(self, note: Note) -> str:
        if not note.periods:
            return note.text
        key = (note.text, *note.periods, note.always)
        return self.said.get(key) or self.said.setdefault(key, note.say(self.jobs.period_names))

    def _plan_together(self, items: Sequence[Item]) -> None:
        """Where the demand of the items cannot be made, halving them finds the one at fault."""
        try:
            posed, demand = self._pose(items)
            edges = [0, *accumulate(one.kinds for one in posed)]
            for part in _parts(demand, edges) if posed else ():
                start, end = edges[part.start], edges[part.stop]
                self._solve(posed[part], demand if end - start == len(demand) else demand[start:end])
        except Exception as error:
            if len(items) == 1:
                return self._fail(items[0].number, error)
            self._plan_together(items[: len(items) // 2])
            self._plan_together(items[len(items) // 2 :])

    def _pose(self, items: Sequence[Item]) -> tuple[list[Posed], Demand]:
        """The items that can be posed, and their distinct demands."""
        demand, remarks = demand_of(self.jobs, items)
        edges, posed, starts = [0, *accumulate(item.periods for item in items)], [], []
        flags = {
            text: np.logical_or.reduceat(at, edges[:-1]).tolist() for text, at in remarks.items() if at.any()
        }
        for i, (item, (start, end)) in enumerate(zip(items, pairwise(edges), strict=True)):
            try:
                one = pose(item, demand.means[start:end], self.jobs)
            except InputError as error:
                self._fail(item.number, error)
            else:
                one.notes.extend(
                    Note.on(text, remarks[text][start:end]) for text, on in flags.items() if on[i]
                )
                posed.append(one)
                starts.append(start)
        return posed, distinct_demands(demand, posed, starts) if posed else demand

    def _solve(self, posed: Sequence[Posed], demand: Demand) -> None:
        starts = accumulate((one.kinds for one in posed), initial=0)
        entries = [[start + kind for kind in one.kind] for one, start in zip(posed, starts, strict=False)]
        spans = [slice(*ends) for ends in pairwise(accumulate(map(len, entries), initial=0))]
        every = np.fromiter(chain(*entries), np.int64, spans[-1].stop)
        means, sds = demand.means[every], demand.sds[every]
        requests = [
            Request(_native.Problem(means[span], **one.terms), one.item.rtol, None, own, one.reported)
            for one, span, own in zip(posed, spans, entries, strict=True)
        ]
        source = Source(demand) if sds.mean() < _SHORT_LISTS else None
        with out_of_turn():
            results = _native.solve_each(source or Source(demand), requests)
        for one, request, span, found in zip(posed, requests, spans, results, strict=True):
            if isinstance(found, Exception):
                self._fail(one.item.number, explained(found, one))
            else:
                self._record(one, request.problem, found, means[span], sds[span])

    def _record(
        self, posed: Posed, core: _native.Problem, found: "_native._Solved", means: Floats, sds: Floats
    ) -> None:
        item, policy, pieces, position = posed.item, found["policy"], posed.reported, core.position
        notes = [*item.notes, *posed.notes, *map(posed.in_periods, found["notes"])]
        own_means, own_sds, order = means[:pieces], sds[:pieces], policy.order(0, position)
        low, high, first = policy.reorder_point(), policy.order_up_to(), 0
        if isinstance(prices := posed.terms.get("unit_cost"), PriceBreaks):
            high = keeping_breaks(policy, prices, means)
        if low[0] == -math.inf:
            first = self._next_order(posed, core, notes)
        if order and posed.demand_goes_on:
            notes += beyond.note_on_order(item, order, position, own_means, own_sds)
        # Where the order depends on the pipeline the levels are always a summary, which needs no note.
        plain = core.depends_on_pipeline or policy.is_min_max(pieces)
        if not plain and not policy.is_min_max(pieces, min(position, 0.0) - own_means.sum()):
            notes.append(_SUMMARISED)
        replayed = math.nan, math.nan
        if self.jobs.actuals and len(path := self.jobs.actuals[item.number][: item.periods]):
            replayed = replay(posed, found, means, path, notes)
        evaluation: Any = found["evaluation"]
        numbers = order, operating_cost(evaluation), found["gap"], evaluation["fill_rate"], *replayed
        today = core.order_value(0, order), found["stockout_risk"] or 0.0
        self.done[item.number] = _Done(
            posed,
            OK if found["converged"] else APPROXIMATE,
            (
                *numbers,
                *today,
                *facts(posed, core, first, high[:pieces], own_means),
                low.item(first),
                high.item(first),
            ),
            (
                own_means,
                own_sds,
                low[:pieces],
                high[:pieces],
                *_EVALUATED(evaluation),
                *evaluation["details"],
            ),
        )
        self.notes[item.number] = list(map(self._say, notes))

    def _next_order(self, posed: Posed, core: _native.Problem, notes: list[Note]) -> int:
        """The piece whose levels stand for today's."""
        takes_orders = core.takes_orders
        first = takes_orders.index(True) if True in takes_orders else 0
        if first:
            day = self.jobs.days.name(posed.cuts.edges.item(first) if posed.cuts else first * TICKS)
            notes.append(
                Note(f"no order can be placed today: the next can on {day}, and the levels are for then")
            )
        return first


def _parts(demand: Demand, edges: list[int]) -> Iterator[slice]:
    """Runs of the items whose demands lie between these edges."""
    low, high = demand.extent(1e-16)
    ranges = np.minimum(high - low, LONGEST_LIST).cumsum()[np.array(edges[1:]) - 1] // _RANGE
    cuts = [0, *(np.flatnonzero(np.diff(ranges)) + 1).tolist(), len(ranges)]
    return (slice(start, end) for start, end in pairwise(cuts))
