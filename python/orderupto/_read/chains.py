"""Which locations are supplied by which: the key `location`, and the column `source` of the items."""

from collections import Counter
from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Bools, Floats
from .._catalogue.catalogue import Ragged
from .._catalogue.notes import coded
from .._errors import InputError, Note, option
from .._tables.sheet import Column, Sheet
from . import names
from .deliveries import place_key
from .draft import Draft
from .keys import Key, Roster, find_roster, key_columns_like, key_text, matching_keys, plain
from .newcomers import new_keys, with_keys


class Sources(NamedTuple):
    """The items' table and its column `source`, and which of the keys is the location."""

    sheet: Sheet
    column: Column
    part: int

    def at(self, key: Key, location: str | None) -> tuple[str, ...]:
        """The same product at a location, however that is spelt."""
        return tuple(plain(location) if n == self.part else own or "" for n, own in enumerate(key))


def source_column(sheet: Sheet) -> Column | None:
    return next((column for column in sheet.columns if names.SOURCE.fullmatch(column.label)), None)


def find_sources(items: Roster, sheet: Sheet | None, location: str | None) -> Sources | None:
    key = place_key(items, location, "location")
    column = source_column(sheet) if sheet else None
    if key is None:
        if sheet and column:
            _check_is_no_place(items, sheet, column)
        return None
    if sheet is None or column is None:
        raise InputError(
            f"{option('location')} needs a column source in the items, with the {key.name} that supplies each row: add "
            f"one, or name it with {option('columns', {'HEADER': 'source'})}"
        )
    if len(matching_keys(sheet, items)) < len(items.columns):
        raise InputError(
            f"{sheet.title} has a column source, so it needs every key: give each product a row at each {key.name}"
        )
    return Sources(sheet, column, items.columns.index(key))


def _check_is_no_place(items: Roster, sheet: Sheet, column: Column) -> None:
    named = set(key_text(column).drop_nulls())
    for part, own in matching_keys(sheet, items).items() if len(items.columns) > 1 else ():
        if own is not column and named & set(key_text(own)):
            raise InputError(
                f"{column.name!r} in {sheet.title} names a {own.name}: if that supplies the row, give "
                f"{option('location', items.columns[part].name)}. If not, leave it out with {option('ignore_columns')}"
            )


def check_mixes(options: Mapping[str, Any], tables: Set[str], rolling: bool) -> None:
    for name in ("budget", "overall_fill_rate", *(() if rolling else ("actuals",))):
        if name in options or name in tables:
            raise InputError(f"{option(name)} does not work with {option('location')}: leave one of them out")


def _supplied_rows(items: Roster, sources: Sources) -> list[tuple[Key, tuple[str, ...]]]:
    """The key of each row of the items' table that has a source, with that of the same product at its source."""
    listing = find_roster(sources.sheet, key_columns_like(sources.sheet, items)[0])
    if len(listing.columns) < len(items.columns):
        return []
    texts = key_text(sources.column).gather(listing.first_row)
    return [(key, sources.at(key, text)) for key, text in zip(listing.keys, texts, strict=True) if text]


def warehouses_to_add(items: Roster, sources: Sources) -> list[Key]:
    """Those that supply a store, and have a row of the items but no demand."""
    if not (named := {source for _, source in _supplied_rows(items, sources)}):
        return []
    return [
        key for key in new_keys(items, sources.sheet, None) if sources.at(key, key[sources.part]) in named
    ]


def add_warehouses(draft: Draft, keys: list[Key]) -> None:
    """To a forecast, with no demand in any of its periods."""
    if not keys or not (periods := len(draft.period_names)):
        return
    more, longest = len(keys), int(draft.length.argmax())
    width = draft.forecast.sizes[longest] // draft.length[longest]

    def followed(runs: Ragged, size: int, count: int = more, value: float = 0.0) -> Ragged:
        return Ragged.of(
            np.r_[runs.sizes, np.full(count, size)],
            np.r_[runs.values[: runs.offsets[-1]], np.full(count * size, value)],
        )

    def padded(cells: np.ndarray, row: Any) -> np.ndarray:
        return np.concatenate([cells, np.broadcast_to(row, (more, *cells.shape[1:])).astype(cells.dtype)])

    draft.items = with_keys(draft.items, keys)
    draft.delay, draft.length = padded(draft.delay, 0), padded(draft.length, periods)
    draft.forecast = followed(draft.forecast, periods * width)
    draft.layers = [{name: padded(cells, np.nan) for name, cells in layer.items()} for layer in draft.layers]
    draft.by_period = {name: followed(runs, periods, value=np.nan) for name, runs in draft.by_period.items()}
    draft.arrivals = None if draft.arrivals is None else padded(draft.arrivals, 0.0)
    if past := draft.past:
        left, came = past.left.max(axis=0), np.where(np.isnan(past.came).all(axis=0), np.nan, 0.0)
        rows, first = followed(past.rows, width, int(left.max())), len(past.rows.sizes)
        draft.past = replace(
            past,
            rows=rows,
            row=padded(past.row, first),
            left=padded(past.left, left),
            came=padded(past.came, came),
        )


def read_sources(draft: Draft, sources: Sources, has_demand: Bools) -> tuple[Bools, Bools]:
    """Adds the layer that says who supplies whom, and returns the stores and the warehouses that only ship.

    A product with a wrong source fails whole.
    """
    items, rows, (sheet, column, part) = draft.items, draft.item_rows, sources
    assert rows is not None
    texts, location = key_text(column).to_list(), items.columns[part].name
    numbers = {sources.at(key, key[part]): item for item, key in enumerate(items.keys)}
    named = {item: texts[row] for item, row in enumerate(rows.tolist()) if row >= 0 and texts[row]}
    source: Floats = np.full(len(items), np.nan)
    wrong: dict[tuple[str, ...], Note] = {}
    for item, text in named.items():
        key, cell = items.keys[item], sheet.cell(column, int(rows[item]))
        found = numbers.get(sources.at(key, text))
        if found is None:
            why = f"{cell}, but this product has no row at that {location}: add one, or leave it empty to buy"
            wrong.setdefault(sources.at(key, None), Note(why, code="unknown_source"))
        elif found in named:
            why = f"{cell}, which has a source too, but a chain has two levels: leave the warehouse's source empty"
            wrong.setdefault(sources.at(key, None), Note(why, code="chain_too_deep"))
        else:
            source[item] = found
    for item, key in enumerate(items.keys):
        if note := wrong.get(sources.at(key, None)):
            items.faults.setdefault(item, note)
    is_source = np.isin(np.arange(len(items)), source)
    only_ships = is_source & ~has_demand
    _note_strays(draft, sources, numbers)
    draft.layers.insert(
        0,
        {
            **_share_prices(draft, source),
            "source": source,
            "is_source": is_source.astype(float),
            "only_ships": only_ships.astype(float),
        },
    )
    return np.isin(np.arange(len(items)), list(named)), only_ships


def _note_strays(draft: Draft, sources: Sources, numbers: Mapping[tuple[str, ...], int]) -> None:
    """Counts, by warehouse, the stores that have a row of the items but no demand."""
    if not (strays := set(draft.strays)):
        return
    each = (source for key, source in _supplied_rows(draft.items, sources) if key in strays)
    for warehouse, count in Counter(numbers[own] for own in each if own in numbers).items():
        draft.items.notes.setdefault(warehouse, []).append(coded("stores_left_out", count=count))


def _share_prices(draft: Draft, source: Floats) -> dict[str, Floats]:
    """A product has one price unless its rows differ. Returns the `unit_cost` that stores take from their warehouse.

    A warehouse takes a price that changes by period from a store, if it has none of its own or begins with the same.
    """
    prices, stores = np.full(len(source), np.nan), np.flatnonzero(~np.isnan(source))
    for cells in (layer["unit_cost"] for layer in draft.layers if "unit_cost" in layer):
        prices = np.where(np.isnan(cells), prices, cells)
    warehouses, inherited = source[stores].astype(np.int64), np.full(len(source), np.nan)
    if runs := draft.by_period.get("unit_cost"):
        for store, warehouse in zip(stores.tolist(), warehouses.tolist(), strict=True):
            theirs, own = runs[store][: draft.length[store]], runs[warehouse][: draft.length[warehouse]]
            is_aligned = len(theirs) == len(own) and draft.delay[store] == draft.delay[warehouse]
            if is_aligned and np.isnan(own).all() and not np.any(abs(theirs[:1] - prices[warehouse]) > 0):
                own[:] = theirs
    inherited[stores] = prices[warehouses]
    return {} if np.isnan(inherited).all() else {"unit_cost": inherited}
