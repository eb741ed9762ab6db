"""The options of `plan`, described once for the library, the tables' columns and the command's flags."""

import difflib
import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

import numpy as np

from .._arrays import MAX_MAGNITUDE, Floats, flag, floats, number, positive, whole
from .._errors import InputError
from .._model.problem import Problem
from .._model.tiered import Tiered
from .._tables.dates import weekdays

FAMILIES = ("counts", "poisson", "gamma", "lognormal", "normal")
ENDINGS = ("continue", "stop")
DATE_ORDERS = ("dmy", "mdy", "ymd")


class Setting(NamedTuple):
    """What can be given for all items, by item or, if `by_period`, by period. A share may be typed as 95%."""

    help: str
    kind: Literal["number", "share", "flag", "choice", "weekdays"] = "number"
    by_period: bool = False
    choices: tuple[str, ...] = ()

    def typed(self, cells: Floats) -> np.ndarray:
        """A column's values. A reader gives a flag as 0 or 1, a choice as its place in the list, and NaN for none."""
        if self.kind not in ("flag", "choice"):
            return cells
        words = np.array([*(self.choices or (False, True)), None], object)
        return np.asarray(words[np.where((cells >= 0) & (cells < len(words)), cells, -1).astype(int)])


SETTINGS = {
    "holding_cost": Setting("Cost of one unit on hand for one period.", by_period=True),
    "annual_holding_rate": Setting("Or that cost as a share of the unit cost a year.", "share", True),
    "shortage_cost": Setting("Cost of one unit owed for one period, or of one lost.", by_period=True),
    "target_fill_rate": Setting("Or the share of demand to meet from stock.", "share"),
    "setup_cost": Setting("Cost of placing an order.", by_period=True),
    "unit_cost": Setting("Price of one unit.", by_period=True),
    "initial_stock": Setting("On hand minus owed, today."),
    "lead_time": Setting("Periods until an order arrives, or any part of one."),
    "lead_time_days": Setting("Or that time in calendar days."),
    "lead_time_sd": Setting("Standard deviation of the lead time, in periods."),
    "lead_time_sd_days": Setting("Or that spread in calendar days."),
    "review_days": Setting("An order can be placed today and every so many days."),
    "order_days": Setting("Or on these days of the week, such as Mon,Thu.", "weekdays"),
    "in_transit": Setting("On its way, to arrive just before an order placed today.", by_period=True),
    "min_order": Setting("The least order.", by_period=True),
    "max_order": Setting("The largest order.", by_period=True),
    "order_multiple": Setting("The size of a pack."),
    "min_stock": Setting("Stock to keep on the shelf until the next order can arrive."),
    "max_stock": Setting("The most stock there may be when an order arrives."),
    "max_cover_days": Setting("That limit in days of forecast demand (default with a target: two years)."),
    "blocked": Setting("The item is not to be ordered.", "flag"),
    "fixed_order": Setting("Today's order, if that is decided already."),
    "lost_sales": Setting("Unmet demand is lost instead of owed.", "flag"),
    "discount": Setting("Discount factor for one period, such as 0.99."),
    "salvage_value": Setting("Credit per unit left at the end."),
    "final_backlog_cost": Setting("Charge per unit owed at the end."),
    "after": Setting(
        "Whether business goes on after the forecast (default) or ends.", "choice", False, ENDINGS
    ),
    "whole_units": Setting("Levels and orders are whole numbers (default).", "flag"),
    "cv": Setting("Spread of point forecasts: sd over mean; 0 for known demand.", "share", True),
    "family": Setting("Distribution to fit to each mean and sd.", "choice", False, FAMILIES),
    "current_min": Setting("For a backtest: today's system orders at or below this position."),
    "current_max": Setting("For a backtest: it orders up to this position."),
    "rtol": Setting("Proven gap to reach, as a share of the operating cost (default 1e-4)."),
}
# What holds for the catalogue as a whole, and so is no column.
OVERALL = {
    "overall_fill_rate": Setting("The share of all units to meet from stock, over the catalogue.", "share"),
    "budget": Setting("The most that today's orders may cost together."),
}
# Each setting that stands in for another.
ALTERNATIVES = {
    "holding_cost": "annual_holding_rate",
    "shortage_cost": "target_fill_rate",
    "lead_time": "lead_time_days",
    "lead_time_sd": "lead_time_sd_days",
    "review_days": "order_days",
}
# The settings that need the length of a period, each with what does not.
NEED_DATES = {
    "annual_holding_rate": "holding_cost",
    "lead_time_days": "lead_time",
    "lead_time_sd_days": "lead_time_sd",
    "review_days": "a setup_cost of inf in the periods with no order",
    "order_days": "a setup_cost of inf in the periods with no order",
}
NAME_WEEKDAYS = "give days of the week, such as Mon,Thu"
MAX_REVIEW_DAYS = 731
# The largest annual rate: above it, a percentage was typed without its sign.
MAX_ANNUAL_RATE = 2.0
YEAR_DAYS = 365.25


def _option(help: str, default: Any = None, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"help": help, "choices": choices})


@dataclass(frozen=True)
class Reading:
    """The options that say how the tables are to be read."""

    start: str | None = _option("Today's date or period (default: the forecast's earliest).")
    model: str | None = _option("The model to use, where the forecast holds several.")
    key_columns: tuple[str, ...] = _option("A column that identifies the item; repeat for more.", ())
    period_column: str | None = _option("The column of dates or period numbers.")
    mean_column: str | None = _option("The column of point forecasts, or of sampled values.")
    sd_column: str | None = _option("The column of standard deviations.")
    sample_column: str | None = _option("The column that numbers sample paths.")
    actual_column: str | None = _option("The column of the demand that came.")
    columns: tuple[tuple[str, str], ...] = _option(
        'What a column is, as in "End Inventory=initial_stock"; repeat for more.', ()
    )
    ignore_columns: tuple[str, ...] = _option("A column to leave out of any table; repeat for more.", ())
    interval_level: float | None = _option("Percent covered by an interval whose header does not say.")
    date_order: str | None = _option("Order of day, month and year in 03/04/2026.", choices=DATE_ORDERS)
    decimal: str | None = _option("The decimal mark in 1.234 or 1,234.", choices=(".", ","))

    def named_columns(self) -> list[str]:
        single = (
            self.period_column,
            self.mean_column,
            self.sd_column,
            self.sample_column,
            self.actual_column,
        )
        return [*self.key_columns, *(name for name in (*single, self.model) if name is not None)]


def nearest(word: str, known: Iterable[str], cutoff: float = 0.8) -> str | None:
    """The known word that `word` may be a misspelling of."""
    return next(iter(difflib.get_close_matches(word, list(known), 1, cutoff)), None)


def split_options(options: dict[str, Any], caller: str = "plan") -> tuple[dict[str, Any], Reading]:
    """The settings for all items, OVERALL's too, and how to read. Both are checked; None is as not given."""
    known = [*SETTINGS, *OVERALL, *(option.name for option in fields(Reading))]
    for name in options.keys() - known:
        from .reading.synonyms import suggested_option

        close = suggested_option(name, known)
        remedy = f"did you mean {close}?" if close else f"it takes {', '.join(known)}"
        raise InputError(f"{caller} has no option {name!r}: {remedy}")
    given = {name: value for name, value in options.items() if value is not None}
    overall = [(name, "overall_fill_rate") for name in ("shortage_cost", "target_fill_rate")]
    for name, other in (*ALTERNATIVES.items(), *overall):
        if name in given and other in given:
            raise InputError(f"give either {name} or {other}: both are given")
    settings = {name: _setting(name, value) for name, value in given.items() if name in SETTINGS}
    settings |= {name: _overall(name, given[name]) for name in OVERALL if name in given}
    reading = {
        f.name: _reading(f.name, given[f.name], f.metadata) for f in fields(Reading) if f.name in given
    }
    return settings, Reading(**reading)


def _choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {reprlib.repr(value)}: give one of {', '.join(map(repr, choices))}")
    return value


def _overall(name: str, value: Any) -> float:
    amount = number(name, value)
    if name == "budget" and amount < 0:
        raise InputError(f"budget is {amount:g}: give an amount of 0 or more")
    if name == "overall_fill_rate" and not 0 < amount < 1:
        raise InputError(f"overall_fill_rate is {amount:g}: give a share above 0 and below 1, such as 0.95")
    return amount


def _setting(name: str, value: Any) -> Any:
    """A float, a flag, a word, an array by period, or `Tiered`."""
    setting = SETTINGS[name]
    if setting.kind == "choice":
        return _choice(name, value, setting.choices)
    if setting.kind == "flag":
        return flag(name, value)
    if setting.kind == "weekdays":
        words = value if isinstance(value, list | tuple | set) else [value]
        if not (bits := weekdays(",".join(map(str, words)))):
            raise InputError(f"{name} is {reprlib.repr(value)}: {NAME_WEEKDAYS}")
        return float(bits)
    if name in ("holding_cost", "shortage_cost") and isinstance(value, Tiered):
        return value
    array = floats(name, value)
    if array.ndim > setting.by_period or (array.ndim and not array.size and name != "in_transit"):
        wanted = "one number" + (", or one for each period" if setting.by_period else "")
        raise InputError(
            f"{name} has shape {array.shape}: give {wanted}, or a column of items to vary it by item"
        )
    for one in np.unique(array):
        check_number(name, float(one))
    return array if array.ndim else float(array)


def check_number(name: str, value: float) -> None:
    if name == "rtol":
        positive(name, value)
    elif name == "review_days":
        whole(name, int(value) if value.is_integer() else value, 1, MAX_REVIEW_DAYS)
    elif name.startswith("current_"):
        number(name, value)
    elif name in ("max_stock", "max_cover_days"):
        if not 0 < value <= MAX_MAGNITUDE and value != math.inf:
            raise InputError(
                f"{name} is {value:g}: give a number above 0. Leave it out for no limit, and give blocked for an item "
                "that is not to be ordered"
            )
    elif name in ("cv", "annual_holding_rate", "min_stock", "fixed_order") or name.startswith("lead_time"):
        if number(name, value) < 0:
            raise InputError(f"{name} must be 0 or more, but is {value:g}")
        if name == "annual_holding_rate" and value > MAX_ANNUAL_RATE:
            raise InputError(
                f"{name} is {value:g}: give a share of at most {MAX_ANNUAL_RATE:g}, such as 0.25"
            )
    else:
        trial: dict[str, Any] = {name: value}
        try:
            Problem([1.0], holding_cost=1, shortage_cost=1, lead_time=1).replace(**trial)
        except InputError as error:
            raise InputError(error._note.text.replace(" in {}", "")) from None


def _reading(name: str, value: Any, about: Any) -> Any:
    if about["choices"]:
        return _choice(name, value, about["choices"])
    if name == "interval_level":
        level = number(name, value)
        if not 0 < level < 100 or level == 1:
            raise InputError(
                f"interval_level is {level:g}: give the percent that the interval covers, such as 80"
            )
        return level * 100 if level < 1 else level
    if name == "columns":
        if not isinstance(value, Mapping):
            raise InputError(
                f"columns is {reprlib.repr(value)}: give a dict, such as {{'End Inventory': 'initial_stock'}}"
            )
        return tuple((str(header), str(meaning)) for header, meaning in value.items())
    if name.endswith("_columns"):
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(map(str, value if several else [value]))
    return str(getattr(value, "start_time", value))  # A pandas Period has one.
