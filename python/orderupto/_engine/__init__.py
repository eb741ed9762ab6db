"""Hands problems and their demand to the core, and writes down what comes back."""

from .network import NetworkSolution, solve_network
from .simulate import evaluate, simulate
from .solution import Solution, solve
from .steady import solve_steady
from .together import JointSolution, solve_together

__all__ = [
    "JointSolution",
    "NetworkSolution",
    "Solution",
    "evaluate",
    "simulate",
    "solve",
    "solve_network",
    "solve_steady",
    "solve_together",
]
