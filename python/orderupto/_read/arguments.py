"""The options that a call gives for all items, checked and sorted by what they are for."""

import datetime
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import flag, floats, number
from .._catalogue.options import NAME_WEEKDAYS, OPTIONS, WAYS, Option
from .._errors import InputError
from .._model.problem import Problem
from .._model.tiered import Tiered
from .._tables.cells import cell_text
from .._tables.dates import weekdays
from .synonyms import suggested_option


@dataclass(frozen=True)
class Reading:
    """The options that say how the tables are to be read."""

    start: str | None = None
    period: str | None = None
    horizon: float | None = None
    location: str | None = None
    ship_to: str | None = None
    model: str | None = None
    key_columns: tuple[str, ...] = ()
    period_column: str | None = None
    mean_column: str | None = None
    sd_column: str | None = None
    sample_column: str | None = None
    actual_column: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    ignore_columns: tuple[str, ...] = ()
    combine: tuple[str, ...] = ()
    open_statuses: tuple[str, ...] = ()
    interval_level: float | None = None
    date_order: str | None = None
    decimal: str | None = None

    def named_columns(self) -> list[str]:
        single = (value for name, value in vars(self).items() if name.endswith("_column") or name == "model")
        return [*self.key_columns, *(name for name in single if name is not None)]


def split_options(options: Mapping[str, Any], caller: str = "plan") -> tuple[dict[str, Any], Reading]:
    """The settings, each as a number, an array by period or `Tiered`; and how to read the tables."""
    for name in options.keys() - OPTIONS.keys():
        close = suggested_option(name, OPTIONS)
        remedy = f"did you mean {close}?" if close else f"it takes {', '.join(OPTIONS)}"
        raise InputError(f"{caller} has no option {name!r}: {remedy}")
    given = {name: value for name, value in options.items() if value is not None}
    for ways in (*WAYS.values(), (*WAYS["shortage_cost"], "overall_fill_rate")):
        if len(rivals := [name for name in ways if name in given]) > 1:
            raise InputError(f"give either {rivals[0]} or {rivals[1]}: both are given")
    settings = {name: _checked(name, value, OPTIONS[name]) for name, value in given.items()}
    reading = {name: settings.pop(name) for name in given if OPTIONS[name].scope == "reading"}
    if reading.get("start", "").strip().lower() == "today":
        reading["start"] = datetime.date.today().isoformat()
    if reading.get("interval_level", 1) < 1:
        reading["interval_level"] *= 100
    return settings, Reading(**reading)


def _checked(name: str, value: Any, option: Option) -> Any:
    def refused(remedy: str) -> InputError:
        return InputError(f"{name} is {reprlib.repr(value)}: {remedy}")

    several = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    match option.kind:
        case "choice" if isinstance(value, str) and value in option.choices:
            return value if option.scope == "reading" else float(option.choices.index(value))
        case "choice":
            raise refused(f"give one of {', '.join(map(repr, option.choices))}")
        case "flag":
            return float(flag(name, value))
        case "weekdays" if bits := weekdays(",".join(map(str, several))):
            return float(bits)
        case "weekdays":
            raise refused(NAME_WEEKDAYS)
        case "text":
            return str(getattr(value, "start_time", value))  # A pandas Period has one.
        case "texts":
            return tuple(cell_text(one) or "" for one in several)
        case "meanings" if isinstance(value, Mapping):
            return tuple((str(header), str(meaning)) for header, meaning in value.items())
        case "meanings":
            raise refused("give a dict, such as {'End Inventory': 'initial_stock'}")
    if name in ("holding_cost", "shortage_cost") and isinstance(value, Tiered):
        return value
    array = floats(name, value if option.scope in ("period", "item") else number(name, value))
    by_period = option.scope == "period"
    if array.ndim > by_period or (array.ndim and not array.size and name != "in_transit"):
        wanted = "one number, or one for each period" if by_period else "one number"
        raise InputError(
            f"{name} has shape {array.shape}: give {wanted}, or a column of items to vary it by item"
        )
    for one in np.unique(array).tolist():
        (option.check or _check_as_problem)(name, one)
    return array if array.ndim else float(array)


def _check_as_problem(name: str, value: Any) -> None:
    try:
        Problem([1.0], holding_cost=1, shortage_cost=1, lead_time=1).replace(**{name: value})
    except InputError as error:
        raise InputError(error._note.text.replace(" in {}", "")) from None
