"""What the plans expected. A period's promise is that of the last plan, made by its start, whose order reaches it."""

from collections.abc import Sequence

import numpy as np

from .._catalogue.days import TICKS
from .._catalogue.outputs import DETAILS
from .._catalogue.results import Results
from .course import Course


class Promises:
    """By item and period, with NaN where no forecast ran that far."""

    def __init__(self, items: int, periods: int) -> None:
        self.cost, self.stockout, self.demand, self.unmet = np.full((4, items, periods), np.nan)

    def record(self, results: Results, tick: int, courses: Sequence[Course], pieces: Sequence[int]) -> None:
        """The plan that was made at this tick, for these items in these pieces."""
        count, periods = self.cost.shape
        reached, (saved, priced), setup = (
            np.full(count, periods),
            np.zeros((2, count)),
            np.zeros((count, periods)),
        )
        for course, piece in zip(courses, pieces, strict=True):
            n = course.item.number
            reached[n] = max(course.edges[course.expected[piece]] // TICKS, -(-tick // TICKS) if piece else 0)
            # Nobody pays the shortage cost that stands for a target.
            saved[n], priced[n] = course.saved, "shortage_cost" in course.terms
            setup[n, : course.periods] = course.setup_costs
        item, period = results.owner, tick // TICKS + results.by_row["begin"].astype(np.int64)
        kept = (period >= reached[item]) & (period < periods)
        item, at = item[kept], (item[kept], period[kept])
        unmet, holding, shortage = (results.by_row[name][kept] for name in DETAILS)
        demand, stockout, ordering = (
            results.periods[name].to_numpy()[kept]
            for name in ("demand_mean", "stockout_probability", "order_probability")
        )
        cost = holding + priced[item] * shortage - saved[item] * unmet + setup[at] * ordering
        if "order_cost" in results.by_row:
            cost += results.by_row["order_cost"][kept]
        # A period has several rows if it has several order days.
        for promised, rows in ((self.cost, cost), (self.demand, demand), (self.unmet, unmet)):
            promised[at] = 0.0
            np.add.at(promised, at, rows)
        self.stockout[at] = 0.0
        np.maximum.at(self.stockout, at, stockout)
