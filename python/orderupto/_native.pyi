from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeAlias, TypedDict, final, type_check_only

from ._arrays import Floats, Ints
from ._engine.source import Source
from ._errors import Note
from ._model.lead_time import LeadTime, LeadTimes
from ._model.price_breaks import PriceBreaks
from ._model.tiered import Tiered
from ._planning.columns import Columns
from ._planning.part import Request, Table

__all__ = [
    "LOOK_AHEAD",
    "TICKS",
    "UNDATED",
    "VALUE_ROUNDING",
    "Batch",
    "NetworkPolicy",
    "PaperBounds",
    "PaperValue",
    "Policy",
    "Problem",
    "Shelves",
    "__version__",
    "check_lead_time",
    "common_unit",
    "costs_from",
    "evaluate",
    "fit_to_budget",
    "overall_cost",
    "running_products",
    "simulate",
    "solve",
    "solve_network",
    "solve_steady",
    "solve_together",
]

LOOK_AHEAD: tuple[int, int]
TICKS: int
UNDATED: int
VALUE_ROUNDING: float
__version__: str

# A code, its named values, a period, and the solver's own words if it has them.
_Remark: TypeAlias = tuple[str, tuple[tuple[str, Any], ...], int | None, str | None]
# Each with the number of its item or supplier.
_Remarks: TypeAlias = list[tuple[int, _Remark]]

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
    expected_waste: Floats
    waste_cost: float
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
    attempts: int
    nodes: int

@type_check_only
class _Line(TypedDict):
    solved: _Solved
    # By period, with the item's charges.
    setup_cost: Floats
    # Today's order, had there been no minimum.
    wanted: float

@type_check_only
class _Together(TypedDict):
    lines: list[_Line]
    # The moments of the calendar, each with the chance of an order.
    dates: list[tuple[int, float]]
    cost: float
    lower_bound: float
    gap: float

@type_check_only
class _Results(TypedDict):
    tables: dict[str, Table]
    remarks: _Remarks
    faults: _Remarks

@type_check_only
class _Fitted(TypedDict):
    orders: Floats
    item_remarks: _Remarks
    supplier_remarks: _Remarks
    remarks: _Remarks
    unaffordable: list[int]

@type_check_only
class _Overall(TypedDict):
    shortage_cost: float
    fill_rate: float
    is_reached: bool
    needed: float
    least: float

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
        shelf_life: int | None = None,
        waste_cost: float = 0.0,
        oldest_first: bool = True,
        initial_lives: Floats | None = None,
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
    def lots(self) -> list[float]: ...
    @property
    def needs_whole_state(self) -> bool: ...
    @property
    def latest_order_period(self) -> int: ...
    def terms(self) -> dict[str, Any]: ...
    def later_terms(self, periods: int) -> Table: ...
    def two_cycles(self, demand: float) -> int: ...
    def order_value(self, period: int, quantity: float) -> float: ...

@final
class Batch:
    def __new__(cls, columns: Columns) -> Self: ...
    def demands(self) -> tuple[Ints, Ints, Floats]: ...
    def problems(self) -> dict[int, Problem]: ...
    def run(
        self,
        request: Request,
        sources: list[Source],
        places: Ints,
        threads: int,
        progress: Callable[[int], object],
    ) -> _Results: ...

@final
class Shelves:
    def __new__(cls, columns: Columns, rules: int) -> Self: ...
    def notes(self) -> tuple[_Remarks, _Remarks]: ...
    def remove(self, item: int) -> None: ...
    def played(self) -> Table: ...
    def order_days(self) -> tuple[Ints, Ints]: ...
    def advance(self, items: Ints, tick: int) -> None: ...
    def stocks(self, rule: int, items: Ints) -> Floats: ...
    def available(self, rule: int, items: Ints) -> Floats: ...
    def positions(self, rule: int, items: Ints) -> Floats: ...
    def open_orders(self, rule: int, items: Ints, tick: int) -> Floats: ...
    def lots(self, rule: int, items: Ints, tick: int) -> Floats: ...
    def expiring(self, rule: int, items: Ints, rates: Floats) -> Floats: ...
    def today(self, items: Ints) -> Table: ...
    def economic_lots(self, items: Ints, rates: Floats) -> Floats: ...
    def joint_cycles(self, items: Ints, rates: Floats) -> list[float]: ...
    def allowed(self, rule: int, items: Ints, wanted: Floats, ceilings: Floats) -> Floats: ...
    def order_values(self, items: Ints, quantities: Floats) -> Floats: ...
    def order(self, rule: int, items: Ints, quantities: Floats) -> None: ...
    def ledger(self) -> Table: ...

@final
class Policy:
    def __new__(cls, periods: list[dict[str, Any]], pipeline: dict[str, Any] | None = None) -> Self: ...
    def __len__(self) -> int: ...
    def stored(self) -> list[dict[str, Any]]: ...
    def stored_pipeline(self) -> dict[str, Any] | None: ...
    @property
    def uses_pipeline(self) -> bool: ...
    @property
    def uses_lives(self) -> bool: ...
    def order(
        self,
        period: int,
        position: float,
        pipeline: list[float] | None = None,
        lives: list[float] | None = None,
    ) -> float: ...
    def orders(
        self, period: int, positions: Floats, pipelines: Floats | None = None, lives: Floats | None = None
    ) -> Floats: ...
    def reorder_point(self) -> Floats: ...
    def order_up_to(self) -> Floats: ...
    def is_min_max(self) -> bool: ...

def check_lead_time(lead_time: LeadTime) -> None: ...
def common_unit(values: Floats) -> float | None: ...
def running_products(rows: Floats) -> None: ...
def solve(source: Source, problem: Problem, rtol: float, step: float | None = None) -> _Solved: ...
def solve_steady(source: Source, problem: Problem, sds: Floats, rtol: float) -> _Solved: ...
def solve_together(
    sources: list[Source], problems: list[Problem], order_cost: float, min_order_value: float, rtol: float
) -> _Together: ...
def fit_to_budget(tables: dict[str, Table], budget: float) -> _Fitted: ...
def overall_cost(
    target: float, holding_cost: float, serve: Callable[[float, bool], tuple[float, float, float, float]]
) -> _Overall: ...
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

@final
class NetworkPolicy:
    def decide(
        self, t: int, warehouse: tuple[float, list[float]], stores: list[tuple[float, list[float]]]
    ) -> tuple[float, list[float]]: ...

@type_check_only
class _Network(TypedDict):
    policy: NetworkPolicy
    order_now: float
    ship_now: list[float]
    cost: float
    std_error: float
    lower_bound: float
    gap: float
    notes: list[Note]

def solve_network(
    warehouse: Problem, sources: list[Source], stores: list[Problem], rtol: float, correlation: float
) -> _Network: ...
