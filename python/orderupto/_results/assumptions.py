"""The settings that decided a plan, with the defaults that were not given."""

import calendar
import json
from typing import Any

import numpy as np

from .._arrays import Bools
from .._catalogue.catalogue import Catalogue
from .._catalogue.labels import Labels
from .._catalogue.options import SETTINGS, WAYS
from .._errors import option

BY_ITEM, BY_PERIOD, TIERED = "by item", "by period", "tiered"
# These are facts about an item, and no choice.
_FACTS = ("initial_stock", "in_transit", "current_min", "current_max")
_DEFAULTS = ("setup_cost", "unit_cost", "lead_time", "lost_sales", "discount", "after", "whole_units", "rtol")


def assumptions_of(catalogue: Catalogue, labels: Labels, planned: Bools) -> dict[str, Any]:
    """Under the names of the options. One that is not the same for all the `planned` items says how it varies."""
    days = catalogue.days
    found: dict[str, Any] = {
        "start": days.name(days.now) if days.now else days.calendar.name(days.today),
        "period": days.calendar.length or None,
        "horizon": int(catalogue.horizons.max(initial=0)),
    }
    for name in (name for name in SETTINGS if name not in _FACTS):
        if (catalogue.has(name) & planned).any():
            found[name] = _in_force(catalogue, name, planned)
        elif name in _DEFAULTS and not any(catalogue.has(way).any() for way in WAYS[name]):
            found[name] = _default(name)
    if "shelf_life_days" in found:
        found = {name: _default(name) for name in ("waste_cost", "oldest_first")} | found
    if catalogue.prices and catalogue.prices.sizes[planned].any():
        found["unit_cost"] = BY_ITEM
    for_all = {
        "overall_fill_rate": catalogue.overall_fill_rate,
        "budget": catalogue.budget,
        "location": labels.location,
        "ship_to": labels.ship_to,
    }
    return found | {name: value for name, value in for_all.items() if value is not None}


def _default(name: str) -> Any:
    setting = SETTINGS[name]
    return setting.default if setting.choices else json.loads(setting.default)


def _in_force(catalogue: Catalogue, name: str, planned: Bools) -> Any:
    setting, runs = SETTINGS[name], catalogue.by_period.get(name)
    if name in catalogue.tiers:
        return TIERED
    if runs and runs.sizes[planned].any():
        return BY_PERIOD
    is_flag = setting.kind == "flag"
    values = np.unique(
        catalogue.column(name, float(setting.default == "true") if is_flag else np.nan)[planned]
    )
    if len(values) > 1:
        return BY_ITEM
    value = values.item()
    if setting.kind == "weekdays":
        return ",".join(calendar.day_abbr[day] for day in range(7) if int(value) >> day & 1)
    return bool(value) if is_flag else setting.choices[int(value)] if setting.choices else value


def in_words(assumptions: dict[str, Any]) -> str:
    """Those that a buyer must agree with, on three lines."""
    period = assumptions["period"]
    length = f"a period is {period}" if period else "the length of a period is not known"
    phrases = {
        "target_fill_rate": "a fill rate of {:.4g}% for each item",
        "overall_fill_rate": "a fill rate of {:.4g}% overall",
        "shortage_cost": "a shortage cost of {:,.6g}",
        "annual_holding_rate": "holding at {:.4g}% of the unit cost a year",
        "holding_cost": "a holding cost of {:,.6g}",
        "setup_cost": "a setup cost of {:,.6g}",
        "shelf_life_days": "a shelf life of {:,.6g} days",
        "budget": "a budget of {:,.2f}",
    }
    terms = [
        f"{name.replace('_', ' ')} {value}"
        if isinstance(value, str)
        else phrase.format(100 * value if "%" in phrase else value)
        for name, phrase in phrases.items()
        if (value := assumptions.get(name)) is not None and (value or name != "setup_cost")
    ]
    unmet = {
        False: f"Unmet demand is owed until stock comes. If customers do not wait, give {option('lost_sales', True)}",
        True: "Unmet demand is lost",
        BY_ITEM: "Unmet demand is lost for the items with lost_sales, and owed for the others",
    }[assumptions.get("lost_sales", False)]
    lines = [
        f"Today is {assumptions['start']}, and {length}",
        f"Assumed: {', '.join(terms)}" if terms else "",
        unmet,
    ]
    return "\n".join(f"{line}." for line in lines if line)
