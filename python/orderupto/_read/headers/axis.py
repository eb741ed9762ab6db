"""Where a table has its periods: in one column, or in its headers."""

import re
from itertools import pairwise

import polars as pl

from ..._catalogue.options import DATE_ORDERS
from ..._errors import InputError, option
from ..._tables import dates
from ..._tables.cells import as_text, holds_numbers
from ..._tables.sheet import Column, Sheet, listed
from ..._tables.spellings import month_named, with_unit
from .. import names
from ..synonyms import ARRIVAL

_NUMBERED = re.compile(r"(\D+|.*[^\d.,])(\d{1,9})(\D*)")


def _stamp(text: str) -> dates.Stamp | None:
    return next(filter(None, (dates.parse(text, order) for order in DATE_ORDERS)), None)


def _holds_dates(column: Column) -> bool:
    if not column.is_text:
        return column.values.dtype in (pl.Date, pl.Datetime) and not column.is_empty
    # A bare 45123 is more likely a product than a spreadsheet's day.
    texts = column.values.drop_nulls().head(50).to_list()
    spelled = with_unit(texts, names.unit_of(column.label))[0]
    stamps = [None if text.isdigit() else _stamp(own) for text, own in zip(texts, spelled, strict=True)]
    dated = (dates.week_of(text) or (s and s.dated) for text, s in zip(texts, stamps, strict=True))
    return 2 * sum(map(bool, dated)) > len(texts)


def is_about_time(column: Column) -> bool:
    return any(group.fullmatch(column.label) for group in names.PERIODS[:2])


def take_periods(
    sheet: Sheet, free: list[Column], named: Column | None, measures: list[Column | None]
) -> tuple[Column | None, dict[Column, str]]:
    """Take out of `free` the column of periods, or else the columns that are periods, each with its own.

    The user has said that the `measures` are no periods.
    """
    stamps = {column: stamp for column in free if (stamp := _stamp(column.header))}
    wide = {column: column.header for column in stamps}
    offered = [named] if named else []
    if not named and sum(stamp.dated for stamp in stamps.values()) < 2:
        offered = _offered(free)
        if all(column.label == "year" for column in offered) and not any(measures):
            months = {column: column.header for column in free if month_named(column.header)}
            wide = months | wide if len(months) > 1 else wide or _numbered(sheet, free)
            offered = [] if len(months) > 1 or (wide and not stamps) else offered
        if not offered and not wide:
            offered = [column for column in free[:1] if not column.name]
    if len(offered) > 1:
        raise InputError(
            f"the period in {sheet.title} may be any of {listed([c.name for c in offered])}: "
            f"name it with {option('period_column')}"
        )
    if not offered and not wide:
        raise InputError(
            f"{sheet.title} has no column of dates or periods among {sheet.listing()}: name it with "
            f"{option('period_column')}, or head each period's column with a date such as 2026-01-31 or Jan 2026"
        )
    wide = {} if offered else wide
    free[:] = [column for column in free if column not in offered and column not in wide]
    return (_with_year(sheet, offered[0], free) if offered else None), wide


def _offered(free: list[Column]) -> list[Column]:
    groups = ([column for column in free if group.fullmatch(column.label)] for group in names.PERIODS)
    first, second, third = groups
    offered = first or second or [c for c in free if not names.KEY.fullmatch(c.label) and _holds_dates(c)]
    if all(column.label == "year" for column in offered):
        offered += third
    if len(offered) > 1:
        dated = [column for column in offered if _holds_dates(column)]
        offered = dated or [column for column in offered if column.label != "year"]
    return offered


def _numbered(sheet: Sheet, free: list[Column]) -> dict[Column, str]:
    """The columns headed by one prefix and consecutive numbers: F1, F2, F3."""
    runs: dict[tuple[str, str], dict[Column, int]] = {}
    for column in free:
        header = column.header.casefold()
        # Beside a first column with no header, which may hold the periods, q1 and q2 are quantiles.
        other = (
            ARRIVAL.fullmatch(header)
            or names.path_of(header)
            or (not free[0].name and names.spread_of(header))
        )
        if (found := _NUMBERED.fullmatch(header)) and not other:
            runs.setdefault((found[1], found[3]), {})[column] = int(found[2])
    offered = [
        run
        for run in runs.values()
        if 2 * sum(b - a == 1 for a, b in pairwise(sorted(run.values()))) >= len(run)
        if any(map(holds_numbers, run))
    ]
    if len(offered) > 1:
        spans = " and ".join(f"{next(iter(run)).name!r} to {list(run)[-1].name!r}" for run in offered)
        raise InputError(
            f"{sheet.title} has several runs of periods, {spans}: give a row for each item and period, with a "
            "column for each of these, or keep only the forecast"
        )
    return {column: f"period {number}" for run in offered for column, number in run.items()}


def _with_year(sheet: Sheet, period: Column, free: list[Column]) -> Column:
    """Months or weeks that count from each new year would otherwise be put in the wrong order."""
    year = next((column for column in free if column.label == "year"), None)
    if year is None or _holds_dates(period):
        return period
    letter = {"month": "M", "week": "W", "quarter": "Q"}.get(names.unit_of(period.label) or "")
    if letter:
        years, counts = (as_text(column).str.strip_suffix(".0") for column in (year, period))
        dated = years + " " + counts.str.replace(r"^(\d\d?)$", letter + "$1")
        return Column(f"{year.name} and {period.name}", dated) if _holds_dates(Column("", dated)) else period
    if year.values.n_unique() > 1:
        raise InputError(
            f"{sheet.title} has {year.name!r} beside {period.name!r}: call the second month or week if it is "
            f"one, or number the periods straight through and leave the first out with {option('ignore_columns')}"
        )
    return period
