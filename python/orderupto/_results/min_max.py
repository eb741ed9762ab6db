"""One min and max for each item, by a second plan, and what they cost beside the full one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from .._catalogue.catalogue import Catalogue
from .._planning.orders import Orders, plan_orders
from .._workers import Workers
from .columns import numbers
from .order_costs import order_days, shared_order_costs


class MinMax(NamedTuple):
    # By item; and a row for the plan and one for those levels.
    levels: pl.DataFrame
    costs: pl.DataFrame


class MinMaxPlanner:
    """Keeps what it needs of a plan, so that the work can wait until it is asked for."""

    def __init__(self, catalogue: Catalogue, planned: Orders) -> None:
        self._catalogue, self._count, self._shortage_cost = (
            catalogue,
            len(planned.status),
            planned.shortage_cost,
        )
        self._planned = _totals(catalogue, planned)

    def run(self, workers: Workers) -> MinMax:
        """What holds for today alone has no bearing on the levels."""
        catalogue = self._catalogue
        by_item = {name: values for name, values in catalogue.by_item.items() if name != "fixed_order"}
        lasting = replace(catalogue, by_item=by_item, budget=None, actuals=None).flagged("for_min_max")
        found = plan_orders(lasting, self._count, workers, shortage_cost=self._shortage_cost)
        names = {"min": "reorder_at_or_below", "max": "order_up_to", "order_quantity": "order_quantity"}
        # A warehouse orders by its stores' stock too, which no min and max of its own can stand for.
        shown = np.where(found.by_item["is_source"] == 1, np.nan, 1.0)
        levels = [numbers(name, shown * found.by_item[own], found.are_whole) for name, own in names.items()]
        costs = [{"rule": "plan"} | self._planned, {"rule": "min_max"} | _totals(catalogue, found)]
        return MinMax(pl.DataFrame(levels), pl.DataFrame(costs))


def _totals(catalogue: Catalogue, orders: Orders) -> dict[str, float]:
    """Over the forecast. Nobody pays the shortage cost that stands for a fill rate."""
    rows, by_item = orders.by_row, orders.by_item
    shortage = rows["shortage_cost"] * (1 - by_item["has_promise"][orders.owner])
    cost = (
        rows["holding_cost"]
        + shortage
        + rows["setup_cost"]
        + rows["waste_cost"]
        + shared_order_costs(catalogue, orders)[0]
    )
    sells = ~catalogue.only_ships[orders.owner]
    demand = rows["demand_mean"][sells].sum()
    return {
        "cost": float(cost.sum()),
        "orders": order_days(catalogue, orders),
        "stock_value": float(np.nansum(by_item["stock_value"])),
        "fill_rate": float(1 - rows["unmet"][sells].sum() / demand) if demand else 1.0,
    }
