"""A base for objects that cannot be changed once they are made."""

from typing import Any, NoReturn


class Frozen:
    """Refuses assignment. Subclasses fill `vars(self)` when they are made."""

    _remedy = "make a new one"

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed: {self._remedy}")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)
