"""The parts of each order, from the core's `Reason`, with what moved it."""

import numpy as np
import polars as pl

from .._catalogue.catalogue import Catalogue
from .._catalogue.notes import Notes
from .._planning.orders import Orders
from .columns import numbers
from .dates import day_column

# In the order of the core's `Term`.
_TERMS = ("", "pack", "minimum", "price break", "limit", "price rise")
# By the code of a note, what else changed the order.
_OUTSIDE = {
    "fixed_order": "fixed order",
    **dict.fromkeys(("cut_by_budget", "cut_with_supplier", "brought_forward", "unaffordable"), "budget"),
    **dict.fromkeys(("topped_up", "waits_for_minimum"), "minimum"),
    **dict.fromkeys(("topped_up_for_free", "waits_for_free"), "free delivery"),
    "warehouse_is_short": "warehouse",
    **dict.fromkeys(("blocked", "max_order_is_zero"), "limit"),
}
_COPIED = (
    *(
        "demand_to_cover",
        "safety_stock",
        "unmet_until_then",
        "price",
        "has_promise",
        "can_order_today",
        "pack",
    ),
    *("min_stock", "has_max_order", "is_store", "is_source"),
    *("own_order", "more", "less", "cost_of_more", "cost_of_less", "cost_of_none"),
)


def reasons_of(catalogue: Catalogue, notes: Notes, orders: Orders) -> pl.DataFrame:
    """By item: the columns of `plan.reasons`, and the further ones from which an order is put into words."""
    by_item = orders.by_item
    order, stock, position = by_item["order_now"], by_item["stock"], by_item["position"]
    cycle = by_item["cycle_stock"] * (order > 0)
    point = by_item["demand_to_cover"] + by_item["safety_stock"]
    quantities = {
        "on_hand": np.maximum(stock, 0),
        "owed": np.maximum(-stock, 0) + 0.0,
        "on_order": position - stock,
        "position": position,
        "cycle_stock": cycle,
        "adjustment": np.round(position + order - point - cycle, 9) + 0.0,
        "order_now": order,
        "late": by_item["late"],
        "expires_soon": by_item["expires_soon"],
        "lost": by_item["lost"] * (order > 0),
        "by_terms": by_item["by_terms"] * (order > 0),
    }
    outside = [""] * len(order)
    for item, own in notes.by_item.items():
        outside[item] = next((_OUTSIDE[note.code] for note in own if note.code in _OUTSIDE), "")
    # A budget's second pass takes today's orders as given, so a line that was topped up no longer says so.
    is_moved, terms = order != by_item["own_order"], np.nan_to_num(by_item["term"]).astype(np.int64)
    table = pl.DataFrame(
        [
            *(numbers(name, values, orders.are_whole) for name, values in quantities.items()),
            *(numbers(name, by_item[name]) for name in _COPIED),
            *(day_column(name, catalogue.days, by_item[name]) for name in ("next_chance", "covered_until")),
            pl.Series("term", _TERMS).gather(terms),
            pl.Series("outside", outside, pl.String).set(
                pl.Series(is_moved & (np.array(outside) == "")), "minimum"
            ),
        ]
    )
    return table.with_columns(cause=pl.when(pl.col("order_now").is_not_null()).then(_cause()))


def _cause() -> pl.Expr:
    order, adjustment, outside, term = map(pl.col, ("order_now", "adjustment", "outside", "term"))
    is_moved, is_own = order != pl.col("own_order"), (order > 0) & (pl.col("own_order") > 0)
    causes = [
        pl.when(is_moved | ((adjustment < 0) & (outside != ""))).then(outside),
        pl.when(is_own & ((pl.col("by_terms") != 0) | (term == "limit"))).then(term),
        pl.when(is_own & (pl.col("late") > 0)).then(pl.lit("late order")),
        pl.when(is_own & (pl.col("expires_soon") > 0)).then(pl.lit("expiry")),
        pl.when(pl.col("lost") < 0).then(pl.lit("lost sales")),
        pl.when((order == 0) & (adjustment > 0) & ~is_moved).then(pl.lit("stock to spare")),
        pl.when((order == 0) & (adjustment < 0) & (outside == "") & (pl.col("can_order_today") == 0)).then(
            pl.lit("order day")
        ),
    ]
    return pl.concat_list(causes).list.drop_nulls().list.unique(maintain_order=True).list.join(", ")
