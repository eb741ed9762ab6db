"""`Problem` and `Tiered`: defaults, copies and refusals."""

import math

import numpy as np
import pytest

import orderupto as ou


def problem(**changes):
    return ou.Problem(**{"demand": [4, 6, 8], "holding_cost": 1, "shortage_cost": 9} | changes)


def test_a_copy_derives_its_defaults_anew():
    first = problem(unit_cost=[1, 2, 3])
    assert (first.salvage_value, first.final_backlog_cost) == (3, 3)
    assert first.replace(unit_cost=7).salvage_value == 7
    assert first.replace(salvage_value=4).replace(unit_cost=2).final_backlog_cost == 4
    assert problem().replace(demand=[1] * 5).holding_cost.tolist() == [1] * 5
    assert problem().replace(target_fill_rate=0.9).shortage_cost is None


def test_a_problem_cannot_be_changed():
    costs = np.ones(3)
    made = problem(holding_cost=costs)
    costs[0] = 5
    assert made.holding_cost[0] == 1
    with pytest.raises(AttributeError, match="replace"):
        made.discount = 0.5
    with pytest.raises(ValueError, match="read-only"):
        made.holding_cost[0] = 2


def test_extend_repeats_demand_and_the_ordering_calendar_at_the_latest_costs():
    longer = problem(
        setup_cost=[10, 20, math.inf], unit_cost=[1, 2, 3], max_order=[0, 30, 40], min_order=[1, 2, 3]
    ).extend(4)
    assert longer.demand.means.tolist() == [4, 6, 8, 4, 6, 8, 4]
    assert longer.unit_cost.tolist() == [1, 2, 3, 3, 3, 3, 3]
    assert longer.setup_cost.tolist() == [10, 20, math.inf, 20, 20, math.inf, 20]
    assert longer.max_order.tolist() == [0, 30, 40, 0, 30, 30, 0]
    assert longer.min_order.tolist() == [1, 2, 3, 2, 2, 2, 2]


@pytest.mark.parametrize(
    ("changes", "added"),
    [
        ({"setup_cost": 48}, 8),
        ({"setup_cost": 48, "lead_time": 3}, 11),
        ({"setup_cost": 0}, 2),
        ({"setup_cost": 0, "min_order": 30}, 10),
        ({"setup_cost": 48, "holding_cost": 0}, 120),
        ({"setup_cost": 48, "demand": [0, 0, 0]}, 2),
    ],
)
def test_the_default_extension_is_the_lead_time_and_two_order_cycles(changes, added):
    assert problem(**changes).extend().periods == 3 + added


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"holding_cost": [1, math.nan, 1]}, "holding_cost is nan in period 1"),
        ({"shortage_cost": -1}, "shortage_cost is -1 in period 0"),
        ({"unit_cost": math.inf}, "unit_cost is inf"),
        ({"unit_cost": np.ma.array([1, 2, 3], mask=[0, 0, 1])}, "unit_cost is nan in period 2"),
        ({"setup_cost": [1, 2]}, "setup_cost has 2 values.*3 periods"),
        ({"setup_cost": "5"}, "setup_cost must be a number"),
        ({"holding_cost": None}, "holding_cost must be a number"),
        ({"discount": 0}, "discount must be above 0"),
        ({"initial_stock": [1, 2]}, "initial_stock must be one number"),
        ({"salvage_value": math.nan}, "salvage_value must be finite"),
        ({"final_backlog_cost": -1}, "final_backlog_cost must be 0 or more"),
        ({"lead_time": 1.5}, "lead_time must be a whole number"),
        ({"lead_time": 2, "in_transit": [1, -2]}, "in_transit is -2 in period 1"),
        ({"lost_sales": "no"}, "lost_sales must be True or False"),
        ({"lost_sales": True, "initial_stock": -1}, "nothing is owed"),
        ({"min_order": 5, "max_order": [9, 4, 9]}, "max_order is 4 in period 1.*min_order"),
        ({"min_order": 7, "max_order": 8, "order_multiple": 3}, "no whole number of packs of 3"),
        ({"order_multiple": 0}, "order_multiple must be above 0"),
        ({"shortage_cost": None}, "neither is given"),
        ({"target_fill_rate": 0.9}, "both are given"),
        ({"shortage_cost": None, "target_fill_rate": 95}, "such as 0.95"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ou.InputError, match=message):
        problem(**changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problem().replace(lead_tme=1), "no argument 'lead_tme'"),
        (lambda: problem().extend(-1), "periods must be a whole number"),
        (lambda: ou.Tiered([2, 1], [5]), "never fall"),
        (lambda: ou.Tiered([1, 2, 3], [5, 5]), "rising"),
        (lambda: ou.Tiered([1, 2], []), "one break fewer"),
    ],
)
def test_other_bad_input_is_named(call, message):
    with pytest.raises(ou.InputError, match=message):
        call()
