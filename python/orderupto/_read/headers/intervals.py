"""Intervals: how much they cover, and whether they or a standard error show the spread of demand."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._arrays import MAX_MAGNITUDE, Floats
from ..._errors import InputError, option
from ..._tables.cells import Numbers, as_text, holds_numbers
from ..._tables.sheet import Column, Sheet, listed
from .. import names
from ..arguments import Reading
from ..keys import Roster
from .models import Model
from .tools import Tool

# Two spreads disagree if one is this many times the other, over an item's periods.
_DISAGREE = 1.25


class Coverage(NamedTuple):
    """The percent that an interval covers if its header does not say, and the tool whose default that is."""

    level: float | None
    tool: str | None = None


class Rival(NamedTuple):
    """An interval that was passed over for an sd, and the normal score of its upper end."""

    lower: Column
    upper: Column
    score: float


def take_coverage(sheet: Sheet, free: list[Column], reading: Reading, tool: Tool | None) -> Coverage:
    """From a column, which is taken out of `free`, or else from the option, or else from the tool."""
    column = next((c for c in free if names.COVERAGE.fullmatch(c.label) and holds_numbers(c)), None)
    ends = (names.spread_of(other.header) or {} for other in free)
    if column is None or not any(end.get("side") and not end["level"] for end in ends):
        given = reading.interval_level
        return Coverage(given) if given or not tool else Coverage(tool.level, tool.name)
    free.remove(column)
    texts = as_text(column).drop_nulls().str.strip_suffix("%").str.replace(",", ".")
    levels = texts.cast(float, strict=False).unique().to_list()
    level = levels[0] * (100 if levels[0] < 1 else 1) if len(levels) == 1 and levels[0] else None
    if level is None or not math.isclose(level, reading.interval_level or level):
        raise InputError(
            f"{column.name!r} in {sheet.title} holds {listed(texts.unique().sort().to_list())}: "
            f"give every interval the same coverage, and no other {option('interval_level')}"
        )
    return Coverage(level)


def predicts(model: Model, coverage: Coverage) -> bool:
    """Whether the model has an interval for demand itself, of a known coverage."""
    ends = {text: column for text, column in model.upper.items() if text in model.lower}
    return any(
        (text or coverage.level) and not names.MEAN_INTERVAL.fullmatch(column.label)
        for text, column in ends.items()
    )


def note_standard_error(sheet: Sheet, columns: list[Column], model: Model) -> None:
    def of_the_mean(column: Column) -> bool:
        return column.label in names.STANDARD_ERRORS or bool(names.MEAN_INTERVAL.fullmatch(column.label))

    used = [column for column in columns if of_the_mean(column)]
    if not used:
        return
    ends = [*model.lower.values(), *model.upper.values()]
    if others := [column.name for column in ends if not of_the_mean(column)]:
        remedy = f"give {option('interval_level')}, so that {listed(others)} are used"
    else:
        every = list(dict.fromkeys(column.name for column in (*used, *ends)))
        remedy = f"give a prediction interval, or cv with {option('ignore_columns', every)}"
    sheet.notes.append(
        f"{sheet.title}: took the spread of demand from {listed([column.name for column in used])}. That suits "
        f"a time-series model, but in a regression it is the far smaller error of the fitted mean: then {remedy}"
    )


def take_one_sided(model: Model) -> dict[float, Column]:
    """Take out of the model the ends that are quantiles by themselves."""
    quantiles = {}
    for text in sorted(model.lower.keys() ^ model.upper.keys()):
        ends, sign = (model.lower, -1) if text in model.lower else (model.upper, 1)
        if names.ONE_SIDED.fullmatch(ends[text].header.casefold()) and 0 < float(text) < 100:
            quantiles[round(0.5 + sign * float(text) / 200, 12)] = ends.pop(text)
    return quantiles


def _share(level: float) -> float:
    return level if level < 1 else level / 100


def find_rival(model: Model, coverage: Coverage) -> Rival | None:
    levels = {text: float(text or coverage.level or 0) for text in model.lower if text in model.upper}
    shares = {_share(level): text for text, level in levels.items() if 0 < level < 100}
    if not shares:
        return None
    widest = shares[max(shares)]
    return Rival(model.lower[widest], model.upper[widest], float(ndtri(0.5 + max(shares) / 2)))


def find_intervals(sheet: Sheet, model: Model, coverage: Coverage) -> dict[float, tuple[Column, Column]]:
    """The two ends, by the probability that they enclose."""
    intervals = {}
    for text in model.lower | model.upper:
        column = model.lower.get(text) or model.upper[text]
        where = f"{column.name!r} in {sheet.title}"
        if text not in model.lower or text not in model.upper:
            raise InputError(
                f"{where} is one end of an interval: add the other, or leave it out with {option('ignore_columns')}"
            )
        level = float(text) if text else coverage.level
        if level and not text and coverage.tool:
            sheet.notes.append(
                f"{where} was read as the end of a{'n' * (level // 10 == 8)} {level:g}% interval, the default "
                f"in {coverage.tool} ({option('interval_level')})"
            )
        if level is None:
            raise InputError(
                f"{where} does not say how much the interval covers: give its percent as {option('interval_level')}"
            )
        if not 0 < level < 100:
            raise InputError(f"{where} would cover {level:g}%: an interval covers between 0 and 100%")
        intervals[_share(level)] = (model.lower[text], model.upper[text])
    return intervals


def note_disagreement(items: Roster, rival: Rival, name: str, sd: Floats, decimal: str | None) -> None:
    """`sd` is each row's value in the column `name`."""
    sheet, ends = items.sheet, (rival.lower, rival.upper)
    # A column that is not used must not stop the plan.
    with contextlib.suppress(InputError):
        low, high = map(Numbers(sheet, ends, decimal).read, ends)
        # An end at exactly 0 has been clipped.
        fair = (np.abs([low, high, sd]) <= MAX_MAGNITUDE).all(axis=0) & (low != 0)
        implied, own = (
            np.bincount(items.of_row[fair], values, len(items))
            for values in ((high[fair] - low[fair]) / (2 * rival.score), sd[fair])
        )
        differing = np.flatnonzero(np.maximum(implied, own) > _DISAGREE * np.minimum(implied, own))
        if len(differing):
            sheet.notes.append(
                f"{sheet.title}: used {name!r}, but {rival.lower.name!r} and {rival.upper.name!r} show another "
                f"spread for {len(differing):,} of the items, first in row "
                f"{sheet.rows[items.first_row[differing[0]]]}. To use those, give {option('ignore_columns', [name])}"
            )
