"""Dates in any spelling fall on one calendar, and what does not fit it is reported."""

import datetime

import numpy as np
import polars as pl
import pytest

from orderupto import InputError
from table_tools import MONTHS, Read, forecast, one_item

SPELLINGS = [
    *(
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%Y%m%d",
        "%Y%m",
        "%Y-%m",
        "%m/%Y",
        "%YM%m",
    ),
    *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%b-%y", "%b %Y", "%Y %b", "%Y-%m-%d 00:00:00"),
    *("%Y-%m-%dT00:00:00Z", "%Y-%m-%dT00:00:00.000+09:00", "%m/%d/%Y 12:00:00 AM"),
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(spelling):
    Read(forecast(date=[month.strftime(spelling) for month in MONTHS] * 2)).assert_clean()


def test_spreadsheet_day_numbers():
    Read(forecast(date=[(month - datetime.date(1899, 12, 30)).days for month in MONTHS] * 2)).assert_clean()


@pytest.mark.parametrize(
    ("periods", "length", "first"),
    [
        (["2026-01-31", "2026-02-28", "2026-03-31"], "1 month", "2026-01-31"),
        (["2026-02-01", "2026-03-01"], "1 month", "2026-02-01"),
        (["2026-01-02", "2026-02-02", "2026-03-02", "2026-04-01"], "1 month", "2026-01-02"),
        (["2026-01-05", "2026-02-02", "2026-03-02", "2026-03-30"], "4 weeks", "2026-01-05"),
        (["2026-01-01", "2026-01-31", "2026-03-02", "2026-04-01"], "30 days", "2026-01-01"),
        (["2026 Q4", "Q1 2027", "2027-Q2"], "3 months", "2026-10-01"),
        (["2026-01-01", "2027-01-01"], "12 months", "2026-01-01"),
        (["2026-W52", "2026-W53", "2027-W01"], "1 week", "2026-12-21"),
        ([202652, 202653, 202701], "1 week", "2026-12-21"),
        (["2026-01-09", "2026-01-10", "2026-01-11"], "1 day", "2026-01-09"),
        (["2026-01-08", "2026-01-09", "2026-01-12", "2026-01-13"], "1 working day", "2026-01-08"),
        (["2026-01-08 22:00", "2026-01-08 23:00", "2026-01-09 00:00"], "1 hour", "2026-01-08T22:00"),
        (["12/01/2026", "13/01/2026"], "1 day", "2026-01-12"),
        (["05/01/2026", "12/01/2026", "19/01/2026"], "1 week", "2026-01-05"),
        (["2026-01-08"], None, "2026-01-08"),
        ([7, 8, 9], None, "period 7"),
        (["Week 9", "Week 10"], None, "period 9"),
        ([202601, 202602], None, "period 202601"),
    ],
)
def test_calendars(periods, length, first):
    read = Read(one_item(periods))
    assert (read.faults, read.length, read.periods[0], len(read.periods)) == ({}, length, first, len(periods))


def test_a_year_in_a_column_of_its_own():
    split = forecast(Year=[2026, 2026, 2027] * 2).drop("date")
    for months in ([11, 12, 1], ["Nov", "Dec", "Jan"]):
        Read(split.with_columns(pl.Series("Month", months * 2))).assert_clean()
    assert Read(split.with_columns(pl.Series("week", [52, 53, 1] * 2))).periods[-1] == "2027-01-04"
    with pytest.raises(InputError, match="number the periods straight through"):
        Read(split.with_columns(pl.Series("period", [2, 3, 1] * 2)))


def test_rows_may_come_in_any_order():
    Read(forecast()[[2, 4, 0, 5, 3, 1]]).assert_clean()


def test_day_and_month_that_nothing_settles():
    table = one_item(["03/04/2026", "03/05/2026", "03/06/2026"])
    with pytest.raises(
        InputError, match=r"'03/04/2026', which may be 03 April 2026 or 04 March 2026.*date_order"
    ):
        Read(table)
    assert Read(table, date_order="dmy").periods[1] == "2026-05-03"
    assert Read(table, date_order="mdy").periods[1] == "2026-03-05"


def test_one_mistyped_date_does_not_settle_day_and_month():
    periods = [f"01/{month:02}/2026" for month in range(1, 13)] * 10
    periods[-1] = "01/13/2026"
    read = Read(one_item(periods, sku=np.repeat(range(10), 12)), date_order="dmy")
    assert list(read.faults) == ["9"]
    with pytest.raises(InputError, match="date_order"):
        Read(one_item(periods, sku=np.repeat(range(10), 12)))


@pytest.mark.parametrize("periods", [["Jan-05", "Jan-12", "Jan-19"], ["Jan", "Feb"], ["05-Jan", "05-Feb"]])
def test_dates_without_a_year_are_refused(periods):
    with pytest.raises(InputError, match="write dates like"):
        Read(one_item(periods))


WEEKS = [f"2026-03-{day:02}" for day in (2, 9, 16, 23, 30)]


@pytest.mark.parametrize(
    ("third", "reason"),
    [
        (None, "2026-03-16 is missing"),
        ("2026-03-09", "2026-03-09 appears twice (forecast, rows 6 and 7)"),
        ("2026-03-17", "a period is 1 week, and the nearest before it is 2026-03-16"),
        ("2026-02-30", "period is '2026-02-30' (forecast, row 7)"),
        ("2015-03-16", "is missing"),
        ("3", "give a date like the others"),
    ],
)
def test_a_bad_period_fails_its_item_and_moves_no_other(third, reason):
    own = [*WEEKS[:2], *([third] if third else []), *WEEKS[3:]]
    read = Read(one_item(WEEKS + own, sku=["A"] * 5 + ["B"] * len(own)))
    assert list(read.faults) == ["B"]
    assert reason in read.faults["B"]
    assert read.periods == WEEKS


def test_a_period_that_every_item_lacks_is_missing():
    assert "2026-03-01 is missing" in Read(one_item(["2026-01", "2026-02", "2026-04"])).faults["item"]
    assert "period 2 is missing" in Read(one_item([1, 3, 5])).faults["item"]


@pytest.mark.parametrize(
    "start", ["2026-12-01", "Dec 2026", "202612", MONTHS[1], np.datetime64("2026-12-01")]
)
def test_start_drops_earlier_rows_even_bad_ones(start):
    read = Read(forecast(mean=[None, 2, 3, 4, 5, 6]), start=start)
    assert read.periods == ["2026-12-01", "2027-01-01"]
    np.testing.assert_allclose(read.problem("00123").demand.means, [2, 3])


def test_start_inside_a_period_and_beyond_them_all():
    read = Read(one_item(WEEKS), start="2026-03-11")
    assert "the last 71% of the period dated 2026-03-09 is left" in read.notes
    assert len(read.periods) == 4
    with pytest.raises(InputError, match="forecast ends in 2026-03-30"):
        Read(one_item(WEEKS), start="2026-04-06")
    with pytest.raises(InputError, match="give a date"):
        Read(one_item(WEEKS), start=2)
    with pytest.raises(InputError, match="date_order"):
        Read(one_item(WEEKS), start="09/03/2026")


def test_items_that_start_later_or_end_sooner():
    table = pl.concat([one_item(own, sku=[sku] * len(own)) for sku, own in [("A", WEEKS), ("B", WEEKS[2:])]])
    table = pl.concat([table, one_item(WEEKS[:2], sku=["C", "C"])])
    read = Read(table)
    np.testing.assert_allclose(read.problem("B").demand.means, [0, 0, 10, 10, 10])
    assert "starts in 2026-03-16" in read.note("B")
    assert read.problem("C").periods == 2
    assert "ends in 2026-03-09" in read.note("C")
    assert "nothing for it from 2026-03-16 on" in Read(table, start="2026-03-16").faults["C"]
    extended = Read(table, after="continue", lead_time=4).problem("B")
    assert extended.periods == 11


@pytest.mark.parametrize(
    ("header", "dates", "start", "today"),
    [
        ("date", ["2027-03-31", "2027-06-30", "2027-09-30"], "2027-05-15", "2027-06-30"),
        ("date", ["2027-03-31", "2027-06-30", "2027-09-30"], "2027 Q2", "2027-06-30"),
        ("date", ["2027-03-31", "2027-06-30", "2027-09-30"], "2027-06-30", "2027-06-30"),
        ("date", ["2027-01-01", "2027-04-01", "2027-07-01"], "2027-05-15", "2027-04-01"),
        ("date", ["2027-01-31", "2027-02-28", "2027-03-31"], "2027-02-03", "2027-02-28"),
        ("Week ending", ["2027-01-03", "2027-01-10", "2027-01-17"], "2027-01-05", "2027-01-10"),
        ("Week ending", ["2027-01-03", "2027-01-10", "2027-01-17"], "2027-01-10", "2027-01-10"),
        ("Week", ["2027-01-03", "2027-01-10", "2027-01-17"], "2027-01-05", "2027-01-03"),
    ],
)
def test_today_is_the_period_that_holds_start(header, dates, start, today):
    assert Read(one_item(dates).rename({"period": header}), start=start).periods[0] == today


@pytest.mark.parametrize("start", [None, 7])
@pytest.mark.parametrize("last", [12, 52])
def test_numbers_that_start_again_are_not_sorted_into_one_year(last, start):
    numbers = [*range(7, last + 1), *range(1, 7)]
    wide = pl.DataFrame({"sku": ["item"]} | {str(n): [5] for n in numbers})
    for read in (Read(one_item(numbers), start=start), Read(wide, cv=0.5, start=start)):
        assert f"run to {last} and then from 1" in read.faults["item"]


def test_shuffled_numbers_and_repeated_paths_are_no_new_year():
    assert Read(one_item([5, 12, 1, 3, 2, 4, *range(6, 12)])).faults == {}
    paths = pl.DataFrame({"period": [*range(1, 13)] * 2, "path": [0] * 12 + [1] * 12, "value": range(24)})
    assert Read(paths).faults == {}


def test_start_keeps_a_setting_that_stands_on_an_earlier_row():
    read = Read(one_item([1, 2, 3], lead_time=[2, None, None]), start=2, lead_time=0)
    assert read.problem().lead_time == 2
    assert Read(one_item([1, 2, 3], lead_time=[2, 1, None]), start=2).problem().lead_time == 1


@pytest.mark.parametrize("column", [{"initial_stock": [30, None, None]}, {"lead_time": [1, 2, None]}])
def test_an_earlier_stock_or_a_changing_setting_is_not_taken_for_today(column):
    assert "before start" in Read(one_item([1, 2, 3], **column), start=3).faults["item"]


def test_actuals_may_leave_the_periods_to_come_empty():
    def read(values):
        return Read(one_item([1, 2, 3]), None, pl.DataFrame({"period": [1, 2, 3], "y": values}))

    assert read([4, 7, None]).actuals("item") == [4, 7]
    assert "period 2 is missing" in read([4, None, 7]).note()
