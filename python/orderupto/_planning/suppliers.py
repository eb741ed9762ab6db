"""What a supplier's minimum changed, and where it could not be kept."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Ints
from .._catalogue.catalogue import Catalogue
from .._catalogue.notes import Notes, coded
from .._errors import Note
from .._native import VALUE_ROUNDING
from .part import Table


def members(catalogue: Catalogue) -> dict[int, Ints]:
    """By supplier that has any, its items."""
    supplier = catalogue.column("supplier", -1).astype(np.int64)
    order = np.argsort(supplier, kind="stable")
    numbers, firsts = np.unique(supplier[order], return_index=True)
    return {
        n: items for n, items in zip(numbers.tolist(), np.split(order, firsts[1:]), strict=False) if n >= 0
    }


def review_minimums(catalogue: Catalogue, by_item: Table, notes: Notes) -> None:
    """Adds to the notes of the suppliers and their items, which so far are the budget's, and marks some approximate."""
    for supplier, items in members(catalogue).items():
        said, planned = notes.by_supplier[supplier], items[~np.isnan(by_item["item"][items])]
        budget = catalogue.budget if said else None
        if len(planned) < len(items):
            said.insert(0, coded("supplier_has_faults", failed=len(items) - len(planned), count=len(items)))
        if not len(planned):
            continue
        minimum, fee, free_above = (
            catalogue.by_item[name].item(items[0]) for name in ("min_order_value", "order_cost", "free_above")
        )
        value, wanted = (by_item[name][planned].sum() for name in ("order_value", "wanted_value"))
        is_free = value >= free_above * (1 - VALUE_ROUNDING)
        could_be_free = fee > 0 and free_above > minimum
        is_for_free = could_be_free and (is_free or wanted >= minimum * (1 - VALUE_ROUNDING))
        if is_for_free and value != wanted:
            said += _review_free_delivery(planned, by_item, notes, free_above)
        elif minimum:
            said += _review(planned, by_item, notes, minimum, budget)
        if could_be_free and value > 0:
            said.append(
                coded("delivery_is_free" if is_free else "delivery_is_paid", fee=fee, free=free_above)
            )


def _review_free_delivery(items: Ints, by_item: Table, notes: Notes, free_above: float) -> Iterator[Note]:
    added = (by_item["order_now"] - by_item["wanted"])[items]
    changed, value = items[added != 0].tolist(), by_item["wanted_value"][items].sum()
    for item, quantity in zip(changed, added[added != 0], strict=True):
        notes.by_item[item].append(
            coded("topped_up_for_free" if quantity > 0 else "waits_for_free", quantity=abs(quantity))
        )
    if added.max() > 0:
        yield coded("supplier_topped_up_for_free", value=value, free=free_above, items=tuple(changed))
    else:
        yield coded("supplier_waits_for_free", value=value, free=free_above)


def _review(
    items: Ints, by_item: Table, notes: Notes, minimum: float, budget: float | None
) -> Iterator[Note]:
    """The notes on one supplier. There is a `budget` if that has changed its order."""

    def flag(which: Ints, note: Note) -> Note:
        by_item["is_approximate"][which] = 1.0
        notes.add((item, note) for item in which.tolist())
        return note

    order, wanted, price = (by_item[name][items] for name in ("order_now", "wanted", "price"))
    changed, enough = order != wanted, minimum * (1 - VALUE_ROUNDING)
    if not price.any():
        yield coded("supplier_has_no_prices", minimum=minimum)
    elif not price.all():
        yield coded("supplier_lacks_prices", minimum=minimum)
        by_item["is_approximate"][items[changed]] = 1.0
    most, room, sellable = (
        price[price > 0] @ by_item[name][items[price > 0]] for name in ("max_order", "room", "sells_in_life")
    )
    if 0 < sellable < enough:
        yield flag(items, coded("minimum_outlasts_lives", value=sellable, minimum=minimum))
    if 0 < (value := by_item["order_value"][items].sum()) < enough:
        yield flag(items[order > 0], coded("fixed_order_under_minimum", value=value, minimum=minimum))
    elif 0 < most < enough:
        yield flag(items, coded("max_order_under_minimum", value=most, minimum=minimum))
    elif room < enough and wanted.any() and not order.any():
        yield flag(items[wanted > 0], coded("no_room_for_minimum", value=room, minimum=minimum))
    elif budget is not None and budget < minimum:
        yield coded("supplier_unaffordable", minimum=minimum)
    value = by_item["wanted_value"][items].sum()
    if changed.any() and order.any():
        yield coded("supplier_topped_up", value=value, minimum=minimum, items=tuple(items[changed].tolist()))
    elif changed.any():
        yield coded("supplier_waits", value=value, minimum=minimum)
    elif most and not order.any() and budget is None:
        yield coded("supplier_orders_later", minimum=minimum)
    for item, own, more in zip(
        items[changed].tolist(), wanted[changed], (order - wanted)[changed], strict=True
    ):
        notes.by_item[item].append(
            coded("topped_up", quantity=more) if more > 0 else coded("waits_for_minimum", quantity=own)
        )
    if (by_item["is_fixed"][items] * order).any():
        flag(items[order - wanted > by_item["demand"][items]], coded("top_up_is_large"))
