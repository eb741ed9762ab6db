"""Random cycles of periods that repeat for ever, and their least average cost by a linear program."""

import math

import numpy as np
from scipy import optimize, sparse

import orderupto as ou
from exhaustive import Case
from order_book import Supplied

LEVELS = np.arange(-45, 46)


def random_cycle(seed):
    rng = np.random.default_rng([12, seed])
    periods = int(rng.integers(1, 4))
    pmf = np.zeros((periods, 5))
    for t, row in enumerate(pmf):
        # A demand of 0 or 1 in the first period lets the stock forget its start.
        values = [0, 1, rng.integers(2, 5)] if t == 0 else rng.choice(5, rng.integers(1, 4), replace=False)
        row[values] = rng.dirichlet(np.full(len(values), 3))

    def rate(*choices):
        return rng.choice(choices, periods) if rng.random() < 0.5 else float(rng.choice(choices))

    closed = np.where(rng.random(periods) < 0.3, math.inf, 0)
    closed[rng.integers(periods)] = 0
    terms = {
        "holding_cost": rate(0.5, 1, 3),
        "shortage_cost": rate(2, 9, 30),
        "setup_cost": rate(0, 0, 2, 10, 25) + closed,
        "unit_cost": rate(0, 1, 2, 5),
    }
    terms |= {"lost_sales": True} if rng.random() < 0.3 else {"lead_time": int(rng.choice([0, 0, 1, 4]))}
    if rng.random() < 0.3:
        terms["order_multiple"] = int(rng.integers(1, 5))
    if rng.random() < 0.3:
        terms["min_order"] = rate(0, 2, 5)
    if rng.random() < 0.35:
        terms["max_order"] = max(9.0, math.ceil(1.5 * (pmf @ np.arange(5)).sum()) + 3)
        if "order_multiple" not in terms and "min_order" not in terms:
            terms["max_order"] = math.ceil(1.6 * (pmf @ np.arange(5)).sum() / np.isfinite(closed).sum())
    for name in ("holding_cost", "shortage_cost"):
        if rng.random() < 0.15:
            terms[name] = ou.Tiered(np.cumsum(rng.choice([1, 5], 2)), [rng.integers(1, 6)])
    prices = None
    if rng.random() < 0.3:
        terms["unit_cost"] = 2.0
        prices = ou.PriceBreaks([2 + rng.choice([0.3, 2]), 2], [rng.integers(2, 12)], rng.random() < 0.4)
    return Case(pmf, terms), prices


def least_average(case, prices, orders):
    """The least long-run cost over `orders(t, position)`: a linear program in how often each choice is made."""
    periods, lead = len(case.pmf), case.lead_time
    arrays = {name: np.tile(value, 9) for name, value in case.arguments.items() if np.ndim(value)}
    long = Case(np.tile(case.pmf, (9, 1)), case.arguments | arrays)
    paid, costs, flows = Supplied(long, None, prices).paid, [], []
    for t in range(periods):
        stock_costs = long.stock_cost_after(t, t + lead, LEVELS)
        for x in LEVELS[LEVELS >= 0] if case.lost_sales else LEVELS:
            for q in orders(t, x):
                if x + q > LEVELS[-1] or (q and not long.allowed(t, q)) or not long.keeps_limits(t, x, q):
                    continue
                column = len(costs)
                costs.append(
                    (long.at("setup_cost", t) + paid(t, q) if q else 0) + stock_costs[x + q - LEVELS[0]]
                )
                flows += [(1, t * len(LEVELS) + x - LEVELS[0], column), (1, periods * len(LEVELS), column)]
                for demand in np.flatnonzero(case.pmf[t]):
                    left = max(x + q - demand, 0 if case.lost_sales else LEVELS[0])
                    flows.append(
                        (-case.pmf[t, demand], (t + 1) % periods * len(LEVELS) + left - LEVELS[0], column)
                    )
    values, *places = zip(*flows, strict=True)
    matrix = sparse.coo_array((values, places))
    found = optimize.linprog(
        costs,
        A_eq=matrix,
        b_eq=np.eye(matrix.shape[0])[-1],
        options={"primal_feasibility_tolerance": 1e-10, "presolve": False},
    )
    return found.fun - np.min(case.unit_cost) * (case.pmf @ np.arange(5)).mean()
