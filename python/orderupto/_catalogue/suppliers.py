"""A plan by supplier: the order costs, what the minimum changed, and the table of them all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from .._arrays import Floats, Ints
from .._native import VALUE_ROUNDING
from .._tables.sheet import listed
from .days import TICKS
from .jobs import Sourcing
from .outputs import APPROXIMATE, ERROR
from .passes import Found
from .sharing import occasions, shares


class Suppliers(NamedTuple):
    names: pl.Series
    # What is wrong with a supplier's row, or was assumed.
    notes: dict[int, list[str]]
    item_names: list[str]


def charge_order_costs(
    sourcing: Sourcing, by_item: dict[str, Floats], owner: Ints, by_row: dict[str, Floats], now: int
) -> Floats:
    """Adds each item's share to its operating costs. Returns the shares by row, with no discount."""
    supplier, placed, count = sourcing.supplier[owner], by_row["placed"].astype(np.int64), len(by_item["gap"])
    weights = by_item["discount"][owner] ** (np.maximum(placed - now, 0) / TICKS)
    expected, replayed = (
        sourcing.order_cost[owner] * shares(supplier, placed, by_row[name])
        for name in ("order_probability", "replayed")
    )
    by_row["operating_cost"] += weights * expected
    by_item["operating_cost"] += np.bincount(owner, weights * expected, count)
    by_item["actual_operating_cost"] += np.bincount(owner, weights * replayed, count)
    return expected


def next_orders(count: int, supplier: Ints, by_row: dict[str, Floats], now: int) -> Ints:
    """By supplier, the tick after today by which an order is more likely than not, or -1. `supplier` is by row."""
    later = (by_row["placed"] > now) & (supplier >= 0)
    supplier, placed = supplier[later], by_row["placed"][later].astype(np.int64)
    which, chances = occasions(supplier, placed, by_row["order_probability"][later])
    first = np.unique(which, return_index=True)[1]
    dates = pl.DataFrame(
        {"supplier": supplier[first], "tick": placed[first], "chance": chances.astype(float)}
    )
    likely = dates.filter(pl.col("chance").cum_sum().over("supplier") >= 0.5).group_by("supplier").min()
    ticks = np.full(count, -1)
    ticks[likely["supplier"].to_numpy()] = likely["tick"].to_numpy()
    return ticks


def members(suppliers: Suppliers, sourcing: Sourcing) -> list[Ints]:
    """By supplier, its items."""
    order = np.argsort(sourcing.supplier, kind="stable")
    return np.split(order, sourcing.supplier[order].searchsorted(np.arange(len(suppliers.names))))[1:]


def review(
    suppliers: Suppliers,
    sourcing: Sourcing,
    items: Ints,
    found: Found,
    budgeted: str | None,
    budget: float | None,
) -> Iterator[str]:
    """The notes on these items' supplier, with the budget's. An item that its minimum changed gets its own."""
    if not len(items):
        yield "no item has this supplier"
    elif failed := np.count_nonzero(found.status[items] == ERROR):
        yield f"{failed:,} of its {len(items):,} items could not be planned, and count for nothing here"
    if budgeted:
        yield budgeted
    items = items[found.status[items] != ERROR]
    if not len(items) or not (least := sourcing.min_order_value[items[0]]):
        return
    order, wanted, value, price = (
        found.by_item[name][items] for name in ("order_now", "wanted", "wanted_value", "price")
    )
    minimum, changed = f"min_order_value of {least:,.2f}", order != wanted
    if not price.any():
        yield f"the {minimum} was not applied, because none of its items has a unit_cost: give those"
    elif not price.all():
        yield f"its items with no unit_cost do not count towards the {minimum}: give them one"
        found.status[items[changed]] = APPROXIMATE
    capped, room = (
        price[price > 0] @ found.by_item[name][items[price > 0]] for name in ("max_order", "room")
    )
    why, flagged, enough = "", items, least * (1 - VALUE_ROUNDING)
    if 0 < (total := found.by_item["order_value"][items].sum()) < enough:
        why = (
            f"with its fixed_order, the supplier's order comes to {total:,.2f}, which is under its {minimum}"
        )
        flagged = items[order > 0]
    elif 0 < capped < enough:
        why = f"max_order keeps the supplier's orders to {capped:,.2f}, so none can meet its {minimum}: check both"
    elif room < enough and wanted.any() and not order.any():
        why = f"the limits on stock leave room for an order of only {room:,.2f}, under the {minimum}: check both"
        flagged = items[wanted > 0]
    if why:
        yield why
        found.status[flagged] = APPROXIMATE
        for n in flagged:
            found.notes[n].append(why)
    elif budgeted and budget is not None and budget < least:
        yield f"the budget is under its {minimum}, so it gets no order until that is raised"
    if changed.any() and order.any():
        names = listed([suppliers.item_names[n] for n in items[changed]])
        yield f"its order of {value.sum():,.2f} was topped up to the {minimum}, with {names}"
    elif changed.any():
        yield f"its order of {value.sum():,.2f} would be under the {minimum}, and waits"
    elif capped and not order.any() and not budgeted:
        yield f"its next order, which must meet the {minimum}, waits for a later day"
    for n, own, more in zip(items[changed], wanted[changed], (order - wanted)[changed], strict=True):
        what = f"{more:,.10g} were added to its order" if more > 0 else f"its order of {own:,.10g} waits"
        found.notes[n].append(f"{what}, for the supplier's min_order_value")
    if (found.by_item["is_fixed"][items] * order).any():
        for n in items[order - wanted > found.by_item["demand"][items]]:
            found.status[n] = APPROXIMATE
            found.notes[n].append(
                "that is far more than it needs: a larger fixed_order may meet the minimum better"
            )


def figures(groups: list[Ints], by_item: dict[str, Floats]) -> tuple[pl.Series, ...]:
    """By supplier, over its items that were planned."""

    def each(name: str, values: Floats, combined: np.ufunc) -> pl.Series:
        planned = (values[items][~np.isnan(values[items])] for items in groups)
        return pl.Series(name, [combined.reduce(own, initial=0.0) for own in planned], pl.Float64)

    return (
        each("lines", np.sign(by_item["order_now"]), np.add).cast(pl.Int64),
        *(each(name, by_item[name], np.add) for name in ("order_value", "operating_cost")),
        each("gap", by_item["joint_gap"], np.maximum),
    )
