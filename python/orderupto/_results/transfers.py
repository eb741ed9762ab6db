"""Today's shipments from the warehouses to their stores."""

import numpy as np
import polars as pl

from .._catalogue.catalogue import Catalogue
from .._catalogue.labels import Labels
from .._planning.orders import Orders
from .columns import numbers
from .dates import arrivals, day_column
from .purchase_orders import Lines


def transfers_of(catalogue: Catalogue, labels: Labels, orders: Orders) -> Lines:
    """The lines of one source and store stand together, in the order of the items."""
    by_item, sources = orders.by_item, catalogue.sources
    items = np.flatnonzero((sources >= 0) & (by_item["order_now"][: len(sources)] > 0))
    places = next(key for key in labels.keys.columns if key.name == labels.location)
    table = pl.DataFrame(
        [
            places.gather(sources[items]).alias("source"),
            numbers("quantity", by_item["order_now"][items], orders.are_whole),
            day_column("arrives", catalogue.days, arrivals(catalogue, by_item)[0][items].astype(float)),
        ]
    )
    routes = pl.DataFrame([table["source"], places.gather(items).alias("store")])
    order = routes.with_row_index().sort(routes.columns, maintain_order=True)["index"]
    return Lines(table[order], items[order.to_numpy()])
