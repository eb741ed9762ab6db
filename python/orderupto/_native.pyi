from ._arrays import Floats, Ints

_Rules = tuple[Ints, Floats, Floats]

__version__: str

def orders(rules: _Rules, period: int, positions: Floats) -> Floats: ...
def levels(rules: _Rules) -> tuple[Floats, Floats]: ...
