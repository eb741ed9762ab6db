"""What a buyer expects of a warehouse and its stores."""

import datetime
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest

import orderupto as ou

MONDAY = datetime.date(2027, 1, 4)
RATES = {"North": 40.0, "South": 15.0, "East": 4.0}
TERMS = {"location": "store", "unit_cost": 4, "annual_holding_rate": 0.25, "target_fill_rate": 0.95}


def week(number):
    return MONDAY + datetime.timedelta(7 * number)


def forecast(rates=RATES, products=("tea",)):
    return pl.DataFrame(
        {"sku": sku, "store": store, "week": week(t), "mean": mean, "sd": (mean + 0.05 * mean**2) ** 0.5}
        for sku in products
        for store, mean in rates.items()
        for t in range(8)
    )


def items(sku="tea", **changes):
    rows = {
        store: {"source": "DC", "initial_stock": mean, "lead_time_days": 7} for store, mean in RATES.items()
    }
    rows["DC"] = {"source": None, "initial_stock": 300.0, "lead_time_days": 14}
    return pl.DataFrame(
        {"sku": sku, "store": store} | row | changes.get(store, {}) for store, row in rows.items()
    )


def planned(table=None, demand=None, **options):
    plan = ou.plan(
        forecast() if demand is None else demand, items() if table is None else table, **TERMS | options
    )
    return plan, {row["store"]: row for row in plan.items.filter(sku="tea").rows(named=True)}


def test_stores_are_shipped_to_and_only_the_warehouse_buys(tmp_path):
    plan, rows = planned(items(DC={"initial_stock": 150.0}))
    assert plan.transfers.columns == ["sku", "store", "source", "quantity", "arrives"]
    shipments = {store: (source, quantity, day) for _, store, source, quantity, day in plan.transfers.rows()}
    assert shipments == {store: ("DC", rows[store]["order_now"], week(1)) for store in RATES}
    assert plan.purchase_orders.select("store", "quantity").rows() == [("DC", rows["DC"]["order_now"])]
    assert plan.totals["order_value"] == 4 * rows["DC"]["order_now"]
    assert plan.explain("tea", "North").startswith("tea/North: ship")
    plan.to_html(page := tmp_path / "plan.html")
    assert "To ship today" in page.read_text(encoding="utf-8")
    assert pickle.loads(pickle.dumps(plan)).transfers.equals(plan.transfers)


def test_a_short_warehouse_shares_all_that_it_has_and_says_so():
    plan, rows = planned(items(DC={"initial_stock": 50.0}))
    assert plan.transfers["quantity"].sum() == 50
    assert plan.reasons["cause"].to_list() == ["warehouse"] * 3 + [""]
    assert all(rows[store]["order_now"] > 0 and rows[store]["fill_rate"] < 0.92 for store in RATES)
    assert rows["DC"]["action"] == "expedite"


def test_a_warehouse_buys_less_for_stores_that_are_overstocked():
    low = {"initial_stock": 120.0}
    usual, full = (planned(items(DC=low, North={"initial_stock": stock}))[1]["DC"] for stock in (40.0, 100.0))
    assert usual["order_now"] - full["order_now"] == 60


def test_sales_that_will_be_lost_are_not_bought():
    empty = items().with_columns(initial_stock=0.0)
    owed, lost = (planned(empty, lost_sales=lost)[1]["DC"]["order_now"] for lost in (False, True))
    assert owed > 4 * 59
    assert 59 < lost < 2 * 59


def test_a_stores_limits_and_open_orders_hold():
    line = pl.DataFrame({"sku": ["tea"], "store": ["South"], "quantity": [200], "due": [week(1)]})
    rows = planned(items(North={"max_stock": 50}, East={"min_stock": 20}), open_orders=line)[1]
    assert [rows[store]["order_now"] for store in RATES] == [50, 0, 24]


def everywhere(**terms):
    return dict.fromkeys(RATES, terms)


@pytest.mark.parametrize("lost_sales", [False, True])
def test_stock_that_one_store_cannot_sell_does_not_count_for_the_others(lost_sales):
    def bought(table, rates):
        return planned(table, forecast(rates), lost_sales=lost_sales)[1]["DC"]["order_now"]

    table = items(DC={"initial_stock": 50.0}, East={"initial_stock": 400.0})
    without = bought(table.filter(pl.col("store") != "East"), {"North": 40.0, "South": 15.0})
    assert bought(table, RATES) == pytest.approx(without, rel=0.1)


@pytest.mark.parametrize("limit", ["max_stock", "max_order"])
def test_a_store_that_is_held_to_a_limit_is_bought_for_only_so_far(limit):
    free, held = (
        planned(items(DC={"initial_stock": 100.0}, North=terms), lost_sales=True)[1]
        for terms in ({}, {limit: 20})
    )
    assert held["North"]["order_now"] == 20
    assert held["DC"]["order_now"] <= free["DC"]["order_now"] - 40
    assert min(held["South"]["fill_rate"], held["East"]["fill_rate"]) > 0.9


@pytest.mark.parametrize("seed", range(int(os.environ.get("ORDERUPTO_CASES", 40)) // 2))
def test_from_a_full_warehouse_a_store_gets_about_what_it_would_buy(seed):
    rng = np.random.default_rng(seed)
    lead, promoted = int(rng.choice([2, 4, 7, 15, 21, 28])), int(rng.integers(4))
    is_promoted = (pl.col("week") == week(promoted)) & (pl.col("store") == "North")
    demand = forecast().with_columns(
        pl.col("mean", "sd") * pl.when(is_promoted).then(int(rng.choice([1, 10]))).otherwise(1)
    )
    table = items(
        DC={"initial_stock": 1e4},
        North={"lead_time_days": lead, "initial_stock": float(rng.choice([0, 30, 100]))},
    )
    terms = {"lost_sales": seed % 4 > 0} | (
        {"target_fill_rate": None, "shortage_cost": 6} if seed % 2 else {}
    )
    north = demand.filter(store="North")
    alone = planned(table.filter(store="North").drop("source"), north, location=None, **terms)[1]["North"]
    sd = north["sd"].head(lead // 7 + 2).pow(2).sum() ** 0.5
    # Stock that would lie at the warehouse anyway is cheap to hold in a store.
    assert -sd <= planned(table, demand, **terms)[1]["North"]["order_now"] - alone["order_now"] <= 1.5 * sd


def test_nothing_is_bought_for_a_promotion_that_will_be_over():
    promoted = forecast().with_columns(
        pl.col("mean", "sd") * pl.when(pl.col("week") == MONDAY).then(20).otherwise(1)
    )
    usual, after = (
        planned(items(DC={"initial_stock": 0.0}), own, lost_sales=True)[1]["DC"]
        for own in (forecast(), promoted)
    )
    assert after["order_now"] == pytest.approx(usual["order_now"], abs=0.5 * sum(RATES.values()))


def test_nothing_is_bought_for_a_fixed_shipment_that_cannot_go():
    none, fixed = (
        planned(items(DC={"initial_stock": 0.0}, East={"fixed_order": order}))[1] for order in (0, 1000)
    )
    assert fixed["DC"]["order_now"] == none["DC"]["order_now"]


def test_a_warehouse_buys_the_stores_display_minimums():
    table = items(DC={"initial_stock": 0.0}, **everywhere(initial_stock=4.0, min_stock=12))
    rows = planned(table, forecast(dict.fromkeys(RATES, 1.0)))[1]
    assert 3 * (8 + 3) <= rows["DC"]["order_now"] <= 3 * (8 + 7)


def test_the_last_case_goes_to_the_store_that_will_sell_it():
    table = items(DC={"initial_stock": 48.0}, **everywhere(initial_stock=0.0, order_multiple=48))
    assert planned(table, lost_sales=True)[0].transfers.select("store", "quantity").rows() == [("North", 48)]


def test_a_store_with_a_setup_cost_gets_a_whole_lot():
    table = items(
        DC={"initial_stock": 4000.0}, **everywhere(initial_stock=1.0, setup_cost=20, lead_time_days=2)
    )
    rows = planned(table, lost_sales=True)[1]
    assert all(rows[store]["order_now"] > 5 * mean for store, mean in RATES.items())


def test_nothing_is_bought_to_arrive_after_the_season():
    season = forecast().with_columns(pl.col("mean", "sd") * (pl.col("week") < week(2)))
    assert planned(items(DC={"initial_stock": 30.0}), season, lost_sales=True)[1]["DC"]["order_now"] == 0


def test_a_product_has_one_price_unless_its_rows_differ():
    usual = planned()[0]
    assert planned(items(DC={"unit_cost": 4}), unit_cost=None)[0].items.equals(usual.items)
    rising = forecast().with_columns(unit_cost=pl.when(pl.col("week") > MONDAY).then(4.2).otherwise(4.0))
    assert usual.totals["order_value"] == 0
    assert planned(demand=rising, unit_cost=None)[1]["DC"]["order_now"] > 4 * 59


def test_a_warehouse_keeps_stock_for_its_own_customers():
    plan, rows = planned(items(DC={"initial_stock": 120.0}), forecast(RATES | {"DC": 30.0}))
    assert plan.transfers["quantity"].sum() <= 120 - 25
    assert (
        rows["DC"]["order_now"] > planned(items(DC={"initial_stock": 120.0}))[1]["DC"]["order_now"] + 3 * 30
    )


def test_warehouses_take_their_suppliers_terms_and_stores_do_not():
    terms = {"supplier": "Acme", "initial_stock": 60.0, "lead_time_days": None}
    table = pl.concat(items(sku, DC=terms, North={"supplier": "Acme"}) for sku in ("tea", "jam"))
    suppliers = pl.DataFrame(
        [{"supplier": "Acme", "lead_time_days": 21, "min_order_value": 4000, "order_cost": 5}]
    )
    plan, rows = planned(table, forecast(products=("tea", "jam")), suppliers=suppliers)
    assert plan.purchase_orders["value"].sum() >= 4000
    assert (rows["DC"]["arrives"], rows["North"]["arrives"]) == (week(3), week(1))
    assert plan.suppliers["lines"].to_list() == [2]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"East": {"source": "Depot"}}, "unknown_source"),
        ({"East": {"source": "North"}}, "chain_too_deep"),
        ({"DC": {"source": "North"}}, "chain_too_deep"),
        ({"DC": {"max_stock": 500}}, "not_at_a_warehouse"),
        ({"DC": {"shelf_life_days": 30}}, "not_in_a_chain"),
    ],
)
def test_a_wrong_chain_fails_that_product_alone(changes, code):
    table = pl.concat([items(**changes), items("jam")], how="diagonal_relaxed")
    plan, rows = planned(table, forecast(products=("tea", "jam")))
    assert {row["status"] for row in rows.values()} == {"error"}
    assert rows["DC"]["note_codes"] == code
    assert set(plan.transfers["sku"]) == {"jam"}


@pytest.mark.parametrize(
    "tables",
    [
        {"table": items(South={"min_order": 5, "max_order": 2})},
        {"demand": forecast({"North": 40.0, "East": 4.0})},
    ],
)
def test_a_failed_store_leaves_the_others_planned(tables):
    plan, rows = planned(**tables)
    assert set(plan.transfers["store"]) == {"North", "East"}
    assert "stores_left_out" in rows["DC"]["note_codes"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 100}, "budget does not work with location"),
        ({"overall_fill_rate": 0.9, "target_fill_rate": None}, "overall_fill_rate does not work"),
        ({"location": None}, "give location='store'"),
        ({"location": "shop"}, "name the key that is a place"),
    ],
)
def test_a_mix_that_does_not_work_is_refused_by_name(options, message):
    with pytest.raises(ou.InputError, match=message):
        planned(**options)


def test_a_products_locations_stay_together_on_an_executor():
    products = [f"P{n}" for n in range(6)]
    tables = {"demand": forecast(products=products), "table": pl.concat(items(sku) for sku in products)}
    with ThreadPoolExecutor(3) as executor:
        assert planned(**tables, executor=executor)[0].items.equals(planned(**tables)[0].items)


def sold(weeks):
    rng = np.random.default_rng(0)
    return pl.DataFrame(
        {"sku": "tea", "store": store, "week": week(t), "quantity": rng.poisson(mean)}
        for store, mean in RATES.items()
        for t in range(weeks)
    )


def test_a_warehouse_needs_no_sales():
    plan = ou.plan(sales=sold(30), items=items(DC={"initial_stock": 100.0}), **TERMS)
    assert plan.items["note_codes"].to_list() == ["unproven"] * 4
    assert 59 < plan.purchase_orders["quantity"].item() < 3 * 59


def test_a_new_product_may_be_like_another_in_every_row():
    table = pl.concat([items(), items("jam").with_columns(like=pl.lit("tea"))], how="diagonal")
    assert set(ou.plan(sales=sold(30), items=table, **TERMS).items["status"]) == {"approximate"}


@pytest.mark.parametrize("setup_cost", [0, 10])
@pytest.mark.parametrize("lost_sales", [False, True])
def test_planning_again_and_again_meets_the_target_and_loses_no_stock(lost_sales, setup_cost):
    weeks, rng = 60, np.random.default_rng(1)
    came = {store: rng.poisson(mean, weeks + 4) for store, mean in RATES.items()}
    forecasts = pl.DataFrame(
        {
            "sku": "tea",
            "store": store,
            "cutoff": week(t - 1),
            "ds": week(later),
            "mean": mean,
            "sd": mean**0.5,
            "y": came[store][later],
        }
        for store, mean in RATES.items()
        for t in range(weeks)
        for later in range(t, t + 4)
    )
    table = items(DC={"setup_cost": setup_cost}).with_columns(pl.col("setup_cost").fill_null(0))
    played = ou.backtest(forecasts, items=table, lost_sales=lost_sales, **TERMS)
    ours, textbook = played.summary.rows(named=True)
    assert ours["fill_rate"] >= 0.935
    # A dozen large orders fill all the weeks in between, so with them it is the cost that shows too much stock.
    assert ours["cost"] < 1.05 * textbook["cost"] if setup_cost else ours["fill_rate"] <= 0.975
    assert textbook["fill_rate"] >= 0.85
    assert ours["promised_cost"] == pytest.approx(ours["cost"], rel=0.3)
    for _, rows in played.periods.group_by("rule"):
        warehouse, stores = rows.filter(store="DC"), rows.filter(pl.col("store") != "DC")
        assert warehouse["stock"].min() >= 0
        assert 300 + warehouse["arrived"].sum() - stores["order"].sum() == warehouse["stock"][-1]
