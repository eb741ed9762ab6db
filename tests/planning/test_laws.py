"""What any buyer expects of a plan, over random mixes of every option. ORDERUPTO_CASES sets how many."""

import datetime
import functools
import math
import os
import re
from dataclasses import replace

import polars as pl
import pytest

from catalogues import is_free, perishable_catalogue, random_catalogue, smallest_order

CONTRADICTIONS = "never fits|above its max_stock"
# What may keep an order from being placed, if a note names it.
REASONS = "budget|min_order_value"


CASES = int(os.environ.get("ORDERUPTO_CASES", 40))
DRAWS = [(random_catalogue, seed) for seed in range(CASES)]
DRAWS += [(perishable_catalogue, seed) for seed in range(CASES // 3)]


@pytest.fixture(scope="module", params=DRAWS, ids=lambda case: f"{case[0].__name__}-{case[1]}")
def case(request):
    """A way to draw a catalogue, and a seed. Every law is tried on one before the next, so that it is planned once."""
    return request.param


@functools.cache
def planned(case):
    """The catalogue, its plan, and each planned item's row with the results that the plan gives it."""
    draw, seed = case
    catalogue = draw(seed)
    plan = catalogue.plan()
    rows = [item | row for item, row in zip(catalogue.items, plan.items.rows(named=True), strict=True)]
    return catalogue, plan, [row for row in rows if row["status"] != "error"]


def by_sku(plan, column="order_now"):
    return dict(plan.items.select("sku", column).rows())


def stock_on_arrival(catalogue, row):
    """At mean demand, with today's order. With lost sales it may be more."""
    sold = catalogue.sold(row["sku"], row["lead_time_days"])
    sold += catalogue.wasted(row, row["lead_time_days"])
    return row["position"] - catalogue.late(row) - sold + row["order_now"]


def test_only_a_contradiction_fails_and_every_doubt_is_explained(case):
    catalogue, plan, rows = planned(case)
    for note in plan.items.filter(status="error")["note"]:
        assert re.search(CONTRADICTIONS, note)
    for row in rows:
        is_unproven = row["gap"] == math.inf and "has no proof" in " ".join(plan.notes)
        assert row["status"] == "ok" or row["note"] or is_unproven
        if "misses rtol" in row["note"]:
            # With fractions of a unit, the last digits of a proof around a limit may take too long.
            assert catalogue.options.get("whole_units") is False
            assert row["gap"] <= 5e-3


def test_orders_keep_to_the_terms(case):
    catalogue, plan, rows = planned(case)
    for row in rows:
        order = row["order_now"]
        if row["blocked"]:
            assert (order, row["status"]) == (0, "ok")
        elif row["fixed_order"] is not None:
            assert order == row["fixed_order"]
        elif order:
            assert (row["min_order"] or 0) <= order <= (row["max_order"] or math.inf)
            assert not row["order_multiple"] or order % row["order_multiple"] == 0
    fixed = sum(row["order_value"] for row in rows if row["fixed_order"])
    assert plan.totals["order_value"] <= max(catalogue.options.get("budget", math.inf), fixed) * (1 + 1e-9)
    for supplier in catalogue.suppliers:
        is_met = not 0 < plan.totals["order_value"] < supplier["min_order_value"] * (1 - 1e-9)
        assert is_met or (fixed and "under its min_order_value" in plan.suppliers["note"][0])


def test_a_target_plans_no_empty_shelf(case):
    catalogue, _, rows = planned(case)
    for row in rows if "target_fill_rate" in catalogue.options else ():
        lead, means = row["lead_time_days"], catalogue.demand[row["sku"]][0]
        next_week = catalogue.sold(row["sku"], lead + 7) - catalogue.sold(row["sku"], lead)
        in_season = means.min() > 0.06 * means.mean() and next_week > 0
        # The median is less than the mean, by far for slow and lumpy demand.
        if is_free(catalogue, row) and in_season and row["position"] - catalogue.late(row) <= 0:
            assert row["order_now"] > 0 or re.search(REASONS, row["note"])


def test_no_order_passes_a_ceiling(case):
    catalogue, plan, rows = planned(case)
    for row in (row for row in rows if row["order_now"] and is_free(catalogue, row)):
        sku, lead, means = row["sku"], row["lead_time_days"], catalogue.demand[row["sku"]][0]
        # A lead time with a spread takes a few values, whose demand is not quite that of their mean.
        stock = stock_on_arrival(catalogue, row) - means.max() * bool(row["lead_time_sd_days"]) - 1e-3
        assert stock <= (row["max_stock"] or math.inf)
        days = row["max_cover_days"] or (math.inf if "shortage_cost" in row else 730.5)
        if days < math.inf and not re.search("outlasts", row["note"]):
            covered = replace(catalogue, options=catalogue.options | {"after": "continue"})
            cover = covered.sold(sku, lead + days) - covered.sold(sku, lead)
            if not row["max_cover_days"]:
                cover = max(
                    cover,
                    0.3 * means.mean() * days / catalogue.days,
                    (row["min_stock"] or 0) + 15 * means.max(),
                )
            assert stock <= max(1.01 * cover, smallest_order(row)) + 2, plan


def test_a_display_minimum_is_kept(case):
    catalogue, _, rows = planned(case)
    for row in rows:
        if (
            row["min_stock"]
            and is_free(catalogue, row)
            and not re.search(f"{REASONS}|min_stock", row["note"])
        ):
            is_capped = row["max_order"] and row["order_now"] > row["max_order"] - (
                row["order_multiple"] or 1
            )
            arrives = catalogue.sold(row["sku"], row["lead_time_days"] + 1) > catalogue.sold(
                row["sku"], row["lead_time_days"]
            )
            if arrives and not (is_capped or row["lead_time_sd_days"] or catalogue.options.get("lost_sales")):
                assert stock_on_arrival(catalogue, row) >= row["min_stock"] - 1e-6


def test_less_stock_never_turns_an_order_into_none(case):
    catalogue, _, rows = planned(case)
    ordering = [
        row for row in rows if row["order_now"] and row["initial_stock"] and "budget" not in row["note"]
    ]
    for row in ordering[:1]:
        less = {row["sku"]: {"initial_stock": row["initial_stock"] // 2}}
        found = catalogue.with_items(lambda item, less=less: less.get(item["sku"], {})).plan()
        assert by_sku(found)[row["sku"]] > 0 or re.search(
            REASONS, by_sku(found, "note")[row["sku"]] + row["note"]
        )


def test_two_ways_of_stating_the_terms_give_the_same_orders(case):
    catalogue, plan, _ = planned(case)
    options = {name: value for name, value in catalogue.options.items() if name != "annual_holding_rate"}
    other = replace(catalogue, options=options).with_items(
        lambda item: {
            "holding_cost": 0.25 * item["unit_cost"] * (catalogue.days / 365.25),
            "blocked": bool(item["blocked"]),
            "min_stock": item["min_stock"] or 0.0,
            "max_stock": item["max_stock"] or math.inf,
        }
    )
    other = replace(
        other, items=other.items[::-1], demand=dict(reversed(other.demand.items())), lines=other.lines[::-1]
    )
    assert by_sku(other.plan()) == by_sku(plan)


def test_an_item_alone_with_its_supplier_is_planned_as_with_terms_of_its_own(case):
    draw, seed = case
    catalogue = draw(seed)
    item, order_cost = (
        catalogue.items[0] | {"max_order": None, "max_stock": None, "supplier": "Acme"},
        20.0 * (seed % 3),
    )
    least = math.ceil(catalogue.sold("A", 30 * (seed % 4)))
    options = {name: value for name, value in catalogue.options.items() if name != "budget"}
    lines = [line for line in catalogue.lines if line["sku"] == "A"]
    alone = replace(
        catalogue,
        demand={"A": catalogue.demand["A"]},
        lines=lines,
        lots=[lot for lot in catalogue.lots if lot["sku"] == "A"],
        prices=[],
        options=options,
    )
    terms = {"supplier": "Acme", "order_cost": order_cost, "min_order_value": least * item["unit_cost"]}
    own = {"setup_cost": item["setup_cost"] + order_cost, "min_order": max(least, item["min_order"] or 0.0)}
    shared = replace(alone, items=[item], suppliers=[terms]).plan()
    assert by_sku(shared) == by_sku(replace(alone, items=[item | own], suppliers=[]).plan())


def test_planning_again_after_ordering_orders_nothing_more(case):
    catalogue, _, rows = planned(case)
    ordered = [row for row in rows if row["order_now"]]
    if ordered and "budget" not in catalogue.options:
        lines = [
            {
                "sku": row["sku"],
                "quantity": float(row["order_now"]),
                "due": catalogue.today + datetime.timedelta(row["lead_time_days"]),
            }
            for row in ordered
        ]
        again = replace(catalogue, lines=catalogue.lines + lines).with_items(
            lambda item: {"fixed_order": None if item["fixed_order"] is None else 0.0}
        )
        orders = by_sku(again.plan())
        is_held_back = any(
            row["max_order"] and row["order_now"] > row["max_order"] - smallest_order(row) for row in rows
        )
        for row in rows if not is_held_back else ():
            # A large level is known to one step of its grid.
            allowed = 0.01 * row["order_now"]
            if row["lead_time_sd_days"]:
                # The order now has a date, and so has lost its chance of coming early.
                allowed = max(0.1 * row["order_now"], row["order_multiple"] or 1)
            assert orders[row["sku"]] <= allowed


def test_every_label_agrees_with_the_periods(case):
    catalogue, plan, rows = planned(case)
    for row in rows:
        periods = plan.periods.filter(sku=row["sku"])
        lines = [line for line in catalogue.lines if line["sku"] == row["sku"]]
        assert row["action"] in (
            ("order", "expedite") if row["order_now"] else ("expedite", "excess", "none")
        )
        if is_free(catalogue, row):
            assert periods["expected_order"][0] == pytest.approx(row["order_now"])
        if row["action"] == "expedite":
            assert row["stockout_risk"] > 0.5
            assert row["order_now"] or lines
        if row["action"] == "excess" and lines:
            last = max(line["due"] for line in lines)
            assert periods.filter(pl.col("period").shift(-1) <= last)["order_probability"].sum() <= 0.5
        # Until an order can have arrived, each period's chance of a stockout is part of the risk.
        first = periods.filter(pl.col("order_probability") > 1e-3)["period"].min()
        soonest = first and first + datetime.timedelta(
            0 if row["lead_time_sd_days"] else row["lead_time_days"]
        )
        before = periods.filter(pl.col("period").shift(-1) <= soonest) if first else periods
        assert (before["stockout_probability"].max() or 0) <= row["stockout_risk"] + 0.04
