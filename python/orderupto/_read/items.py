"""The tables that say more of the forecast's items: their own, their suppliers' and their open orders."""

import numpy as np
import polars as pl

from .._arrays import Bools, Floats, Ints
from .._errors import InputError, option
from .._tables.cells import Numbers, as_text
from .._tables.sheet import Column, Sheet, listed
from . import names
from .arguments import Reading
from .chains import source_column
from .draft import Draft
from .headers.picker import Picker
from .headers.questions import Question
from .headers.settings import Settings, read_arrivals, read_cells, read_settings, take_settings
from .headers.unused import leave_unused
from .keys import Roster, find_roster, key_columns_like, match
from .lines import lines_of
from .newcomers import like_column
from .open_orders import read_open_orders
from .periods.due import read_due
from .places import added_up, agreed, check_places, combined_columns
from .suppliers import Listing, read_suppliers, suppliers_of
from .synonyms import OWED

# The settings that are an amount in one place, and so cannot serve several.
_AMOUNTS = ("initial_stock", OWED, "in_transit", "fixed_order")


def join_items(draft: Draft, sheet: Sheet, reading: Reading, supplier: Column | None) -> None:
    """`supplier` is the column by which another table is matched, if any is."""
    keys, parts = key_columns_like(sheet, draft.items, shared=True)
    if sheet.find("start"):
        raise InputError(
            f"{sheet.title} has a column 'start', but today is the same for all items: give start as an "
            f"option, or leave the column out with {option('ignore_columns')}"
        )
    combined = combined_columns(sheet, keys, reading)
    source = source_column(sheet) if reading.location else None
    picker = Picker.of(sheet, [*keys, *combined, supplier, like_column(sheet), source])
    settings = take_settings(sheet, picker.free)
    due = picker.take("due", names.DUE)
    if currency := next(iter(picker.fitting(names.CURRENCY)), None):
        picker.free.remove(currency)
        draft.currency = _only_currency(sheet, currency)
    texts = leave_unused(sheet, picker.free, settings, shown=True, doubts=picker.doubts, known=picker.known)
    listing = find_roster(sheet, keys)
    found = match(draft.items, listing, parts)
    if (np.bincount(found[(found >= 0) & draft.items.sound()]) > 1).any():
        _check_shared(
            sheet, settings, picker.free, [key for n, key in enumerate(draft.items.columns) if n not in parts]
        )
    remedy = f"give it one row, or if each holds a part of its stock, name what tells them apart in {option('combine')}"
    listing.fault_repeats("it", remedy, combined)
    if any(fault.code == "repeated_row" for fault in listing.faults.values()):
        check_places(sheet, picker.free, "an item's rows")
    numbers, every_row = Numbers(sheet, settings.every(), reading.decimal), np.arange(len(sheet.rows))

    def read_rows(name: str, column: Column) -> Floats:
        return read_cells(name, column, numbers, listing, every_row)

    def read(name: str, column: Column) -> Floats:
        cells = read_rows(name, column)
        return (
            added_up(cells, listing)
            if name in ("initial_stock", "in_transit")
            else agreed(cells, listing, column)
        )

    values = read_settings(settings, listing, read)
    arrivals = read_arrivals(
        settings, listing, draft.days.calendar, lambda column: read("in_transit", column)
    )
    if due:
        on_order = [read_rows("in_transit", column) for column in settings.columns.get("in_transit", ())]
        _add_due(draft, listing, found, due, np.array(on_order).reshape(-1, len(every_row)), reading)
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
        if column in (*texts, supplier, source)
        and column.name
        and column.label not in [key.label for key in draft.items.columns]
    ]
    for stray in strays:
        key = dict(zip(parts, listing.keys[stray], strict=True))
        draft.strays.append(tuple(key.get(n) for n in range(len(draft.items.columns))))


def _only_currency(sheet: Sheet, column: Column) -> str | None:
    currencies = as_text(column).drop_nulls().str.to_uppercase().unique(maintain_order=True).to_list()
    if len(currencies) > 1:
        raise Question(
            sheet,
            [column],
            f"{column.name!r} in {sheet.title} holds {listed(currencies)}, but all costs must be in one "
            f"currency: convert "
            "them, or leave the column out if they are already.",
        )
    return next(iter(currencies), None)


def _check_shared(sheet: Sheet, settings: Settings, free: list[Column], lacking: list[Column]) -> None:
    """For a table whose rows each serve several of the forecast's items, since it is `lacking` some of their keys."""
    lacks = f"{sheet.title} lacks {listed([key.name for key in lacking])}, so each row serves all of those"
    naming = (
        f"if one of its columns is that key, name it with {option('columns', {'HEADER': lacking[0].name})}"
    )
    amounts = [c for name in _AMOUNTS for c in settings.columns.get(name, ())] + list(
        settings.arrivals.values()
    )
    if amounts:
        raise InputError(
            f"{lacks}, but {listed([column.name for column in amounts])} would then be counted once for each. "
            f"Give it a row for each, or move that to the forecast; or {naming}"
        )
    if places := [column for column in free if names.PLACE.fullmatch(column.label)]:
        raise Question(
            sheet, places, f"{lacks}, but it has {listed([column.name for column in places])}: {naming}."
        )
    sheet.notes.append(lacks)


def join_suppliers(
    draft: Draft,
    sheet: Sheet,
    key: Column,
    items_sheet: Sheet | None,
    theirs: Column,
    reading: Reading,
    is_store: Bools,
) -> Listing:
    """`key` is the sheet's column of suppliers, and `theirs` that of the items or of the forecast's keys.

    A store that has a source buys from no supplier.
    """
    items, listing = draft.items, read_suppliers(sheet, key, reading)
    rows = draft.item_rows
    if rows is None or items_sheet is None or theirs in items.columns:
        rows, items_sheet = items.first_row, items.sheet
    supplier = suppliers_of(items, np.where(is_store, -1, rows), items_sheet, theirs, listing.roster)
    draft.add_layer(listing.inherited(supplier), sheet, listing.settings)
    # One spelling, so that the plan's tables can be joined.
    for text in (text for text in draft.texts if text.name == theirs.name):
        text.scatter(np.flatnonzero(supplier >= 0), listing.names.gather(supplier[supplier >= 0]))
    return listing


def _add_due(
    draft: Draft, listing: Roster, found: Ints, column: Column, on_order: Floats, reading: Reading
) -> None:
    """A row's `in_transit` with a date beside it is one open order. `on_order` is by column and row."""
    sheet, days = listing.sheet, draft.days
    is_stated = ~np.isnan(on_order).all(axis=0)
    quantities = np.where(np.isfinite(on_order) & (on_order > 0), on_order, 0.0).sum(axis=0)
    ticks = read_due(listing, column, (quantities > 0) | ~is_stated, days, draft.style, reading.date_order)
    remedy = f"give the quantity beside it, or list the orders in {option('open_orders')}"
    listing.fault(
        listing.of_row,
        ~is_stated & (ticks >= days.now),
        lambda n: f"{sheet.cell(column, n)}, but there is no in_transit to arrive then: {remedy}",
    )
    is_dated = (
        np.bincount(listing.of_row, quantities * column.values.is_not_null().to_numpy(), len(listing)) > 0
    )
    found = np.where((found >= 0) & is_dated[found], found, -1)
    draft.open_orders, draft.lines_title = lines_of(listing, found, ticks, quantities), sheet.title


def join_open_orders(draft: Draft, sheet: Sheet, reading: Reading) -> None:
    if draft.open_orders is not None:
        raise InputError(
            f"{sheet.title} and the items both say when orders are due: leave the items' dates out with "
            f"{option('ignore_columns')}"
        )
    draft.open_orders, texts = read_open_orders(sheet, draft.items, draft.days, draft.style, reading)
    draft.lines_title, draft.line_texts = sheet.title, (sheet.rows, texts)
