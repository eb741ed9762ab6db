"""No bound is ever wrong: random problems against exhaustive search. ORDERUPTO_CASES sets how many."""

import math
import os

import numpy as np
import pytest

import orderupto as ou
from exhaustive import optimum, policy_cost, random_case

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("ORDERUPTO_CASES", 250))))
# The exhaustive search's own rounding.
SLACK = 1e-9


def case_for(seed):
    return random_case(seed, rules=seed % 4 > 0)


def test_whole_units_are_solved_exactly(seed):
    case = case_for(seed)
    solution = ou.solve(case.problem())
    best = optimum(case)
    assert solution.lower_bound - SLACK <= best <= solution.upper_bound + SLACK
    assert solution.gap == 0
    assert solution.converged
    assert solution.cost == pytest.approx(best, abs=1e-8)
    assert policy_cost(case, solution.policy) == pytest.approx(best, abs=1e-8)
    assert solution.evaluation.cost == pytest.approx(best, abs=1e-8)
    levels = np.concatenate([solution.reorder_point, solution.order_up_to])
    assert np.array_equal(levels, np.round(levels))


def test_any_lattice_is_solved_exactly(seed):
    case, scale = case_for(seed), [0.1, 0.3, 1e-6, 2500.0][seed // 4 % 4]
    solution = ou.solve(case.problem(scale))
    best = optimum(case)
    assert solution.lower_bound - SLACK <= best <= solution.upper_bound + SLACK
    assert solution.cost == pytest.approx(best, abs=1e-7)
    assert policy_cost(case, solution.policy, scale) == pytest.approx(best, abs=1e-7)
    assert solution.evaluation.cost == pytest.approx(best, abs=1e-7)


def test_bounds_hold_at_steps_that_miss_the_lattice(seed):
    case = case_for(seed)
    step = float(np.random.default_rng(seed).choice([0.07, 0.3, 0.7, 1.3, 2, 2.5, math.pi, 7.7, 40]))
    solution = ou.solve(case.problem(), step=step)
    cost = policy_cost(case, solution.policy)
    assert -math.inf < solution.lower_bound - SLACK <= optimum(case) <= cost + SLACK
    assert cost <= solution.upper_bound + SLACK < math.inf
    assert solution.evaluation.cost == pytest.approx(cost, abs=1e-7)
