"""What the plans expected. A period's promise is that of the last plan, made by its start, whose order reaches it."""

import numpy as np

from .._catalogue.catalogue import Catalogue
from .._native import TICKS
from .._planning.orders import Orders
from .._planning.part import Table
from .._results.order_costs import shared_order_costs
from .outlook import Outlook


class Promises:
    """By item and period, with NaN where no forecast ran that far."""

    def __init__(self, played: Table, items: int, periods: int) -> None:
        self.cost, self.stockout, self.demand, self.unmet = np.full((4, items, periods), np.nan)
        numbers = played["item"].astype(np.int64)
        # Nobody pays the shortage cost that stands for a target.
        self._pays_shortage = np.bincount(numbers, played["pays_shortage"], items)
        self._saved = np.bincount(numbers, played["saved"], items)

    def record(self, tick: int, catalogue: Catalogue, orders: Orders, outlook: Outlook) -> None:
        """The plan that was made at this tick, for the items that could order."""
        count, periods = self.cost.shape
        reached, terms, rows = np.full(count, periods), outlook.terms, orders.by_row
        reached[outlook.items] = np.maximum(
            terms["arrives"], np.where(terms["is_first"], 0, np.ceil(tick / TICKS))
        )
        item, period = orders.owner, tick // TICKS + rows["begin"].astype(np.int64) // TICKS
        # What a warehouse ships is no demand.
        sells = ~catalogue.only_ships[item]
        shortage = (
            self._pays_shortage[item] * rows["shortage_cost"] - sells * self._saved[item] * rows["unmet"]
        )
        cost = rows["holding_cost"] + shortage + rows["setup_cost"] + rows["waste_cost"]
        if "supplier" in catalogue.by_item:
            cost += shared_order_costs(catalogue, orders)[0]
        kept = (period >= reached[item]) & (period < periods)
        at = item[kept], period[kept]
        # A period has several rows if it has several order days.
        for promised, values in (
            (self.cost, cost),
            (self.demand, sells * rows["demand_mean"]),
            (self.unmet, sells * rows["unmet"]),
        ):
            promised[at] = 0.0
            np.add.at(promised, at, values[kept])
        self.stockout[at] = 0.0
        np.maximum.at(self.stockout, at, (sells * rows["stockout_probability"])[kept])
