"""How a solution prints and plots."""

import re
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import orderupto as ou
from problems import MEANS, gamma_problem


def test_the_printed_range_is_rounded_outwards():
    solution = ou.solve(gamma_problem())
    text = str(solution)
    low, high = (float(v.replace(",", "")) for v in re.search(r"([\d,.]+) to ([\d,.]+\d)", text).groups())
    assert low <= solution.lower_bound < solution.upper_bound <= high < low + 0.1
    assert [float(v) for v in text.splitlines()[5].split()] == [
        0,
        110,
        solution.reorder_point[0],
        solution.order_up_to[0],
    ]
    assert f"<td>{solution.order_up_to[0]:g}</td>" in solution._repr_html_()


def test_notes_long_horizons_and_periods_with_no_order_are_shown():
    text = str(ou.solve(gamma_problem(np.resize(MEANS, 100), lead_time=1, order_multiple=10)))
    assert len(text.splitlines()) < 40
    assert text.splitlines()[-2].split() == ["99", "32", "-", "-"]
    assert "only summarise" in text


def test_the_plot_shows_the_levels_and_the_projected_stock():
    solution = ou.solve(gamma_problem())
    ax = solution.plot(Figure().subplots(), periods=5)
    drawn = {artist.get_label(): artist for artist in ax.get_children()}
    assert [line[0, 1] for line in drawn["order up to (S)"].get_segments()] == solution.order_up_to[
        :5
    ].tolist()
    assert np.array_equal(
        drawn["expected stock at period end"].get_ydata(), solution.evaluation.expected_on_hand[:5]
    )


def test_a_missing_matplotlib_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.ticker", None)
    with pytest.raises(ImportError, match=r"matplotlib.*\[plot\]"):
        ou.solve(gamma_problem()).plot()
