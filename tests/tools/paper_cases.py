"""Random problems for the paper's tests, and their exact costs by brute force."""

from dataclasses import replace

import numpy as np

import orderupto as ou
from paper_reference import Finite, Model

# Every demand, step and initial stock of a lattice problem is a whole number of these.
UNIT = 0.05


def random_costs(rng, demand, stock=0.0):
    """Costs that vary by period and meet Assumption 2.1. Half the time they are round, which makes ties."""
    periods, digits = len(demand), rng.choice([0, 12])
    discount = rng.choice([1.0, 0.5 if digits == 0 else rng.uniform(0.6, 1)])
    prices = rng.uniform(0, 3, periods + 1).round(digits)
    drift = prices[:-1] - discount * prices[1:]
    over, under = rng.uniform(0.6, 4, periods).round(digits), rng.uniform(0.6, 9, periods).round(digits)
    setup = np.sort(rng.uniform(-2, 8, periods).round(digits).clip(0))[::-1] / discount ** np.arange(periods)
    return Model(demand, (over - drift).clip(0), (under + drift).clip(0), setup, prices, discount, stock)


def lattice_case(seed, least_periods=1):
    """A model and a step. Demand may be certain or zero, and it and the stock may be off the grid."""
    rng = np.random.default_rng(seed)
    cells = rng.choice([1, 2, 5, 6, 20])
    spacing = rng.choice([1, cells, 20])
    demand = []
    for _ in range(rng.integers(least_periods, 8)):
        values = np.unique(rng.integers(-20, 100, rng.choice([1, 2, 6])).clip(0) // spacing * spacing)
        demand.append(Finite(np.round(values * UNIT, 2), rng.dirichlet(np.ones(len(values)))))
    stock = rng.choice([0, rng.integers(-100, 300), cells * rng.integers(-5, 20)])
    return random_costs(rng, demand, round(stock * UNIT, 2)), round(cells * UNIT, 2)


def on_grid(model, step):
    return replace(model, stock=round(round(model.stock / step) * step, 2))


def as_problem(model, demand=None):
    if demand is None:
        demand = [ou.demand.from_pmf(d.values, [d.chances])[0] for d in model.demand]
    return ou.Problem(
        demand,
        holding_cost=model.holding,
        shortage_cost=model.shortage,
        setup_cost=model.setup,
        unit_cost=model.prices[:-1],
        salvage_value=model.prices[-1],
        final_backlog_cost=model.prices[-1],
        discount=model.discount,
        initial_stock=model.stock,
    )


def exact_cost(model, policy=None, period_cost=None, unit=UNIT, margin=40):
    """The least expected cost, or a policy's, from (2.1) with every order tried at every stock.

    Demand lies on multiples of `unit` and the period cost is linear between them, so the best levels do too.
    """
    period_cost = period_cost or model.period_cost
    reach = sum(d.values[-1] for d in model.demand) + abs(model.stock) + margin
    levels = np.round(unit * np.arange(-round(reach / unit), round(reach / unit)), 9)
    value = -model.prices[-1] * levels
    for t, demand in reversed(list(enumerate(model.demand))):
        shifts = np.round(demand.values / unit).astype(int)
        later = demand.chances @ value[(np.arange(len(levels)) - shifts[:, None]).clip(0)]
        staying = model.prices[t] * levels + period_cost(t, levels) + model.discount * later
        if policy is None:
            value = np.minimum(staying, model.setup[t] + np.minimum.accumulate(staying[::-1])[::-1])
        else:
            target = np.interp(policy.order_up_to[t], levels, staying)
            value = np.where(levels < policy.reorder_point[t], model.setup[t] + target, staying)
        value -= model.prices[t] * levels
    return value[np.abs(levels - model.stock).argmin()]


def rounded_value(model, policy, step):
    """V_0(x) - c_0 x, from Definition 3.3 as a recursion on real stock levels."""
    known = {}

    def value(t, y):
        if t == model.periods:
            return 0.0
        setup = 0.0
        if y < policy.reorder_point[t]:
            y, setup = policy.order_up_to[t], model.setup[t]
        if (t, y) not in known:
            demand = model.demand[t]
            rounded = step * (np.ceil(demand.values / step - 1e-9) - 1)
            later = [value(t + 1, round(y - amount, 9)) for amount in rounded]
            known[t, y] = model.cost(t, y) + model.discount * demand.chances @ later
        return setup + known[t, y]

    return value(0, model.stock) - model.prices[0] * model.stock
