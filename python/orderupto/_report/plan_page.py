"""A plan as a page for a buyer and a manager."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from .._arrays import Ints
from .._catalogue.labels import unlike
from .._catalogue.outputs import REPLAYED
from .._engine.plot import BLUE, Mark
from .._planning.service import MULTIPLES
from .contents import Contents, by_urgency, headline, labels
from .page import Chart, Gallery, Table, render
from .pictures import PANELS, Pictures

_AT_RISK = ("action", "stockout_risk", "position", "cover", "order_now", "arrives")
_EVERY = (
    "action",
    "order_now",
    "order_value",
    "arrives",
    "position",
    "cover",
    "reorder_point",
    "order_up_to",
    "stockout_risk",
    "fill_rate",
    "operating_cost",
    *REPLAYED,
    "status",
    "note",
)
# The least chance of a stockout that puts an item on the list of those at risk.
_NOTABLE = 0.2


def plan_page(plan: Contents) -> str:
    pictures, (today, later) = Pictures(plan), headline(plan)
    gallery = Gallery(
        plan["names"], map(pictures.__getitem__, range(len(plan["names"]))), PANELS, pictures.ticks
    )
    return render("Order plan", plan["summary"], today | later, [*_sections(plan)], gallery, plan["notes"])


def _sections(plan: Contents) -> Iterator[Table | Chart]:
    items, tables, named = plan["items"], plan["tables"], labels(plan)
    hidden = () if plan["totals"]["order_value"] else ("order_value",)

    def of_items(title: str, about: str, chosen: Ints, columns: tuple[str, ...]) -> Table:
        taken = [own.name for own in named]
        own = [
            items[name].alias(unlike(name, taken, "plan_"))
            for name in columns
            if name in items and name not in hidden
        ]
        return Table(title, about, pl.DataFrame([*named, *own])[chosen], len(named), chosen.tolist())

    if len(failed := np.flatnonzero(items["status"] == "error")):
        yield of_items("Not planned", "These items are in none of the totals.", failed, ("note",))._replace(
            items=None
        )
    if (suppliers := _suppliers(plan)) is not None:
        yield Table("Orders by supplier", "", suppliers, 1)
    risk = items["stockout_risk"].fill_null(0).to_numpy()
    about = f"A chance of {_NOTABLE:.0%} or more of running out before the next order arrives."
    worst = np.argsort(-risk, kind="stable")[: np.count_nonzero(risk >= _NOTABLE)]
    yield of_items("At risk", about, worst, _AT_RISK)
    if (tradeoff := tables.get("tradeoff")) is not None:
        x, y = (tradeoff[name].to_numpy() for name in ("fill_rate", "stock_value"))
        marks = [Mark("line", "", BLUE, x, y), Mark("dots", "", BLUE, x, y)]
        own = MULTIPLES.index(1)
        about = f"In the long run. This plan fills {x[own]:.1%} with stock worth {y[own]:,.2f}."
        yield Chart("What service costs", about, marks, "fill_rate", "stock_value")
        yield Table("", "", tradeoff)
    about = "Those that need action come first. The levels apply to the position: on hand, less owed, plus on order."
    yield of_items("All items", about, by_urgency(items), _EVERY)


def _suppliers(plan: Contents) -> pl.DataFrame | None:
    """The plan's own table, or else today's lines added up by a column of that name."""
    column = next((own for own in labels(plan) if own.name.lower() in ("supplier", "vendor")), None)
    table = plan["tables"].get("suppliers")
    if table is None and column is not None:
        lines = plan["items"].select(column.alias("supplier"), "order_value", lines=pl.col("order_now") > 0)
        table = lines.group_by("supplier", maintain_order=True).agg(pl.col("lines", "order_value").sum())
    return (
        table
        if table is None
        else table.sort("order_value", descending=True, maintain_order=True, nulls_last=True)
    )
