"""`solve_together` on groups such as buyers have. `test_bounds_together.py` has the brute force."""

import math
import pickle

import numpy as np
import pytest

import orderupto as ou

WEEKS = 16


def item(rate, price=10.0, family="counts", **changes):
    means = rate * (1 + 0.3 * np.sin(np.arange(WEEKS) / 3))
    terms = {"holding_cost": 0.01 * price, "shortage_cost": 0.2 * price, "unit_cost": price} | changes
    return ou.Problem(ou.demand.from_moments(means, np.sqrt(means + (0.3 * means) ** 2), family), **terms)


def mixed_group():
    return [
        item(40, 4, lead_time=1, initial_stock=60),
        item(9, 25, "gamma", setup_cost=3),
        item(15, order_multiple=12, lead_time=ou.LeadTime([1, 2], [0.7, 0.3]), in_transit=[0, 24]),
        item(0.4, 80, initial_stock=1),
        item(20, unit_cost=ou.PriceBreaks([10, 9.7], [100])),
        item(6, lost_sales=True, shortage_cost=16, setup_cost=np.resize([math.inf, 0], WEEKS)),
    ]


def value(problems, orders):
    return sum(problem.unit_cost[0] * order for problem, order in zip(problems, orders, strict=True))


@pytest.mark.parametrize("least", [0, 9000])
def test_a_simulation_confirms_the_cost(least):
    problems = mixed_group()
    found = ou.solve_together(problems, order_cost=60, min_order_value=least)
    runs = [
        ou.simulate(problem, own.policy, runs=20_000, rng=i)
        for i, (problem, own) in enumerate(zip(problems, found.solutions, strict=True))
    ]
    ordered = np.any([own.orders > 0 for own in runs], axis=0)
    costs = sum(own.costs for own in runs) + 60 * ordered.sum(axis=1)
    assert abs(costs.mean() - found.cost) < 4 * costs.std() / math.sqrt(len(costs))
    assert set(np.flatnonzero(ordered.any(axis=0))) <= set(found.order_periods)
    assert [own.orders[0, 0] for own in runs] == pytest.approx(found.order_now)
    operating = sum(
        ou.evaluate(p, s.policy).operating_cost.sum() for p, s in zip(problems, found.solutions, strict=True)
    )
    operating += 60 * ordered.sum(axis=1).mean()
    assert found.gap == pytest.approx((found.cost - found.lower_bound) / operating, rel=0.01)


def test_ordering_together_beats_ordering_alone():
    rng = np.random.default_rng(0)
    problems = [item(rate, price) for rate, price in rng.lognormal(2, 0.8, (12, 2))]
    found = ou.solve_together(problems, order_cost=100)
    for charge in (100, 100 / 12, 0):
        played = [ou.evaluate(own, ou.solve(own.replace(setup_cost=charge)).policy) for own in problems]
        orders = 100 * (1 - np.prod([1 - own.order_probability for own in played], axis=0)).sum()
        operating = sum(own.operating_cost.sum() for own in played) + orders
        assert sum(own.cost for own in played) + orders - found.cost > 0.1 * operating
    assert 0 < found.gap < 0.13


@pytest.mark.parametrize("family", ["counts", "gamma"])
def test_one_item_or_no_order_cost_is_the_plain_problem(family):
    problem = item(20, family=family, setup_cost=5, lead_time=1)
    alone, free = ou.solve(problem.replace(setup_cost=45)), ou.solve(problem)
    one, two = ou.solve_together([problem], order_cost=40), ou.solve_together([problem] * 2, order_cost=0)
    assert one.solutions[0].policy == alone.policy
    assert (one.cost, one.gap) == pytest.approx((alone.cost, alone.gap), rel=1e-2, abs=1e-9)
    assert [own.policy for own in two.solutions] == [free.policy] * 2
    assert (two.cost, two.lower_bound) == pytest.approx((2 * free.cost, 2 * free.lower_bound))


def test_a_full_store_waits():
    found = ou.solve_together([item(rate, initial_stock=8 * rate) for rate in (10, 20, 30)], order_cost=50)
    assert not found.order_now.any()
    assert found.order_periods[0] >= 4


def test_each_target_is_reached_on_the_calendar():
    problems = [
        item(rate).replace(target_fill_rate=share) for rate, share in [(30, 0.9), (50, 0.95), (20, 0.99)]
    ]
    found = ou.solve_together(problems, order_cost=80)
    assert len(found.order_periods) < WEEKS / 2
    for problem, own in zip(problems, found.solutions, strict=True):
        assert 0 <= own.evaluation.fill_rate - problem.target_fill_rate < 0.01


def test_a_minimum_is_topped_up_with_what_costs_least_to_hold_in_whole_packs():
    problems = [
        item(10, holding_cost=0.5),
        item(10, holding_cost=0.02, order_multiple=6),
        item(10, holding_cost=0.5),
    ]
    free = ou.solve_together(problems, order_cost=0)
    least = value(problems, free.order_now) + 290
    found = ou.solve_together(problems, order_cost=0, min_order_value=least)
    assert (found.order_now - free.order_now).tolist() == [0, 30, 0]
    assert found.lower_bound == pytest.approx(free.lower_bound)
    assert found.cost > free.cost
    assert "numbered 1." in found.notes[0]
    assert "min_order_value" in found.solutions[1].notes[-1]


@pytest.mark.parametrize("changes", [{}, {"max_order": 50}])
def test_an_order_far_under_the_minimum_waits(changes):
    problems = [item(10, initial_stock=12, **changes), item(5, initial_stock=30, **changes)]
    assert ou.solve_together(problems, order_cost=0).order_now.any()
    found = ou.solve_together(problems, order_cost=0, min_order_value=20_000)
    assert not found.order_now.any()
    assert 0 not in found.order_periods
    assert "waits" in found.notes[0]


def test_no_bound_is_claimed_without_a_proof():
    lost = item(50, family="gamma", lost_sales=True, shortage_cost=20, lead_time=2, initial_stock=60)
    problems = [lost, item(10, holding_cost=1)]
    free = ou.solve_together(problems, order_cost=50)
    assert (free.lower_bound, free.gap) == (-math.inf, math.inf)
    assert "simulated" in free.notes[0]
    least = value(problems, free.order_now) + 500
    found = ou.solve_together(problems, order_cost=50, min_order_value=least)
    assert least <= value(problems, found.order_now) < least + 100
    assert ou.simulate(lost, found.solutions[0].policy, runs=1).orders[0, 0] == found.order_now[0]


def test_the_result_prints_and_pickles():
    found = ou.solve_together([item(10), item(20)], order_cost=30)
    assert f"(gap {found.gap:.1%})" in repr(found)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


@pytest.mark.parametrize(
    ("problems", "options", "message"),
    [
        ([], {}, "problems is empty"),
        (item(1), {}, "must be a list"),
        ([item(1), 3], {}, r"problems\[1\] is a int"),
        ([item(1), item(1).extend(2)], {}, r"same periods, but problems\[0\] has 16 and problems\[1\] 18"),
        ([item(1), item(1, discount=0.9)], {}, "same discount"),
        ([item(1)], {"order_cost": -1}, "order_cost is -1: give a number from 0"),
        ([item(1)], {"min_order_value": math.nan}, "min_order_value must be finite"),
        ([item(1, unit_cost=0)], {"min_order_value": 5}, "no problem has a unit_cost"),
        ([item(1), item(1, salvage_value=99)], {}, r"in problems\[1\], there is no finite optimum"),
    ],
)
def test_bad_input_is_explained(problems, options, message):
    with pytest.raises(ou.InputError, match=message):
        ou.solve_together(problems, **{"order_cost": 5} | options)


def steady(mean, periods, **changes):
    terms = {"holding_cost": 0.1, "unit_cost": 10} | changes
    return ou.Problem(ou.demand.from_moments([mean] * periods, family="poisson"), **terms)


@pytest.mark.parametrize(("means", "order_cost"), [((8, 8), 25), ((8, 1), 5)])
def test_a_top_up_keeps_the_targets(means, order_cost):
    problems = [steady(mean, 4, target_fill_rate=0.8) for mean in means]
    found = ou.solve_together(problems, order_cost=order_cost, min_order_value=300)
    assert value(problems, found.order_now) >= 300
    assert min(own.evaluation.fill_rate for own in found.solutions) >= 0.8


def test_nothing_is_ordered_if_one_order_costs_more_than_all_the_shortages():
    found = ou.solve_together([steady(mean, 12, shortage_cost=2) for mean in (1, 2, 3)], order_cost=1000)
    # Six more units are owed each period, and bought at the end.
    assert found.cost == pytest.approx(2 * 6 * sum(range(13)) + 10 * 6 * 12)


def test_a_minimum_that_only_an_order_just_under_a_price_break_meets():
    terms = {"unit_cost": ou.PriceBreaks([5, 4], [100]), "shortage_cost": 50, "holding_cost": 2}
    found = ou.solve_together([steady(20, 12, max_order=105, **terms)], order_cost=1, min_order_value=490)
    assert found.order_now.tolist() == [98]


def test_each_items_gap_spans_its_bounds_under_a_minimum():
    kept = 0
    for least in range(150, 700, 25):
        problems = [steady(4, 6, shortage_cost=2, holding_cost=holding) for holding in (0.05, 1)]
        for own in ou.solve_together(problems, order_cost=8, min_order_value=least).solutions:
            width = (own.upper_bound - own.lower_bound) / own.evaluation.operating_cost.sum()
            assert own.gap == pytest.approx(width, abs=1e-4) or not own.order_now
            kept += any("to meet the min" in note and "and not" not in note for note in own.notes)
    assert kept


def test_a_missing_proof_has_a_note():
    lost = {"lost_sales": True, "shortage_cost": 30}
    problems = [
        steady(1, 6, lead_time=[2, 1, 1, 1, 1, 1], initial_stock=4, **lost),
        steady(1, 6, initial_stock=4, shortage_cost=2),
    ]
    found = ou.solve_together(problems, order_cost=10)
    assert (found.lower_bound, "no gap is proven" in found.notes[0]) == (-math.inf, True)
    found = ou.solve_together([steady(2, 8, lead_time=1, **lost)], order_cost=5, min_order_value=220)
    assert any("the cost is simulated" in note for note in found.solutions[0].notes)
