"""Suppliers, a budget and one fill rate in a backtest."""

import numpy as np
import polars as pl
import pytest

import orderupto as ou
import rolling
from rolling import by_item, row

RATES, PRICES = (4, 30, 9), np.array([10.0, 2.0, 5.0])
ITEMS = pl.DataFrame(
    {
        "sku": range(3),
        "supplier": "Acme",
        "unit_cost": PRICES,
        "initial_stock": [9, 50, 30],
        "order_multiple": [1, 6, 1],
        "current_min": [5, 35, 10],
        "current_max": [12, 70, 25],
    }
)
RULES = ("orderupto", "safety_stock", "cover", "current")


def acme(**terms):
    return pl.DataFrame({"supplier": ["Acme"]} | terms)


def play(own=ITEMS, weeks=12, **options):
    return ou.backtest(rolling.poisson(RATES, weeks), own, cover=2, **rolling.COSTS | options)


@pytest.mark.parametrize("service", [{}, {"shortage_cost": None, "overall_fill_rate": 0.9}])
def test_each_order_is_the_one_that_plan_gives(service):
    options = {"suppliers": acme(order_cost=60, min_order_value=150), "budget": 330} | service
    played, table = play(weeks=6, **options), rolling.poisson(RATES, 6)
    stocks = np.c_[ITEMS["initial_stock"], by_item(played, "stock")]
    for t, orders in enumerate(by_item(played, "order").T):
        own = ITEMS.with_columns(initial_stock=stocks[:, t])
        found = ou.plan(rolling.made_before(table, t), own, **rolling.COSTS | options)
        assert found.items["order_now"].to_list() == orders.tolist()


def test_every_rule_pays_the_order_cost_once_and_keeps_to_the_minimum_and_the_budget():
    played = play(suppliers=acme(order_cost=60, min_order_value=250), budget=300, setup_cost=1)
    for rule in RULES:
        orders = by_item(played, "order", rule)
        values = (PRICES @ orders)[orders.any(axis=0)]
        assert len(values) >= 4
        assert ((values >= 250) & (values <= 300)).all()
        assert not (orders[1] % 6).any()
        assert row(played, rule)["setup_cost"] == pytest.approx(60 * len(values) + np.count_nonzero(orders))


def test_a_budget_alone_is_spent_by_every_rule():
    played = play(ITEMS.with_columns(initial_stock=0), budget=100)
    for rule in RULES:
        values = PRICES @ by_item(played, "order", rule)
        assert 90 < values.mean() <= values.max() <= 100


def test_the_textbook_orders_once_in_the_economic_cycle_and_plans_keep_their_promise():
    """The cycle is sqrt(2 * 200 / 43) periods."""
    played = play(weeks=40, suppliers=acme(order_cost=200))
    assert set(np.diff(np.flatnonzero(by_item(played, "order", "safety_stock").any(axis=0)))) == {3}
    assert (
        row(played)["cost"] < 1.03 * row(played, "safety_stock")["cost"] < 0.8 * row(played, "cover")["cost"]
    )
    assert row(played)["promised_cost"] == pytest.approx(row(played)["cost"], rel=0.1)


def test_the_textbook_comes_back_sooner_after_the_budget_has_cut_its_order():
    played = play(suppliers=acme(order_cost=200), budget=200)
    assert by_item(played, "order", "safety_stock").any(axis=0).sum() > 6


@pytest.mark.parametrize("terms", [{"suppliers": acme(order_cost=30)}, {"setup_cost": 30}])
def test_a_lasting_budget_does_not_put_an_order_off_for_ever(terms):
    """A period's wait is cheaper than a smaller order, each time."""
    own = pl.DataFrame({"sku": [0], "supplier": "Acme", "unit_cost": 5, "holding_cost": 0.025})
    options = terms | {"target_fill_rate": 0.95, "lost_sales": True, "budget": 700}
    assert row(ou.backtest(rolling.poisson((20,), 16), own, **options))["fill_rate"] > 0.8


def test_putting_an_order_off_does_not_undo_a_target():
    """Waiting spares a top-up, and looks cheap at the shortage cost that stands for the target."""
    own = ITEMS.select("sku", "supplier", "unit_cost", holding_cost=pl.col("unit_cost") / 200)
    forecasts, terms = rolling.poisson((20, 90, 40), 45, horizon=8), acme(min_order_value=3.5 * 580)
    played = ou.backtest(forecasts, own, suppliers=terms, target_fill_rate=0.95, workers=1)
    assert min(row(played)["fill_rate"], row(played)["promised_fill_rate"]) > 0.945


def test_an_item_that_cannot_order_today_does_not_count_towards_the_minimum():
    own = ITEMS.with_columns(review_days=pl.Series([7, 14, 7]))
    played = play(own, weeks=8, suppliers=acme(min_order_value=120), lead_time=1)
    for rule in RULES:
        orders = by_item(played, "order", rule)
        assert not orders[1, 1::2].any()
        assert ((PRICES @ orders)[orders.any(axis=0)] >= 120).all()


def test_one_fill_rate_counts_the_items_that_order_on_other_days():
    """The dear item is served less only because the cheap one makes up for it."""
    own = pl.DataFrame({"sku": [0, 1], "holding_cost": [30.0, 0.1], "order_days": ["Thu", "Mon"]})
    played = ou.backtest(rolling.poisson((10, 40), 8), own, overall_fill_rate=0.9, initial_stock=10)
    dear, textbook, cheap, _ = played.items["fill_rate"]
    assert dear < 0.7 < textbook
    assert cheap > 0.98
