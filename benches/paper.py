"""`paper.solve` beside the plain NumPy and SciPy version in tests/, and how it scales with periods and step.

Each time is the best of several calls, with the two sides taking turns. It covers the discretisation, the
policy and the bounds; `paper.solve` also computes the four simple bounds, which the NumPy side leaves out.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import orderupto as ou
from cases import long_means
from timing import best_times

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "tools"))
import paper_reference


def against_numpy():
    print("30 periods, step 0.09\nexample  orderupto      NumPy  ratio")
    for name in ("4.1", "4.2", "4.3"):
        model = paper_reference.example(name, paper_reference.MEANS)
        calls = [
            lambda name=name: ou.paper.solve(ou.paper.example(name), step=0.09),
            partial(paper_reference.solve, model, 0.09),
        ]
        np.testing.assert_allclose(*((s.value, s.omega_bound, s.epsilon_bound) for s in (f() for f in calls)))
        ours, plain = best_times(calls)
        print(f"{name:7} {ours:7.1f} ms {plain:7.1f} ms {plain / ours:6.1f}")


def long_problem(family, periods):
    """With Example 4.1's costs."""
    means = long_means(periods)
    demand = stats.poisson(means) if family == "Poisson" else stats.truncnorm(-5, np.inf, means, means / 5)
    return ou.Problem(demand, holding_cost=0.5, shortage_cost=12, setup_cost=48, unit_cost=5)


def scaling(family, cases):
    print(f"\n{family} demand\nperiods    step         time  over the row above")
    calls = [partial(ou.paper.solve, long_problem(family, periods), step=step) for periods, step in cases]
    times = best_times(calls)
    for i, (periods, step) in enumerate(cases):
        print(f"{periods:7} {step:7g} {times[i]:9.1f} ms" + (f"  {times[i] / times[i - 1]:.1f}" if i else ""))


if __name__ == "__main__":
    against_numpy()
    scaling("normal", [(30, 0.09), (300, 0.09), (3000, 0.09)])
    scaling("Poisson", [(300, 1), (3000, 1), (30_000, 1)])
    scaling("normal", [(30, 0.9), (30, 0.09), (30, 0.009), (30, 0.0009)])
