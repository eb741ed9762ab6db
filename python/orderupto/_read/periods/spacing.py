"""The length of a period, from how a table's dates are spaced."""

import numpy as np

from ..._arrays import Ints
from ..._catalogue.calendar import Calendar, months_of
from ..._tables.dates import DAY

# The gaps in days that whole months can have.
_MONTH_GAPS = {1: (26, 35), 2: (57, 63), 3: (87, 94), 4: (118, 124), 6: (179, 186), 12: (363, 368)}


def _commonest(values: Ints, weights: Ints) -> tuple[int, float]:
    """The value with most weight, and its share."""
    distinct, which = np.unique(values, return_inverse=True)
    totals = np.bincount(which, weights)
    return int(distinct[totals.argmax()]), float(totals.max() / totals.sum())


def find_calendar(stamps: Ints, weights: Ints, gaps: Ints, dated: bool) -> Calendar:
    """The calendar that most rows keep to, from the distinct stamps, their rows, and the gaps within items.

    The period is the lower quartile of the gaps: missing rows lengthen some, and a typo shortens few.
    """
    if not dated:
        return Calendar("number")
    if not gaps.size:
        gaps = np.diff(np.unique(stamps)).astype(np.int64)
    if not gaps.size:
        return Calendar("date")
    gap = int(np.quantile(gaps, 0.25, method="lower"))
    if gap < DAY * 0.9:
        return Calendar("second", gap, _commonest(stamps % gap, weights)[0])
    step, days = round(gap / DAY), stamps // DAY
    phase, on_days = _commonest(days % step, weights)
    if step == 1 and ((days + 3) % 7 < 5).all() and len(np.unique((days + 3) // 7)) > 1:
        return Calendar("working day")
    months = next((count for count, (least, most) in _MONTH_GAPS.items() if least <= step <= most), None)
    if months is not None:
        month = months_of(stamps)
        day_of_month = days - month.astype("M8[M]").astype("M8[D]").astype(np.int64)
        last_days = float(weights[months_of(stamps + DAY) > month].sum() / weights.sum())
        on_months = max(_commonest(day_of_month, weights)[1], last_days)
        # Four weeks and 30 days are periods too, but a few months can be evenly spaced by chance.
        if on_days <= max(on_months, 0.9) or (step % 7 and len(stamps) < 4):
            named = {int(month[n]): int(days[n]) * DAY for n in np.lexsort((-days, weights))}
            return Calendar("month", months, _commonest(month % months, weights)[0], named)
    return Calendar("day", step, phase)
