"""The rules of thumb that a backtest plays."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import orderupto as ou
from rolling import COSTS, by_item, even_poisson, poisson, row, table_of


def first_order(table, rule="safety_stock", **options):
    return by_item(ou.backtest(table, **COSTS | options), "order", rule)[0, 0]


def test_the_safety_stock_is_the_newsvendors_over_the_lead_time_and_one_period():
    table, z = table_of(np.full((1, 6), 100), 100, 20), stats.norm.ppf(0.9)
    assert first_order(table, lead_time=2) == round(300 + z * 20 * 3**0.5)
    assert first_order(table.drop("sd"), lead_time=2, cv=0.2) == round(300 + z * 20 * 3**0.5)
    assert first_order(table, lead_time=1.25, lead_time_sd=0.433) == round(
        225 + z * (400 * 2.25 + 43.3**2) ** 0.5
    )
    assert first_order(table, lost_sales=True, unit_cost=5) == round(100 + 20 * stats.norm.ppf(0.8))


def test_points_with_no_cv_get_the_root_mean_square_of_their_errors():
    table = table_of(np.tile([80, 120], (1, 8)), 100).with_columns(mean=100)
    assert first_order(table, calibrate=True) == round(100 + 20 * stats.norm.ppf(0.9))


def test_it_orders_the_economic_quantity_or_a_break_that_pays():
    table = table_of(np.full((1, 40), 10), 10, 1)
    orders = by_item(ou.backtest(table, **COSTS, setup_cost=180), "order", "safety_stock")[0, 1:]
    assert set(orders) == {0, 60}
    for price, usual in ((1.0, 60), (9.9, 10)):
        prices = pl.DataFrame({"sku": 0, "min_quantity": [0, 60], "unit_cost": [10, price]}, strict=False)
        orders = by_item(ou.backtest(table, prices=prices, **COSTS), "order", "safety_stock")[0, 1:]
        assert set(orders) - {0} == {usual}


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"setup_cost": 200},
        {"order_multiple": 60},
        {"review_days": 21},
        {"lost_sales": True, "setup_cost": 60},
    ],
)
def test_it_is_a_fair_opponent_where_its_assumptions_hold(terms):
    result = ou.backtest(even_poisson(20, 20, 25, horizon=2), **COSTS, lead_time=1, **terms)
    assert row(result, "safety_stock")["cost"] == pytest.approx(row(result)["cost"], rel=0.06)


@pytest.mark.parametrize(("rate", "setup"), [(200, 0), (20, 200)])
def test_it_meets_a_target_where_its_assumptions_hold(rate, setup):
    # Orders are large here, so that a whole unit moves the fill rate by little.
    options = COSTS | {"shortage_cost": None, "target_fill_rate": 0.95, "setup_cost": setup}
    result = ou.backtest(even_poisson(rate, 20, 25, horizon=2), **options, lead_time=1)
    assert row(result, "safety_stock")["fill_rate"] == pytest.approx(0.95, abs=0.012)
    assert "compare the rules' fill rates" in result.notes[0]


def test_its_level_for_a_target_is_the_least_whole_one_that_meets_it():
    def fill_rate(level):
        short = [stats.poisson(mean).expect(lambda d: d - level, lb=level) for mean in (40, 20)]
        return 1 - (short[0] - short[1]) / 20

    table = table_of(np.full((1, 6), 20), 20, 20**0.5)
    level = int(first_order(table, lead_time=1, shortage_cost=None, target_fill_rate=0.95))
    assert fill_rate(level - 1) < 0.95 <= fill_rate(level)


def test_cover_orders_up_to_so_many_periods_of_the_forecast():
    table = table_of(np.full((1, 6), 10), np.array([10, 20, 30, 40, 50, 60]), 1)
    assert first_order(table, "cover", cover=2.5, initial_stock=4) == 10 + 20 + 15 - 4
    assert first_order(table, "cover", cover=6) == 100 + 2 * 40
    assert first_order(table, "cover", cover=6, after="stop") == 100


def test_the_current_rule_orders_at_its_min_up_to_its_max():
    items = pl.DataFrame(
        {"sku": range(4), "current_min": [10, None, 10, 9], "current_max": [40, None, None, 3]}
    )
    table = table_of(np.full((4, 8), 10), 10, 3)
    result = ou.backtest(table, items, **COSTS, initial_stock=20)
    orders = by_item(result, "order", "current")
    assert orders[0].tolist() == [0, 30, 0, 0, 30, 0, 0, 30]
    np.testing.assert_array_equal(orders[1], by_item(result, "order", "safety_stock")[1])
    notes = result.items.filter(rule="current")["note"]
    assert "as safety_stock does" in notes[1]
    assert "current_max is empty" in notes[2]
    assert "the max at least the min" in notes[3]
    assert (ou.plan(table.filter(cutoff=table["cutoff"].min()), items, **COSTS).items["status"] == "ok").all()


def test_every_rule_keeps_to_the_limits_and_packs():
    limits = {"order_multiple": 6, "min_order": 10, "max_order": 40, "current_min": 20, "current_max": 90}
    result = ou.backtest(poisson([2, 30], 20), **COSTS, **limits, lead_time=1, cover=3)
    for rule in ("orderupto", "safety_stock", "cover", "current"):
        orders = set(by_item(result, "order", rule).ravel())
        assert {0, 36} <= orders <= {0, 12, 18, 24, 30, 36}
