"""The tables of a plan, without their keys."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._arrays import Floats
from .._catalogue.catalogue import Catalogue
from .._catalogue.labels import Labels, unlike
from .._catalogue.notes import Notes, coded, joined
from .._catalogue.order_book import OrderBook
from .._catalogue.outputs import ACTIONS, BY_ITEM, BY_PERIOD, ERROR, LEVELS, REPLAYED, STATUSES, TIMES
from .._errors import Note
from .._native import TICKS
from .._planning.orders import Orders
from .._planning.suppliers import members
from .._tables.sheet import listed
from .assumptions import assumptions_of, in_words
from .columns import numbers
from .dates import arrivals, period_column
from .order_costs import charge_order_costs, next_orders
from .purchase_orders import Lines, purchase_orders_of
from .reasons import reasons_of
from .reschedule import reschedule_of
from .transfers import transfers_of


class Results(NamedTuple):
    orders: Orders
    items: pl.DataFrame
    periods: pl.DataFrame
    # Those that the plan has of `suppliers` and `tradeoff`.
    tables: dict[str, pl.DataFrame]
    summary: str
    notes: list[str]
    totals: dict[str, float]
    assumptions: dict[str, Any]
    reasons: pl.DataFrame
    # Those that the plan has of `purchase_orders`, `transfers` and `reschedule`.
    lines: dict[str, Lines]

    @property
    def by_order_day(self) -> bool:
        """Whether any item's rows are order days."""
        return bool(
            ((self.orders.by_row["by_day"][1:] == 1) & (np.diff(self.orders.by_row["item"]) == 0)).any()
        )


def results_of(
    catalogue: Catalogue, labels: Labels, notes: Notes, orders: Orders, book: OrderBook | None
) -> Results:
    """`notes` are those from before planning."""
    notes.extend(orders.notes)
    by_item, by_row, tables = orders.by_item, orders.by_row, {}
    if labels.suppliers is not None:
        charge_order_costs(catalogue, orders)
        tables["suppliers"] = _suppliers_table(catalogue, labels, labels.suppliers, notes, orders)
    if orders.tradeoff is not None:
        tables["tradeoff"] = pl.DataFrame(orders.tradeoff, ["fill_rate", "stock_value"], orient="row")
    whole_units = orders.are_whole
    dates = period_column(catalogue.days, by_row["begin"].astype(np.int64), by_row["by_day"] == 1)
    periods = pl.DataFrame(
        [dates, *(_column(name, by_row[name], whole_units) for name in (*BY_PERIOD, *_waste(catalogue)))]
    )
    items = _items_table(catalogue, labels, notes, orders, whole_units)
    totals = {
        name: float(np.nansum(by_item[name])) for name in ("order_value", "stock_value", "operating_cost")
    }
    demand = np.nansum(by_item["demand"])
    totals["fill_rate"] = (
        float(np.nansum(by_item["fill_rate"] * by_item["demand"]) / demand) if demand else 1.0
    )
    if _waste(catalogue):
        totals["expected_waste"] = float(np.nansum(by_item["expected_waste"]))
        totals["waste_value"] = float(np.nansum(by_item["expected_waste"] * by_item["price"]))
    said = [*notes.overall, *_notes_on_many(notes, by_item)]
    assumed = assumptions_of(catalogue, labels, orders.status[: len(catalogue)] != ERROR)
    lines = {"purchase_orders": purchase_orders_of(catalogue, labels, orders)}
    if labels.location:
        lines["transfers"] = transfers_of(catalogue, labels, orders)
    if book:
        lines["reschedule"] = reschedule_of(catalogue, book, orders)
    summary, reasons = _summary(assumed, orders.status), reasons_of(catalogue, notes, orders)
    return Results(orders, items, periods, tables, summary, said, totals, assumed, reasons, lines)


def _waste(catalogue: Catalogue) -> tuple[str, ...]:
    """The columns that only a plan with a shelf life has."""
    return ("expected_waste",) if "shelf_life_days" in catalogue.by_item else ()


def _notes_on_many(notes: Notes, by_item: dict[str, Floats]) -> Iterator[str]:
    if unpriced := sum(note.code == "no_unit_cost" for item in notes.by_item for note in notes.of(item)):
        yield f"no min_order_value or budget counts the items with no unit_cost ({unpriced:,}): give them one"
    is_unproven, perishes = np.isinf(by_item["gap"]), by_item["perishes"] == 1
    is_in_chain = by_item["is_store"] + by_item["is_source"] > 0
    for having, chosen, accuracy in (
        ("lost sales and a lead time", (by_item["lost_sales"] == 1) & ~perishes & ~is_in_chain, "1%"),
        ("a source or stores", is_in_chain, "a few percent"),
        ("a shelf life", perishes, "a few percent"),
    ):
        if unproven := np.count_nonzero(chosen & is_unproven):
            yield (
                f"{unproven:,} of the items {'are' if unproven > 1 else 'is'} approximate for having {having}: such "
                f"orders come from a rule that is usually within {accuracy} of the least cost, but has no proof. They "
                "can be placed as they are"
            )


def _items_table(
    catalogue: Catalogue, labels: Labels, notes: Notes, orders: Orders, whole_units: bool
) -> pl.DataFrame:
    days, status, by_item = catalogue.days, orders.status, orders.by_item

    def columns(*names: str) -> Iterator[pl.Series]:
        return (_column(name, by_item[name], whole_units) for name in names)

    @cache
    def said(own: tuple[Note, ...], is_unproven: bool) -> tuple[str, str]:
        codes = [note.code for note in own] + (["unproven"] if is_unproven else [])
        return joined(own, catalogue.period_names), " ".join(dict.fromkeys(codes))

    texts, codes = zip(
        *map(said, map(notes.of, range(len(status))), np.isinf(by_item["gap"]).tolist()), strict=True
    )
    today = period_column(days, np.array([days.now]), np.array([days.now > 0]))
    arrives = period_column(days, *arrivals(catalogue, by_item)).alias("arrives")
    table = pl.DataFrame(
        [
            pl.Series("status", STATUSES).gather(status),
            today.gather(np.zeros(len(status), np.int64)),
            *columns(*BY_ITEM, *(REPLAYED if catalogue.actuals else ())),
            pl.Series("note", texts, pl.String),
            pl.Series("action", [*ACTIONS, None]).gather(
                np.nan_to_num(by_item["action"], nan=-1).astype(int)
            ),
            *columns("order_value"),
            arrives.scatter(np.flatnonzero(status == ERROR), None),
            *columns("position", "cover", "stockout_risk", *_waste(catalogue)),
            pl.Series("note_codes", codes, pl.String),
        ]
    )
    for text in labels.texts:
        table = table.with_columns(text.alias(unlike(text.name, [*table.columns, *TIMES], "item_")))
    return table


def _suppliers_table(
    catalogue: Catalogue, labels: Labels, names: pl.DataFrame, notes: Notes, orders: Orders
) -> pl.DataFrame:
    items, item_names, texts = members(catalogue), labels.names(), []
    for number in range(len(names)):
        said = notes.by_supplier[number] + ([] if number in items else [coded("supplier_has_no_items")])
        texts.append(joined(_naming_items(note, item_names) for note in said))
    supplier, by_item = catalogue.column("supplier", -1).astype(np.int64), orders.by_item

    def total(name: str, values: Floats, combined: np.ufunc = np.add) -> pl.Series:
        totals = np.zeros(len(names) + 1)
        combined.at(totals, supplier, np.nan_to_num(values[: len(supplier)], posinf=np.inf))
        return pl.Series(name, totals[:-1])

    ticks = next_orders(catalogue, orders, len(names))
    dates = period_column(catalogue.days, np.maximum(ticks, 0), np.maximum(ticks, 0) % TICKS > 0)
    return pl.DataFrame(
        [
            *names,
            total("lines", np.sign(by_item["order_now"])).cast(pl.Int64),
            total("order_value", by_item["order_value"]),
            dates.scatter(np.flatnonzero(ticks < 0), None).alias("next_order"),
            total("operating_cost", by_item["operating_cost"]),
            total("gap", by_item["joint_gap"], np.maximum),
            pl.Series("note", texts, pl.String),
        ]
    )


def _naming_items(note: Note, names: list[str]) -> Note:
    values = dict(note.values or ())
    return (
        coded(note.code, **values | {"items": listed([names[n] for n in values["items"]])})
        if "items" in values
        else note
    )


def _column(name: str, values: Floats, whole_units: bool) -> pl.Series:
    return numbers(name, values, whole_units and name in ("order_now", "position", *LEVELS))


def _summary(assumptions: dict[str, Any], status: np.ndarray) -> str:
    ok, approximate, failed = np.bincount(status, minlength=len(STATUSES)).tolist()
    return (
        f"{in_words(assumptions)}\n"
        f"Planned {ok + approximate:,} of {len(status):,} item{'s' * (len(status) != 1)}: "
        f"{ok:,} ok, {approximate:,} approximate, {failed:,} failed."
    )
