"""One fill rate for a catalogue: the passes that the core's search asks for, and what they show."""

from collections.abc import Iterator

import numpy as np

from .. import _native
from .._arrays import Bools, Floats
from .._catalogue.catalogue import Catalogue
from .part import Part, Request
from .passes import Passes

# The trade-off is shown at these multiples of the cost.
MULTIPLES = (0.2, 0.45, 1.0, 2.5, 6.0, 15.0)
_SAMPLED = 25


class Service:
    """The search, which is made at once. The items whose service it sets are *pooled*."""

    def __init__(self, catalogue: Catalogue, target: float, passes: Passes) -> None:
        self._target, self._passes = target, passes
        self._by_item = {
            name: np.zeros(len(catalogue)) for name in ("demand", "fill_rate", "stock_value", "is_pooled")
        }
        # By shortage cost and whether they may be estimates: the share of demand not met, and the stock's value.
        self._tried: dict[tuple[float, bool], tuple[float, float]] = {}
        sample = Part(catalogue.take(passes.items[:: len(passes.items) // _SAMPLED + 1])).batch.problems()
        holding_costs = [cost for own in sample.values() if (cost := own.terms()["holding_cost"][0]) > 0]
        self.found = _native.overall_cost(target, float(np.median(holding_costs or 1.0)), self._serve)

    @property
    def pooled(self) -> Bools:
        return self._by_item["is_pooled"] > 0

    def _serve(self, cost: float, may_estimate: bool) -> tuple[float, float, float, float]:
        """The demand and the part of it that is not met: of all items, and of the pooled ones."""
        found = self._passes.run(
            Request("service", cost, only_pooled=bool(self._tried), may_estimate=may_estimate)
        )
        table, by_item = found.tables["service"], self._by_item
        for name, values in by_item.items():
            values[list(found.notes.faults)] = 0.0
            values[table["item"].astype(np.int64)] = table[name]
        demand, unmet = by_item["demand"], by_item["demand"] * (1 - by_item["fill_rate"])
        self._tried[cost, may_estimate] = (
            unmet.sum() / max(demand.sum(), 1e-300),
            by_item["stock_value"].sum(),
        )
        return demand.sum(), unmet.sum(), demand[self.pooled].sum(), unmet[self.pooled].sum()

    def tradeoff(self) -> Floats:
        """A row of the fill rate and the stock's value for each of the MULTIPLES.

        They are estimates, scaled so as to agree with what was found at the plan's own cost.
        """
        own = self.found["shortage_cost"]
        costs = [own * multiple for multiple in MULTIPLES]
        for cost in costs:
            if (cost, True) not in self._tried:
                self._serve(cost, may_estimate=True)
        scale = np.divide(self._tried[own, False], np.maximum(self._tried[own, True], 1e-300))
        unmet, value = (scale * [self._tried[cost, True] for cost in costs]).T
        return np.column_stack([np.maximum(1 - unmet, 0.0), value])

    def notes(self) -> Iterator[str]:
        found, target = self.found, f"the overall_fill_rate of {100 * self._target:.10g}%"
        reaches = f"the levels reach {found['fill_rate']:.2%} in the long run"
        if not self._by_item["demand"].any():
            yield f"{target} was not used, because no item that was planned has demand"
        elif not self.pooled.any():
            yield f"{target} was not used, because no item is without a target or a shortage cost: {reaches}"
        elif not found["is_reached"]:
            why = (
                "other items' own targets and costs allow too little"
                if found["needed"] >= 1
                else "supply is limited"
            )
            yield f"{target} is out of reach, because {why}: {reaches}, at a sensible cost"
        else:
            yield f"a shortage cost of {found['shortage_cost']:.3g} a unit stands for {target}: {reaches}"
            if found["needed"] < found["least"]:
                yield (
                    f"the items with their own target or cost leave so little of {target} to the others that those "
                    f"were planned for {found['least']:.0%}: give them a target too, if they need more"
                )
