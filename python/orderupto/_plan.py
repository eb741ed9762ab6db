"""`plan` and its result."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ._catalogue.options import Options
from ._catalogue.outputs import REASONS
from ._errors import InputError
from ._tables.printable import printable, printable_lines
from ._workers import Workers

if TYPE_CHECKING:
    from ._report.contents import Contents


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The plan of a catalogue. Its tables are of the forecast's kind, or Polars if that was a path.

    Attributes:
        items: A row for each item: its keys, `status`, today's `period`, `order_now`, today's levels, its
            `operating_cost`, `gap` and `fill_rate`, and a `note` on what was repaired or is wrong. Then its `action`,
            `order_value`, `arrives`, `position`, `cover`, `stockout_risk`, the `note_codes` and the items' own text.
        periods: A row for each planned item and forecast period, or order day where those come more often:
            demand, levels and what they lead to.
        notes: What was skipped or assumed in reading the tables, and what an overall fill rate or a budget
            came to. Notes on one item are in `items`.
        suppliers: With that table, a row for each `supplier`: today's `lines` and `order_value`, its `next_order`
            after today, the `operating_cost` of its items with its order costs, their `gap`, and a `note`.
        tradeoff: With `overall_fill_rate`, the long-run `fill_rate` and `stock_value` at six levels of service.
        reasons: A row for each item: its keys, `on_hand`, `owed`, `on_order` and `position`, and the parts of today's
            order. `demand_to_cover + safety_stock + cycle_stock + adjustment - position` is `order_now`, and `cause`
            names what made the adjustment.
        purchase_orders: A row for each line to order today: `supplier`, the keys, `quantity`, `packs`, `unit_cost`,
            `value` and `due`. It can be given back as `open_orders`.
        reschedule: With `open_orders`, the lines to change, with the most money first: the keys, `action`,
            `quantity`, `due`, `needed`, the `units` concerned and their `value`, and the line's own text.
        transfers: With `location`, a row for each shipment of today: the store's keys, its `source`, the `quantity`
            and when it `arrives`.
    """

    __module__ = "orderupto"
    items: Any
    periods: Any
    notes: tuple[str, ...]
    _summary: str
    _contents: "Contents | None" = None
    suppliers: Any = None
    tradeoff: Any = None
    reasons: Any = None
    purchase_orders: Any = None
    reschedule: Any = None
    transfers: Any = None
    # The tables `min_max` and `min_max_cost`, or until they are asked for, the function that makes them.
    _min_max: Callable[[], tuple[Any, Any]] | tuple[Any, Any] | None = None

    @property
    def assumptions(self) -> Mapping[str, Any]:
        """The settings that decided the plan, defaults included, under the names of the options.

        One that is not the same throughout is "by item", "by period" or "tiered".
        """
        return dict(self._explained()["assumptions"])

    @property
    def min_max(self) -> Any:
        """For a stock system that orders at or below a min: the keys, `min`, `max` and the usual `order_quantity`.

        These levels need no calendar of the supplier's. They come from a second plan, which is made on first use.
        """
        return self._min_max_tables()[0]

    @property
    def min_max_cost(self) -> Any:
        """By `rule`, "plan" or "min_max": the `cost`, `orders`, `stock_value` and `fill_rate` over the forecast."""
        return self._min_max_tables()[1]

    def explain(self, *keys: Any) -> str:
        """Why an item's order is what it is, and what ordering more, less or later would cost.

        Args:
            *keys: The item's keys, in the order of their columns. With only the first ones, all the items that have
                those are explained.
        """
        from ._report.contents import choose_items
        from ._report.explanation import Explanation
        from ._tables.cells import cell_text

        contents = self._explained()
        names, name = contents["names"], "/".join((cell_text(key) or "").strip() for key in keys)
        items = choose_items(names, [name if keys or len(names) > 1 else names[0]], "explain")
        return "\n\n".join(
            "\n".join(map(printable, Explanation(contents, item).paragraphs())) for item in items
        )

    @property
    def totals(self) -> Mapping[str, float]:
        """Today's `order_value`, and the expected `stock_value`, `operating_cost` and `fill_rate` in all.

        With a shelf life, it has the `expected_waste` and its `waste_value` too.
        """
        return dict(self._whole()["totals"])

    def to_html(self, path: str | PathLike[str]) -> None:
        """Write a report: one page that needs no other file, and no network."""
        from ._report.page import write_page
        from ._report.plan_page import plan_page

        write_page(path, plan_page(self._whole()))

    def _whole(self) -> "Contents":
        if self._contents is None:
            raise InputError(
                "this plan was stored with its tables alone: plan again for its totals and report"
            )
        return self._contents

    def _explained(self) -> "Contents":
        if self._contents is None or "reasons" not in self._contents:
            raise InputError(
                "this plan was stored by an earlier release: plan again for its reasons and its min and max"
            )
        return self._contents

    def _min_max_tables(self) -> tuple[Any, Any]:
        self._explained()
        if callable(self._min_max):
            object.__setattr__(self, "_min_max", self._min_max())
        assert isinstance(self._min_max, tuple)
        return self._min_max

    def __getstate__(self) -> dict[str, Any]:
        """A stored plan holds tables alone, so its min and max are made now."""
        return vars(self) | ({"_min_max": self._min_max_tables()} if self._min_max else {})

    def __repr__(self) -> str:
        return printable_lines("\n".join([self._summary, *(f"Note: {note}" for note in self.notes)]))


def plan(
    forecast: Any = None,
    items: Any = None,
    *,
    sales: Any = None,
    in_stock: Any = None,
    events: Any = None,
    actuals: Any = None,
    open_orders: Any = None,
    lots: Any = None,
    prices: Any = None,
    suppliers: Any = None,
    history: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> Plan:
    """Plan every item of a forecast, or of past sales. One that fails gets `status` "error" and stops no other.

    Each table is a pandas, Polars or Arrow table, or the path of a CSV, TSV, Excel or Parquet file.

    Args:
        forecast: Long, with a row for each item and period, or wide, with a column for each period. Columns
            named after an option vary it by period.
        items: A row for each item: the forecast's key columns, and any options that vary by item.
        sales: Invoice lines with the keys, a `date` and a `quantity`, or a long or wide table by period. Demand is
            learned from them, for the items and periods that no forecast has.
        in_stock: A table of the sales' shape: whether there was stock, or for what share of the period.
        events: A row for each promotion or the like: any keys, its `name`, `start` and `end`, and perhaps its `uplift`.
        actuals: The demand that came, on which the plan is replayed.
        open_orders: A row for each order line: the keys, its `quantity`, and the date or period it is `due`.
        lots: With `shelf_life_days`, a row for each lot in stock: the keys, its `quantity`, and the last day on which
            it can be sold, as `expires`.
        prices: A row for each item and price break: the keys, a `min_quantity` and its `unit_cost`.
        suppliers: A row for each `supplier` of the items: an `order_cost` that they share, a `min_order_value`,
            and any options that they inherit.
        history: Earlier forecasts, each row with its `cutoff` and the demand `y` that came, as statsforecast's
            `cross_validation` gives them. The forecast's bias and spread are corrected by what they show.
        workers: The most threads to use; by default one for each core.
        executor: In place of `workers`, any `concurrent.futures.Executor`, such as Dask's
            `client.get_executor()`.
        progress: Show a progress bar on standard error.
        **options: For all items, any argument of `Problem` but its limits on the position, and the others that
            docs/reference/options.md lists, such as `annual_holding_rate`, `lead_time_days`, `start` and `budget`.
            The most specific value wins.

    Raises:
        InputError: If an option is wrong, or a table cannot be read without guessing.

    Examples:
        >>> import orderupto as ou
        >>> import polars as pl
        >>> forecast = pl.DataFrame({"sku": ["A", "B"], "week": 1, "mean": [50, 4], "sd": [12, 3]})
        >>> items = pl.DataFrame({"sku": ["A", "B"], "initial_stock": [20, 30]})
        >>> plan = ou.plan(forecast, items, holding_cost=0.2, shortage_cost=4, setup_cost=10)
        >>> plan.items.select("sku", "status", "order_now").rows()
        [('A', 'ok', 51), ('B', 'ok', 0)]
    """
    import narwhals as nw

    from . import _stages
    from ._report.contents import contents_of, supplier_first
    from ._results.min_max import MinMaxPlanner

    where = Workers(workers, executor, progress)
    demand = {
        "forecast": forecast,
        "sales": sales,
        "in_stock": in_stock,
        "events": events,
        "history": history,
    }
    supply = {
        "items": items,
        "open_orders": open_orders,
        "lots": lots,
        "prices": prices,
        "suppliers": suppliers,
    }
    inputs = _stages.read(demand | supply | {"actuals": actuals}, options)
    results = _stages.results(inputs, where)
    keys, owner, every = inputs.labels.keys, results.orders.owner, np.arange(results.items.height)
    tables = {
        name: keys.without_keys().native_table(table, owner[:0]) for name, table in results.tables.items()
    }
    tables |= {name: keys.native_table(*lines, by_day=True) for name, lines in results.lines.items()}
    lines = nw.from_native(tables["purchase_orders"], eager_only=True)
    tables["purchase_orders"] = lines.select(supplier_first(lines.columns)).to_native()
    planner = MinMaxPlanner(inputs.catalogue, results.orders)

    def min_max() -> tuple[Any, Any]:
        """An executor may be gone by now."""
        levels, costs = planner.run(Workers(workers, None, progress))
        return keys.native_table(levels, every), keys.without_keys().native_table(costs, every[:0])

    return Plan(
        keys.native_table(results.items, every),
        keys.native_table(results.periods, owner, results.by_order_day),
        tuple(results.notes),
        results.summary,
        contents_of(inputs, results),
        reasons=keys.native_table(results.reasons.select(REASONS), every),
        _min_max=min_max,
        **tables,
    )
