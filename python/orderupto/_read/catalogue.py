"""The forecast and the tables beside it, read and joined into a catalogue."""

import os
import time
from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import MAX_PERIODS, Bools, Floats, Ints
from .._catalogue.catalogue import Catalogue, Ragged
from .._catalogue.labels import Labels
from .._catalogue.notes import Notes, needs_spread
from .._catalogue.options import SETTINGS, WAYS
from .._catalogue.order_book import OrderBook
from .._catalogue.past import Past
from .._catalogue.sales import Events, Sales
from .._errors import InputError, Note, option
from .._model.tiered import Tiered
from .._tables.forks import check_polars_works
from .._tables.sheet import Column, Sheet
from .actuals import read_played, read_replayed
from .arguments import Reading
from .chains import add_warehouses, check_mixes, find_sources, read_sources, warehouses_to_add
from .deliveries import number_deliveries, place_key
from .draft import Draft
from .events import read_events
from .forecast import read_forecast
from .frames import key_columns
from .headers.aliases import ROLES, Tables
from .headers.questions import Question, asking
from .headers.sales import refuse_sales, sales_keys
from .history import need_marks, read_history
from .items import join_items, join_open_orders, join_suppliers
from .keys import Key
from .lots import read_lots, usable_lots
from .newcomers import given_demand, like_column, new_keys, read_likes, with_keys
from .overrides import override_notes
from .periods.stamps import Style
from .places import combined_columns
from .precedence import InForce
from .prices import read_prices, supplier_of_prices
from .sales import draft_of_sales, sales_of
from .sold import Sold, read_sold
from .suppliers import matching_suppliers
from .transit import order_lines


class Inputs(NamedTuple):
    catalogue: Catalogue
    labels: Labels
    notes: Notes
    # The earlier forecasts, of a history or a backtest; and for each item, which of theirs it is, or -1.
    past: Past | None
    twins: Ints
    # In a backtest: by item and period of the past, the demand to play.
    played: Floats | None
    sales: Sales | None
    events: Events | None
    order_book: OrderBook | None


def read_catalogue(
    given: Mapping[str, Any],
    options: dict[str, Any],
    reading: Reading,
    rolling: bool = False,
    learns: bool = False,
) -> Inputs:
    """`given` has the tables under the names of `plan`'s arguments, and None for those that are not.

    A `rolling` forecast has many cutoffs, and the catalogue has the latest forecast of each period. A plan that
    `learns` from earlier forecasts may find its spread there.
    """
    check_polars_works(os.getpid())
    given = {name: table for name, table in given.items() if table is not None}
    if (
        isinstance(column := given.get("in_stock"), str)
        and not os.path.splitext(column)[1]
        and not os.path.exists(column)
    ):
        reading = replace(reading, columns=(*reading.columns, (f"sales:{given.pop('in_stock')}", "in_stock")))
    _check_tables(given.keys(), reading, rolling)
    # After a question the tables are read again without its columns, so that one message can ask about them all.
    questions: list[tuple[str, Question]] = []
    headers: dict[str, set[str]] = {}
    while True:
        tables = Tables(reading, headers)
        try:
            inputs = _read(given, options, reading, tables, rolling, learns)
        except Question as question:
            questions.append((role := tables.role_of(question.sheet), question))
            ignored = [f"{role}:{column.name}" for column in question.columns]
            if role in ("open_orders", "prices", "lots", "events"):
                del given[role]
                continue
            if not set(ignored) <= set(reading.ignore_columns):
                reading = replace(reading, ignore_columns=(*reading.ignore_columns, *ignored))
                continue
        except InputError:
            if not questions:
                raise
        if questions:
            raise asking(questions, headers)
        return inputs


def _read(
    given: Mapping[str, Any],
    options: dict[str, Any],
    reading: Reading,
    tables: Tables,
    rolling: bool,
    learns: bool,
) -> Inputs:
    notes, marks, sales = Notes(), None, None
    first = "sales" if "sales" in given else "forecast"
    sheet = tables.read(given[first], first, title="forecasts" if rolling and first == "forecast" else None)
    if first == "sales":
        sold = read_sold(sheet, sales_keys(sheet, reading), reading, Style())
        keyed = sold.items
    else:
        refuse_sales(sheet)
        marks = need_marks(sheet, reading, "actuals" in given) if rolling else None
        draft = read_forecast(sheet, options, reading, marks)
        refuse_sales(sheet, _is_long_past(draft) and reading.start is None and not rolling)
        keyed = draft.items
    notes.overall, keys = sheet.notes, keyed.columns
    combined_columns(sheet, keys, reading)
    sheets = {role: tables.read(given[role], role, keys) for role in ROLES if role in given and role != first}
    tables.check_used()
    like = like_column(sheets["items"]) if "items" in sheets else None
    sources = find_sources(keyed, sheets.get("items"), reading.location)
    warehouses = warehouses_to_add(keyed, sources) if sources else []
    if first == "sales":
        draft, sales = _from_sales(sold, sheets, like, warehouses, options, reading, rolling)
    else:
        add_warehouses(draft, warehouses)
    keys = draft.items.columns
    if like and not sales:
        sheets["items"].notes.append(
            f"{sheets['items'].title}: did not use {like.name!r}, which is for {option('sales')}"
        )
    items, listing, suppliers = sheets.get("items"), sheets.get("suppliers"), None
    key, theirs = (
        matching_suppliers(listing, [*(items.columns if items else ()), *keys]) if listing else (None, None)
    )
    place = place_key(draft.items, reading.ship_to, "ship_to")
    if not listing and items and "prices" in sheets:
        theirs = supplier_of_prices(sheets["prices"], items.columns)
    if items:
        join_items(draft, items, reading, theirs)
        notes.overall += items.notes
    is_store = only_ships = np.zeros(len(draft.items), bool)
    if sources:
        check_mixes(options, given.keys(), rolling)
        is_store, only_ships = read_sources(draft, sources, _has_demand(draft, sales))
    if items and like and sales:
        sales.like = read_likes(draft, items, like, np.any(sales.sold, axis=1), only_ships)
    if listing and key and theirs:
        suppliers = number_deliveries(
            draft, join_suppliers(draft, listing, key, items, theirs, reading, is_store), place
        )
        notes.by_supplier.update(suppliers.notes)
        notes.overall += listing.notes
    past, twins, actuals = draft.past, np.arange(len(draft.items)), None
    played, events = past.came if past else None, None
    for name in (
        name for name in ("open_orders", "prices", "lots", "events", "actuals", "history") if name in given
    ):
        sheet = sheets[name]
        if name == "open_orders":
            join_open_orders(draft, sheet, reading)
        elif name == "prices":
            draft.prices = read_prices(sheet, draft, items, reading)
        elif name == "lots":
            draft.lots = read_lots(sheet, draft, reading) if len(sheet.rows) else None
        elif name == "events":
            events = read_events(sheet, draft, reading) if len(sheet.rows) else None
        elif name == "history":
            past, twins = read_history(sheet, draft.items, draft.days, draft.style, reading)
        elif past and marks:
            played = read_played(sheet, draft, past.today, past.came.shape[1], reading)
            past = past if marks.came else replace(past, came=played)
        elif sales and rolling:
            played = read_played(sheet, draft, sales.today, sales.sold.shape[1], reading)
        else:
            actuals = read_replayed(sheet, draft, MAX_PERIODS if sales else len(draft.period_names), reading)
        notes.overall += sheet.notes
    notes.overall += _check_options(draft, takes_cv=bool(sales and sales.given))
    if items:
        notes.overall += _taken_as_zero(draft, items.title)
    catalogue = _catalogue_of(draft, in_force := InForce(draft), actuals)
    notes.overall += override_notes(draft, in_force, catalogue) + _taken_as_fresh(catalogue)
    if catalogue.lacks_spread and not learns:
        learn = f"Or give {option('calibrate', True)}" if rolling else f"Or give their {option('history')}"
        raise InputError(
            f"{draft.items.sheet.title} has point forecasts only. {needs_spread()}. "
            f"{learn}, to learn it from past errors"
        )
    if sources and catalogue.form.kind == "point" and not catalogue.lacks_spread:
        catalogue.by_item["cv"] = np.where(catalogue.only_ships, 0.0, catalogue.column("cv"))
    lacks = (
        f"sales in {keyed.sheet.title}: if it is new, give like or a forecast"
        if sales
        else f"forecast in {keyed.sheet.title}"
    )
    stray = Note(f"it has no {lacks}", code="no_forecast")
    notes.faults = draft.items.faults | {len(catalogue) + n: stray for n in range(len(draft.strays))}
    notes.by_item.update(draft.items.notes)
    columns = key_columns(keyed, [*draft.items.keys[len(keyed) :], *draft.strays], draft.period)
    location = keys[sources.part].name if sources else None
    labels = Labels(
        columns, draft.texts, suppliers and suppliers.names, place.name if place else None, location
    )
    return Inputs(catalogue, labels, notes, past, twins, played, sales, events, draft.order_book)


def _check_tables(given: Set[str], reading: Reading, rolling: bool) -> None:
    """Refuses the mixes that do not work."""
    sales = option("sales")
    if "sales" not in given:
        if "forecast" not in given:
            raise InputError(f"give {'earlier forecasts' if rolling else 'a forecast'}, or {sales}")
        for name in ("in_stock", "period", "horizon", *(["events"] if rolling else [])):
            if name in given or getattr(reading, name, None):
                raise InputError(
                    f"{option(name)} needs {sales}{', in a backtest' * (name == 'events')}: give those, or leave it out"
                )
    elif "history" in given:
        raise InputError(f"give either {sales} or {option('history')}: each is a way to learn from the past")
    elif rolling and "forecast" in given:
        raise InputError(f"a backtest takes either earlier forecasts or {sales}: both are given")


def _is_long_past(draft: Draft) -> bool:
    """Whether a forecast of points has more periods than planners type, and all are over."""
    calendar, periods = draft.days.calendar, len(draft.period_names)
    last = calendar.stamps(np.array([draft.days.today + periods - 1]))[0]
    return draft.form.kind == "point" and calendar.dated and periods > 18 and bool(last < time.time())


def _from_sales(
    sold: Sold,
    sheets: Mapping[str, Sheet],
    like: Column | None,
    warehouses: list[Key],
    options: dict[str, Any],
    reading: Reading,
    rolling: bool,
) -> tuple[Draft, Sales]:
    more = (new_keys(sold.items, sheets["items"], like) if like else []) + warehouses
    forecast = None
    if "forecast" in sheets:
        more += new_keys(sold.items, sheets["forecast"], None)
        forecast = read_forecast(sheets["forecast"], options, replace(reading, start=None), None)
    draft, grid = draft_of_sales(
        sold, with_keys(sold.items, more), options, reading, rolling, forecast.days if forecast else None
    )
    sales = sales_of(sold, draft, grid, sheets.get("in_stock"), reading)
    sales.given = given_demand(draft, forecast) if forecast else None
    for name in sheets.keys() & {"in_stock", "forecast"}:
        sold.items.sheet.notes += sheets[name].notes
    return draft, sales


def _has_demand(draft: Draft, sales: Sales | None) -> Bools:
    if sales:
        given = np.nan_to_num(sales.given[0]) if sales.given else sales.sold
        return np.asarray(sales.sold.any(axis=1) | given.any(axis=1))
    counts = np.r_[0, np.cumsum(draft.forecast.values != 0)]
    return np.asarray(np.diff(counts[draft.forecast.offsets]) > 0)


def _catalogue_of(draft: Draft, in_force: InForce, actuals: Ragged | None) -> Catalogue:
    options = draft.options
    lots = draft.lots and usable_lots(draft, draft.lots, in_force.by_item)
    open_orders, sound = order_lines(draft, in_force), draft.items.sound()
    if "free_above" in in_force.by_item:
        # No order can reach a value that is over the budget.
        free_above = in_force.by_item["free_above"]
        free_above[free_above > options.get("budget", np.inf)] = np.nan
    are_tied = in_force.by_item.keys() & {"supplier", "source"} or options.keys() & {
        "budget",
        "overall_fill_rate",
    }
    return Catalogue(
        draft.form,
        draft.period_names,
        draft.days,
        draft.delay * sound,
        draft.length * sound,
        draft.forecast,
        in_force.by_item,
        {
            name: runs.parts(runs.offsets[:-1], runs.offsets[:-1] + runs.sizes * sound)
            for name, runs in in_force.by_period.items()
        },
        {name: value for name, value in options.items() if isinstance(value, Tiered)},
        open_orders,
        draft.prices,
        actuals,
        options.get("budget"),
        options.get("overall_fill_rate"),
        draft.items.ranks() if are_tied else None,
        lots,
    )


def _taken_as_fresh(catalogue: Catalogue) -> list[str]:
    has_no_lots = catalogue.lots.sizes == 0 if catalogue.lots else True
    count = np.count_nonzero(
        catalogue.has("shelf_life_days") & (catalogue.column("initial_stock", 0.0) > 0) & has_no_lots
    )
    said = f"the stock of {count:,} of the items was taken as fresh: for its ages, give {option('lots')}"
    return [said] if count else []


def _taken_as_zero(draft: Draft, title: str) -> list[str]:
    given = {*draft.options, *draft.columns, *(["initial_stock"] if draft.lots else [])}
    return [
        f"neither {title} nor an option gives {name}, so {what} was taken as 0"
        for name, what in (("initial_stock", "the stock"), ("lead_time", "the lead time"))
        if not given & set(WAYS[name])
    ]


def _check_options(draft: Draft, takes_cv: bool) -> list[str]:
    """Refuses at once what would fail for every item. Returns notes on the options that are not used."""
    options, title, calendar = draft.options, draft.items.sheet.title, draft.days.calendar
    given, periods = {*options, *draft.columns}, len(draft.period_names)
    for name in ("holding_cost",) if "overall_fill_rate" in options else ("holding_cost", "shortage_cost"):
        if not given & set(WAYS[name]):
            raise InputError(
                f"give {' or '.join(map(option, WAYS[name]))}, as an option or as a column of the items"
            )
    for name in ("waste_cost", "oldest_first"):
        if name in options and "shelf_life_days" not in given:
            raise InputError(
                f"{option(name)} needs {option('shelf_life_days')}: give that too, or leave it out"
            )
    if "unit_cost" not in given and not draft.prices:
        if "annual_holding_rate" in options:
            raise InputError(
                f"annual_holding_rate is a share of unit_cost: give {option('unit_cost')} too, or "
                f"{option('holding_cost')}"
            )
        if "budget" in options:
            raise InputError(
                f"budget limits what the orders cost, but no item has a price: give {option('unit_cost')} too"
            )
    for name, setting in SETTINGS.items():
        other = setting.undated
        if name in given and other and calendar.days is None and (other not in given or name in options):
            found = "only one date" if calendar.dated else "numbered periods"
            raise InputError(
                f"{name} needs the length of a period, but {title} has {found}: give {other} instead"
            )
    for name, value in options.items():
        if isinstance(value, np.ndarray) and name != "in_transit" and periods and len(value) != periods:
            raise InputError(
                f"{name} has {len(value)} values: give one number, or one for each of the {periods} periods"
            )
    if draft.form.kind != "point" and "cv" in given and not takes_cv:
        return [f"cv was not used, because {title} has its own spread"]
    return []
