"""Passes over all of a catalogue's items, part by part: on the core's threads, or on an executor."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._catalogue.catalogue import Catalogue
from .._catalogue.notes import Notes
from .._errors import Note
from .._workers import LOST, Work, Workers, progress_bar, run, thread_count
from ..demand._families.family import LONGEST_LIST
from .demand import runs_within
from .part import Found, Part, Request, run_part

# A part has at most about so many items, and so many probabilities if each unit of forecast takes the third number.
_PART_ITEMS, _PART_SIZE, _SIZE_A_UNIT = 2_000, 4e7, 15
# Parts are kept between passes until they hold so many probabilities.
_MOST_KEPT = 25_000_000


def grouped(groups: Ints, wanted: Bools) -> tuple[Ints, Ints]:
    """The wanted items with the rest of their groups, one group after another; and where each group begins and the
    last ends. An item that stands alone, in the group -1, is a group of one.
    """
    groups = np.where(groups < 0, np.arange(len(groups)), -1 - groups)
    items = np.flatnonzero(np.isin(groups, groups[wanted]))
    items = items[np.argsort(groups[items], kind="stable")]
    return items, np.r_[np.unique(groups[items], return_index=True)[1], len(items)]


class Passes:
    """The items go in the order of their keys, so that nothing depends on the order of their rows."""

    def __init__(self, catalogue: Catalogue, workers: Workers) -> None:
        self._catalogue, self._workers = catalogue, workers
        order = np.arange(len(catalogue)) if catalogue.rank is None else np.argsort(catalogue.rank)
        order = order[catalogue.length[order] > 0]
        _, first, which = np.unique(groups := catalogue.ties[order], return_index=True, return_inverse=True)
        places, self._edges = grouped(np.where(groups < 0, -1, first[which]), np.ones(len(order), bool))
        self.items: Ints = order[places]
        self._kept: dict[int, Part] = {}

    def run(self, request: Request) -> Found:
        parts = list(self._here(request) if self._workers.executor is None else self._on_executor(request))
        parts = parts or [run_part(request, self._catalogue.take(self.items[:0]))]
        notes, tables = Notes(), {name: dict[str, Floats]() for name in parts[0].tables}
        for part in parts:
            notes.extend(part.notes)
        for name, table in tables.items():
            # The columns move one at a time, so that no large plan is held twice.
            for column in list(parts[0].tables[name]):
                table[column] = np.concatenate([part.tables[name].pop(column) for part in parts])
        return Found(tables, notes)

    @cached_property
    def _parts(self) -> list[tuple[int, int]]:
        """Where in `items` each part begins and ends."""
        forecast, edges = self._catalogue.forecast, self._edges
        sizes = np.r_[0, np.minimum(_SIZE_A_UNIT * np.abs(forecast.values), LONGEST_LIST).cumsum()]
        sizes = np.nan_to_num(np.diff(sizes[forecast.offsets]))[self.items]
        shares = np.r_[0, np.maximum(sizes / _PART_SIZE, 1 / _PART_ITEMS).cumsum()]
        runs = runs_within(np.diff(shares[edges]), 1.0)
        return [(edges.item(groups.start), edges.item(groups.stop)) for groups in runs]

    def _here(self, request: Request) -> Iterator[Found]:
        catalogue, threads = self._catalogue, thread_count(self._workers.threads)
        has_more_passes = catalogue.budget is not None or catalogue.overall_fill_rate is not None
        with progress_bar(len(self.items), self._workers.progress) as show:
            for start, end in self._parts:
                part = self._kept.get(start) or Part(catalogue.take(self.items[start:end]))
                if has_more_passes and sum(kept.listed for kept in self._kept.values()) < _MOST_KEPT:
                    self._kept[start] = part
                yield part.run(request, threads, lambda done, start=start: show(start + done))  # type: ignore[misc]

    def _on_executor(self, request: Request) -> Iterator[Found]:
        def members(places: range) -> Ints:
            """Of the groups that begin at these places."""
            return self.items[slice(*self._edges[self._edges.searchsorted([places.start, places.stop])])]

        work = Work(
            partial(run_part, request), lambda places: self._catalogue.take(members(places)), len(self.items)
        )
        for places, found in sorted(run(work, self._workers), key=lambda outcome: outcome[0].start):
            if found is None:
                found = run_part(request, self._catalogue.take(self.items[:0]))
                found.notes.faults = dict.fromkeys(members(places).tolist(), Note(LOST, code="worker_died"))
            yield found
