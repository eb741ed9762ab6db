"""Notes on columns of settings that change every item's plan, perhaps unawares."""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Bools, Floats
from .._catalogue.catalogue import Ragged
from .._catalogue.options import ALTERNATIVES, SETTINGS
from .._errors import option

# The costs that a plan needs, and what each is paid for. The others are 0 by default.
_NEEDED = {"holding_cost": "holding stock", "shortage_cost": "running short"}


class SettingColumn(NamedTuple):
    """A column that gives a setting, by item or by period."""

    setting: str
    # How messages name the column.
    title: str
    values: Floats | Ragged


def override_notes(options: dict[str, Any], sources: list[SettingColumn], sound: Bools) -> list[str]:
    """`sources` run from the most specific. A setting and its stand-in get at most one note."""
    notes = []
    for name in SETTINGS:
        if name in ALTERNATIVES.values():
            continue
        pair = (name, ALTERNATIVES.get(name))
        given = next((own for own in pair if own in options), None)
        used, left = _in_force([s for s in sources if s.setting in pair], given, sound)
        if not used:
            continue
        columns = " and ".join(source.title for source, _ in used)
        free = name in _NEEDED and not any(v.any() or s.setting == "target_fill_rate" for s, v in used)
        zeros = f"there are only zeros in {columns}, so {_NEEDED.get(name)} costs nothing"
        if given and not left.any() and not all(_repeats(s, v, given, options[given]) for s, v in used):
            cause = (
                f"{zeros}, and {given} was not used"
                if free
                else (f"{given} was not used, because every item has a value in {columns}")
            )
            notes.append(f"{cause}: to use it, leave the column out with {option('ignore_columns')}")
        elif free and not (given and left.any()):
            notes.append(f"{zeros}: give the cost")
    return notes


def _in_force(
    sources: list[SettingColumn], given: str | None, left: Bools
) -> tuple[list[tuple[SettingColumn, Floats]], Bools]:
    """The sources that some of the items `left` use, with those values, and the items left to the option."""
    used = []
    for source in sources:
        runs = source.values
        if not isinstance(runs, Ragged):
            runs = Ragged(np.arange(len(runs) + 1), runs)
        cells = runs.sizes
        filled = ~np.isnan(runs.values) & np.repeat(left, cells)
        if filled.any():
            used.append((source, runs.values[filled]))
        count = np.diff(np.r_[0, np.cumsum(filled)][runs.offsets])
        # An empty period falls back on the same setting, but not on its stand-in, or on what is in transit.
        falls_back = given in (None, source.setting) and source.setting != "in_transit"
        left = left & (count < (cells if falls_back else 1))
    return used, left


def _repeats(source: SettingColumn, values: Floats, given: str, value: Any) -> bool:
    single = source.setting == given and isinstance(value, float)
    return single and bool((values == value).all())
