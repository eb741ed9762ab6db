"""What any buyer expects of a warehouse and its stores, over random mixes of options. ORDERUPTO_CASES sets how many."""

import datetime
import functools
import math
import os
import re
from dataclasses import replace

import pytest

from catalogues import chain_catalogue, is_free, smallest_order

CASES = int(os.environ.get("ORDERUPTO_CASES", 40)) // 3


@pytest.fixture(scope="module", params=range(CASES))
def seed(request):
    return request.param


def rows_of(catalogue):
    plan = catalogue.plan()
    found = {(row["sku"], row["store"]): row for row in plan.items.rows(named=True)}
    return plan, [item | found[item["sku"], item["store"]] for item in catalogue.items]


@functools.cache
def planned(seed):
    catalogue = chain_catalogue(seed)
    plan, rows = rows_of(catalogue)
    return catalogue, plan, [row for row in rows if row["status"] != "error"]


def place(row):
    return row["sku"], row["store"]


def orders(catalogue):
    return {place(row): row["order_now"] for row in rows_of(catalogue)[1]}


def shipped(rows, sku):
    return sum(row["order_now"] for row in rows if row["source"] and row["sku"] == sku)


def test_only_a_contradiction_fails(seed):
    for note in planned(seed)[1].items.filter(status="error")["note"]:
        assert re.search("never fits|above its max_stock", note)


def test_orders_and_shipments_keep_to_the_terms(seed):
    catalogue, plan, rows = planned(seed)
    for row in rows:
        order = row["order_now"]
        if row["blocked"]:
            assert order == 0
        elif row["fixed_order"] is not None:
            assert order == row["fixed_order"] or (row["source"] and order < row["fixed_order"])
        elif order:
            assert (row["min_order"] or 0) <= order <= (row["max_order"] or math.inf)
            assert not row["order_multiple"] or order % row["order_multiple"] == 0
    for supplier in catalogue.suppliers if not any(row["fixed_order"] for row in rows) else ():
        assert not 0 < plan.totals["order_value"] < supplier["min_order_value"] * (1 - 1e-9)


def test_nothing_is_shipped_that_is_not_there(seed):
    catalogue, plan, rows = planned(seed)
    for row in (row for row in rows if not row["source"]):
        due = [
            line for line in catalogue.lines if place(line) == place(row) and line["due"] <= catalogue.today
        ]
        stock = row["initial_stock"] + sum(line["quantity"] for line in due)
        sent = plan.transfers.filter(sku=row["sku"])["quantity"].sum()
        assert sent == pytest.approx(shipped(rows, row["sku"]))
        assert sent <= stock + row["order_now"] * (row["lead_time_days"] == 0) + 1e-6


def test_no_shipment_passes_a_ceiling(seed):
    catalogue, _, rows = planned(seed)
    for row in rows:
        if row["max_stock"] and row["order_now"] and is_free(catalogue, row):
            sold = catalogue.sold(place(row), row["lead_time_days"])
            assert row["initial_stock"] - sold + row["order_now"] <= row["max_stock"] + 1e-3


def test_an_empty_store_is_shipped_to_or_told_why_not(seed):
    catalogue, _, rows = planned(seed)
    for row in rows if "target_fill_rate" in catalogue.options else ():
        if row["source"] and is_free(catalogue, row) and row["position"] <= 0:
            means = catalogue.demand[place(row)][0]
            if means.min() > 0.06 * means.mean():
                assert row["order_now"] or "warehouse_is_short" in row["note_codes"]


def test_less_stock_never_turns_a_purchase_into_none(seed):
    catalogue, _, rows = planned(seed)
    for row in [row for row in rows if row["order_now"] and not row["source"]][:1]:
        less = catalogue.with_items(
            lambda item, row=row: (
                {"initial_stock": item["initial_stock"] // 2} if place(item) == place(row) else {}
            )
        )
        assert orders(less)[place(row)] > 0


def test_the_order_of_the_rows_does_not_matter(seed):
    catalogue, _, rows = planned(seed)
    other = orders(
        replace(catalogue, items=catalogue.items[::-1], demand=dict(reversed(catalogue.demand.items())))
    )
    assert [other[place(row)] for row in rows] == [row["order_now"] for row in rows]


def test_the_reasons_add_up_to_the_order(seed):
    _, plan, rows = planned(seed)
    reasons = {place(row): row for row in plan.reasons.rows(named=True)}
    for row in rows:
        own = reasons[place(row)]
        parts = (
            own["demand_to_cover"]
            + own["safety_stock"]
            + own["cycle_stock"]
            + own["adjustment"]
            - own["position"]
        )
        assert parts == pytest.approx(row["order_now"], abs=1e-6)
        assert plan.explain(*place(row))


def test_planning_again_after_ordering_and_shipping_asks_for_nothing_more(seed):
    catalogue, _, rows = planned(seed)
    lines = [
        {
            "sku": row["sku"],
            "store": row["store"],
            "quantity": float(row["order_now"]),
            "due": catalogue.today + datetime.timedelta(row["lead_time_days"]),
        }
        for row in rows
        if row["order_now"]
    ]
    again = replace(catalogue, lines=catalogue.lines + lines).with_items(
        lambda item: {
            "fixed_order": None if item["fixed_order"] is None else 0.0,
            "initial_stock": item["initial_stock"] - (0 if item["source"] else shipped(rows, item["sku"])),
        }
    )
    if not any(
        row["max_order"] and row["order_now"] > row["max_order"] - smallest_order(row) for row in rows
    ):
        found = orders(again)
        for row in rows:
            allowed = (
                max(0.1 * row["order_now"], row["order_multiple"] or 1) if row["lead_time_sd_days"] else 0
            )
            assert found[place(row)] <= max(allowed, 0.01 * row["order_now"])
