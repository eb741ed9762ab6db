from typing import ClassVar, Self, final

from ._arrays import Floats, Ints

_Rules = tuple[Ints, Floats, Floats]

__all__ = [
    "Bracket",
    "Forward",
    "Model",
    "PaperBounds",
    "PaperValue",
    "__version__",
    "levels",
    "orders",
    "simulate",
]

__version__: str

def orders(rules: _Rules, period: int, positions: Floats) -> Floats: ...
def levels(rules: _Rules) -> tuple[Floats, Floats, bool]: ...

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

_Table = tuple[Ints, Ints, Ints, Floats, Floats, Floats, Floats, Floats, Floats]
_Tiers = list[tuple[float, float]]

@final
class Model:
    def __new__(
        cls,
        by_period: tuple[Floats, ...],
        pack: float,
        tiers: tuple[_Tiers, _Tiers],
        discount: float,
        ends: tuple[float, float],
        pipeline: tuple[int, list[float]],
        lost_sales: bool,
    ) -> Self: ...
    def range(self, rules: _Rules) -> tuple[float, float, bool]: ...

@final
class Bracket:
    def __new__(
        cls,
        model: Model,
        grid: tuple[float, int, int, float | None],
        stocks: list[float],
        given: tuple[_Rules, float] | None,
    ) -> Self: ...
    def run_back_to(self, start: int, table: _Table) -> None: ...
    def open_until(self, end: int) -> None: ...
    def finish(self) -> tuple[list[tuple[float, float, float, float, float]], _Rules, float]: ...

@final
class Forward:
    def __new__(
        cls, model: Model, rules: _Rules, known: list[bool], initial_stock: float, step: float, floor: float
    ) -> Self: ...
    def run(self, start: int, end: int, table: _Table) -> None: ...
    def projection(self) -> Floats: ...

def simulate(
    model: Model, rules: _Rules, initial_stock: float, demand: Floats, periods: int
) -> tuple[Floats, Floats, Floats, Floats]: ...
