"""Today's orders cut to a budget, and what that is expected to cost."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Bools, Floats
from .._engine.source import Basket
from .jobs import Jobs
from .passes import Found, grouped
from .sharing import ROUNDING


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
    if values.sum() <= budget * (1 + ROUNDING):
        return None
    items, edges = grouped(jobs.group, values > 0)
    groups = [own[wanted[own] > 0].tolist() for own in np.split(items, edges[1:-1])]
    baskets = [_basket(jobs, found, own) for own in groups]
    orders, cost, item_notes, supplier_notes = wanted.copy(), 0.0, {}, {}
    for own, basket, picks in zip(groups, baskets, _native.within_budget(baskets, budget), strict=True):
        # An item on its own cannot wait but by ordering nothing, which is the smallest of its orders.
        chosen = [cuts[pick] for cuts, pick in zip(basket.cuts, picks or (), strict=False)]
        extra = sum(row[2] for row in chosen) if picks else basket.cost_of_waiting or 0.0
        orders[own], cost = [row[0] for row in chosen] or 0.0, cost + extra
        for place, n in enumerate(own):
            if orders[n] < wanted[n]:
                why = (
                    f", at an expected cost of {chosen[place][2]:,.2f}"
                    if picks
                    else ", with the rest of its supplier's"
                )
                item_notes[n] = f"the budget cut its order from {wanted[n]:,.10g} to {orders[n]:,.10g}{why}"
        if (lines := np.count_nonzero(orders[own] < wanted[own])) and jobs.sourcing:
            what = f"cut {_lines(lines)}" if picks else f"put off its order of {values[own].sum():,.2f}"
            supplier_notes[jobs.group.item(own[0])] = (
                f"the budget {what}, at an expected cost of {extra:,.2f}"
            )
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
        [found.cuts[n] for n in items], None if np.isnan(waiting) else waiting, jobs.terms_of(items[0])[1]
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
