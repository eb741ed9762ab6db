"""Stale items do not set today, and items that start or end out of step are noted."""

import datetime

import polars as pl
import pytest

import orderupto as ou
from table_tools import COSTS, Read

YEAR = (60, 71)


def month(n):
    return str(datetime.date(2022 + n // 12, n % 12 + 1, 1))


def long(spans, name=month):
    rows = [(f"i{i}", name(t), 10) for i, (first, last) in enumerate(spans) for t in range(first, last + 1)]
    return pl.DataFrame(rows, ["sku", "period", "mean"], orient="row")


def numbered(spans):
    return long(spans, lambda t: t + 100)


def wide(spans):
    return long(spans).pivot("period", index="sku", sort_columns=True)


@pytest.mark.parametrize("table", [long, numbered, wide])
@pytest.mark.parametrize(
    ("stale", "live"),
    [
        ([(48, 59)], [YEAR]),
        ([(24, 47)], [(60, 62)]),
        ([(48, 59)], [YEAR, (63, 71), (65, 71)]),
        ([(3, 14), (10, 21), (48, 59)], [YEAR] * 3),
        ([(48, 59)], [YEAR] * 4 + [(75, 77)] * 3 + [(80, 82)] * 3),
        ([(59, 70)], [YEAR] * 2),  # The last row has last year's date, which leaves no gap.
        ([(36, 71)], [YEAR] * 4),
        ([(40, 51), (50, 61), (59, 71)], [YEAR] * 6),
        ([], [YEAR, (63, 71)]),
        ([], [YEAR, (63, 74)]),
        ([], [YEAR] + [(68, 71)] * 3),
        ([], [YEAR, (60, 61)] + [(63, 71)] * 3),
        ([], [(t, 71) for t in range(60, 72)]),
        ([], [(60, 62), (63, 65), (66, 68)]),
        ([], [YEAR, YEAR, (90, 95)]),
    ],
)
def test_stale_items_fail_and_launches_do_not(table, stale, live):
    read = Read(table(stale + live), cv=0.3)
    assert list(read.faults) == [f"i{n}" for n in range(len(stale))]
    assert read.periods[0] == ("period 160" if table is numbered else "2027-01-01")


def test_a_dead_item_changes_no_order_and_start_settles_it():
    table = long([YEAR, YEAR, (48, 59)])
    plan, alone = (ou.plan(t, cv=0.3, **COSTS).items for t in (table, long([YEAR, YEAR])))
    assert plan[:2].equals(alone)
    assert plan["note"][2] == (
        "its forecast runs from 2026-01-01 to 2026-12-01, but today was taken as 2027-01-01, when others "
        "start: correct its dates, or give start"
    )
    assert Read(table, cv=0.3, start="2026-01").faults == {}
    assert Read(long([(36, 71)] + [YEAR] * 4), cv=0.3, start="2027-01").faults == {}


@pytest.mark.parametrize("table", [long, wide])
@pytest.mark.parametrize(
    ("ends", "noted", "once"),
    [
        ([71, 65], [1], False),
        ([65, 65, 71], [0, 1], False),
        ([63, 65, 71], [0, 1], False),
        ([65] * 6 + [71] * 6, range(6), False),
        ([63] + [65] * 6 + [71], [0], True),
        ([71] * 7, [], False),
    ],
)
def test_an_earlier_end_is_noted_for_its_item_or_once_for_most(table, ends, noted, once):
    read = Read(table([(60, end) for end in ends]), cv=0.3)
    assert {n: notes[0] for n, notes in read.item_notes.items()} == {
        n: f"its forecast ends in {month(ends[n])}, before others" for n in noted
    }
    assert read.notes == "most items end in 2027-06-01, though some run to 2027-12-01" * once
