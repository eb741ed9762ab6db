"""Some of a catalogue's items, with all or none of each supplier's, made ready for any number of passes of the core."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .. import _native
from .._arrays import Floats, Ints
from .._catalogue.catalogue import Catalogue, Ragged, places_in
from .._catalogue.checks import checked, without_faults
from .._catalogue.notes import Notes, from_core
from .._engine.source import Source
from .columns import columns_of, is_counted
from .demand import Kind, fit_forecasts, listable_runs, pieces_of

# Columns by name. Each table of the core has a column `item`, and `rust/core/batch/results.rs` describes the rest.
Table = dict[str, Floats]
# A supplier's items are needed all at once, so no more probabilities than this are listed.
_MOST_LISTED = 32_000_000


class Request(NamedTuple):
    """What is wanted of one pass: the plan, that with what a budget needs to know, or only the long run's service."""

    purpose: Literal["plan", "budget", "service"] = "plan"
    # That of the items whose service the overall fill rate sets.
    shortage_cost: float = 0.0
    # By item, today's order once the budget has settled it. Only these items are then planned.
    orders: dict[int, float] | None = None
    only_pooled: bool = False
    may_estimate: bool = False


@dataclass
class Found:
    tables: dict[str, Table]
    notes: Notes


class Part:
    def __init__(self, catalogue: Catalogue) -> None:
        self._notes = Notes()
        catalogue, timings = checked(catalogue, self._notes)
        kinds = list(fit_forecasts(catalogue, timings, self._notes))
        timings = [
            own
            for item, own in zip(catalogue.numbers.tolist(), timings, strict=True)
            if item not in self._notes.faults
        ]
        self._catalogue = catalogue = without_faults(catalogue, self._notes)
        order = np.argsort(catalogue.numbers)
        rows = [order[catalogue.numbers.searchsorted(kind.items, sorter=order)] for kind in kinds]
        means, members = (Ragged.of(catalogue.horizons, np.zeros(catalogue.horizons.sum())) for _ in range(2))
        for kind, own in zip(kinds, rows, strict=True):
            item, period = places_in(catalogue.horizons[own])
            at = means.offsets[own][item] + period
            means.values[at], members.values[at] = kind.demand.means, kind.demand._member
        self.batch = _native.Batch(columns_of(catalogue, timings, means=means, members=members))
        self._sources: list[Source] = []
        # By row: which of the sources has its distributions, and its first entry there.
        self._places = np.zeros((len(catalogue), 2), np.int64)
        self.listed = 0
        owners, periods, shares = self.batch.demands()
        for kind, own in zip(kinds, rows, strict=True):
            if (wanted := np.isin(owners, own)).any():
                self._add_sources(kind, own, owners[wanted], periods[wanted], shares[wanted])

    def _add_sources(self, kind: Kind, rows: Ints, owners: Ints, periods: Ints, shares: Floats) -> None:
        """The kind's items have these `rows`, and need these shares of their periods."""
        horizons = self._catalogue.horizons[rows]
        firsts = (horizons.cumsum() - horizons)[rows.searchsorted(owners)]
        demand = pieces_of(kind.demand, firsts + periods, shares, bool(is_counted(self._catalogue)[rows[0]]))
        edges = np.flatnonzero(np.diff(owners, prepend=-1, append=-1))
        for run in listable_runs(demand, edges[:-1]):
            starts, end = edges[run], edges[run.stop]
            self._places[owners[starts]] = np.column_stack(
                [np.full(len(starts), len(self._sources)), starts - starts[0]]
            )
            source = Source(demand[starts[0] : end], self.listed < _MOST_LISTED)
            self._sources.append(source)
            self.listed += len(source.lists.weights) if source.lists else 0

    def run(self, request: Request, threads: int = 1, progress: Callable[[int], object] = bool) -> Found:
        """`progress` is told how many of the items are done."""
        found = self.batch.run(request, self._sources, self._places.ravel(), threads, progress)
        notes, days = Notes(dict(self._notes.faults)), self._catalogue.days
        notes.add((item, note) for item, own in self._notes.by_item.items() for note in own)
        notes.add(from_core(found["remarks"], days))
        notes.add_faults(from_core(found["faults"], days))
        return Found(found["tables"], notes)


def run_part(request: Request, catalogue: Catalogue) -> Found:
    """What an executor's worker does."""
    return Part(catalogue).run(request)
