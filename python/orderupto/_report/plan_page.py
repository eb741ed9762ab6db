"""A plan as a page for a buyer and a manager."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from .._arrays import Ints
from .._catalogue.labels import unlike
from .._catalogue.outputs import REPLAYED
from .._engine.plot import BLUE, Mark
from .._planning.service import MULTIPLES
from .contents import Contents, by_urgency, headline, is_shipped, labels, line_counts
from .explanation import Explanation
from .gathered import gathered
from .page import Chart, Gallery, Table, render
from .pictures import PANELS, Pictures

_TO_BUY = ("order_now", "order_value", "arrives", "position", "cover", "action")
_WASTED = ("waste_value", "expected_waste", "position", "cover", "order_now", "fill_rate")
_AT_RISK = ("value_at_risk", "units_at_risk", "stockout_risk", "position", "order_now", "arrives", "action")
_EVERY = (
    *(
        "action",
        "order_now",
        "order_value",
        "position",
        "reorder_point",
        "order_up_to",
        "stockout_risk",
        "fill_rate",
    ),
    *(*REPLAYED, "status", "note"),
)
# The least chance of a stockout, and the fewest units, that put an item on the list of those at risk.
_NOTABLE, _FEWEST_UNITS = 0.2, 0.05


def plan_page(plan: Contents) -> str:
    pictures, every = Pictures(plan), range(len(plan["names"]))
    words = (Explanation(plan, item).paragraphs() for item in every) if "reasons" in plan else ()
    gallery = Gallery(plan["names"], map(pictures.__getitem__, every), PANELS, pictures.ticks, words)
    items = plan["items"].with_columns(_at_risk(plan))
    if plan["totals"].get("waste_value"):
        items = items.with_columns(waste_value=items["expected_waste"] * plan["reasons"]["price"])
    planned = np.flatnonzero(items["status"] != "error").tolist()
    notes = [*plan["notes"], *_proof(plan), *gathered((plan["names"][n], items["note"][n]) for n in planned)]
    return render(
        "Order plan", plan["summary"], _figures(plan, items), [*_sections(plan, items)], gallery, notes
    )


def _at_risk(plan: Contents) -> list[pl.Series]:
    """The demand that is expected to find no stock before an order of the next order day could come."""
    if "reasons" not in plan:
        return []
    units, price = plan["reasons"]["unmet_until_then"], plan["reasons"]["price"]
    return [units.alias("units_at_risk"), *([(units * price).alias("value_at_risk")] if price.sum() else [])]


def _figures(plan: Contents, items: pl.DataFrame) -> dict[str, str]:
    """Money and service. Without unit costs, nothing has a value."""
    totals, figures = plan["totals"], {}
    is_priced = totals["order_value"] or totals["stock_value"]
    if is_priced:
        figures["to buy today"] = f"{totals['order_value']:,.2f}"
    figures |= line_counts(plan)
    if "value_at_risk" in items:
        figures["stock today"] = f"{(plan['reasons']['on_hand'] * plan['reasons']['price']).sum():,.2f}"
    if is_priced:
        figures["average stock ahead"] = f"{totals['stock_value']:,.2f}"
    figures["expected fill rate"] = f"{totals['fill_rate']:.1%}"
    if "value_at_risk" in items:
        figures["sales at risk, at cost"] = f"{items['value_at_risk'].sum():,.2f}"
    if "expected_waste" in totals:
        figures["expected waste, in units"] = f"{totals['expected_waste']:,.0f}"
    if totals.get("waste_value"):
        figures["expected waste, at cost"] = f"{totals['waste_value']:,.2f}"
    return figures | {"items to expedite": f"{(items['action'] == 'expedite').sum():,}"}


def _proof(plan: Contents) -> Iterator[str]:
    later = headline(plan)[1]
    said = (
        f"the expected cost of holding, shortages and ordering over the forecast is {later['operating cost']}"
    )
    gap = later.get("largest gap")
    yield said + (
        f". For this forecast, no item's or supplier's could be more than {gap} lower" if gap else ""
    )


def _sections(plan: Contents, items: pl.DataFrame) -> Iterator[Table | Chart]:
    tables, named = plan["tables"], labels(plan)
    hidden = set() if plan["totals"]["order_value"] else {"order_value"}
    hidden |= {"status"} if (items["status"] == "ok").all() else set()

    def about_items(title: str, about: str, chosen: Ints, columns: Iterable[pl.Series]) -> Table:
        """The `columns` have a row for each chosen item."""
        taken = [own.name for own in named]
        own = (column.alias(unlike(column.name, taken, "plan_")) for column in columns)
        rows = pl.DataFrame([*(column.gather(chosen) for column in named), *own])
        return Table(title, about, rows, len(named), chosen.tolist())

    def of_items(title: str, about: str, chosen: Ints, names: tuple[str, ...]) -> Table:
        shown = (items[name].gather(chosen) for name in names if name in items and name not in hidden)
        return about_items(title, about, chosen, shown)

    def ranked(chosen: pl.Expr, *names: str) -> Ints:
        by = [name for name in names if name in items]
        rows = items.with_columns(row_number=np.arange(items.height)).filter(chosen)
        return rows.sort(by, descending=True, maintain_order=True)["row_number"].to_numpy()

    if len(failed := np.flatnonzero(items["status"] == "error")):
        about = "These items are in none of the totals."
        yield of_items("Not planned", about, failed, ("note",))._replace(items=None)
    if (suppliers := _suppliers(plan)) is not None:
        yield Table(
            "Orders by supplier", "", suppliers.drop("gap", strict=False), suppliers.columns.index("lines")
        )
    about = (
        f"These items have a chance of {_NOTABLE:.0%} or more of running out before their next delivery. At risk is "
        "the demand that is expected to find no stock before a later order could come."
    )
    is_any = pl.col("units_at_risk") >= _FEWEST_UNITS if "units_at_risk" in items else True
    worst = ranked(
        (pl.col("stockout_risk") >= _NOTABLE) & is_any, "value_at_risk", "units_at_risk", "stockout_risk"
    )
    yield of_items("Sales at risk", about, worst, _AT_RISK)
    yield of_items(
        "To buy today",
        "The largest come first.",
        ranked((pl.col("order_now") > 0) & pl.Series(~is_shipped(plan)), "order_value", "order_now"),
        _TO_BUY,
    )
    if transfers := plan.get("lines", {}).get("transfers"):
        yield about_items("To ship today", "", transfers[1], transfers[0].drop("source"))
    if "expected_waste" in items:
        wasted = ranked(pl.col("expected_waste") >= _FEWEST_UNITS, "waste_value", "expected_waste")
        yield of_items("Expected waste", "What should expire over the forecast.", wasted, _WASTED)
    if moves := plan.get("lines", {}).get("reschedule"):
        about = "The value is that of the units that would come too late, too early or for nothing."
        repeated = [own.name for own in moves[0] if own.name in plan["texts"] and own.name != "action"]
        yield about_items("Open orders to change", about, moves[1], moves[0].drop(repeated))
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
        lines = plan["items"].select(
            column.alias("supplier"),
            "order_value",
            lines=(pl.col("order_now") > 0) & pl.Series(~is_shipped(plan)),
        )
        table = lines.group_by("supplier", maintain_order=True).agg(
            pl.col("lines").sum(), pl.col("order_value").sum()
        )
    return (
        table
        if table is None
        else table.sort("order_value", descending=True, maintain_order=True, nulls_last=True)
    )
