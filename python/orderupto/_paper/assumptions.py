"""What the paper's proofs need of a problem: its model, Assumption 2.1 and Condition 4.1."""

import inspect
import math
from typing import Any

import numpy as np

from .._arrays import Floats, require
from .._errors import InputError
from .._model.problem import Problem

EPS = float(np.finfo(np.float64).eps)
USE_SOLVE = "orderupto.solve has no such limit"
# Costs that bend the wrong way, or are too steep, by less than this share of their size are taken as rounded.
_NOISE = 1e-9
# The arguments of `Problem` that the paper's model has. Any other must be left at its default.
ALLOWED = frozenset(
    {"demand", "discount", "initial_stock", "salvage_value", "final_backlog_cost"}
    | {"holding_cost", "shortage_cost", "setup_cost", "unit_cost"}
)


def check_model(problem: Any) -> None:
    """Refuse a problem that has anything beyond the paper's model."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be an orderupto.Problem, but is a {type(problem).__name__}")
    outside = f"the paper's model does not cover that; {USE_SOLVE}"
    for name, argument in inspect.signature(Problem).parameters.items():
        if name in ALLOWED:
            continue
        value = getattr(problem, name)
        if isinstance(value, np.ndarray):
            require(name, value, value == argument.default, outside)
        elif value != argument.default:
            raise InputError(f"{name} is {value}: {outside}")
    unit_costs(problem)
    require("setup_cost", problem.setup_cost, problem.setup_cost < math.inf, outside)
    if problem.final_backlog_cost != problem.salvage_value:
        raise InputError(
            f"final_backlog_cost is {problem.final_backlog_cost:g} and salvage_value is "
            f"{problem.salvage_value:g}, but the paper has one terminal rate: give both the same value, of "
            f"0 or more; {USE_SOLVE}"
        )
    check_setup_costs(problem.setup_cost, problem.discount)


def unit_costs(problem: Problem) -> Floats:
    if not isinstance(problem.unit_cost, np.ndarray):
        raise InputError(
            f"unit_cost is {problem.unit_cost}, but the paper has one price a period; {USE_SOLVE}"
        )
    return problem.unit_cost


def check_setup_costs(setup_cost: Floats, discount: float) -> None:
    """Assumption 2.1(b): K_t >= alpha K_{t+1}."""
    least = discount * setup_cost[1:]
    good = setup_cost[:-1] >= least * (1 - 4 * EPS)
    if not good.all():
        t = int(np.argmin(good))
        raise InputError(
            f"setup_cost is {setup_cost[t]:g} in period {t}, but the paper's Assumption 2.1(b) needs "
            f"at least {least[t]:g}, the next period's times the discount; {USE_SOLVE}"
        )


def check_costs(name: str, start: int, costs: Floats, lipschitz: Floats, step: float) -> Floats:
    """Refuse rows of C_t at the nodes that are not convex, or are steeper than `lipschitz`.

    Returns how far rounding leaves each row from one that is both.
    """
    changes = np.diff(costs, axis=1)
    noise = _NOISE * np.abs(costs).max(axis=1)
    concave = np.maximum.accumulate(changes, axis=1) - changes
    bent = concave.max(axis=1) > noise
    if bent.any():
        t = int(np.argmax(bent))
        raise InputError(
            f"{name} is not convex in period {start + t}: the slope falls by {concave[t].max() / step:g} as "
            "stock rises, and the paper's Assumption 2.1(a) needs one that never falls"
        )
    excess = np.maximum(np.abs(changes) - step * lipschitz[:, None], 0)
    steep = excess.max(axis=1) > noise
    if steep.any():
        t = int(np.argmax(steep))
        raise InputError(
            f"lipschitz is {lipschitz[t]:g} in period {start + t}, but the cost C_t has a slope of "
            f"{np.abs(changes[t]).max() / step:g}: give at least its steepest slope, which includes the "
            "unit_cost less the next one discounted"
        )
    distance: Floats = concave.sum(axis=1) + excess.sum(axis=1)
    return distance
