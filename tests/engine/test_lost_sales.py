"""Lost sales with a lead time: the rule for large pipelines, and policies that read the pipeline."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from order_book import random_supply
from problems import gamma_problem

# Format 2. Every later release must read these texts as they are. The tables are 5 4 3 | 4 2 | 1, and 9 9 7 2.
STATES = """{"format": 2, "periods": [{"rule": [{"below": 6, "quantity": 8}]}, {"rule": []}, {"rule": []}],
    "pipeline": {"step": 2, "repeats": false, "reads": {"lead_time": 2, "top": 2, "later": [10, 0, 0]},
                 "orders": ["eJxjZWBhYAZiJgZGBgAAqgAU", "eJwDAAAAAAE=", "eJwDAAAAAAE="]}}"""
PROJECTED = """{"format": 2, "periods": [{"rule": [], "order_multiple": 2}],
    "pipeline": {"step": 1, "repeats": true, "orders": ["eJzjZOBkYGdgYgAAAKYAHA=="],
                 "reads": {"cell": 0.5, "lead_times": [2], "later": [0], "means": [5], "variances": [2]}}}"""


def seasonal(level, lead_time, **terms):
    means = level * (1 + 0.6 * np.sin(np.arange(14) * np.pi / 6))
    terms = {"holding_cost": 1, "shortage_cost": 9, "initial_stock": level * lead_time} | terms
    return ou.Problem(
        ou.demand.from_moments(means, family="poisson"), lead_time=lead_time, lost_sales=True, **terms
    )


def by_rule(problem):
    """A stock that is off every lattice rules the exact recursion out."""
    return ou.solve(problem.replace(initial_stock=problem.initial_stock + math.pi * 1e-7))


def by_position(policy):
    return ou.Policy.from_json(json.dumps({"format": 1, "periods": json.loads(policy.to_json())["periods"]}))


@pytest.mark.parametrize(
    ("level", "lead_time", "terms"),
    [
        (30, 1, {"setup_cost": 60}),
        (8, 2, {"shortage_cost": 4, "setup_cost": 80}),
        (4, 3, {"unit_cost": 10, "shortage_cost": 19, "discount": 0.97}),
        (6, 2, {"order_multiple": 4, "max_order": 8, "in_transit": [0, 3, 0, 0, 0, 20]}),
        (6, 2, {"unit_cost": ou.PriceBreaks([4, 2], [18]), "shortage_cost": ou.Tiered([8, 20], [2])}),
        (
            3,
            3,
            {
                "setup_cost": [4, math.inf, math.inf] * 4 + [4, 4],
                "unit_cost": [1] * 5 + [5] * 9,
                "salvage_value": 0,
            },
        ),
    ],
)
def test_the_rule_comes_near_the_optimum(level, lead_time, terms):
    problem = seasonal(level, lead_time, **terms)
    best, ruled = ou.solve(problem), by_rule(problem)
    assert (best.gap, best.notes, best.policy.uses_pipeline) == (0, (), lead_time > 1)
    assert (ruled.lower_bound, ruled.upper_bound, ruled.converged) == (-math.inf, math.inf, False)
    runs = [ou.simulate(problem, policy, runs=4000, rng=0) for policy in (best.policy, ruled.policy)]
    assert runs[0].cost == pytest.approx(best.cost, abs=4 * runs[0].std_error)
    operating = best.evaluation.operating_cost.sum()
    assert runs[1].cost - runs[0].cost <= 0.015 * operating
    assert (
        best.lower_bound
        <= ou.evaluate(problem, by_position(best.policy)).cost
        <= best.cost + 0.04 * operating
    )


def test_the_rule_says_that_it_is_unproven_and_gives_its_standard_error():
    problem = gamma_problem(lost_sales=True, lead_time=2, initial_stock=100)
    solution = ou.solve(problem)
    [note] = solution.notes
    assert "no proof" in note
    runs = ou.simulate(problem, solution.policy, runs=5000, rng=0)
    assert float(note.split()[-1][:-1]) == pytest.approx(runs.std_error * math.sqrt(5000 * 12 / 1e6), rel=0.1)
    assert solution.cost == ou.evaluate(problem, solution.policy).cost
    assert solution.cost == pytest.approx(runs.cost, abs=4 * runs.std_error)
    assert solution.order_now == solution.policy.order(0, 100) > 0
    assert "policy.order(t, position, pipeline)" in repr(solution)


@pytest.mark.parametrize("seed", range(40))
def test_under_any_lead_times_the_rule_keeps_the_rules_and_sees_no_arrival_ahead(seed):
    supplied = random_supply(seed)
    supplied.case.arguments |= {"lost_sales": True, "initial_stock": abs(supplied.case.initial_stock)}
    if (problem := supplied.problem())._core.has_random_lead:
        policy = ou.solve(problem).policy
        runs = ou.simulate(problem, policy, rng=seed)
        assert supplied.policy_cost(policy) == pytest.approx(runs.cost, abs=4 * runs.std_error + 1e-9)


def test_a_large_stock_is_solved_exactly_without_widening_the_pipeline():
    solution = ou.solve(seasonal(3, 4, initial_stock=5000))
    left = 5000 - solution.problem.demand.means.cumsum()
    assert (solution.gap, solution.order_now) == (0, 0)
    assert solution.cost == pytest.approx(left.sum())
    assert solution.cost_at(12) == pytest.approx(ou.solve(seasonal(3, 4)).cost)


def test_a_target_is_met_exactly_at_the_least_cost():
    solution = ou.solve(seasonal(4, 2, shortage_cost=None, target_fill_rate=0.95))
    cheaper = ou.solve(solution.problem.replace(shortage_cost=solution.problem.shortage_cost / 1.005))
    lost = [one.evaluation.expected_shortage[2:].sum() for one in (solution, cheaper)]
    assert lost[0] <= 0.05 * solution.problem.demand.means[2:].sum() < lost[1]
    assert solution.converged


def test_the_order_depends_on_when_the_pipeline_arrives():
    policy = ou.solve(seasonal(5, 3, in_transit=[0, 0, 7])).policy
    early, late = policy.order(2, [16, 16], [[0, 0, 0], [0, 0, 16]])
    assert late < early == policy.order(2, 16, [16]) == policy.order(2, 16, [])
    assert policy.order(0, np.arange(7, 40)).tolist() == policy.order(0, np.arange(7, 40), [0, 0, 7]).tolist()
    assert policy.order(10, 3, [0, 0, 0, 0, 50]) == policy.order(10, 3, [])
    assert ou.Policy([5], [9]).order(0, 1, [4]) == 8


@pytest.mark.parametrize(
    ("position", "pipeline", "message"),
    [
        (3, [0, 5], "position is 3, but the pipeline alone is 5"),
        (9, [1, -2], "pipeline holds -2"),
        (9, [math.nan], "pipeline holds nan"),
        ([9, 9], [[1], [1], [1]], "one for each position"),
    ],
)
def test_a_wrong_pipeline_is_refused(position, pipeline, message):
    with pytest.raises(ou.InputError, match=message):
        ou.Policy.from_json(STATES).order(0, position, pipeline)


@pytest.mark.parametrize("solve", [ou.solve, by_rule])
def test_such_policies_are_stored_whole_and_small(solve):
    policy = solve(seasonal(3, 4)).policy
    text = policy.to_json()
    assert json.loads(text)["format"] == 2
    assert ou.Policy.from_json(text) == pickle.loads(pickle.dumps(policy)) == policy != by_position(policy)
    assert max(len(text), len(pickle.dumps(policy))) < 60_000
    assert json.loads(solve(seasonal(3, 1)).policy.to_json())["format"] == 1


def test_format_2_and_pickles_of_version_3_open():
    policy = ou.Policy.from_json(STATES)
    pipelines = [[0, 0, 10], [2, 0, 10], [0, 2, 10], [0, 2, 10], [0, 4, 10], [0, 4, 10], [0, 0, 14]]
    assert policy.order(0, [10, 14, 12, 14, 14, 16, 14], pipelines).tolist() == [10, 6, 8, 4, 2, 0, 2]
    assert policy.order(0, 5) == 8
    restore, stored = policy.__reduce__()
    assert stored[0] == 3
    assert restore(3, *list(json.loads(STATES).values())[1:]) == policy
    # From 10 in stock, the mean of a normal with mean 0 and variance 4 that is cut at 0 is 0.8.
    assert ou.Policy.from_json(PROJECTED).order(0, [0, 10, 11, 12], [0, 0]).tolist() == [10, 10, 8, 0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"pipeline"', '"other"'),
        ('"top": 2', '"top": 1'),
        ('"top": 2', '"top": 1000000000'),
        ('"lead_time": 2', '"lead_time": -2'),
        ('"step": 2', '"step": 0'),
        ('"step": 2', '"step": 1e308'),
        ("[10, 0, 0]", "[10, 0]"),
        ('["eJ', '["xJ'),
        (', {"rule": []}]', "]"),
    ],
)
def test_a_damaged_pipeline_is_refused(old, new):
    with pytest.raises(ou.InputError, match="pipeline"):
        ou.Policy.from_json(STATES.replace(old, new, 1))


def steady(demand, lead_time, **terms):
    terms = {"holding_cost": 1, "shortage_cost": 4} | terms
    return ou.solve_steady(ou.Problem(demand, lead_time=lead_time, lost_sales=True, **terms))


def long_run_cost(solution, rounds=300):
    """By a simulation of its own, from the stock and the pipeline."""
    problem, policy, rng = solution.problem, solution.policy, np.random.default_rng(0)
    runs, total = 300, 0.0
    stock, pipeline = np.zeros(runs), np.zeros((runs, problem.lead_time))
    for n in range(-50, rounds):
        for t, demand in enumerate(problem.demand.sample(rng, runs).T):
            order = policy.order(t, stock + pipeline.sum(axis=1), pipeline)
            left = stock + pipeline[:, 0] - demand
            stock, pipeline = np.maximum(left, 0), np.column_stack([pipeline[:, 1:], order])
            cost = np.where(order > 0, problem.setup_cost[t], 0) + problem.unit_cost[t] * (order - demand)
            total += (n >= 0) * (cost + stock + problem.shortage_cost[t] * (stock - left)).mean()
    return total / rounds / problem.periods


@pytest.mark.parametrize(
    ("means", "lead_time", "terms"),
    [
        ([2, 1, 4], 4, {"setup_cost": [3, math.inf, 3], "unit_cost": 2, "shortage_cost": 11}),
        ([5], 2, {"max_order": 3, "shortage_cost": 1000}),
        ([40, 10], 5, {"setup_cost": 50, "unit_cost": 2, "shortage_cost": 11}),
    ],
)
def test_the_long_run_costs_what_is_stated(means, lead_time, terms):
    solution = steady(ou.demand.from_moments(means, family="poisson"), lead_time, **terms)
    assert solution.converged == (max(means) < 10)
    assert solution.cost == pytest.approx(long_run_cost(solution), rel=0.01)
    assert pickle.loads(pickle.dumps(solution)).policy == solution.policy


def test_the_rule_comes_near_the_best_published_cost_of_a_long_lead_time():
    solution = steady([stats.poisson(5)], 10, in_transit=[0] * 9 + [30])
    assert solution.cost == pytest.approx(4.99, rel=0.007)
    assert solution.order_now == 0 < solution.policy.order(0, 30, [])


def test_a_long_run_target_is_met():
    solution = steady([stats.poisson(5)], 2, shortage_cost=None, target_fill_rate=0.95)
    cheaper = ou.solve_steady(solution.problem.replace(shortage_cost=solution.problem.shortage_cost / 1.01))
    assert cheaper.evaluation.fill_rate < 0.95 <= solution.evaluation.fill_rate


@pytest.mark.parametrize("lead_time", [1, 2])
@pytest.mark.parametrize("start", [{"initial_stock": 33}, {"initial_stock": 30, "in_transit": [3]}])
def test_the_long_run_bounds_hold_from_a_start_between_two_packs(lead_time, start):
    problem = ou.Problem([10], holding_cost=1, shortage_cost=50, order_multiple=10, lost_sales=True, **start)
    solution = ou.solve_steady(problem.replace(lead_time=lead_time))
    stock, pipeline = 33, [0.0] * lead_time
    for _ in range(20):
        pipeline.append(solution.policy.order(0, stock + sum(pipeline), pipeline))
        left = stock + pipeline.pop(0) - 10
        stock, cost = max(left, 0), max(left, -50 * left)
    assert solution.converged
    assert solution.lower_bound <= cost <= solution.upper_bound


def test_a_start_off_every_lattice_is_proven_only_if_the_store_can_run_out():
    terms = {"holding_cost": 1, "shortage_cost": 50, "lead_time": 2, "initial_stock": 30 + math.pi}
    known = ou.Problem([10], lost_sales=True, **terms)
    assert ou.solve_steady(known).upper_bound == math.inf
    assert ou.solve_steady(known.replace(demand=ou.demand.from_moments([3], family="poisson"))).converged


def test_free_storage_up_to_a_limit_keeps_the_pipeline_small():
    demand = ou.demand.from_moments([3] * 300, family="poisson")
    terms = {"holding_cost": ou.Tiered([0, 0.5], [8]), "shortage_cost": 12, "setup_cost": 2, "lead_time": 2}
    problem = ou.Problem(demand, lost_sales=True, **terms)
    assert ou.solve(problem).converged
    assert ou.solve_steady(problem.replace(demand=demand[:4])).converged


def test_the_long_run_is_proven_where_supply_falls_short_and_one_period_is_dear():
    demand = ou.demand.from_moments([2.6, 4.3, 9.3], family="poisson")
    terms = {"holding_cost": 0.05, "shortage_cost": [6, 2, 300], "max_order": 4, "lead_time": 1}
    assert ou.solve_steady(ou.Problem(demand, lost_sales=True, **terms)).converged
