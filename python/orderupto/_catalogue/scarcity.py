"""What today's orders are worth, beyond the core's costs, where a budget will be short on later days too.

The core prices an order as if the next had no budget. As far as the next budgets cannot pay for what is put off, money
has a *price*, and two more things count:

- Money that is not spent today is gone, so each unit spent earns that price.
- A shortage will last, so it costs in proportion to its square. That sends money to the items that lack the most
  periods of their demand, however cheap their shortages are.
"""

import numpy as np

from .._arrays import Floats
from ..demand._families.special import normal_second_loss

# At a price of 1, a unit bought for a shelf that lacks one period's demand earns so many times a typical unit's cost.
_SHORTAGE_WEIGHT = 10.0
# A fill rate counts units, so cheap ones come first. But sales that are lost do not pile up until a dear item's turn
# comes, so there a unit's weight goes with this power of its price.
_LOST_SALES_POWER = 0.7
# Demand after the next delivery counts by this share, which only decides among items that are safe until then.
_LATER_SHARE = 0.001


class Scarcity:
    """At a price from 0 to 1, for so many order days after the next. Orders come on top of what is `ordered`."""

    def __init__(
        self, by_item: dict[str, Floats], price: float, later_days: int = 0, ordered: Floats | float = 0.0
    ) -> None:
        demand, unit_cost = by_item["review_demand"], by_item["price"]
        self._price = price * by_item["is_served"]
        self._lack, self._sd = by_item["lack"] - ordered, by_item["lack_sd"] + 1e-9
        self._later_demand = later_days * demand
        typical = unit_cost @ demand / max(demand.sum(), 1e-300)
        power = np.where(by_item["lost_sales"] == 1, _LOST_SALES_POWER, 0.0)
        weight = _SHORTAGE_WEIGHT * unit_cost**power * typical ** (1 - power)
        # Nor does an empty shelf wait its turn by owing more, so it counts for as long as its least order lasts.
        weight *= np.where(by_item["lost_sales"] == 1, by_item["least_lasts"], 1.0)
        self._weight = weight / np.maximum(demand, 0.1 * self._sd)

    def added_to(self, item: int, orders: Floats) -> Floats:
        """Rows of a quantity, its value and its cost, with this cost added."""
        quantities, values, costs = orders.T
        return np.column_stack([quantities, values, costs + self._cost(item, quantities, values)])

    def of_waiting(self, items: list[int]) -> float:
        return float(self._cost(items, 0.0, 0.0).sum())

    def _cost(self, items: int | list[int], quantities: Floats | float, values: Floats | float) -> Floats:
        safety, sd = quantities - self._lack[items], self._sd[items]
        shortage = normal_second_loss(safety, sd) + _LATER_SHARE * normal_second_loss(
            safety - self._later_demand[items], sd
        )
        return np.asarray(self._price[items] * (self._weight[items] * shortage - values))


def price_of_cut(by_item: dict[str, Floats], budget: float, cut: float) -> float:
    """The share of a cut that the next budget cannot pay for, after its own day's demand."""
    ordered = (by_item["max_order"] > 0) & (by_item["review"] > 0)
    review = by_item["review"][ordered]
    demand_value = (by_item["price"] * by_item["review_demand"])[ordered] @ (
        review.min(initial=np.inf) / review
    )
    return float(np.clip(1 - (budget - demand_value) / max(cut, 1e-300), 0.0, 1.0))
