"""The distributions that a batch needs: those of the forecasts' periods, and then those of their pieces."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import MAX_PERIODS, Floats, Ints
from .._catalogue.catalogue import Catalogue
from .._catalogue.distributions import demand_of
from .._catalogue.notes import Notes, coded, fault_of
from .._catalogue.timing import Timing
from ..demand import from_moments
from ..demand._demand import Demand, assemble
from ..demand._families.family import LONGEST_LIST

# One source of demand has about so many units of range in all, which bounds the memory of its lists.
_RANGE = 2_000_000
# A cv from this on was more likely meant as a percentage.
_LARGE_CV = 10


class Kind(NamedTuple):
    """Some items whose demand is made at once, by their numbers, and the periods of one after another."""

    items: Ints
    demand: Demand


def runs_within(sizes: Floats | Ints, limit: float) -> list[slice]:
    """Runs of these sizes that each add up to about the limit, or have only one."""
    firsts = np.flatnonzero(np.diff((np.cumsum(sizes) - sizes).astype(float) // limit, prepend=-1)).tolist()
    return [slice(*ends) for ends in pairwise([*firsts, len(sizes)])]


def fit_forecasts(catalogue: Catalogue, timings: Sequence[Timing], notes: Notes) -> Iterator[Kind]:
    """An item whose forecast is no distribution gets a fault."""
    kinds = 2 * catalogue.column("family", -1.0) + catalogue.column("whole_units", 1.0)
    if catalogue.form.kind == "samples":  # They are looked at item by item, for their correlation.
        kinds = catalogue.by_item["item"]
    for kind in np.unique(kinds):
        items = np.flatnonzero(kinds == kind)
        for run in runs_within(catalogue.horizons[items], MAX_PERIODS / 2):
            yield from _fit(
                catalogue.take(items[run]), timings[items[0]].periods_covered(catalogue.days), notes
            )


def _fit(catalogue: Catalogue, periods_covered: int, notes: Notes) -> Iterator[Kind]:
    try:
        demand, remarks = demand_of(catalogue, periods_covered)
    except Exception:
        # Each item is tried alone, so that the fault names its own period.
        sound = []
        for place, item in enumerate(catalogue.numbers.tolist()):
            try:
                demand_of(catalogue.take(np.array([place])), periods_covered, merged=False)
                sound.append(place)
            except Exception as error:
                notes.faults[item] = fault_of(error)
        for half in np.array_split(sound, 2 if len(sound) == len(catalogue) else 1) if sound else ():
            yield from _fit(catalogue.take(half), periods_covered, notes)
        return
    edges, numbers = np.r_[0, catalogue.horizons.cumsum()], catalogue.numbers
    if catalogue.form.kind == "point":
        largest = np.maximum.reduceat(catalogue.each_period("cv"), edges[:-1])
        for place in np.flatnonzero((largest >= _LARGE_CV) & ~catalogue.is_family("poisson")).tolist():
            notes.by_item[numbers.item(place)].append(coded("cv_is_a_ratio", cv=largest.item(place)))
    for note, at in remarks.items():
        for place in np.flatnonzero(np.logical_or.reduceat(at, edges[:-1])).tolist():
            notes.by_item[numbers.item(place)].append(note.where(at[edges[place] : edges[place + 1]]))
    yield Kind(numbers, demand)


def pieces_of(demand: Demand, periods: Ints, shares: Floats, counted: bool) -> Demand:
    """Each has a share of the mean and of the variance of one of the periods."""
    whole, part = np.flatnonzero(shares == 1), np.flatnonzero(shares < 1)
    if not len(part):
        return demand._select(periods)
    parts = [(whole, demand._select(periods[whole]))] if len(whole) else []
    for at in np.array_split(part, -(-len(part) // MAX_PERIODS)):
        means, sds = demand.means[periods[at]] * shares[at], demand.sds[periods[at]] * np.sqrt(shares[at])
        parts.append((at, from_moments(means, sds, "counts" if counted else "gamma")))
    return assemble(len(periods), parts)


def listable_runs(demand: Demand, starts: Ints) -> list[slice]:
    """Runs of items, whose distributions begin at these `starts`, with few enough probabilities to be listed."""
    low, high = demand.extent(1e-16)
    return runs_within(np.add.reduceat(np.minimum(high - low, LONGEST_LIST), starts), _RANGE / 2)
