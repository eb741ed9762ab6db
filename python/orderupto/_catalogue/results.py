"""Run a catalogue's jobs, and gather what comes back into the plan's tables."""

import re
from concurrent.futures import Executor
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from .._arrays import Bools, Floats, Ints
from . import suppliers, worklist
from .budget import fit_to_budget
from .days import TICKS, Days
from .outputs import APPROXIMATE, BY_PERIOD, DETAILS, ERROR, LEVELS, OK, REPLAYED, STATUSES
from .overall import Service
from .passes import Found, Workers
from .reading.catalogue import Catalogue
from .reading.frames import unlike
from .work import plan_chunk


class Results(NamedTuple):
    """Two of the tables lack their keys. `owner` gives the item of each row of `periods`."""

    items: pl.DataFrame
    periods: pl.DataFrame
    owner: Ints
    # Those that the plan has of `suppliers` and `tradeoff`.
    tables: dict[str, pl.DataFrame]
    summary: str
    # Those of the catalogue, and what planning it added.
    notes: list[str]
    # Whether any item's rows are order days.
    by_order_day: bool
    totals: dict[str, float]
    # What else pictures and backtests need: each item's NUMBERS, and each row's `begin`, `length`, `due` and
    # DETAILS, and with suppliers its share of the `order_cost`.
    by_item: dict[str, Floats]
    by_row: dict[str, Floats]


class _Solved(NamedTuple):
    found: Found
    notes: list[str]
    # By supplier: its items, and its notes.
    members: list[Ints]
    supplier_notes: list[list[str]]
    service: Service | None


def _solve(catalogue: Catalogue, workers: Workers) -> _Solved:
    """The overall fill rate settles the shortage cost, that settles the orders wanted, and the budget fits those."""
    jobs, notes, service = catalogue.jobs, list(catalogue.notes), None
    if jobs.overall_fill_rate is not None:
        service = Service(jobs, jobs.overall_fill_rate, workers)
        jobs, notes = replace(jobs, shortage_cost=service.shortage_cost), [*notes, *service.notes()]
    found = Found(max(len(jobs), max(catalogue.faults, default=0) + 1))
    found.add(workers.run(plan_chunk, jobs))
    cut = None if jobs.budget is None else fit_to_budget(jobs, jobs.budget, found)
    if cut:
        changed = cut.orders != np.nan_to_num(found.by_item["order_now"][: len(jobs)])
        found.add(workers.run(plan_chunk, replace(jobs, orders=cut.orders), changed))
        notes += cut.notes
        for n, note in cut.item_notes.items():
            found.notes[n].insert(0, note)
        for n, note in cut.unaffordable.items():
            found.status[n] = APPROXIMATE
            found.notes[n].insert(0, note)
    members, said = list[Ints](), list[list[str]]()
    if (known := catalogue.suppliers) and jobs.sourcing:
        members = suppliers.members(known, jobs.sourcing)
        for n, items in enumerate(members):
            budgeted = cut.supplier_notes.get(n) if cut else None
            own = suppliers.review(known, jobs.sourcing, items, found, budgeted, jobs.budget)
            said.append([*known.notes.get(n, ()), *own])
    if service and not service.reached:
        for n in np.flatnonzero(service.pooled & (found.status[: len(jobs)] == OK)).tolist():
            found.status[n] = APPROXIMATE
            found.notes[n].append("the overall_fill_rate is out of reach")
    limited = (jobs.budget is not None) | (jobs.sourcing.min_order_value > 0 if jobs.sourcing else False)
    if unpriced := np.count_nonzero(limited & (found.by_item["price"][: len(jobs)] == 0)):
        notes.append(
            f"no min_order_value or budget counts the items with no unit_cost ({unpriced:,}): give them one"
        )
    if unproven := np.count_nonzero((found.by_item["lost_sales"] == 1) & np.isinf(found.by_item["gap"])):
        notes.append(
            f"{unproven:,} of the items {'are' if unproven > 1 else 'is'} approximate for having lost sales and a lead "
            "time: such orders come from a rule that is usually within 1% of the least cost, but has no proof. They "
            "can be placed as they are"
        )
    return _Solved(found, notes, members, said, service)


def solve_catalogue(
    catalogue: Catalogue,
    workers: int | None,
    executor: Executor | None,
    progress: bool,
    tradeoff: bool = True,
) -> Results:
    """The `tradeoff` of an overall fill rate takes as long as finding its shortage cost."""
    solved, jobs = _solve(catalogue, Workers(workers, executor, progress)), catalogue.jobs
    found, days, tables = solved.found, jobs.days, {}
    (owner, begin, by_day, by_row), by_item = found.take_rows(), found.by_item
    unlisted = {"begin": begin / TICKS, **{name: by_row[name] for name in ("length", "due", *DETAILS)}}
    if catalogue.suppliers and jobs.sourcing:
        unlisted["order_cost"] = suppliers.charge_order_costs(jobs.sourcing, by_item, owner, by_row, days.now)
        ticks = suppliers.next_orders(len(solved.members), jobs.sourcing.supplier[owner], by_row, days.now)
        tables["suppliers"] = _suppliers_table(catalogue.suppliers.names, solved, days, ticks)
    if solved.service and tradeoff:
        tables["tradeoff"] = solved.service.tradeoff()
    periods = pl.DataFrame(
        [
            period_column(days, begin, by_day),
            *(_column(name, by_row.pop(name), found.whole_units) for name in BY_PERIOD),
        ]
    )
    items = _items_table(catalogue, found, worklist.complete(by_item, owner, periods, unlisted))
    by_order_day = bool((by_day[1:] & (np.diff(owner) == 0)).any())
    summary, totals = _summary(days, found.status), worklist.totals(by_item)
    return Results(
        items, periods, owner, tables, summary, solved.notes, by_order_day, totals, by_item, unlisted
    )


def _items_table(catalogue: Catalogue, found: Found, action: pl.Series) -> pl.DataFrame:
    days, status, by_item, whole_units = catalogue.jobs.days, found.status, found.by_item, found.whole_units
    notes = [
        catalogue.faults.get(n) or _joined(*catalogue.item_notes.get(n, []) * planned, *own)
        for n, (own, planned) in enumerate(zip(found.notes, (status != ERROR).tolist(), strict=True))
    ]
    today = period_column(days, np.array([days.now]), np.array([days.now > 0]))
    replayed = REPLAYED if catalogue.jobs.actuals else ()
    numbers = ["order_now", *LEVELS, "operating_cost", "gap", "fill_rate", *replayed]
    arrives = period_column(days, *worklist.arrivals(days, by_item)).alias("arrives")
    table = pl.DataFrame(
        [
            pl.Series("status", STATUSES).gather(status),
            today.gather(np.zeros(len(status), np.int64)),
            *(_column(name, by_item[name], whole_units) for name in numbers),
            pl.Series("note", notes, pl.String),
            action,
            _column("order_value", by_item["order_value"], whole_units),
            arrives.scatter(np.flatnonzero(status == ERROR), None),
            *(_column(name, by_item[name], whole_units) for name in ("position", "cover", "stockout_risk")),
        ]
    )
    for text in catalogue.texts:
        table = table.with_columns(text.alias(unlike(text.name, table.columns, "item_")))
    return table


def _suppliers_table(names: pl.Series, solved: _Solved, days: Days, next_orders: Ints) -> pl.DataFrame:
    ticks = np.maximum(next_orders, 0)
    dates = period_column(days, ticks, ticks % TICKS > 0).scatter(np.flatnonzero(next_orders < 0), None)
    lines, value, cost, gap = suppliers.figures(solved.members, solved.found.by_item)
    notes = pl.Series("note", [_joined(*own) for own in solved.supplier_notes], pl.String)
    return pl.DataFrame([names, lines, value, dates.alias("next_order"), cost, gap, notes])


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
