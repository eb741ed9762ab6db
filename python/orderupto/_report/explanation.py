"""Why an item's order is what it is, in a few sentences."""

from collections.abc import Iterator
from typing import Any

from .contents import Contents

# The causes of an adjustment, as the subjects of sentences.
_BY_TERMS = {
    "pack": "Rounding to whole packs of {pack}",
    "minimum": "The least order that can be placed",
    "price break": "Reaching a lower price",
    "price rise": "Buying ahead of a price rise",
    "limit": "A limit on the order or the stock",
}
_FROM_OUTSIDE = {
    "minimum": "The supplier's minimum",
    "free delivery": "The chance of a free delivery",
    "budget": "The budget",
    "fixed order": "Its fixed_order",
    "limit": "A limit",
    "warehouse": "A lack of stock at its source",
}


class Explanation:
    def __init__(self, plan: Contents, item: int) -> None:
        self._name, self._item = plan["names"][item], plan["items"].row(item, named=True)
        self._why: dict[str, Any] = plan["reasons"].row(item, named=True)
        self._order = self._why["order_now"]

    def paragraphs(self) -> list[str]:
        note = self._item["note"]
        if self._order is None:
            return [f"{self._name} was not planned: {note}."]
        parts = (self._verdict(), self._parts(), self._other_orders(), [f"Note: {note}."] if note else [])
        return [text for sentences in parts if (text := " ".join(sentences))]

    def _verdict(self) -> Iterator[str]:
        value, verb = self._item["order_value"], "ship" if self._why.get("is_store") else "order"
        if self._order:
            price = f", for {value:,.2f}" if value else ""
            yield f"{self._name}: {verb} {_units(self._order)} today{price}, to arrive {_on(self._item['arrives'])}."
        else:
            yield f"{self._name}: {verb} nothing today."
        if self._item["action"] == "expedite":
            yield "It will probably run out before its next delivery, so ask for that sooner."
        if (waste := self._item.get("expected_waste") or 0) >= 0.05:
            yield f"Over the forecast, about {_units(round(waste, 1))} are expected to expire."

    def _parts(self) -> Iterator[str]:
        why, own = self._why, self._why["own_order"] if self._order else 0
        # The safety stock takes up the rounding, so that the figures add up as they are shown.
        is_small = abs(why["safety_stock"]) < 1
        demand = round(why["demand_to_cover"], 2 if is_small else 0 if why["demand_to_cover"] >= 20 else 1)
        point = why["demand_to_cover"] + why["safety_stock"]
        until = f"until {_day(why['covered_until'])}"
        if why["next_chance"] is None:
            yield f"No later order is planned, so its stock has to last {until}."
        else:
            yield (
                f"The next chance to order is {_on(why['next_chance'])}, so its stock has to last {until}, when that "
                f"order could arrive."
            )
        yield f"{'What leaves it' if why.get('is_source') else 'Demand'} until then is about {_units(demand)}."
        if (safety := round(point - demand, 2)) < 0 and why.get("is_source"):
            yield f"Safety stock is {_units(safety)}, since the stores hold their own, and can wait for so much."
        elif why.get("is_source"):
            yield f"Safety stock, with what the stores will still lack, adds {_units(safety)}."
        elif safety >= 0:
            floor = f" and to keep its min_stock of {_units(why['min_stock'])}" if why["min_stock"] else ""
            cap = ", and since its max_order makes it slow to catch up" if why["has_max_order"] else ""
            yield f"Safety stock adds {_units(safety)}, in case demand is higher{floor}{cap}."
        else:
            yield f"Safety stock is {_units(safety)}, since running so far short costs less than ordering sooner."
        if own:
            yield from self._additions()
        needed = why["position"] + own if own else point
        yield f"That makes {_units(needed)}, and the position is {self._position()}."
        yield from self._conclusion(own, why["position"] - point)

    def _additions(self) -> Iterator[str]:
        why = self._why
        if why["cycle_stock"]:
            yield f"Cycle stock adds {_units(why['cycle_stock'])}, since fewer and larger orders cost less."
        if why["late"]:
            yield f"Another {_units(why['late'])} make up for open orders that come too late to help."
        if why["expires_soon"]:
            yield f"Another {_units(why['expires_soon'])} make up for stock that will expire before it sells."
        if why["lost"]:
            yield f"Sales of about {_units(-why['lost'])} will be lost before this order comes, and need no stock."
        if change := why["by_terms"]:
            term = _BY_TERMS[why["term"]].format(pack=_units(why["pack"]))
            yield f"{term} {'adds' if change > 0 else 'takes off'} {_units(abs(change))}."

    def _position(self) -> str:
        why = self._why
        parts = [(why["on_hand"], "on hand"), (why["owed"], "owed"), (why["on_order"], "on order")]
        said = ", ".join(f"{_units(quantity)} {what}" for quantity, what in parts if quantity)
        return f"{_units(why['position'])} ({said})" if why["owed"] or why["on_order"] else said or "0"

    def _conclusion(self, own: float, spare: float) -> Iterator[str]:
        why, order = self._why, self._order
        if own:
            yield f"So {_units(own)} are needed."
        elif spare >= 0:
            late = min(why["late"] + why["expires_soon"], spare)
            useless = (
                "that will not be there to sell"
                if why["expires_soon"]
                else "on order that come too late to help"
            )
            aside = f", beside {_units(late)} {useless}" if late else ""
            yield f"So there are {_units(spare - late)} to spare{aside}."
        elif not why["can_order_today"] and not why["outside"]:
            yield f"So it is {_units(-spare)} short, but it is not up for ordering today."
        else:
            yield f"So it is {_units(-spare)} short."
        cause = _FROM_OUTSIDE.get(why["outside"])
        if cause and order and order != own:
            yield f"{cause} {'raises' if order > own else 'cuts'} the order to {_units(order)}."
        elif cause and not order and (why["own_order"] or spare < 0):
            yield f"{cause} holds its order back."

    def _other_orders(self) -> Iterator[str]:
        why = self._why
        waiting = "Ordering nothing" if why["next_chance"] is None else "Waiting for the next chance"
        others = [
            (f"Ordering {_units(why[name])}{'' if self._order else ' today'}", why[f"cost_of_{name}"])
            for name in ("more", "less")
            if why[name] is not None
        ]
        priced = [
            (what, cost) for what, cost in (*others, (waiting, why["cost_of_none"])) if cost is not None
        ]
        for what, cost in priced:
            if abs(cost) < 0.005:
                yield f"{what} would cost about the same."
            elif cost > 0:
                yield f"{what} would cost about {cost:,.2f} more."
            else:
                yield f"{what} would cost about {-cost:,.2f} less, for this item alone and if nothing ruled it out."
        if priced and why["has_promise"]:
            yield "These sums count each shortage at the cost that the fill rate implies."


def _units(quantity: float) -> str:
    return f"{round(quantity, 2) + 0:,.2f}".rstrip("0").rstrip(".")


def _day(when: Any) -> str:
    return f"period {when}" if isinstance(when, int) else str(when)


def _on(when: Any) -> str:
    return f"{'in' if isinstance(when, int) else 'on'} {_day(when)}"
