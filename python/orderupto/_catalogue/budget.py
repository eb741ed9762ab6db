"""Today's orders cut to a budget, and what that is expected to cost."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Bools, Floats
from .._engine.source import Basket
from .jobs import Jobs
from .passes import Found, grouped_in_order


class Cut(NamedTuple):
    """By item: its order, whether that has changed, and a note on each that has."""

    orders: Floats
    changed: Bools
    item_notes: dict[int, str]
    supplier_notes: dict[int, str]
    notes: list[str]


def cut_to_budget(jobs: Jobs, budget: float, found: Found) -> Cut | None:
    """None if the orders that were found are within it."""
    wanted, values = (
        np.nan_to_num(found.by_item[name][: len(jobs)]) for name in ("order_now", "order_value")
    )
    if values.sum() <= budget * (1 + _native.VALUE_ROUNDING):
        return None
    items, edges = grouped_in_order(jobs, values > 0)
    groups = [own[wanted[own] > 0].tolist() for own in np.split(items, edges[1:-1])]
    baskets = [_basket(jobs, found, own) for own in groups]
    orders, cost, item_notes, supplier_notes = wanted.copy(), 0.0, {}, {}
    for own, (quantities, extra) in zip(groups, _native.within_budget(baskets, budget), strict=True):
        orders[own], cost = quantities, cost + extra
        supplier, price = jobs.group.item(own[0]), f"at an expected cost of {extra:,.2f}"
        for n in (lines := [n for n in own if orders[n] < wanted[n]]):
            why = price if supplier < 0 else "as part of its supplier's"
            item_notes[n] = f"the budget cut its order from {wanted[n]:,.10g} to {orders[n]:,.10g}, {why}"
        if lines and supplier >= 0:
            what = f"cut {_lines(len(lines))} of" if any(quantities) else "put off"
            supplier_notes[supplier] = f"the budget {what} its order of {values[own].sum():,.2f}, {price}"
    changed = orders < wanted
    notes = [
        f"the orders would come to {values.sum():,.2f}, so the budget of {budget:,.2f} cut {_lines(len(item_notes))}. "
        f"That is expected to cost {cost:,.2f}, if the next orders have no such limit",
        *_note_on_owed(budget, found),
    ]
    return Cut(orders, changed, item_notes, supplier_notes, notes)


def _basket(jobs: Jobs, found: Found, items: list[int]) -> Basket:
    waiting = found.by_item["cost_of_waiting"].item(items[0])
    return Basket(
        list(zip(*(found.cuts[n] for n in items), strict=True)),
        None if np.isnan(waiting) else waiting,
        jobs.terms_of(items[0])[1],
    )


def _lines(count: int) -> str:
    return f"{count:,} line{'s' * int(count != 1)}"


def _note_on_owed(budget: float, found: Found) -> Iterator[str]:
    owed = np.nansum(np.maximum(-found.by_item["position"], 0.0) * found.by_item["price"])
    if owed > budget:
        yield (
            f"the budget is below the {owed:,.2f} that it takes to buy what is owed and not yet on order, so some of "
            "that stays owed: raise it, if customers cannot wait"
        )
