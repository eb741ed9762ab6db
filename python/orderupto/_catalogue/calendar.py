"""One calendar for all items: the length of a period, and the period in which each row falls."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._arrays import Bools, Ints
from .._tables.dates import DAY
from .clock import Clock

YEAR_DAYS = 365.25
MONDAY_TO_FRIDAY = (True,) * 5 + (False,) * 2
# Working days are counted from before any date.
_FIRST_DAY = np.datetime64("0000-01-01")


@dataclass(frozen=True)
class Calendar:
    """Period `i` begins `phase + i * step` units into 1970. A "date" is a calendar of one period."""

    unit: Literal["number", "date", "second", "day", "working day", "month"]
    step: int = 1
    phase: int = 0
    # The dates that the forecast gave its months: their first days, their last, or any other.
    month_dates: dict[int, int] = field(default_factory=dict)
    # The working days of the week, and the days from 1970 that are none all the same.
    weekdays: tuple[bool, ...] = MONDAY_TO_FRIDAY
    holidays: tuple[int, ...] = ()
    # If there is one, the units are those of UTC.
    clock: Clock | None = None

    @property
    def dated(self) -> bool:
        return self.unit != "number"

    @property
    def daily(self) -> bool:
        return self.unit in ("day", "working day") and self.step == 1

    @property
    def at_month_ends(self) -> bool:
        dated = np.array(list(self.month_dates.values()), np.int64)
        return bool(dated.size and (months_of(dated + DAY) > months_of(dated)).all())

    @cached_property
    def days(self) -> float | None:
        """The average length of a period, if it is known."""
        working = 7 / sum(self.weekdays)
        days = {"second": 1 / DAY, "day": 1.0, "working day": working, "month": YEAR_DAYS / 12}.get(self.unit)
        return None if days is None else days * self.step

    @property
    def length(self) -> str | None:
        if self.days is None:
            return None
        count, unit = self.step, "day" if all(self.weekdays) else str(self.unit)
        for small, size, large in (("second", 60, "minute"), ("minute", 60, "hour"), ("day", 7, "week")):
            if unit == small and count % size == 0:
                count, unit = count // size, large
        return f"{count} {unit}{'s' * (count > 1)}"

    def lasting(self, periods: int) -> str:
        """So many periods, in words."""
        count, unit = (self.length or "1 period").split(" ", 1)
        total = periods * int(count)
        return f"{total} {unit.removesuffix('s')}{'s' * (total > 1)}"

    @property
    def _working(self) -> dict[str, Any]:
        return {"weekmask": self.weekdays, "holidays": np.array(self.holidays, "M8[D]")}

    def locate(self, stamps: Ints, lag: int = 0) -> tuple[Ints, Bools]:
        """The period that each stamp falls in, and whether the stamp is a name for it.

        With a `lag`, periods begin so many units before their dates.
        """
        units, fits = stamps, np.True_
        if self.unit == "month":
            units = months_of(stamps)
        elif self.unit in ("date", "day"):
            units = stamps // DAY
        elif self.unit == "working day":
            days = (stamps // DAY).astype("M8[D]")
            units = np.busday_count(_FIRST_DAY, days, **self._working)
            fits = np.is_busday(days, **self._working)
        periods, rest = np.divmod(units + lag - self.phase, self.step)
        return periods, fits & (rest == 0)

    def stamps(self, periods: Ints) -> Ints:
        units = self.phase + periods * self.step
        if self.unit == "month":
            first = units.astype("M8[M]").astype("M8[s]").astype(np.int64)
            return np.array([self.month_dates.get(u, s) for u, s in zip(units, first, strict=True)], np.int64)
        if self.unit == "working day":
            return np.asarray(np.busday_offset(_FIRST_DAY, units, "forward", **self._working), np.int64) * DAY
        return units * DAY if self.unit in ("date", "day") else units

    def name(self, period: int) -> str:
        """A period as messages name it."""
        return self.text(int(self.stamps(np.array([period]))[0]))

    def text(self, stamp: int) -> str:
        if not self.dated:
            return f"period {stamp}"
        if self.clock:
            return self.clock.text(stamp)
        return str(np.datetime64(stamp, "s").astype("M8[m]" if self.unit == "second" else "M8[D]"))


def months_of(stamps: Ints) -> Ints:
    return stamps.astype("M8[s]").astype("M8[M]").astype(np.int64)
