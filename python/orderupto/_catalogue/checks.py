"""The items whose own options allow a plan. The core checks the costs and the limits on orders."""

import numpy as np

from .._errors import InputError, Note
from .catalogue import Catalogue
from .notes import Notes, coded
from .options import SETTINGS
from .timing import Timing, timings_of


def checked(catalogue: Catalogue, notes: Notes) -> tuple[Catalogue, list[Timing]]:
    """The items that have a forecast and sound options, and their timings. Any other with a forecast gets a fault."""
    numbers = catalogue.numbers
    for name, setting in SETTINGS.items():
        if name not in catalogue.by_item and name not in catalogue.by_period:
            continue
        if setting.undated and catalogue.days.calendar.days is None:
            fault = coded("needs_dates", option=name, other=setting.undated)
            given = numbers[catalogue.has(name) & (catalogue.length > 0)]
            notes.add_faults((item, fault) for item in given.tolist())
        if setting.check is None:
            continue
        values, owners = catalogue.column(name), numbers
        if name in catalogue.by_period:
            values, owners = catalogue.each_period(name), numbers.repeat(catalogue.horizons)
        for value in np.unique(values[~np.isnan(values)]).tolist():
            try:
                setting.check(name, value)
            except InputError as error:
                notes.add_faults((item, error._note) for item in owners[values == value].tolist())
    catalogue = without_faults(catalogue, notes)
    timings = timings_of(catalogue)
    notes.add_faults(
        (n, own) for n, own in zip(catalogue.numbers.tolist(), timings, strict=True) if isinstance(own, Note)
    )
    return without_faults(catalogue, notes), [own for own in timings if isinstance(own, Timing)]


def without_faults(catalogue: Catalogue, notes: Notes) -> Catalogue:
    sound = (catalogue.length > 0) & ~np.isin(catalogue.numbers, list(notes.faults))
    return catalogue if sound.all() else catalogue.take(np.flatnonzero(sound))
