"""The paper's own examples and tables."""

import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import orderupto as ou
import paper_cases
import paper_reference
from orderupto._cli import main

# Periods, step, and the printed relative error in percent for Examples 4.1, 4.2 and 4.3. The last row is in
# both tables. Three cells are printed as 2, and are 2.01, 2.04 and 2.02 to two decimals.
TABLES_4_AND_5 = [
    (10, 0.1, 1.75, 1.65, 1.77),
    (15, 0.09, 2.00, 1.98, 2.04),
    (20, 0.09, 1.87, 1.90, 1.91),
    (25, 0.1, 1.93, 1.97, 1.97),
    (30, 1.0, 25.69, 25.80, 26.27),
    (30, 0.7, 16.97, 17.18, 17.39),
    (30, 0.5, 11.72, 11.88, 11.98),
    (30, 0.3, 6.80, 6.91, 6.95),
    (30, 0.09, 1.97, 2.01, 2.02),
]
CASES = [
    (name, periods, step, percent)
    for periods, step, *percents in TABLES_4_AND_5
    for name, percent in zip(("4.1", "4.2", "4.3"), percents, strict=True)
]


def test_example_3_1():
    solution = ou.paper.solve(ou.paper.example("3.1"), step=0.3)
    assert solution.reorder_point == pytest.approx([0.3, 0.3, 0.0429], abs=5e-5)
    assert solution.order_up_to.tolist() == [0.3, 0.6, 0.75]
    assert solution.relative_error_bound == np.inf

    unit = 1 / 1200
    demand = [
        paper_reference.Finite(unit * np.arange(n + 1), np.r_[0.5, np.ones(n - 1), 0.5] / n)
        for n in (150, 400, 1200)
    ]
    model = paper_reference.Model(demand, np.ones(3), np.array([9, 4, 3]), np.ones(3), np.ones(4))
    ends = [paper_reference.Uniform(top) for top in (1 / 8, 1 / 3, 1)]
    period_cost = paper_reference.Model(
        ends, model.holding, model.shortage, model.setup, model.prices
    ).period_cost
    best, cost = (
        paper_cases.exact_cost(model, policy, period_cost, unit, 1) for policy in (None, solution.policy)
    )
    assert (best, cost) == pytest.approx((3.2918, 3.994), abs=4e-3)
    assert solution.lower_bound < best < cost < solution.upper_bound

    fine = ou.paper.solve(ou.paper.example("3.1"), step=1e-5)
    assert 3.291 < fine.lower_bound < 3.291773 < fine.upper_bound < 3.292


def test_table_3_and_its_bounds():
    solution = ou.paper.solve(ou.paper.example("4.1", 10), step=0.1)
    assert solution.reorder_point[:-1].tolist() == [123.1, 41.6, 6.5, 66.7, 7.9, 82.8, 132, 141.6, 138.9]
    assert solution.order_up_to[:-1].tolist() == [166.3, 59.7, 94.9, 88.3, 16.2, 108, 164.7, 175.5, 174.7]
    assert (solution.reorder_point[-1], solution.order_up_to[-1]) == pytest.approx((28.718, 43.204), abs=5e-4)
    assert (solution.omega_bound, solution.epsilon_bound) == pytest.approx((46.501, 24.463), abs=5e-4)
    assert solution.value == pytest.approx(4112.9, abs=0.05)
    assert solution.lower_bound == pytest.approx(solution.value - solution.omega_bound, rel=1e-8)
    assert solution.upper_bound == pytest.approx(solution.value + solution.epsilon_bound, rel=1e-8)


@pytest.mark.parametrize(("name", "periods", "step", "percent"), CASES)
def test_tables_4_and_5(name, periods, step, percent):
    solution = ou.paper.solve(ou.paper.example(name, periods), step=step)
    assert round(100 * solution.relative_error_bound, 2) == percent

    model = paper_reference.example(name, paper_reference.MEANS[:periods])
    expected = paper_reference.solve(model, step)
    for field in ("reorder_point", "order_up_to", "value", "omega_bound", "epsilon_bound"):
        assert getattr(solution, field) == pytest.approx(getattr(expected, field), rel=1e-9), field


def test_the_examples_are_the_scipy_distributions():
    means = np.array(paper_reference.MEANS)
    for name, demand in {
        "4.1": stats.truncnorm(-5, np.inf, means, means / 5),
        "4.2": stats.uniform(0, 2 * means),
        "4.3": stats.gamma(25, scale=means / 25),
    }.items():
        entries = ou.paper.example(name).demand
        found = [entry.cdf(1.1 * mean) for entry, mean in zip(entries, means, strict=True)]
        assert found == pytest.approx(demand.cdf(1.1 * means), rel=1e-12)


def test_the_examples_do_not_import_scipy_stats():
    script = (
        "import sys, orderupto as ou\n"
        "for name in '3.1', '4.1', '4.2', '4.3': ou.paper.solve(ou.paper.example(name), step=1)\n"
        "sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_command_prints_the_tables():
    result = CliRunner().invoke(main, ["paper"])
    assert result.exit_code == 0
    rows = [line.split() for line in result.output.splitlines()]
    assert ["9", "28.718", "43.204"] in rows
    printed = {(row[0], int(row[2]), float(row[3]), float(row[7][:-1])) for row in rows if row[-1:] == ["ms"]}
    assert printed == set(CASES)
