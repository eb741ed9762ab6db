"""The loop of a backtest: on each order day, every rule orders from its own stock and the forecast in force."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._catalogue.days import TICKS
from .._catalogue.jobs import Form, Jobs, Ragged
from .._catalogue.learning.jobs import Calibration
from .._catalogue.passes import grouped
from .._catalogue.past import Past
from .._catalogue.reading.catalogue import Catalogue
from .._catalogue.results import Results
from .._catalogue.settings import item_of
from .._catalogue.sharing import joint_cycles, rates_of
from .._errors import InputError
from . import rules
from .buyer import Buyer
from .course import Course, Shelf
from .promises import Promises
from .rules import COVER, CURRENT, OURS, TEXTBOOK, Levels, Outlook

Value = TypeVar("Value")


@dataclass
class Played:
    """The items that were played to their end, by number."""

    rules: list[str]
    promises: Promises
    courses: dict[int, Course] = field(default_factory=dict)
    shelves: dict[int, dict[str, Shelf]] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    approximate: set[int] = field(default_factory=set)
    item_notes: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)


class Player:
    """`solve` plans a whole catalogue. `demand` is by item and period from the start, with NaN if it is not known."""

    def __init__(
        self,
        catalogue: Catalogue,
        past: Past,
        demand: Floats,
        solve: Callable[[Catalogue], Results],
        calibrate: bool,
        cover: float | None,
    ) -> None:
        self.catalogue, self.jobs, self.past = catalogue, catalogue.jobs, past
        self.solve, self.cover = solve, cover
        self.calibration = Calibration(past, self.jobs.form) if calibrate else None
        self.learned: list[str] = []
        self.uncorrected: set[int] = set()
        # By item, the note of its first plan, for as long as none has had a level to order up to.
        self.idle: dict[int, str] = {}
        current = {"current_min", "current_max"} & {*self.jobs.options, *self.jobs.columns}
        played = [OURS, TEXTBOOK, *[COVER] * (cover is not None), *[CURRENT] * bool(current)]
        self.played = Played(played, Promises(*demand.shape), faults=dict(catalogue.faults))
        self.buyers = {rule: Buyer(self.jobs) for rule in played[1:]}
        # What the forecasts are makes no difference to an item's settings.
        plain = replace(self.jobs, form=Form("moments"))
        for n in np.flatnonzero(self.jobs.length).tolist():
            try:
                self._begin(plain, n, demand[n])
            except InputError as error:
                self.played.faults[n] = error._note.say(self.jobs.period_names)

    def _begin(self, jobs: Jobs, n: int, demand: Floats) -> None:
        item, past, notes = item_of(jobs, n), self.past, self.played.item_notes[n]
        known = np.flatnonzero(~np.isnan(demand[: item.periods]))
        if not len(known):
            raise InputError(f"none of its demand from {jobs.period_names[item.delay]} on is known")
        low, high = item.current
        if math.isnan(low) != math.isnan(high) or high < low:
            found = f"current_min is {low:g} and current_max is {high:g}".replace("nan", "empty")
            raise InputError(f"{found}: give both, with the max at least the min, or neither")
        path, rows = demand[: known[-1] + 1].copy(), past.row[n, past.today :]
        path[: item.delay] = 0.0
        if len(gaps := np.flatnonzero(np.isnan(path))):
            forecast = np.maximum(past.moments[0][rows[gaps]], 0.0)
            path[gaps] = np.rint(forecast) if item.whole_units else forecast
            notes.append(
                f"{len(gaps)} of its periods have no known demand: they were played as forecast, and not counted"
            )
        if path.min() < 0:
            notes.append("negative demand was played as 0")
        course = Course(item, np.maximum(path, 0.0), jobs)
        if course.reached > known[-1] and not item.blocked:
            raise InputError(
                "no order could arrive before its known demand ends: check the lead time, or start earlier"
            )
        if course.cuts.splits:
            notes.append("each period's demand was spread evenly over its days")
        if math.isnan(low) and CURRENT in self.played.rules:
            notes.append(f"it has no current_min and current_max, so {CURRENT} orders it as {TEXTBOOK} does")
        notes += [note.text for note in item.notes]
        self.played.courses[n] = course
        self.played.shelves[n] = {rule: Shelf(course) for rule in self.played.rules}

    def play(self, progress: bool) -> Played:
        from tqdm import tqdm

        played, days = self.played, defaultdict[int, dict[int, int]](dict)
        for n, course in played.courses.items():
            for piece in course.order_days:
                days[course.edges[piece]][n] = piece
        for tick in tqdm(sorted(days), unit=" plans", leave=False, disable=not progress):
            if pieces := {n: piece for n, piece in days[tick].items() if n in played.courses}:
                self._order(tick, pieces)
        for n, course in played.courses.items():
            for shelf in played.shelves[n].values():
                shelf.advance(course.pieces)
        if self.uncorrected:
            first = self.jobs.period_names[max(self.uncorrected)]
            played.notes.append(f"there was too little history to correct the forecasts up to {first}")
        if idle := {n: note for n, note in self.idle.items() if note and n in played.courses}:
            for n, note in idle.items():
                played.item_notes[n].append(note)
            text = f"no plan would order {len(idle):,} of the items at any stock"
            played.notes.append(f"{text}. The first has the note: {idle[min(idle)]}")
        played.notes += self.learned
        return played

    def _order(self, tick: int, pieces: dict[int, int]) -> None:
        """`pieces` has today's piece of each item that can order."""
        played, period = self.played, tick // TICKS
        for n, piece in pieces.items():
            for shelf in played.shelves[n].values():
                shelf.advance(piece)
        others = self._bystanders(tick, pieces)
        jobs = self._jobs(tick, {n: played.shelves[n][OURS] for n in sorted([*pieces, *others])})
        jobs.closed = np.isin(np.arange(len(jobs)), others)
        if self.calibration and self.calibration.is_enough(today := self.past.today + period):
            jobs, self.learned, _ = self.calibration.corrected(jobs, today, np.arange(len(jobs)))
        elif self.calibration:
            self.uncorrected.add(period)
        results = self.solve(replace(self.catalogue, jobs=jobs, faults={}, item_notes={}))
        status, orders, highs, notes = (
            results.items[name].to_list() for name in ("status", "order_now", "order_up_to", "note")
        )
        for n in list(pieces):
            if status[n] == "error":
                played.faults[n] = f"in the plan for {self.jobs.days.name(tick)}, {notes[n]}"
                del played.courses[n], played.shelves[n], pieces[n]
            else:
                played.shelves[n][OURS].order(float(orders[n]))
                self.idle[n] = self.idle.get(n, notes[n]) if highs[n] is None else ""
        if not pieces:
            return
        for n in (n for n in pieces if status[n] == "approximate" and n not in played.approximate):
            played.approximate.add(n)
            if notes[n] and highs[n] is not None:
                played.item_notes[n].append(f"in the plan for {self.jobs.days.name(tick)}, {notes[n]}")
        courses = [played.courses[n] for n in pieces]
        played.promises.record(results, tick, courses, list(pieces.values()))
        outlook = self._outlook(tick, courses, list(pieces.values()))
        limits = rules.limits_on_position(outlook)
        for rule, levels in self._levels(outlook).items():
            for n, own in zip(pieces, limits, strict=True):
                played.shelves[n][rule].position_limits = own
            self.buyers[rule].order(tick, [played.shelves[n][rule] for n in pieces], outlook, levels)

    def _bystanders(self, tick: int, pieces: dict[int, int]) -> list[int]:
        """The items that cannot order today, but bear on those that can. Their stock is that of their latest piece."""
        period, others = tick // TICKS, []
        ordering = np.isin(np.arange(len(self.jobs)), list(pieces))
        for n in grouped(self.jobs.group, ordering | (self.jobs.overall_fill_rate is not None))[0].tolist():
            course = self.played.courses.get(n)
            if course and not ordering[n] and course.item.delay <= period < course.periods:
                self.played.shelves[n][OURS].advance(bisect_right(course.edges, tick) - 1)
                others.append(n)
        return others

    def _levels(self, outlook: Outlook) -> dict[str, Levels]:
        levels = {TEXTBOOK: rules.by_textbook(outlook)}
        if self.cover is not None:
            levels[COVER] = rules.by_cover(outlook, self.cover)
        if CURRENT in self.played.rules:
            levels[CURRENT] = rules.by_current(outlook, levels[TEXTBOOK])
        return levels

    def _jobs(self, tick: int, shelves: dict[int, Shelf]) -> Jobs:
        """These items as `plan` would have read them then."""
        whole, (period, now) = self.jobs, divmod(tick, TICKS)
        planned: Bools = np.isin(np.arange(len(whole)), list(shelves))
        length = self.past.left[:, self.past.today + period] * planned
        stock, counts, lines = np.full(len(whole), np.nan), np.zeros(len(whole), np.int64), []
        for n, shelf in shelves.items():
            lines += (own := shelf.lines(tick))
            stock[n], counts[n] = shelf.stock, len(own)

        def ahead(runs: Ragged) -> Ragged:
            starts = runs.offsets[:-1] + (period - whole.delay) * planned
            return runs.parts(starts, starts + length)

        # A fixed order is for the first day alone.
        spent = ("initial_stock", "in_transit", *(["fixed_order"] if tick > whole.days.now else []))

        def lasting(settings: dict[str, Value]) -> dict[str, Value]:
            return {name: value for name, value in settings.items() if name not in spent}

        options = lasting(whole.options)
        return replace(
            whole,
            period_names=whole.period_names[period:],
            days=replace(whole.days, today=whole.days.today + period, now=now),
            options=options | {name: options[name][period:] for name in whole.options_by_period},
            delay=np.zeros_like(length),
            length=length,
            demand=self.past.forecasts(self.past.today + period, length),
            by_item=[*map(lasting, whole.by_item), {"initial_stock": stock}],
            by_period={name: ahead(runs) for name, runs in lasting(whole.by_period).items()},
            open_orders=Ragged(np.r_[0, counts.cumsum()], np.array(lines, float).reshape(-1, 2)),
        )

    def _outlook(self, tick: int, courses: Sequence[Course], pieces: Sequence[int]) -> Outlook:
        past, (period, now) = self.past, divmod(tick, TICKS)
        at = np.array([course.item.number for course in courses]), past.today + period
        left = past.left[at][:, None]
        ahead = np.arange(left.max() + 1)
        rows = past.row[at][:, None] + np.minimum(ahead, left - 1)
        goes_on = (ahead < left) | np.array([[course.item.goes_on] for course in courses])
        means, sds = np.maximum(past.moments[0][rows], 0.0), past.moments[1][rows]
        if past.form.kind == "point":
            sds = self._point_sds(means, at[0], period, courses)
        means, (places, edges) = means * goes_on, grouped(self.jobs.group[at[0]])
        groups = [places[start:end] for start, end in pairwise(edges.tolist())]
        cycles = np.zeros((len(courses), 2))
        for own in groups:
            if any(terms := self.jobs.terms_of(at[0][own[0]])):
                cycles[own] = joint_cycles(
                    (rates_of(courses[n].terms, pieces[n], means[n].mean()) for n in own), *terms
                ).capped()
        return Outlook(courses, pieces, means, sds**2 * goes_on, now / TICKS, groups, cycles)

    def _point_sds(self, means: Floats, items: Ints, period: int, courses: Sequence[Course]) -> Floats:
        """By the item's cv; or else the root mean square of its errors so far, which start from a Poisson's."""
        past, before = self.past, (items, slice(self.past.today + period))
        errors = np.where(
            past.left[before] > 0, past.came[before] - past.moments[0][past.row[before]], np.nan
        )
        counts = np.count_nonzero(~np.isnan(errors), axis=1)
        own = np.sqrt(np.where(counts, np.nansum(errors**2, axis=1) / np.maximum(counts, 1), means[:, 0]))
        sds = np.repeat(own[:, None], means.shape[1], axis=1)
        for n, item in enumerate(course.item for course in courses):
            if item.family == "poisson":
                sds[n] = np.sqrt(means[n])
            elif item.cv is not None:
                sds[n] = means[n] * np.take(item.cv, period + np.arange(means.shape[1]), mode="clip")
        return sds
