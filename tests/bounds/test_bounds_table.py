"""The solver relies on what the demand's table says of itself: where its density peaks, and how wrong it may be."""

import math

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from problems import gamma_problem

NARROW = [
    stats.gamma(400, scale=0.1),
    stats.gamma(4, loc=36),
    stats.lognorm(0.05, scale=40),
    stats.norm(40, 2),
    stats.truncnorm(-1, 3, 40, 2),
    stats.uniform(37, 5),
]


def one_period(demand, stock):
    """With no order to place. It costs 1 for each unit left over, and 9 for each unit short."""
    return ou.Problem([demand], holding_cost=1, shortage_cost=9, setup_cost=math.inf, initial_stock=stock)


@pytest.mark.parametrize("demand", NARROW, ids=lambda demand: demand.dist.name)
def test_bounds_hold_inside_the_cells_up_to_the_peak(demand):
    """There the cell before has less probability, and so does not bound the density."""
    for stock in np.arange(35.25, 44, 0.75):
        left = demand.expect(lambda d, stock=stock: stock - d, lb=demand.ppf(1e-15), ub=stock)
        cost = 10 * left - 9 * (stock - demand.mean())
        for step in (1.5, 3, 7):
            solution = ou.solve(one_period(demand, stock), step=step)
            assert solution.lower_bound - 1e-7 <= cost <= solution.upper_bound + 1e-7 < math.inf


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("step", [None, 1.0])
@pytest.mark.parametrize(
    "problem",
    [
        gamma_problem([20, 30, 25]),
        gamma_problem([20, 30, 25], lead_time=1, order_multiple=6),
        ou.Problem(stats.poisson([4, 6]), holding_cost=1, shortage_cost=9, lost_sales=True),
    ],
    ids=["gamma", "packs", "poisson"],
)
def test_bounds_hold_for_a_table_that_is_as_wrong_as_it_says(monkeypatch, problem, step, sign):
    true, kind = ou.solve(problem, rtol=1e-6), type(problem.demand)
    table = kind.table

    def wrong_table(*arguments):
        right = table(*arguments)
        return right._replace(mean=right.mean + sign * 0.05, error=right.error + 0.05)

    monkeypatch.setattr(kind, "table", wrong_table)
    solution = ou.solve(problem, step=step)
    assert -math.inf < solution.lower_bound <= true.lower_bound
    assert true.upper_bound <= solution.upper_bound < math.inf


class Rough(stats.rv_continuous):
    """Uniform from 0 to 1, but with a CDF that is wrong in its ninth digit, as if from a quadrature of its own."""

    def _cdf(self, x):
        return x + 1e-9 * np.sin(1e4 * np.pi * x) ** 2


def test_the_error_of_a_quadrature_reaches_the_bounds():
    solution = ou.solve(one_period(Rough(a=0, b=1)(), 2), step=0.25)
    assert solution.lower_bound <= 1.5 <= solution.upper_bound < 1.501
