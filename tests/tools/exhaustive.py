"""Random small problems on whole units, and their costs by exhaustive means that share nothing with the product."""

import functools
import math
from dataclasses import dataclass

import numpy as np

import orderupto as ou

DEFAULTS = {"lead_time": 0, "in_transit": [], "lost_sales": False, "order_multiple": None, "discount": 1.0}
DEFAULTS |= {"min_order": 0, "max_order": math.inf, "initial_stock": 0, "setup_cost": 0, "unit_cost": 0}
DEFAULTS |= {"holding_cost": 0, "shortage_cost": 0, "salvage_value": 0, "final_backlog_cost": 0}
DEFAULTS |= {"min_position": -math.inf, "max_position": math.inf}


@dataclass
class Case:
    """`pmf[t, d]` is the chance of demand d in period t. `arguments` are the other arguments of `Problem`."""

    pmf: np.ndarray
    arguments: dict

    def problem(self, scale=1.0):
        """The problem, with every quantity multiplied by `scale` and every rate divided by it."""
        scaled = DEFAULTS | self.arguments
        for name, value in self.arguments.items():
            if isinstance(value, ou.Tiered):
                scaled[name] = ou.Tiered(value.rates / scale, value.breaks * scale)
            elif name.endswith(("_stock", "_transit", "_order", "_multiple", "_position")):
                scaled[name] = np.multiply(value, scale)
            elif name.endswith(("_cost", "_value")) and name != "setup_cost":
                scaled[name] = np.divide(value, scale)
        return ou.Problem(ou.demand.from_pmf(scale * np.arange(self.pmf.shape[1]), self.pmf), **scaled)

    def __getattr__(self, name):
        if name not in DEFAULTS:
            raise AttributeError(name)
        return self.arguments.get(name, DEFAULTS[name])

    def at(self, name, t):
        value = getattr(self, name)
        return value[t] if np.ndim(value) else value

    def stock_cost(self, t, level):
        total = 0.0
        for name, quantity in (
            ("holding_cost", np.maximum(level, 0)),
            ("shortage_cost", np.maximum(-level, 0)),
        ):
            cost = getattr(self, name)
            if isinstance(cost, ou.Tiered):
                edges = [0, *cost.breaks, math.inf]
                for rate, low, high in zip(cost.rates, edges, edges[1:], strict=False):
                    total = total + rate * (np.clip(quantity, low, high) - low)
            else:
                total = total + self.at(name, t) * quantity
        return total

    def terminal(self, level):
        return self.final_backlog_cost * np.maximum(-level, 0) - self.salvage_value * np.maximum(level, 0)

    def allowed(self, t, quantity):
        pack = self.order_multiple or quantity
        return (
            t + self.lead_time < len(self.pmf)
            and self.at("setup_cost", t) < math.inf
            and self.at("min_order", t) - 1e-9 <= quantity <= self.at("max_order", t) + 1e-9
            and abs(quantity / pack - round(quantity / pack)) < 1e-9
        )

    def keeps_limits(self, t, position, quantity):
        """Whether an order, or none, keeps to the limits on the position: it fits, and is enough or the largest."""

        def fits(order):
            return self.allowed(t, order) and position + order <= self.at("max_position", t) + 1e-9

        if quantity and not fits(quantity):
            return False
        if position + quantity >= self.at("min_position", t) - 1e-9:
            return True
        least, pack = self.at("min_order", t), self.order_multiple
        if pack:
            return not fits(max(quantity + pack, pack * math.ceil(least / pack)))
        return not fits(max(quantity + 1e-6, least))

    def stock_cost_after(self, first, t, levels):
        """The expected stock cost of period t, from these levels before the demands of `first` to t."""
        total = functools.reduce(np.convolve, self.pmf[first : t + 1])
        return sum(p * self.stock_cost(t, levels - d) for d, p in enumerate(total) if p)


def known(*demands):
    """The `pmf` of demand that is known in advance."""
    return np.eye(max(demands) + 1)[list(demands)]


def optimum(case):
    """The least expected cost, by trying every order at every whole position. Not for lost sales with a lead time."""
    periods, lead, alpha = len(case.pmf), case.lead_time, case.discount
    arrivals = np.cumsum(np.pad(np.asarray(case.in_transit, int), (0, periods))[:periods])
    start = case.initial_stock + arrivals[-1]
    fall = periods * case.pmf.shape[1]
    caps = np.broadcast_to(case.max_order, periods)
    levels = np.arange(min(start, 0) - fall, max(start, 0) + int(fall + caps[np.isfinite(caps)].sum() + 60))
    value = case.terminal(levels)
    for t in reversed(range(periods)):
        lowest = -levels[0] if case.lost_sales else 0
        after = sum(
            p * value[np.maximum(np.arange(len(levels)) - d, lowest)] for d, p in enumerate(case.pmf[t])
        )
        after = alpha * after
        if t + lead < periods:
            after = after + alpha**lead * case.stock_cost_after(t, t + lead, levels)
        value, reached = after.copy(), levels.copy()
        for q in range(1, len(levels)):
            if case.allowed(t, q):
                cost = case.at("setup_cost", t) + case.at("unit_cost", t) * q + after[q:]
                fits = levels[q:] <= case.at("max_position", t)
                # Until one reaches the floor, each order that fits takes the place of the smaller ones.
                forced = fits & (reached[:-q] < case.at("min_position", t))
                value[:-q] = np.where(forced | (fits & (cost < value[:-q])), cost, value[:-q])
                reached[:-q] = np.where(fits, levels[q:], reached[:-q])
    opening = (
        alpha**t * case.stock_cost_after(0, t, case.initial_stock + arrivals[t])
        for t in range(min(lead, periods))
    )
    return float(value[start - levels[0]] + sum(opening))


def _pipeline_cost(case, orders):
    """The least expected cost over `orders(t, position, pipeline)`, following the stock and every order on its way."""
    periods = len(case.pmf)
    due = [*case.in_transit, *[0] * (periods + case.lead_time)]
    outcomes = [[(d, p) for d, p in enumerate(row.tolist()) if p] for row in case.pmf]
    stock_cost = functools.cache(lambda t, level: float(case.stock_cost(t, level)))

    @functools.cache
    def after_arrival(t, level, pipeline):
        total = 0.0
        for demand, chance in outcomes[t]:
            left = round(level - demand, 11)
            later = cost(t + 1, max(left, 0) if case.lost_sales else left, pipeline)
            total += chance * (stock_cost(t, left) + case.discount * later)
        return total

    @functools.cache
    def cost(t, level, pipeline):
        if t == periods:
            return float(case.terminal(level))
        options, coming = [], (*pipeline, *due[t + case.lead_time :])
        for q in orders(t, level + sum(coming[: periods - t]), coming):
            assert q == 0 or case.allowed(t, q), f"an order of {q} in period {t} breaks the rules"
            arrival, *rest = (*pipeline, q + coming[case.lead_time])
            paid = case.at("setup_cost", t) + case.at("unit_cost", t) * q if q else 0.0
            options.append(paid + after_arrival(t, level + arrival, tuple(rest)))
        return min(options)

    return float(cost(0, case.initial_stock, tuple(due[: case.lead_time])))


def following(policy, scale):
    """The one order that a policy places, as a function of the period, the position and the pipeline."""
    return lambda t, position, pipeline: [
        round(policy.order(t, position * scale, np.multiply(pipeline, scale)) / scale, 11)
    ]


def policy_cost(case, policy, scale=1.0):
    """A policy's true expected cost, over every path of demand. Fails if an order breaks the rules."""
    return _pipeline_cost(case, following(policy, scale))


def pipeline_optimum(case, highest):
    """The least expected cost over all orders that keep the position at or under `highest`."""
    return _pipeline_cost(
        case,
        lambda t, position, _: [0, *(q for q in range(1, int(highest - position) + 1) if case.allowed(t, q))],
    )


def random_limits(seed, periods, lowest, highest):
    """A floor, a ceiling or both. They may change by period, leave some periods free, and contradict each other."""
    rng = np.random.default_rng([20, seed])

    def limit(low, high, none):
        if rng.random() < 0.5:
            return float(rng.integers(low, high))
        return np.where(rng.random(periods) < 0.2, none, rng.integers(low, high, periods))

    limits = {
        "min_position": limit(lowest, (lowest + 2 * highest) // 3, -math.inf),
        "max_position": limit(lowest // 2, highest, math.inf),
    }
    return {
        name: limits[name] for name in [["min_position"], ["max_position"], limits, limits][rng.integers(4)]
    }


def random_case(seed, *, rules=True):
    """A problem with any costs that has a finite optimum; with `rules`, also any mix of ordering rules."""
    rng = np.random.default_rng(seed)
    periods, size = int(rng.integers(1, 6)), int(rng.integers(2, 14))
    pmf = np.zeros((periods, size))
    for row in pmf:
        values = rng.choice(size, min(size, rng.integers(1, 4)), replace=False)
        row[values] = rng.dirichlet(np.ones(len(values)))

    def sometimes(chance):
        return rng.random() < chance

    def rate(*choices):
        return rng.choice(choices, periods) if sometimes(0.5) else float(rng.choice(choices))

    arguments = {
        "holding_cost": rate(0, 0.1, 0.5, 1, 3),
        "shortage_cost": rate(0, 0.5, 2, 9, 30),
        "setup_cost": rate(0, 0, 2, 10, 25, 100, math.inf),
        "unit_cost": rate(0, 1, 2, 5),
        "discount": float(rng.choice([1, 1, 0.95, 0.6])),
        "initial_stock": int(rng.choice([0, 0, rng.integers(-8, 15), rng.integers(-60, 70)])),
        "final_backlog_cost": float(rng.choice([0, 1, 5, 20])),
    }
    arguments["salvage_value"] = float(np.min(arguments["unit_cost"]) - rng.choice([0, 0, 0.5, 3]))
    if not rules:
        return Case(pmf, arguments)
    if sometimes(0.3):
        arguments |= {"lost_sales": True, "initial_stock": abs(arguments["initial_stock"])}
    elif sometimes(0.5):
        lead = int(rng.integers(1, 4))
        arguments |= {
            "lead_time": lead,
            "in_transit": rng.integers(0, 12, rng.integers(0, lead + 1)).tolist(),
        }
    pack = int(rng.integers(1, 9)) if sometimes(0.4) else None
    if pack:
        arguments["order_multiple"] = pack
    if sometimes(0.4):
        arguments["min_order"] = rate(0, 2, 5, 11, 20)
    if sometimes(0.4):
        room = (pack or 1) + rate(0, 1, 4, 15, math.inf)
        arguments["max_order"] = (arguments.get("min_order", 0) + room) * np.ones(periods)
        arguments["max_order"][rng.random(periods) < 0.15] = 0
        if np.isfinite(arguments["max_order"]).all() and sometimes(0.4):
            arguments["salvage_value"] += 4
    for name in ("holding_cost", "shortage_cost"):
        if sometimes(0.2):
            breaks = np.sort(rng.choice(np.arange(1, 15), rng.integers(1, 3), replace=False))
            arguments[name] = ou.Tiered(np.cumsum(rng.choice([0.2, 1, 5], len(breaks) + 1)), breaks)
    return Case(pmf, arguments)
