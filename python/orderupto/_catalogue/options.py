"""The options of `plan`, described once: for editors, the checks, the tables' columns, the flags and the docs."""

import math
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, get_args, get_origin

from numpy.typing import ArrayLike

from .._arrays import MAX_MAGNITUDE, MAX_PERIODS, number, positive, whole
from .._errors import InputError
from .._model.tiered import Tiered

Family = Literal["counts", "poisson", "gamma", "lognormal", "normal"]
Ending = Literal["continue", "stop"]
DateOrder = Literal["dmy", "mdy", "ymd"]
FAMILIES: tuple[str, ...] = get_args(Family)
DATE_ORDERS: tuple[str, ...] = get_args(DateOrder)
NAME_WEEKDAYS = "give days of the week, such as Mon,Thu"
_MAX_REVIEW_DAYS = 731
# Above this, a percentage was typed without its sign.
_MAX_ANNUAL_RATE = 2.0


class Option(NamedTuple):
    help: str
    # For the docs.
    default: str = ""
    # Refuses a number. With none, it is checked as the argument of `Problem` that has its name.
    check: Callable[[str, float], object] | None = None
    # A share may be typed as 95%. `text` is a date or the name of a column, and `texts` are several.
    kind: Literal["number", "share", "flag", "choice", "weekdays", "text", "texts", "meanings"] = "number"
    choices: tuple[str, ...] = ()
    # Whether it may vary by period or by item, holds for the whole catalogue, or says how the tables are to be read.
    scope: Literal["period", "item", "catalogue", "reading"] = "item"
    # The option that it stands in for; and if it needs the length of a period, what to give where that is not known.
    instead_of: str | None = None
    undated: str | None = None


def _not_negative(name: str, value: float) -> None:
    if number(name, value) < 0:
        raise InputError(f"{name} must be 0 or more, but is {value:g}")


def _annual_rate(name: str, value: float) -> None:
    _not_negative(name, value)
    if value > _MAX_ANNUAL_RATE:
        raise InputError(
            f"{name} is {value:g}: give a share of at most {_MAX_ANNUAL_RATE:g}, such as 0.25 or 25%"
        )


def _time(name: str, value: float) -> None:
    _not_negative(name, value)
    if value > MAX_PERIODS:
        raise InputError(f"{name} is {value:g}: give a number from 0 to {MAX_PERIODS:,}")


def _workdays(name: str, value: float) -> None:
    whole(name, int(value) if value.is_integer() else value, 0, MAX_PERIODS // 2)


def _horizon(name: str, value: float) -> None:
    whole(name, int(value) if value.is_integer() else value, 1, MAX_PERIODS)


def _review_days(name: str, value: float) -> None:
    whole(name, int(value) if value.is_integer() else value, 1, _MAX_REVIEW_DAYS)


def _ceiling(name: str, value: float) -> None:
    if not 0 < value <= MAX_MAGNITUDE and value != math.inf:
        remedy = "Leave it out for no limit, and give blocked for an item that is not to be ordered"
        raise InputError(f"{name} is {value:g}: give a number above 0. {remedy}")


def _life(name: str, value: float) -> None:
    if not 0 < value <= MAX_PERIODS and value != math.inf:
        raise InputError(
            f"{name} is {value:g}: give a number of days above 0, or leave it out for goods that keep"
        )


def _share(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name} is {value:g}: give a share above 0 and below 1, such as 0.95")


def _correlation(name: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise InputError(f"{name} is {value:g}: give a number from 0 to 1")


def _percent(name: str, value: float) -> None:
    if not 0 < value < 100 or value == 1:
        raise InputError(f"{name} is {value:g}: give the percent that the interval covers, such as 80")


def _dated(help: str, instead_of: str, check: Callable[[str, float], None] = _time) -> Option:
    return Option(help, check=check, instead_of=instead_of, undated=instead_of)


def _on_days(help: str, default: str = "", **more: Any) -> Option:
    return Option(help, default, undated="a setup_cost of inf in the periods with no order", **more)


# Each type of value, with the fields of `Option` that follow from it.
Number = float | None
Share = Annotated[Number, {"kind": "share"}]
ByPeriod = Annotated[ArrayLike | None, {"scope": "period"}]
ShareByPeriod = Annotated[ByPeriod, {"kind": "share"}]
Cost = Annotated[ArrayLike | Tiered | None, {"scope": "period"}]
Flag = Annotated[bool | None, {"kind": "flag"}]
Weekdays = Annotated[str | Sequence[str] | None, {"kind": "weekdays"}]
Text = Annotated[str | None, {"kind": "text", "scope": "reading"}]
Texts = Annotated[str | Sequence[str] | None, {"kind": "texts", "scope": "reading"}]
Meanings = Annotated[Mapping[str, str] | None, {"kind": "meanings", "scope": "reading"}]


class Options(TypedDict, total=False):
    """The further keyword arguments of `plan` and `backtest`. None is as not given."""

    holding_cost: Annotated[Cost, Option("Cost of one unit on hand for one period.", "required")]
    annual_holding_rate: Annotated[
        ShareByPeriod,
        _dated("Or that cost as a share of the unit cost a year.", "holding_cost", _annual_rate),
    ]
    shortage_cost: Annotated[
        Cost, Option("Cost of one unit owed for one period, or of one lost.", "required")
    ]
    target_fill_rate: Annotated[
        Share, Option("Or the share of demand to meet from stock.", instead_of="shortage_cost")
    ]
    overall_fill_rate: Annotated[
        Share, Option("Or that share of all the items' units.", check=_share, scope="catalogue")
    ]
    budget: Annotated[
        Number,
        Option("The most that a day's orders may cost together.", check=_not_negative, scope="catalogue"),
    ]
    setup_cost: Annotated[ByPeriod, Option("Cost of placing an order; inf for no order.", "0")]
    unit_cost: Annotated[ByPeriod, Option("Price of one unit.", "0")]
    initial_stock: Annotated[Number, Option("On hand minus owed, today.", "0")]
    lead_time: Annotated[Number, Option("Periods until an order arrives, or any part of one.", "0", _time)]
    lead_time_days: Annotated[Number, _dated("Or that time in calendar days.", "lead_time")]
    lead_time_workdays: Annotated[
        Number, _dated("Or that time in working days, Monday to Friday.", "lead_time", _workdays)
    ]
    lead_time_sd: Annotated[Number, Option("The sd of the lead time, in periods.", "0", _time)]
    lead_time_sd_days: Annotated[Number, _dated("Or that spread in calendar days.", "lead_time_sd")]
    review_days: Annotated[
        Number, _on_days("Order today and every so many days.", "each period", check=_review_days)
    ]
    order_days: Annotated[
        Weekdays, _on_days("Or on these days of the week, such as Mon,Thu.", instead_of="review_days")
    ]
    in_transit: Annotated[ByPeriod, Option("On its way, to arrive just before an order placed today.", "0")]
    min_order: Annotated[ByPeriod, Option("The least order.")]
    max_order: Annotated[ByPeriod, Option("The largest order; 0 for no order.")]
    order_multiple: Annotated[Number, Option("The size of a pack.")]
    min_stock: Annotated[Number, Option("Stock to keep until the next order can arrive.", "", _not_negative)]
    max_stock: Annotated[Number, Option("The most stock when an order arrives.", "", _ceiling)]
    max_cover_days: Annotated[
        Number, Option("That limit in days of forecast.", "two years, with a target", _ceiling)
    ]
    blocked: Annotated[Flag, Option("The item is not to be ordered.")]
    fixed_order: Annotated[Number, Option("Today's order, if that is decided already.", "", _not_negative)]
    shelf_life_days: Annotated[
        Number,
        Option(
            "The days in which a unit can be sold, with that of its arrival.",
            "",
            _life,
            undated="dated periods",
        ),
    ]
    waste_cost: Annotated[Number, Option("Cost of a unit that expires, on top of its price.", "0", number)]
    oldest_first: Annotated[Flag, Option("The oldest stock is sold first, and not the freshest.", "true")]
    correlation: Annotated[
        Number, Option("For a warehouse: that of any two stores' demands in a period.", "0", _correlation)
    ]
    lost_sales: Annotated[Flag, Option("Unmet demand is lost instead of owed.", "false")]
    discount: Annotated[Number, Option("Discount factor for one period, such as 0.99.", "1")]
    salvage_value: Annotated[Number, Option("Credit per unit left at the end.", "the last price")]
    final_backlog_cost: Annotated[Number, Option("Charge per unit owed at the end.", "the last price")]
    after: Annotated[Ending | None, Option("Whether business goes on after the forecast.", "continue")]
    whole_units: Annotated[Flag, Option("Levels and orders are whole numbers.", "true")]
    cv: Annotated[
        ShareByPeriod,
        Option("The sd of point forecasts over their mean; 0 for known demand.", "", _not_negative),
    ]
    family: Annotated[Family | None, Option("Distribution to fit to each mean and sd.", "counts, or gamma")]
    current_min: Annotated[Number, Option("For a backtest: the min of today's system.", "", number)]
    current_max: Annotated[Number, Option("For a backtest: the max of today's system.", "", number)]
    rtol: Annotated[Number, Option("Gap to reach, over the operating cost.", "1e-4", positive)]
    start: Annotated[Any, Option("Today's date or period, or the word today.", kind="text", scope="reading")]
    period: Annotated[
        Literal["day", "week", "month"] | None,
        Option(
            "With sales: the length of a period. By default the table's own, or weeks for lines.",
            scope="reading",
        ),
    ]
    horizon: Annotated[Number, Option("With sales: the periods to forecast.", "", _horizon, scope="reading")]
    location: Annotated[Text, Option("The key, such as store, whose values the items' column source names.")]
    ship_to: Annotated[Text, Option("The key, such as store, each of whose values gets its own deliveries.")]
    model: Annotated[Text, Option("The model to use, where the forecast holds several.")]
    key_columns: Annotated[Texts, Option("A column that identifies the item.")]
    period_column: Annotated[Text, Option("The column of dates or period numbers.")]
    mean_column: Annotated[Text, Option("The column of point forecasts, or of sampled values.")]
    sd_column: Annotated[Text, Option("The column of standard deviations.")]
    sample_column: Annotated[Text, Option("The column that numbers sample paths.")]
    actual_column: Annotated[Text, Option("The column of the demand that came.")]
    columns: Annotated[Meanings, Option("A header, and what its column is.")]
    ignore_columns: Annotated[Texts, Option("A column to leave out of any table.")]
    combine: Annotated[
        Texts, Option("A column, such as a location, over which stock and orders are added up.")
    ]
    open_statuses: Annotated[
        Texts, Option("A status of the order lines that counts. All others are skipped.")
    ]
    interval_level: Annotated[
        Number,
        Option("Percent covered by an interval whose header does not say.", "", _percent, scope="reading"),
    ]
    date_order: Annotated[
        DateOrder | None, Option("Order of day, month and year in 03/04/2026.", scope="reading")
    ]
    decimal: Annotated[
        Literal[".", ","] | None, Option("The decimal mark in 1.234 or 1,234.", scope="reading")
    ]


def _described(hint: Any) -> Option:
    values, *implied, option = get_args(hint)
    if get_origin(first := next(iter(get_args(values)), None)) is Literal:
        implied.append({"kind": "choice", "choices": get_args(first)})
    return Option(**option._asdict() | dict(ChainMap(*implied)))


OPTIONS = {name: _described(hint) for name, hint in Options.__annotations__.items()}
# Those that can be a column of a table.
SETTINGS = {name: option for name, option in OPTIONS.items() if option.scope in ("period", "item")}
# For each option, all the ways to give what it does: first the plain one, and then its stand-ins.
WAYS = {
    name: tuple(
        other for other in OPTIONS if (OPTIONS[other].instead_of or other) == (option.instead_of or name)
    )
    for name, option in OPTIONS.items()
}
