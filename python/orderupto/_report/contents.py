"""A plan as people read it, in plain tables and arrays, so that a pickled plan names no private class."""

from collections.abc import Iterable
from typing import Any, NotRequired, TypedDict

import numpy as np
import polars as pl

from .._arrays import Bools, Floats, Ints
from .._catalogue.labels import KeyColumns
from .._catalogue.outputs import ACTIONS, REASONS
from .._errors import InputError
from .._native import TICKS
from .._read.catalogue import Inputs
from .._read.names import DESCRIPTION
from .._read.synonyms import nearest
from .._results.tables import Results
from .._tables.labels import label

# A picture shows at least so many.
_PAST_PERIODS = 13


class Contents(TypedDict):
    summary: str
    notes: list[str]
    totals: dict[str, float]
    # By item: its keys, their text, its results, and the names of the columns of its own text among those.
    keys: pl.DataFrame
    names: list[str]
    items: pl.DataFrame
    texts: list[str]
    # Those that the plan has of `suppliers` and `tradeoff`.
    tables: dict[str, pl.DataFrame]
    # As in `Results`. Item n has the rows from `starts[n]` to the next.
    periods: pl.DataFrame
    starts: Ints
    by_item: dict[str, Floats]
    by_row: dict[str, Floats]
    period_names: list[str]
    actuals: list[Floats]
    # In a plan from sales: by item, what was sold in the last few whole periods.
    past_sales: NotRequired[Floats]
    # As in `Results`, and with the item of each line. A plan that an earlier release stored has none of them.
    assumptions: NotRequired[dict[str, Any]]
    reasons: NotRequired[pl.DataFrame]
    lines: NotRequired[dict[str, tuple[pl.DataFrame, Ints]]]


def contents_of(inputs: Inputs, results: Results) -> Contents:
    labels, actuals, orders = inputs.labels, inputs.catalogue.actuals, results.orders
    contents = Contents(
        summary=results.summary,
        notes=results.notes,
        totals=results.totals,
        keys=pl.DataFrame(labels.keys.columns),
        names=labels.names(),
        items=results.items,
        texts=results.items.columns[results.items.width - len(labels.texts) :],
        tables=results.tables,
        periods=results.periods,
        starts=orders.owner.searchsorted(np.arange(len(labels) + 1)),
        by_item={name: orders.by_item[name] for name in ("position", "lead", "lost_sales")},
        by_row={"begin": orders.by_row["begin"] / TICKS}
        | {name: orders.by_row[name] for name in ("length", "due")},
        period_names=inputs.catalogue.period_names,
        actuals=np.split(actuals.values, actuals.offsets[1:-1]) if actuals else [],
        assumptions=results.assumptions,
        reasons=results.reasons,
        lines={name: (own.table, own.items) for name, own in results.lines.items()},
    )
    if sales := inputs.sales:
        shown = slice(
            max(sales.today - max(2 * len(contents["period_names"]), _PAST_PERIODS), 0), sales.today
        )
        contents["past_sales"] = (sales.sold - sales.returned)[:, shown]
    return contents


def keyed(plan: Contents, name: str) -> pl.DataFrame:
    """One of the plan's tables about items, with their keys."""
    keys, every = KeyColumns(plan["keys"].get_columns(), [], None), np.arange(plan["items"].height)
    if name == "items":
        return keys.table(plan["items"], every)
    if name == "periods":
        return keys.table(plan["periods"], every.repeat(np.diff(plan["starts"])))
    if name == "reasons":
        return keys.table(plan["reasons"].select(REASONS), every)
    table = keys.table(*plan["lines"][name])
    return table.select(supplier_first(table.columns)) if name == "purchase_orders" else table


def supplier_first(columns: list[str]) -> list[str]:
    """The columns of the purchase orders. A key that is called supplier stands for their own."""
    return ["supplier", *(name for name in columns if name not in ("supplier", "plan_supplier"))]


def choose_items(names: list[str], wanted: Iterable[str], purpose: str) -> list[int]:
    """The items with these names. The first keys will do, so a product's code chooses it in every store."""
    chosen = []
    for name in wanted:
        found = [n for n, own in enumerate(names) if own == name] or [
            n for n, own in enumerate(names) if own.startswith(f"{name}/")
        ]
        if not found:
            example = nearest(name, names[:10_000], 0.6) or names[0]
            raise InputError(
                f"there is no item {name!r} to {purpose}: name one as the plan does, such as {example!r}"
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def description(plan: Contents) -> list[pl.Series]:
    """The first column of the items' own text that describes them, if any does."""
    return [plan["items"][name] for name in plan["texts"] if DESCRIPTION.fullmatch(label(name))][:1]


def by_urgency(items: pl.DataFrame) -> Ints:
    """The items' numbers: first those that failed, and then by action."""
    rank = items["action"].replace_strict(ACTIONS, range(len(ACTIONS)), default=-1, return_dtype=pl.Int64)
    return np.argsort(rank.to_numpy(), kind="stable")


def labels(plan: Contents) -> list[pl.Series]:
    """The columns that say which item a row is about."""
    return [*plan["keys"], *plan["items"].select(plan["texts"])]


def headline(plan: Contents) -> tuple[dict[str, str], dict[str, str]]:
    """The totals in words: of today, and over the forecast. Without unit costs, nothing has a value."""
    totals, items = plan["totals"], plan["items"]
    gaps = [own["gap"].to_numpy() for own in (items, *plan["tables"].values()) if "gap" in own]
    priced, gap = totals["order_value"] or totals["stock_value"], np.nanmax(np.concatenate(gaps), initial=0)
    today = {
        **line_counts(plan),
        "order value": f"{totals['order_value']:,.2f}" if priced else "",
        "items to expedite": f"{(items['action'] == 'expedite').sum():,}",
    }
    later = {
        "stock value": f"{totals['stock_value']:,.2f}" if priced else "",
        "operating cost": f"{totals['operating_cost']:,.2f}",
        "fill rate": f"{totals['fill_rate']:.1%}",
        "waste": _waste(totals),
        "largest gap": f"{gap:.2%}" if np.isfinite(gap) else "",
    }
    return {k: v for k, v in today.items() if v}, {k: v for k, v in later.items() if v}


def is_shipped(plan: Contents) -> Bools:
    """By item, whether it has a transfer today."""
    transfers = plan.get("lines", {}).get("transfers")
    return np.isin(np.arange(plan["items"].height), transfers[1] if transfers else [])


def line_counts(plan: Contents) -> dict[str, str]:
    shipped = is_shipped(plan).sum()
    counts = {"lines to order": f"{(plan['items']['order_now'] > 0).sum() - shipped:,}"}
    return counts | ({"lines to ship": f"{shipped:,}"} if "transfers" in plan.get("lines", {}) else {})


def _waste(totals: dict[str, float]) -> str:
    if "expected_waste" not in totals:
        return ""
    return f"{totals['expected_waste']:,.0f} units" + (
        f" worth {totals['waste_value']:,.2f}" if totals["waste_value"] else ""
    )
