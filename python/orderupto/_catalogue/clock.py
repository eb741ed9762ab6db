"""A change of clocks, across which hours are counted in UTC."""

from typing import NamedTuple

import numpy as np

from .._arrays import Ints
from .._tables.dates import DAY

# Offsets that change more often than this belong to places, not to seasons.
_SEASON = 20 * DAY


class Clock(NamedTuple):
    """It is `offsets[0]` seconds ahead of UTC, and `offsets[n + 1]` from the instant `changes[n]`."""

    changes: Ints
    offsets: Ints

    def instants(self, times: Ints) -> Ints:
        """A time that the clock shows twice is the earlier."""
        shown = self.changes + np.maximum(self.offsets[:-1], self.offsets[1:])
        return times - self.offsets[shown.searchsorted(times, "right")]

    def offset(self, instant: int) -> int:
        return int(self.offsets[self.changes.searchsorted(instant, "right")])

    def text(self, instant: int) -> str:
        offset = self.offset(instant)
        hours, minutes = divmod(abs(offset) // 60, 60)
        time = str(np.datetime64(instant + offset, "s")).replace("T", " ")
        return f"{time}{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def find_clock(times: Ints, offsets: Ints) -> Clock | None:
    """The clock of these times, if they are less than a day apart, and keep their step in UTC as it changes."""
    instants, offsets = np.unique([times - offsets, offsets], axis=1)
    at = np.flatnonzero(np.diff(offsets)) + 1
    if not len(at) or (np.diff(instants[at]) < _SEASON).any():
        return None
    gaps = np.diff(instants)
    usual = np.quantile(gaps, 0.5, method="lower")
    if usual >= 0.9 * DAY or not (gaps[at - 1] == usual).any():
        return None
    return Clock(instants[at], offsets[np.r_[0, at]])
