"""`solve` on the plain model: published values, awkward inputs, and the traps at the window's ends."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import orderupto as ou
from exhaustive import Case, known, optimum, policy_cost
from problems import COSTS, MEANS, assert_proven, gamma_problem

# Brackets of the optimum from an independent NumPy implementation on very fine grids.
OPTIMA = {
    ("3.1", 3): (3.2917732, 3.2917733),
    ("4.1", 10): (4112.94895, 4112.94898),
    ("4.1", 30): (11768.14348, 11768.14356),
    ("4.2", 10): (4352.87995, 4352.87997),
    ("4.2", 30): (12446.44184, 12446.44188),
    ("4.3", 10): (4125.01179, 4125.01182),
    ("4.3", 30): (11803.10615, 11803.10622),
}


@pytest.mark.parametrize(("name", "periods"), OPTIMA)
@pytest.mark.parametrize("options", [{}, {"rtol": 1e-7}, {"step": 8}, {"step": 0.09}], ids=str)
def test_the_bounds_meet_the_known_optimum(name, periods, options):
    solution = ou.solve(ou.paper.example(name, periods), **options)
    low, high = OPTIMA[name, periods]
    assert solution.lower_bound <= high
    assert low <= solution.upper_bound
    if "step" not in options:
        assert_proven(solution, options.get("rtol", 1e-4))
        assert solution.policy.is_min_max
    elif options["step"] == 0.09 and periods == 30:
        assert solution.step == 0.09
        assert solution.upper_bound - solution.lower_bound <= 2e-6 * solution.cost


@pytest.mark.parametrize(
    ("demand", "costs", "expected", "digits"),
    [
        (ou.demand.from_pmf([0, 20], [[0.9, 0.1]] * 4), (1, 20, 10, 0), 85, 10),
        (stats.poisson([20, 40, 60, 40]), (1, 10, 100, 0), 332.1767, 4),
        ([0, 0, 0, 0, 0, 7], (1, 1000, [110, 108, 110, 120, 125, 134], 0), 131, 10),
        (stats.poisson(MEANS[:10]), (0.5, 12, 48, 5), 4043.1936, 4),
        (stats.poisson(MEANS), (0.5, 12, 48, 5), 11571.9718, 4),
        ([0, 0, 0], (1, 10, 5, 2), 0, 10),
    ],
)
def test_whole_units_are_exact(demand, costs, expected, digits):
    solution = ou.solve(ou.Problem(demand, **dict(zip(COSTS, costs, strict=True))))
    assert round(solution.cost, digits) == expected
    assert (solution.gap, solution.step, solution.converged) == (0, 1, True)


def test_small_continuous_demand_is_not_rounded_to_whole_units():
    solution = ou.solve(
        ou.Problem([stats.norm(0.4, 0.08)] * 4, holding_cost=1, shortage_cost=10, setup_cost=1)
    )
    assert_proven(solution)
    assert solution.cost == pytest.approx(3.45, abs=0.005)


@pytest.mark.parametrize(
    "demand",
    [
        stats.gamma(0.3, scale=20),
        stats.lognorm(1.2, scale=5),
        stats.uniform(3, 4),
        stats.weibull_min(1.5, scale=9),
    ],
    ids=lambda demand: demand.dist.name,
)
@pytest.mark.parametrize("step", [None, 0.37, 2.9])
def test_two_periods_against_quadrature(demand, step):
    """With no second order, the optimum is a minimum over one level of two integrals."""
    problem = ou.Problem([demand, 4.3], holding_cost=1, shortage_cost=7, setup_cost=[2, math.inf])

    def cost(level):
        def stock_cost(y):
            return 8 * integrate.quad(demand.cdf, 0, max(y, 0), points=[3, 7] if y > 7 else None)[0] - 7 * (
                y - demand.mean()
            )

        return 2 + stock_cost(level) + stock_cost(level - 4.3)

    solution = ou.solve(problem, step=step)
    best = optimize.minimize_scalar(cost, bounds=(0.1, 80), method="bounded", options={"xatol": 1e-7}).fun
    assert solution.lower_bound <= best + 1e-7
    assert cost(solution.order_now) <= solution.upper_bound + 1e-7


@pytest.mark.parametrize(
    "problem",
    [
        gamma_problem([50]),
        gamma_problem([50, 0, 50]),
        gamma_problem([0.1, 1e6, 0.1, 1e6]),
        gamma_problem(np.resize(MEANS, 365)),
        gamma_problem(setup_cost=5000),
        gamma_problem(setup_cost=0),
        gamma_problem(holding_cost=0),
        gamma_problem(discount=0.9),
        gamma_problem(setup_cost=np.linspace(10, 300, 12)),
        gamma_problem(setup_cost=[48, math.inf, math.inf] * 4),
        gamma_problem(unit_cost=[5] * 6 + [15] * 6, salvage_value=5),
        gamma_problem(unit_cost=[5, 30] * 6, salvage_value=5),
        gamma_problem(salvage_value=-2, final_backlog_cost=50),
        gamma_problem(salvage_value=5.4, final_backlog_cost=0),
        gamma_problem(initial_stock=150),
        gamma_problem(initial_stock=450),
        ou.Problem([math.pi, math.e, 2**0.5], **COSTS),
        ou.Problem([stats.poisson(20), 12.5, stats.gamma(2, scale=9), stats.pareto(2.5)], **COSTS),
        ou.Problem(ou.demand.from_moments([0.3] * 12, 3), **COSTS),
    ],
    ids=repr,
)
def test_awkward_problems_converge(problem):
    assert_proven(ou.solve(problem))


def test_a_price_rise_is_bought_ahead_of_and_a_dear_period_is_skipped():
    ahead = ou.solve(gamma_problem([50] * 6, unit_cost=[5, 5, 20, 20, 20, 20], salvage_value=0))
    assert ahead.order_up_to[1] > 240
    skipped = ou.solve(gamma_problem([50] * 3, unit_cost=[5, 30, 5]))
    assert skipped.reorder_point[1] == skipped.order_up_to[1] == -math.inf


def test_a_rule_that_is_not_min_max_is_kept_whole():
    case = Case(known(3, 7, 7), {"holding_cost": 6, "shortage_cost": 1000, "setup_cost": [1, 50, 50]})
    policy = ou.solve(case.problem()).policy
    assert not policy.is_min_max
    for stock in range(-3, 13):
        start = Case(case.pmf, case.arguments | {"initial_stock": stock})
        assert policy_cost(start, policy) == pytest.approx(optimum(start))


@pytest.mark.parametrize("family", ["poisson", "counts"])
def test_counts_in_the_millions_get_whole_levels(family):
    means = 1e5 * MEANS[:6]
    demand = ou.demand.from_moments(means, None if family == "poisson" else means / 5, family)
    solution = ou.solve(ou.Problem(demand, holding_cost=1, shortage_cost=10, setup_cost=5e6))
    assert_proven(solution)
    assert solution.step > 1
    assert not np.any(np.concatenate([solution.reorder_point, solution.order_up_to]) % 1)


@pytest.mark.parametrize("stock", [-500, 1_000_000])
@pytest.mark.parametrize("problem", [gamma_problem(), ou.Problem(stats.poisson(MEANS[:8]), **COSTS)])
def test_an_extreme_initial_stock_leaves_the_levels_alone(problem, stock):
    solution = ou.solve(problem.replace(initial_stock=stock))
    assert solution.policy == ou.solve(problem).policy
    assert_proven(solution)


def test_grams_and_tonnes_give_the_same_answer_on_the_same_grid():
    def solved(scale):
        rates = {name: cost / scale for name, cost in COSTS.items() if name != "setup_cost"}
        return ou.solve(gamma_problem(MEANS[:12] * scale, **rates))

    grams, tonnes = solved(1e3), solved(1e-3)
    assert grams.cost == pytest.approx(tonnes.cost, rel=1e-10)
    assert grams.step == pytest.approx(tonnes.step * 1e6)
    np.testing.assert_allclose(grams.order_up_to, tonnes.order_up_to * 1e6)
    np.testing.assert_allclose(grams.reorder_point, tonnes.reorder_point * 1e6)


# The core's own tests give these a narrow window.
TRAPS = [
    # The slope on the left is not the price's, just because the first node orders.
    (
        known(0, 10),
        {
            "holding_cost": 0.1,
            "shortage_cost": [1, 30],
            "setup_cost": [0, 100],
            "unit_cost": [5, 1],
            "initial_stock": -50,
        },
        210,
    ),
    # Above the top, a later period still profits from buying to salvage.
    (
        known(20, 0),
        {
            "holding_cost": 0.1,
            "shortage_cost": 9,
            "unit_cost": [4, 1],
            "salvage_value": 3,
            "max_order": [math.inf, 10],
        }
        | {"final_backlog_cost": 3},
        61,
    ),
    # An order can pay even from above the window.
    (
        known(*[10] * 6),
        {"holding_cost": 1, "shortage_cost": 50, "setup_cost": [0] + [25] * 5, "initial_stock": 56},
        150,
    ),
]


@pytest.mark.parametrize(("pmf", "arguments", "expected"), TRAPS)
def test_the_traps_at_the_ends_of_the_window(pmf, arguments, expected):
    case = Case(pmf, arguments)
    assert optimum(case) == pytest.approx(expected)
    solution = ou.solve(case.problem())
    assert solution.cost == pytest.approx(expected, abs=1e-9)
    assert policy_cost(case, solution.policy) == pytest.approx(expected)


def test_whole_unit_demand_does_not_mean_whole_unit_orders():
    problem = ou.Problem(stats.poisson([5] * 4), holding_cost=1, shortage_cost=9, setup_cost=5, max_order=5.5)
    solution = ou.solve(problem)
    assert round(solution.cost, 2) == 57.90
    assert solution.order_now == 5.5


def test_periods_in_several_blocks_give_the_same_result():
    """So fine a step takes the periods a few at a time. A lattice makes the result the same at any step."""
    problem = ou.Problem(stats.poisson(MEANS[:12] / 4), **COSTS, lead_time=3, in_transit=[20, 15])
    whole, blocks = ou.solve(problem), ou.solve(problem, step=1 / 1024)
    assert np.array_equal(blocks.order_up_to, whole.order_up_to)
    assert blocks.cost == pytest.approx(whole.cost, rel=1e-10)
    rarely = ou.demand.from_pmf([0, 1 / 1024], [[1 - 1e-12, 1e-12]])[0]
    fine, plain = (problem.replace(demand=[*problem.demand[:11], last]) for last in (rarely, 0))
    assert ou.evaluate(fine, whole.policy).cost == pytest.approx(
        ou.evaluate(plain, whole.policy).cost, rel=1e-9
    )


@pytest.mark.parametrize("options", [{"rtol": 1e-15}, {"step": 5}])
def test_a_missed_tolerance_is_reported_and_the_bounds_still_hold(options):
    solution = ou.solve(ou.paper.example("3.1"), **options)
    assert not solution.converged
    assert "misses rtol" in solution.notes[-1]
    assert solution.lower_bound <= 3.2917733
    assert solution.upper_bound >= 3.2917732


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (gamma_problem(salvage_value=6), {}, "no finite optimum.*period 11.*salvage_value"),
        (gamma_problem(), {"rtol": 0}, "rtol must be above 0"),
        (gamma_problem(), {"rtol": math.nan}, "rtol must be finite"),
        (gamma_problem(), {"step": -1}, "step must be above 0"),
        (gamma_problem(), {"step": 1e-9}, "step is 1e-09.*nodes"),
        ([1, 2], {}, "must be a Problem"),
    ],
)
def test_bad_input_is_refused(problem, options, message):
    with pytest.raises(ou.InputError, match=message):
        ou.solve(problem, **options)
