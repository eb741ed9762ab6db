"""`orderupto backtest`, and `orderupto plan --history`."""

import io

import openpyxl
import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import orderupto as ou
from orderupto._cli import main
from orderupto._report.backtest_pictures import item_marks, rules_figure
from rolling import COSTS, by_item, known_before, made_before, poisson


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    poisson().write_csv("past.csv")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in COSTS.items()]
    return lambda *given: CliRunner().invoke(main, [*given, *flags], catch_exceptions=False)


def test_the_command_prints_and_writes_the_functions_tables(run):
    done = run(
        "backtest",
        "past.csv",
        "--calibrate",
        "--cover=2",
        "--lead-time=1",
        "--by-item=i.csv",
        "--periods=p.csv",
    )
    expected = ou.backtest(poisson(), **COSTS, calibrate=True, cover=2, lead_time=1)
    assert done.exit_code == 0
    assert_frame_equal(pl.read_csv(io.StringIO(done.stdout)), expected.summary)
    assert_frame_equal(pl.read_csv("i.csv").drop("note"), expected.items.drop("note"))
    assert_frame_equal(pl.read_csv("p.csv", try_parse_dates=True), expected.periods)
    assert "Played 2 of 2 items from 2026-01-05, and counted 2026-01-12 to 2026-03-23." in done.stderr
    assert "Note: history: over 2 weeks" in done.stderr


def test_a_failed_item_is_named_and_the_rest_are_written_and_drawn(run, tmp_path):
    (tmp_path / "items.csv").write_text("sku,lead_time\n0,1\n1,soon\n")
    done = run(
        "backtest", "past.csv", "--items=items.csv", "-o", "all.xlsx", "--plot=pictures", "--report=a.html"
    )
    assert "The rules side by side" in (tmp_path / "a.html").read_text("utf-8")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "Failed: 1: lead_time is 'soon'" in done.stderr
    assert openpyxl.load_workbook("all.xlsx").sheetnames == ["summary", "items", "periods", "notes"]
    assert sorted(path.name for path in (tmp_path / "pictures").iterdir()) == ["0.png", "rules.png"]


def test_the_pictures_show_the_tables():
    result = ou.backtest(poisson(), **COSTS, lead_time=1, setup_cost=30)
    (ours, textbook, orders), (demand,) = item_marks(result._contents, 1)
    assert ours.y.tolist() == by_item(result, "stock")[1].tolist()
    assert textbook.y.tolist() == by_item(result, "stock", "safety_stock")[1].tolist()
    assert orders.y.tolist() == by_item(result, "order")[1][orders.x.astype(int)].tolist()
    assert orders.y.sum() == by_item(result, "order")[1].sum()
    assert demand.y.tolist() == by_item(result, "demand")[1].tolist()
    bars = rules_figure(result.summary).axes[0].patches
    assert [bar.get_x() + bar.get_width() for bar in bars[-2:]] == result.summary["cost"].to_list()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["backtest", "points.csv"], "--cv 0.3 for an sd"),
        (["backtest", "points.csv"], "Or give --calibrate"),
        (["backtest", "points.csv", "--calibrate", "--start=2026-01-05"], "--start 2026-02-16 or later"),
        (["backtest", "past.csv", "--periods=past.csv"], "which is an input"),
        (["plan", "past.csv"], "use backtest; to learn from them, give them as --history"),
    ],
)
def test_refusals_speak_in_flags(run, given, message):
    poisson().drop("sd").write_csv("points.csv")
    done = run(*given)
    assert done.exit_code == 2
    assert message in " ".join(done.stderr.split())


def test_plan_takes_a_history(run):
    forecast, history = made_before(poisson(), 9).drop("sd"), known_before(poisson(), 9).drop("sd")
    forecast.write_csv("today.csv")
    history.write_csv("history.csv")
    done = run("plan", "today.csv", "--history=history.csv")
    expected = ou.plan(forecast, history=history, **COSTS).items["order_now"]
    assert pl.read_csv(io.StringIO(done.stdout))["order_now"].equals(expected)
