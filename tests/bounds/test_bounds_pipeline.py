"""The bounds for lost sales with a lead time, against brute force on the explicit pipeline."""

import math
import os

import numpy as np
import pytest

import orderupto as ou
from exhaustive import Case, pipeline_optimum, policy_cost
from order_book import OLDEST, random_supply

CASES = int(os.environ.get("ORDERUPTO_CASES", 100))
# The brute force's own rounding.
SLACK = 1e-9


def with_lost_sales(seed, lead_time=None):
    supplied = random_supply(seed)
    terms = supplied.case.arguments
    terms |= {"lost_sales": True, "initial_stock": abs(terms["initial_stock"]) + 30 * (seed % 7 == 0)}
    if lead_time:
        supplied.ages[:] = np.arange(OLDEST + 1) == lead_time
    return supplied


def check_proof(solution, best, cost):
    assert solution.lower_bound - SLACK <= best <= cost + SLACK
    assert cost <= solution.upper_bound + SLACK
    assert (solution.gap, solution.converged) == (0, True)
    assert ou.evaluate(solution.problem, solution.policy).cost == pytest.approx(cost, abs=1e-7)
    assert solution.cost == solution.evaluation.cost == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("seed", range(CASES))
def test_every_rule_is_solved_exactly(seed):
    supplied = with_lost_sales(seed, 1 + (seed % 3 > 0))
    best = supplied.optimum()
    for scale in (1.0, [0.1, 0.7, 1e-6, 2500][seed % 4]):
        solution = ou.solve(supplied.problem(scale))
        check_proof(solution, best, supplied.policy_cost(solution.policy, scale))


@pytest.mark.parametrize("seed", range(CASES // 10))
def test_so_are_longer_pipelines(seed):
    rng, lead_time = np.random.default_rng(seed), 3 + seed % 2
    pmf = rng.dirichlet(np.ones(3), lead_time + 4)
    terms = {
        "holding_cost": rng.choice([0.3, 1], len(pmf)),
        "shortage_cost": rng.choice([5, 12, 30], len(pmf)),
        "setup_cost": rng.choice([0, 0, 3], len(pmf)),
        "unit_cost": rng.choice([1, 2], len(pmf)),
        "in_transit": rng.choice([0, 0, 1, 2], lead_time + 2).tolist(),
        "initial_stock": int(rng.integers(4)),
    }
    case = Case(pmf, terms | {"lost_sales": True, "lead_time": lead_time, "discount": 0.97})
    solution = ou.solve(case.problem())
    check_proof(solution, pipeline_optimum(case, 16), policy_cost(case, solution.policy))


@pytest.mark.parametrize("seed", range(CASES // 4))
def test_a_policy_by_position_is_evaluated_exactly(seed):
    supplied, rng = with_lost_sales(seed, 2), np.random.default_rng(seed)
    for name in ("order_multiple", "min_order", "max_order", "setup_cost"):
        supplied.case.arguments.pop(name, None)
    low = rng.integers(0, 9, len(supplied.case.pmf)).astype(float)
    high = low + rng.integers(0, 12, len(low)) / 2
    low[-2:] = high[-2:] = -math.inf
    policy = ou.Policy(0.1 * low - 1e-9, 0.1 * high)
    expected = supplied.policy_cost(policy, 0.1)
    assert ou.evaluate(supplied.problem(0.1), policy).cost == pytest.approx(expected, abs=1e-7)
