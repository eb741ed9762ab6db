"""Today's orders fitted to a budget that each order day has: cut if they exceed it, and raised if later ones would."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Bools, Floats
from .._engine.source import Basket
from .jobs import Jobs
from .passes import Found, grouped_in_order
from .scarcity import Scarcity, price_of_cut

# A supplier whose fixed orders are under its minimum needs the rest of its order, whatever that costs.
_NO_WAITING = 1e30
# Orders are brought forward only if this share of the budget is to spare today, and as much would be lacking later.
_WORTH_MOVING = 0.1


class Fitted(NamedTuple):
    """By item: its order, whether that has changed, and a note on each that has."""

    orders: Floats
    changed: Bools
    item_notes: dict[int, str]
    supplier_notes: dict[int, str]
    notes: list[str]


def fit_to_budget(jobs: Jobs, budget: float, found: Found) -> Fitted | None:
    """None if the orders that were found stand."""
    by_item = {name: np.nan_to_num(values[: len(jobs)]) for name, values in found.by_item.items()}
    if by_item["order_value"].sum() > budget * (1 + _native.VALUE_ROUNDING):
        return _cut(jobs, budget, found, by_item)
    return _brought_forward(jobs, budget, found, by_item)


def _groups(jobs: Jobs, wanted: Bools) -> Iterator[tuple[list[int], list[int]]]:
    """The wanted items of each supplier, or one that stands alone; and all the items of that group."""
    items, edges = grouped_in_order(jobs, wanted)
    for members in np.split(items, edges[1:-1]) if len(items) else ():
        yield members[wanted[members]].tolist(), members.tolist()


def _cut(jobs: Jobs, budget: float, found: Found, by_item: dict[str, Floats]) -> Fitted:
    wanted, values = by_item["order_now"], by_item["order_value"]
    fixed_values, scarcity = values * by_item["is_fixed"], Scarcity(by_item, price_of_cut(by_item, budget))
    groups, baskets = [], []
    for items, members in _groups(jobs, (wanted > 0) & (by_item["is_fixed"] == 0)):
        if values[items].any():
            groups.append(items)
            baskets.append(_basket_of_cuts(jobs, found, items, scarcity, fixed_values[members].sum()))
    choices = _native.within_budget(baskets, max(budget - fixed_values.sum(), 0.0))

    orders, cost, item_notes, supplier_notes = wanted.copy(), 0.0, {}, {}
    for items, (quantities, calendar) in zip(groups, choices, strict=True):
        orders[items] = quantities
        extra = _extra_cost(found, items, quantities, calendar)
        cost += extra
        supplier, price = jobs.group.item(items[0]), f"at an expected cost of {extra:,.2f}"
        for n in (lines := [n for n in items if orders[n] < wanted[n]]):
            why = price if supplier < 0 else "as part of its supplier's"
            item_notes[n] = f"the budget cut its order from {wanted[n]:,.10g} to {orders[n]:,.10g}, {why}"
        if lines and supplier >= 0:
            what = f"cut {_lines(len(lines))} of" if any(quantities) else "put off"
            supplier_notes[supplier] = f"the budget {what} its order of {values[items].sum():,.2f}, {price}"
    notes = [
        f"the orders would come to {values.sum():,.2f}, so the budget of {budget:,.2f} cut {_lines(len(item_notes))}. "
        f"That is expected to cost {cost:,.2f}, if the next orders have no such limit",
        *_note_on_owed(budget, found),
    ]
    if fixed_values.sum() > budget * (1 + _native.VALUE_ROUNDING):
        notes.append(f"the fixed orders alone come to {fixed_values.sum():,.2f}, which is over the budget")
    return Fitted(orders, orders < wanted, item_notes, supplier_notes, notes)


def _basket_of_cuts(
    jobs: Jobs, found: Found, items: list[int], scarcity: Scarcity, fixed_value: float
) -> Basket:
    """`items` are those of a supplier that could be cut, beside its fixed orders."""
    lists = ([scarcity.added_to(n, orders) for orders in found.cuts[n]] for n in items)
    calendars = [list(calendar) for calendar in zip(*lists, strict=True)]
    waiting, minimum = (
        found.by_item["cost_of_waiting"].item(items[0]),
        jobs.terms_of(items[0])[1] - fixed_value,
    )
    if fixed_value:
        return Basket(calendars[:1], _NO_WAITING if minimum > 0 else None, max(minimum, 0.0))
    return Basket(calendars, None if np.isnan(waiting) else waiting + scarcity.of_waiting(items), minimum)


def _extra_cost(found: Found, items: list[int], quantities: list[float], calendar: int | None) -> float:
    """The core's estimate for these orders on one of its calendars, or for waiting."""
    if calendar is None:
        return float(np.nan_to_num(found.by_item["cost_of_waiting"][items[0]]))
    lists = (found.cuts[n][calendar] for n in items)
    return sum(
        rows[rows[:, 0] == quantity, 2].min() for rows, quantity in zip(lists, quantities, strict=True)
    )


def _brought_forward(jobs: Jobs, budget: float, found: Found, by_item: dict[str, Floats]) -> Fitted | None:
    """Spends what is to spare today on the coming orders, up to the day by which those most exceed their budgets."""
    wanted, spare = by_item["order_now"], budget - by_item["order_value"].sum()
    if not found.coming or spare <= _WORTH_MOVING * budget:
        return None
    ticks, values = (
        np.concatenate(parts)
        for parts in zip(*((one.ticks, one.values) for one in found.coming.values()), strict=True)
    )
    days, day = np.unique(ticks, return_inverse=True)
    lacking = np.cumsum(np.bincount(day, values) - budget)
    if lacking.max(initial=0.0) <= _WORTH_MOVING * budget:
        return None
    last = int(lacking.argmax())
    raises = {n: one.raises_for(days[last]) for n, one in found.coming.items()}
    can_rise = np.isin(np.arange(len(jobs)), [n for n, rows in raises.items() if len(rows) > 1])
    scarcity = Scarcity(by_item, min(lacking[last] / budget, 1.0), last + 1)
    groups, baskets = [], []
    for items, members in _groups(jobs, can_rise):
        lists, (order_cost, minimum) = (
            [scarcity.added_to(n, raises[n]) for n in items],
            jobs.terms_of(items[0]),
        )
        is_new_order = (order_cost or minimum) and not wanted[members].any()
        groups.append(items)
        baskets.append(
            Basket([lists], scarcity.of_waiting(items) - order_cost if is_new_order else None, minimum)
        )

    orders, item_notes, supplier_notes = wanted.copy(), {}, {}
    why = "since the coming orders would not fit in the budget"
    for items, (more, _) in zip(groups, _native.within_budget(baskets, spare), strict=True):
        for n, quantity in zip(items, more, strict=True):
            if quantity:
                orders[n] += quantity
                item_notes[n] = f"{quantity:,.10g} of its order were brought forward, {why}"
        if (supplier := jobs.group.item(items[0])) >= 0 and any(more):
            supplier_notes[supplier] = f"{_lines(np.count_nonzero(more))} were brought forward, {why}"
    note = (
        f"the orders up to {jobs.days.name(days[last])} would exceed a budget of {budget:,.2f} on each order day by "
        f"{lacking[last]:,.2f}, so part of {_lines(len(item_notes))} was brought forward"
    )
    return Fitted(orders, orders > wanted, item_notes, supplier_notes, [note]) if item_notes else None


def _lines(count: int) -> str:
    return f"{count:,} line{'s' * int(count != 1)}"


def _note_on_owed(budget: float, found: Found) -> Iterator[str]:
    owed = np.nansum(np.maximum(-found.by_item["position"], 0.0) * found.by_item["price"])
    if owed > budget:
        yield (
            f"the budget is below the {owed:,.2f} that it takes to buy what is owed and not yet on order, so some of "
            "that stays owed: raise it, if customers cannot wait"
        )
