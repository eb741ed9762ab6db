"""The items that have few sales or none: those that are like another, and those with a forecast of their own."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from .._arrays import Floats, Ints
from .._catalogue.catalogue import Ragged, places_in
from .._catalogue.distributions import moments_of
from .._errors import InputError
from .._tables.sheet import Column, Sheet, listed
from . import names
from .draft import Draft
from .keys import Key, Roster, find_roster, key_columns_like, key_text, match, plain


def like_column(sheet: Sheet) -> Column | None:
    return next((column for column in sheet.columns if names.LIKE.fullmatch(column.label)), None)


def new_keys(sold: Roster, sheet: Sheet, wanted: Column | None) -> list[Key]:
    """The keys that another table has and the sales lack, among its rows with a cell in the `wanted` column."""
    keys, parts = key_columns_like(sheet, sold, shared=wanted is not None)
    listing = find_roster(sheet, keys)
    is_new = (
        ~np.isin(np.arange(len(listing)), match(replace(sold, notes={}), listing, parts)) & listing.sound()
    )
    if wanted:
        is_new &= wanted.values.is_not_null().to_numpy()[listing.first_row]
    # A row that serves every store is new in each.
    others = [n for n in range(len(sold.columns)) if n not in parts]
    places = list(dict.fromkeys(tuple(key[n] for n in others) for key in sold.keys))
    order = np.argsort([*parts, *others]).tolist()
    return [
        tuple((*listing.keys[n], *place)[m] for m in order)
        for n in np.flatnonzero(is_new)
        for place in places
    ]


def with_keys(sold: Roster, more: Iterable[Key]) -> Roster:
    """The sales' items and some more, on a sheet that has only their keys."""
    keys = list(dict.fromkeys([*sold.keys, *more]))
    if len(keys) == len(sold):
        return sold
    columns = [
        replace(column, values=pl.Series([key[n] for key in keys], dtype=pl.String), place=None)
        for n, column in enumerate(sold.columns)
    ]
    for column, own in zip(columns, sold.columns, strict=True):
        is_numeric = own.values.dtype.is_numeric() or own.stored_numbers is not None
        column.stored_numbers = column.values.cast(pl.Float64, strict=False) if is_numeric else None
    every = np.arange(len(keys))
    sheet = Sheet(
        sold.sheet.title,
        columns,
        np.resize(sold.sheet.rows[sold.first_row], len(keys)),
        notes=sold.sheet.notes,
    )
    return Roster(sheet, columns, every, every, keys, sold.faults, sold.notes)


def read_likes(
    draft: Draft, sheet: Sheet, column: Column, has_sales: np.ndarray, sells_nothing: np.ndarray
) -> Ints:
    """By item, the one that it is like or -1: that product in the same place."""
    items, rows = draft.items, draft.item_rows
    assert rows is not None
    part = next((n for n, key in enumerate(items.columns) if not names.PLACE.fullmatch(key.label)), 0)

    exact = {key: n for n, key in enumerate(items.keys) if has_sales[n]}
    loose, texts, like = (
        {tuple(map(plain, key)): n for key, n in exact.items()},
        key_text(column),
        np.full(len(items), -1),
    )
    is_given = (rows >= 0) & texts.is_not_null().to_numpy()[rows] & ~sells_nothing
    for item in np.flatnonzero(is_given).tolist():
        key = (*items.keys[item][:part], texts[int(rows[item])], *items.keys[item][part + 1 :])
        like[item] = exact.get(key, loose.get(tuple(map(plain, key)), -1))
    items.fault(
        np.arange(len(items)),
        is_given & (like < 0),
        lambda n: (
            f"{sheet.cell(column, int(rows[n]))}, which has no sales in {items.sheet.title}: name an item that has"
        ),
    )
    return like


def given_demand(draft: Draft, forecast: Draft) -> tuple[Floats, Floats]:
    """As `Sales.given`. A point with no cv has no sd."""
    theirs, sheet = forecast.items, forecast.items.sheet
    if forecast.sources:
        raise InputError(
            f"{sheet.title} has the options {listed([name for name, _ in forecast.sources])}, but beside sales "
            "a forecast holds only demand: move them to the items"
        )
    keys, parts = key_columns_like(sheet, draft.items)
    listing = find_roster(sheet, keys)
    if len(listing) != len(theirs):
        raise InputError(
            f"{sheet.title} has more keys than {draft.items.sheet.title}: give both the same ones"
        )
    twins = match(draft.items, listing, parts)
    twins = np.where(twins >= 0, theirs.of_row[listing.first_row[twins]], -1)
    draft.items.fault(
        np.arange(len(twins)), (twins >= 0) & ~theirs.sound()[twins], lambda n: theirs.faults[int(twins[n])]
    )
    runs = forecast.forecast.parts(
        forecast.forecast.offsets[:-1],
        forecast.forecast.offsets[:-1] + forecast.forecast.sizes * (forecast.length > 0),
    )
    item, place = places_in(forecast.length)
    means, sds = moments_of(forecast.form, Ragged.of(runs.sizes[item] // forecast.length[item], runs.values))
    if forecast.form.kind == "point":
        cv = draft.options.get("cv")
        sds = np.maximum(means, 0.0) * (cv if isinstance(cv, float) else np.nan)
    period = forecast.delay[item] + place + forecast.days.today - draft.days.today
    is_ahead = period >= 0
    if not is_ahead.any():
        sheet.notes.append(f"{sheet.title} ends before today, so it was not used")
    values = np.full((2, len(theirs) + 1, max(period.max(initial=0), 0) + 1), np.nan)
    values[:, item[is_ahead], period[is_ahead]] = means[is_ahead], sds[is_ahead]
    return values[0, twins], values[1, twins]
