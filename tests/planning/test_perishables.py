"""What a buyer expects of goods that expire."""

import datetime

import numpy as np
import polars as pl
import pytest

import orderupto as ou

MONDAY = datetime.date(2027, 1, 4)
TERMS = {"holding_cost": 0.01, "shortage_cost": 3, "unit_cost": 1, "setup_cost": 20, "lost_sales": True}


def day(number):
    return MONDAY + datetime.timedelta(number)


def planned(mean, days=1, **options):
    rows = [
        {"item": "milk", "period": day(days * t), "mean": mean * days, "sd": (mean * days) ** 0.5}
        for t in range(14)
    ]
    return ou.plan(pl.DataFrame(rows), **TERMS | options).items.row(0, named=True)


def lot(quantity, expires):
    return pl.DataFrame({"item": ["milk"], "quantity": [quantity], "expires": [day(expires)]})


@pytest.mark.parametrize(("mean", "days"), [(4, 1), (50, 1), (4, 7), (50, 7)])
@pytest.mark.parametrize("life", [7, 10])
def test_an_order_is_no_more_than_can_sell_within_its_life(mean, days, life):
    order = planned(mean, days, initial_stock=0, shelf_life_days=life)["order_now"]
    assert 0 < order <= mean * life + 2 * (mean * life) ** 0.5


def test_a_life_past_the_forecast_gives_the_plain_order():
    keeps, plain = planned(4, initial_stock=0, shelf_life_days=300), planned(4, initial_stock=0)
    assert (keeps["order_now"], keeps["expected_waste"]) == (plain["order_now"], 0)


def test_stock_that_will_expire_is_no_cover():
    terms = {"shelf_life_days": 6, "lead_time": 1}
    old, fresh = planned(50, lots=lot(250, 0), **terms), planned(50, lots=lot(250, 5), **terms)
    assert fresh["order_now"] == 0 < old["order_now"]
    assert old["expected_waste"] >= 195


def test_stock_that_has_expired_does_not_count():
    gone = planned(50, lots=lot(250, -1), shelf_life_days=4)
    assert "expired" in gone["note_codes"]
    assert gone["order_now"] == planned(50, initial_stock=0, shelf_life_days=4)["order_now"]


def test_a_pack_that_cannot_sell_in_time_is_called_out():
    row = planned(3, initial_stock=0, shelf_life_days=3, order_multiple=24, setup_cost=0)
    assert "pack_outlasts_its_life" in row["note_codes"]


def test_lots_need_a_shelf_life():
    assert "lots_need_a_shelf_life" in planned(4, lots=lot(5, 2))["note_codes"]


def test_every_rules_stock_ages_in_a_backtest():
    sold = np.random.default_rng(0).poisson(6, 120)
    sales = pl.DataFrame({"item": "milk", "date": [day(t) for t in range(120)], "quantity": sold})
    summary = ou.backtest(sales=sales, shelf_life_days=2, waste_cost=0.5, **TERMS | {"setup_cost": 2}).summary
    assert (summary["waste"] > 0).all()
    assert (summary["waste_cost"] > 0).all()


@pytest.mark.parametrize(("days", "options"), [(1, {"order_days": "Mon"}), (7, {})])
def test_goods_that_expire_before_the_next_order_are_still_bought(days, options):
    order = planned(50, days, initial_stock=0, shelf_life_days=3, **options)["order_now"]
    assert order == pytest.approx(150, abs=15)


@pytest.mark.parametrize("ceiling", [{"max_stock": 80}, {"max_cover_days": 2}])
def test_stock_that_expires_before_the_delivery_takes_up_no_room(ceiling):
    terms = {"shelf_life_days": 4, "lead_time": 1} | ceiling
    order = planned(50, lots=lot(400, 0), **terms)["order_now"]
    assert order == ceiling.get("max_stock", 100)


def test_stock_that_expires_tonight_takes_up_room_today_but_is_no_cover():
    terms = {"shelf_life_days": 4, "lots": lot(400, 0), "review_days": 3}
    assert planned(50, max_stock=450, **terms)["order_now"] == 50
    assert planned(50, max_cover_days=3, **terms)["order_now"] == 100


def test_a_display_minimum_is_kept_with_stock_that_will_still_be_there():
    terms = {"shelf_life_days": 4, "lead_time": 1, "min_stock": 120, "setup_cost": 0}
    assert planned(50, lots=lot(400, 0), **terms)["order_now"] == 170


def test_a_target_buys_no_waste_for_the_days_that_the_goods_cannot_reach():
    terms = {"shelf_life_days": 3, "shortage_cost": None, "target_fill_rate": 0.95}
    row = planned(50, 7, initial_stock=0, **terms)
    assert 140 <= row["order_now"] <= 155
    assert "expires_between_orders" in row["note_codes"]


def test_an_item_that_never_pays_to_order_is_called_out():
    row = planned(2, initial_stock=0, shelf_life_days=3, setup_cost=30)
    assert (row["order_now"], row["note_codes"]) == (0, "demand_is_left_unmet")


def from_a_dairy(**terms):
    means = {"milk": 20.0, "cream": 10.0}
    rows = [
        {"item": item, "period": day(t), "mean": m, "sd": m**0.5}
        for item, m in means.items()
        for t in range(7)
    ]
    tables = {
        "items": pl.DataFrame({"item": list(means), "supplier": "dairy"}),
        "suppliers": pl.DataFrame([{"supplier": "dairy"} | terms]),
    }
    return ou.plan(
        pl.DataFrame(rows), initial_stock=0, shelf_life_days=3, **tables, **TERMS | {"setup_cost": 0}
    ).items


def test_no_order_waits_for_a_free_delivery_that_would_spoil():
    assert from_a_dairy(order_cost=5, free_above=300)["order_now"].equals(
        from_a_dairy(order_cost=5)["order_now"]
    )


@pytest.mark.parametrize(("minimum", "is_worth_it"), [(130, True), (500, False)])
def test_a_minimum_that_would_spoil_is_met_only_if_the_margin_pays_for_the_waste(minimum, is_worth_it):
    items = from_a_dairy(min_order_value=minimum)
    assert items["order_value"].sum() == minimum * is_worth_it
    assert items["fill_rate"].min() > 0.8 if is_worth_it else items["fill_rate"].max() == 0
    assert items["note_codes"].str.contains("minimum_outlasts_lives").all()


def test_an_open_order_takes_the_place_of_no_sales_before_it_comes():
    terms = {
        "shortage_cost": None,
        "target_fill_rate": 0.95,
        "setup_cost": 0,
        "review_days": 7,
        "lead_time": 2,
    }
    line = pl.DataFrame({"item": ["milk"], "quantity": [70], "due": [day(8)]})
    assert (
        50 <= planned(10, initial_stock=20, shelf_life_days=10, open_orders=line, **terms)["order_now"] <= 70
    )


def test_a_display_minimum_that_expires_after_the_forecast_is_called_out():
    row = planned(10, initial_stock=0, shelf_life_days=45, min_stock=900)
    assert "min_stock_outlasts_its_life" in row["note_codes"]


def test_a_budget_takes_no_expiring_stock_for_cover():
    rows = [
        {"item": item, "period": day(t), "mean": 10, "sd": 3} for item in ("milk", "cream") for t in range(14)
    ]
    items = pl.DataFrame({"item": ["milk", "cream"], "initial_stock": [100, 20]})
    terms = TERMS | {"setup_cost": 0, "review_days": 7, "lead_time": 2, "budget": 70}
    plan = ou.plan(pl.DataFrame(rows), items, lots=lot(100, 1), shelf_life_days=10, **terms)
    assert plan.items["order_now"].to_list() == pytest.approx([35, 35], abs=5)


def test_an_order_allows_for_the_usual_lead_time_and_not_the_shortest():
    terms = {"lead_time_days": 3, "lead_time_sd_days": 2, "setup_cost": 0}
    assert 8 <= planned(10, initial_stock=30, shelf_life_days=4, **terms)["order_now"] <= 30
