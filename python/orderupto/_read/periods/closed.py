"""Days on which the business is closed: those of a daily forecast that every item skips."""

from dataclasses import replace

import numpy as np

from ..._arrays import Ints
from ..._catalogue.calendar import MONDAY_TO_FRIDAY, Calendar
from ..._tables.sheet import listed

# The longest closure, in days: two weeks and the weekend before. And the most holidays for each open day.
_LONGEST, _MOST = 16, 0.4
_FEWEST_WEEKDAYS = 4
_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def with_closed_days(calendar: Calendar, days: Ints, items: Ints, going_on: Ints) -> Calendar:
    """Of the `items` that have each of the sorted `days`, those `going_on` have the next one too."""
    gaps = np.diff(days) - 1
    # A mistyped date also leaves a gap, but few items cross it.
    crossed = np.flatnonzero(
        (gaps > 0) & (gaps <= _LONGEST) & (2 * going_on > np.maximum(items[:-1], items[1:]))
    )
    if not len(crossed):
        return calendar
    skipped = np.concatenate([np.arange(days[n] + 1, days[n + 1]) for n in crossed])
    seen, missed = (np.bincount((own + 3) % 7, minlength=7) for own in (days, skipped))
    shut = (seen == 0) & (missed > (np.arange(7) < 5))
    if calendar.unit == "working day":
        shut |= ~np.array(calendar.weekdays)
    holidays = skipped[~shut[(skipped + 3) % 7]]
    if 7 - shut.sum() < _FEWEST_WEEKDAYS or len(holidays) > _MOST * len(days):
        return calendar
    return replace(
        calendar, unit="working day", weekdays=tuple((~shut).tolist()), holidays=tuple(holidays.tolist())
    )


def closed_note(calendar: Calendar, today: int, title: str) -> list[str]:
    """Weekends need no mention, and nor do the holidays of the past."""
    if calendar.unit != "working day":
        return []
    closed = []
    if calendar.weekdays != MONDAY_TO_FRIDAY:
        closed += [f"{name}s" for name, open in zip(_NAMES, calendar.weekdays, strict=True) if not open]
    dates = (str(np.datetime64(day, "D")) for day in calendar.holidays)
    closed += [date for date in dates if date > calendar.name(today)]
    if not closed:
        return []
    return [
        f"{title} skips {listed(closed)} for every item, so the business was taken "
        "as closed then, and lead_time counts the other days. To count those too, give them with 0"
    ]
