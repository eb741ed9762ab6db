"""A pass over some of a catalogue's items, in chunks that keep each group whole, and what the passes have found."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple, TypeVar

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._batch import LOST, Work, run
from .coming import Coming
from .jobs import Jobs
from .outputs import ERROR, LEVELS, NUMBERS
from .records import Planned
from .rows import rows_of

Result = TypeVar("Result")

_LEAST_CHUNK = 30


def grouped(group: Ints, wanted: Bools | bool = True) -> tuple[Ints, Ints]:
    """The wanted items with the rest of their groups, one group after another; and where each group begins and the
    last ends. An item that stands alone is a group of one.
    """
    group = np.where(group < 0, np.arange(len(group)), -1 - group)
    items = np.flatnonzero(np.isin(group, group[np.broadcast_to(wanted, len(group))]))
    items = items[np.argsort(group[items], kind="stable")]
    return items, np.r_[np.unique(group[items], return_index=True)[1], len(items)]


def grouped_in_order(jobs: Jobs, wanted: Bools | bool) -> tuple[Ints, Ints]:
    """The same, whatever the order of the items' rows and the suppliers'."""
    order = jobs.in_order
    _, first, which = np.unique(group := jobs.group[order], return_index=True, return_inverse=True)
    items, edges = grouped(np.where(group < 0, -1, first[which]), np.broadcast_to(wanted, len(jobs))[order])
    return order[items], edges


class Workers(NamedTuple):
    threads: int | None
    executor: Executor | None
    progress: bool

    def run(
        self, function: Callable[[Jobs], Result], jobs: Jobs, wanted: Bools | bool = True
    ) -> Iterator[tuple[Ints, Result | None]]:
        """Each chunk's items and its result, which is None if they kill their worker."""
        items, edges = grouped_in_order(jobs, wanted)

        def members(places: range) -> Ints:
            """Of the groups that begin at these places."""
            return items[slice(*edges[edges.searchsorted([places.start, places.stop])])]

        work = Work(function, lambda places: jobs.cut(members(places)), len(items), _LEAST_CHUNK)
        return ((members(places), result) for places, result in run(work, *self))


class Found:
    """As in `Planned`, for so many items. A later plan of an item replaces the earlier."""

    def __init__(self, count: int) -> None:
        self.status, self.whole_units = np.full(count, ERROR, np.int8), True
        self.notes: list[list[str]] = [[] for _ in range(count)]
        self.by_item = {name: np.full(count, np.nan) for name in (*NUMBERS, *LEVELS)}
        self.cuts: dict[int, list[Floats]] = {}
        self.coming: dict[int, Coming] = {}
        self._rows = [rows_of([], [])]
        # By item, how many rows it has, and the first among those of all the chunks.
        self._counts, self._firsts = np.zeros((2, count), np.int64)

    def add(self, chunks: Iterable[tuple[Ints, Planned | None]]) -> None:
        rows = sum(len(own.begin) for own in self._rows)
        for items, planned in chunks:
            self.status[items], self._counts[items] = (
                (planned.status, planned.counts) if planned else (ERROR, 0)
            )
            for name, values in self.by_item.items():
                values[items] = planned.by_item[name] if planned else np.nan
            for place, n in enumerate(items.tolist()):
                self.notes[n] = planned.notes[place] if planned else [LOST]
            if planned:
                self.whole_units &= bool(planned.whole_units.all())
                self.cuts |= {items.item(place): cuts for place, cuts in planned.cuts.items()}
                self.coming |= {items.item(place): coming for place, coming in planned.coming.items()}
                self._firsts[items] = rows + planned.counts.cumsum() - planned.counts
                self._rows.append(planned.rows)
                rows += len(planned.rows.begin)

    def take_rows(self) -> tuple[Ints, Ints, Bools, dict[str, Floats]]:
        """The item of each row, and the fields of `Rows`. They move one at a time, so no large plan is held twice."""
        counts, chunks = self._counts, self._rows
        at = np.arange(counts.sum()) + np.repeat(self._firsts - counts.cumsum() + counts, counts)
        names = [name for name in chunks[0].values if all(name in own.values for own in chunks)]
        return (
            np.repeat(np.arange(len(counts)), counts),
            np.concatenate([own.begin for own in chunks])[at],
            np.concatenate([own.by_day for own in chunks])[at],
            {name: np.concatenate([own.values.pop(name) for own in chunks])[at] for name in names},
        )
