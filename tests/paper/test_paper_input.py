"""What `paper.solve`, `paper.discretize` and `paper.example` refuse, and how they say so."""

import inspect
import math

import numpy as np
import pytest

import orderupto as ou
from orderupto._paper.assumptions import ALLOWED

PROBLEM = ou.Problem([5, 8, 3], holding_cost=1, shortage_cost=9, setup_cost=10)


def corner(t, y):
    return np.abs(y - 5)


@pytest.mark.parametrize("function", [ou.paper.solve, ou.paper.discretize])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lead_time": 1}, "lead_time is 1"),
        ({"lost_sales": True}, "lost_sales is True"),
        ({"order_multiple": 6}, "order_multiple is 6"),
        ({"target_fill_rate": 0.9}, "target_fill_rate is 0.9"),
        ({"min_order": [0, 0, 2]}, "min_order is 2 in period 2"),
        ({"max_order": [math.inf, 0, 9]}, "max_order is 0 in period 1"),
        ({"setup_cost": [math.inf, 1, 1]}, "setup_cost is inf in period 0"),
        ({"final_backlog_cost": 4}, "final_backlog_cost is 4 and salvage_value is 0"),
        ({"salvage_value": -1}, "final_backlog_cost is 0 and salvage_value is -1"),
        ({"holding_cost": ou.Tiered([1, 2], [4])}, "holding_cost is Tiered.*period_cost"),
        ({"shortage_cost": ou.Tiered([1, 2], [4])}, "shortage_cost is Tiered.*period_cost"),
        ({"setup_cost": [9, 4, 10], "discount": 0.5}, r"setup_cost is 4 in period 1.*2\.1\(b\).*at least 5"),
        ({"holding_cost": [1, 0, 1]}, r"holding_cost is 0 in period 1.*2\.1\(a\).*more than 0"),
        ({"unit_cost": [0, 2, 2]}, r"holding_cost is 1 in period 0.*2\.1\(a\).*more than 2"),
        ({"unit_cost": [9, 9, 0]}, r"shortage_cost is 9 in period 1.*2\.1\(a\).*more than 9"),
        ({"salvage_value": 3}, "holding_cost is 1 in period 2.*salvage_value"),
    ],
)
def test_other_models_are_sent_to_solve(function, changes, message):
    with pytest.raises(ou.InputError, match=message + r".*orderupto\.solve"):
        function(PROBLEM.replace(**changes), step=1)


@pytest.mark.parametrize("value", [3, np.array([0.0, 3.0, 0.0])])
def test_an_argument_that_problem_gains_is_refused_until_it_is_allowed(monkeypatch, value):
    arguments = inspect.signature(ou.Problem).parameters
    assert arguments.keys() > ALLOWED
    new = inspect.Parameter("spoilage", inspect.Parameter.KEYWORD_ONLY, default=0)
    signature = inspect.Signature([*arguments.values(), new])
    monkeypatch.setattr(ou.Problem, "__signature__", signature, raising=False)
    monkeypatch.setattr(ou.Problem, "spoilage", 0 * value, raising=False)
    ou.paper.solve(PROBLEM, step=1)
    monkeypatch.setattr(ou.Problem, "spoilage", value)
    with pytest.raises(ou.InputError, match=r"spoilage is 3.*orderupto\.solve"):
        ou.paper.solve(PROBLEM, step=1)


def test_rules_that_change_nothing_are_plain():
    plain = PROBLEM.replace(min_order=[0, 0, 0], max_order=math.inf, final_backlog_cost=0, in_transit=[])
    assert ou.paper.solve(plain, step=1) == ou.paper.solve(PROBLEM, step=1)


@pytest.mark.parametrize("function", [ou.paper.solve, ou.paper.discretize])
@pytest.mark.parametrize("step", [0, -1, math.nan, math.inf, "1", None, [1, 2], 1e-9, 1e-300, 5e-324])
def test_a_bad_step(function, step):
    with pytest.raises(ou.InputError, match=r"^step "):
        function(PROBLEM, step=step)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"initial_stock": 1e12}, "less stock"),
        ({"holding_cost": 1e-300}, "setup_cost"),
        ({"setup_cost": 1e50}, "setup_cost"),
    ],
)
def test_too_many_nodes(changes, cause):
    with pytest.raises(ou.InputError, match=f"4,000,000 nodes.*{cause}"):
        ou.paper.solve(PROBLEM.replace(**changes), step=1)


@pytest.mark.parametrize(("name", "setup_cost"), [("holding_cost", 10), ("unit_cost", 10), ("unit_cost", 0)])
def test_costs_that_drown_each_other_in_rounding(name, setup_cost):
    with pytest.raises(ou.InputError, match=f"less than its rounding.*{name}"):
        ou.paper.solve(PROBLEM.replace(**{name: 1e30}, setup_cost=setup_cost), step=1)


def test_too_much_to_discretize():
    with pytest.raises(ou.InputError, match=r"50,000,000 values.*paper\.solve"):
        ou.paper.discretize(ou.paper.example("4.1"), step=1e-4)


@pytest.mark.parametrize(
    ("period_cost", "lipschitz", "message"),
    [
        (corner, None, "period_cost needs lipschitz"),
        (3, 1, "period_cost must be a function"),
        (corner, [1, 1], "lipschitz has 2 values"),
        (corner, math.nan, "lipschitz is nan in period 0"),
        (corner, [1, 0.99, 1], "lipschitz is 0.99 in period 1.*slope of 1"),
        (corner, [1, 1, 0], "lipschitz is 0 in period 2"),
        (None, 8, "lipschitz is 8 in period 0.*slope of 9"),
        (lambda t, y: corner(t, y) + (t == 1) * np.sin(y), 2, "period_cost is not convex in period 1"),
        (lambda t, y: corner(t, y) ** 0.9, 99, "period_cost is not convex in period 0"),
        (lambda t, y: np.where(y < -1, np.nan, corner(t, y)), 1, "period_cost is nan in period 0 at y=-"),
        (lambda t, y: np.where(y > 9, np.inf, corner(t, y)), 1, "period_cost is inf in period 0"),
        (lambda t, y: np.maximum(y, 0), 1, r"period 0 as stock falls.*2\.1\(a\)"),
        (lambda t, y: -y, 1, r"period 0 as stock rises.*2\.1\(a\)"),
        (lambda t, y: 1.0, 1, "return one cost for each"),
        (lambda t, y: None, 1, "period_cost's result in period 0"),
    ],
)
def test_a_bad_period_cost(period_cost, lipschitz, message):
    with pytest.raises(ou.InputError, match=message):
        ou.paper.solve(PROBLEM, step=0.5, period_cost=period_cost, lipschitz=lipschitz)


def test_lipschitz_must_cover_the_change_in_price():
    with pytest.raises(ou.InputError, match=r"period 0.*slope of 1\.5.*unit_cost"):
        ou.paper.solve(PROBLEM.replace(unit_cost=[1.5, 1, 1]), step=0.5, period_cost=corner, lipschitz=1)


def test_an_error_in_period_cost_says_how_it_was_called():
    with pytest.raises(ValueError, match="called with t=0 and an array y"):
        ou.paper.solve(PROBLEM, step=0.5, period_cost=lambda t, y: max(y, -y), lipschitz=1)


def test_something_that_is_not_a_problem():
    with pytest.raises(ou.InputError, match=r"problem must be an orderupto\.Problem, but is a list"):
        ou.paper.solve([5, 8], step=1)


@pytest.mark.parametrize(
    ("name", "periods", "message"),
    [("5.1", None, "name is '5.1'"), (4.1, None, "strings"), ("4.1", 31, "1 to 30"), ("3.1", 0, "1 to 3,")],
)
def test_an_example_that_the_paper_does_not_have(name, periods, message):
    with pytest.raises(ou.InputError, match=message):
        ou.paper.example(name, periods)
