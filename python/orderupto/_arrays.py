"""Array types, and the checks that turn users' numbers into arrays."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, Note

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAX_PERIODS = 100_000
MAX_NODES = 4_000_000
# Products of a few such numbers stay far from overflow.
MAX_MAGNITUDE = 1e50
# Values of one array in a block of periods: 8 MB, and a fraction of a second's work between checks for Ctrl-C.
BLOCK_VALUES = 1_000_000


def floats(name: str, value: Any) -> Floats:
    """`value` as a new C-ordered float array of any shape. Text, None and complex numbers are refused."""
    try:
        array = np.asarray(value)
        kind = array.dtype.kind
        if kind in "iufb" or (kind == "O" and not any(v is None or isinstance(v, str) for v in array.flat)):
            result = np.array(array, dtype=np.float64, order="C")
            # Asking for the attribute, not the class, leaves numpy.ma unimported.
            if isinstance(value, np.ndarray) and hasattr(value, "mask"):
                np.copyto(result, np.nan, where=value.mask)
            return result
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a number or an array of numbers, but is {reprlib.repr(value)}")


def number(name: str, value: Any) -> float:
    """`value` as one finite float."""
    if type(value) is not float and not (type(value) is int and abs(value) <= MAX_MAGNITUDE):
        array = floats(name, value)
        if array.ndim:
            raise InputError(f"{name} must be one number, but has shape {array.shape}")
        value = array
    result = float(value)
    if not abs(result) <= MAX_MAGNITUDE:
        limit = f" and at most {MAX_MAGNITUDE:g} in size" if math.isfinite(result) else ""
        raise InputError(f"{name} must be finite{limit}, but is {result:g}")
    return result


def positive(name: str, value: Any) -> float:
    """`value` as one finite float above zero."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be above 0, but is {result:g}")
    if result < 1 / MAX_MAGNITUDE:
        raise InputError(
            f"{name} must be at least {1 / MAX_MAGNITUDE:g}, but is {result:g}: use a smaller unit"
        )
    return result


def whole(name: str, value: Any, least: int, most: int) -> int:
    """`value` as a whole number from `least` to `most`."""
    result = value if type(value) is int else number(name, value)
    if result != int(result) or not least <= result <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, but is {value}")
    return int(result)


def require(name: str, values: Floats, good: Bools, remedy: str) -> None:
    """Refuse the first of the values by period that is not `good`."""
    if not good.all():
        period = int(np.argmin(good))
        raise InputError(Note(f"{name} is {values[period]:g} in {{}}: {remedy}", (period,)))


def one_or_each(name: str, value: Any, periods: int) -> float | Floats:
    """A number, or a read-only array with one for each period."""
    if type(value) is float or (type(value) is int and abs(value) <= MAX_MAGNITUDE):
        return float(value)
    array = floats(name, value)
    if array.shape not in ((), (periods,)):
        found = f"{len(array)} values" if array.ndim == 1 else f"shape {array.shape}"
        raise InputError(f"{name} has {found}: give one number, or one for each of the {periods} periods")
    return frozen(array) if array.ndim else float(array)


def per_period(name: str, value: Any, periods: int) -> Floats:
    """A number, or one for each period, as an array of values that are not negative."""
    array = np.full(periods, one_or_each(name, value, periods))
    require(
        name, array, (array >= 0) & (array <= MAX_MAGNITUDE), f"give a number from 0 to {MAX_MAGNITUDE:g}"
    )
    return array


def flag(name: str, value: Any) -> bool:
    if type(value) is not bool and (
        not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1)
    ):
        raise InputError(f"{name} must be True or False, but is {reprlib.repr(value)}")
    return bool(value)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, made read-only."""
    array.setflags(write=False)
    return array
