"""A catalogue as plain arrays, which are cheap to cut into chunks and to send to a worker."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._frozen import lazy
from .days import Days

NEEDS_SPREAD = (
    'Say how uncertain they are: cv=0.3 for an sd of 30% of the mean, family="poisson" for slow movers, '
    "or cv=0 if demand is known"
)
# The tick of an open order that is overdue, or has no date.
UNDATED = -(2**52)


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

    def __getitem__(self, item: int) -> Floats:
        return self.values[self.offsets[item] : self.offsets[item + 1]]

    def parts(self, starts: Ints, ends: Ints) -> "Ragged":
        """A run for each of these ranges of the values."""
        offsets = np.r_[0, np.cumsum(ends - starts)]
        return Ragged(
            offsets, self.values[np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], ends - starts)]
        )

    def cut(self, items: Ints) -> "Ragged":
        return self.parts(self.offsets[items], self.offsets[items + 1])


class Sourcing(NamedTuple):
    """By item: its supplier's number or -1, and that supplier's terms or 0."""

    supplier: Ints
    order_cost: Floats
    min_order_value: Floats


@dataclass
class Jobs:
    """A setting that is not given is NaN, or None for a flag or a choice. Each layer overrides the last."""

    form: Form
    # From today on.
    period_names: list[str]
    days: Days
    options: dict[str, Any]
    # By item: the periods before its forecast starts, and the periods of its forecast, which are 0 if it is
    # not to be planned.
    delay: Ints
    length: Ints
    demand: Ragged
    by_item: list[dict[str, np.ndarray]] = field(default_factory=list)
    by_period: dict[str, Ragged] = field(default_factory=dict)
    # From today on.
    actuals: Ragged | None = None
    # Rows of the tick at which a line is due, and its quantity.
    open_orders: Ragged | None = None
    # Rows of a least quantity and its price, in order.
    prices: Ragged | None = None
    sourcing: Sourcing | None = None
    budget: float | None = None
    overall_fill_rate: float | None = None
    # What stands for that, once it is known or while it is tried. With lost sales, it comes on top of the price.
    shortage_cost: float | None = None
    # By item: today's order, once the budget has settled it; and whether today is ruled out as an order day.
    orders: Floats | None = None
    closed: Bools | None = None
    # By item, its place in the order of the keys, where items bear on each other. Searches go in that order.
    rank: Ints | None = None

    def __len__(self) -> int:
        return len(self.length)

    @lazy
    def columns(self) -> set[str]:
        """The settings that the tables have."""
        return {*self.by_period, *(name for layer in self.by_item for name in layer)}

    @lazy
    def options_by_period(self) -> list[str]:
        """But for what is in transit, which may arrive after an item's forecast ends."""
        return [
            name for name, v in self.options.items() if isinstance(v, np.ndarray) and name != "in_transit"
        ]

    @lazy
    def layers(self) -> list[list[dict[str, Any]]]:
        """`by_item`, as the settings that each item has."""
        layers: list[list[dict[str, Any]]] = []
        for columns in filter(None, self.by_item):
            layers.append([{} for _ in range(len(self))])
            for name, cells in columns.items():
                for own, cell in zip(layers[-1], cells.tolist(), strict=True):
                    if cell is not None and cell == cell:
                        own[name] = cell
        return layers

    @lazy
    def cuts(self) -> dict[Any, Any]:
        """The cuts of the calendar made so far, which items often share."""
        return {}

    @lazy
    def group(self) -> Ints:
        """By item, its supplier if that ties its items together, and otherwise -1."""
        if self.sourcing is None:
            return np.full(len(self), -1)
        supplier, order_cost, minimum = self.sourcing
        return np.where(order_cost + minimum > 0, supplier, -1)

    @lazy
    def in_order(self) -> Ints:
        """The items, whatever the order of their rows."""
        return np.arange(len(self)) if self.rank is None else np.argsort(self.rank)

    def terms_of(self, item: int) -> tuple[float, float]:
        """The order cost and the minimum order value of its supplier."""
        own = self.sourcing
        return (own.order_cost.item(item), own.min_order_value.item(item)) if own else (0.0, 0.0)

    @property
    def lacks_spread(self) -> bool:
        """Whether the forecasts are points, and nothing says how uncertain any of them is."""
        told = (
            "cv" in self.options or {"cv", "family"} & self.columns or self.options.get("family") == "poisson"
        )
        return self.form.kind == "point" and not told

    @property
    def horizons(self) -> Ints:
        return self.delay + self.length

    def keep_only(self, wanted: Bools) -> None:
        self.delay, self.length = self.delay * wanted, self.length * wanted

    def cut(self, items: range | Ints) -> "Jobs":
        at = np.asarray(items, np.int64)
        return replace(
            self,
            delay=self.delay[at],
            length=self.length[at],
            demand=self.demand.cut(at),
            by_item=[{name: values[at] for name, values in layer.items()} for layer in self.by_item],
            by_period={name: values.cut(at) for name, values in self.by_period.items()},
            actuals=self.actuals and self.actuals.cut(at),
            open_orders=self.open_orders and self.open_orders.cut(at),
            prices=self.prices and self.prices.cut(at),
            sourcing=self.sourcing and Sourcing._make(values[at] for values in self.sourcing),
            orders=None if self.orders is None else self.orders[at],
            closed=None if self.closed is None else self.closed[at],
            rank=None if self.rank is None else self.rank[at],
        )
