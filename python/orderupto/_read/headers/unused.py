"""Columns that are not understood: which may be passed over, and what to say of the rest."""

from collections import Counter

import polars as pl

from ..._catalogue.options import SETTINGS
from ..._errors import InputError, option
from ..._tables.cells import as_text, holds_numbers
from ..._tables.labels import TOTAL, label
from ..._tables.sheet import Column, Sheet, listed
from .. import names
from ..synonyms import OWED, caution, resembles_setting, same_setting, suggested_option
from .settings import SUMMED, Settings

_MOST_LISTED = 100
# What a column must be for a suggestion to hold, where the setting's own help does not say.
_MEANINGS = {
    OWED: "yet to be taken off the stock, and in no other column",
    "in_transit": "on its way, and in no other column; in a forecast, arriving in that row's period",
    "target_fill_rate": "the share of demand to meet from stock",
    "lead_time_days": "calendar days until an order arrives",
}


def is_filler(column: Column) -> bool:
    """Row numbers, as pandas and R write them, or each row's total."""
    if TOTAL.fullmatch(column.label):
        return True
    if not names.ROW_NUMBER.fullmatch(column.label):
        return False
    values = as_text(column).cast(pl.UInt32, strict=False)
    return (
        not values.null_count()
        and values.n_unique() == len(values)
        and bool((values < 10 * len(values)).all())
    )


def is_suspect(column: Column) -> bool:
    """Whether a column may have been meant as a setting."""
    return resembles_setting(column.label, holds_numbers(column))


def leave_unused(
    sheet: Sheet,
    free: list[Column],
    settings: Settings,
    lenient: bool = False,
    remedy: str = "",
    shown: bool = False,
) -> list[Column]:
    """Text is noted and returned, and may be `shown` in the results. Near misses are refused, and so are numbers,
    unless the reading is `lenient`.
    """
    unused = [column for column in free if not is_filler(column)]
    numeric = [column for column in unused if holds_numbers(column)]
    unknown = [
        column
        for column in unused
        if is_suspect(column) or (column in numeric and not lenient and column.label not in names.ACTUALS)
    ]
    if unknown:
        kind = " of numbers" * all(column in numeric for column in unknown)
        found = f"unknown columns{kind}" if len(unknown) > 1 else f"an unknown column{kind}"
        every = listed([column.name for column in unknown], _MOST_LISTED)
        raise InputError(
            f"{sheet.title} has {found}, {every}. {_advice(unknown, _open(sheet, settings), remedy)}"
        )
    text = [column for column in unused if column not in numeric]
    if noted := [
        column.name for column in unused if not (shown and names.DESCRIPTION.fullmatch(column.label))
    ]:
        sheet.notes.append(
            f"{sheet.title}: did not use {listed(noted)}"
            + ", except to label the results" * (shown and text == unused)
        )
    return text


def _open(sheet: Sheet, settings: Settings) -> set[str]:
    """The settings that another column could give."""
    closed = settings.taken() - {name for name in SUMMED if name in settings.columns}
    labels = [label(column.name) for column in sheet.columns]
    # What is available has had what is owed taken off.
    if any("avail" in text for text in labels) and "initial_stock" not in map(same_setting, labels):
        closed.add(OWED)
    return {*SETTINGS, OWED} - closed


def _advice(unknown: list[Column], open: set[str], remedy: str) -> str:
    meant = {column: suggested_option(column.header, [*SETTINGS, OWED]) for column in unknown}
    counts = Counter(meant.values())
    hints, rest = [], []
    for column, setting in meant.items():
        if setting in open and setting:
            meaning = _MEANINGS.get(setting) or SETTINGS[setting].help.removeprefix("Or ").lower().rstrip(".")
            choice = " for that one alone" * (counts[setting] > 1 and setting not in SUMMED)
            pair = {column.name: setting}
            hints.append(
                f"{column.name!r}: if it is {setting} ({meaning}), give {option('columns', pair)}{choice}. "
            )
        elif words := caution(column.label):
            hints.append(f"{column.name!r}: {words}. ")
        else:
            rest.append(column.name)
    if not rest:
        return f"{''.join(hints)}Leave out with {option('ignore_columns')} any that the plan can do without"
    return (
        f"{''.join(hints)}{remedy}Say what an option's column is with "
        f"{option('columns', {'HEADER': 'option'})}, and leave "
        f"out any that the plan can do without: {option('ignore_columns', rest[:_MOST_LISTED])}"
    )
