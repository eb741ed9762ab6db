"""When to order and how much, with a proof of how close that is to the best possible."""

from . import core, demand, paper
from ._batch import solve_many
from ._engine import Solution, evaluate, simulate, solve
from ._errors import DemandWarning, InputError
from ._native import __version__
from ._policy import Policy
from ._problem import Problem
from ._results import Evaluation, Simulation
from ._tables.api import Plan, plan
from ._tiered import Tiered

__all__ = [
    "DemandWarning",
    "Evaluation",
    "InputError",
    "Plan",
    "Policy",
    "Problem",
    "Simulation",
    "Solution",
    "Tiered",
    "__version__",
    "core",
    "demand",
    "evaluate",
    "paper",
    "plan",
    "simulate",
    "solve",
    "solve_many",
]
