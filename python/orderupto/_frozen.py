"""A base for objects that cannot be changed once they are made, and their attributes that are worked out later."""

from collections.abc import Callable
from typing import Any, Generic, NoReturn, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    """A cached property without the lock that Python 3.11 takes, which a forked child could inherit held."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self.compute.__name__] = self.compute(instance)
        return value


class Frozen:
    """Refuses assignment. Subclasses fill `vars(self)` when they are made."""

    _remedy = "make a new one"

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed: {self._remedy}")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)


class Value(Frozen):
    """Is compared, hashed and pickled as the arguments that make it."""

    def _arguments(self) -> tuple[Any, ...]:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Value) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self._arguments())
