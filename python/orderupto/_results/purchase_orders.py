"""Today's orders as lines to send to the suppliers."""

from typing import NamedTuple

import numpy as np
import polars as pl

from .._arrays import Floats, Ints
from .._catalogue.catalogue import Catalogue
from .._catalogue.labels import Labels
from .._planning.orders import Orders
from .._read.names import SUPPLIER
from .._tables.labels import label
from .columns import numbers
from .dates import arrivals, day_column


class Lines(NamedTuple):
    """A table without its keys, and the item of each row."""

    table: pl.DataFrame
    items: Ints


def purchase_orders_of(catalogue: Catalogue, labels: Labels, orders: Orders) -> Lines:
    """Each delivery's lines stand together, in the order of the items."""
    by_item, items = (
        orders.by_item,
        np.flatnonzero((orders.by_item["order_now"] > 0) & (orders.by_item["is_store"] == 0)),
    )
    quantity, value = by_item["order_now"][items], by_item["order_value"][items]
    pack = np.maximum(by_item["pack"], by_item["whole_units"])[items]
    packs: Floats = quantity / np.where(pack > 0, pack, np.nan)
    priced = np.where(value > 0, value, np.nan)
    table = pl.DataFrame(
        [
            _suppliers(catalogue, labels).gather(items).alias("supplier"),
            numbers("quantity", quantity, orders.are_whole),
            numbers("packs", packs, as_whole=True),
            numbers("unit_cost", priced / quantity).round(9),
            numbers("value", priced).round(6),
            day_column("due", catalogue.days, arrivals(catalogue, by_item)[0][items].astype(float)),
        ]
    )
    places = [key.gather(items).alias("place") for key in labels.keys.columns if key.name == labels.ship_to]
    deliveries = pl.DataFrame([table["supplier"], *places])
    order = deliveries.with_row_index().sort(deliveries.columns, nulls_last=True, maintain_order=True)[
        "index"
    ]
    return Lines(table[order], items[order.to_numpy()])


def _suppliers(catalogue: Catalogue, labels: Labels) -> pl.Series:
    """By item: as the table of suppliers names it, or else as the items' own first column of suppliers does."""
    if labels.suppliers is not None:
        return labels.suppliers["supplier"].gather(numbers("", catalogue.column("supplier"), as_whole=True))
    named = (own for own in (*labels.keys.columns, *labels.texts) if SUPPLIER.fullmatch(label(own.name)))
    return next(named, pl.repeat(None, len(labels), eager=True)).cast(pl.String)
