"""The bounds under late open orders, changing and random lead times and price breaks, against explicit orders."""

import math
import os

import numpy as np
import pytest

import orderupto as ou
from order_book import random_supply

# The brute force's own rounding.
SLACK = 1e-9


@pytest.mark.parametrize("seed", range(int(os.environ.get("ORDERUPTO_CASES", 300))))
def test_bounds_hold_on_and_off_the_lattice(seed):
    supplied, rng = random_supply(seed), np.random.default_rng(seed)
    best = supplied.optimum()
    for scale in (1.0, float(rng.choice([0.1, 0.7, 1e-6, 2500]))):
        solution = ou.solve(supplied.problem(scale))
        assert solution.lower_bound - SLACK <= best <= solution.upper_bound + SLACK
        assert solution.gap == 0
        assert supplied.policy_cost(solution.policy, scale) == pytest.approx(best, abs=1e-7)
        assert solution.evaluation.cost == pytest.approx(best, abs=1e-7)
    for step in rng.choice([0.07, 0.3, 0.7, 1.3, 2, 2.5, math.pi, 7.7], 2, replace=False):
        solution = ou.solve(supplied.problem(), step=step)
        cost = supplied.policy_cost(solution.policy)
        assert -math.inf < solution.lower_bound - SLACK <= best <= cost + SLACK
        assert cost <= solution.upper_bound + SLACK < math.inf
        assert solution.evaluation.cost == pytest.approx(cost, abs=1e-7)
