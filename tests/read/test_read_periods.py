"""Calendars that only the header or the whole run of periods shows: weeks, closed days, clocks and counts."""

import datetime

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import orderupto as ou
from command_tools import Command
from orderupto import InputError
from table_tools import COSTS, Read, one_item, save


def headed(header, periods, **columns):
    return one_item(list(periods), **columns).rename({"period": header})


@pytest.mark.parametrize(
    ("header", "periods", "length", "first"),
    [
        ("week", ["2027-01", "2027-02", "2027-03"], "1 week", "2027-01-04"),
        ("Fiscal Week", ["2027/30", "2027/31"], "1 week", "2027-07-26"),
        ("KW", ["52.2027", "01.2028"], "1 week", "2027-12-27"),
        ("quarter", ["2027-3", "2027-4", "2028-1"], "3 months", "2027-07-01"),
        ("Qtr", [202704, 202801], "3 months", "2027-10-01"),
        ("quarter", ["2027-01", "2027-04", "2027-07"], "3 months", "2027-01-01"),
        ("month", ["2027-01", "2027-02"], "1 month", "2027-01-01"),
        ("date", ["01.02.2027", "01.03.2027", "01.04.2027"], "1 month", "2027-02-01"),
        ("date", ["1.1.27", "1.2.27", "1.3.27"], "1 month", "2027-01-01"),
        ("date", ["01.12.2027", "01.13.2027"], "1 day", "2027-01-12"),
        ("period", range(25_567, 25_572), None, "period 25567"),
        ("period", range(30_000, 30_003), None, "period 30000"),
        ("step", range(46_388, 46_391), None, "period 46388"),
        ("week", range(46_388, 46_391), None, "period 46388"),
        ("week", [46_391, 46_398], "1 week", "2027-01-04"),
        ("date", range(30_000, 30_003), "1 day", "1982-02-18"),
    ],
)
def test_the_header_and_the_run_say_what_a_period_is(header, periods, length, first):
    read = Read(headed(header, periods))
    assert (read.faults, read.notes, read.length, read.periods[0]) == ({}, "", length, first)
    actuals = headed(header, periods[1:]).drop("sd").rename({"mean": "y"})
    read = Read(headed(header, periods), None, actuals, start=periods[1])
    assert (len(read.periods), read.actuals("item")) == (len(periods) - 1, [10] * (len(periods) - 1))


def test_weeks_are_not_planned_as_months(tmp_path):
    text = "week,mean,sd\n" + "".join(f"2027-{n:02},100,20\n" for n in range(1, 9))
    weeks = Command(tmp_path, text, "--lead-time-days=21")
    assert weeks.orders == Command(tmp_path, text, "--lead-time=3").orders


def test_a_start_that_looks_like_a_month_is_one_unless_the_weeks_look_so():
    for weeks in ([f"2027-W{n:02}" for n in range(1, 15)], range(202701, 202715)):
        assert Read(headed("week", weeks), start="2027-03").periods[0] == "2027-03-01"


def test_likely_day_numbers_under_a_vague_header_are_noted():
    read = Read(one_item([46_388, 46_389]))
    assert (read.periods[0], "spreadsheet's day numbers" in read.notes) == ("2027-01-01", True)


@pytest.mark.parametrize(("year", "last"), [(2027, 53), (2026, 52)])
def test_years_of_weeks_that_are_not_isos(year, last):
    weeks = [(year, last - 1), (year, last), (year + 1, 1), (year + 1, 2)]
    spelled = [f"{y}-W{w:02}" for y, w in weeks]
    apart = headed("week", [f"{w}.0" for _, w in weeks], year=[y for y, _ in weeks])
    for table in (apart, one_item(spelled), one_item([100 * y + w for y, w in weeks])):
        read = Read(table)
        assert (read.faults, read.length, len(read.periods)) == ({}, "1 week", 4)
        assert f"{last} weeks in {year}, unlike ISO's" in read.notes
        read = Read(table, None, pl.DataFrame({"week": spelled[2:], "y": [1, 2]}), start=spelled[2])
        assert (len(read.periods), read.actuals("item")) == (2, [1, 2])


def test_one_items_week_53_does_not_move_the_others():
    periods = ["2027-W52", "2028-W01"] * 3 + ["2027-W52", "2027-W53"]
    read = Read(one_item(periods, sku=list("AABBCCDD")))
    assert (list(read.faults), read.notes) == (["D"], "")


@pytest.mark.parametrize(
    ("months", "start", "values"),
    [
        ("jan,feb,mar,apr", "2027-01", [1, 2, 3, 4]),
        ("Nov,Dec,Jan,Feb", "2027-01-20", [3, 4]),
        ("February,March,April,May", "202701", [1, 2, 3, 4]),
    ],
)
def test_names_of_months_take_their_year_from_start(tmp_path, months, start, values):
    wide = save(tmp_path, f"sku,{months}\nA,1,2,3,4\n")
    for table in (wide, pl.DataFrame({"sku": "A", "month": months.split(","), "mean": [1, 2, 3, 4]})):
        read = Read(table, None, wide, cv=0, start=start)
        assert (read.periods[0], read.values()) == ("2027-01-01", {"A": values})
        assert read.actuals("A")[-len(values) :] == values
        with pytest.raises(InputError, match="no year: give today's year and month as start"):
            Read(table, cv=0)


def test_names_of_months_out_of_order_are_refused(tmp_path):
    with pytest.raises(InputError, match="out of order"):
        Read(save(tmp_path, "sku,Apr,Feb,Jan,Mar\nA,1,2,3,4\n"), cv=0, start="2027-01")


def days(weekdays, without=()):
    every = (datetime.date(2027, 3, 1) + datetime.timedelta(n) for n in range(28))
    return [str(day) for day in every if day.weekday() in weekdays and day.day not in without]


@pytest.mark.parametrize(
    ("dates", "length", "closed"),
    [
        (days(range(5), [12]), "1 working day", "'2027-03-12'"),
        (days(range(6)), "1 working day", "'Sundays'"),
        (days([6, 0, 1, 2, 3], [9]), "1 working day", "'Fridays', 'Saturdays', '2027-03-09'"),
        (days(range(7), [10, 11]), "1 day", "'2027-03-10', '2027-03-11'"),
    ],
)
def test_days_that_every_item_skips_are_closed(dates, length, closed):
    wide = pl.DataFrame({"sku": ["A", "B"]} | {date: [10, 10] for date in dates})
    actuals = pl.DataFrame({"sku": "A", "date": days(range(7))}).with_columns(
        y=pl.col("date").is_in(dates) * 3
    )
    for table in (one_item(dates * 2, sku=sorted("AB" * len(dates))).drop("sd"), wide):
        read = Read(table, None, actuals, cv=0.3)
        assert (read.faults, read.periods, read.length) == ({}, dates, length)
        assert f"skips {closed} for every item" in read.notes
        assert read.actuals("A") == [3] * len(dates)


def test_a_six_day_week_sets_the_lead_time_and_a_closed_start_moves_on():
    read = Read(one_item(days(range(6), [2])), lead_time_days=7, start="2027-03-07")
    assert (read.problem().lead_time, read.periods[0], "03-02" in read.notes) == (6, "2027-03-08", False)


def test_other_gaps_in_days_are_still_faults():
    every = days(range(7))
    own = {"A": every, "B": every, "lacking": every[:9] + every[10:], "mistyped": [*every, "2027-04-02"]}
    table = pl.concat(one_item(dates, sku=[sku] * len(dates)) for sku, dates in own.items())
    assert list(Read(table).faults) == ["lacking", "mistyped"]
    for sparse in (every[:3] + every[-3:], [every[n] for n in (0, 1, 2, 3, 8, 9, 12, 13, 18)]):
        assert "is missing" in Read(one_item(sparse)).faults["item"]


@pytest.mark.parametrize("night", ["2027-03-28", "2027-10-31"])
def test_hours_across_a_change_of_clocks(tmp_path, night):
    hours = pd.date_range(night, periods=6, freq="h", tz="Europe/Berlin")
    table = pd.DataFrame({"ds": hours, "mean": range(5, 11), "sd": 3})
    for kind in (table, pl.from_pandas(table), pa.table(table)):
        assert pa.array(ou.plan(kind, **COSTS).periods["period"]).to_pylist() == list(hours)
    sold = table.drop(columns="sd").rename(columns={"mean": "y"}).assign(ds=hours.tz_convert("UTC"))
    for start in (hours[4], str(hours[4].tz_localize(None))):
        read = Read(save(tmp_path, table.to_csv(index=False)), None, sold, start=start)
        assert (read.periods, read.actuals("item")) == (list(map(str, hours[4:])), [9, 10])
    assert "If the clocks changed" in Read(table.assign(ds=hours.tz_localize(None))).faults["item"]


def test_times_that_keep_to_the_wall_clock_or_to_several_places_are_read_by_it():
    shifts = pd.date_range("2027-03-27", periods=8, freq="6h").tz_localize("Europe/Berlin")
    read = Read(one_item(list(map(str, shifts))))
    assert (read.faults, read.length, read.periods[-1]) == ({}, "6 hours", "2027-03-28T18:00")
    hours = [f"2027-01-05 0{hour}:00+0{offset}:00" for offset in (1, 2) for hour in range(3)]
    read = Read(one_item(hours, sku=list("AAABBB")))
    assert read.periods == [f"2027-01-05T0{hour}:00" for hour in range(3)]
