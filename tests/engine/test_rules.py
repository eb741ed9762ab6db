"""Lead times, lost sales, limits, packs and tiers on continuous demand. Whole units are in test_bounds_hold.py."""

import math

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from problems import MEANS, assert_proven, gamma_problem

RULES = [
    {"lead_time": 1},
    {"lead_time": 3, "in_transit": [100, 0, 55.5], "initial_stock": 20, "discount": 0.97},
    {"lost_sales": True},
    {"min_order": 100},
    {"max_order": 83.333},
    {"order_multiple": 24},
    {"order_multiple": 0.07},
    {"holding_cost": ou.Tiered([0.5, 2], [33.3])},
    {"shortage_cost": ou.Tiered([3, 20], [7.7])},
    {"lost_sales": True, "shortage_cost": ou.Tiered([6, 20], [7.7]), "min_order": 70.1, "max_order": 133.3},
    {"lead_time": 2, "order_multiple": 12.5, "min_order": 50, "max_order": [140, 0, 200] * 4},
]
FAR_FROM_THE_LEVELS = [
    {"lead_time": 40, "in_transit": [50] * 20},
    {"lead_time": 2, "in_transit": [1e6]},
    {"order_multiple": 12, "initial_stock": -1e6},
    {"max_order": 120, "initial_stock": -1e4},
    {"max_order": 1e9},
    {"min_order": 5000},
    {"max_order": 100, "salvage_value": 9},
]


@pytest.mark.parametrize("rules", RULES + FAR_FROM_THE_LEVELS, ids=str)
def test_the_default_tolerance_is_met_and_the_real_pipeline_agrees(rules):
    problem = gamma_problem(**rules)
    solution = ou.solve(problem)
    assert_proven(solution)
    runs, expected = ou.simulate(problem, solution.policy, runs=20_000, rng=3), solution.evaluation
    assert abs(runs.cost - expected.cost) <= 4 * runs.std_error
    assert runs.fill_rate == pytest.approx(expected.fill_rate, abs=3e-3)
    on_hand = np.maximum(runs.stock, 0)
    assert np.all(abs(on_hand.mean(axis=0) - expected.expected_on_hand) <= 4.5 * stats.sem(on_hand) + 0.01)
    np.testing.assert_allclose((runs.orders > 0).mean(axis=0), expected.order_probability, atol=0.015)

    assert not runs.orders[:, max(12 - problem.lead_time, 0) :].any()
    assert np.all((runs.orders == 0) | (runs.orders >= problem.min_order))
    assert np.all(runs.orders <= problem.max_order)
    if problem.order_multiple:
        packs = runs.orders / problem.order_multiple
        np.testing.assert_allclose(packs, np.round(packs), rtol=1e-12)


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_the_gap_shrinks_with_the_step_squared(rules):
    coarse, fine = (ou.solve(gamma_problem(**rules), step=step) for step in (0.53, 0.053))
    assert fine.gap < coarse.gap / 50
    assert coarse.lower_bound <= fine.upper_bound
    assert fine.lower_bound <= coarse.upper_bound


def test_the_largest_order_is_a_whole_number_of_packs():
    policy = ou.solve(gamma_problem(order_multiple=3, max_order=20)).policy
    assert not policy.is_min_max
    assert policy.order(0, np.linspace(-1e4, 500, 999)).max() == 18


def test_order_now_counts_what_is_in_transit():
    solution = ou.solve(gamma_problem(lead_time=2, initial_stock=30, in_transit=[20, 25]))
    assert solution.order_now == solution.order_up_to[0] - 75 > 0


def test_a_note_says_why_never_ordering_is_best():
    solution = ou.solve(gamma_problem(lost_sales=True, shortage_cost=5))
    assert np.all(solution.reorder_point == -math.inf)
    assert "Never ordering is best" in solution.notes[0]
    assert solution.cost == pytest.approx(5 * MEANS[:12].sum())


def test_lost_sales_with_a_lead_time_keep_to_the_other_rules():
    rules = {
        "order_multiple": 10,
        "min_order": 30,
        "max_order": 150,
        "shortage_cost": ou.Tiered([7, 15], [10]),
    }
    problem = gamma_problem(lost_sales=True, lead_time=2, **rules)
    orders = ou.solve(problem).policy.order(1, np.arange(400.0))
    assert set(orders) <= {0, *range(30, 151, 10)}
    assert orders.any()
