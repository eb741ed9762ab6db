"""Random small problems with decimal point masses and continuous periods, and their costs on a fine lattice.

Quantities are in the whole units of an `exhaustive.Case`, which the product gets as tenths or hundredths.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, special, stats

import orderupto as ou
from exhaustive import Case, random_case

# Points of the fine lattice to a unit.
FINE = 128


@dataclass
class Gamma:
    mean: float
    sd: float

    def entry(self, per):
        return ou.demand.from_moments([self.mean / per], self.sd / per)[0]

    def leftover(self, z):
        shape, x = (self.mean / self.sd) ** 2, np.maximum(z, 0) * self.mean / self.sd**2
        return z * special.gammainc(shape, x) - self.mean * special.gammainc(shape + 1, x)

    def top(self):
        return stats.gamma.isf(1e-12, (self.mean / self.sd) ** 2, scale=self.sd**2 / self.mean)


@dataclass
class Uniform:
    low: float
    width: float

    def entry(self, per):
        return stats.uniform(self.low / per, self.width / per)

    def leftover(self, z):
        return (np.maximum(z - self.low, 0) ** 2 - np.maximum(z - self.top(), 0) ** 2) / (2 * self.width)

    def top(self):
        return self.low + self.width


@dataclass
class Mixed:
    """`case`, but with other demand in the periods of `continuous`. The product's unit is `per` of these units."""

    case: Case
    continuous: dict
    per: int

    def problem(self):
        """With the quantities as they would be typed: 0.3, not 3 * 0.1."""
        problem, per = self.case.problem(1 / self.per), self.per
        demand = list(ou.demand.from_pmf(np.arange(self.case.pmf.shape[1]) / per, self.case.pmf))
        for t, shape in self.continuous.items():
            demand[t] = shape.entry(per)
        names = {"initial_stock", "in_transit", "min_order", "max_order", "order_multiple"}
        typed = {name: np.divide(value, per) for name, value in self.case.arguments.items() if name in names}
        return problem.replace(demand=demand, **typed)

    @functools.cached_property
    def pmfs(self):
        """On the fine lattice. The chance of each cell goes to its two ends, so as to keep its mean."""
        pmfs = [np.kron(row, np.arange(FINE) == 0) for row in self.case.pmf]
        for t, shape in self.continuous.items():
            pmfs[t] = np.diff(shape.leftover(np.arange(-1, shape.top() * FINE + 2) / FINE), 2) * FINE
        return pmfs

    @functools.cached_property
    def error(self):
        """What the fine lattice and rounding may cost: a kink k moves an expectation by k f / (8 FINE^2)."""
        case, periods = self.case, range(len(self.pmfs))
        stock = sum(case.stock_cost(t, level) / 1e3 for t in periods for level in (-1e3, 1e3))
        kinks = stock + np.max(case.unit_cost) + case.final_backlog_cost + abs(case.salvage_value)
        return 1e-9 + kinks * sum(self.pmfs[t].max() for t in self.continuous) / FINE / 4

    def _expected(self, t, values):
        """E values(level - D_t) on the fine lattice, taking them as constant left of it."""
        pmf = self.pmfs[t]
        return signal.fftconvolve(np.pad(values, (len(pmf) - 1, 0), "edge"), pmf, "valid")

    def _stock_cost(self, first, t, levels):
        cost = self.case.stock_cost(t, levels)
        return functools.reduce(lambda cost, period: self._expected(period, cost), range(first, t + 1), cost)

    def optimum(self):
        """The least expected cost, over every order on the fine lattice."""
        case, periods = self.case, len(self.pmfs)
        lead, alpha = case.lead_time, case.discount
        stocks = case.initial_stock + np.cumsum([*case.in_transit, *[0] * periods][:periods])
        caps, fall = np.broadcast_to(case.max_order, periods), sum(map(len, self.pmfs))
        low = min(case.initial_stock, 0) * FINE - fall
        high = int(max(stocks[-1], 0) + caps[np.isfinite(caps)].sum() + 40) * FINE + fall
        levels = np.arange(low, high) / FINE
        value = case.terminal(levels)
        for t in reversed(range(periods)):
            if case.lost_sales:
                value[:-low] = value[-low]
            value = alpha * self._expected(t, value)
            if t + lead < periods:
                value += alpha**lead * self._stock_cost(t, t + lead, levels)
                paid = case.at("unit_cost", t) * levels
                ordering = case.at("setup_cost", t) + self._least_landing(t, value + paid) - paid
                value = np.minimum(value, ordering)
        opening = (
            alpha**t * self._stock_cost(0, t, levels)[stocks[t] * FINE - low]
            for t in range(min(lead, periods))
        )
        return value[stocks[-1] * FINE - low] + sum(opening)

    def _least_landing(self, t, values):
        """By level, the least of `values` that an order can reach."""
        stride = (self.case.order_multiple or 0) * FINE or 1
        first = math.ceil(self.case.at("min_order", t) * FINE / stride)
        last = int(min(self.case.at("max_order", t) * FINE, len(values)) // stride)
        if last < first:
            return math.inf
        padded = np.pad(values, (0, first * stride + -len(values) % stride), constant_values=math.inf)
        size = last - first + 1
        least = ndimage.minimum_filter1d(
            padded.reshape(-1, stride)[first:], size, 0, mode="constant", cval=math.inf, origin=-(size // 2)
        )
        return least.ravel()[: len(values)]

    def policy_cost(self, policy):
        """The expected cost over every path, in the product's units and floating point; and its error."""
        case, per, last = self.case, self.per, len(self.pmfs) - 1
        on_way = [*case.in_transit, *[0] * case.lead_time][: case.lead_time]
        level = np.array(case.initial_stock / per)
        on_way = [quantity / per for quantity in on_way]
        position, cost, chances = level + sum(on_way[: last + 1]), 0.0, []
        # Each period adds a first axis, for its demand.
        for t, pmf in enumerate(self.pmfs):
            order = np.asarray(policy.order(t, position))
            self._check(t, order[order > 0] * per)
            paid = np.where(order > 0, case.at("setup_cost", t) + case.at("unit_cost", t) * order * per, 0)
            arrival, *on_way = *on_way, order
            level, cost = level + arrival, cost + case.discount**t * paid
            if t == last:
                cost = cost + case.discount**t * self._closing(level * per)
                break
            points = np.arange(len(pmf)) if t in self.continuous else np.flatnonzero(pmf)
            chances.append(pmf[points])
            demand = (points / FINE / per).reshape(-1, *[1] * t)
            level, position = level - demand, position + order - demand
            cost = cost + case.discount**t * case.stock_cost(t, level * per)
            if case.lost_sales:
                level = position = np.maximum(level, 0)
        error = self.error
        for t, chance in enumerate(chances):
            if t in self.continuous:
                # Where the order jumps between two points of the lattice, so does the cost.
                error += (np.abs(np.diff(cost, 2)) @ np.abs(chance[1:-1])).max()
            cost = cost @ chance
        return float(cost), error

    def _closing(self, levels):
        """The expected cost of the last period and the end, from these levels."""
        case, t = self.case, len(self.pmfs) - 1

        def cost(left):
            kept = np.maximum(left, 0) if case.lost_sales else left
            return case.stock_cost(t, left) + case.discount * case.terminal(kept)

        if t not in self.continuous:
            return sum(p * cost(levels - d) for d, p in enumerate(case.pmf[t]) if p)
        fine = np.arange(int(levels.min() * FINE) - len(self.pmfs[t]) - 1, levels.max() * FINE + 2) / FINE
        return np.interp(levels, fine, self._expected(t, cost(fine)))

    def _check(self, t, orders):
        # Without packs, the extremes are all that can break a limit.
        tried = (
            np.unique(orders.round(11))
            if self.case.order_multiple or not orders.size
            else [min(orders), max(orders)]
        )
        assert all(self.case.allowed(t, q) for q in tried), f"an order in period {t} breaks the rules"


def random_mixed(seed):
    """With up to two continuous periods, of which one is then the last."""
    case, rng = random_case(seed), np.random.default_rng([seed, 1])
    last = len(case.pmf) - 1
    if rng.random() < 0.5:
        # Known demands, so that no path is too rare to show.
        case.pmf = np.eye(case.pmf.shape[1])[case.pmf.argmax(axis=1)]
        if "max_order" not in case.arguments:
            case.arguments["order_multiple"] = int(rng.choice([2, 3, 6, 12]))

    def shape():
        if rng.random() < 0.5:
            return Uniform(rng.uniform(0, 6), rng.choice([0.7, 3, 8]))
        mean = rng.uniform(2, 9)
        return Gamma(mean, mean * rng.choice([0.1, 0.2, 0.35]))

    other = int(rng.integers(last + 1))
    periods = [[], [last], [last], [other], [other, last]][rng.integers(5)]
    return Mixed(case, {t: shape() for t in periods}, int(rng.choice([10, 10, 100])))


def random_packed(seed):
    """Large packs and many paths of tenths, which lead the stock onto the very edges of the rules."""
    rng = np.random.default_rng([seed, 2])
    pmf = np.zeros((rng.integers(4, 9), 40))
    for row in pmf:
        row[rng.choice(len(row), 2, replace=False)] = 0.5
    arguments = {
        "holding_cost": 0.1,
        "shortage_cost": rng.choice([0.5, 1.5, 4]),
        "setup_cost": rng.choice([2, 8, 20]),
        "order_multiple": int(rng.choice([12, 24, 30, 60])),
        "initial_stock": int(rng.integers(60)),
    }
    return Mixed(Case(pmf, arguments), {len(pmf) - 1: Gamma(rng.uniform(10, 40), 5)}, 10)
