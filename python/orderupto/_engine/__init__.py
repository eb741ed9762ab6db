"""Hands problems and their demand to the core, and writes down what comes back."""

from .simulate import evaluate, simulate
from .solution import Solution, solve
from .steady import solve_steady
from .together import JointSolution, solve_together

__all__ = ["JointSolution", "Solution", "evaluate", "simulate", "solve", "solve_steady", "solve_together"]
