"""A catalogue as columns of plain arrays, which are cheap to cut into parts and to send to a worker."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._model.tiered import Tiered
from .days import Days
from .options import FAMILIES


class Form(NamedTuple):
    """What the values of one period are.

    point: the mean. moments: the mean and the sd. samples: one value for each path.
    interval: the mean, the lower end if there is one, and the upper end, whose normal score is `levels[0]`.
    quantiles: one value for each of the `levels`, then the mean if there is one.
    """

    kind: Literal["point", "moments", "interval", "quantiles", "samples"]
    levels: Floats = np.zeros(0)


@dataclass
class Ragged:
    """A run of values, or of rows of them, for each item."""

    offsets: Ints
    values: Floats

    @classmethod
    def of(cls, sizes: Ints, values: Floats) -> "Ragged":
        return cls(np.r_[0, np.cumsum(sizes)], values)

    def __getitem__(self, item: int) -> Floats:
        return self.values[self.offsets[item] : self.offsets[item + 1]]

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    def parts(self, starts: Ints, ends: Ints) -> "Ragged":
        """A run for each of these ranges of the values."""
        run, place = places_in(ends - starts)
        return Ragged.of(ends - starts, self.values[starts[run] + place])

    def take(self, items: Ints) -> "Ragged":
        return self.parts(self.offsets[items], self.offsets[items + 1])


def places_in(sizes: Ints) -> tuple[Ints, Ints]:
    """For runs of these sizes, end to end: the run of each value, and its place in that."""
    run = np.arange(len(sizes)).repeat(sizes)
    return run, np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]


@dataclass(frozen=True)
class Catalogue:
    """Each item has the one value of each option that is in force for it. Periods count from today."""

    form: Form
    period_names: list[str]
    days: Days
    # By item: the periods before its forecast starts, and those of its forecast, which are 0 if it has a fault.
    delay: Ints
    length: Ints
    forecast: Ragged
    # The options, with NaN for no value, 0 or 1 for a flag, and a choice's place in its list. Also each `item`'s number
    # in the whole catalogue, and its `supplier` with that one's `order_cost`, `min_order_value` and `free_above`.
    # A store has the number of its `source`, which has the flag `is_source`, and `only_ships` if it has no demand.
    by_item: dict[str, Floats]
    # An option's value in each period, for the items that have it by period.
    by_period: dict[str, Ragged] = field(default_factory=dict)
    # The tiers of a cost, for the items with the flag `holding_is_tiered` or `shortage_is_tiered`.
    tiers: dict[str, Tiered] = field(default_factory=dict)
    # Rows of the tick at which a line is due, and its quantity; rows of a least quantity and its price, in order; and
    # the demand that came.
    open_orders: Ragged | None = None
    prices: Ragged | None = None
    actuals: Ragged | None = None
    budget: float | None = None
    overall_fill_rate: float | None = None
    # By item, its place in the order of the keys, where items bear on each other. Searches go in that order.
    rank: Ints | None = None
    # Rows of the tick at which a lot of the stock expires, and its quantity.
    lots: Ragged | None = None

    def __len__(self) -> int:
        return len(self.length)

    @property
    def horizons(self) -> Ints:
        return self.delay + self.length

    @property
    def numbers(self) -> Ints:
        return self.by_item["item"].astype(np.int64)

    def column(self, name: str, default: float = math.nan) -> Floats:
        cells = self.by_item.get(name)
        return np.full(len(self), default) if cells is None else np.where(np.isnan(cells), default, cells)

    def each_period(self, name: str) -> Floats:
        """An option's value in each period, for one item after another."""
        values = self.column(name).repeat(self.horizons)
        if runs := self.by_period.get(name):
            values[(runs.sizes > 0).repeat(self.horizons)] = runs.values
        return values

    def has(self, name: str) -> Bools:
        runs = self.by_period.get(name)
        return np.asarray(~np.isnan(self.column(name)) | (runs.sizes > 0 if runs else False))

    def is_family(self, *families: str) -> Bools:
        return np.isin(self.column("family"), [FAMILIES.index(family) for family in families])

    @property
    def groups(self) -> Ints:
        """By item, its supplier if that ties its items together, and otherwise -1."""
        ties = self.column("order_cost", 0.0) + self.column("min_order_value", 0.0) > 0
        return np.where(ties, self.column("supplier"), -1).astype(np.int64)

    @property
    def sources(self) -> Ints:
        """By item, the number of the warehouse that supplies it, or -1."""
        return self.column("source", -1).astype(np.int64)

    @property
    def is_source(self) -> Bools:
        return np.asarray(self.column("is_source") == 1)

    @property
    def only_ships(self) -> Bools:
        return np.asarray(self.column("only_ships") == 1)

    @property
    def ties(self) -> Ints:
        """For a whole catalogue, a number that the items which are planned together share, or -1."""
        groups, sources = self.groups, self.sources
        ties = np.where(self.is_source & (groups < 0), groups.max(initial=0) + 1 + self.numbers, groups)
        return np.where(sources < 0, ties, ties[sources])

    @property
    def lacks_spread(self) -> bool:
        """Whether the forecasts are points, and nothing says how uncertain any of them is."""
        told = "cv" in {*self.by_item, *self.by_period} or self.is_family("poisson").any()
        return self.form.kind == "point" and not told

    def flagged(self, name: str) -> "Catalogue":
        """With one of the core's flags set for every item."""
        return replace(self, by_item=self.by_item | {name: np.ones(len(self))})

    def take(self, items: Ints) -> "Catalogue":
        return replace(
            self,
            delay=self.delay[items],
            length=self.length[items],
            forecast=self.forecast.take(items),
            by_item={name: cells[items] for name, cells in self.by_item.items()},
            by_period={name: runs.take(items) for name, runs in self.by_period.items()},
            open_orders=self.open_orders and self.open_orders.take(items),
            prices=self.prices and self.prices.take(items),
            actuals=self.actuals and self.actuals.take(items),
            lots=self.lots and self.lots.take(items),
            rank=None if self.rank is None else self.rank[items],
        )
