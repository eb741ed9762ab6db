"""An item's limits on stock, and the orders that its buyer has decided."""

import math
from typing import Any

import numpy as np

from .._engine.source import StockLimits
from .._errors import InputError
from .._model.price_breaks import PriceBreaks
from .options import YEAR_DAYS, check_number

# A target holds at most so many days of demand. Periods with no dates count as weeks.
DEFAULT_COVER_DAYS = 2 * YEAR_DAYS
_UNDATED_DAYS = 7.0
_LIMITS: tuple[str, ...] = ("min_stock", "max_stock", "max_cover_days")


def take_stock_limits(
    terms: dict[str, Any], promise: float | None, days: float | None, whole_units: bool
) -> StockLimits | None:
    """Takes their settings out of `terms`. `promise` is the item's fill rate, if it has one to meet."""
    given = {name: terms.pop(name) for name in _LIMITS if name in terms}
    if not given and promise is None:
        return None
    for name, value in given.items():
        check_number(name, value)
    least, most = given.get("min_stock", 0.0), given.get("max_stock", math.inf)
    if least > most:
        raise InputError(f"min_stock is {least:g}, which is above its max_stock of {most:g}: check both")
    if whole_units and most < 1:
        raise InputError(
            f"max_stock is {most:g}, which is under one unit: raise it, or give whole_units=False"
        )
    if "max_cover_days" in given:
        cover_days, name = given["max_cover_days"], f"the max_cover_days of {given['max_cover_days']:g}"
        if days is None and cover_days < math.inf:
            raise InputError(
                "max_cover_days needs dated periods, to know their length: give max_stock instead"
            )
    else:
        cover_days = math.inf if promise is None else DEFAULT_COVER_DAYS
        name = "two years of its forecast (max_cover_days changes that)"
        if days is None:
            name = "two years of its forecast, taking periods for weeks (max_cover_days=inf lifts that)"
    cover = cover_days / (days or _UNDATED_DAYS)
    return StockLimits(least, most, cover, name, "max_cover_days" in given, promise, whole_units)


def take_fixed_order(terms: dict[str, Any], blocked: bool, whole_units: bool) -> float | None:
    """Takes the setting out of `terms`."""
    if (order := terms.pop("fixed_order", None)) is None:
        return None
    check_number("fixed_order", order)
    if whole_units and order % 1:
        raise InputError(f"fixed_order is {order:g}: give a whole number, or whole_units=False")
    closing = {
        "it is blocked": blocked,
        "its max_order is 0 today": np.ravel(terms.get("max_order", math.inf))[0] == 0,
        "its setup_cost is inf today": np.ravel(terms.get("setup_cost", 0.0))[0] == math.inf,
    }
    for why, applies in closing.items():
        if order and applies:
            raise InputError(f"fixed_order is {order:g}, but {why}: leave one of them out")
    return float(order)


def block(terms: dict[str, Any]) -> None:
    """No order is placed, so there is no service to plan for."""
    terms.pop("target_fill_rate", None)
    terms.setdefault("shortage_cost", 0.0)
    terms["max_order"] = 0.0


def with_minimum_value(terms: dict[str, Any], minimum: float, whole_units: bool) -> dict[str, Any] | None:
    """The terms with the `min_order` from which every order is worth a minimum. None if they allow no such order."""
    cost = terms.get("unit_cost", 0.0)
    with np.errstate(divide="ignore"):
        if isinstance(cost, PriceBreaks):
            enough = np.minimum(minimum / cost.prices, np.r_[cost.breaks, math.inf])
            least = enough[enough > np.r_[0.0, cost.breaks]][-1]
        else:
            least = np.divide(minimum, cost)
    least = np.maximum(np.ceil(np.round(least, 9)) if whole_units else least, terms.get("min_order", 0.0))
    pack, most = terms.get("order_multiple"), terms.get("max_order", math.inf)
    packed = pack * np.ceil(np.round(least / pack, 9)) if pack else least
    if not np.all(np.isfinite(least) & ((packed <= most) | (np.asarray(most) == 0))):
        return None
    return terms | {"min_order": least if np.ndim(least) else float(least)}
