"""From whatever `Problem` takes as `demand` to a checked `Demand`."""

import reprlib
import sys
import warnings
from collections.abc import Iterable, Mapping, Set, Sized
from typing import Any

import numpy as np

from .._arrays import MAX_MAGNITUDE, MAX_PERIODS, Bools, Floats, floats, require
from .._errors import DemandWarning, InputError, Note
from ._demand import Demand, Entry, Table, assemble, single
from ._families.family import Family
from ._families.finite import Known
from ._scipy.convert import convert_each, convert_whole, is_distribution

__all__ = ["Demand", "Entry", "Table", "as_demand"]

_ENTRIES = "a number, a SciPy distribution or an entry made by orderupto.demand"
_MOVED_MEAN = 1e-3
_NOT_LISTS = (str, bytes, bytearray, Mapping, Set)


def as_demand(value: Any) -> Demand:
    """Check and convert a sequence of entries, or one SciPy distribution with array parameters."""
    if isinstance(value, Demand):
        check_length("demand", len(value))
        return value
    if is_distribution(value):
        demand, stated = convert_whole(value)
        return _checked(demand, stated)
    if isinstance(value, _NOT_LISTS) or not isinstance(value, Iterable) or _is_scalar(value):
        raise InputError(
            f"demand is {reprlib.repr(value)}: give a list with one entry per period, each {_ENTRIES}"
        )
    if isinstance(value, Sized):
        check_length("demand", len(value))
    if hasattr(value, "__array__") and (array := np.asarray(value)).ndim:
        if array.ndim > 1:
            raise InputError(
                f"demand has shape {array.shape}: give one entry per period, or pass sample paths to "
                "orderupto.demand.from_samples"
            )
        if array.dtype.kind in "iuf":
            return single(_known(floats("demand", value)))
        if array.dtype.kind in "mM":
            raise InputError(f"demand holds dates or times ({array.dtype}): give quantities, each {_ENTRIES}")
        # A masked entry becomes None, which is refused.
        value = (value if isinstance(value, np.ma.MaskedArray) else array).tolist()
    entries = [entry for entry, _ in zip(value, range(MAX_PERIODS + 1), strict=False)]
    check_length("demand", len(entries))
    return _from_entries(entries)


def check_length(name: str, periods: int) -> None:
    if not periods:
        raise InputError(f"{name} is empty: give at least one period")
    if periods > MAX_PERIODS:
        raise InputError(f"{name} has more than {MAX_PERIODS:,} periods: use longer periods, or fewer")


def _is_scalar(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 0


def _known(values: Floats) -> Known:
    good = (values >= 0) & (values <= MAX_MAGNITUDE)
    require("demand", values, good, f"give a number from 0 to {MAX_MAGNITUDE:g}")
    return Known(values + 0.0)


def _from_entries(entries: list[Any]) -> Demand:
    values = np.zeros(len(entries))
    numbers, distributions = [], []
    made: dict[int, list[int]] = {}
    for period, entry in enumerate(entries):
        if isinstance(entry, Entry):
            made.setdefault(id(entry._demand), []).append(period)
        elif type(entry) is not float and is_distribution(entry):
            distributions.append(period)
        else:
            numbers.append(period)
            values[period] = entry if type(entry) is float else _number(entry, period)
    parts: list[tuple[Any, Demand | Family]] = [(numbers, _known(values)[np.array(numbers, dtype=np.int64)])]
    for at in made.values():
        parts.append((at, entries[at[0]]._demand._select(np.array([entries[t]._period for t in at]))))
    if not distributions:
        return assemble(len(entries), parts)
    converted, means = convert_each([entries[t] for t in distributions], distributions)
    demand = assemble(len(entries), [*parts, (distributions, converted)])
    stated = demand.means.copy()
    stated[distributions] = means
    return _checked(demand, stated)


def _number(entry: Any, period: int) -> float:
    if isinstance(entry, Demand):
        raise InputError(
            f"demand in period {period} is itself a sequence of {len(entry)}: join sequences with +, or "
            "take one entry with [0]"
        )
    try:
        if not isinstance(entry, bool | np.bool_) and (array := floats("demand", entry)).ndim == 0:
            return float(array)
    except InputError:
        pass
    raise InputError(f"demand is {reprlib.repr(entry)} in period {period}: give {_ENTRIES}")


def _checked(demand: Demand, stated: Floats) -> Demand:
    """`stated` holds the means before the cut at 0."""
    means = demand.means
    require("the mean of demand", means, means <= MAX_MAGNITUDE, f"it can be at most {MAX_MAGNITUDE:g}")
    if (moved := means - stated > _MOVED_MEAN * np.abs(stated)).any():
        _warn_of_moved_means(demand, stated, moved)
    return demand


def _warn_of_moved_means(demand: Demand, stated: Floats, moved: Bools) -> None:
    t = int(moved.argmax())
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "orderupto":
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"demand reaches below zero in {Note('{}').where(moved).say()} and is read as max(D, 0), which moves the "
        f"mean of period {t} from {stated[t]:.6g} to {demand.means[t]:.6g}. To keep the mean, use "
        "orderupto.demand.from_moments(mean, sd)",
        DemandWarning,
        stacklevel=level,
    )
