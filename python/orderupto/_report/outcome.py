"""A backtest as people read it, in plain tables and arrays, so that a pickled one names no private class."""

from typing import TypedDict

import numpy as np
import polars as pl

from .._arrays import Ints
from .._backtest.scores import Scores
from .._catalogue.labels import KeyColumns
from .._read.catalogue import Inputs


class Outcome(TypedDict):
    # What was played and how each rule did, in a few lines.
    text: str
    notes: list[str]
    summary: pl.DataFrame
    # By item: its keys, and their text.
    keys: pl.DataFrame
    names: list[str]
    # For one item after another, a row for each rule of the summary.
    items: pl.DataFrame
    # Item n has the rows from `starts[n]` to the next, rule after rule. Each has its `place` in `period_names`.
    periods: pl.DataFrame
    starts: Ints
    place: Ints
    period_names: list[str]


def outcome_of(inputs: Inputs, scores: Scores) -> Outcome:
    names = inputs.labels.names()
    return Outcome(
        text=scores.text,
        notes=scores.notes,
        summary=scores.summary,
        keys=pl.DataFrame(inputs.labels.keys.columns),
        names=names,
        items=scores.items,
        periods=scores.periods,
        starts=scores.owner.searchsorted(np.arange(len(names) + 1)),
        place=scores.place,
        period_names=inputs.catalogue.period_names,
    )


def own_rows(outcome: Outcome) -> pl.DataFrame:
    """Each item's row for orderupto's own rule."""
    return outcome["items"].gather_every(outcome["summary"].height)


def tables_of(outcome: Outcome) -> dict[str, pl.DataFrame]:
    """All three, with their keys."""
    keys, every = KeyColumns(outcome["keys"].get_columns(), [], None), np.arange(len(outcome["names"]))
    return {
        "summary": outcome["summary"],
        "items": keys.table(outcome["items"], every.repeat(outcome["summary"].height)),
        "periods": keys.table(outcome["periods"], every.repeat(np.diff(outcome["starts"]))),
    }
