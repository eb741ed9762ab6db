"""Small catalogues for the tests of `plan`, and a view of what was read from them."""

import datetime
from pathlib import Path

import polars as pl

from orderupto import Problem
from orderupto._catalogue.forecast import demand_of
from orderupto._catalogue.options import split_options
from orderupto._catalogue.posing import distinct_demands, pose
from orderupto._catalogue.reading.catalogue import read_catalogue
from orderupto._catalogue.settings import item_of
from orderupto._catalogue.sharing import Cycles
from orderupto._errors import Note
from orderupto._report.contents import item_names

EXAMPLE = Path(__file__).parents[1] / "examples" / "catalogue"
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
        self.catalogue = read_catalogue(
            forecast, items, actuals, *split_options(options), open_orders=open_orders, prices=prices
        )
        self.names = item_names(self.catalogue)
        self.faults = {self.names[n]: fault for n, fault in self.catalogue.faults.items()}
        self.notes = " | ".join(self.catalogue.notes)
        self.periods = self.catalogue.jobs.period_names
        self.length = self.catalogue.jobs.days.calendar.length

    def _made(self, name):
        name, jobs = name or self.names[0], self.catalogue.jobs
        assert name not in self.faults, self.faults[name]
        item = item_of(jobs, self.names.index(name))
        return item, *demand_of(jobs, [item])

    def posed(self, name=None):
        """The item as the core takes it, and the demand of each of its pieces."""
        item, demand, _ = self._made(name)
        posed = pose(item, demand.means, self.catalogue.jobs, Cycles())
        return posed, distinct_demands(demand, [posed], [0]).take(posed.kind)

    def problem(self, name=None):
        posed, demand = self.posed(name)
        return Problem(demand, **posed.terms)

    def note(self, name=None):
        item, _, remarks = self._made(name)
        notes = [*item.notes, *(Note.on(text, at) for text, at in remarks.items() if at.any())]
        said = [note.say(self.periods) for note in notes]
        return " | ".join(self.catalogue.item_notes.get(item.number, []) + said)

    def actuals(self, name):
        return self.catalogue.jobs.actuals[self.names.index(name)].tolist()

    def values(self):
        """Each sound item's numbers, exactly as they were read."""
        demand = self.catalogue.jobs.demand
        return {name: demand[n].tolist() for n, name in enumerate(self.names) if name not in self.faults}

    def assert_clean(self):
        """That this is the table of CSV."""
        assert self.faults == {}
        assert self.periods == [str(month) for month in MONTHS]
        pairs = {sku: [v for pair in zip(MEANS[sku], SDS[sku], strict=True) for v in pair] for sku in MEANS}
        assert self.values() == pairs
