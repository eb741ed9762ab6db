"""Notes on columns of settings that change every item's plan, perhaps unawares."""

import numpy as np

from .._arrays import Floats
from .._catalogue.catalogue import Catalogue
from .._catalogue.options import ALTERNATIVES, RIVALS
from .._errors import option
from .draft import Draft
from .precedence import InForce

# The costs that a plan needs, and what each is paid for. The others are 0 by default.
_NEEDED = {"holding_cost": "holding stock", "shortage_cost": "running short"}


def override_notes(draft: Draft, in_force: InForce, catalogue: Catalogue) -> list[str]:
    """A setting and its stand-in get at most one note."""
    notes, options, sound = [], draft.options, catalogue.length > 0

    def values(name: str) -> Floats:
        cells = catalogue.each_period(name)
        return cells[~np.isnan(cells)]

    for name in dict.fromkeys(
        RIVALS[own] if own in ALTERNATIVES.values() else own for own, _ in draft.sources
    ):
        pair = [own for own in (name, ALTERNATIVES.get(name)) if own]
        columns = " and ".join(title for own, title in draft.sources if own in pair)
        given = next((own for own in pair if own in options), None)
        is_free = name in _NEEDED and not any(values(own).any() for own in pair) and sound.any()
        zeros = f"there are only zeros in {columns}, so {_NEEDED.get(name)} costs nothing"
        if given and sound.any() and in_force.replaces(given)[sound].all():
            if is_free or not (
                isinstance(options[given], float)
                and np.array_equal(np.unique(catalogue.each_period(given)), [options[given]])
            ):
                cause = (
                    f"{zeros}, and {given} was not used"
                    if is_free
                    else f"{given} was not used, because every item has a value in {columns}"
                )
                notes.append(f"{cause}: to use it, leave the column out with {option('ignore_columns')}")
        elif is_free and not given:
            notes.append(f"{zeros}: give the cost")
    return notes
