"""The forecast and the tables beside it, read and joined into jobs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from ..._arrays import Bools, Floats, Ints
from ..._errors import InputError
from ..._tables.cells import Numbers, as_text
from ..._tables.sheet import MAX_ROWS, Column, Sheet, listed
from ..days import Days
from ..jobs import NEEDS_SPREAD, Jobs, Ragged
from ..learning.jobs import Calibration
from ..options import ALTERNATIVES, NEED_DATES, OVERALL, SETTINGS, Reading
from ..past import Past
from ..suppliers import Suppliers
from . import names
from .aliases import Tables
from .calendar import Calendar, months_of
from .closed import closed_note
from .due import fault_unused_dates, read_due
from .frames import KeyColumns, key_columns
from .history import Marks, need_marks, point_to_backtest, read_came, read_history, read_past
from .intervals import note_disagreement
from .keys import Key, Roster, find_roster, key_columns_like, match, shown
from .layout import Layout, actuals_layout, forecast_layout
from .lines import lines_of, no_lines, read_open_orders, read_prices
from .overrides import SettingColumn, override_notes
from .series import Records, place, read_records, to_runs
from .settings import Settings, add_arrivals, read_arrivals, read_cells, read_settings, take_settings
from .spans import find_today, note_spans
from .stamps import Style, read_start, start_month
from .suppliers import read_suppliers, supplier_columns, suppliers_of
from .timeline import calendar_of, check_alike, read_periods
from .unused import leave_unused


@dataclass
class Catalogue:
    """Everything that planning needs, and none of the tables' text. Items with no forecast come last."""

    keys: KeyColumns
    jobs: Jobs
    faults: dict[int, str]
    item_notes: dict[int, list[str]]
    notes: list[str]
    # The items' own text, such as a description.
    texts: list[pl.Series] = field(default_factory=list)
    # In a backtest: all the forecasts, and by item and period, the demand to play.
    past: Past | None = None
    played: Floats | None = None
    suppliers: Suppliers | None = None


@dataclass
class _Forecast:
    items: Roster
    calendar: Calendar
    today: int
    style: Style
    jobs: Jobs
    period: Column | None
    # The columns of settings, from the most specific.
    sources: list[SettingColumn]
    # By item and period from today, what numbered columns say is in transit.
    arrivals: Floats | None
    past: Past | None
    # The keys of items that only the items table has.
    strays: list[Key] = field(default_factory=list)
    texts: list[pl.Series] = field(default_factory=list)
    # By item, its row in the items table, or -1.
    item_rows: Ints | None = None


def read_catalogue(
    forecast: Any,
    items: Any,
    actuals: Any,
    options: dict[str, Any],
    reading: Reading,
    *,
    open_orders: Any = None,
    prices: Any = None,
    suppliers: Any = None,
    history: Any = None,
    rolling: bool = False,
    calibrate: bool = False,
) -> Catalogue:
    """If the forecast is `rolling`, it has many cutoffs, and the jobs have the latest forecast of each period.

    With `calibrate`, those will be corrected later.
    """
    tables = Tables(reading)
    sheet = tables.read(forecast, "forecasts" if rolling else "forecast")
    marks = need_marks(sheet, reading, actuals is not None) if rolling else None
    overall: dict[str, Any] = {name: options.get(name) for name in OVERALL}
    options = {name: value for name, value in options.items() if name not in OVERALL}
    read = _read_forecast(sheet, options, reading, marks)
    read.jobs = replace(read.jobs, **overall)
    notes, keys = read.items.sheet.notes, read.items.columns
    listing, known = None if items is None else tables.read(items, "items", keys), None
    if suppliers is not None:
        sheet = tables.read(suppliers, "suppliers")
        key, theirs = supplier_columns(sheet, [*(listing.columns if listing else ()), *keys])
        notes += _join_items(read, listing, reading, theirs) if listing else []
        known = _join_suppliers(read, sheet, key, listing, theirs, reading)
        notes += sheet.notes
    elif listing:
        notes += _join_items(read, listing, reading)
    if open_orders is not None:
        notes += _join_open_orders(read, tables.read(open_orders, "open_orders", keys), reading)
    if prices is not None:
        sheet = tables.read(prices, "prices", keys)
        read.jobs.prices = read_prices(sheet, read.items, reading)
        notes += sheet.notes
    played = learned = None
    if read.past and marks:
        played = read.past.came
        if actuals is not None:
            sheet = tables.read(actuals, "actuals", keys)
            played = read_came(sheet, read.items, read.past, read.jobs.days, read.style, reading)
            read.past = read.past if marks.came else replace(read.past, came=played)
            notes += sheet.notes
    elif actuals is not None:
        notes += _join_actuals(read, tables.read(actuals, "actuals", keys), reading)
    if history is not None:
        sheet = tables.read(history, "history", keys)
        learned = read_history(sheet, read.items, read.jobs.days, read.style, reading)
        notes += sheet.notes
    tables.check_used()
    if read.arrivals is not None:
        add_arrivals(read.jobs, read.arrivals, read.items)
        read.sources.insert(
            0, SettingColumn("in_transit", "the numbered columns", read.jobs.by_period["in_transit"])
        )
    notes += _check_settings(read, calibrate or history is not None) + override_notes(
        options, read.sources, read.items.sound()
    )
    own_keys = key_columns(read.items, read.strays, read.period)
    title = read.items.sheet.title
    strays = {len(read.items) + n: f"it has no forecast in {title}" for n in range(len(read.strays))}
    read.jobs.by_item = [
        {name: SETTINGS[name].typed(v) for name, v in layer.items()} for layer in read.jobs.by_item
    ]
    read.jobs.keep_only(read.items.sound())
    if known or any(value is not None for value in overall.values()):
        read.jobs.rank = read.items.ranks()
    if learned:
        past, twins = learned
        read.jobs, said, by_item = Calibration(past, read.jobs.form).corrected(read.jobs, past.today, twins)
        notes += said
        for item, text in by_item.items():
            read.items.note(item, text)
    faults = read.items.faults | strays
    return Catalogue(
        own_keys, read.jobs, faults, read.items.notes, notes, read.texts, read.past, played, known
    )


def _read_forecast(sheet: Sheet, options: dict[str, Any], reading: Reading, marks: Marks | None) -> _Forecast:
    layout = forecast_layout(sheet, reading, marks)
    items = find_roster(sheet, layout.keys)
    came = [marks.came] if marks and marks.came else []
    numbers = Numbers(sheet, [*layout.measures.columns, *layout.settings.every(), *came], reading.decimal)
    records = read_records(items, layout, numbers)
    if rival := layout.measures.rival:
        note_disagreement(
            items, rival, layout.measures.columns[1].name, records.values[:, 1], reading.decimal
        )
    stamps = read_periods(
        records, reading.date_order, Style(month=start_month(reading.start, reading.date_order))
    )
    calendar = calendar_of(records, stamps)
    periods = calendar.locate(stamps.values[stamps.readable])[0]
    named_end = bool(layout.period and names.PERIOD_END.fullmatch(layout.period.label))
    by_end = calendar.dated and calendar.unit != "working day" and (named_end or calendar.at_month_ends)
    today = days = past = None
    if marks:
        past, first = read_past(records, stamps, calendar, marks, numbers, reading)
        today = first
    if reading.start is not None:
        days, notes = read_start(reading.start, calendar, reading.date_order, stamps.style, by_end)
        today = days.today
        sheet.notes += notes
        if today > periods.max():
            raise InputError(
                f"start is {reading.start}, but {sheet.title} ends in {calendar.name(periods.max())}"
            )
    if past and today is not None:
        if today < first:
            raise InputError(f"start is {reading.start}, but {sheet.title} begins in {calendar.name(first)}")
        past.today = today - first
    place(records, stamps, calendar, today)
    if not past:
        point_to_backtest(items, reading)
    if today is None:
        # A faulty item has no say, since its fault may be a mistyped year.
        today = find_today(records, calendar) if len(records.period) else int(periods.min())
    days = days or Days(calendar, today, by_end)
    runs = to_runs(records, calendar, today)
    length = np.where(items.sound(), runs.length, 0)
    delay = np.where(length > 0, runs.first - today, 0)
    if (total := int((delay + length).sum())) > MAX_ROWS:
        raise InputError(
            f"the plan would have {total:,} rows, over the limit of {MAX_ROWS:,}: give a later start"
        )
    sheet.notes += closed_note(calendar, today, sheet.title)
    note_spans(items, calendar, today, delay, length)
    named = [calendar.name(today + t) for t in range(int((delay + length).max()))]
    jobs = Jobs(layout.measures.form, named, days, options, delay, length, Ragged(runs.offsets, runs.values))
    arrivals = _add_forecast_settings(jobs, records, layout, numbers, calendar)
    _check_unused_dates(items, layout, jobs, marks)
    sources = _sources(sheet, layout.settings, {**jobs.by_item[0], **jobs.by_period})
    style = stamps.style
    if calendar.dated:
        style = style._replace(month=int(months_of(calendar.stamps(np.array([today])))[0]))
    return _Forecast(items, calendar, today, style, jobs, layout.period, sources, arrivals, past)


def _check_unused_dates(items: Roster, layout: Layout, jobs: Jobs, marks: Marks | None) -> None:
    """In a long forecast other dates are usual, so only a header can make one a due date."""
    quantities = _stated(jobs, jobs.by_item[0], len(items))
    if listed := jobs.by_period.get("in_transit"):
        quantities = quantities + np.diff(np.r_[0, np.cumsum(listed.values > 0)][listed.offsets])
    used = {layout.period, *layout.measures.columns, *(marks or ())}
    for column in items.sheet.columns:
        if column not in used and (layout.period is None or names.DUE.fullmatch(column.label)):
            fault_unused_dates(
                items, column, quantities, jobs.days, "move both to the items or to open_orders"
            )


def _stated(jobs: Jobs, columns: Mapping[str, Floats], count: int) -> Floats:
    """By item, its `in_transit` in these columns, or else the option, if that is one quantity."""
    option, own = jobs.options.get("in_transit"), columns.get("in_transit", np.full(count, np.nan))
    return np.where(np.isnan(own), option if isinstance(option, float) else 0.0, own)


def _sources(sheet: Sheet, settings: Settings, values: Mapping[str, Floats | Ragged]) -> list[SettingColumn]:
    given = {name: own for name, own in settings.columns.items() if name in values}
    return [
        SettingColumn(name, f"{own[0].name!r} of {sheet.title}", values[name]) for name, own in given.items()
    ]


def _add_forecast_settings(
    jobs: Jobs, records: Records, layout: Layout, numbers: Numbers, calendar: Calendar
) -> Floats | None:
    """Returns the arrivals, which wait for the other tables."""
    items = records.items
    new_item = np.diff(records.item, prepend=-1) != 0
    new_period = new_item | (np.diff(records.period, prepend=0) != 0)

    def varies(name: str) -> bool:
        # A row of a wide sheet is an item, so what it has in transit is one quantity.
        return SETTINGS[name].by_period and layout.period is not None

    def read(name: str, column: Column) -> Floats:
        values = read_cells(name, column, numbers, items, records.row)
        if varies(name):
            return _agreed(values, new_period, records, column, "a period's paths")
        found = np.full(len(items), np.nan)
        if name == "initial_stock":
            values = _of_today(values, new_item, records, column)
        found[records.item[new_item]] = _agreed(values, new_item, records, column, "an item's rows")
        _add_from_earlier_rows(found, name, column, numbers, items)
        if name == "initial_stock" and len(records.row) < len(items.of_row):
            _note_earlier_stock(found, records, column, numbers)
        return found

    values = read_settings(layout.settings, items, read)
    jobs.by_item.append({name: own for name, own in values.items() if not varies(name)})
    if by_period := list(filter(varies, values)):
        offsets = np.searchsorted(records.item[new_period], np.arange(len(items) + 1))
        jobs.by_period |= {name: Ragged(offsets, values[name]) for name in by_period}
    # Like the stock, they are one number for each item, as of today.
    return read_arrivals(layout.settings, items, calendar, lambda column: read("initial_stock", column))


def _of_today(values: Floats, new_item: Bools, records: Records, column: Column) -> Floats:
    """Where an item's first period has a stock, those of its later periods are fillers or projections."""
    first = np.flatnonzero(new_item)[np.cumsum(new_item) - 1]
    later = (records.period > records.period[first]) & ~np.isnan(values[first])
    for item in np.unique(records.item[later & (np.abs(values) > 0) & (values != values[first])]).tolist():
        records.items.note(
            item, f"{column.name} was taken from its first period, and not from the later ones"
        )
    return np.where(later, np.nan, values)


def _note_earlier_stock(found: Floats, records: Records, column: Column, numbers: Numbers) -> None:
    """A stock on a row that `start` has dropped may be followed by zeros that are only fillers."""
    items, stocked = records.items, numbers.read(column) > 0
    stocked[records.row] = False
    for item in np.unique(items.of_row[stocked & (found[items.of_row] == 0)]).tolist():
        items.note(item, f"{column.name} is 0 today, but not before start: check that it is today's stock")


def _add_from_earlier_rows(found: Floats, name: str, column: Column, numbers: Numbers, items: Roster) -> None:
    """An item's setting may stand only on its first row, which `start` has dropped. The stock has moved on."""
    wanting = np.isnan(found) & items.sound()
    rows = np.flatnonzero(wanting[items.of_row] & column.values.is_not_null().to_numpy())
    if not len(rows):
        return
    values, item = read_cells(name, column, numbers, items, rows), items.of_row[rows]
    found[item] = values
    items.fault(
        item,
        (values != found[item]) | (name == "initial_stock"),
        lambda n: f"{items.sheet.cell(column, int(rows[n]))}, before start: give its value for today",
    )


def _agreed(values: Floats, new: Bools, records: Records, column: Column, group: str) -> Floats:
    """The one value of each run of records. It need not be repeated on every row."""
    starts = np.flatnonzero(new)
    if len(starts) == len(values):
        return values
    least = np.fmin.reduceat(values, starts)
    cell = records.items.sheet.cell

    def reason(n: int) -> str:
        other = least[np.searchsorted(starts, n, "right") - 1]
        return f"{cell(column, int(records.row[n]))}, but {other:g} elsewhere: give {group} one value"

    records.items.fault(records.item, values > least[np.cumsum(new) - 1], reason)
    return least


def _join_items(
    forecast: _Forecast, sheet: Sheet, reading: Reading, supplier: Column | None = None
) -> list[str]:
    """The column of the `supplier` is used, and may be of numbers."""
    keys, parts = key_columns_like(sheet, forecast.items)
    if sheet.find("start"):
        raise InputError(
            f"{sheet.title} has a column 'start', but today is the same for all items: give start as an "
            "option, or leave the column out with ignore_columns"
        )
    free = [column for column in sheet.columns if column not in keys]
    settings = take_settings(sheet, free)
    due = next((c for c in sorted(free, key=lambda c: not c.alias) if names.DUE.fullmatch(c.label)), None)
    free = [column for column in free if column not in (due, supplier)]
    texts = {*leave_unused(sheet, free, settings, shown=True), supplier}
    listing = find_roster(sheet, keys)
    listing.fault_repeats("it")
    numbers = Numbers(sheet, settings.every(), reading.decimal)

    def read(name: str, column: Column) -> Floats:
        return read_cells(name, column, numbers, listing, listing.first_row)

    values = read_settings(settings, listing, read)
    arrivals = read_arrivals(settings, listing, forecast.calendar, lambda column: read("in_transit", column))
    found = match(forecast.items, listing, parts)
    stated = _stated(forecast.jobs, values, len(listing))
    for column in free:
        fault_unused_dates(
            listing, column, stated, forecast.jobs.days, f"give columns={ {column.name: 'due'}!r}"
        )
    if due:
        _add_due(forecast, listing, found, due, values.get("in_transit"), reading)
    if arrivals is not None:
        if forecast.arrivals is not None or "in_transit" in forecast.jobs.by_period:
            raise InputError(
                f"{sheet.title} and {forecast.items.sheet.title} both say when what is in transit arrives: "
                "leave the columns of one out with ignore_columns"
            )
        forecast.arrivals = arrivals[found]
    forecast.jobs.by_item.insert(0, {name: column[found] for name, column in values.items()})
    forecast.sources += _sources(sheet, settings, forecast.jobs.by_item[0])
    every = np.arange(len(found))
    forecast.items.fault(every, found < 0, lambda _: f"it is missing from {sheet.title}: add a row for it")
    forecast.items.fault(every, ~listing.sound()[found], lambda n: listing.faults[int(found[n])])
    strays = np.setdiff1d(np.arange(len(listing)), found)
    forecast.item_rows = np.r_[listing.first_row, -1][found]
    own_rows = pl.Series(np.r_[forecast.item_rows, listing.first_row[strays]]).replace(-1, None)
    forecast.texts += [
        as_text(column).gather(own_rows).alias(column.name)
        for column in sheet.columns
        if column in texts
        and column.name
        and column.label not in [key.label for key in forecast.items.columns]
    ]
    for stray in strays:
        key = dict(zip(parts, listing.keys[stray], strict=True))
        forecast.strays.append(tuple(key.get(n) for n in range(len(forecast.items.columns))))
    return sheet.notes


def _join_suppliers(
    forecast: _Forecast,
    sheet: Sheet,
    key: Column,
    items_sheet: Sheet | None,
    theirs: Column,
    reading: Reading,
) -> Suppliers:
    """`key` is the sheet's column of suppliers, and `theirs` that of the items or of the forecast's keys."""
    items, jobs, listing = forecast.items, forecast.jobs, read_suppliers(sheet, key, reading)
    rows = forecast.item_rows
    if rows is None or items_sheet is None or theirs in items.columns:
        rows, items_sheet = items.first_row, items.sheet
    supplier = suppliers_of(items, rows, items_sheet, theirs, listing.roster)
    jobs.sourcing = listing.sourcing(supplier)
    jobs.by_item.insert(0, listing.inherited(supplier))
    forecast.sources += _sources(sheet, listing.settings, jobs.by_item[0])
    # One spelling, so that the plan's tables can be joined.
    for text in (text for text in forecast.texts if text.name == theirs.name):
        text.scatter(np.flatnonzero(supplier >= 0), listing.names.gather(supplier[supplier >= 0]))
    return Suppliers(listing.names, listing.notes, list(map(shown, items.keys)))


def _add_due(
    forecast: _Forecast,
    listing: Roster,
    found: Ints,
    column: Column,
    in_transit: Floats | None,
    reading: Reading,
) -> None:
    """An item's `in_transit` with a date beside it is one open order."""
    sheet, days = listing.sheet, forecast.jobs.days
    quantities = np.full(len(sheet.rows), np.nan) if in_transit is None else in_transit[listing.of_row]
    ticks = read_due(listing, column, quantities != 0, days, forecast.style, reading.date_order)
    remedy = "give the quantity beside it, list the orders in open_orders, or leave the column out with ignore_columns"
    listing.fault(
        listing.of_row,
        np.isnan(quantities) & (ticks >= days.now),
        lambda n: f"{sheet.cell(column, n)}, but there is no in_transit to arrive then: {remedy}",
    )
    sheet.notes.append(f"{sheet.title}: read {column.name!r} as the day on which in_transit arrives")
    dated = (quantities > 0) & (quantities < np.inf) & column.values.is_not_null().to_numpy()
    found = np.where((found >= 0) & dated[listing.first_row][found], found, -1)
    forecast.jobs.open_orders = lines_of(
        forecast.items, listing, found, ticks, np.where(dated, quantities, 0.0), days
    )


def _join_open_orders(forecast: _Forecast, sheet: Sheet, reading: Reading) -> list[str]:
    items, jobs = forecast.items, forecast.jobs
    if jobs.open_orders is not None:
        raise InputError(
            f"{sheet.title} and the items both say when orders are due: leave the items' dates out with ignore_columns"
        )
    jobs.open_orders = (
        read_open_orders(sheet, items, jobs.days, forecast.style, reading)
        if len(sheet.rows)
        else no_lines(items)
    )
    if not len(sheet.rows):
        sheet.notes.append(f"{sheet.title} has no open orders")
    return sheet.notes


def _join_actuals(forecast: _Forecast, sheet: Sheet, reading: Reading) -> list[str]:
    keys, parts = key_columns_like(sheet, forecast.items)
    layout = actuals_layout(sheet, reading, keys)
    items, calendar, today, jobs = find_roster(sheet, keys), forecast.calendar, forecast.today, forecast.jobs
    records = read_records(items, layout, Numbers(sheet, layout.measures.columns, reading.decimal))
    stamps = read_periods(records, reading.date_order, forecast.style)
    check_alike(calendar_of(records, stamps), calendar, sheet.title)
    # A period that has not happened yet may have a row, with nothing in it.
    records.keep(~np.isnan(records.values[:, 0]))
    if calendar.unit == "working day":  # So may a closed day, with 0.
        records.keep((records.values[:, 0] != 0) | calendar.locate(stamps.values)[1][records.text])
    place(records, stamps, calendar, today, today + len(jobs.period_names))
    runs = to_runs(records, calendar, today)
    found_items = match(forecast.items, items, parts)
    paths = []
    for item, twin in enumerate(found_items.tolist()):
        path, fault = (
            np.zeros(0),
            items.faults.get(twin) if twin >= 0 else f"it is missing from {sheet.title}",
        )
        if not fault and runs.first[twin] - today > jobs.delay[item]:
            fault = f"{calendar.name(today + jobs.delay[item])} is missing from {sheet.title}"
        if fault:
            forecast.items.note(item, f"not replayed, because {fault}")
        else:
            own_path = runs.values[runs.offsets[twin] : runs.offsets[twin + 1]]
            path = np.concatenate([np.zeros(runs.first[twin] - today), own_path])
        paths.append(path)
    jobs.actuals = Ragged(np.cumsum([0, *map(len, paths)]), np.concatenate(paths))
    if skipped := int(np.count_nonzero((np.diff(jobs.actuals.offsets) == 0) & forecast.items.sound())):
        sheet.notes.append(f"{sheet.title} could not replay {skipped:,} of the items: their notes say why")
    if strays := [shown(items.keys[n]) for n in np.setdiff1d(np.arange(len(items)), found_items)]:
        sheet.notes.append(f"{sheet.title} has items with no forecast: {listed(strays, 5)}")
    return sheet.notes


def _check_settings(forecast: _Forecast, learns: bool) -> list[str]:
    """Refuse at once what would fail for every item. A plan that `learns` from history may find its spread there."""
    jobs, title = forecast.jobs, forecast.items.sheet.title
    given = {*jobs.options, *jobs.by_period, *(name for layer in jobs.by_item for name in layer)}
    for name in ("holding_cost",) if jobs.overall_fill_rate else ("holding_cost", "shortage_cost"):
        if not given & {name, ALTERNATIVES[name]}:
            raise InputError(f"give {name} or {ALTERNATIVES[name]}, as an option or as a column of the items")
    if "annual_holding_rate" in jobs.options and "unit_cost" not in given and not jobs.prices:
        raise InputError("annual_holding_rate is a share of unit_cost: give that too, or give holding_cost")
    if jobs.budget is not None and "unit_cost" not in given and not jobs.prices:
        raise InputError("budget limits what the orders cost, but no item has a price: give unit_cost too")
    for name, other in NEED_DATES.items():
        if name in given and forecast.calendar.days is None and (other not in given or name in jobs.options):
            found = "only one date" if forecast.calendar.dated else "numbered periods"
            raise InputError(
                f"{name} needs the length of a period, but {title} has {found}: give {other} instead"
            )
    for name, value in jobs.options.items():
        periods = len(jobs.period_names)
        if isinstance(value, np.ndarray) and name != "in_transit" and periods and len(value) != periods:
            raise InputError(
                f"{name} has {len(value)} values: give one number, or one for each of the {periods} periods"
            )
    if jobs.lacks_spread and not learns:
        learn = "Or give calibrate=True" if forecast.past else "Or give their history"
        raise InputError(
            f"{title} has point forecasts only. {NEEDS_SPREAD}. {learn}, to learn it from past errors"
        )
    if jobs.form.kind != "point" and "cv" in given:
        return [f"cv was not used, because {title} has its own spread"]
    return []
