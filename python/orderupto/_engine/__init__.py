"""Chooses grids, has demand discretised on them, and calls the core."""

from .evaluate import evaluate
from .simulate import replay, simulate
from .solution import Solution
from .solve import solve, solve_and_project

__all__ = ["Solution", "evaluate", "replay", "simulate", "solve", "solve_and_project"]
