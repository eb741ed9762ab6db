"""The cost C_t(y) = d_t y + G_t(y) + alpha c_{t+1} E D_t of (2.4), where d_t = c_t - alpha c_{t+1}.

With holding and shortage rates h_t and p_t it is

    C_t(y) = (h_t + p_t) E (y - D_t)+ - (p_t - d_t) (y - E D_t) + c_t E D_t,

whose slope runs from -(p_t - d_t) to h_t + d_t. So gamma_t is the larger of the two, Assumption 2.1(a) asks
that both are positive, and the smallest minimiser C^m_t is the quantile of D_t at (p_t - d_t) / (h_t + p_t).
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import MAX_NODES, Floats, Ints, floats, per_period
from .._errors import InputError
from .._model.problem import Problem
from .assumptions import EPS, USE_SOLVE, unit_costs
from .search import Curve, distance_above, smallest_minimizer

PeriodCost = Callable[[int, Floats], ArrayLike]

# Sums of such costs over the longest horizon and the widest window stay finite.
MAX_COST = 1e150
# A level that a search leaves within this share of a step of a node is on that node.
ON_NODE = 1e-7


class Outline(NamedTuple):
    """Where the costs are low, which decides the window of nodes."""

    # The paper's z_{n_0}, the last node below C^m_t, in steps from 0.
    anchors: Floats
    # C^m_{T-1}.
    last_minimizer: float
    # Every C_t is K_t higher at `left` than at some level that is below all the minimisers.
    left: float
    # Every C_t is K_t higher at `right` than at its anchor.
    right: float


class LinearCost:
    """C_t for the problem's own holding and shortage rates."""

    def __init__(self, problem: Problem, lipschitz: ArrayLike | None) -> None:
        self.problem = problem
        holding, shortage = (_rates(problem, name) for name in ("holding_cost", "shortage_cost"))
        drift = unit_costs(problem) - _next_prices(problem)
        self.over, self.under = holding + drift, shortage - drift
        _check_slope("holding_cost", holding, -drift, self.over, "rise")
        _check_slope("shortage_cost", shortage, drift, self.under, "fall")
        self.lipschitz = steepest = np.maximum(self.over, self.under)
        if lipschitz is not None:
            self.lipschitz = per_period("lipschitz", lipschitz, problem.periods)
            if (short := self.lipschitz < steepest * (1 - 64 * EPS)).any():
                t = int(np.argmax(short))
                raise InputError(
                    f"lipschitz is {self.lipschitz[t]:g} in period {t}, but the cost C_t has a slope of "
                    f"{steepest[t]:g}: give at least that, or leave it out"
                )

    def from_leftover(self, t: int | Ints, y: Floats, leftover: Floats) -> Floats:
        """C_t(y) from E (y - D_t)+."""
        mean, under = self.problem.demand.means[t], self.under[t]
        costs: Floats = (self.over[t] + under) * leftover
        costs -= under * (y - mean)
        costs += unit_costs(self.problem)[t] * mean
        return costs

    def at(self, t: int | Ints, y: Floats) -> Floats:
        return self.from_leftover(t, y, self.problem.demand.leftover(t, y))

    def outline(self, step: float) -> Outline:
        """C_t is straight below 0, and lies above its asymptote (h_t + d_t) (y - E D_t) + c_t E D_t."""
        problem, means = self.problem, self.problem.demand.means
        minimizers = problem.demand.quantile(np.clip(self.under / (self.over + self.under), 1e-300, 1 - EPS))
        with np.errstate(over="ignore"):
            anchors = _anchors(minimizers, step)
            levels = np.minimum(anchors * step, minimizers)
            above = self.at(np.arange(problem.periods), levels) - unit_costs(problem) * means
            left = -(problem.setup_cost / self.under).max()
            right = np.maximum(means + (above + problem.setup_cost) / self.over, minimizers).max()
        return Outline(anchors, float(minimizers[-1]), float(left), float(right))


class ConvexCost:
    """C_t for the user's G_t."""

    def __init__(self, problem: Problem, period_cost: Any, lipschitz: ArrayLike | None) -> None:
        if not callable(period_cost):
            raise InputError(f"period_cost must be a function of (t, y), but is {period_cost!r}")
        if lipschitz is None:
            raise InputError("period_cost needs lipschitz: the steepest slope of the cost C_t, per period")
        self.problem, self._period_cost = problem, period_cost
        self.lipschitz = per_period("lipschitz", lipschitz, problem.periods)
        self._next_prices = _next_prices(problem)

    def at(self, t: int, y: Floats) -> Floats:
        try:
            result = self._period_cost(t, y.copy())
        except Exception as error:
            error.add_note(f"period_cost was called with t={t} and an array y of {len(y)} stock levels")
            raise
        costs = floats(f"period_cost's result in period {t}", result)
        if costs.shape != y.shape:
            raise InputError(
                f"period_cost returns shape {costs.shape} in period {t} for an array y of {len(y)} stock "
                "levels: return one cost for each"
            )
        if not (good := np.abs(costs) <= MAX_COST).all():
            i = np.argmin(good)
            raise InputError(
                f"period_cost is {costs[i]:g} in period {t} at y={y[i]:g}: return a finite cost for every "
                "stock level, negative ones too"
            )
        later = self._next_prices[t]
        costs += (unit_costs(self.problem)[t] - later) * y + later * self.problem.demand.means[t]
        return costs

    def outline(self, step: float) -> Outline:
        """By convexity, a distance over which C_t gains K_t from its minimiser is enough further left too."""
        found = [self._search(t, step) for t in range(self.problem.periods)]
        minimizers, anchors, widths, rights = np.array(found).T
        left = anchors.min() * step - widths.max()
        return Outline(anchors, float(minimizers[-1]), float(left), float(rights.max()))

    def _search(self, t: int, step: float) -> tuple[float, float, float, float]:
        curve: Curve = partial(self.at, t)

        def climb(start: float, level: float, direction: int) -> float:
            distance = distance_above(
                curve, level + 64 * EPS * abs(level), start, direction * step, MAX_NODES * step
            )
            if distance is None:
                raise InputError(
                    f"period_cost does not rise enough in period {t} as stock "
                    f"{'rises' if direction > 0 else 'falls'} by {MAX_NODES:,} steps from {start:g}: the "
                    "paper's Assumption 2.1(a) needs a convex cost C_t that grows without limit on both "
                    "sides; if it is one, use a larger step"
                )
            return distance

        mean = float(self.problem.demand.means[t])
        usual = float(curve(np.array([mean]))[0])
        resolution = 0.0 if t == self.problem.periods - 1 else step * ON_NODE / 4
        low, high = mean - climb(mean, usual, -1), mean + climb(mean, usual, 1)
        minimizer = smallest_minimizer(curve, low, high, resolution)
        anchor = float(_anchors(np.array(minimizer), step))
        least, anchored = curve(np.array([minimizer, anchor * step])) + self.problem.setup_cost[t]
        return minimizer, anchor, climb(minimizer, least, -1), minimizer + climb(minimizer, anchored, 1)


Cost = LinearCost | ConvexCost


def _anchors(minimizers: Floats, step: float) -> Floats:
    anchors: Floats = np.ceil(minimizers / step - ON_NODE) - 1
    return anchors


def _next_prices(problem: Problem) -> Floats:
    """alpha c_{t+1}."""
    prices: Floats = np.append(unit_costs(problem)[1:], problem.salvage_value)
    return problem.discount * prices


def _rates(problem: Problem, name: str) -> Floats:
    rates = getattr(problem, name)
    if not isinstance(rates, np.ndarray):
        raise InputError(
            f"{name} is {rates!r}, but the paper's algorithms take a cost that is not linear only as a "
            "function: give paper.solve a period_cost and lipschitz, or use orderupto.solve"
        )
    return rates


def _check_slope(name: str, rates: Floats, least: Floats, slopes: Floats, change: str) -> None:
    """Assumption 2.1(a), on one side."""
    if (flat := slopes <= 0).any():
        t = int(np.argmax(flat))
        later = "salvage_value" if t == len(rates) - 1 else "next unit_cost"
        raise InputError(
            f"{name} is {rates[t]:g} in period {t}, but the paper's Assumption 2.1(a) needs more than "
            f"{least[t] + 0.0:g}, the {change} from its unit_cost to the discounted {later}; {USE_SOLVE}"
        )
