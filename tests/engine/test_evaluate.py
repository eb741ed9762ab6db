"""`evaluate`, `simulate` and `cost_at`, for policies that no solver chose."""

import math

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from exhaustive import policy_cost, random_case
from problems import COSTS, MEANS, gamma_problem


class Conformed:
    """A policy whose orders are raised to the minimum, rounded up to packs, then cut to the largest allowed."""

    def __init__(self, case, policy):
        self.case, self.policy = case, policy

    def order(self, t, position, _pipeline):
        case, wanted = self.case, self.policy.order(t, position)
        if not wanted:
            return 0
        wanted, most = max(wanted, case.at("min_order", t)), case.at("max_order", t)
        if pack := case.order_multiple:
            wanted, most = pack * math.ceil(wanted / pack - 1e-9), pack * np.floor(most / pack)
        quantity = min(wanted, most)
        return quantity if quantity and case.allowed(t, quantity) else 0


@pytest.mark.parametrize("seed", range(150))
def test_any_policy_on_whole_units_is_evaluated_exactly(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    low = rng.integers(-10, 30, len(case.pmf)) / 2
    policy = ou.Policy(low, low + rng.choice([0, 0.25, 3, 11.125], len(low)))
    expected = policy_cost(case, Conformed(case, policy))
    evaluation = ou.evaluate(case.problem(), policy)
    assert evaluation.cost == pytest.approx(expected, abs=1e-8)
    runs = ou.simulate(case.problem(), policy, runs=4000, rng=seed)
    assert abs(runs.cost - expected) <= 5 * runs.std_error + 1e-3 * abs(expected) + 1e-9


def test_the_papers_policy_for_its_first_example_costs_what_it_says():
    problem = ou.paper.example("3.1")
    assert ou.evaluate(problem, ou.paper.solve(problem, step=0.3).policy).cost == pytest.approx(
        3.994074, abs=5e-6
    )


def test_one_period_against_closed_forms():
    demand = stats.expon(scale=10)
    problem = ou.Problem(
        [demand], holding_cost=1, shortage_cost=4, setup_cost=3, unit_cost=2, discount=0.5, salvage_value=1
    )
    result = ou.evaluate(problem, ou.Policy([5], [13.37]))
    short = 10 * demand.sf(13.37)
    left = 3.37 + short
    parts = (
        result.purchase_cost,
        result.setup_cost,
        result.holding_cost,
        result.shortage_cost,
        result.terminal_cost,
    )
    assert parts == pytest.approx((26.74, 3, left, 4 * short, short - left / 2), rel=1e-5)
    assert result.cost == pytest.approx(sum(parts))
    assert result.operating_cost.sum() == pytest.approx(sum(parts[1:4]))
    assert result.fill_rate == pytest.approx(1 - short / 10, rel=1e-5)
    assert result.stockout_probability[0] == pytest.approx(demand.sf(13.37), rel=1e-4)


def test_a_stock_exactly_on_the_reorder_point_does_not_order():
    """Half of the periods have no demand, after which a base-stock policy is still at its level."""
    demand = ou.demand.from_quantiles([0.5, 0.9], [[0, 7.3]] * 6)
    problem, policy = ou.Problem(demand, **COSTS), ou.Policy([9.1234] * 6, [9.1234] * 6)
    np.testing.assert_allclose(ou.evaluate(problem, policy).order_probability, [1] + [0.5] * 5, atol=1e-6)
    orders = ou.simulate(problem, policy, rng=0).orders
    np.testing.assert_allclose((orders > 0).mean(axis=0), [1] + [0.5] * 5, atol=0.02)


def test_no_demand_has_a_fill_rate_of_one():
    problem, policy = ou.Problem([0, 0], **COSTS), ou.Policy([0, 0], [0, 0])
    assert ou.evaluate(problem, policy).fill_rate == ou.simulate(problem, policy).fill_rate == 1


def test_a_replay_follows_the_pipeline():
    problem = ou.Problem([5] * 4, **COSTS, lead_time=1, in_transit=[4], initial_stock=2, lost_sales=True)
    runs = ou.simulate(problem, ou.Policy([8] * 4, [12] * 4), demand=[7, 1, 9, 2])
    assert runs.orders.tolist() == [[6, 6, 0, 0]]
    assert runs.stock.tolist() == [[0, 5, 2, 0]]
    assert runs.cost == 2 * 48 + 5 * 12 + 0.5 * 7 + 12
    assert (runs.fill_rate, runs.std_error) == (pytest.approx(18 / 19), 0)


def test_a_seed_repeats_its_runs():
    problem, policy = gamma_problem(), ou.Policy([50] * 12, [150] * 12)
    first, second, other = (
        ou.simulate(problem, policy, runs=50, rng=rng) for rng in (1, np.random.default_rng(1), 2)
    )
    assert np.array_equal(first.costs, second.costs)
    assert first.cost != other.cost


@pytest.mark.parametrize(
    "problem",
    [
        gamma_problem(),
        gamma_problem(lead_time=2, in_transit=[80], max_order=150),
        ou.Problem(stats.poisson(MEANS[:5] / 8), **COSTS, order_multiple=4),
    ],
    ids=repr,
)
def test_cost_at_is_the_policys_cost_from_other_stocks(problem):
    solution = ou.solve(problem)
    stocks = np.array([[-1e6, -300, -0.5, 0], [17, 120.3, 700, 1e6]])
    expected = [
        [ou.evaluate(problem.replace(initial_stock=x), solution.policy).cost for x in row] for row in stocks
    ]
    np.testing.assert_allclose(solution.cost_at(stocks), expected, rtol=1e-4)
    assert solution.cost_at(0) == solution.cost


POLICY = ou.Policy([1] * 12, [2] * 12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ou.evaluate(gamma_problem([1, 2]), POLICY), "policy has 12 periods and problem has 2"),
        (lambda: ou.evaluate(gamma_problem(), ([1], [2])), "must be a Policy"),
        (lambda: ou.evaluate(gamma_problem().replace(target_fill_rate=0.9), POLICY), "solution.problem"),
        (lambda: ou.simulate(gamma_problem(), POLICY, runs=0), "runs must be a whole number"),
        (lambda: ou.simulate(gamma_problem(), POLICY, runs=10**12), "runs must be a whole number"),
        (lambda: ou.simulate(gamma_problem(), POLICY, rng="a"), "rng must be"),
        (lambda: ou.simulate(gamma_problem(), POLICY, demand=[1, 2]), r"shape \(2,\)"),
        (lambda: ou.simulate(gamma_problem(), POLICY, demand=[1] * 11 + [-1]), "-1 in period 11"),
        (lambda: ou.solve(gamma_problem()).cost_at([0, math.nan]), "stock must be finite"),
        (lambda: ou.solve(gamma_problem(lost_sales=True)).cost_at(-1), "nothing is owed"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ou.InputError, match=message):
        call()
