"""An item as the core takes it: carried on after its forecast, and cut into pieces where its days ask for that."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._arrays import MAX_PERIODS, Floats, Ints
from .._engine.source import StockLimits
from .._errors import InputError, Note
from ..demand import from_moments
from ..demand._demand import Demand, assemble
from . import beyond
from .cuts import Cuts, check_work, cut
from .days import TICKS
from .jobs import UNDATED, Jobs
from .settings import Item
from .sharing import Cycles
from .supply import arrivals

_RESHAPED = Note("in the periods that were cut into days, demand keeps its mean and sd, but not its shape")


class Posed(NamedTuple):
    item: Item
    # The arguments of the core's `Problem`, by piece.
    terms: dict[str, Any]
    # For each piece, which of the item's distinct demands it has.
    kind: Sequence[int]
    # None where the pieces are the periods.
    cuts: Cuts | None
    demand_goes_on: bool
    limits: StockLimits | None
    notes: list[Note]

    @property
    def reported(self) -> int:
        """The pieces of the forecast."""
        return self.cuts.reported if self.cuts else self.item.periods

    @property
    def kinds(self) -> int:
        return len(self.cuts.source) if self.cuts else self.item.periods

    @property
    def moments(self) -> Sequence[int]:
        """The ticks at which the pieces begin, and the last ends."""
        return self.cuts.edges.tolist() if self.cuts else range(0, (len(self.kind) + 1) * TICKS, TICKS)

    def in_periods(self, note: Note) -> Note:
        """The core's note on some pieces, as one on their periods."""
        if not (self.cuts and note.periods):
            return note
        return note._replace(periods=np.unique(self.cuts.period.take(note.periods, mode="clip")).tolist())


def pose(item: Item, means: Floats, jobs: Jobs, cycles: Cycles) -> Posed:
    """`means` are those of the item's forecast, and `cycles` those of its supplier."""
    terms, timing, days, notes = item.terms, item.timing, jobs.days, list[Note]()
    # It checks the terms while they are still by period.
    core, level = _native.Problem(means, **terms), 0.0
    like: Sequence[int] = range(item.periods)
    if item.goes_on:
        terms, like, level = beyond.carried_on(item, core, means, days.calendar.days, max(cycles.capped()))
    check_work(timing.longest, len(like))
    end, cuts = len(like) * TICKS, None
    due = {tick for tick, _ in item.lines if tick % TICKS and UNDATED < tick < end}
    if timing.whole and not days.now and not due:
        terms, edges = terms | {"lead_time": timing.longest}, range(0, end + 1, TICKS)
    else:
        key = timing, tuple(like), item.periods, tuple(sorted(due)), _last_ahead(item, days.now, end)
        cuts = jobs.cuts.get(key) or jobs.cuts.setdefault(key, cut(days, *key))
        terms, edges, like = cuts.terms(terms), cuts.edges.tolist(), cuts.kind.tolist()
        if cuts.splits and not _divides(item, jobs):
            notes.append(_RESHAPED)
    if jobs.closed is not None and jobs.closed[item.number]:
        terms["setup_cost"] = np.where(np.arange(len(like)), terms.get("setup_cost", 0.0), np.inf)
    if item.lines:
        terms["in_transit"], later = arrivals(item.lines, edges, timing.lead)
        if later:
            notes.append(
                Note(
                    f"the {later:g} due from {days.name(end)} on come too late to count, even in the position"
                )
            )
    if item.blocked:
        # With no order to wait for, lost sales are proven like any other.
        terms["lead_time"] = 0
    limits = item.limits and item.limits._replace(
        forecast=cuts.reported if cuts else item.periods,
        closing_rate=beyond.closing_level(item, means, days.calendar.days),
        joint_cycle=max(cycles),
        minimum_lasts=cycles.lasting,
    )
    return Posed(item, terms, like, cuts, level > 0, limits, notes)


def _last_ahead(item: Item, now: int, end: int) -> int:
    """The tick of the last open order that is due within a random lead time's mean. No new order overtakes that."""
    last = min(now + round(item.timing.lead * TICKS), end - 1) if len(item.timing.waits) > 1 else now
    return max((tick for tick, _ in item.lines if now < tick <= last), default=now)


def _is_counted(item: Item) -> bool:
    return item.whole_units or item.family in ("counts", "poisson")


def _divides(item: Item, jobs: Jobs) -> bool:
    """Whether the pieces of a period are of its own family."""
    if item.family is None:
        return jobs.form.kind not in ("quantiles", "samples")
    return item.family in (("counts", "poisson") if _is_counted(item) else ("gamma",))


def distinct_demands(demand: Demand, posed: Sequence[Posed], starts: Sequence[int]) -> Demand:
    """Those of one item after another, from their forecasts, which begin at these `starts` of `demand`.

    A piece has its share of its period's mean and of its variance.
    """
    if not any(one.cuts for one in posed) and sum(one.kinds for one in posed) == len(demand):
        return demand
    sources: list[Ints] = [one.cuts.source if one.cuts else np.arange(one.kinds) for one in posed]
    source = np.concatenate(sources) + np.repeat(starts, [one.kinds for one in posed])
    share = np.concatenate([one.cuts.part if one.cuts else np.ones(one.kinds) for one in posed])
    whole, part = np.flatnonzero(share == 1), np.flatnonzero(share < 1)
    parts = [(whole, demand._select(source[whole]))] if len(whole) else []
    family = "counts" if _is_counted(posed[0].item) else "gamma"
    for at in np.array_split(part, -(-len(part) // MAX_PERIODS)) if len(part) else ():
        means, sds = demand.means[source[at]] * share[at], demand.sds[source[at]] * np.sqrt(share[at])
        parts.append((at, from_moments(means, sds, family)))
    return assemble(len(source), parts)


def explained(error: Exception, posed: Posed) -> Exception:
    error = beyond.explained(error, posed.item)
    return InputError(posed.in_periods(error._note)) if isinstance(error, InputError) else error
