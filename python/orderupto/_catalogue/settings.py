"""One item's settings, layer upon layer, in the terms of `Problem`."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, one_or_each, per_period, positive, require
from .._engine.source import StockLimits
from .._errors import InputError, Note
from .._model.extension import rate_at
from .days import TICKS
from .jobs import NEEDS_SPREAD, Jobs
from .limits import block, take_fixed_order, take_stock_limits
from .options import ALTERNATIVES, MAX_ANNUAL_RATE, NEED_DATES, YEAR_DAYS
from .supply import Line, Timing, price_breaks, take_lines, take_timing

DEFAULT_RTOL = 1e-4
_RIVALS = ALTERNATIVES | {other: name for name, other in ALTERNATIVES.items()}
# What an empty cell means in a column by period. An empty cost has no such meaning.
_UNLIMITED = {"in_transit": 0.0, "min_order": 0.0, "max_order": math.inf}
_ZERO_IF_EMPTY = ("initial_stock", "lead_time", "lead_time_days", "setup_cost", "unit_cost")


class Item(NamedTuple):
    """All but its forecast. Periods count from today."""

    number: int
    # Those before its forecast starts, and those until it ends.
    delay: int
    periods: int
    # The arguments of `Problem`, but for the lead time and what is in transit.
    terms: dict[str, Any]
    timing: Timing
    lines: list[Line]
    goes_on: bool
    whole_units: bool
    family: str | None
    cv: float | Floats | None
    rtol: float
    notes: list[Note]
    # The min and the max in use today, or NaN.
    current: tuple[float, float]
    # Whether the overall fill rate sets its service.
    pooled: bool
    # Whether a minimum or a budget applies to its orders, and they have no value.
    unpriced: bool
    limits: StockLimits | None
    blocked: bool
    fixed_order: float | None

    @property
    def is_served(self) -> bool:
        """Whether its service must outlast today's budget: it goes on, or has a fill rate to meet."""
        return self.goes_on or bool(self.limits and self.limits.promise)


def item_of(jobs: Jobs, n: int) -> Item:
    delay, notes = jobs.delay.item(n), list[str]()
    periods = delay + jobs.length.item(n)
    terms = _settings(jobs, n, delay, periods, notes)
    if blocked := terms.pop("blocked", False):
        block(terms)
    pooled = jobs.overall_fill_rate is not None and not terms.keys() & {"shortage_cost", "target_fill_rate"}
    for cost in ("holding_cost",) if pooled else ("holding_cost", "shortage_cost"):
        if cost not in terms and _RIVALS[cost] not in terms:
            raise InputError(f"it has no {cost}: give that or {_RIVALS[cost]}")
    goes_on, whole_units = terms.pop("after", "continue") == "continue", terms.pop("whole_units", True)
    family, cv, rtol = terms.pop("family", None), terms.pop("cv", None), terms.pop("rtol", DEFAULT_RTOL)
    current = terms.pop("current_min", math.nan), terms.pop("current_max", math.nan)
    if jobs.form.kind == "point" and family != "poisson":
        if cv is None:
            raise InputError(f"its forecasts are points, and it has no cv. {NEEDS_SPREAD}")
        if (largest := cv if type(cv) is float else cv.max()) >= 10:
            notes.append(f"cv is {largest:g}, but it is a ratio: 30% is 0.3")
    in_periods = "lead_time" in terms
    days = jobs.days.calendar.days
    if days is None and (name := next((name for name in NEED_DATES if name in terms), None)):
        raise InputError(f"{name} needs dated periods, to know their length: give {NEED_DATES[name]} instead")
    promise = jobs.overall_fill_rate if pooled else terms.get("target_fill_rate")
    stock_limits = take_stock_limits(terms, promise, days, whole_units)
    fixed_order, timing = take_fixed_order(terms, blocked, whole_units), take_timing(terms, jobs.days)
    if fixed_order and timing.weekdays:
        timing = timing._replace(also_today=True)
    if terms.get("lost_sales") and (stock := terms.get("initial_stock", 0.0)) < 0:
        notes.append(
            f"initial_stock is {stock:g}, but nothing is owed with lost_sales: it was taken as 0, so count it"
        )
        terms["initial_stock"] = 0.0
    lines = take_lines(terms, jobs, n, timing.lead) if "in_transit" in terms or jobs.open_orders else []
    _convert(terms, jobs.prices[n] if jobs.prices else None, days, periods, notes)
    if pooled:
        terms |= _pooled(terms, jobs)
    limits = ["the min_order_value"] * (jobs.terms_of(n)[1] > 0) + ["the budget"] * (jobs.budget is not None)
    if unpriced := bool(limits) and not blocked and not rate_at(terms, "unit_cost", 0):
        notes.append(
            f"it has no unit_cost, so its order does not count towards {' or '.join(limits)}: give one"
        )
    if whole_units:
        _round_quantities(terms, notes)
        lines = _whole_lines(lines, notes) if lines else lines
    if blocked:
        notes.append("it is blocked, so it is not ordered")
    elif "max_order" in terms and not np.any(terms["max_order"]):
        notes.append("max_order is 0, so it is never ordered: leave that empty for no limit")
    if goes_on and "salvage_value" in terms:
        notes.append('salvage_value counts only well after the forecast ends, unless after="stop"')
    if (lead := timing.lead) + jobs.days.now / TICKS >= periods and not blocked:
        notes.append(
            f"no order would arrive before the forecast ends, as the lead time is {round(lead, 2):,g} periods"
            + ", so orders are for its closing level" * goes_on
            + ": if that is days, give lead_time_days" * (lead > periods and in_periods)
        )
    return Item(
        n,
        delay,
        periods,
        terms,
        timing,
        lines,
        goes_on,
        whole_units,
        family,
        cv,
        rtol,
        list(map(Note, notes)),
        current,
        pooled,
        unpriced,
        stock_limits,
        blocked,
        fixed_order,
    )


def _pooled(terms: dict[str, Any], jobs: Jobs) -> dict[str, Any]:
    """Until a shortage cost stands for the overall fill rate, that is each item's own target."""
    if jobs.shortage_cost is None:
        return {"target_fill_rate": jobs.overall_fill_rate}
    price = terms.get("unit_cost", 0.0) if terms.get("lost_sales") else 0.0
    price = price if isinstance(price, np.ndarray | float) else rate_at(terms, "unit_cost", 0)
    return {"shortage_cost": jobs.shortage_cost + price}


def _override(given: dict[str, Any], layer: dict[str, Any]) -> None:
    for name in filter(_RIVALS.__contains__, layer):
        if (rival := _RIVALS[name]) in layer:
            raise InputError(f"give either {name} or {rival}, and leave the other empty: both are given")
        given.pop(rival, None)
    given.update(layer)


def _settings(jobs: Jobs, n: int, delay: int, horizon: int, notes: list[str]) -> dict[str, Any]:
    given = jobs.options | {name: jobs.options[name][:horizon] for name in jobs.options_by_period}
    for layer in jobs.layers:
        _override(given, layer[n])
    runs = {name: run for name, values in jobs.by_period.items() if not np.isnan(run := values[n]).all()}
    if "in_transit" in runs:
        total, listed = np.sum(given.get("in_transit", 0.0)), np.nansum(runs["in_transit"])
        if total and not math.isclose(total, listed):
            notes.append(
                f"in_transit is {listed:g} in all in the forecast, which was used, and not {total:g}"
            )
    if runs:
        _override(given, {name: _filled(name, run, delay, given.get(name)) for name, run in runs.items()})
    for name in () if given.keys() >= jobs.columns else _ZERO_IF_EMPTY:
        if name not in given and name in jobs.columns and _RIVALS.get(name) not in given:
            if name == "unit_cost" and jobs.prices and len(jobs.prices[n]):
                continue
            notes.append(f"{name} is empty, and was taken as 0")
    return given


def _filled(name: str, run: Floats, delay: int, fallback: Any) -> Floats:
    """A setting by period, with the item's own value where the forecast gives none."""
    values = np.concatenate([np.full(delay, np.nan), run])
    empty = np.isnan(values)
    if not empty.any():
        return values
    if name == "in_transit" or not isinstance(fallback, float | np.ndarray):
        only_closes = name == "setup_cost" and np.nanmin(run) == math.inf
        fallback = 0.0 if only_closes else _UNLIMITED.get(name)
    if fallback is not None:
        return np.where(empty, fallback, values)
    if np.isnan(run).any():
        period = delay + int(np.isnan(run).argmax())
        raise InputError(
            Note(f"{name} is empty in {{}}: fill it in, or give a value for the item", [period], name)
        )
    # A first period that cannot order does not close the wait before it.
    return np.where(empty, run[np.isfinite(run).argmax()], values)


def _convert(
    given: dict[str, Any], listed: Floats | None, days: float | None, horizon: int, notes: list[str]
) -> None:
    """From a planner's terms, and the item's `listed` prices, to those of `Problem`."""
    breaks = price_breaks(given, listed) if listed is not None and len(listed) else None
    if listed is not None and breaks is not None:
        given.setdefault("unit_cost", float(listed[0, 1]))
    if days and "annual_holding_rate" in given:
        rate, price = given.pop("annual_holding_rate"), given.get("unit_cost", 0.0)
        if not (type(rate) is type(price) is float and 0 <= rate <= MAX_ANNUAL_RATE and 0 < price < math.inf):
            rates, prices = (
                per_period("annual_holding_rate", rate, horizon),
                per_period("unit_cost", price, horizon),
            )
            remedy = f"give a share of at most {MAX_ANNUAL_RATE:g}, such as 0.25 or 25%"
            require("annual_holding_rate", rates, rates <= MAX_ANNUAL_RATE, remedy)
            require(
                "unit_cost",
                prices,
                prices > 0,
                "annual_holding_rate is a share of it, so give a price above 0",
            )
        given["holding_cost"] = rate * price * (days / YEAR_DAYS)
    if breaks is not None:
        given["unit_cost"] = breaks
    if pack := given.pop("order_multiple", 0.0):
        given["order_multiple"] = positive("order_multiple", pack)
    if 0 < given.get("discount", 1) < 0.5:
        notes.append(f"discount is {given['discount']:g}, but it is a factor: 5% a period is about 0.95")


def _whole_lines(lines: list[Line], notes: list[str]) -> list[Line]:
    if any(round(quantity, 9) % 1 for _, quantity in lines):
        notes.append("in_transit was rounded down to whole units")
    return [(tick, round(quantity, 9) // 1) for tick, quantity in lines]


def _round_quantities(given: dict[str, Any], notes: list[str]) -> None:
    """Only whole units count as stock. Rounding a limit inwards rules out no whole order."""
    pack = given.get("order_multiple", 1.0)
    if pack % 1:
        raise InputError(f"order_multiple is {pack:g}: give a whole number, or whole_units=False")
    for name in ("initial_stock", "min_order", "max_order"):
        value = given.get(name)
        if value is None or (isinstance(value, float) and value.is_integer()):
            continue
        if name != "initial_stock" and np.min(value, initial=0) < 0:
            continue  # Problem refuses it as it is.
        # A spreadsheet's 0.1 * 3 * 10 is 3.
        clean = np.round(value, 9)
        given[name] = one_or_each(
            name, np.ceil(clean) if name == "min_order" else np.floor(clean), np.size(clean)
        )
        if np.any(given[name] != clean):
            notes.append(f"{name} was rounded {'up' if name == 'min_order' else 'down'} to whole units")
    # Every whole order keeps to these.
    for name in ("order_multiple", "min_order"):
        if type(given.get(name)) is float and given[name] == 1:
            del given[name]
