"""A slower search shows here, as more runs of the certificate or more nodes in them."""

import math

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from orderupto import _native
from orderupto._engine.source import Source
from problems import COSTS, MEANS, gamma_problem

POISSON = ou.Problem(stats.poisson(MEANS), **COSTS)
# Each problem with its attempts and its nodes in all, and the order that the first release gave.
CASES = {
    "truncated normal": (ou.paper.example("4.1", 30), 2, 1289, 166.5),
    "uniform": (ou.paper.example("4.2", 30), 2, 956, 207.5),
    "high volume": (gamma_problem(1000 * MEANS[:12], setup_cost=48_000), 2, 1289, 166250),
    "Poisson": (POISSON, 1, 278, 169),
    "Poisson, well stocked": (POISSON.replace(initial_stock=600), 1, 606, 0),
    "Poisson, packs and lead time": (POISSON.replace(order_multiple=12, lead_time=2), 1, 676, 252),
    "Poisson, target": (POISSON.replace(target_fill_rate=0.95), 14, 4625, 152),
    "wide counts": (
        ou.Problem(ou.demand.from_moments(500 * MEANS[:12], 100 * MEANS[:12], "counts"), **COSTS),
        2,
        1555,
        73760,
    ),
    "lost sales": (gamma_problem(lost_sales=True), 2, 1073, 163.5),
    "cap": (gamma_problem(max_order=83.333), 2, 2409, 83.333),
    "packs, minimum and cap": (gamma_problem(order_multiple=12, min_order=48, max_order=144), 2, 2430, 144),
    "price rise": (
        gamma_problem([50] * 6, unit_cost=[5, 5, 20, 20, 20, 20], salvage_value=0),
        3,
        1400,
        68.75,
    ),
    "rising setups": (gamma_problem(setup_cost=np.linspace(10, 300, 12)), 2, 2140, 159.06),
    "deep backlog": (gamma_problem(order_multiple=12, initial_stock=-1e4), 2, 2601, 10164),
    "lumpy": (
        ou.Problem(ou.demand.from_moments([8] * 26, 28), **COSTS, min_order=35, lead_time=1),
        5,
        3094,
        118.5,
    ),
    "atoms off any lattice": (ou.Problem([math.pi, math.e, 2**0.5], **COSTS), 5, 26774, 7.2744),
    "target": (gamma_problem().replace(target_fill_rate=0.98), 8, 2428, 158.4),
    "target, packs": (
        gamma_problem(order_multiple=24, lead_time=1).replace(target_fill_rate=0.9),
        12,
        5124,
        168,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_search_takes_no_more_than_it_did(name):
    problem, attempts, nodes, order = CASES[name]
    found = _native.solve(Source(problem.demand), problem._core, 1e-4)
    assert found["converged"]
    assert found["attempts"] <= attempts
    assert found["nodes"] <= 1.05 * nodes
    assert ou.solve(problem).order_now == pytest.approx(order, abs=found["step"])
