"""What the plans expected. A period's promise is that of the last plan, made by its start, whose order reaches it."""

from collections.abc import Sequence

import numpy as np

from .._catalogue.days import TICKS
from .._catalogue.results import Results
from .._model.extension import rate_at
from .._model.tiered import Tiered
from .course import Course


class Promises:
    """By item and period, with NaN where no forecast ran that far."""

    def __init__(self, items: int, periods: int) -> None:
        self.cost, self.stockout, self.demand, self.fill_rate = np.full((4, items, periods), np.nan)

    def record(self, results: Results, tick: int, courses: Sequence[Course], pieces: Sequence[int]) -> None:
        """The plan that was made at this tick, for these items in these pieces."""
        count, periods = self.cost.shape
        reached, (saved, holding, setup) = np.full(count, periods), np.zeros((3, count))
        priced = np.ones(count, bool)
        for course, piece in zip(courses, pieces, strict=True):
            n, terms = course.item.number, course.terms
            reached[n] = max(course.edges[course.expected[piece]] // TICKS, -(-tick // TICKS) if piece else 0)
            if "shortage_cost" in terms:
                saved[n] = course.lowest_price * terms.get("lost_sales", False)
            else:
                # The plan's cost includes the shortage cost that stands for the target, which nobody pays.
                plain = not (course.cuts.splits or isinstance(terms["holding_cost"], Tiered))
                holding[n] = rate_at(terms, "holding_cost", piece) if plain else np.nan
                priced[n], setup[n] = False, course.at("setup_cost", piece)
        item, period = results.owner, tick // TICKS + results.begin // TICKS
        kept = (period >= reached[item]) & (period < periods)
        item, at = item[kept], (item[kept], period[kept])

        def column(name: str) -> np.ndarray:
            return results.periods[name].to_numpy()[kept]

        cost = np.where(
            priced[item],
            column("operating_cost") - saved[item] * column("expected_shortage"),
            holding[item] * column("expected_on_hand") + setup[item] * column("order_probability"),
        )
        # A period has several rows if it has several order days.
        self.cost[at] = self.stockout[at] = self.demand[at] = 0.0
        np.add.at(self.cost, at, cost)
        np.add.at(self.demand, at, column("demand_mean"))
        np.maximum.at(self.stockout, at, column("stockout_probability"))
        self.fill_rate[at] = results.items["fill_rate"].to_numpy()[item]
