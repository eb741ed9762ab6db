"""Tables with any number of rows for an item: its open orders, and its prices by quantity."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from .._arrays import MAX_MAGNITUDE, Floats, Ints
from .._catalogue.catalogue import Ragged
from .._catalogue.days import Days
from .._errors import InputError, option
from .._native import UNDATED
from .._tables.cells import Numbers, as_text
from .._tables.sheet import Column, Sheet, listed
from . import names
from .arguments import Reading
from .headers.unused import is_filler
from .keys import Roster, find_roster, key_columns_like, match, shown
from .periods.due import holds_periods, read_due
from .periods.stamps import Style

_ENDED = "(?i)^(closed|cancell?ed|void(ed)?|deleted|rejected|received|delivered|completed?|done)$"


def read_open_orders(sheet: Sheet, items: Roster, days: Days, style: Style, reading: Reading) -> Ragged:
    """By item, rows of the tick at which a line is due, and its quantity."""
    _drop_ended(sheet, free := list(sheet.columns))
    if not len(sheet.rows):
        sheet.notes.append(f"{sheet.title} has no open orders")
        return Ragged.of(np.zeros(len(items), np.int64), np.zeros((0, 2)))
    keys, parts = key_columns_like(sheet, items)
    free = [column for column in free if column not in keys]
    quantity = take_column(sheet, free, "quantity", names.OPEN_QUANTITY)
    received = None if quantity else take_column(sheet, free, "received", names.RECEIVED)
    quantity = quantity or _need(sheet, free, "quantity", names.ORDERED_QUANTITY)
    due = take_column(sheet, free, "due", names.DUE, re.compile("period"))
    if due is None and (dated := [column.name for column in free if holds_periods(column)]):
        raise InputError(
            f"{sheet.title} has no column due, but has {listed(dated)}: if that is when an order arrives, give "
            f"{option('columns', {dated[0]: 'due'})}, and if not, leave it out with {option('ignore_columns')}"
        )
    listing = _roster(sheet, keys)
    numbers = Numbers(sheet, [column for column in (quantity, received) if column], reading.decimal)
    quantities = amounts(listing, quantity, numbers.read(quantity), "a quantity")
    if received:
        sheet.notes.append(f"{sheet.title}: took {received.name!r} off {quantity.name!r}")
        taken = np.nan_to_num(numbers.read(received), neginf=-np.inf)
        quantities = np.maximum(quantities - amounts(listing, received, taken, "a quantity"), 0.0)
    ticks = np.full(len(quantities), UNDATED)
    if due:
        ticks = read_due(listing, due, quantities > 0, days, style, reading.date_order)
    _note_unused(sheet, free)
    return lines_of(items, listing, _join(items, listing, parts), ticks, quantities, days)


def lines_of(
    items: Roster, listing: Roster, found: Ints, ticks: Ints, quantities: Floats, days: Days
) -> Ragged:
    """Each item has the rows of its `found` item of the listing. Those that are overdue lose their dates."""
    for what, rows in (
        ("overdue", (ticks < days.now) & (ticks != UNDATED)),
        ("on order with no date", ticks == UNDATED),
    ):
        totals = np.append(np.bincount(listing.of_row, quantities * rows, len(listing)), 0.0)[found]
        for n in np.flatnonzero(totals).tolist():
            items.note(
                n,
                "undated_order",
                f"the {totals[n]:g} {what} were taken to arrive just before an order placed today would",
            )
    rows = np.column_stack([np.where(ticks < days.now, UNDATED, ticks), quantities])
    return _by_item(listing, found, rows, np.argsort(listing.of_row, kind="stable"))


def read_prices(sheet: Sheet, items: Roster, reading: Reading) -> Ragged:
    """By item, rows of a least quantity and its price, in order. A product's prices may serve all its stores."""
    keys, parts = key_columns_like(sheet, items, shared=True)
    free = [column for column in sheet.columns if column not in keys]
    least = _need(sheet, free, "min_quantity", names.MIN_QUANTITY, names.ORDERED_QUANTITY)
    price = _need(sheet, free, "unit_cost", *names.PRICES)
    listing, numbers = _roster(sheet, keys), Numbers(sheet, [least, price], reading.decimal)
    quantities = amounts(listing, least, numbers.read(least), "a quantity")
    prices = amounts(listing, price, numbers.read(price), "a price")
    order = np.lexsort((quantities, listing.of_row))
    item, step, rise = listing.of_row[order], np.diff(quantities[order]), np.diff(prices[order])

    def clash(n: int) -> str:
        before, row = order[n : n + 2].tolist()
        remedy = "a larger order must not cost more a unit" if step[n] else "give each quantity one price"
        return (
            f"{sheet.cell(price, row)} from {quantities[row]:g} units, but {prices[before]:g} from "
            f"{quantities[before]:g}: {remedy}"
        )

    listing.fault(item, (np.diff(item) == 0) & ((rise > 0) | ((step == 0) & (rise != 0))), clash)
    _note_unused(sheet, free)
    return _by_item(listing, _join(items, listing, parts), np.column_stack([quantities, prices]), order)


def _roster(sheet: Sheet, keys: list[Column]) -> Roster:
    """Reports often give a key only on its item's first row, so a row with none may belong to the item above."""
    listing = find_roster(sheet, keys)
    keyless = np.array([None in key for key in listing.keys])[listing.of_row]
    if keyless.all():
        raise InputError(
            f"no row of {sheet.title} has its item's key: fill in {listed([key.name for key in keys])}"
        )
    listing.fault(
        listing.of_row,
        keyless[1:],
        lambda n: f"the row below its own ({sheet.place(n)}) has no key: give every row its key",
    )
    return listing


def take_column(sheet: Sheet, free: list[Column], meaning: str, *patterns: re.Pattern[str]) -> Column | None:
    """Take out of `free` the column that is called `meaning`, or else that has the first pattern to fit any."""
    groups = ([column for column in free if pattern.fullmatch(column.label)] for pattern in patterns)
    offered = [column for column in free if column.alias == meaning] or next(filter(None, groups), [])
    offered = [column for column in offered if column.header.lower() == meaning] or offered
    if len(offered) > 1:
        raise InputError(
            f"the {meaning} in {sheet.title} may be any of {listed([column.name for column in offered])}: "
            f"name one, as in {option('columns', {offered[0].name: meaning})}"
        )
    if offered and offered[0].header.lower() != meaning:
        sheet.notes.append(f"{sheet.title}: read {offered[0].name!r} as {meaning}")
    free[:] = [column for column in free if column not in offered]
    return next(iter(offered), None)


def _need(sheet: Sheet, free: list[Column], meaning: str, *patterns: re.Pattern[str]) -> Column:
    column = take_column(sheet, free, meaning, *patterns)
    if column is None:
        raise InputError(
            f"{sheet.title} has no column {meaning} among {sheet.listing()}: name it with "
            f"{option('columns', {'HEADER': meaning})}"
        )
    return column


def _drop_ended(sheet: Sheet, free: list[Column]) -> None:
    for column in [column for column in free if names.STATUS.fullmatch(column.label)]:
        ended = as_text(column).str.contains(_ENDED).fill_null(False)
        if ended.any():
            words = as_text(column).filter(ended).unique(maintain_order=True).to_list()
            sheet.notes.append(f"{sheet.title}: skipped the lines whose {column.name!r} is {listed(words)}")
            sheet.keep_rows(pl.Series(~ended))
            free.remove(column)


def amounts(listing: Roster, column: Column, values: Floats, kind: str) -> Floats:
    bad = ~((values >= 0) & (values <= MAX_MAGNITUDE))
    listing.fault(listing.of_row, bad, lambda n: f"{listing.sheet.cell(column, n)}: give {kind} of 0 or more")
    return np.where(bad, 0.0, values)


def _note_unused(sheet: Sheet, free: Sequence[Column]) -> None:
    if unused := [column.name for column in free if not is_filler(column)]:
        sheet.notes.append(f"{sheet.title}: did not use {listed(unused)}")


def _join(items: Roster, listing: Roster, parts: list[int]) -> Ints:
    """For each item, that of the listing, whose faults it takes on, or -1."""
    found, sheet = match(items, listing, parts), listing.sheet
    faulty = (found >= 0) & ~listing.sound()[found]
    items.fault(np.arange(len(found)), faulty, lambda n: listing.faults[int(found[n])])
    if len(strays := np.setdiff1d(np.arange(len(listing)), found)):
        count = int(np.isin(listing.of_row, strays).sum())
        keys = [shown(listing.keys[n]) or f"no key in row {sheet.rows[listing.first_row[n]]}" for n in strays]
        sheet.notes.append(
            f"{sheet.title}: did not use {count:,} row{'s' * (count > 1)} for items with no forecast: {listed(keys)}"
        )
    return found


def _by_item(listing: Roster, found: Ints, rows: Floats, order: Ints) -> Ragged:
    """`order` sorts the rows by the listing's items."""
    counts = np.bincount(listing.of_row, minlength=len(listing))
    starts = (np.cumsum(counts) - counts)[found]
    return Ragged(starts, rows[order]).parts(starts, starts + np.where(found >= 0, counts[found], 0))
