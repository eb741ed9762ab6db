"""The tables that say more of the forecast's items: their own, their suppliers' and their open orders."""

import numpy as np
import polars as pl

from .._arrays import Floats, Ints
from .._errors import InputError, option
from .._tables.cells import Numbers, as_text
from .._tables.sheet import Column, Sheet
from . import names
from .arguments import Reading
from .draft import Draft
from .headers.settings import read_arrivals, read_cells, read_settings, take_settings
from .headers.unused import leave_unused
from .keys import Roster, find_roster, key_columns_like, match
from .lines import lines_of, read_open_orders
from .periods.due import fault_unused_dates, read_due
from .suppliers import Listing, read_suppliers, suppliers_of


def join_items(draft: Draft, sheet: Sheet, reading: Reading, supplier: Column | None = None) -> None:
    """The column of the `supplier` is used, and may be of numbers."""
    keys, parts = key_columns_like(sheet, draft.items)
    if sheet.find("start"):
        raise InputError(
            f"{sheet.title} has a column 'start', but today is the same for all items: give start as an "
            f"option, or leave the column out with {option('ignore_columns')}"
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
    arrivals = read_arrivals(
        settings, listing, draft.days.calendar, lambda column: read("in_transit", column)
    )
    found = match(draft.items, listing, parts)
    stated = draft.stated_in_transit(values, len(listing))
    for column in free:
        fault_unused_dates(
            listing, column, stated, draft.days, f"give {option('columns', {column.name: 'due'})}"
        )
    if due:
        _add_due(draft, listing, found, due, values.get("in_transit"), reading)
    if arrivals is not None:
        if draft.arrivals is not None or "in_transit" in draft.by_period:
            raise InputError(
                f"{sheet.title} and {draft.items.sheet.title} both say when what is in transit arrives: "
                f"leave the columns of one out with {option('ignore_columns')}"
            )
        draft.arrivals = arrivals[found]
    draft.add_layer({name: column[found] for name, column in values.items()}, sheet, settings)
    every = np.arange(len(found))
    draft.items.fault(
        every, found < 0, lambda _: f"it is missing from {sheet.title}: add a row for it", "missing_row"
    )
    draft.items.fault(every, ~listing.sound()[found], lambda n: listing.faults[int(found[n])])
    strays = np.setdiff1d(np.arange(len(listing)), found)
    draft.item_rows = np.r_[listing.first_row, -1][found]
    own_rows = pl.Series(np.r_[draft.item_rows, listing.first_row[strays]]).replace(-1, None)
    draft.texts += [
        as_text(column).gather(own_rows).alias(column.name)
        for column in sheet.columns
        if column in texts and column.name and column.label not in [key.label for key in draft.items.columns]
    ]
    for stray in strays:
        key = dict(zip(parts, listing.keys[stray], strict=True))
        draft.strays.append(tuple(key.get(n) for n in range(len(draft.items.columns))))


def join_suppliers(
    draft: Draft,
    sheet: Sheet,
    key: Column,
    items_sheet: Sheet | None,
    theirs: Column,
    reading: Reading,
) -> Listing:
    """`key` is the sheet's column of suppliers, and `theirs` that of the items or of the forecast's keys."""
    items, listing = draft.items, read_suppliers(sheet, key, reading)
    rows = draft.item_rows
    if rows is None or items_sheet is None or theirs in items.columns:
        rows, items_sheet = items.first_row, items.sheet
    supplier = suppliers_of(items, rows, items_sheet, theirs, listing.roster)
    draft.add_layer(listing.inherited(supplier), sheet, listing.settings)
    # One spelling, so that the plan's tables can be joined.
    for text in (text for text in draft.texts if text.name == theirs.name):
        text.scatter(np.flatnonzero(supplier >= 0), listing.names.gather(supplier[supplier >= 0]))
    return listing


def _add_due(
    draft: Draft,
    listing: Roster,
    found: Ints,
    column: Column,
    in_transit: Floats | None,
    reading: Reading,
) -> None:
    """An item's `in_transit` with a date beside it is one open order."""
    sheet, days = listing.sheet, draft.days
    quantities = np.full(len(sheet.rows), np.nan) if in_transit is None else in_transit[listing.of_row]
    ticks = read_due(listing, column, quantities != 0, days, draft.style, reading.date_order)
    remedy = (
        f"give the quantity beside it, list the orders in {option('open_orders')}, "
        f"or leave the column out with {option('ignore_columns')}"
    )
    listing.fault(
        listing.of_row,
        np.isnan(quantities) & (ticks >= days.now),
        lambda n: f"{sheet.cell(column, n)}, but there is no in_transit to arrive then: {remedy}",
    )
    sheet.notes.append(f"{sheet.title}: read {column.name!r} as the day on which in_transit arrives")
    dated = (quantities > 0) & (quantities < np.inf) & column.values.is_not_null().to_numpy()
    found = np.where((found >= 0) & dated[listing.first_row][found], found, -1)
    draft.open_orders = lines_of(draft.items, listing, found, ticks, np.where(dated, quantities, 0.0), days)


def join_open_orders(draft: Draft, sheet: Sheet, reading: Reading) -> None:
    if draft.open_orders is not None:
        raise InputError(
            f"{sheet.title} and the items both say when orders are due: leave the items' dates out with "
            f"{option('ignore_columns')}"
        )
    draft.open_orders = read_open_orders(sheet, draft.items, draft.days, draft.style, reading)
