from typing import Any, ClassVar, Literal, Self, TypedDict, final, type_check_only

from ._arrays import Floats
from ._engine.source import Basket, Group, Request, Source, StockLimits
from ._errors import Note
from ._model.lead_time import LeadTime, LeadTimes
from ._model.price_breaks import PriceBreaks
from ._model.tiered import Tiered

__all__ = [
    "VALUE_ROUNDING",
    "PaperBounds",
    "PaperValue",
    "Policy",
    "Problem",
    "__version__",
    "check_lead_time",
    "common_unit",
    "costs_from",
    "evaluate",
    "running_products",
    "simulate",
    "solve_each",
    "solve_steady",
    "solve_together",
    "within_budget",
]

VALUE_ROUNDING: float
__version__: str

@type_check_only
class _Evaluated(TypedDict):
    """The fields of `Evaluation`, and how far off they may be if that is worth a warning."""

    cost: float
    purchase_cost: float
    setup_cost: float
    holding_cost: float
    shortage_cost: float
    terminal_cost: float
    fill_rate: float
    order_probability: Floats
    expected_order: Floats
    expected_on_hand: Floats
    expected_shortage: Floats
    stockout_probability: Floats
    operating_cost: Floats
    # By period: the demand not met from stock, and the holding and the shortage cost with no discount.
    details: tuple[Floats, Floats, Floats]
    doubt: float | None

@type_check_only
class _Solved(TypedDict):
    policy: Policy
    cost: float
    lower_bound: float
    upper_bound: float
    gap: float
    converged: bool
    step: float
    shortage_cost: float
    notes: list[Note]
    evaluation: _Evaluated | None
    stockout_risk: float | None
    calls_for_haste: bool
    attempts: int
    nodes: int

@type_check_only
class _Line(TypedDict):
    solved: _Solved
    # By period, with the item's charges.
    setup_cost: Floats
    # Today's order, had there been no minimum.
    wanted: float
    # By calendar, as in `Basket`.
    cuts: list[Floats]
    # The demand over the forecast, the fill rate and the stock's value.
    service: tuple[float, float, float] | None

@type_check_only
class _Together(TypedDict):
    lines: list[_Line | Exception]
    # The moments of the calendar, each with the chance of an order.
    dates: list[tuple[int, float]]
    cost: float
    lower_bound: float
    gap: float
    cost_of_waiting: float | None

@type_check_only
class _Simulated(TypedDict):
    costs: Floats
    orders: Floats
    stock: Floats
    average: _Evaluated

@final
class Problem:
    def __new__(
        cls,
        means: Floats,
        *,
        holding_cost: float | Floats | Tiered,
        shortage_cost: float | Floats | Tiered | None = None,
        setup_cost: float | Floats = ...,
        unit_cost: float | Floats | PriceBreaks = ...,
        salvage_value: float | None = None,
        final_backlog_cost: float | None = None,
        discount: float = 1.0,
        initial_stock: float = 0.0,
        lead_time: LeadTimes | Floats = ...,
        in_transit: Floats | None = None,
        lost_sales: bool = False,
        min_order: float | Floats = ...,
        max_order: float | Floats = ...,
        order_multiple: float | None = None,
        min_position: float | Floats = ...,
        max_position: float | Floats = ...,
        target_fill_rate: float | None = None,
        lengths: Floats | None = None,
    ) -> Self: ...
    @property
    def longest_lead(self) -> int: ...
    @property
    def has_random_lead(self) -> bool: ...
    @property
    def salvage_value(self) -> float: ...
    @property
    def final_backlog_cost(self) -> float: ...
    @property
    def position(self) -> float: ...
    @property
    def depends_on_pipeline(self) -> bool: ...
    @property
    def takes_orders(self) -> list[bool]: ...
    def with_stock_limits(self, given: StockLimits, sds: Floats) -> tuple[Self, list[Note]]: ...
    def order_range(self, period: int, position: float) -> tuple[float, float]: ...
    def order_value(self, period: int, quantity: float) -> float: ...
    def least_order(self, period: int) -> float: ...

@final
class Policy:
    def __new__(cls, periods: list[dict[str, Any]], pipeline: dict[str, Any] | None = None) -> Self: ...
    def __len__(self) -> int: ...
    def stored(self) -> list[dict[str, Any]]: ...
    def stored_pipeline(self) -> dict[str, Any] | None: ...
    @property
    def uses_pipeline(self) -> bool: ...
    def order(self, period: int, position: float, pipeline: list[float] | None = None) -> float: ...
    def orders(self, period: int, positions: Floats, pipelines: Floats | None = None) -> Floats: ...
    def reorder_point(self) -> Floats: ...
    def order_up_to(self) -> Floats: ...
    def is_min_max(self, periods: int = ..., lowest: float = ...) -> bool: ...

def check_lead_time(lead_time: LeadTime) -> None: ...
def common_unit(values: Floats) -> float | None: ...
def running_products(rows: Floats) -> None: ...
def solve_each(source: Source, requests: list[Request]) -> list[_Solved | Exception]: ...
def solve_steady(source: Source, problem: Problem, sds: Floats, rtol: float) -> _Solved: ...
def solve_together(
    sources: list[Source],
    groups: list[Group],
    *,
    minimum_lasts: bool = False,
    purpose: Literal["plan", "cuts", "service"] = "plan",
) -> list[_Together | Exception]: ...
def within_budget(baskets: list[Basket], budget: float) -> list[tuple[list[float], int | None]]: ...
def evaluate(source: Source, problem: Problem, policy: Policy) -> _Evaluated: ...
def costs_from(
    source: Source, problem: Problem, policy: Policy, stocks: list[float], *, step: float, gap: float
) -> list[float]: ...
def simulate(problem: Problem, policy: Policy, paths: Floats, periods: int, seed: int = 0) -> _Simulated: ...

@final
class PaperValue:
    TIE: ClassVar[float]
    def __new__(cls, terminal: Floats, discount: float) -> Self: ...
    def optimize(
        self, start: int, costs: Floats, weights: Floats, setup: Floats
    ) -> list[tuple[int, int, float, float]]: ...
    def follow(self, costs: Floats, weights: Floats, reorder: list[int], rise: list[float]) -> None: ...
    def at_nodes(self) -> Floats: ...

@final
class PaperBounds:
    def __new__(
        cls,
        nodes: int,
        periods: list[tuple[float, int, int, int]],
        terminal: tuple[float, int],
        discount: float,
        stock_and_top: tuple[int, int],
        last_cdf: Floats | None,
    ) -> Self: ...
    def run(self, weights: Floats) -> None: ...
    def finish(self) -> list[tuple[float, float]]: ...
