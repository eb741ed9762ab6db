"""What a worker does with a chunk of jobs: make their demand, have the core solve them, and return plain arrays."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, pairwise
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from .. import _native
from .._arrays import Floats
from .._batch import in_turn, out_of_turn
from .._engine.source import Group, Member, Request, Source
from .._errors import InputError, Note
from ..demand._demand import Demand
from ..demand._families.family import LONGEST_LIST
from .beyond import closing_rates
from .forecast import demand_of
from .jobs import Jobs
from .limits import with_minimum_value
from .posing import Posed, distinct_demands, explained, pose
from .records import Planned, Ready, Records
from .settings import Item, item_of
from .sharing import Cycles, Rates, joint_cycles

Result = TypeVar("Result")

# The core is called for about so many units of demand's range at a time, which bounds the memory of their lists.
_RANGE = 2_000_000
# A supplier's items are needed all at once, so only this many such parts have lists.
_LISTED_PARTS = 16
# The service that levels give is known long before their cost is proven.
_SERVICE_RTOL = 1e-3
# Under this average sd, demand's lists take too little time to be made alongside another thread's work.
_SHORT_LISTS = 20


class _Part(NamedTuple):
    """Some items, and their distinct demands."""

    items: list[Ready]
    demand: Demand


def plan_chunk(jobs: Jobs) -> Planned:
    with in_turn():
        return (
            _Chunk(jobs, "cuts" if jobs.budget is not None and jobs.orders is None else "plan")
            .run()
            .planned()
        )


def serve_chunk(jobs: Jobs) -> Floats:
    """Only the service that the items' levels give, as in `Records`."""
    with in_turn():
        return _Chunk(jobs, "service").run().service


class _Chunk:
    """It has all of a group's items, or none."""

    def __init__(self, jobs: Jobs, purpose: Literal["plan", "cuts", "service"]) -> None:
        self.jobs, self.purpose, self.records = jobs, purpose, Records(jobs)

    def run(self) -> Records:
        groups: dict[int, list[Item]] = {}
        for n in np.flatnonzero(self.jobs.length).tolist():
            try:
                item = item_of(self.jobs, n)
            except Exception as error:
                self.records.fail(n, error)
            else:
                groups.setdefault(-1 if item.blocked else self.jobs.group.item(n), []).append(item)
        self._each_kind(groups.pop(-1, []), self._plan_alone)
        for items in groups.values():
            self._plan_group(items)
        return self.records

    def _each_kind(
        self, items: Sequence[Item], work: Callable[[Sequence[Item]], list[Result]]
    ) -> list[Result]:
        """Works on those items at once whose demand can be made at once."""
        kinds: dict[tuple[Any, ...], list[Item]] = {}
        for item in items:
            # Sample paths are looked at item by item, for their correlation.
            alone = item.number if self.jobs.form.kind == "samples" else None
            kinds.setdefault((item.family, item.whole_units, alone), []).append(item)
        return [result for own in kinds.values() for result in self._sparing(own, work)]

    def _sparing(self, items: Sequence[Item], work: Callable[[Sequence[Item]], list[Result]]) -> list[Result]:
        """Where the work fails, halving the items finds the one at fault."""
        try:
            return work(items)
        except Exception as error:
            if len(items) == 1:
                self.records.fail(items[0].number, error)
                return []
        half = len(items) // 2
        return self._sparing(items[:half], work) + self._sparing(items[half:], work)

    def _plan_alone(self, items: Sequence[Item]) -> list[None]:
        for part in self._parts(Cycles(), items):
            is_free = all(self._order_now(ready.posed.item) is None for ready in part.items)
            if self.purpose == "plan" and is_free:
                for ready, found in self._solve_each(part):
                    self.records.add(ready, found)
                continue
            groups = [Group([self._member(0, ready)]) for ready in part.items]
            for ready, outcome in zip(part.items, self._solve_groups([part], groups), strict=True):
                self._record([ready], outcome)
        return []

    def _plan_group(self, items: Sequence[Item]) -> None:
        order_cost, minimum = self.jobs.terms_of(items[0].number)
        if minimum and len(items) == 1:
            [item] = items
            if terms := with_minimum_value(item.terms, minimum, item.whole_units):
                items, minimum = [item._replace(terms=terms)], 0.0
        rates = self._each_kind(items, self._rates)
        cycles = joint_cycles((own for _, own in rates), order_cost, minimum)
        parts = self._each_kind([item for item, _ in rates], partial(self._parts, cycles))
        if not (every := [(source, ready) for source, part in enumerate(parts) for ready in part.items]):
            return
        # Goods of no value would wait for ever.
        minimum *= not all(ready.posed.item.unpriced for _, ready in every)
        [outcome] = self._solve_groups(
            parts, [Group([self._member(*own) for own in every], order_cost, minimum)]
        )
        if isinstance(outcome, Exception):
            # The core does not say whose demand failed, but that item fails on its own too.
            sound = [ready.posed.item for part in parts for ready, _ in self._solve_each(part)]
            if 0 < len(sound) < len(every):
                self._plan_group(sound)
                return
        self._record([ready for _, ready in every], outcome)

    def _rates(self, items: Sequence[Item]) -> list[tuple[Item, Rates]]:
        means = np.split(
            demand_of(self.jobs, items)[0].means, np.cumsum([item.periods for item in items])[:-1]
        )
        days = self.jobs.days.calendar.days
        return [(item, closing_rates(item, own, days)) for item, own in zip(items, means, strict=True)]

    def _parts(self, cycles: Cycles, items: Sequence[Item]) -> list[_Part]:
        posed, demand = self._pose(items, cycles)
        edges, parts = [0, *accumulate(one.kinds for one in posed)], []
        for run in _runs(demand, edges) if posed else ():
            start, end = edges[run.start], edges[run.stop]
            own = demand if end - start == len(demand) else demand[start:end]
            parts.append(_part(posed[run], own, _SERVICE_RTOL if self.purpose == "service" else 0.0))
        return parts

    def _pose(self, items: Sequence[Item], cycles: Cycles) -> tuple[list[Posed], Demand]:
        """The items that can be posed, and their distinct demands."""
        demand, remarks = demand_of(self.jobs, items)
        edges, posed, starts = [0, *accumulate(item.periods for item in items)], [], []
        flags = {
            text: np.logical_or.reduceat(at, edges[:-1]).tolist() for text, at in remarks.items() if at.any()
        }
        for i, (item, (start, end)) in enumerate(zip(items, pairwise(edges), strict=True)):
            try:
                one = pose(item, demand.means[start:end], self.jobs, cycles)
            except InputError as error:
                self.records.fail(item.number, error)
            else:
                one.notes.extend(
                    Note.on(text, remarks[text][start:end]) for text, on in flags.items() if on[i]
                )
                posed.append(one)
                starts.append(start)
        return posed, distinct_demands(demand, posed, starts) if posed else demand

    def _solve_each(self, part: _Part) -> Iterator[tuple[Ready, "_native._Solved"]]:
        """Those that do not fail."""
        source = Source(part.demand) if part.demand.sds.mean() < _SHORT_LISTS else None
        with out_of_turn():
            results = _native.solve_each(source or Source(part.demand), [own.request for own in part.items])
        for ready, found in zip(part.items, results, strict=True):
            if isinstance(found, Exception):
                self._refuse(ready, found)
            else:
                yield ready, found

    def _member(self, source: int, ready: Ready) -> Member:
        posed = ready.posed
        for_service = posed.item.pooled or "target_fill_rate" in posed.terms
        return Member(source, ready.request, posed.moments, self._order_now(posed.item), for_service)

    def _order_now(self, item: Item) -> float | None:
        """Today's order, if the budget or the buyer has settled it. It has no bearing on the long run's service."""
        if self.purpose == "service":
            return None
        return item.fixed_order if self.jobs.orders is None else self.jobs.orders.item(item.number)

    def _solve_groups(self, parts: list[_Part], groups: list[Group]) -> "list[_native._Together | Exception]":
        with out_of_turn():
            sources = [Source(part.demand, n < _LISTED_PARTS) for n, part in enumerate(parts)]
            return _native.solve_together(sources, groups, minimum_lasts=True, purpose=self.purpose)

    def _record(self, items: list[Ready], group: "_native._Together | Exception") -> None:
        for n, ready in enumerate(items):
            try:
                if isinstance(group, Exception):
                    self._refuse(ready, group)
                elif isinstance(line := group["lines"][n], Exception):
                    self._refuse(ready, line)
                else:
                    self.records.add_line(ready, line, group)
            except Exception as error:
                self._refuse(ready, error)

    def _refuse(self, ready: Ready, error: Exception) -> None:
        self.records.fail(ready.posed.item.number, explained(error, ready.posed))


def _part(posed: Sequence[Posed], demand: Demand, least_rtol: float) -> _Part:
    starts = accumulate((one.kinds for one in posed), initial=0)
    entries = [[start + kind for kind in one.kind] for one, start in zip(posed, starts, strict=False)]
    spans = [slice(*ends) for ends in pairwise(accumulate(map(len, entries), initial=0))]
    every = np.fromiter(chain(*entries), np.int64, spans[-1].stop)
    means, sds, items = demand.means[every], demand.sds[every], []
    for one, span, own in zip(posed, spans, entries, strict=True):
        problem, unkept = _native.Problem(means[span], **one.terms), list[Note]()
        if one.limits:
            problem, unkept = problem.with_stock_limits(one.limits, sds[span])
        request = Request(problem, max(one.item.rtol, least_rtol), None, own, one.reported)
        items.append(Ready(one, request, means[span], sds[span], unkept))
    return _Part(items, demand)


def _runs(demand: Demand, edges: list[int]) -> Iterator[slice]:
    """Runs of the items whose demands lie between these edges."""
    low, high = demand.extent(1e-16)
    ranges = np.minimum(high - low, LONGEST_LIST).cumsum()[np.array(edges[1:]) - 1] // _RANGE
    cuts = [0, *(np.flatnonzero(np.diff(ranges)) + 1).tolist(), len(ranges)]
    return (slice(start, end) for start, end in pairwise(cuts))
