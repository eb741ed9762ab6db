"""A catalogue's orders. An overall fill rate sets the shortage cost, and a budget then changes the orders."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .._arrays import Floats, Ints
from .._catalogue.catalogue import Catalogue
from .._catalogue.notes import Notes, coded, from_core
from .._catalogue.outputs import APPROXIMATE, ERROR, OK
from .._workers import Workers
from .part import Found, Request, Table
from .passes import Passes, grouped
from .service import Service
from .suppliers import review_minimums


@dataclass
class Orders:
    """The core's `ItemResult` for each item, with NaN if it was not planned, and its `PlanRow`s item after item.

    An item also has its `Reason` or its `UsualOrder`, if the catalogue asks for one.
    """

    by_item: Table
    by_row: Table
    notes: Notes
    tradeoff: Floats | None
    # That of the items whose service the overall fill rate sets.
    shortage_cost: float

    @property
    def status(self) -> Ints:
        flag = self.by_item["is_approximate"]
        return np.select([flag == 0, flag == 1], [OK, APPROXIMATE], ERROR)

    @property
    def are_whole(self) -> bool:
        return not (self.by_item["whole_units"] == 0).any()

    @property
    def owner(self) -> Ints:
        """The item of each row."""
        return self.by_row["item"].astype(np.int64)


def plan_orders(
    catalogue: Catalogue,
    count: int,
    workers: Workers,
    tradeoff: bool = True,
    shortage_cost: float | None = None,
) -> Orders:
    """For so many items, of which the catalogue has the first.

    An overall fill rate's `shortage_cost` is sought unless it is given. A `tradeoff` takes as long as that search.
    """
    passes, service = Passes(catalogue, workers), None
    request = Request("plan" if catalogue.budget is None else "budget", shortage_cost or 0.0)
    if catalogue.overall_fill_rate is not None and shortage_cost is None:
        service = Service(catalogue, catalogue.overall_fill_rate, passes)
        request = request._replace(shortage_cost=service.found["shortage_cost"])
    found = passes.run(request)
    notes = found.notes
    notes.overall += service.notes() if service else ()
    unaffordable = (
        []
        if catalogue.budget is None
        else _fit_to_budget(catalogue, catalogue.budget, found, passes, request)
    )

    by_item, rows = {}, found.tables["rows"]
    for table in (found.tables[name] for name in ("reasons", "usual_orders", "items")):
        for name, values in table.items():
            by_item[name] = np.full(count, np.nan)
            by_item[name][table["item"].astype(np.int64)] = values
    if (np.diff(rows["item"]) < 0).any():
        order = np.argsort(rows["item"], kind="stable")
        for name in rows:
            rows[name] = rows[name][order]
    by_item["is_approximate"][[item for item in unaffordable if item not in notes.faults]] = 1.0
    _flag_missing_stores(catalogue, by_item, notes)
    review_minimums(catalogue, by_item, notes)
    if service and not service.found["is_reached"]:
        short = np.flatnonzero(service.pooled & (by_item["is_approximate"][: len(catalogue)] == 0))
        by_item["is_approximate"][short] = 1.0
        notes.add((item, coded("overall_fill_rate_out_of_reach")) for item in short.tolist())
    return Orders(
        by_item, rows, notes, service.tradeoff() if service and tradeoff else None, request.shortage_cost
    )


def _flag_missing_stores(catalogue: Catalogue, by_item: Table, notes: Notes) -> None:
    """A warehouse orders nothing for a store that could not be planned."""
    sources, is_planned = catalogue.sources, ~np.isnan(by_item["item"][: len(catalogue)])
    warehouses, counts = np.unique(sources[(sources >= 0) & ~is_planned], return_counts=True)
    each = zip(warehouses.tolist(), counts.tolist(), strict=True)
    notes.add((item, coded("stores_left_out", count=count)) for item, count in each if is_planned[item])


def _fit_to_budget(
    catalogue: Catalogue, budget: float, found: Found, passes: Passes, request: Request
) -> list[int]:
    """Plans the items again whose orders the budget changes. Returns those that it cannot afford."""
    rank = np.zeros(len(catalogue), np.int64)
    rank[passes.items] = np.arange(len(passes.items))
    order = np.argsort(rank[found.tables["needs"]["item"].astype(np.int64)])
    needs = {name: values[order] for name, values in found.tables["needs"].items()}
    fitted = _native.fit_to_budget(found.tables | {"needs": needs}, budget)
    changed = grouped(needs["supplier"].astype(np.int64), fitted["orders"] != needs["order"])[0]
    items = needs["item"][changed].astype(np.int64).tolist()
    again = passes.run(
        request._replace(
            purpose="plan", orders=dict(zip(items, fitted["orders"][changed].tolist(), strict=True))
        )
    )
    for name in ("items", "rows"):
        kept = ~np.isin(found.tables[name]["item"], items)
        for column, values in found.tables[name].items():
            found.tables[name][column] = np.r_[values[kept], again.tables[name][column]]
    _update_reasons(found.tables["reasons"], again.tables["reasons"])
    notes = found.notes
    notes.by_item.update({item: again.notes.by_item[item] for item in items})
    notes.add_faults(again.notes.faults.items())
    for item, note in from_core(fitted["item_remarks"], catalogue.days):
        notes.by_item[item].insert(0, note)
    for supplier, note in from_core(fitted["supplier_remarks"], catalogue.days):
        notes.by_supplier[supplier].append(note)
    notes.overall += (note.say() for _, note in from_core(fitted["remarks"], catalogue.days))
    return fitted["unaffordable"]


def _update_reasons(reasons: Table, later: Table) -> None:
    """The parts of an order stay as they were before the budget. What other orders would cost does not."""
    order = np.argsort(reasons["item"])
    rows = order[reasons["item"].searchsorted(later["item"], sorter=order)]
    for name in ("unmet_until_then", "more", "less", "cost_of_more", "cost_of_less", "cost_of_none"):
        reasons[name][rows] = later[name]
