"""Each sh block of the tutorials and the how-to guides runs, and prints the text block that follows it."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import polars as pl
import pytest

from pages import DOCS, ROOT, about, blocks, words_and_numbers

# Where tasks.py has put statsforecast.
FORECASTING = os.environ.get("FORECASTING_PATH", "")
COMMANDS = f"""
orderupto() {{ "{sys.executable}" -m orderupto "$@"; }}
python() {{ PYTHONPATH="{FORECASTING}" "{sys.executable}" "$@"; }}
"""
# Pages, with the number of items that each plans.
EXACT = {"how-to/stock-export.md": 2, "how-to/nightly-job.md": 10}
LEARNED = {"tutorials/sales.md": 10, "how-to/backtest.md": 24}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def on_a_terminal(command):
    """What a command shows on a terminal of 110 columns."""
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (50, 110))
    script = f"{COMMANDS}\nset -e\n{command}"
    environment = os.environ | {"COLUMNS": "110"}
    with subprocess.Popen(["sh", "-c", script], stdout=terminal, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:
            pass
    os.close(screen)
    assert process.returncode == 0, shown.decode()
    return shown.decode().replace("\r\n", "\n")


def run(page, rel=None):
    """Run a page's commands, with its TOML as plan.toml. With `rel`, numbers may differ from the page's."""
    for settings, _ in blocks(DOCS / page, "toml"):
        Path("plan.toml").write_text(settings, encoding="utf-8")
    screens = []
    for command, expected in blocks(DOCS / page, "sh"):
        screens.append((command, on_a_terminal(command)))
        shown = screens[-1][1].split("\r")[-1]
        if expected and rel:
            assert words_and_numbers(shown) == about(expected, rel)
        elif expected:
            assert shown == expected
    return screens


def assert_planned(count):
    orders = pl.read_csv("orders.csv")
    assert orders["status"].to_list() == ["ok"] * count
    assert orders["order_now"].sum() > 0


def test_from_a_forecast(folder):
    for command, shown in run("how-to/forecast.md"):
        assert ("items/s" in shown) == ("orderupto plan" in command)
    assert_planned(8)
    assert {"periods.csv", "plan.html", "pictures"} <= {path.name for path in folder.iterdir()}


def test_a_chain():
    run("how-to/chain.md")
    assert set(pl.read_csv("orders.csv")["store"]) == {"Depot"}
    assert pl.read_csv("transfers.csv").filter(sku="COFFEE")["quantity"].sum() == 60
    assert pl.read_csv("plan.csv")["note_codes"].str.contains("warehouse_is_short").sum() == 3


@pytest.mark.parametrize(("page", "count"), EXACT.items())
def test_with_a_settings_file(page, count):
    run(page)
    assert_planned(count)


@pytest.mark.parametrize(("page", "count"), LEARNED.items())
def test_with_learned_demand(page, count):
    """A fit may differ between machines, and one other order can move a saving by a sixth."""
    if page == "how-to/backtest.md" and not (FORECASTING or find_spec("statsforecast")):
        pytest.skip("needs statsforecast")
    run(page, rel=0.2)
    assert_planned(count)


def test_no_page_with_commands_is_left_out():
    pages = {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md") if blocks(page, "sh")}
    assert pages == {"how-to/forecast.md", "how-to/chain.md", *EXACT, *LEARNED}
