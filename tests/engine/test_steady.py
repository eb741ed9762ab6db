"""`solve_steady` against published values, a linear program, exact Markov chains and simulation."""

import math
import os
import pickle
import re

import numpy as np
import pytest
from scipy import optimize, stats

import orderupto as ou
from long_run import least_average, random_cycle

PLAIN = ou.Problem([stats.poisson(10)], holding_cost=1, shortage_cost=9, setup_cost=64)


@pytest.mark.parametrize("seed", range(int(os.environ.get("ORDERUPTO_CASES", 40))))
def test_the_bounds_hold_the_optimum_and_the_policys_cost(seed):
    case, prices = random_cycle(seed)
    problem = case.problem().replace(**({"unit_cost": prices} if prices else {}))
    solution = ou.solve_steady(problem)
    best = least_average(case, prices, lambda t, x: range(22))
    own = least_average(case, prices, lambda t, x: [round(solution.policy.order(t, x))])
    assert solution.converged
    assert solution.lower_bound - 1e-6 <= best <= own + 1e-6 <= solution.upper_bound + 2e-6
    lowest = np.min(case.unit_cost) * problem.demand.means.mean()
    assert solution.evaluation.cost / problem.periods - lowest == pytest.approx(own, abs=1e-5)


@pytest.mark.parametrize(("mean", "cost", "levels"), [(10, 35.022, (7, 40)), (20, 49.173, (15, 62))])
def test_the_values_of_zheng_and_federgruen(mean, cost, levels):
    solution = ou.solve_steady(PLAIN.replace(demand=[stats.poisson(mean)]))
    assert (round(solution.cost, 3), solution.gap) == (cost, 0)
    assert (solution.reorder_point[0], solution.order_up_to[0]) == levels
    assert solution.evaluation.operating_cost == pytest.approx([solution.cost])


@pytest.mark.parametrize(("setup", "mean"), [(5, 1), (300, 7.3), (0, 2500)])
def test_exponential_demand_costs_what_its_closed_form_says(setup, mean):
    solution = ou.solve_steady(
        PLAIN.replace(demand=[stats.expon(scale=mean)], setup_cost=setup, shortage_cost=30)
    )
    quantity = math.sqrt(2 * setup * mean)
    cost = quantity + mean * math.log(31 / (1 + quantity / mean))
    assert solution.converged
    assert solution.lower_bound <= cost <= solution.upper_bound


@pytest.mark.parametrize("cap", [1.7, 3, 1e6])
def test_a_cap_on_exponential_demand_costs_what_its_queue_says(cap):
    """What the cap leaves short of the level, and one more demand, are together exponential again."""
    solution = ou.solve_steady(PLAIN.replace(demand=[stats.expon()], setup_cost=0, max_order=cap))
    rate = optimize.brentq(lambda rate: 1 - rate - math.exp(-rate * cap), 1e-6, 1)
    assert solution.converged
    assert solution.lower_bound <= math.log(10) / rate <= solution.upper_bound


WEEK = ou.Problem(
    ou.demand.from_moments([30, 20, 20, 25, 45, 70, 5], [12, 8, 8, 10, 18, 28, 2], family="gamma"),
    holding_cost=0.05,
    shortage_cost=2,
    setup_cost=[15, math.inf, math.inf, 15, math.inf, math.inf, math.inf],
    lead_time=ou.LeadTime([8, 10], [0.7, 0.3]),
    order_multiple=12,
)


def test_a_week_with_a_longer_random_lead_time_costs_what_it_does_when_played():
    solution, weeks = ou.solve_steady(WEEK), 60
    assert solution.converged
    long, levels = WEEK.extend(7 * (weeks - 1)), solution.policy.to_json()
    rules = ou.Policy.from_json(
        re.sub(r'(?<="periods": \[)(.*)(?=\])', lambda m: ", ".join([m[1]] * weeks), levels)
    )
    played = ou.evaluate(long, rules)
    assert played.operating_cost[7 * 40 : 7 * 50].mean() == pytest.approx(solution.cost, rel=2e-4)
    assert played.expected_on_hand[7 * 45 : 7 * 46] == pytest.approx(
        solution.evaluation.expected_on_hand, rel=1e-3
    )


@pytest.mark.parametrize("problem", [WEEK, PLAIN, PLAIN.replace(lost_sales=True, unit_cost=3)])
def test_a_target_gets_the_least_shortage_cost_that_reaches_it(problem):
    solution = ou.solve_steady(problem.replace(target_fill_rate=0.97))
    cheaper = ou.solve_steady(solution.problem.replace(shortage_cost=0.99 * solution.problem.shortage_cost))
    assert solution.converged
    assert cheaper.evaluation.fill_rate < 0.97 <= solution.evaluation.fill_rate


def test_a_target_beyond_the_cap_is_out_of_reach():
    solution = ou.solve_steady(PLAIN.replace(lost_sales=True, max_order=5, target_fill_rate=0.9))
    assert not solution.converged
    assert "out of reach" in solution.notes[0]


def test_a_cap_under_the_demand_costs_the_sales_that_it_loses():
    solution = ou.solve_steady(PLAIN.replace(demand=[10], lost_sales=True, shortage_cost=100, max_order=7))
    assert solution.converged
    assert solution.lower_bound <= 64 + 3 * 100 <= solution.upper_bound


@pytest.mark.parametrize("stock", [0, 1, 3])
def test_where_the_start_is_never_forgotten_the_cost_is_that_from_the_start(stock):
    solution = ou.solve_steady(PLAIN.replace(demand=[4], setup_cost=0, order_multiple=4, initial_stock=stock))
    assert solution.lower_bound <= stock <= solution.upper_bound
    assert solution.cost == pytest.approx(stock, abs=1e-6)


def test_known_demand_orders_the_economic_quantity():
    solution = ou.solve_steady(PLAIN.replace(demand=[10], setup_cost=125, shortage_cost=1000))
    assert (solution.cost, solution.order_now) == (pytest.approx(45), 50)
    assert solution.evaluation.order_probability == pytest.approx([0.2])


def test_the_solution_counts_all_in_transit_and_is_stored_whole():
    solution = ou.solve_steady(PLAIN.replace(lead_time=3, in_transit=[10, 5, 5], initial_stock=2))
    assert solution.order_now == solution.order_up_to[0] - 22
    copy = pickle.loads(pickle.dumps(solution))
    assert isinstance(copy, ou.Solution)
    assert repr(copy) == repr(solution)
    assert "Cost a period" in repr(copy)
    assert copy.evaluation.cost == pytest.approx(solution.cost)
    assert copy.cost_at([0, 50]).tolist() == [solution.cost] * 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"discount": 0.99}, "a long-run average has none"),
        ({"demand": [0]}, "there is no demand"),
        ({"holding_cost": 0}, "no stock is too large"),
        ({"shortage_cost": 0}, "a backlog could grow for ever"),
        ({"setup_cost": math.inf}, "no period can place an order"),
        ({"max_order": 10}, "allows 10 a cycle against a mean demand of 10"),
        ({"max_order": 50, "demand": [stats.pareto(1.8)]}, "no finite sd"),
        ({"demand": [5, 5], "lead_time": [0, 2]}, "would overtake"),
    ],
)
def test_a_problem_with_no_long_run_is_refused(changes, message):
    with pytest.raises(ou.InputError, match=message):
        ou.solve_steady(PLAIN.replace(**changes))
