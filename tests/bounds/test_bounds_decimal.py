"""No bound is wrong with decimal point masses among continuous periods. ORDERUPTO_CASES sets how many cases."""

import math
import os

import numpy as np
import pytest

import exhaustive
import orderupto as ou
from mixed import random_mixed, random_packed

CASES = int(os.environ.get("ORDERUPTO_CASES", 150))


@pytest.mark.parametrize("seed", range(CASES))
def test_bounds_hold_at_the_default_step_and_at_fixed_ones(seed):
    mixed, rng = random_mixed(seed), np.random.default_rng(seed)
    problem, best = mixed.problem(), mixed.optimum()
    on_nodes, off_nodes = rng.choice([0.25, 0.5, 1, 2, 3]), rng.choice([0.07, 0.3, 0.7, 1.3, math.pi, 7.7])
    for step in (None, on_nodes / mixed.per, off_nodes / mixed.per):
        solution = ou.solve(problem, step=step)
        cost, error = mixed.policy_cost(solution.policy)
        assert -math.inf < solution.lower_bound <= best + mixed.error
        assert best - mixed.error <= cost + error
        assert solution.lower_bound - error <= cost <= solution.upper_bound + error < math.inf


@pytest.mark.parametrize("seed", range(CASES))
def test_a_stock_on_the_edge_of_a_rule_gets_an_order_that_was_priced(seed):
    mixed = random_packed(seed)
    for step in (None, 0.1):
        solution = ou.solve(mixed.problem(), step=step)
        cost, error = mixed.policy_cost(solution.policy)
        assert solution.lower_bound - error <= cost <= solution.upper_bound + error < math.inf


@pytest.mark.parametrize("seed", range(20))
def test_the_fine_lattice_agrees_with_the_exhaustive_search(seed):
    mixed = random_mixed(seed)
    mixed.continuous = {}
    assert mixed.optimum() == pytest.approx(exhaustive.optimum(mixed.case), abs=1e-9)
