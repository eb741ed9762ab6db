"""Today's orders fitted to a budget that each order day has: cut if they exceed it, and raised if later ones would."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Bools, Floats, Ints
from .._engine.source import Basket
from .jobs import Jobs
from .passes import Found, grouped_in_order
from .scarcity import Scarcity, price_of_cut

# A supplier whose fixed orders are under its minimum needs the rest of its order, whatever that costs.
_NO_WAITING = 1e30
# Orders are brought forward only if this share of the budget is to spare today, and as much would be lacking later.
_WORTH_MOVING = 0.1
# What keeps the stock safe today counts so many times over.
_UNSAFE_WEIGHT = 3.0
# An item needs an order if it expects to order so much within its forecast.
_LIKELY_ORDER = 0.5


class Fitted(NamedTuple):
    """By item: its order, the value of that as the budget cut it, and a note on each that has changed."""

    orders: Floats
    values: Floats
    item_notes: dict[int, str]
    supplier_notes: dict[int, str]
    notes: list[str]
    # A note on each item that needs an order which no day's budget can pay for.
    unaffordable: dict[int, str]


def fit_to_budget(jobs: Jobs, budget: float, found: Found) -> Fitted:
    by_item = {name: np.nan_to_num(values[: len(jobs)]) for name, values in found.by_item.items()}
    by_item["least_lasts"] = (
        _least_lasts(jobs, by_item) if by_item["lost_sales"].any() else np.ones(len(jobs))
    )
    fitted = Fitted(by_item["order_now"].copy(), by_item["order_value"].copy(), {}, {}, [], {})
    if _exceeds(fitted.values.sum(), budget):
        _cut(jobs, budget, found, by_item, fitted)
    _bring_forward(jobs, budget, found, by_item, fitted)
    needs_order = by_item["order_now"] > 0
    needs_order[[n for n, coming in found.coming.items() if coming.planned[-1] >= _LIKELY_ORDER]] = True
    for n in np.flatnonzero(needs_order & (fitted.orders == 0)).tolist():
        if _exceeds(least := max(by_item["least_value"][n], jobs.terms_of(n)[1]), budget):
            fitted.unaffordable[n] = (
                f"the smallest order that it can be part of costs {least:,.2f}, so it gets none until the budget of "
                f"{budget:,.2f} is raised"
            )
    return fitted


def _exceeds(value: float, budget: float) -> bool:
    return value > budget * (1 + _native.VALUE_ROUNDING)


def _least_lasts(jobs: Jobs, by_item: dict[str, Floats]) -> Floats:
    """By item, the order days that its smallest order or its supplier's minimum lasts, and one at least."""
    demand = np.maximum(
        by_item["price"] * np.maximum(by_item["review_demand"], 0.1 * by_item["lack_sd"]), 1e-9
    )
    lasts = np.maximum(by_item["least_value"] / demand, 1.0)
    for items, _ in _groups(jobs, by_item["price"] > 0):
        lasts[items] = np.maximum(lasts[items], jobs.terms_of(items[0])[1] / demand[items].sum())
    return lasts


def _groups(jobs: Jobs, wanted: Bools) -> Iterator[tuple[list[int], list[int]]]:
    """The wanted items of each supplier, or one that stands alone; and all the items of that group."""
    items, edges = grouped_in_order(jobs, wanted)
    for members in np.split(items, edges[1:-1]) if len(items) else ():
        yield members[wanted[members]].tolist(), members.tolist()


def _cut(jobs: Jobs, budget: float, found: Found, by_item: dict[str, Floats], fitted: Fitted) -> None:
    wanted, values = by_item["order_now"], by_item["order_value"]
    fixed_values, scarcity = (
        values * by_item["is_fixed"],
        Scarcity(by_item, price_of_cut(by_item, budget, values.sum() - budget)),
    )
    groups, baskets = [], []
    for items, members in _groups(jobs, (wanted > 0) & (by_item["is_fixed"] == 0)):
        if values[items].any():
            groups.append(items)
            baskets.append(_basket_of_cuts(jobs, found, items, scarcity, fixed_values[members].sum()))
    choices = _native.within_budget(baskets, max(budget - fixed_values.sum(), 0.0))

    orders, item_notes, supplier_notes, notes = (
        fitted.orders,
        fitted.item_notes,
        fitted.supplier_notes,
        fitted.notes,
    )
    cost = 0.0
    for items, (quantities, calendar) in zip(groups, choices, strict=True):
        orders[items] = quantities
        fitted.values[items], extra = _value_and_cost(found, items, quantities, calendar)
        cost += extra
        supplier, price = jobs.group.item(items[0]), f"at an expected cost of {extra:,.2f}"
        for n in (lines := [n for n in items if orders[n] < wanted[n]]):
            why = price if supplier < 0 else "as part of its supplier's"
            item_notes[n] = f"the budget cut its order from {wanted[n]:,.10g} to {orders[n]:,.10g}, {why}"
        if lines and supplier >= 0:
            what = f"cut {_lines(len(lines))} of" if any(quantities) else "put off"
            supplier_notes[supplier] = f"the budget {what} its order of {values[items].sum():,.2f}, {price}"
    notes += [
        f"the orders would come to {values.sum():,.2f}, so the budget of {budget:,.2f} cut {_lines(len(item_notes))}. "
        f"That is expected to cost {cost:,.2f}, if the next orders have no such limit",
        *_note_on_owed(budget, found),
    ]
    if _exceeds(fixed_values.sum(), budget):
        notes.append(f"the fixed orders alone come to {fixed_values.sum():,.2f}, which is over the budget")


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


def _value_and_cost(
    found: Found, items: list[int], quantities: list[float], calendar: int | None
) -> tuple[Floats, float]:
    """The value of each of these orders, and the core's estimate of their extra cost on one of its calendars."""
    if calendar is None:
        return np.zeros(len(items)), float(np.nan_to_num(found.by_item["cost_of_waiting"][items[0]]))
    lists = (found.cuts[n][calendar] for n in items)
    rows = np.array(
        [rows[rows[:, 0] == quantity][0] for rows, quantity in zip(lists, quantities, strict=True)]
    )
    return rows[:, 1], float(rows[:, 2].sum())


def _bring_forward(
    jobs: Jobs, budget: float, found: Found, by_item: dict[str, Floats], fitted: Fitted
) -> None:
    """Spends what is to spare today on the coming orders, as far as later budgets could not pay for them in time."""
    wanted, spare = by_item["order_now"], budget - fitted.values.sum()
    if not found.coming or spare <= _WORTH_MOVING * budget:
        return
    days = np.unique(np.concatenate([coming.ticks for coming in found.coming.values()]))
    price, last = _shortage_of_money(jobs, budget, found, by_item, fitted.orders, days)
    if price <= _WORTH_MOVING:
        return
    raises = {n: coming.raises_until(days[last]) for n, coming in found.coming.items()}
    can_rise = np.isin(np.arange(len(jobs)), [n for n, rows in raises.items() if len(rows) > 1])
    scarcity = Scarcity(by_item, price, last, fitted.orders)
    raised, baskets = [], []
    for items, members in _groups(jobs, can_rise):
        if (fitted.orders[members] < wanted[members]).any():
            continue
        lists, (order_cost, minimum) = (
            [scarcity.added_to(n, raises[n]) for n in items],
            jobs.terms_of(items[0]),
        )
        is_new_order = (order_cost or minimum) and not wanted[members].any()
        raised.append(items)
        baskets.append(
            Basket([lists], scarcity.of_waiting(items) - order_cost if is_new_order else None, minimum)
        )

    why = "since the coming orders would not fit in the budget"
    for items, (more, _) in zip(raised, _native.within_budget(baskets, spare), strict=True):
        fitted.orders[items] += more
        for n, quantity in zip(items, more, strict=True):
            if quantity:
                fitted.item_notes[n] = f"{quantity:,.10g} of its order were brought forward, {why}"
        if (supplier := jobs.group.item(items[0])) >= 0 and any(more):
            fitted.supplier_notes[supplier] = (
                f"part of {_lines(sum(map(bool, more)))} was brought forward, {why}"
            )
    if lines := int(np.count_nonzero(fitted.orders > wanted)):
        fitted.notes.append(
            f"the orders up to {jobs.days.name(days[last])} would not fit in a budget of {budget:,.2f} on each order "
            f"day, so part of {_lines(lines)} was brought forward"
        )


def _shortage_of_money(
    jobs: Jobs, budget: float, found: Found, by_item: dict[str, Floats], orders: Floats, days: Ints
) -> tuple[float, int]:
    """The price of money that is left after today's `orders`, and the last of the order `days` that lacks it."""
    planned, needed, waiting = np.zeros(len(days)), np.zeros(len(days)), []
    for items, _ in _groups(jobs, np.isin(np.arange(len(jobs)), list(found.coming))):
        own_planned, own_needed = np.sum([found.coming[n].values_by(days, orders[n]) for n in items], axis=0)
        minimum = jobs.terms_of(items[0])[1]
        planned += own_planned
        needed += np.where(own_needed > _WORTH_MOVING * minimum, np.maximum(own_needed, minimum), own_needed)
        if not orders[items].any() and (value := by_item["order_value"][items].sum()):
            waiting.append(value)
    later_budgets = budget * np.arange(len(days))
    # A large order can be split, so only what keeps the stock safe must be paid for in time. Split orders come more
    # often, so each can run out less: they start once the stock is unsafe.
    over = (planned - later_budgets)[1:]
    if over.max(initial=0.0) <= _WORTH_MOVING * budget and not waiting:
        return 0.0, 0
    lacking = needed - later_budgets
    lacking[0] *= _UNSAFE_WEIGHT
    # An order that waits whole takes up a later day's budget.
    put_off = sum(waiting) if waiting and price_of_cut(by_item, budget, sum(waiting)) else 0.0
    last = max(int(over.argmax()) + 1 if len(over) else 0, len(waiting) + 1)
    return min(max(lacking.max(), put_off) / budget, 1.0), min(last, len(days) - 1)


def _lines(count: int) -> str:
    return f"{count:,} line{'s' * int(count != 1)}"


def _note_on_owed(budget: float, found: Found) -> Iterator[str]:
    owed = np.nansum(np.maximum(-found.by_item["position"], 0.0) * found.by_item["price"])
    if owed > budget:
        yield (
            f"the budget is below the {owed:,.2f} that it takes to buy what is owed and not yet on order, so some of "
            "that stays owed: raise it, if customers cannot wait"
        )
