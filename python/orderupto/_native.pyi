from typing import ClassVar, Self, final

from ._arrays import Floats, Ints

_Rules = tuple[Ints, Floats, Floats]

__version__: str

def orders(rules: _Rules, period: int, positions: Floats) -> Floats: ...
def levels(rules: _Rules) -> tuple[Floats, Floats]: ...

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
