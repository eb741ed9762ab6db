"""The stored form of a demand: each family's name and parameters, and nothing derived from them."""

import copyreg
from typing import Any

import numpy as np

from .._errors import InputError
from ._demand import Demand
from ._families.continuous import Gamma, Lognormal, Normal, Uniform
from ._families.counts import Counts
from ._families.derived import Rounded, Shifted
from ._families.family import Family
from ._families.finite import Finite, Histogram, Known
from ._families.scores import Scores
from ._families.truncated import NormalSlice, TruncatedNormal
from ._scipy.quadrature import Quadrature
from ._scipy.summed import Summed

_FORMAT = 1
_FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        *(Normal, TruncatedNormal, NormalSlice, Gamma, Lognormal, Uniform, Scores, Histogram),
        *(Known, Counts, Finite, Shifted, Rounded, Quadrature, Summed),
    )
}


def store(demand: Demand) -> tuple[Any, ...]:
    families = [_plain(family) for family in demand._families]
    remarks = {text: np.flatnonzero(at).tolist() for text, at in demand._remarks.items() if at.any()}
    return restore, (_FORMAT, families, demand._member, remarks, demand.notes)


copyreg.pickle(Demand, store)


def restore(version: int, *state: Any) -> Demand:
    """Stored pickles name this function."""
    if version != _FORMAT:
        raise InputError(f"this demand was stored in format {version} by a later release: upgrade orderupto")
    families, member, remarks, notes = state
    flags = {text: np.isin(np.arange(len(member)), periods) for text, periods in remarks.items()}
    demand = Demand([_rebuilt(family) for family in families], member, flags)
    vars(demand)["notes"] = notes
    return demand


def _plain(value: Any) -> Any:
    return (value.name, *map(_plain, value.stored())) if isinstance(value, Family) else value


def _rebuilt(value: Any) -> Any:
    return _FAMILIES[value[0]].restored(*map(_rebuilt, value[1:])) if isinstance(value, tuple) else value
