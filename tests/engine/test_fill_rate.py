"""`target_fill_rate` in place of a shortage cost."""

import pytest
from scipy import stats

import orderupto as ou
from problems import MEANS, gamma_problem


@pytest.mark.parametrize(
    "problem",
    [
        gamma_problem(),
        gamma_problem(lost_sales=True),
        gamma_problem(order_multiple=20, discount=0.95),
        ou.Problem(stats.poisson(MEANS[:8] / 10), holding_cost=1, shortage_cost=1, setup_cost=10),
    ],
    ids=repr,
)
@pytest.mark.parametrize("target", [0.8, 0.98])
def test_the_smallest_shortage_cost_that_reaches_the_target_is_found(problem, target):
    solution = ou.solve(problem.replace(target_fill_rate=target))
    assert solution.converged
    assert solution.evaluation.fill_rate >= target
    assert solution.problem.target_fill_rate is None
    assert ou.solve(solution.problem).policy == solution.policy
    cheaper = problem.replace(shortage_cost=0.98 * solution.problem.shortage_cost)
    assert ou.solve(cheaper).evaluation.fill_rate < target


@pytest.mark.parametrize("lost_sales", [False, True])
def test_the_target_counts_only_the_periods_that_an_order_can_reach(lost_sales):
    solution = ou.solve(gamma_problem(lead_time=2, lost_sales=lost_sales).replace(target_fill_rate=0.95))
    assert "Stock runs out before the first order can arrive in period 2" in solution.notes[0]
    reachable = MEANS[2:12].sum() / MEANS[:12].sum()
    assert 0.95 - 1e-9 <= solution.evaluation.fill_rate / reachable + 1e-3 * lost_sales < 0.965


def test_a_target_that_supply_cannot_reach_gives_the_most_that_can_be():
    problem = gamma_problem(max_order=60, lost_sales=True)
    most = ou.evaluate(problem, ou.Policy([1e4] * 12, [1e4] * 12)).fill_rate
    solution = ou.solve(problem.replace(target_fill_rate=0.99))
    assert not solution.converged
    assert f"the most that can be reached is {100 * most:.4g}%" in solution.notes[0]
    assert 0.99 * most < solution.evaluation.fill_rate <= most
    assert solution.problem.shortage_cost[0] < 100


def test_a_target_of_one_is_reached_only_where_demand_has_a_limit():
    assert (
        ou.solve(ou.Problem([3, 4], holding_cost=1, setup_cost=5, target_fill_rate=1)).evaluation.fill_rate
        == 1
    )
    unlimited = ou.solve(gamma_problem([50, 60]).replace(target_fill_rate=1))
    assert not unlimited.converged
    assert "demand can always be higher" in unlimited.notes[0]


def test_enough_stock_needs_no_shortage_cost():
    solution = ou.solve(gamma_problem(initial_stock=5000).replace(target_fill_rate=0.9))
    assert solution.problem.shortage_cost[0] == 0
    assert "shortage_cost of 0" in solution.notes[0]
