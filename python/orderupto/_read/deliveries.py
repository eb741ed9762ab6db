"""Which items come in one delivery, and so share an order cost and a minimum."""

from typing import NamedTuple

import numpy as np
import polars as pl

from .._errors import InputError, Note, option
from .._tables.sheet import Column, listed
from . import names
from .draft import Draft
from .keys import Roster
from .suppliers import Listing


class Deliveries(NamedTuple):
    """By number, the supplier and any place, and the notes."""

    names: pl.DataFrame
    notes: dict[int, list[Note]]


def place_key(items: Roster, name: str | None, by_option: str) -> Column | None:
    """The key that an option names."""
    if name is None:
        return None
    found = next((key for key in items.columns if key is items.sheet.find(name) or key.name == name), None)
    if found is None or names.SUPPLIER.fullmatch(found.label):
        keys = listed([key.name for key in items.columns]) or "none"
        raise InputError(
            f"{option(by_option)} is {name!r}: name the key that is a place, such as a store. The keys are {keys}"
        )
    return found


def number_deliveries(draft: Draft, listing: Listing, place: Column | None) -> Deliveries:
    """With a `place`, the items' numbers of suppliers become those of a supplier at a place."""
    layer = next(layer for layer in draft.layers if "supplier" in layer)
    if place is None:
        _say_what_is_shared(
            draft, listing, layer["supplier"], layer["order_cost"] + layer["min_order_value"] > 0
        )
        return Deliveries(listing.names.to_frame(), listing.notes)
    served = _places_served(draft.items, layer["supplier"], place)
    every = pl.DataFrame({"number": np.arange(len(listing.roster))})
    pairs = every.join(served.unique(), "number", "left").sort("number", "place").with_row_index()
    found = served.join(pairs, ["number", "place"], "left", maintain_order="left", nulls_equal=True)
    layer["supplier"] = found["index"].cast(pl.Float64).to_numpy()
    notes = listing.notes
    return Deliveries(
        pl.DataFrame([listing.names.gather(pairs["number"]), pairs["place"].alias(place.name)]),
        {n: list(notes[number]) for n, number in enumerate(pairs["number"]) if number in notes},
    )


def _places_served(items: Roster, supplier: np.ndarray, place: Column) -> pl.DataFrame:
    """By item."""
    at = items.columns.index(place)
    places = pl.Series([key[at] for key in items.keys], dtype=pl.String)
    return pl.DataFrame({"number": pl.Series(supplier, nan_to_null=True).cast(pl.Int64), "place": places})


def _say_what_is_shared(draft: Draft, listing: Listing, supplier: np.ndarray, has_terms: np.ndarray) -> None:
    for place in (key for key in draft.items.columns if names.PLACE.fullmatch(key.label)):
        served = _places_served(draft.items, supplier, place).filter(has_terms).unique()
        if len(several := served.filter(pl.col("number").is_duplicated())["number"].unique().sort()):
            listing.roster.sheet.notes.append(
                f"each order from {listed(listing.names.gather(several).to_list())} was taken to be one delivery for "
                f"every {place.name} together, with one order_cost and one min_order_value. If each {place.name} "
                f"gets its own, give {option('ship_to', place.name)}"
            )
