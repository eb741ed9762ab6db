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
    """The core's `ItemResult` for each item, with NaN if it was not planned, and its `PlanRow`s item after item."""

    by_item: Table
    by_row: Table
    notes: Notes
    tradeoff: Floats | None

    @property
    def status(self) -> Ints:
        flag = self.by_item["is_approximate"]
        return np.select([flag == 0, flag == 1], [OK, APPROXIMATE], ERROR)

    @property
    def owner(self) -> Ints:
        """The item of each row."""
        return self.by_row["item"].astype(np.int64)


def plan_orders(catalogue: Catalogue, count: int, workers: Workers, tradeoff: bool = True) -> Orders:
    """For so many items, of which the catalogue has the first. A `tradeoff` takes as long as finding its fill rate."""
    passes, service = Passes(catalogue, workers), None
    request = Request("plan" if catalogue.budget is None else "budget")
    if catalogue.overall_fill_rate is not None:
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

    items, rows = found.tables["items"], found.tables["rows"]
    by_item = {name: np.full(count, np.nan) for name in items}
    for name, values in by_item.items():
        values[items["item"].astype(np.int64)] = items[name]
    if (np.diff(rows["item"]) < 0).any():
        order = np.argsort(rows["item"], kind="stable")
        for name in rows:
            rows[name] = rows[name][order]
    by_item["is_approximate"][[item for item in unaffordable if item not in notes.faults]] = 1.0
    review_minimums(catalogue, by_item, notes)
    if service and not service.found["is_reached"]:
        short = np.flatnonzero(service.pooled & (by_item["is_approximate"][: len(catalogue)] == 0))
        by_item["is_approximate"][short] = 1.0
        notes.add((item, coded("overall_fill_rate_out_of_reach")) for item in short.tolist())
    return Orders(by_item, rows, notes, service.tradeoff() if service and tradeoff else None)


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
    notes = found.notes
    notes.by_item.update({item: again.notes.by_item[item] for item in items})
    notes.add_faults(again.notes.faults.items())
    for item, note in from_core(fitted["item_remarks"], catalogue.days):
        notes.by_item[item].insert(0, note)
    for supplier, note in from_core(fitted["supplier_remarks"], catalogue.days):
        notes.by_supplier[supplier].append(note)
    notes.overall += (note.say() for _, note in from_core(fitted["remarks"], catalogue.days))
    return fitted["unaffordable"]
