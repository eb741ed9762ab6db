"""Problems and checks that several test files share."""

import numpy as np
import pytest

import orderupto as ou
from orderupto._native import common_unit

COSTS = {"holding_cost": 0.5, "shortage_cost": 12, "setup_cost": 48, "unit_cost": 5}
MEANS = np.round(ou.paper.example("4.2", 30).demand.means)


def gamma_problem(means=MEANS[:12], **changes):
    means = np.asarray(means, float)
    return ou.Problem(ou.demand.from_moments(means, means / 5), **COSTS | changes)


def assert_proven(solution, rtol=1e-4):
    """Converged, with the forward pass (another method) inside the bounds, and the gap as it is defined."""
    assert solution.converged
    assert solution.gap <= rtol
    assert solution.lower_bound <= solution.cost <= solution.upper_bound
    evaluation = solution.evaluation
    operating = evaluation.operating_cost.sum()
    slack = 1e-5 * operating + 1e-9 * abs(solution.cost)
    assert solution.lower_bound - slack <= evaluation.cost <= solution.upper_bound + slack
    if solution.gap:
        assert solution.gap == pytest.approx(
            (solution.upper_bound - solution.lower_bound) / operating, rel=2e-3
        )


def units(demand):
    """The common unit of all possible demands, if they have one, and of those that are discrete but not known."""
    atoms, continuous, _ = demand.masses
    return None if continuous else common_unit(np.r_[atoms, demand.means[demand.sds == 0]]), common_unit(
        atoms
    )
