"""Where the items' forecasts start and end: which period is today, and which items are out of step."""

import numpy as np

from ..._arrays import Ints
from ..._catalogue.calendar import Calendar
from ..keys import Roster
from .series import Records

# The items that start together, and so set today, for each earlier one that ends sooner, or runs as far.
_FOR_EACH_SHIFTED, _FOR_EACH_LONGER = 2, 4
# Up to this many items may each have the same note.
_FEW = 5


def find_today(records: Records, calendar: Calendar) -> int:
    """The earliest period of these placed records, but for stale items, which are faulted and dropped."""
    starts = np.flatnonzero(np.diff(records.item, prepend=-1))
    first, last = records.period[starts], np.maximum.reduceat(records.period, starts)
    candidates = np.unique(np.sort(first)[: len(first) // 2 + 1])
    today = next(int(t) for t in candidates[::-1] if _leaves_only_stale(t, first, last))
    records.items.fault(
        records.item[starts],
        first < today,
        lambda n: (
            f"its forecast runs from {calendar.name(first[n])} to {calendar.name(last[n])}, but today was "
            f"taken as {calendar.name(today)}, when others start: correct its dates, or give start"
        ),
    )
    records.keep_sound()
    return today


def _leaves_only_stale(today: int, first: Ints, last: Ints) -> bool:
    """Whether the items that start before `today` are left over from an older forecast.

    If not, the rest are launches. Those seldom outnumber the items on sale, or come after all have ended.
    """
    together, earlier = first == today, last[first < today]
    count, end = int(together.sum()), last[together].max()
    if count >= _FOR_EACH_LONGER * len(earlier):
        return True
    needed = np.where(earlier[earlier >= today] < end, _FOR_EACH_SHIFTED, _FOR_EACH_LONGER).sum()
    return bool(count >= needed and 2 * np.count_nonzero((first >= today) & (first <= end)) >= len(first))


def note_spans(items: Roster, calendar: Calendar, today: int, delay: Ints, length: Ints) -> None:
    planned = np.count_nonzero(length)
    if not planned:
        return
    for item in np.flatnonzero(delay).tolist():
        items.note(
            item,
            "forecast_starts_late",
            f"its forecast starts in {calendar.name(today + delay[item])}, with no demand until then",
        )
    if 2 * np.count_nonzero(delay) > planned:
        items.sheet.notes.append(
            f"most items start after today, {calendar.name(today)}: give start to change it"
        )
    last = delay + length - 1
    ending = np.bincount(last[length > 0])
    full, usual = len(ending) - 1, int(ending.argmax())
    if usual < full and ending[usual] > max(planned / 2, _FEW):
        items.sheet.notes.append(
            f"most items end in {calendar.name(today + usual)}, though some run to {calendar.name(today + full)}"
        )
        full = usual
    for item in np.flatnonzero((length > 0) & (last < full)).tolist():
        items.note(
            item,
            "forecast_ends_early",
            f"its forecast ends in {calendar.name(today + last[item])}, before others",
        )
