"""What users stored with a release opens, whole."""

import pickle
from pathlib import Path

import pytest

import orderupto as ou

STORED = Path(__file__).parent / "stored"


def test_a_pickle_from_the_first_release_opens():
    solution, evaluation, runs = pickle.loads((STORED / "0.1.0.pickle").read_bytes())
    assert solution.problem.holding_cost == ou.Tiered([0.5, 1], [60])
    assert solution.lower_bound <= ou.solve(solution.problem, rtol=1e-6).cost <= solution.upper_bound
    assert solution.evaluation.cost == pytest.approx(evaluation.cost, rel=1e-5)
    assert runs.orders[0, 0] == solution.order_now > 0


def test_the_results_of_catalogues_and_of_steady_and_joint_solves_open(tmp_path):
    stored = pickle.loads((STORED / "d5f3f01.pickle").read_bytes())
    plan, backtest, steady, joint = (stored[name] for name in ("plan", "backtest", "steady", "joint"))
    assert plan.items["order_now"].to_list() == [87, 26]
    assert plan.totals["order_value"] == 304
    assert backtest.summary["cost"].to_list() == [85, 85]
    for result, title in ((plan, "Order plan"), (backtest, "Backtest")):
        result.to_html(page := tmp_path / "page.html")
        assert title in page.read_text(encoding="utf-8")
    assert (steady.cost, steady.order_now) == (pytest.approx(10.8476116864), 14)
    assert (joint.cost, joint.order_now.tolist()) == (pytest.approx(229.305084752), [23, 8])
    assert [own.policy.order(0, own.problem.initial_stock) for own in joint.solutions] == [23, 8]


def test_policies_that_read_ages_open_from_pickles_and_json():
    table, rule = pickle.loads((STORED / "ages.pickle").read_bytes())
    for policy in (table[0], ou.Policy.from_json(table[1])):
        assert [policy.order(1, 0, [0], [0, 0]), policy.order(1, 3, [1], [0, 2])] == [4, 3]
    for policy in (rule[0], ou.Policy.from_json(rule[1])):
        assert policy.order(1, 0, [0], [0, 0]) == pytest.approx(61.25795383)
