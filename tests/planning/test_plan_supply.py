"""`plan` with open orders, days inside periods, uncertain lead times and price breaks."""

import datetime
import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import orderupto as ou
from command_tools import Command
from orderupto._catalogue.lead_times import spread_over
from orderupto._planning.part import Request, run_part
from table_tools import Read

MONDAY = datetime.date(2027, 1, 4)
TERMS = {"holding_cost": 0.2, "shortage_cost": 4}
MONTHLY = pl.DataFrame({"month": [f"2027-{month:02}" for month in range(1, 13)], "mean": 600, "sd": 120})


def day(n):
    return MONDAY + datetime.timedelta(n)


def dated(mean, count=12, days=7, **columns):
    return pl.DataFrame({"sku": "A", "date": [day(days * t) for t in range(count)], "mean": mean} | columns)


def book(*lines):
    return pl.DataFrame([("A", *line) for line in lines], ["sku", "quantity", "due"], orient="row")


def today(*tables, **options):
    terms = {"holding_cost": 0.2} if "target_fill_rate" in options else TERMS
    return ou.plan(*tables, **terms | options).items.row(0, named=True)


def newsvendor(weights):
    """The best level against Poisson demands with these means, each of which counts with its weight."""
    levels = np.arange(2000)
    cdf = sum(weight * stats.poisson.cdf(levels, mean) for mean, weight in weights.items())
    return int(np.argmax(cdf >= sum(weights.values()) * 4 / 4.2))


@pytest.mark.parametrize(("days", "level"), [(3, 707), (30, 1300), (31, 1300)])
def test_a_lead_time_in_days_is_not_rounded_to_months(days, level):
    item = today(MONTHLY, target_fill_rate=0.95, lead_time_days=days)
    assert (item["status"], item["order_up_to"]) == ("ok", pytest.approx(level, rel=0.02))


def test_a_start_late_in_the_month_needs_only_the_rest_of_it():
    plan = ou.plan(MONTHLY, initial_stock=300, start="25 January 2027", **TERMS)
    assert plan.items.select("status", "period", "order_now").row(0) == ("ok", datetime.date(2027, 1, 25), 0)
    assert plan.periods["period"][:2].to_list() == [datetime.date(2027, 1, 25), datetime.date(2027, 2, 1)]
    assert plan.periods["demand_mean"][:2].to_list() == pytest.approx([600 * 7 / 31, 600])
    assert plan.periods["demand_sd"][:2].to_list() == pytest.approx([120 * (7 / 31) ** 0.5, 120])
    assert "Today is 2027-01-25" in repr(plan)


@pytest.mark.parametrize(
    "supply",
    [
        {"open_orders": book((300, day(42)))},
        {"items": pl.DataFrame({"sku": "A", "in_transit": 300, "eta": day(42)})},
        {"items": pl.DataFrame({"sku": "A", "On Order": 300, "Due Date": "2027-W07"})},
        {"in_transit": [0] * 6 + [300]},
    ],
)
def test_an_order_due_in_week_7_does_not_serve_week_2(supply):
    item = today(dated(100, sd=20), lead_time=1, initial_stock=120, **supply)
    assert (item["status"], item["order_now"]) == ("ok", 129)
    assert item["order_up_to"] == 120 + 300 + 129


def test_an_opening_stock_and_firm_supply_in_the_forecast(tmp_path):
    def planned(opening):
        rows = zip(range(1, 7), opening, [0, 0, 0, 800, 0, 0], strict=True)
        text = "Part,Month,Demand,Opening,Supply\n" + "".join(
            f"P,2027-0{t},250,{o},{s}\n" for t, o, s in rows
        )
        flags = "--cv=0", "--column=Opening=initial_stock", "--column=Supply=in_transit"
        done = Command(tmp_path, text, *flags, f"--periods={tmp_path}/periods.csv")
        assert pl.read_csv(tmp_path / "periods.csv")["expected_order"].to_list() == [0, 0, 150, 0, 0, 0]
        return done.rows[0]["note"]

    assert planned([600, 0, 0, 0, 0, 0]) == ""
    assert "was taken from its first period" in planned([600, 350, 100, 0, 550, 300])


def test_every_line_of_an_item_counts(tmp_path):
    text = "sku,ds,mean\n" + "".join(f"A,2027-0{month},100\n" for month in range(1, 6))
    lines = tmp_path / "lines.csv"
    lines.write_text("sku,quantity,due\nA,30,2027-01-01\nA,45,2027-01-01\nA,60,2027-02-01\n")
    assert Command(tmp_path, text, "--cv=0", f"--open-orders={lines}").orders == [25]
    assert Command(tmp_path, text, "--cv=0", "--lead-time=1", f"--open-orders={lines}").orders == [65]


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        # The days from today to each cut that today's order answers for, and the days since the cut before.
        ({"lead_time_days": 10}, {14: 4, 17: 3}),
        ({"lead_time": 0.5}, {7: 1, 10.5: 1}),
        ({"lead_time_days": 2, "start": day(3)}, {4: 2, 6: 2}),
        ({"lead_time": 1.25, "lead_time_sd": 0.433}, {14: 3, 21: 1}),
        ({"lead_time_days": 8.75, "lead_time_sd_days": 3.03}, {14: 3, 21: 1}),
        ({"lead_time_days": 2, "order_days": "Mon,Thu"}, {3: 1, 5: 2}),
        ({"lead_time_days": 2, "order_days": ["thursday", "Mon"], "start": day(3)}, {4: 2, 6: 2}),
        ({"lead_time_days": 3, "review_days": 14}, {7: 4, 14: 7, 17: 3}),
        ({"review_days": 1}, {1: 1}),
        ({"review_days": 200}, {**dict.fromkeys(range(7, 200, 7), 7), 200: 4}),
    ],
    ids=str,
)
def test_todays_level_is_the_newsvendors_over_the_days_that_its_order_covers(options, weights):
    item = today(dated(49), family="poisson", **options)
    assert item["status"] == "ok"
    assert item["order_now"] == newsvendor({7 * days: weight for days, weight in weights.items()})


def test_the_level_rises_smoothly_with_the_days():
    items = pl.DataFrame({"sku": range(64), "lead_time_days": range(64)})
    plan = ou.plan(items.select("sku").join(MONTHLY[:4], how="cross"), items, **TERMS)
    steps = np.diff(plan.items["order_up_to"])
    assert 0 <= steps.min() <= steps.max() < 40


def test_an_order_due_late_in_a_period_does_not_serve_its_first_days():
    orders = [
        today(dated(70), cv=0, shortage_cost=40, open_orders=book((500, day(due))))["order_now"]
        for due in (0, 2, 5, 7)
    ]
    assert orders == [0, 20, 50, 70]


def test_the_expected_results_are_those_of_living_through_the_days():
    """Orders on Mondays and Thursdays take two days. Stock is charged as each of those days, or a delivery, comes."""
    means = np.array([14.0, 28, 7, 21])
    options = {
        "order_days": "Mon,Thu",
        "lead_time_days": 2,
        "setup_cost": 1,
        "initial_stock": 9,
        "after": "stop",
    }
    plan = ou.plan(dated(means, 4), open_orders=book((12, day(9))), family="poisson", **TERMS, **options)
    rows = {(row["period"] - MONDAY).days: row for row in plan.periods.iter_rows(named=True)}
    assert list(rows) == [0, 3, 7, 10, 14, 17, 21, 24]

    rng, runs = np.random.default_rng(0), 60_000
    stock, due, cost, met, ends = np.full(runs, 9), np.zeros((31, runs), int), np.zeros(runs), 0, []
    due[9] = 12
    for t in range(28):
        if t in rows:
            position = stock + due[t:].sum(axis=0)
            order = np.where(position < rows[t]["reorder_point"], rows[t]["order_up_to"] - position, 0)
            due[t + 2] += order
            cost += order > 0
        demand, stock = rng.poisson(means[t // 7] / 7, runs), stock + due[t]
        met, stock = met + np.minimum(demand, stock.clip(0)).mean(), stock - demand
        cost += {1: 2, 2: 1, 4: 2, 6: 2}.get(t % 7, 0) / 7 * np.maximum(0.2 * stock, -4 * stock)
        ends += [stock.clip(0).mean()] * (t % 7 in (2, 6))
    assert plan.items["operating_cost"][0] == pytest.approx(cost.mean(), abs=4 * cost.std() / runs**0.5)
    assert plan.items["fill_rate"][0] == pytest.approx(met / means.sum(), abs=0.002)
    assert plan.periods["expected_on_hand"].to_list() == pytest.approx(ends, abs=0.1)
    assert plan.periods["operating_cost"].sum() == pytest.approx(plan.items["operating_cost"][0])
    assert plan.periods["demand_mean"].to_list() == pytest.approx(np.outer(means, [3 / 7, 4 / 7]).ravel())


def test_a_target_is_delivered_with_a_lead_time_in_days():
    """An order serves the 7 days from the 10th on."""
    level = today(dated(140), family="poisson", lead_time_days=10, target_fill_rate=0.95)["order_up_to"]

    def filled(level):
        before, after = (
            stats.poisson.expect(lambda d: np.maximum(d - level, 0), [mean], lb=level, ub=900)
            for mean in (200, 340)
        )
        return 1 - (after - before) / 140

    assert filled(level - 2) < 0.95 <= filled(level)


def test_lost_sales_add_up_over_the_pieces_of_a_period():
    lines = book((30, day(3)), (30, day(5)))
    plan = ou.plan(dated(140, 2), open_orders=lines, family="poisson", lost_sales=True, max_order=0, **TERMS)
    assert plan.periods["expected_shortage"].sum() == pytest.approx(280 - 60)


@pytest.mark.parametrize(("days", "count"), [(1, 28), (7, 4)])
def test_a_day_with_no_order_names_the_next_and_gives_its_levels(days, count):
    plan = ou.plan(dated(10 * days, count, days), family="poisson", order_days="Thu", **TERMS)
    item = plan.items.row(0, named=True)
    assert (item["status"], item["period"], item["order_now"]) == ("ok", MONDAY, 0)
    assert "the next can on 2027-01-07" in item["note"]
    weights = dict.fromkeys(range(10, 80, 10), 1) if days == 1 else {40: 4, 70: 3}
    assert item["order_up_to"] == newsvendor(weights) == plan.periods["order_up_to"][3 // days]
    assert plan.periods["period"].to_list() == [day(days * t) for t in range(count)]


def test_order_days_keep_to_the_real_calendar_and_its_types():
    months = pd.DataFrame({"ds": pd.period_range("2027-01", periods=2, freq="M"), "mean": [310, 560]})
    periods = ou.plan(months, cv=0, review_days=14, lead_time_days=7, initial_stock=70, **TERMS).periods
    assert [f"{date:%d %b}" for date in periods["period"]] == [
        "01 Jan",
        "15 Jan",
        "29 Jan",
        "12 Feb",
        "26 Feb",
    ]
    assert periods["demand_mean"].tolist() == pytest.approx([140, 140, 250, 280, 60])
    # March is like February, but has 31 days.
    assert periods["expected_order"][:4].tolist() == pytest.approx([140, 180, 280, 200 + 4 * 560 / 31], abs=1)


def test_an_order_that_comes_on_a_closed_day_waits_for_the_next_open_one():
    working = dated(10, 26, 1).filter(pl.col("date").dt.weekday() < 6)
    plan = ou.plan(working, cv=0, lead_time_days=3, **TERMS)
    # Up to the demand of the lead time and a day: an order of Thursday or Friday comes on Monday.
    assert plan.periods["order_up_to"].fill_null(0)[:10].to_list() == [40, 40, 0, 0, 40] * 2


@pytest.mark.parametrize(
    ("header", "dates", "start", "share"),
    [
        ("date", ["2027-03-31", "2027-06-30"], "2027-01-31", 60 / 90),
        ("date", ["2027-01-01", "2027-02-01", "2027-03-01"], "2027-02-22 16:30", 7 / 28),
        ("Week ending", ["2027-01-10", "2027-01-17"], "2027-01-05", 6 / 7),
        ("Week ending", ["2027-01-10", "2027-01-17"], "2027-01-10", 1),
        ("date", ["2027-01-04", "2027-01-05"], "2027-01-04 16:30", 1),
        ("time", ["2027-01-04 08:00", "2027-01-04 09:00"], "2027-01-04 08:45", 1 / 4),
    ],
)
def test_the_share_of_todays_period_that_is_left(header, dates, start, share):
    plan = ou.plan(pl.DataFrame({header: dates, "mean": 1}), cv=0, start=start, whole_units=False, **TERMS)
    assert plan.periods["demand_mean"][0] == pytest.approx(share)


@pytest.mark.parametrize("mean", [0.1, 0.23, 1, 1.25, 1.5, 3.7, 30])
@pytest.mark.parametrize("cv", [0.01, 0.1, 0.35, 1, 2])
def test_the_lead_times_keep_the_mean_and_the_spread(mean, cv):
    waits, chances = map(np.array, spread_over(mean, cv * mean, 1.0))
    assert waits.min() >= 0 < chances.min()
    assert (chances.sum(), chances @ waits) == pytest.approx((1, mean))
    assert (chances @ (waits - mean) ** 2) ** 0.5 == pytest.approx(cv * mean, rel=0.02)


def test_price_breaks_are_those_of_the_problem():
    prices = pl.DataFrame({"sku": "A", "min_quantity": [150, 0, 400], "unit_cost": [9.5, 10, 9.4]})
    item = today(dated(40), prices=prices, family="poisson", after="stop")
    breaks = ou.PriceBreaks([10, 9.5, 9.4], [150, 400])
    solution = ou.solve(ou.Problem(stats.poisson([40] * 12), unit_cost=breaks, **TERMS))
    assert item["order_now"] == solution.order_now >= 150


def test_the_levels_keep_the_break_of_a_rule_that_first_tops_up():
    prices = pl.DataFrame({"sku": "A", "min_quantity": [0, 400], "unit_cost": [10.0, 9.5]})
    item = today(dated(100, sd=30), prices=prices)
    assert item["order_now"] == item["order_up_to"] - item["reorder_point"] == 400


def test_a_break_is_judged_as_if_the_forecast_were_longer():
    prices = pl.DataFrame({"sku": "A", "min_quantity": [0, 600], "unit_cost": [10.0, 9.25]})
    terms = {"prices": prices, "family": "poisson", "holding_cost": 0.04, "lead_time": 1}
    assert [today(dated(20, count), **terms)["order_now"] for count in (4, 100)] == [600, 600]


def test_actuals_are_spread_over_the_days():
    actuals = dated(0, 3).select("sku", "date", y=pl.Series([70, 140, 0]))
    item = today(dated(70, 3), actuals=actuals, cv=0, lead_time_days=2, initial_stock=20, after="stop")
    # In week 2, 20 are left for the 40 before the delivery, and 50 then for the other 100.
    assert item["actual_fill_rate"] == pytest.approx((70 + 20 + 50) / 210)
    assert "spread evenly" in item["note"]


def test_a_cut_forecast_of_quantiles_says_that_it_loses_its_shape():
    table = dated(0, p10=20, p50=30, p90=70).drop("mean")
    whole, cut = (ou.plan(table, lead_time_days=days, **TERMS) for days in (7, 10))
    assert (whole.items["note"][0], "but not its shape" in cut.items["note"][0]) == ("", True)
    for name in ("demand_mean", "demand_sd"):
        assert cut.periods[name].to_list() == pytest.approx(whole.periods[name].to_list())


def test_the_command_takes_days_and_prices_and_draws_order_days(tmp_path):
    text = "sku,ds,mean\nA,2027-01-04,70\nA,2027-01-11,70\n"
    flags = "--cv=0", "--order-days=Mon,Thu", f"--plot={tmp_path}"
    assert Command(tmp_path, text, *flags).orders == [30]
    assert (tmp_path / "A.png").read_bytes()[1:4] == b"PNG"
    prices = "sku,min_quantity,unit_cost\nA,0,9\nA,70,5\n"
    assert Command(tmp_path, text, *flags[:2], prices=prices).orders == [70]


def test_an_executor_is_sent_the_calendar_and_the_lines():
    working = dated(10, 12, 1).filter(pl.col("date").dt.weekday() < 6)
    terms = TERMS | {"cv": 0.3, "lead_time_days": 3, "open_orders": book((20, day(8)))}
    catalogue = Read(working, **terms).catalogue
    sent, here = (run_part(Request(), own) for own in (pickle.loads(pickle.dumps(catalogue)), catalogue))
    assert sent.tables["items"]["order_up_to"] == here.tables["items"]["order_up_to"] > 20


def test_items_with_different_days_are_planned_as_each_would_be_alone():
    items = pl.read_csv(
        io.StringIO(
            "sku,lead_time_days,lead_time_sd_days,review_days,order_days,lost_sales\n"
            "plain,7,,,,\nlate,9,3,,,\ntwice,2,,,Mon/Thu,\nbad day,2,,,Mon/Thx,\nboth,2,,7,Mon,\n"
            "wild,1,5,,,\nnever,1,,0,,\nseldom,0,,10,,true\n"
        )
    )
    table = pl.concat(dated(30 + n, 5, sku=sku) for n, sku in enumerate(items["sku"]))
    plan = ou.plan(table, items, cv=0.3, **TERMS)
    errors = dict(plan.items.filter(status="error").select("sku", "note").rows())
    assert list(errors) == ["bad day", "both", "wild", "never"]
    for note, words in zip(
        errors.values(), ["'Mon/Thx'", "both are given", "lead time's sd", "review_days"], strict=True
    ):
        assert words in note
    for sku in set(items["sku"]) - set(errors):
        alone = ou.plan(table.filter(sku=sku), items.filter(sku=sku), cv=0.3, **TERMS)
        assert alone.periods.equals(plan.periods.filter(sku=sku))
