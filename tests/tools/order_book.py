"""Random problems with late, changing and random deliveries and price breaks, and a brute force that keeps every order.

Deliveries follow Kaplan's model: each period draws an age, and every open order at least that old arrives. The brute
force sees which orders are still open, so it shares neither the product's state nor its weights.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

import orderupto as ou
from exhaustive import Case, following
from orderupto import _native

OLDEST = 2


class InPieces(ou.Problem):
    """A problem whose periods have lengths, as those of a catalogue's items can."""

    def __init__(self, lengths, **given):
        super().__init__(**given)
        terms = {name: value for name, value in self._given.items() if name != "demand"}
        vars(self).update(lengths=lengths, _core=_native.Problem(self.demand.means, **terms, lengths=lengths))

    def replace(self, **changes):
        return InPieces(self.lengths, **super().replace(**changes)._given)


@dataclass
class Supplied:
    """`ages[t, a]` is the chance that period t draws the age a. It has rows past the last period."""

    case: Case
    ages: np.ndarray
    prices: ou.PriceBreaks | None = None
    lengths: np.ndarray | None = None

    def lead_time(self, t):
        waiting = np.cumprod([1, *(self.ages[t + age, age + 1 :].sum() for age in range(OLDEST + 1))])
        chances = np.where(np.abs(np.diff(waiting)) > 1e-14, -np.diff(waiting), 0)
        return ou.LeadTime(np.flatnonzero(chances), chances[chances > 0])

    def problem(self, scale=1.0):
        leads = [self.lead_time(t) for t in range(len(self.case.pmf))]
        if all(len(lead.periods) == 1 for lead in leads):
            leads = [lead.periods[0] for lead in leads]
        elif len(set(leads)) == 1:
            leads = leads[0]
        given = self.case.problem(scale)._given | {"lead_time": leads}
        if prices := self.prices:
            given["unit_cost"] = ou.PriceBreaks(
                prices.prices / scale, prices.breaks * scale, prices.incremental
            )
        return ou.Problem(**given) if self.lengths is None else InPieces(self.lengths, **given)

    def paid(self, t, quantity):
        if not self.prices:
            return self.case.at("unit_cost", t) * quantity
        edges = [0, *self.prices.breaks, math.inf]
        tiers = list(zip(self.prices.prices, edges, edges[1:], strict=False))
        if self.prices.incremental:
            return sum(price * (min(max(quantity, low), high) - low) for price, low, high in tiers)
        return next(price * quantity for price, _, high in tiers if quantity < high)

    def cost(self, orders):
        """The least expected cost over `orders(t, position, pipeline)`, where an order is due when it usually is."""
        case, periods = self.case, len(self.case.pmf)
        due = [*case.in_transit, *[0] * periods][:periods]
        lengths = np.ones(periods) if self.lengths is None else self.lengths
        in_time = [t + self.lead_time(t).periods.max() < periods for t in range(periods)]
        usual = [int(lead.periods @ lead.probabilities + 0.5) for lead in map(self.lead_time, range(periods))]
        demands, ages = (
            [[(value, chance) for value, chance in enumerate(row) if chance] for row in rows.tolist()]
            for rows in (case.pmf, self.ages)
        )

        @functools.cache
        def stock_cost(t, level):
            return float(case.stock_cost(t, level) * (1 if case.lost_sales and level < 0 else lengths[t]))

        @functools.cache
        def purchase(t, quantity):
            if not (in_time[t] and case.allowed(t, quantity)):
                return math.inf
            return float(case.at("setup_cost", t) + self.paid(t, quantity))

        @functools.cache
        def after_arrival(t, level, still_open):
            total, discount = 0.0, case.discount ** float(lengths[t])
            for demand, chance in demands[t]:
                left = round(level - demand, 11)
                later = before_order(t + 1, max(left, 0) if case.lost_sales else left, still_open)
                total += chance * (stock_cost(t, left) + discount * later)
            return total

        @functools.cache
        def before_order(t, level, by_age):
            if t == periods:
                assert not any(by_age)
                return float(case.terminal(level))
            options, pipeline = [], [*due[t:], *[0] * OLDEST]
            for age, quantity in enumerate(by_age[:t], 1):
                pipeline[max(usual[t - age] - age, 0)] += quantity
            position = round(level + sum(pipeline), 11)
            for quantity in orders(t, position, pipeline):
                if in_time[t] and not case.keeps_limits(t, position, quantity):
                    continue
                total, book = purchase(t, quantity) if quantity else 0.0, (quantity, *by_age)
                for age, chance in ages[t] if total < math.inf else ():
                    still_open = (*book[:age], *[0] * (OLDEST - age))
                    total += chance * after_arrival(t, level + due[t] + sum(book[age:]), still_open)
                options.append(total)
            return min(options, default=math.inf)

        return before_order(0, case.initial_stock, (0,) * OLDEST)

    def optimum(self):
        """No order need go over a pack past the demand to come and a floor, the least order and the last break."""
        case = self.case
        most = np.cumsum([np.flatnonzero(row)[-1] for row in case.pmf][::-1])[::-1]
        most += int(max(np.max(case.min_position), 0))
        least = math.ceil(max(np.max(case.min_order), *(self.prices.breaks if self.prices else [0])))
        late = np.cumsum([*case.in_transit, *[0] * len(most)][: len(most)][::-1])[::-1]
        return self.cost(
            lambda t, position, _: range(
                int(max(most[t] - position + late[t], least)) + (case.order_multiple or 0) + 1
            )
        )

    def policy_cost(self, policy, scale=1.0):
        """Infinite if an order breaks the rules."""
        return self.cost(following(policy, scale))


def random_supply(seed):
    rng = np.random.default_rng([11, seed])
    periods = int(rng.integers(2, 6))
    pmf = np.zeros((periods, 5))
    for row in pmf:
        values = rng.choice(5, rng.integers(1, 4), replace=False)
        row[values] = rng.dirichlet(np.ones(len(values)))

    def sometimes(chance):
        return rng.random() < chance

    def rate(*choices):
        return rng.choice(choices, periods) if sometimes(0.4) else float(rng.choice(choices))

    terms = {
        "holding_cost": rate(0, 0.1, 0.5, 1, 3),
        "shortage_cost": rate(0.5, 2, 9, 30),
        "setup_cost": rate(0, 0, 2, 10, 25) + np.where(rng.random(periods) < 0.2, math.inf, 0),
        "unit_cost": rate(0, 1, 2, 5),
        "discount": float(rng.choice([1, 1, 0.95, 0.6])),
        "initial_stock": int(rng.choice([0, 0, rng.integers(-4, 7)])),
        "final_backlog_cost": float(rng.choice([0, 1, 5, 20])),
        "in_transit": (rng.integers(0, 7, periods + 1) * (rng.random(periods + 1) < 0.3)).tolist(),
    }
    kind = rng.choice(["none", "lost", "fixed", "changing", "random", "any"])
    prices = None
    if sometimes(0.6):
        breaks = np.sort(rng.choice(np.arange(1, 11), rng.integers(1, 4), replace=False))
        if kind in ("none", "lost") and sometimes(0.4):
            breaks[-1] = rng.choice([25, 60])
        falling = np.cumsum(rng.choice([0, 0.1, 0.5, 2], len(breaks) + 1))[::-1]
        prices, terms["unit_cost"] = ou.PriceBreaks(falling, breaks, sometimes(0.4)), float(falling[-1])
    terms["salvage_value"] = float(np.min(terms["unit_cost"]) - rng.choice([0, 0, 0.5, 3]))

    ages = np.zeros((periods + OLDEST, OLDEST + 1))
    if kind in ("random", "any"):
        for row in ages:
            drawn = rng.choice(OLDEST + 1, 2, replace=False)
            row[drawn] = rng.dirichlet([1, 1])
        ages[:] = ages[0] if kind == "random" else ages
    else:
        drawn = rng.integers(0, OLDEST + 1, len(ages) if kind == "changing" else None)
        ages[np.arange(len(ages)), drawn if kind in ("fixed", "changing") else 0] = 1
    if kind == "lost":
        terms |= {"lost_sales": True, "initial_stock": abs(terms["initial_stock"])}

    if sometimes(0.3):
        terms["order_multiple"] = int(rng.integers(1, 5))
    if sometimes(0.3):
        terms["min_order"] = rate(0, 2, 5)
    if sometimes(0.3):
        terms["max_order"] = (
            terms.get("min_order", 0) + terms.get("order_multiple", 1) + rate(0, 1, 4, math.inf)
        )
    for name in ("holding_cost", "shortage_cost"):
        if sometimes(0.15):
            terms[name] = ou.Tiered(np.cumsum(rng.choice([0.2, 1, 5], 2)), [rng.integers(1, 6)])
    lengths = rng.choice([0.1, 0.25, 1], periods) if sometimes(0.2) else None
    return Supplied(Case(pmf, terms), ages, prices, lengths)
