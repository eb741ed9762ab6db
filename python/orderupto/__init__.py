"""When to order and how much, with a proof of how close that is to the best possible."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from . import demand
from ._engine import (
    JointSolution,
    NetworkSolution,
    Solution,
    solve,
    solve_network,
    solve_steady,
    solve_together,
)
from ._engine.simulate import evaluate, simulate
from ._errors import DemandWarning, InputError
from ._model.lead_time import LeadTime
from ._model.policy import Policy
from ._model.price_breaks import PriceBreaks
from ._model.problem import Problem
from ._model.results import Evaluation, Simulation
from ._model.tiered import Tiered
from ._native import __version__
from .demand import Demand

__all__ = [
    "Backtest",
    "Demand",
    "DemandWarning",
    "Evaluation",
    "InputError",
    "JointSolution",
    "LeadTime",
    "NetworkSolution",
    "Plan",
    "Policy",
    "PriceBreaks",
    "Problem",
    "Simulation",
    "Solution",
    "Tiered",
    "__version__",
    "backtest",
    "core",
    "demand",
    "evaluate",
    "paper",
    "plan",
    "simulate",
    "solve",
    "solve_many",
    "solve_network",
    "solve_steady",
    "solve_together",
]

# What one solve does not need is imported on first use.
_LATER = {
    "core": "core",
    "paper": "paper",
    "solve_many": "_workers",
    "plan": "_plan",
    "Plan": "_plan",
    "backtest": "_backtesting",
    "Backtest": "_backtesting",
}

if TYPE_CHECKING:
    from . import core, paper
    from ._backtesting import Backtest, backtest
    from ._plan import Plan, plan
    from ._workers import solve_many
else:

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module 'orderupto' has no attribute {name!r}")
        module = _import_module(f".{_LATER[name]}", __name__)
        return module if name == _LATER[name] else getattr(module, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LATER})
