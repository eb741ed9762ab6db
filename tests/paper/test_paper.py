"""The paper's theorems on random problems, and its algorithms at their edges."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
import paper_reference
from orderupto._paper import grid, passes, recursions
from paper_cases import as_problem, exact_cost, lattice_case, on_grid, random_costs, rounded_value
from paper_reference import Finite, Gamma, Model

BOUNDS = [f"{name}_{level}" for level in ("bound", "simple", "uniform") for name in ("omega", "epsilon")]
COSTS = {"holding_cost": 1, "shortage_cost": 10, "setup_cost": 100}


def assert_same(found, expected, fields=("reorder_point", "order_up_to", "value", *BOUNDS)):
    for field in fields:
        assert getattr(found, field) == pytest.approx(getattr(expected, field), rel=1e-9, abs=1e-9), field


def assert_proven(solution, best, cost):
    """Theorems 4.6 and 4.7, with no allowance beyond the solution's own."""
    assert solution.lower_bound <= min(best, cost) <= max(best, cost) <= solution.upper_bound
    assert best == 0 or cost - best <= solution.relative_error_bound * abs(best) + 1e-11
    assert solution.upper_bound - solution.lower_bound < solution.omega_bound + solution.epsilon_bound + 1e-6
    assert 0 <= solution.omega_bound <= solution.omega_simple <= solution.omega_uniform
    assert 0 <= solution.epsilon_bound <= solution.epsilon_simple <= solution.epsilon_uniform


@pytest.mark.parametrize("seed", range(150))
def test_the_bounds_hold_against_brute_force(seed):
    model, step = lattice_case(seed)
    solution = ou.paper.solve(as_problem(model), step=step)
    assert_proven(solution, exact_cost(model), exact_cost(model, solution.policy))
    assert solution.value == pytest.approx(rounded_value(model, solution.policy, step), abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_bounds_hold_for_any_convex_cost(seed):
    model, step = lattice_case(seed)

    def period_cost(t, y):
        level = np.subtract.outer(y, model.demand[t].values)
        extra = 3 * np.maximum(level - 1.5, 0) + 5 * np.maximum(-level - 0.5, 0)
        return model.period_cost(t, y) + extra @ model.demand[t].chances

    gamma = np.maximum(model.over + 3, model.under + 5)
    solution = ou.paper.solve(as_problem(model), step=step, period_cost=period_cost, lipschitz=gamma)
    assert_proven(
        solution, exact_cost(model, None, period_cost), exact_cost(model, solution.policy, period_cost)
    )


def assert_as_printed(solution, model, step):
    expected = paper_reference.solve(model, step)
    expected.omega_simple, expected.epsilon_simple = paper_reference.simple_bounds(model, expected, False)
    expected.omega_uniform, expected.epsilon_uniform = paper_reference.simple_bounds(model, expected, True)
    assert_same(solution, expected)


@pytest.mark.parametrize("seed", range(80))
def test_lattice_demand_gives_the_printed_formulas(seed):
    model, step = lattice_case(seed, least_periods=2)
    model = on_grid(model, step)
    assert_as_printed(ou.paper.solve(as_problem(model), step=step), model, step)


def gamma_case(seed):
    rng = np.random.default_rng(seed)
    shapes, means = rng.uniform(0.5, 20, 6), rng.uniform(1, 20, 6)
    model = random_costs(rng, list(map(Gamma, shapes, means)), rng.integers(-10, 80))
    return model, as_problem(model, stats.gamma(shapes, scale=means / shapes))


@pytest.mark.parametrize("seed", range(15))
def test_continuous_demand_gives_the_printed_formulas_and_nested_intervals(seed):
    model, problem = gamma_case(seed)
    coarse, fine = (ou.paper.solve(problem, step=step) for step in (0.25, 0.005))
    assert_as_printed(coarse, model, 0.25)
    assert coarse.lower_bound < fine.lower_bound < fine.upper_bound < coarse.upper_bound


@pytest.mark.parametrize("seed", range(8))
def test_linear_costs_as_a_function_give_the_same_solution(seed):
    model, problem = gamma_case(seed)
    problem = problem.replace(initial_stock=model.stock + 0.123)
    expected = ou.paper.solve(problem, step=0.2)
    unused = problem.replace(holding_cost=ou.Tiered([1, 2], [3]), shortage_cost=0)
    found = ou.paper.solve(unused, step=0.2, period_cost=model.period_cost, lipschitz=model.gamma)
    assert_same(found, expected, ("value", "omega_bound", "epsilon_bound"))
    assert found.reorder_point == pytest.approx(expected.reorder_point, abs=1e-5)
    assert found.order_up_to == pytest.approx(expected.order_up_to, abs=1e-5)


def test_a_flat_last_period_takes_its_smallest_minimiser():
    def period_cost(t, y):
        return np.maximum(np.abs(y - 1000) - 7.25, 0)

    problem = ou.Problem([5, 5], **COSTS | {"setup_cost": 2})
    solution = ou.paper.solve(problem, step=0.5, period_cost=period_cost, lipschitz=1)
    assert (solution.reorder_point[-1], solution.order_up_to[-1]) == pytest.approx((990.75, 992.75), abs=1e-9)
    assert (solution.order_up_to[0], solution.value) == (1007, pytest.approx(2))


@pytest.mark.parametrize("stock", [-3.0, 0.0, 11.07, 40.0])
def test_one_period_is_exact(stock):
    solution = ou.paper.solve(ou.Problem([stats.uniform(0, 22)], **COSTS, initial_stock=stock), step=0.5)
    model = Model([paper_reference.Uniform(22)], *np.array([[1], [10], [100]]), np.zeros(2))
    assert solution.value == pytest.approx(min(model.cost(0, stock), 100 + model.cost(0, 20.0)))
    assert [getattr(solution, name) for name in (*BOUNDS, "relative_error_bound")] == [0] * 7


def test_two_periods_have_one_epsilon_bound():
    solution = ou.paper.solve(ou.Problem(stats.poisson([3, 5]), **COSTS, discount=0.9), step=0.25)
    bounds = [solution.epsilon_bound, solution.epsilon_simple, solution.epsilon_uniform]
    assert bounds == pytest.approx([0.9 * 10 * 0.25] * 3)


@pytest.mark.parametrize("step", [0.05, 0.1, 0.3])
@pytest.mark.parametrize("periods", [2, 3, 9])
def test_the_lower_bound_survives_rounding_where_it_is_reached(step, periods):
    """With known demand on the grid and stock to spare, each period's rounding costs all of gamma theta."""
    ones = np.ones(periods)
    model = Model(
        [Finite([1.2], [1.0])] * periods, 0.7 * ones, 0.7 * ones, 0 * ones, np.zeros(periods + 1), 1, 30
    )
    solution = ou.paper.solve(as_problem(model, [1.2] * periods), step=step)
    best = exact_cost(model)
    assert solution.lower_bound <= best
    assert solution.lower_bound == pytest.approx(best, abs=1e-7)


def test_whole_units_are_not_solved_exactly_at_step_one():
    means, values = [20, 40, 60, 40], np.arange(160.0)
    solution = ou.paper.solve(ou.Problem(stats.poisson(means), **COSTS), step=1)
    demand = [Finite(values, stats.poisson.pmf(values, mean)) for mean in means]
    model = Model(demand, *np.repeat([[1], [10], [100]], 4, axis=1), np.zeros(5))
    best, cost = (exact_cost(model, policy, unit=1) for policy in (None, solution.policy))
    assert (best, cost) == pytest.approx((332.1767, 332.447), abs=5e-4)
    assert_proven(solution, best, cost)


@pytest.mark.parametrize(
    "demand",
    [
        stats.weibull_min(1.5, scale=10),
        stats.pareto(1.5, scale=4),
        stats.lognorm(1.5, scale=5),
        stats.nbinom(0.3, 0.05),
        stats.rv_histogram(([1, 0, 3], [0, 4, 9, 20]), density=False),
    ],
    ids=["weibull", "pareto", "lognormal", "negative binomial", "histogram"],
)
def test_any_distribution_gives_intervals_that_close_in(demand):
    problem = ou.Problem([demand, 3, demand, 0, demand], **COSTS, unit_cost=2, initial_stock=31.234)
    coarse, fine = (ou.paper.solve(problem, step=step) for step in (0.2, 0.01))
    assert coarse.lower_bound < fine.value < coarse.upper_bound
    assert fine.relative_error_bound < coarse.relative_error_bound / 15


def test_no_setup_cost_gives_base_stock_levels():
    solution = ou.paper.solve(ou.paper.example("4.3", 8).replace(setup_cost=0), step=0.5)
    assert solution.reorder_point.tolist() == solution.order_up_to.tolist()


def test_no_demand_at_all():
    solution = ou.paper.solve(ou.Problem([0] * 120, **COSTS), step=0.1)
    assert solution.lower_bound <= 0 <= solution.upper_bound
    assert solution.policy.order(0, 0.0) == 0
    assert solution.relative_error_bound == np.inf


def test_a_large_backlog_only_adds_its_price():
    problem = ou.paper.example("4.1", 5)
    usual, owing = (ou.paper.solve(problem.replace(initial_stock=x), step=0.1) for x in (0, -1e9 - 0.03))
    assert owing.value - 5 * (1e9 + 0.03) == pytest.approx(usual.value, abs=1e-5)
    assert_same(owing, usual, BOUNDS)


def test_a_large_stock_is_held_to_the_end():
    means = paper_reference.MEANS[:5]
    solution = ou.paper.solve(ou.paper.example("4.3", 5).replace(initial_stock=20_000.3), step=0.5)
    left = 20_000.3 - np.cumsum(means)
    assert solution.lower_bound <= 0.5 * left.sum() - 5 * left[-1] <= solution.upper_bound
    width = solution.omega_bound + solution.epsilon_bound
    assert solution.relative_error_bound == pytest.approx(width / -solution.upper_bound, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_units_of_stock_and_money_do_not_matter(scale):
    def solve(size, money):
        demand = stats.gamma(4, scale=size * np.array([5, 2, 9]))
        rates = {"holding_cost": money / size, "shortage_cost": 10 * money / size}
        return ou.paper.solve(ou.Problem(demand, **rates, setup_cost=30 * money), step=0.1 * size)

    usual, small_stock, small_money = solve(1, 1), solve(scale, 1), solve(1, scale)
    assert small_stock.reorder_point / scale == pytest.approx(usual.reorder_point)
    assert small_money.reorder_point == pytest.approx(usual.reorder_point)
    assert (small_stock.lower_bound, small_money.lower_bound / scale) == pytest.approx(
        (usual.lower_bound,) * 2
    )


@pytest.mark.parametrize("block_values", [1, 2500])
def test_blocks_change_nothing(monkeypatch, block_values):
    problem = ou.paper.example("4.2", 11).replace(initial_stock=400.2, discount=0.95)
    expected = ou.paper.solve(problem, step=0.5)
    monkeypatch.setattr(recursions, "BLOCK_VALUES", block_values)
    monkeypatch.setattr(passes, "_KEPT_VALUES", 1000)
    assert_same(ou.paper.solve(problem, step=0.5), expected)


@pytest.mark.parametrize(("chance_of_none", "stock"), [(0.05, 0), (0.3, 30.5), (0.9, 0)])
def test_a_long_horizon_keeps_the_policy_of_an_endless_grid(chance_of_none, stock):
    ones = np.ones(900)
    demand = Finite([0, 2, 3.5], [chance_of_none, *[(1 - chance_of_none) / 2] * 2])
    model = Model([demand] * len(ones), ones, 6 * ones, 9 * ones, np.zeros(len(ones) + 1), 1, stock)
    problem = as_problem(model, ou.demand.from_pmf(demand.values, [demand.chances]) * len(ones))
    solution, expected = ou.paper.solve(problem, step=0.5), paper_reference.solve(model, 0.5)
    assert_same(solution, expected, ("reorder_point", "order_up_to", "value", "omega_bound"))
    assert solution.epsilon_bound <= expected.epsilon_bound * (1 + 1e-9)
    assert solution.lower_bound < exact_cost(model, unit=0.5) < solution.upper_bound
    assert exact_cost(model, solution.policy, unit=0.5) < solution.upper_bound


def test_the_window_and_the_memory_do_not_grow_with_the_horizon(monkeypatch):
    monkeypatch.setattr(recursions, "BLOCK_VALUES", 100_000)
    monkeypatch.setattr(passes, "_KEPT_VALUES", 0)
    widths, peaks = [], []
    for periods in (600, 6000):
        problem = ou.Problem(stats.poisson(np.linspace(2, 9, periods)), **COSTS)
        widths.append(grid.Grid(grid.LinearCost(problem, None), 0.25).size)
        tracemalloc.start()
        ou.paper.solve(problem, step=0.25)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert widths[1] < 1.1 * widths[0]
    assert peaks[1] < 2 * peaks[0]


def test_a_larger_lipschitz_constant_scales_the_bounds():
    problem = ou.paper.example("4.1", 4)
    usual, doubled = (ou.paper.solve(problem, step=0.5, lipschitz=gamma) for gamma in (None, 24))
    assert_same(doubled, replace(usual, **{name: 2 * getattr(usual, name) for name in BOUNDS}))


def test_a_solution_pickles():
    solution = ou.paper.solve(ou.paper.example("3.1"), step=0.3)
    assert pickle.loads(pickle.dumps(solution)) == solution
