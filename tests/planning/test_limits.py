"""Limits on the position and on stock, as users meet them. `test_bounds_limits.py` has the bounds."""

import datetime
import json
import math
import pickle

import numpy as np
import polars as pl
import pytest
from scipy import stats

import orderupto as ou

MONDAY = datetime.date(2027, 1, 4)
TARGET = {"annual_holding_rate": 0.25, "target_fill_rate": 0.95, "unit_cost": 10}
COSTS = {"holding_cost": 1, "shortage_cost": 9, "setup_cost": 40}
GAMMA = stats.gamma(12, scale=2)
TRIO = {"A": (20, 7), "B": (5, 3), "C": (8, 3)}


def week(t):
    return MONDAY + datetime.timedelta(weeks=t)


def forecast(demand, weeks=26):
    """`demand` has each item's mean and sd: numbers, or one for each week."""
    return pl.concat(
        pl.DataFrame({"week": [week(t) for t in range(weeks)]}).with_columns(
            sku=pl.lit(sku), mean=np.zeros(weeks) + mean, sd=np.zeros(weeks) + sd
        )
        for sku, (mean, sd) in demand.items()
    )


def due(*lines):
    return pl.DataFrame(
        [("A", float(q), week(t)) for t, q in lines], ["sku", "quantity", "due"], orient="row"
    )


def plan_one(mean=20, sd=7, **options):
    return ou.plan(forecast({"A": (mean, sd)}), **TARGET | options)


def line(mean=20, sd=7, **options):
    return plan_one(mean, sd, **options).items.row(0, named=True)


def plan_group(terms, columns, demand=TRIO, **options):
    items = pl.DataFrame({"sku": list(demand), "supplier": "Acme", **columns})
    suppliers = pl.DataFrame({"supplier": ["Acme"], **terms})
    return ou.plan(forecast(demand), items, suppliers=suppliers, **TARGET | {"lead_time": 2} | options)


def test_a_policy_with_limits_is_stored_whole():
    problem = ou.Problem(
        [GAMMA] * 4, **COSTS, order_multiple=6, min_position=30, max_position=[60, 50, 70, 55]
    )
    policy, positions = ou.solve(problem).policy, np.linspace(-20, 80, 401)
    assert json.loads(policy.to_json())["format"] == 3
    assert json.loads(ou.solve(ou.Problem([GAMMA] * 4, **COSTS)).policy.to_json())["format"] < 3
    for copy in ou.Policy.from_json(policy.to_json()), pickle.loads(pickle.dumps(policy)):
        for t in range(4):
            np.testing.assert_array_equal(copy.order(t, positions), policy.order(t, positions))
    assert ou.solve(pickle.loads(pickle.dumps(problem))).policy == policy


@pytest.mark.parametrize("demand", [GAMMA, stats.poisson(24)], ids=["gamma", "poisson"])
def test_any_policy_is_held_to_the_problems_limits(demand):
    problem = ou.Problem([demand] * 5, **COSTS, min_position=35, max_position=50)
    wild, tame = ou.Policy([10] * 5, [90] * 5), ou.Policy([35] * 5, [35] * 5)
    never = ou.Policy([-1e6] * 5, [0] * 5)
    free = ou.Problem([demand] * 5, **COSTS)
    assert ou.evaluate(problem, never).cost == pytest.approx(ou.evaluate(free, tame).cost, rel=1e-4)
    simulated = ou.simulate(problem, wild, runs=40_000, rng=1)
    assert ou.evaluate(problem, wild).cost == pytest.approx(simulated.cost, abs=4 * simulated.std_error)
    assert simulated.cost < 0.95 * ou.evaluate(free, wild).cost


def test_a_position_at_its_ceiling_pays_no_setup():
    lumpy = ou.demand.from_pmf([0, 21], [0.5, 0.5])[0]
    problem = ou.Problem([21, lumpy, 35], holding_cost=0, shortage_cost=0, setup_cost=25, max_position=3)
    assert ou.evaluate(problem, ou.Policy([50] * 3, [100] * 3)).cost == pytest.approx(62.5)


def test_a_point_mass_just_above_a_floor_is_evaluated_there():
    demand = [ou.demand.from_pmf([28, 56], [0.5, 0.5])[0], stats.expon(0, 21)]
    terms = {"holding_cost": [0.01, 0.3], "shortage_cost": 0.05, "setup_cost": 25, "min_position": 73}
    found = ou.solve(ou.Problem(demand, **terms))
    assert found.evaluation.cost == pytest.approx(found.cost, rel=1e-4)


def test_an_order_that_just_fits_under_the_ceiling_is_placed():
    terms = {"unit_cost": ou.PriceBreaks([5, 3], [48]), "order_multiple": 12, "max_position": 48}
    assert ou.solve(ou.Problem([GAMMA] * 2, holding_cost=0.1, shortage_cost=20, **terms)).order_now == 48


def test_a_salvage_that_pays_is_bought_up_to_every_limit():
    """It buys 64 and 44 units, and is then above the last ceiling."""
    limits = {"max_order": [math.inf, 44, 56], "max_position": [64, math.inf, 95]}
    problem = ou.Problem(
        [stats.expon()] * 3, holding_cost=0.025, shortage_cost=0.5, salvage_value=2.25, **limits
    )
    found, kept = ou.solve(problem), np.array([63, 106, 105])
    assert (found.converged, found.order_now) == (True, 64)
    assert found.cost == pytest.approx(0.025 * kept.sum() - 2.25 * kept[-1], rel=1e-5)


def test_limits_that_leave_no_room_are_noted():
    terms = {"lead_time": 1, "min_order": [3, 3.5], "min_position": 9, "max_position": 10}
    [note] = ou.solve(ou.Problem([7, 7], **COSTS, **terms)).notes
    assert "does not fit between min_position and max_position" in note


@pytest.mark.parametrize("peak", [20, 200])
def test_a_target_orders_before_the_shelf_is_empty(peak):
    assert line(unit_cost=1, setup_cost=25)["reorder_point"] == 1
    prices = pl.DataFrame({"sku": "A", "min_quantity": [0, 5000], "unit_cost": [2.0, 1.6]})
    assert line(70, 14, lead_time=1, unit_cost=None, prices=prices)["order_now"] == 5000
    means = np.where(np.arange(26) == 11, peak, 20)
    options = {"initial_stock": 100, "lead_time_days": 56, "unit_cost": 2, "setup_cost": 60}
    assert line(means, 0.3 * means, **options)["order_now"] > 400


def test_a_target_holds_no_more_than_two_years():
    rare = line(0.01, 2)
    assert (rare["order_now"], rare["status"]) == (2, "approximate")
    assert "two years of its forecast" in rare["note"]
    assert line(0.01, 2, max_cover_days=math.inf)["order_now"] > 500
    big = line(1, 1, min_order=500)
    assert (big["order_now"], big["status"]) == (500, "approximate")


@pytest.mark.parametrize("lost_sales", [False, True])
def test_the_limits_are_on_the_stock_when_an_order_arrives(lost_sales):
    terms = {"lead_time": 2, "initial_stock": 45, "setup_cost": 500, "lost_sales": lost_sales}
    assert line(max_stock=100, **terms)["order_now"] == pytest.approx(95, abs=10 * lost_sales)
    assert line(max_cover_days=28, **terms)["order_now"] == pytest.approx(75, abs=10 * lost_sales)
    stocks = (109, 120 if lost_sales else 110)
    assert [line(min_stock=50, **terms | {"initial_stock": x})["order_now"] > 0 for x in stocks] == [1, 0]


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({"initial_stock": 30, "open_orders": due((5, 2000)), "unit_cost": 0.2}, 2100),
        ({"initial_stock": 40, "open_orders": due((4, 450)), "unit_cost": 1, "max_stock": 500}, 500),
        ({"initial_stock": 30, "open_orders": due((4, 3000), (8, 100)), "max_stock": 500}, 3040),
    ],
)
def test_todays_order_bridges_the_time_to_an_open_order_and_leaves_room_for_it(options, most):
    periods = plan_one(lead_time=2, setup_cost=200, **options).periods
    assert (periods["expected_on_hand"] + 20).max() <= most + 1
    assert periods["stockout_probability"][2] < 0.2


def test_no_order_is_placed_in_the_hope_of_overtaking_the_last():
    terms = {"lead_time_days": 28, "lead_time_sd_days": 7, "target_fill_rate": None, "shortage_cost": 2}
    first = line(40, 13, **terms)["order_now"]
    assert line(40, 13, open_orders=due((4, first)), **terms)["order_now"] < 0.1 * first


def test_an_order_that_lost_sales_call_for_is_worth_its_setup():
    terms = {"lost_sales": True, "lead_time": 4, "setup_cost": 60, "unit_cost": 3}
    assert line(95, 15, open_orders=due((5, 1600)), **terms)["order_now"] > 80
    assert line(95, 15, open_orders=due((4, 300)), **terms)["order_now"] == 0


@pytest.mark.parametrize(
    ("options", "status", "note"),
    [
        ({"min_stock": 50, "max_stock": 40}, "error", "above its max_stock"),
        ({"min_order": 50, "max_stock": 40}, "error", "never fits"),
        ({"blocked": True, "fixed_order": 5}, "error", "blocked rules out"),
        ({"min_stock": 35, "max_stock": 40}, "approximate", "do not all fit"),
        ({"max_stock": 15}, "approximate", "stock is held to the max_stock of 15"),
        (
            {"max_stock": 15, "target_fill_rate": None, "shortage_cost": 5},
            "approximate",
            "under the demand of 20",
        ),
        ({"order_multiple": 48, "budget": 400}, "approximate", "gets none until the budget of 400.00"),
    ],
)
def test_limits_that_collide_say_so(options, status, note):
    items = pl.DataFrame({"sku": ["A"]} | {k: [v] for k, v in options.items() if k != "budget" and v})
    rest = {name: value for name, value in options.items() if name not in items.columns}
    found = ou.plan(forecast({"A": (20, 7)}), items, **TARGET | rest).items.row(0, named=True)
    assert found["status"] == status
    assert note in found["note"]


@pytest.mark.parametrize("name", ["blocked", "Discontinued", "Obsolete"])
def test_a_blocked_item_is_not_ordered(name):
    items = pl.DataFrame({"sku": list(TRIO), name: ["yes", "no", None]})
    found = ou.plan(forecast(TRIO), items, lost_sales=True, **TARGET).items
    assert (found["order_now"] > 0).to_list() == [False, True, True]
    assert set(found["status"]) == {"ok"}


def test_a_fixed_order_is_placed_whatever_the_terms():
    assert (
        line(fixed_order=7, order_multiple=12, max_stock=60, initial_stock=90, order_days="Thu")["order_now"]
        == 7
    )
    columns = {"fixed_order": [None, 30, None], "initial_stock": [900, 300, 300]}
    topped = plan_group({"min_order_value": [2000]}, columns)
    assert topped.items["order_now"][1] == 30
    assert 2000 <= topped.totals["order_value"] < 2050
    cut = plan_group({"order_cost": [10]}, {"fixed_order": [None, 30, None]}, budget=500)
    assert (cut.items["order_now"][1], cut.totals["order_value"]) == (30, 500)


def test_a_minimum_value_orders_no_more_than_it_takes():
    terms = {"unit_cost": 2, "target_fill_rate": None, "shortage_cost": 1, "lead_time": 1}
    alone = plan_group({"min_order_value": [1000]}, {}, {"A": (5, 2.24)}, **terms)
    assert alone.items["order_now"][0] == line(5, 2.24, min_order=500, **terms)["order_now"] == 500
    for minimum in 2000, 5000:
        assert (
            1
            <= plan_group({"min_order_value": [minimum]}, {}, **terms).totals["order_value"] / minimum
            < 1.05
        )


def test_a_huge_order_cost_takes_little_memory():
    found = plan_group({"order_cost": [1e7]}, {})
    assert (found.items["order_now"] / pl.Series([20, 5, 8])).is_between(52, 107).all()


def test_the_risk_runs_until_the_next_planned_order_arrives():
    plan = plan_one(initial_stock=12, setup_cost=50, target_fill_rate=None, shortage_cost=0.05)
    found = plan.items.row(0, named=True)
    assert (found["order_now"], found["action"]) == (0, "none")
    assert found["stockout_risk"] >= plan.periods["stockout_probability"][0] - 0.01 > 0.8


def test_labels_follow_when_the_stock_is_there():
    terms = {"lead_time": 1, "open_orders": due((8, 300))}
    assert line(initial_stock=55, **terms)["action"] == "none"
    assert "after the forecast" not in line(initial_stock=45, **terms)["note"]


def test_a_negative_book_stock_with_lost_sales_is_planned_from_zero():
    found, empty = (line(initial_stock=stock, lost_sales=True) for stock in (-3, 0))
    assert (found["order_now"], found["status"]) == (empty["order_now"], "ok")
    assert "-3" in found["note"]


def played(items, weeks=30, **options):
    """A backtest on right forecasts, of items that sell from 4 to 40 a week."""
    rng, means = np.random.default_rng(7), np.geomspace(4, 40, items.height)
    sales = rng.poisson(means, (weeks, len(means)))
    rows = [
        (sku, week(t - 1), week(s), mean, mean**0.5, float(sales[s, n]) if s < weeks else None)
        for n, (sku, mean) in enumerate(zip(items["sku"], means, strict=True))
        for t in range(weeks)
        for s in range(t, t + 10)
    ]
    table = pl.DataFrame(rows, ["sku", "cutoff", "week", "mean", "sd", "y"], orient="row")
    items = items.with_columns(initial_stock=(2.5 * means).round())
    return ou.backtest(table, items, lead_time=1, **TARGET | options)


def test_a_backtest_keeps_to_the_limits():
    columns = {
        "blocked": [True, False, False],
        "fixed_order": [None, 77, None],
        "max_stock": [None, None, 70],
    }
    periods = played(pl.DataFrame({"sku": list("ABC"), **columns}), 12, setup_cost=200).periods
    for rule in periods.partition_by("rule"):
        assert rule.filter(sku="A")["order"].sum() == 0
        assert rule.filter(sku="B")["order"][0] == 77
        assert rule.filter(sku="C")["stock"][2:].max() < 70


def test_a_lasting_budget_fills_what_the_textbook_does_and_starves_no_item():
    items = pl.DataFrame({"sku": list("ABCDEF"), "supplier": "Acme"})
    weekly = 10 * np.geomspace(4, 40, 6).sum()
    suppliers = pl.DataFrame({"supplier": ["Acme"], "min_order_value": [weekly]})
    found = played(items, suppliers=suppliers, budget=1.2 * weekly)
    fill_rates = dict(found.summary.select("rule", "fill_rate").rows())
    assert fill_rates["orderupto"] > fill_rates["safety_stock"] - 0.01
    assert found.items.filter(rule="orderupto")["fill_rate"].min() > 0.85


def plan_of_supplier(minimum, demands, items, **options):
    items = pl.DataFrame({"sku": list(demands), "supplier": "S"} | items)
    suppliers = pl.DataFrame({"supplier": ["S"], "min_order_value": [minimum]})
    return ou.plan(forecast(demands), items, suppliers=suppliers, annual_holding_rate=0.25, **options)


def test_beside_a_fixed_order_that_cannot_meet_the_minimum_the_other_items_are_ordered_too():
    items = {"initial_stock": [40, 8], "max_stock": [120, 100], "fixed_order": [110, None]}
    options = {"unit_cost": 15, "lead_time": 1, "target_fill_rate": 0.9}
    plan = plan_of_supplier(3500, {"A": (60, 12), "B": (20, 4)}, items, **options)
    assert plan.items["order_now"][1] > 20
    assert plan.items["status"].to_list() == ["approximate"] * 2
    assert "topped up" not in plan.suppliers["note"][0]


def test_a_minimum_above_the_budget_is_named_though_no_order_was_wanted_today():
    items = {"unit_cost": [2.0, 0.2], "initial_stock": [216, 25], "fixed_order": [0, None]}
    plan = plan_of_supplier(
        2500, {"A": (300, 150), "B": (1200, 600)}, items, budget=1000, target_fill_rate=0.99
    )
    assert plan.items["status"].to_list() == ["approximate"] * 2
    assert "until the budget of 1,000.00 is raised" in plan.items["note"][1]


def test_a_top_up_of_many_months_beside_a_fixed_order_is_not_ok():
    items = {"unit_cost": [15.0, 0.2], "initial_stock": [120, 86], "fixed_order": [20, None]}
    plan = plan_of_supplier(730, {"A": (69, 9), "B": (38, 8)}, items, target_fill_rate=0.95)
    assert plan.items["order_now"][1] > 38 * 50
    assert plan.items["status"].to_list() == ["ok", "approximate"]
    assert "a larger fixed_order" in plan.items["note"][1]


def test_a_floor_that_gives_way_to_a_joint_minimum_is_named():
    terms = {"holding_cost": 1, "shortage_cost": 2, "unit_cost": 1, "max_position": 20}
    problems = [ou.Problem([5, 5, 5], min_position=10, **terms), ou.Problem([5, 5, 5], **terms)]
    joint = ou.solve_together(problems, order_cost=5, min_order_value=60)
    assert joint.order_now.tolist() == [0, 0]
    assert "numbered 0 stay under their min_position" in joint.notes[1]
