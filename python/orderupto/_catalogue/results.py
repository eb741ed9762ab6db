"""Run a catalogue's jobs, and gather what comes back into the plan's two tables."""

import re
from concurrent.futures import Executor
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from .._arrays import Bools, Floats, Ints
from .._batch import LOST, Work, run
from . import worklist
from .days import TICKS, Days
from .outputs import BY_PERIOD, DETAILS, ERROR, LEVELS, NUMBERS, REPLAYED, STATUSES
from .reading.catalogue import Catalogue
from .reading.frames import unlike
from .rows import Rows, rows_of
from .work import plan_chunk

_LEAST_CHUNK = 30


class Results(NamedTuple):
    """The two tables without their keys. `owner` gives the item of each row of `periods`."""

    items: pl.DataFrame
    periods: pl.DataFrame
    owner: Ints
    summary: str
    # Whether any item's rows are order days.
    by_order_day: bool
    totals: dict[str, float]
    # What pictures need beside the tables: each item's NUMBERS, and each row's `begin`, `length`, `due` and DETAILS.
    by_item: dict[str, Floats]
    by_row: dict[str, Floats]


def solve_catalogue(
    catalogue: Catalogue, workers: int | None, executor: Executor | None, progress: bool
) -> Results:
    jobs = catalogue.jobs
    count = max(len(jobs), max(catalogue.faults, default=0) + 1)
    status, whole_units = np.full(count, ERROR, np.int8), True
    notes, counts, chunks = [""] * count, np.zeros(count, np.int64), dict[int, Rows]()
    by_item = {name: np.full(count, np.nan) for name in (*NUMBERS, *LEVELS)}
    for items, planned in run(
        Work(plan_chunk, jobs.cut, len(jobs), _LEAST_CHUNK), workers, executor, progress
    ):
        if planned is None:
            notes[items.start] = LOST
            continue
        part = slice(items.start, items.stop)
        status[part], whole_units = planned.status, whole_units and bool(planned.whole_units.all())
        counts[part], chunks[items.start] = planned.counts, planned.rows
        for name, values in planned.by_item.items():
            by_item[name][part] = values
        for item, own in zip(items, planned.notes, strict=True):
            if own or item in catalogue.item_notes:
                notes[item] = _joined(*catalogue.item_notes.get(item, []) * bool(status[item] != ERROR), *own)
    for item, fault in catalogue.faults.items():
        notes[item] = fault

    days, owner = jobs.days, np.repeat(np.arange(count), counts)
    rows = [chunks[start] for start in sorted(chunks)] or [rows_of([], [])]
    begin, by_day = np.concatenate([own.begin for own in rows]), np.concatenate([own.by_day for own in rows])

    def by_row(name: str) -> Floats:
        """One at a time, so that a large plan is never held twice."""
        return np.concatenate([own.values.pop(name) for own in rows])

    periods = pl.DataFrame(
        [
            period_column(days, begin, by_day),
            *(_column(name, by_row(name), whole_units) for name in BY_PERIOD),
        ]
    )
    unlisted = {"begin": begin / TICKS, **{name: by_row(name) for name in ("length", "due", *DETAILS)}}
    action = worklist.complete(by_item, owner, periods, unlisted)
    today = period_column(days, np.array([days.now]), np.array([days.now > 0]))
    numbers = [
        "order_now",
        *LEVELS,
        "operating_cost",
        "gap",
        "fill_rate",
        *(REPLAYED if jobs.actuals else ()),
    ]
    arrives = period_column(days, *worklist.arrivals(days, by_item)).alias("arrives")
    items_table = pl.DataFrame(
        [
            pl.Series("status", STATUSES).gather(status),
            today.gather(np.zeros(count, np.int64)),
            *(_column(name, by_item[name], whole_units) for name in numbers),
            pl.Series("note", notes, pl.String),
            action,
            _column("order_value", by_item["order_value"], whole_units),
            arrives.scatter(np.flatnonzero(status == ERROR), None),
            *(_column(name, by_item[name], whole_units) for name in ("position", "cover", "stockout_risk")),
        ]
    )
    for text in catalogue.texts:
        items_table = items_table.with_columns(text.alias(unlike(text.name, items_table.columns, "item_")))
    by_order_day = bool((by_day[1:] & (np.diff(owner) == 0)).any())
    summary, totals = _summary(days, status), worklist.totals(by_item)
    return Results(items_table, periods, owner, summary, by_order_day, totals, by_item, unlisted)


def period_column(days: Days, ticks: Ints, by_day: Bools) -> pl.Series:
    """The periods of these ticks, or their own days, as dates, times or numbers. Across a change of clocks, as text
    with the offset.
    """
    calendar, which = days.calendar, ticks // TICKS
    stamps = calendar.stamps(days.today + np.arange(which.max(initial=0) + 1))
    if by_day.any():
        moments, places = np.unique(ticks[by_day], return_inverse=True)
        which[by_day], stamps = len(stamps) + places, np.r_[stamps, days.stamps(moments)]
    if calendar.clock:
        return pl.Series("period", [calendar.clock.text(stamp) for stamp in stamps.tolist()]).gather(which)
    if calendar.dated:
        stamps = stamps.astype("M8[s]").astype("M8[us]" if calendar.unit == "second" else "M8[D]")
    return pl.Series("period", stamps).gather(which)


@lru_cache(1024)
def _joined(*notes: str) -> str:
    """Many start with the name of a column, so they are joined as clauses and not capitalised."""
    clauses = (note.rstrip(".") for note in notes)
    return "; ".join(dict.fromkeys(re.sub(r"^[A-Z](?=[a-z]* )", lambda m: m[0].lower(), c) for c in clauses))


def _column(name: str, values: Floats, whole_units: bool) -> pl.Series:
    series = pl.Series(name, values, nan_to_null=True)
    if whole_units and name in ("order_now", "position", *LEVELS):
        whole = series.cast(pl.Int64, strict=False)
        if whole.cast(pl.Float64).equals(series):
            return whole
    return series


def _summary(days: Days, status: np.ndarray) -> str:
    calendar = days.calendar
    today = days.name(days.now) if days.now else calendar.name(days.today)
    length = f"a period is {calendar.length}" if calendar.length else "the length of a period is not known"
    ok, approximate, failed = np.bincount(status, minlength=len(STATUSES)).tolist()
    return (
        f"Today is {today}, and {length}.\n"
        f"Planned {ok + approximate:,} of {len(status):,} item{'s' * (len(status) != 1)}: "
        f"{ok:,} ok, {approximate:,} approximate, {failed:,} failed."
    )
