"""Small catalogues for the tests of `plan`, and a view of what was read from them."""

import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl

from orderupto._catalogue.checks import checked
from orderupto._catalogue.notes import Notes, joined
from orderupto._errors import InputError
from orderupto._planning.demand import fit_forecasts
from orderupto._planning.part import Part, Request
from orderupto._read.arguments import split_options
from orderupto._read.catalogue import read_catalogue

EXAMPLE = Path(__file__).parents[2] / "examples" / "catalogue"
COSTS = {"holding_cost": 1, "shortage_cost": 9}
MONTHS = [datetime.date(2026, 11, 1), datetime.date(2026, 12, 1), datetime.date(2027, 1, 1)]
MEANS = {"00123": [1250.5, 980.0, 1100.25], "Café": [4.0, 0.5, 12.75]}
SDS = {"00123": [300.0, 250.5, 275.0], "Café": [3.0, 1.5, 6.0]}
CSV = "sku,date,mean,sd\n" + "".join(
    f"{sku},{month},{mean:g},{sd:g}\n"
    for sku in MEANS
    for month, mean, sd in zip(MONTHS, MEANS[sku], SDS[sku], strict=True)
)


def forecast(**columns):
    """The table of CSV, with these columns added or replaced."""
    table = pl.read_csv(CSV.encode(), schema_overrides={"sku": pl.String}, try_parse_dates=True)
    return table.with_columns(pl.Series(name, values, strict=False) for name, values in columns.items())


def one_item(periods, **columns):
    count = len(periods)
    return pl.DataFrame(
        {"period": periods, "mean": [10.0] * count, "sd": [4.0] * count} | columns, strict=False
    )


def save(folder, content, name="forecast.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


class Read:
    """Tables as `plan` reads them, up to each item's problem. By default nothing is extended or rounded."""

    def __init__(
        self, forecast, items=None, actuals=None, *, costs=COSTS, open_orders=None, prices=None, **options
    ):
        options = costs | {"after": "stop", "whole_units": False} | options
        tables = {
            "forecast": forecast,
            "items": items,
            "actuals": actuals,
            "open_orders": open_orders,
            "prices": prices,
        }
        self.catalogue, labels, notes, *_ = read_catalogue(tables, *split_options(options))
        self.names, self.periods = labels.names(), self.catalogue.period_names
        self.faults = {self.names[n]: fault.say(self.periods) for n, fault in notes.faults.items()}
        self.item_notes = {n: [note.say(self.periods) for note in own] for n, own in notes.by_item.items()}
        self.overall, self.notes = notes.overall, " | ".join(notes.overall)
        self.length = self.catalogue.days.calendar.length

    def _alone(self, name):
        name = name or self.names[0]
        if name in self.faults:
            raise InputError(self.faults[name])
        return self.catalogue.take(np.array([self.names.index(name)]))

    def problem(self, name=None):
        """The item's terms by piece, as the core solves it, and the demand of the periods of its forecast."""
        part = Part(item := self._alone(name))
        if not (problems := part.batch.problems()):
            raise InputError(joined(part.run(Request()).notes.faults.values(), self.periods))
        [core], [kind] = problems.values(), fit_forecasts(*checked(item, Notes()), Notes())
        terms = core.terms()
        return SimpleNamespace(
            **terms, demand=kind.demand, periods=len(terms["holding_cost"]), value=core.order_value
        )

    def note(self, name=None):
        item = self._alone(name)
        number, notes = item.numbers[0], Part(item).run(Request()).notes
        return " | ".join(
            self.item_notes.get(number, []) + [note.say(self.periods) for note in notes.of(number)]
        )

    def actuals(self, name):
        return self.catalogue.actuals[self.names.index(name)].tolist()

    def values(self):
        """Each sound item's numbers, exactly as they were read."""
        forecast = self.catalogue.forecast
        return {name: forecast[n].tolist() for n, name in enumerate(self.names) if name not in self.faults}

    def assert_clean(self):
        """That this is the table of CSV."""
        assert self.faults == {}
        assert self.periods == [str(month) for month in MONTHS]
        pairs = {sku: [v for pair in zip(MEANS[sku], SDS[sku], strict=True) for v in pair] for sku in MEANS}
        assert self.values() == pairs
