"""`plan` where the business goes on: what follows the forecast, and a target as a property of the long run."""

import datetime
import math

import numpy as np
import polars as pl
import pytest

import orderupto as ou
from table_tools import COSTS, Read, one_item

LEVELS = ["reorder_point", "order_up_to"]


def dated(means, days=7, **columns):
    first = datetime.date(2027, 1, 4)
    dates = [first + datetime.timedelta(days * t) for t in range(len(means))]
    return pl.DataFrame({"date": dates, "mean": np.asarray(means, float)} | columns, strict=False)


def today(table, **options):
    return ou.plan(table, **options).items.row(0, named=True)


def delivered(item, demand, lead_time=0, pack=1, lost_sales=False):
    """The fill rate of keeping today's levels, by a simulation of its own."""
    stock, pipeline, met = float(item["order_up_to"]), [0.0] * lead_time, 0.0
    for quantity in demand.tolist():
        position = stock + sum(pipeline)
        wanted = item["order_up_to"] - position if position < item["reorder_point"] else 0
        pipeline.append(pack * math.ceil(wanted / pack))
        stock += pipeline.pop(0)
        met += min(max(stock, 0), quantity)
        stock = max(stock - quantity, 0) if lost_sales else stock - quantity
    return met / demand.sum()


@pytest.mark.parametrize("whole_units", [True, False])
def test_the_levels_for_a_target_do_not_depend_on_the_stock(whole_units):
    terms = {"holding_cost": 0.2, "setup_cost": 50, "lead_time": 2, "target_fill_rate": 0.95}
    starts = [{"initial_stock": stock} for stock in (0, 600, 1200, 1300, -400)] + [{"in_transit": 2000}]
    items = [today(dated([100] * 13), cv=0.3, whole_units=whole_units, **terms, **start) for start in starts]
    levels = np.array([[item[name] for name in LEVELS] for item in items])
    np.testing.assert_allclose(levels, levels[[0] * 6], rtol=0 if whole_units else 0.005)
    assert [item["status"] for item in items] == ["ok"] * 6
    demand = np.random.default_rng(0).gamma(1 / 0.09, 9, 200_000)
    assert 0.949 < delivered(items[2], demand, 2, pack=1e-6) < 0.954


@pytest.mark.parametrize(
    ("mean", "terms"),
    [
        (5, {"holding_cost": 0.05, "setup_cost": 10}),
        (5, {"holding_cost": 1, "setup_cost": 0, "lead_time": 2}),
        (0.3, {"holding_cost": 0.1, "setup_cost": 10, "lead_time": 1}),
        (40, {"holding_cost": 0.2, "setup_cost": 30, "lost_sales": True, "unit_cost": 3}),
        (20, {"holding_cost": 0.2, "order_multiple": 50, "lead_time": 1}),
        (3000, {"holding_cost": 0.01, "setup_cost": 0, "lead_time": 1}),
    ],
    ids=str,
)
@pytest.mark.parametrize("target", [0.9, 0.98])
def test_planning_again_every_week_delivers_the_target(mean, terms, target):
    """The forecast is always the same, and so are today's levels. Any lower, they miss the target or the floor."""
    item = today(dated([mean] * 13), family="poisson", target_fill_rate=target, **terms)
    rules = (terms.get("lead_time", 0), terms.get("order_multiple", 1), terms.get("lost_sales", False))
    demand = np.random.default_rng(1).poisson(mean, 150_000)
    assert delivered(item, demand, *rules) > target - 0.02 * (1 - target)
    less = max(1, mean // 50)
    lower = delivered({name: item[name] - less for name in LEVELS}, demand, *rules)
    assert lower < target + 0.06 * (1 - target) or (item["reorder_point"], rules[0]) == (1, 0)


def test_a_target_with_lost_sales_and_a_lead_time_is_for_the_long_run_too():
    terms = {
        "holding_cost": 0.2,
        "setup_cost": 20,
        "lead_time": 2,
        "lost_sales": True,
        "target_fill_rate": 0.95,
    }
    some, plenty = (today(dated([30] * 13), family="poisson", initial_stock=x, **terms) for x in (100, 900))
    assert [some[name] for name in LEVELS] == [plenty[name] for name in LEVELS]
    assert 0.945 < delivered(plenty, np.random.default_rng(0).poisson(30, 50_000), 2, lost_sales=True) < 0.97


def test_a_target_counts_the_days_between_order_days():
    table = dated([10] * 28, days=1, setup_cost=([5] + [math.inf] * 6) * 4)
    item = today(table, family="poisson", holding_cost=0.1, target_fill_rate=0.95)
    assert 0.949 < delivered(item, np.random.default_rng(0).poisson(70, 100_000)) < 0.96


@pytest.mark.parametrize(
    ("owed", "terms", "order"),
    [
        (9, {"order_multiple": 5}, 10),
        (1, {"setup_cost": 5000}, 1),
        (1, {"min_order": 500, "lead_time": 2}, 500),
    ],
)
def test_what_is_owed_is_ordered_even_with_no_demand_to_come(owed, terms, order):
    item = today(
        dated([0] * 13), cv=0.3, holding_cost=0.2, target_fill_rate=0.95, initial_stock=-owed, **terms
    )
    assert (item["status"], item["order_now"]) == ("ok", order)


def test_a_target_that_supply_cannot_keep_up_with_orders_all_it_can():
    item = today(dated([100] * 13), cv=0.3, holding_cost=0.2, target_fill_rate=0.95, max_order=80)
    assert (item["status"], item["order_now"]) == ("approximate", 80)
    assert "supply is limited" in item["note"]


def test_a_season_that_has_ended_is_not_bought_for_again():
    table = one_item([f"2027-{month:02}" for month in range(1, 13)], mean=[100, 60, 30, 10] + [0] * 8).drop(
        "sd"
    )
    terms = {"initial_stock": 100, "lead_time": 1, "setup_cost": 100, "unit_cost": 2, "shortage_cost": 4}
    item = today(table, cv=0.3, annual_holding_rate=0.25, **terms)
    assert 120 <= item["order_now"] <= 160
    assert item["note"] == ""


def test_a_daily_forecast_goes_on_with_its_last_week_and_its_order_days():
    means = np.arange(1.0, 18)
    table = dated(means, days=1, max_order=[None if t % 7 == 1 else 0 for t in range(17)])
    problem = Read(table, cv=0.3, after="continue", lead_time=3).problem()
    after = np.arange(17, problem.periods)
    assert len(after) > 14
    # With known demand, the last order of the forecast, on its 16th day, is for the week from its 19th.
    last = ou.plan(table, cv=0, lead_time=3, initial_stock=100, **COSTS).periods["order_up_to"][15]
    assert last == means[15:].sum() + means[10:].sum() + means[10]
    assert ((problem.max_order[17:] > 0) == (after % 7 == 1)).all()


@pytest.mark.parametrize("shortage", [{"shortage_cost": 4}, {"target_fill_rate": 0.98}])
def test_a_price_rise_is_bought_ahead_of_as_if_the_forecast_were_longer(shortage):
    terms = {"cv": 0.2, "annual_holding_rate": 0.25, "setup_cost": 30} | shortage
    short, long = (today(dated([100] * n, unit_cost=[10] + [11] * (n - 1)), **terms) for n in (12, 104))
    assert 2100 < long["order_now"] < 2400
    assert short["order_now"] == pytest.approx(long["order_now"], rel=0.03)
    assert "% of today's order is for demand after the forecast" in short["note"]
    assert long["note"] == ""


def test_a_price_rise_that_pays_without_end_is_named():
    item = today(dated([100] * 3, unit_cost=[10, 11, 11]), cv=0.2, holding_cost=0, shortage_cost=4)
    assert item["status"] == "error"
    assert "unit_cost rises so much after 2027-01-04" in item["note"]
    assert "max_order" not in item["note"]


def test_a_lead_time_in_days_typed_as_periods_is_noted_or_refused():
    noted, refused = (today(dated([100] * 13), cv=0.3, lead_time=lead, **COSTS) for lead in (90, 3650))
    assert (noted["status"], refused["status"]) == ("ok", "error")
    assert "give lead_time_days" in noted["note"]
    assert "too much work: if it is in days, give lead_time_days" in refused["note"]


@pytest.mark.parametrize(
    ("column", "note"),
    [
        ({"max_order": 0}, "max_order is 0, so it is never ordered: leave that empty for no limit"),
        ({"max_order": 99_999}, ""),
        ({"order_multiple": 0}, ""),
        ({"order_multiple": 1}, ""),
        ({"min_order": 1}, ""),
    ],
    ids=str,
)
def test_only_limits_that_change_the_order_are_noted(column, note):
    table = dated([100] * 13, sku=["A"] * 13)
    item = ou.plan(table, pl.DataFrame({"sku": "A"} | column), cv=0.3, **COSTS).items.row(0, named=True)
    assert item["note"] == note
    assert item["order_now"] == (0 if note else today(table, cv=0.3, **COSTS)["order_now"])


@pytest.mark.parametrize("shortage", [{"shortage_cost": 9}, {"target_fill_rate": 0.95}], ids=str)
@pytest.mark.parametrize("sd", [1e-9, 1e-4, 0.01, 0.8])
@pytest.mark.parametrize("lead_time", [0, 1])
def test_a_negligible_cost_is_no_failure(shortage, sd, lead_time):
    table = dated([1e-9] * 12, sd=[sd] * 12)
    item = today(table, holding_cost=1, setup_cost=20, unit_cost=10, lead_time=lead_time, **shortage)
    assert (item["status"], item["order_now"]) == ("ok", 0)


@pytest.mark.parametrize(
    ("means", "columns", "terms"),
    [
        (1.1 * 1.02 ** np.arange(12), {}, {"lost_sales": True, "setup_cost": 20}),
        ([100] * 13, {"unit_cost": [10] * 12 + [9]}, {"lost_sales": True, "holding_cost": 0.05}),
        ([100] * 13, {"unit_cost": [10] * 2 + [8] * 11}, {"holding_cost": 0.05}),
        ([5] * 13, {}, {"lost_sales": True, "setup_cost": 100, "holding_cost": 0.005}),
        ([5] * 13, {}, {"lost_sales": True, "lead_time": 1, "target_fill_rate": 0.9}),
    ],
    ids=["rising", "late price cut", "early price cut", "long cycles", "lead time"],
)
def test_a_target_counts_the_periods_in_which_a_policy_would_rather_not_order(means, columns, terms):
    terms = {"family": "poisson", "holding_cost": 0.2, "setup_cost": 50, "target_fill_rate": 0.95} | terms
    item = today(dated(means, **columns), **terms)
    assert item["order_now"] > 0
    assert item["fill_rate"] > 0.8


def test_levels_that_leave_the_forecast_mostly_unfilled_are_noted():
    """A backlog that the cap takes weeks to clear has no bearing on the long run."""
    terms = {"holding_cost": 0.2, "max_order": 5, "initial_stock": -25, "target_fill_rate": 0.95}
    item = today(dated([2] * 13), family="poisson", **terms)
    assert f"in the long run, but from today's stock they fill only {item['fill_rate']:.0%}" in item["note"]


@pytest.mark.parametrize("mean", [0.002, 0.0002])
def test_stock_that_outlasts_the_simulation_does_not_put_a_target_out_of_reach(mean):
    terms = {"lost_sales": True, "lead_time": 2, "target_fill_rate": 0.95}
    item = today(dated([mean] * 12), family="poisson", holding_cost=1, setup_cost=20, **terms)
    assert item["order_now"] in {1, 2}
    assert "out of reach" not in item["note"]
