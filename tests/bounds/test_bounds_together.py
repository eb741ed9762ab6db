"""On two items, the best way of ordering lies between the lower bound and the cost. ORDERUPTO_CASES sets how many."""

import math
import os

import numpy as np
import pytest

import orderupto as ou
from exhaustive import following
from two_items import every_order, least_cost, random_pair, stages

# The brute force's own rounding.
SLACK = 1e-9


@pytest.mark.parametrize("seed", range(int(os.environ.get("ORDERUPTO_CASES", 50))))
def test_brute_force_lies_between_the_bound_and_the_cost(seed):
    pair, rng = random_pair(seed), np.random.default_rng(seed)
    order_cost, scale = float(rng.choice([0, 1, 5, 20, 100])), float(rng.choice([1, 1, 1, 0.1, 2500]))
    priced = any(own.paid(0, 1) for own in pair)
    least = float(rng.choice([0, 0, 6, 15, 30])) * priced
    problems = [own.problem(scale) for own in pair]
    if rng.random() < 0.2 and not isinstance(problems[0].shortage_cost, ou.Tiered):
        problems[0] = problems[0].replace(target_fill_rate=float(rng.choice([0.5, 0.9])))
    found = ou.solve_together(problems, order_cost=order_cost, min_order_value=least)
    if problems[0].target_fill_rate:
        pair[0].case.arguments["shortage_cost"] = found.solutions[0].problem.shortage_cost * scale

    chains = [stages(own, every_order(own)) for own in pair]
    best = least_cost(pair, chains, order_cost)
    followed = [
        stages(own, following(one.policy, scale)) for own, one in zip(pair, found.solutions, strict=True)
    ]
    cost = least_cost(pair, followed, order_cost, least)
    slack = SLACK * (1 + abs(best))
    assert found.lower_bound - slack <= best <= cost + slack
    assert cost < math.inf
    assert [stage[0].quantities.item() for stage, _ in followed] == pytest.approx(found.order_now / scale)
    for stage, _ in followed:
        assert {t for t, own in enumerate(stage) if own.quantities.any()} <= set(found.order_periods)
    if all(one.upper_bound < math.inf for one in found.solutions):
        assert found.cost == pytest.approx(cost, rel=1e-8, abs=1e-7)
        assert found.gap > 0 or cost == pytest.approx(best, rel=1e-8, abs=1e-6)
        assert found.gap == 0 or order_cost or least
    else:
        assert found.gap == math.inf
    for own, one in zip(pair, found.solutions, strict=True):
        own.case.arguments["setup_cost"] = one.problem.setup_cost
        assert one.lower_bound - slack <= own.optimum()
        assert own.policy_cost(one.policy, scale) <= one.upper_bound + slack
