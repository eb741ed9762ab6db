"""The forecast's table: its items, its calendar, its demand and the options that it has as columns."""

from typing import Any

import numpy as np

from .._arrays import Bools, Floats
from .._catalogue.calendar import months_of
from .._catalogue.catalogue import Ragged
from .._catalogue.days import Days
from .._catalogue.options import SETTINGS
from .._errors import InputError, option
from .._tables.cells import Numbers
from .._tables.sheet import MAX_ROWS, Column, Sheet
from . import names
from .arguments import Reading
from .draft import Draft
from .headers.intervals import note_disagreement
from .headers.layout import Layout, forecast_layout
from .headers.settings import read_arrivals, read_cells, read_settings
from .history import Marks, point_to_backtest, read_past
from .keys import Roster, find_roster
from .periods.closed import closed_note
from .periods.due import fault_unused_dates
from .periods.series import Records, place, read_records, to_runs
from .periods.spans import find_today, note_spans
from .periods.stamps import Style, read_start, start_month
from .periods.timeline import calendar_of, read_periods


def read_forecast(sheet: Sheet, options: dict[str, Any], reading: Reading, marks: Marks | None) -> Draft:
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
    style = stamps.style
    if calendar.dated:
        style = style._replace(month=int(months_of(calendar.stamps(np.array([today])))[0]))
    forecast = Ragged(runs.offsets, runs.values)
    draft = Draft(
        items, layout.period, style, layout.measures.form, named, days, delay, length, forecast, options, past
    )
    _add_forecast_settings(draft, records, layout, numbers)
    _check_unused_dates(draft, layout, marks)
    return draft


def _check_unused_dates(draft: Draft, layout: Layout, marks: Marks | None) -> None:
    """In a long forecast other dates are usual, so only a header can make one a due date."""
    items = draft.items
    quantities = draft.stated_in_transit(draft.layers[0], len(items))
    if listed := draft.by_period.get("in_transit"):
        quantities = quantities + np.diff(np.r_[0, np.cumsum(listed.values > 0)][listed.offsets])
    used = {layout.period, *layout.measures.columns, *(marks or ())}
    for column in items.sheet.columns:
        if column not in used and (layout.period is None or names.DUE.fullmatch(column.label)):
            fault_unused_dates(
                items, column, quantities, draft.days, f"move both to the items or to {option('open_orders')}"
            )


def _add_forecast_settings(draft: Draft, records: Records, layout: Layout, numbers: Numbers) -> None:
    items = records.items
    new_item = np.diff(records.item, prepend=-1) != 0
    new_period = new_item | (np.diff(records.period, prepend=0) != 0)

    def varies(name: str) -> bool:
        # A row of a wide sheet is an item, so what it has in transit is one quantity.
        return SETTINGS[name].scope == "period" and layout.period is not None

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
    if by_period := list(filter(varies, values)):
        offsets = np.searchsorted(records.item[new_period], np.arange(len(items) + 1))
        draft.by_period |= {name: Ragged(offsets, values[name]) for name in by_period}
    draft.add_layer(
        {name: own for name, own in values.items() if not varies(name)}, items.sheet, layout.settings
    )
    # Like the stock, they are one number for each item, as of today.
    draft.arrivals = read_arrivals(
        layout.settings, items, draft.days.calendar, lambda column: read("initial_stock", column)
    )


def _of_today(values: Floats, new_item: Bools, records: Records, column: Column) -> Floats:
    """Where an item's first period has a stock, those of its later periods are fillers or projections."""
    first = np.flatnonzero(new_item)[np.cumsum(new_item) - 1]
    later = (records.period > records.period[first]) & ~np.isnan(values[first])
    for item in np.unique(records.item[later & (np.abs(values) > 0) & (values != values[first])]).tolist():
        records.items.note(
            item, "check_stock", f"{column.name} was taken from its first period, and not from the later ones"
        )
    return np.where(later, np.nan, values)


def _note_earlier_stock(found: Floats, records: Records, column: Column, numbers: Numbers) -> None:
    """A stock on a row that `start` has dropped may be followed by zeros that are only fillers."""
    items, stocked = records.items, numbers.read(column) > 0
    stocked[records.row] = False
    for item in np.unique(items.of_row[stocked & (found[items.of_row] == 0)]).tolist():
        items.note(
            item,
            "check_stock",
            f"{column.name} is 0 today, but not before start: check that it is today's stock",
        )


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
