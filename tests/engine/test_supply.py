"""Late open orders, `LeadTime` and `PriceBreaks`, as users meet them."""

import math
import pickle
import re

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from order_book import random_supply

WEEKLY = ou.Problem(ou.demand.from_moments([100] * 12, 20, "gamma"), holding_cost=0.2, shortage_cost=4)
LATE = ou.LeadTime([1, 2], [0.75, 0.25])
PRICES = ou.PriceBreaks([10, 9.5], [300])
MIXES = {
    "late order": {"lead_time": 1, "initial_stock": 120, "in_transit": [0] * 6 + [300.5]},
    "late order, lost sales": {"lost_sales": True, "unit_cost": 2, "in_transit": [33.3, 0, 0, 250.7]},
    "random": {"lead_time": ou.LeadTime([0, 1, 4], [0.2, 0.5, 0.3]), "setup_cost": 60, "discount": 0.97},
    "changing": {"lead_time": [1, 1, 4, 3, 2, LATE, 1, 0, 0, 1, 1, 1], "order_multiple": 12.5},
    "all units": {"unit_cost": ou.PriceBreaks([10, 9.7, 9.5], [150.5, 333]), "lead_time": LATE},
    "incremental": {"unit_cost": ou.PriceBreaks([10, 9], [120], True), "setup_cost": 20, "min_order": 70},
}


@pytest.mark.parametrize("name", MIXES)
def test_continuous_demand_meets_the_tolerance_and_its_simulation(name):
    solution = ou.solve(WEEKLY.replace(**MIXES[name]))
    assert solution.converged
    assert solution.lower_bound <= solution.evaluation.cost <= solution.upper_bound
    played = ou.simulate(solution.problem, solution.policy, runs=40_000, rng=1)
    assert played.cost == pytest.approx(solution.cost, abs=4 * played.std_error)
    assert played.fill_rate == pytest.approx(solution.evaluation.fill_rate, abs=3e-3)
    assert np.maximum(played.stock, 0).mean(0) == pytest.approx(solution.evaluation.expected_on_hand, abs=2.5)
    assert solution.cost_at(55.5) == pytest.approx(
        ou.evaluate(solution.problem.replace(initial_stock=55.5), solution.policy).cost, rel=1e-4
    )


@pytest.mark.parametrize("seed", range(40))
def test_any_min_and_max_is_priced_as_by_explicit_orders(seed):
    supplied, rng = random_supply(seed), np.random.default_rng(seed)
    for name in ("min_order", "max_order", "order_multiple"):
        supplied.case.arguments.pop(name, None)
    problem = supplied.problem()
    can_order = [t + supplied.lead_time(t).periods.max() < problem.periods for t in range(problem.periods)]
    low = np.where(can_order & np.isfinite(problem.setup_cost), rng.integers(0, 9, problem.periods), -np.inf)
    policy = ou.Policy(low, low + rng.integers(0, 9, problem.periods))
    cost, played = supplied.policy_cost(policy), ou.simulate(problem, policy, runs=4000, rng=seed)
    assert ou.evaluate(problem, policy).cost == pytest.approx(cost, abs=1e-8)
    assert played.cost == pytest.approx(cost, abs=5 * played.std_error + 1e-8)


@pytest.mark.parametrize("size", [300, 1e4, 1e6])
def test_a_late_order_of_any_size_leaves_todays_order_as_the_newsvendors(size):
    solution = ou.solve(WEEKLY.replace(lead_time=1, initial_stock=120, in_transit=[0] * 6 + [size]))
    assert solution.order_now == pytest.approx(stats.gamma.ppf(4 / 4.2, 50, scale=4) - 120, abs=1.5)


def test_a_late_order_that_leaves_only_a_coarse_grid_is_not_converged():
    solution = ou.solve(WEEKLY.replace(demand=WEEKLY.demand[:2], in_transit=[0, 1e9]), rtol=0.1)
    assert not solution.converged
    assert "1e+09 in transit that come late" in solution.notes[0]


def test_simulated_orders_keep_their_lead_times_and_their_turn():
    lead = ou.LeadTime([0, 2, 5], [0.5, 0.3, 0.2])
    problem = ou.Problem([0] * 10, holding_cost=1, shortage_cost=1, lead_time=lead)
    levels = np.cumsum(2.0 ** np.arange(10))
    stock = ou.simulate(problem, ou.Policy(levels, levels), runs=20_000, rng=0).stock.astype(int)
    assert not np.any(stock & (stock + 1))
    for t in range(5):
        waited = (stock[:, t:] >> t & 1 == 0).sum(axis=1)
        assert np.bincount(waited) / len(stock) == pytest.approx([0.5, 0, 0.3, 0, 0, 0.2], abs=0.012)


def test_given_demand_still_draws_lead_times_from_the_seed():
    problem = WEEKLY.replace(lead_time=LATE)
    policy, paths = ou.solve(problem).policy, np.full((50, 12), 100)
    first, again, other = (ou.simulate(problem, policy, demand=paths, rng=seed).costs for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("terms", [{}, {"lost_sales": True, "initial_stock": 200}])
def test_a_target_is_met_under_a_random_lead_time_and_price_breaks(terms):
    solution = ou.solve(WEEKLY.replace(lead_time=LATE, unit_cost=PRICES, target_fill_rate=0.95, **terms))
    played = ou.simulate(solution.problem, solution.policy, rng=0)
    assert 0.93 < 1 - solution.evaluation.expected_shortage[2:].sum() / 1000 < 0.99
    assert played.fill_rate == pytest.approx(solution.evaluation.fill_rate, abs=3e-3)


def test_an_order_for_a_break_is_the_break_itself():
    problem = WEEKLY.replace(unit_cost=ou.PriceBreaks([10, 9.5], [333.3]))
    assert {ou.solve(problem, step=step).policy.order(0, 0) for step in (0.7, 1.1, math.pi)} == {333.3}


def test_packs_that_make_a_break_but_for_rounding_get_its_price():
    prices = ou.PriceBreaks([10, 1], [2.1])
    problem = ou.Problem([2.1], holding_cost=9, shortage_cost=99, unit_cost=prices, order_multiple=0.7)
    solution = ou.solve(problem)
    assert solution.order_now < 2.1
    assert [solution.cost, solution.evaluation.cost] == pytest.approx([2.1, 2.1])
    assert ou.simulate(problem, solution.policy, runs=1).cost == pytest.approx(2.1)


def test_the_gap_is_measured_by_the_operating_cost_without_discounts_forgone():
    solution = ou.solve(WEEKLY.replace(unit_cost=ou.PriceBreaks([10, 5], [1e9])))
    width = solution.upper_bound - solution.lower_bound
    assert solution.gap == pytest.approx(width / solution.evaluation.operating_cost.sum(), rel=0.01)
    assert solution.order_now == pytest.approx(ou.solve(WEEKLY).order_now, abs=0.5)


def test_the_defaults_at_the_end_are_the_lowest_and_the_highest_price():
    problem = WEEKLY.replace(unit_cost=PRICES)
    assert (problem.salvage_value, problem.final_backlog_cost) == (9.5, 10)


@pytest.mark.parametrize("lead", [LATE, [1] * 11 + [2], [1] * 11 + [LATE]])
def test_problems_are_copied_stored_and_extended(lead):
    problem = WEEKLY.replace(lead_time=lead, unit_cost=PRICES, in_transit=[0] * 12 + [500])
    copy = pickle.loads(pickle.dumps(problem))
    assert repr(copy) == repr(problem)
    assert (copy.unit_cost, hash(copy.unit_cost)) == (PRICES, hash(PRICES))
    solution = ou.solve(copy.extend(4))
    assert np.isfinite(solution.reorder_point).sum() in range(10, 15)
    assert solution.reorder_point[-2] == -np.inf
    assert '"format": 1' in solution.policy.to_json()


def test_a_closed_period_may_have_any_lead_time():
    closed = WEEKLY.replace(setup_cost=[0, math.inf] * 6)
    assert ou.solve(closed.replace(lead_time=[1, 9] * 6)).cost == ou.solve(closed.replace(lead_time=1)).cost


@pytest.mark.parametrize("step", [None, 0.7])
def test_a_break_at_the_cap_is_bounded_when_every_order_is_full(step):
    terms = {"holding_cost": 0.1, "shortage_cost": 9, "setup_cost": 5, "max_order": 33.3, "salvage_value": 6}
    problem = ou.Problem([stats.gamma(4, scale=5)] * 4, unit_cost=ou.PriceBreaks([5, 4], [33.3]), **terms)
    solution = ou.solve(problem, step=step)
    one_price = ou.solve(problem.replace(unit_cost=4, min_order=33.3), rtol=1e-6)
    assert solution.lower_bound <= one_price.cost <= solution.upper_bound < solution.lower_bound + 0.05


@pytest.mark.parametrize(("stock", "least", "cost"), [(0, 5000, 1227.691), (-4000, 4500, 17004.4)])
def test_a_far_break_that_pays_only_after_a_backlog_is_found(stock, least, cost):
    terms = {"holding_cost": 0.01, "shortage_cost": 9, "initial_stock": stock}
    problem = ou.Problem([stats.gamma(4, scale=5)] * 12, unit_cost=ou.PriceBreaks([5, 4], [least]), **terms)
    solution = ou.solve(problem)
    assert solution.converged
    assert solution.cost == pytest.approx(cost, abs=2e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ou.LeadTime([2, 3], [0.7, 0.25]), "sum to 0.95: they must sum to 1"),
        (lambda: ou.LeadTime([2, 3], [1.5, -0.5]), "must be numbers from 0 to 1"),
        (lambda: ou.LeadTime([2, 3], [1, math.nan]), "must be numbers from 0 to 1"),
        (lambda: ou.LeadTime([2.5], [1]), "must be a whole number"),
        (lambda: ou.LeadTime([2, 3], [1]), "a probability for each"),
        (
            lambda: WEEKLY.replace(lead_time=[3, 1] + [1] * 10),
            "lead_time is 1 in period 1, so that order would overtake",
        ),
        (lambda: WEEKLY.replace(lead_time=[3] + [LATE] * 11), "1 or less with probability 0.75 in period 1"),
        (lambda: WEEKLY.replace(lead_time=[1, 2]), "lead_time has 2 values"),
        (lambda: WEEKLY.replace(lead_time=[1, -1] * 6), "lead_time is -1 in period 1"),
        (lambda: ou.PriceBreaks([9, 10], [100]), "never rise"),
        (lambda: ou.PriceBreaks([10, 9, 8], [100, 50]), "above 0 and rising"),
        (lambda: ou.PriceBreaks([10, 9], []), "one break fewer"),
        (lambda: ou.solve(WEEKLY.replace(unit_cost=PRICES, salvage_value=9.9)), "no finite optimum"),
        (lambda: ou.paper.solve(WEEKLY.replace(unit_cost=PRICES), step=1), "the paper has one price"),
        (lambda: ou.paper.solve(WEEKLY.replace(lead_time=LATE), step=1), "the paper's model does not cover"),
        (lambda: ou.paper.solve(WEEKLY.replace(in_transit=[5]), step=1), "the paper's model does not cover"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ou.InputError, match=re.escape(message)):
        make()
