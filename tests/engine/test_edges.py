"""Inputs at the edges of floating point and of the grid search."""

import math

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from orderupto import _native
from orderupto._engine.source import Source
from problems import assert_proven


def problem(demand, **changes):
    return ou.Problem(demand, **{"holding_cost": 1, "shortage_cost": 100, "setup_cost": 50} | changes)


@pytest.mark.parametrize(
    ("known", "expected"),
    [
        (problem([0.07 * 100] * 2, setup_cost=20), 27),
        (problem([29], initial_stock=0.29 * 100), 0),
        (problem([0.1, 0.7, 0.8], initial_stock=1.6), 2.3),
        (problem([3, 4], lead_time=1, initial_stock=3, in_transit=[4 - 4e-16]), 4),
        (problem([1.1] * 2, setup_cost=0, order_multiple=0.7, initial_stock=-1000000.3), 0.4),
        (problem([1.1] * 2, setup_cost=0, order_multiple=0.1, initial_stock=-100000.1), 0),
        (
            problem(
                [1.1] * 3,
                setup_cost=[math.inf, 0, 0],
                shortage_cost=[0, 9, 9],
                order_multiple=0.1,
                initial_stock=-1e7 - 0.1,
            ),
            0,
        ),
    ],
    ids=repr,
)
def test_a_stock_that_misses_its_node_by_rounding_gets_the_order_that_was_priced(known, expected):
    solution = ou.solve(known)
    cost = ou.simulate(known, solution.policy, runs=1).cost
    assert cost == pytest.approx(expected, abs=1e-6)
    assert solution.lower_bound <= cost <= solution.upper_bound < expected + 1e-3


def test_the_first_order_is_priced_as_it_is_placed():
    made = problem([stats.gamma(25, scale=0.04)] * 3, shortage_cost=10, setup_cost=2)
    edge = ou.solve(made, step=0.1).reorder_point[0]
    solution = ou.solve(made.replace(initial_stock=np.nextafter(edge, 0)), step=0.1)
    assert solution.order_now > 0
    assert solution.evaluation.order_probability[0] == 1
    assert solution.evaluation.cost <= solution.upper_bound


def test_a_tiny_profit_under_a_huge_cap_is_in_the_lower_bound():
    made = problem([5], holding_cost=0, setup_cost=0, unit_cost=1, salvage_value=1 + 5e-14, max_order=1e15)
    assert ou.solve(made).lower_bound <= 5 - 1e15 * (made.salvage_value - 1) * 0.999


def test_rounding_that_swamps_the_cost_is_not_called_a_gap_of_zero():
    solution = ou.solve(problem([10, 20, 30, 5, 40, 10], shortage_cost=1e15))
    assert solution.lower_bound <= 185 <= solution.upper_bound
    assert not solution.converged
    assert "rounding" in solution.notes[0]


@pytest.mark.parametrize(
    "made",
    [
        problem([stats.pareto(2, scale=10)] * 4, shortage_cost=10, min_order=20),
        problem(ou.demand.from_moments([10] * 12, 50, "lognormal"), shortage_cost=10, order_multiple=6),
        problem(
            [7, 14, 38.291, 42, 47.51],
            holding_cost=0.18,
            shortage_cost=4.6,
            setup_cost=21,
            order_multiple=581,
        ),
        problem(
            [stats.gamma(9, scale=3)] * 200,
            shortage_cost=10,
            lead_time=30,
            in_transit=[27] * 30,
            order_multiple=12,
        ),
        problem(
            [ou.demand.from_pmf([0, 17.3, 22.7], [[0.3, 0.2, 0.5]])[0], stats.gamma(4, scale=25)],
            setup_cost=10,
        ),
        problem(
            [ou.demand.from_pmf([0, 7 * math.pi], [[0.5, 0.5]])[0], stats.gamma(4, scale=25)], setup_cost=10
        ),
    ],
    ids=[
        "heavy tail, minimum",
        "heavy tail, packs",
        "huge pack",
        "long pipeline",
        "atoms",
        "atoms off any lattice",
    ],
)
def test_hard_windows_converge_and_evaluate_agrees(made):
    assert_proven(ou.solve(made))


def test_slow_progress_on_a_lattice_is_followed_until_it_is_exact():
    """With a spread of ten times the mean, nearly all demand is in the first cell of any grid."""
    means = np.array([1100, 0, 0, 0, 0, 0, 0, 2700, 4500, 2800, 2300, 430])
    demand = ou.demand.from_moments(means, 11_400 * (means > 0), "counts")
    assert ou.solve(problem(demand, shortage_cost=9, lead_time=1).extend()).converged


def test_no_operating_cost_ends_the_search_early():
    made = problem([stats.uniform(0, 130)] * 12, shortage_cost=0, unit_cost=0.5, salvage_value=0, lead_time=2)
    solution = ou.solve(made)
    assert solution.lower_bound <= 0.5 * 65 * 12 <= solution.upper_bound
    assert solution.step > 0.01


@pytest.mark.parametrize(
    "demand", [[stats.gamma(2, scale=1e5)] * 3, ou.demand.from_moments([1e-7, 0], 1, "counts")]
)
def test_a_policy_that_costs_nothing_to_operate_is_proven_optimal(demand):
    solution = ou.solve(problem(demand, shortage_cost=0, unit_cost=10, lead_time=1))
    assert (solution.gap, solution.converged) == (0, True)


@pytest.mark.parametrize("closed", [{"max_order": 0}, {"max_order": 4, "initial_stock": -20}])
def test_a_target_where_nothing_can_be_met(closed):
    solution = ou.solve(problem([5] * 3, **closed).replace(target_fill_rate=0.9))
    assert not solution.converged
    assert "the most that can be reached is 0%" in solution.notes[0]


def test_a_stock_just_under_the_end_of_a_level_gets_an_order_that_was_priced():
    """The stock reaches 3.0999999999999996, a whole number of packs under a level that applies below 3.1."""
    demand = ou.demand.from_moments([3.7, 3.5, 6.3, 4.4, 5], sd=[0, 0, 0, 0, 1])
    made = problem(demand, shortage_cost=14, setup_cost=8, order_multiple=6, initial_stock=4.3)
    solution = ou.solve(made)
    assert_proven(solution)
    runs = ou.simulate(made, solution.policy, runs=100_000, rng=0)
    assert solution.cost == pytest.approx(43.609, abs=1e-3)
    assert abs(runs.cost - solution.cost) < 4 * runs.std_error < 0.2

    made = problem([4.9, 1.5], shortage_cost=15, setup_cost=19, order_multiple=1.2, initial_stock=5.1)
    solution = ou.solve(made, step=0.2)
    assert solution.lower_bound <= ou.simulate(made, solution.policy, runs=1).cost <= solution.upper_bound


def test_the_limit_on_nodes_holds_where_the_step_has_to_divide_a_pack():
    made = problem([1.1] * 2, setup_cost=0, order_multiple=0.7, initial_stock=-1e6)
    found = _native.solve(Source(made.demand), made._core, 1e-4)
    assert found["converged"]
    assert found["nodes"] < 1_200_000  # One grid at the limit, and the small ones before it.


@pytest.mark.parametrize(
    ("demand", "terms"),
    [
        ([0], {"setup_cost": 15}),
        (ou.demand.from_moments([22765], 1138, "counts"), {"setup_cost": 3e4, "initial_stock": 1e5}),
    ],
    ids=["no demand", "a coarse step"],
)
def test_the_allowance_for_listed_demand_is_no_obstacle(demand, terms):
    assert ou.solve(problem(demand, holding_cost=0.01, shortage_cost=200, unit_cost=2, **terms)).converged
