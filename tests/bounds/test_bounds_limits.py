"""The bounds under `min_position` and `max_position`, against brute force, on the lattice and off it."""

import math
import os

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from exhaustive import Case, optimum, random_case, random_limits
from long_run import least_average, random_cycle
from order_book import OLDEST, Supplied, random_supply

CASES = int(os.environ.get("ORDERUPTO_CASES", 200))
# The brute force's own rounding.
SLACK = 1e-9
STEPS = [0.07, 0.3, 0.7, 1.3, 2, 2.5, math.pi, 7.7]


def limited_supply(seed):
    supplied = random_supply(seed)
    supplied.case.arguments |= random_limits(seed, len(supplied.case.pmf), -3, 13)
    return supplied


def check_exact(supplied, best, scale):
    solution = ou.solve(supplied.problem(scale))
    assert solution.lower_bound - SLACK <= best <= solution.upper_bound + SLACK
    assert (solution.gap, solution.converged) == (0, True)
    assert supplied.policy_cost(solution.policy, scale) == pytest.approx(best, abs=1e-7)
    assert ou.evaluate(solution.problem, solution.policy).cost == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("seed", range(CASES))
def test_bounds_hold_with_every_kind_of_supply(seed):
    supplied, rng = limited_supply(seed), np.random.default_rng(seed)
    best = supplied.optimum()
    for scale in (1.0, float(rng.choice([0.1, 0.7, 1e-6, 2500.5]))):
        check_exact(supplied, best, scale)
    for step in rng.choice(STEPS, 2, replace=False):
        solution = ou.solve(supplied.problem(), step=step)
        cost = supplied.policy_cost(solution.policy)
        assert -math.inf < solution.lower_bound - SLACK <= best <= cost + SLACK
        assert cost <= solution.upper_bound + SLACK < math.inf
        assert solution.evaluation.cost == pytest.approx(cost, abs=1e-7)


@pytest.mark.parametrize("seed", range(CASES))
def test_bounds_hold_with_far_stocks_and_large_orders(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    case.arguments |= random_limits(seed, len(case.pmf), -12, 36)
    best = optimum(case)
    solution = ou.solve(case.problem())
    assert (solution.gap, solution.cost) == (0, pytest.approx(best, abs=1e-7))
    ages = np.tile(np.arange(OLDEST + 1) == case.lead_time, (len(case.pmf) + OLDEST, 1))
    for step in [None, *rng.choice([*STEPS, 40], 2, replace=False)]:
        solution = ou.solve(case.problem(), step=step)
        assert -math.inf < solution.lower_bound - SLACK <= best <= solution.evaluation.cost + SLACK
        assert solution.evaluation.cost <= solution.upper_bound + SLACK < math.inf
        if case.lead_time <= OLDEST:
            cost = Supplied(case, ages.astype(float)).policy_cost(solution.policy)
            assert solution.evaluation.cost == pytest.approx(cost, abs=1e-7)


@pytest.mark.parametrize("seed", range(CASES // 2))
def test_lost_sales_with_a_lead_time_are_solved_exactly(seed):
    supplied = limited_supply(seed)
    terms = supplied.case.arguments
    terms |= {"lost_sales": True, "initial_stock": abs(terms["initial_stock"]) + 30 * (seed % 7 == 0)}
    supplied.ages[:] = np.arange(OLDEST + 1) == 1 + (seed % 3 > 0)
    best = supplied.optimum()
    for scale in (1.0, [0.1, 0.7, 1e-6][seed % 3]):
        check_exact(supplied, best, scale)


@pytest.mark.parametrize("seed", range(CASES // 5))
def test_bounds_hold_in_the_long_run(seed):
    case, prices = random_cycle(seed)
    case.arguments |= random_limits(seed, len(case.pmf), -4, 16)
    problem = case.problem().replace(**({"unit_cost": prices} if prices else {}))
    solution = ou.solve_steady(problem)
    best = least_average(case, prices, lambda t, x: range(60))
    own = least_average(case, prices, lambda t, x: [round(solution.policy.order(t, x))])
    assert solution.lower_bound - 1e-6 <= best <= own + 1e-6 <= solution.upper_bound + 2e-6
    assert solution.converged


def on_a_lattice(means, terms, parts):
    """The least cost with gamma demand rounded to so many parts of a unit. Its error is in proportion to a part."""
    edges = np.r_[-math.inf, np.arange(200 * parts) + 0.5, math.inf] / parts
    pmf = np.diff(stats.gamma.cdf(edges, 12, scale=means[:, None] / 12))
    factors = {"holding_cost": 1 / parts, "shortage_cost": 1 / parts, "setup_cost": 1, "lead_time": 1}
    return optimum(Case(pmf, {name: value * factors.get(name, parts) for name, value in terms.items()}))


@pytest.mark.parametrize("seed", range(CASES // 25))
def test_bounds_for_continuous_demand_hold_the_limit_of_fine_lattices(seed):
    rng = np.random.default_rng([21, seed])
    means = rng.uniform(30, 60, 3)
    terms = {"holding_cost": 1.0, "shortage_cost": rng.choice([2, 9]), "setup_cost": rng.choice([0, 80, 600])}
    terms |= {"lead_time": int(rng.integers(2)), "initial_stock": int(rng.integers(60))}
    terms |= [{}, {"min_order": 45}, {"order_multiple": 24}, {"max_order": 80}][seed % 4]
    terms |= {"min_position": float(rng.integers(10, 80)), "max_position": float(rng.integers(80, 160))}
    best = 2 * on_a_lattice(means, terms, 4) - on_a_lattice(means, terms, 2)
    problem = ou.Problem(stats.gamma(12, scale=means / 12), **terms)
    for step in (None, 3.3, 11):
        solution = ou.solve(problem, step=step)
        assert solution.lower_bound <= best * (1 + 2e-4)
        assert best * (1 - 2e-4) <= solution.upper_bound < math.inf
        runs = ou.simulate(problem, solution.policy, runs=40_000, rng=seed)
        assert abs(runs.cost - solution.evaluation.cost) < 4.5 * runs.std_error
        # Off a lattice, an evaluation is an estimate to a few millionths.
        assert solution.lower_bound <= solution.evaluation.cost <= solution.upper_bound * (1 + 5e-6)
        assert solution.converged or step
