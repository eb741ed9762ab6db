"""What holds for a catalogue as a whole: a budget, and one fill rate."""

import re

import numpy as np
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import orderupto as ou
from command_tools import Command
from table_tools import EXAMPLE
from weekly import COSTS, PRICES, RATES, forecast, items, plan, supplier


def cost_after(rate, stock, setup, pack, weeks):
    """By today's order, the least expected operating cost and net purchases, by plain dynamic programming."""
    levels, demand = np.arange(-150, 200), np.arange(70)
    chances, cost = stats.poisson.pmf(demand, rate), np.zeros(len(levels))
    for _ in range(weeks):
        left = levels[:, None] - demand
        after = (0.2 * left.clip(0) - 4 * left.clip(None, 0) + cost[(left - levels[0]).clip(0)]) @ chances
        cost = np.array([min(after[n], setup + after[n::pack].min()) for n in range(len(levels))])
    return {q: after[stock + q - levels[0]] + setup * (q > 0) for q in range(0, 90, pack)}


@pytest.mark.parametrize("seed", range(4))
def test_a_budget_is_spent_where_it_saves_most(seed):
    rng = np.random.default_rng(seed)
    stocks, setups, packs = (rng.choice(values, 3).tolist() for values in ([-3, 0, 2], [0, 3], [1, 2, 6]))
    own = items(initial_stock=stocks, setup_cost=setups, order_multiple=packs)
    options = COSTS | {"after": "stop", "family": "poisson"}
    free = ou.plan(forecast(weeks=4), own, **options)
    budget = rng.uniform(0.2, 0.9) * free.totals["order_value"]
    found = ou.plan(forecast(weeks=4), own, budget=budget, **options)
    curves = [cost_after(*terms, 4) for terms in zip(RATES.values(), stocks, setups, packs, strict=True)]

    def cost(orders):
        return sum(curve[q] for curve, q in zip(curves, orders, strict=True))

    values = sum(np.ix_(*(price * np.array([*curve]) for price, curve in zip(PRICES, curves, strict=True))))
    best = sum(np.ix_(*([*curve.values()] for curve in curves)))[values <= budget].min()
    assert found.totals["order_value"] <= budget
    assert [cost(found.items["order_now"]), found.totals["operating_cost"]] == pytest.approx([best] * 2)
    said = float(re.search(r"expected to cost ([\d.]+\d)", " ".join(found.notes))[1])
    assert said == pytest.approx(best - cost(free.items["order_now"]), abs=0.01)
    for before, row in zip(free.items["order_now"], found.items.rows(named=True), strict=True):
        cut = f"the budget cut its order from {before} to {row['order_now']}, at an expected cost of"
        assert (cut in row["note"]) == (row["order_now"] < before)


@pytest.mark.parametrize(
    "options",
    [
        {"lead_time": 1},
        {"lead_time": 2, "lost_sales": True, "shortage_cost": 14},
        {"whole_units": False, "rtol": 1e-3, "shortage_cost": None, "target_fill_rate": 0.9},
    ],
)
def test_a_budget_holds_under_any_rules_and_changes_nothing_unless_it_binds(options):
    def planned(**more):
        return ou.plan(forecast(weeks=5), items(min_order=[0, 0, 30]), **COSTS | options | more)

    free = planned()
    assert_frame_equal(planned(budget=free.totals["order_value"]).items, free.items, abs_tol=1e-3)
    cut = planned(budget=(budget := 0.6 * free.totals["order_value"]))
    assert 0.7 * budget < cut.totals["order_value"] <= budget
    assert not 0 < cut.items["order_now"][2] < 30
    assert "error" not in cut.items["status"]


def test_a_budget_keeps_to_minimums_and_saves_order_costs():
    own = items(supplier=["Acme", "Bolt", "Bolt"])
    terms = {"supplier": ["Acme", "Bolt"], "order_cost": [8, 10], "min_order_value": [60, 100]}
    free = plan(own, terms)
    for budget in (0, 70, 130, free.totals["order_value"] - 1):
        found = plan(own, terms, budget=budget)
        values = found.suppliers["order_value"].to_numpy()
        assert values.sum() <= budget
        assert ((values == 0) | (values >= [60, 100])).all()
        assert values.any() == (budget > 0)
    assert "the budget put off its order of" in supplier(plan(own, terms, budget=70), 1)["note"]


def test_an_order_between_the_minimum_and_the_budget_is_found():
    """Without B it is just under the minimum, and a little of B is not worth its setup cost."""
    own = items(
        unit_cost=[2, 40, 2], initial_stock=[-24, 0, 500], setup_cost=[0, 60, 0], max_order=[24, 500, 0]
    )
    own = own.with_columns(shortage_cost=pl.Series([40, 4, 4]))
    found = plan(own, {"min_order_value": 50}, budget=300, after="stop")
    assert 50 <= found.totals["order_value"] <= 300


def test_a_smaller_order_brings_the_next_one_forward():
    """Were the calendar kept, or did the supplier wait, it would cost more."""
    options, terms = {"after": "stop", "family": "poisson"}, {"order_cost": 100}
    free = plan(terms=terms, **options)
    found = plan(terms=terms, budget=(budget := 0.4 * free.totals["order_value"]), **options)
    assert 0.9 * budget < found.totals["order_value"] <= budget
    assert supplier(found)["next_order"] < supplier(free)["next_order"]
    said = float(re.search(r"cut 3 lines of .* cost of ([\d.]+)", supplier(found)["note"])[1])
    assert said == pytest.approx(found.totals["operating_cost"] - free.totals["operating_cost"], rel=0.15)
    assert found.totals["operating_cost"] < plan(terms=terms, budget=0, **options).totals["operating_cost"]


def test_a_cut_that_puts_a_target_out_of_reach_leaves_the_later_levels_alone():
    options = {"holding_cost": 0.1, "unit_cost": 10, "target_fill_rate": 0.95, "after": "stop"}
    free, cut = (ou.plan(forecast({"A": 50}), **options | more) for more in ({}, {"budget": 40}))
    assert cut.periods["order_up_to"][1:].equals(free.periods["order_up_to"][1:])
    assert cut.totals["operating_cost"] < 2 * free.totals["operating_cost"]
    assert cut.items["status"][0] == "approximate"
    assert "with an order of 4 today, the target_fill_rate is out of reach" in cut.items["note"][0]


@pytest.mark.parametrize("budget", [7500, 6000, 4000])
def test_the_cost_of_a_cut_counts_the_delivery_that_it_adds(budget):
    """The gaps show the true rise in cost, as a share of more than the forecast's operating cost."""
    tables = {name: EXAMPLE / f"{name}.csv" for name in ("forecast", "items", "suppliers", "open_orders")}
    free, cut = ou.plan(**tables).suppliers, ou.plan(**tables, budget=budget)
    said = float(re.search(r"expected to cost ([\d.]+\d)", " ".join(cut.notes))[1])
    assert 0 < ((cut.suppliers["gap"] - free["gap"]) * free["operating_cost"]).sum() < said


def test_a_budget_says_what_it_cannot_do():
    owed = ou.plan(forecast(), items(initial_stock=[-10, -10, 5]), budget=100, **COSTS)
    assert "the budget is below the 140.00 that it takes to buy what is owed" in owed.notes[-1]
    assert (set(owed.items["status"]), owed.totals["order_value"]) == ({"ok"}, 100)
    partly = ou.plan(forecast(), items(unit_cost=[None, 4, 2]), budget=0, **COSTS).items
    assert partly["status"].to_list() == ["approximate"] * 3
    assert "does not count towards the budget" in partly["note"][0]
    assert "gets none until the budget of 0.00 is raised" in partly["note"][1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 100}, "no item has a price"),
        ({"budget": -1}, "must be 0 or more"),
        ({"overall_fill_rate": 0.9}, "give either shortage_cost or overall_fill_rate"),
        ({"overall_fill_rate": 95, "shortage_cost": None}, "give a share above 0 and below 1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ou.InputError, match=message):
        ou.plan(forecast(), **COSTS | options)


MEANS, VALUES = np.array([30, 3, 12, 20, 6, 25, 9, 15.0]), np.geomspace(1, 1000, 8)


def served(columns=None, **options):
    own = pl.DataFrame({"sku": [*"ABCDEFGH"], "unit_cost": VALUES} | (columns or {}))
    table = forecast(dict(zip(own["sku"], MEANS, strict=True)), 6)
    return ou.plan(table, own, annual_holding_rate=0.25, family="poisson", setup_cost=2, **options)


def long_run(found, lost_sales=False):
    """By item, the fill rate and the stock's value if today's levels stay in force, by simulation."""
    low, high = (found.items[name].to_numpy() for name in ("reorder_point", "order_up_to"))
    stock, met, held = np.tile(high, (100, 1)), 0, 0
    for t, demand in enumerate(np.random.default_rng(0).poisson(MEANS, (500, 100, 8))):
        stock = np.where(stock < low, high, stock)
        met, held = (
            met + (t >= 100) * demand.clip(None, stock.clip(0)),
            held + (t >= 100) * (stock - demand).clip(0),
        )
        stock = (stock - demand).clip(0 if lost_sales else None)
    return met.mean(axis=0) / 400 / MEANS, held.mean(axis=0) / 400 * VALUES


@pytest.mark.parametrize("lost_sales", [False, True])
def test_one_fill_rate_is_reached_in_the_long_run_with_less_stock(lost_sales):
    found, each = (
        served(lost_sales=lost_sales, **{n: 0.95}) for n in ("overall_fill_rate", "target_fill_rate")
    )
    fill, stock = long_run(found, lost_sales)
    assert 0.949 < (overall := fill @ MEANS / MEANS.sum()) < 0.96
    assert stock.sum() < 0.75 * long_run(each, lost_sales)[1].sum()
    assert found.tradeoff.row(2) == (pytest.approx(overall, abs=0.002), pytest.approx(stock.sum(), rel=0.02))
    assert (np.diff(found.tradeoff.to_numpy(), axis=0) > 0).all()
    assert (found.tradeoff.height, each.tradeoff) == (6, None)


def test_items_keep_their_own_target_or_cost_and_count_towards_the_whole():
    own = {"target_fill_rate": [0.85, *[None] * 7], "shortage_cost": [*[None] * 7, 90]}
    found = served(own, overall_fill_rate=0.95)
    assert_frame_equal(found.items[::7], served(own, shortage_cost=1).items[::7])
    assert 0.949 < long_run(found)[0] @ MEANS / MEANS.sum() < 0.96


@pytest.mark.parametrize(
    ("columns", "note", "status"),
    [
        ({"shortage_cost": [0.01, *[None] * 7]}, "out of reach, because other items' own", "approximate"),
        ({"max_order": [10, *[None] * 7]}, "out of reach, because supply is limited", "approximate"),
        ({"target_fill_rate": [0.99, None, *[0.99] * 6]}, "were planned for 50%", "ok"),
        ({"shortage_cost": 0.1}, "was not used", "ok"),
    ],
)
def test_a_fill_rate_that_is_out_of_reach_or_idle_says_so(columns, note, status):
    found = served(columns, overall_fill_rate=0.95)
    assert (note in found.notes[-1], found.items["status"][1]) == (True, status)


def test_the_command_has_both_and_writes_the_tradeoff(tmp_path):
    flags = (
        "--overall-fill-rate=95%",
        "--budget=100",
        f"-o{tmp_path}/plan.xlsx",
        f"--report={tmp_path}/plan.html",
    )
    tables = {"items": items().write_csv(), "suppliers": "supplier,order_cost\nAcme,25\n"}
    done = Command(tmp_path, forecast().write_csv(), *flags, shortage=(), **tables)
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (done.code, sheets["tradeoff"].max_row, 0 < sheets["totals"]["A2"].value <= 100) == (0, 7, True)
    assert "stands for the overall_fill_rate of 95%" in done.said
    assert "This plan fills 95." in (tmp_path / "plan.html").read_text("utf-8")


def test_no_fill_rate_is_claimed_if_every_item_fails():
    table = pl.DataFrame({"sku": "A", "week": range(4), "mean": 5, "sd": -1})
    found = ou.plan(table, holding_cost=1, overall_fill_rate=0.95)
    assert found.items["status"].to_list() == ["error"]
    assert found.notes == (
        "the overall_fill_rate of 95% was not used, because no item that was planned has demand",
    )


def test_an_item_that_a_low_overall_rate_leaves_mostly_unserved_says_so():
    table, own = (
        forecast({"cheap": 400, "dear": 100}, 26),
        pl.DataFrame({"sku": ["cheap", "dear"], "unit_cost": [1, 10]}),
    )
    terms = {"annual_holding_rate": 0.25, "setup_cost": 20, "lead_time": 2, "initial_stock": 300}
    dear = ou.plan(table, own, overall_fill_rate=0.7, **terms).items.row(1, named=True)
    assert dear["fill_rate"] < 0.5
    assert "give it a higher shortage_cost or target_fill_rate" in dear["note"]
