"""A sheet for each table."""

from pathlib import Path

import polars as pl

from .._tables.pages import Page
from .._tables.write import is_workbook
from .contents import Contents, keyed
from .formats import formats_of
from .order_sheets import purchase_order_pages

# A longer table takes minutes to write, so it needs a file of its own.
_MOST_ROWS = 200_000


def pages(tables: dict[str, pl.DataFrame], keys: list[str], notes: list[str]) -> list[Page]:
    """The first table is always there. Those that begin with the `keys` are about items."""
    long = [name for name, table in list(tables.items())[1:] if table.height > _MOST_ROWS]
    notes = notes + [
        f"The {name} table is too long for this workbook: write it with --{name}" for name in long
    ]
    found = []
    for name, table in (tables | ({"notes": pl.DataFrame({"note": notes})} if notes else {})).items():
        if name not in long:
            formats = formats_of(table, len(keys) * (table.columns[: len(keys)] == keys))
            found.append(Page(name, table, [own and own.in_workbook for own in formats]))
    return found


def plan_pages(plan: Contents, table: str, path: Path) -> list[Page]:
    """One of the tables about items. A workbook of the `items` has the plan's other tables too."""
    if table == "purchase_orders":
        return purchase_order_pages(plan, is_workbook(path))
    tables, keys = {"plan": keyed(plan, table)}, plan["keys"].columns
    if table != "items" or not is_workbook(path):
        return pages(tables, keys, [])
    tables |= {
        name: keyed(plan, name)
        for name in ("periods", "reasons", "transfers", "reschedule")
        if name in ("periods", "reasons") or name in plan["lines"]
    }
    tables |= {**plan["tables"], "totals": pl.DataFrame(plan["totals"])}
    return pages(tables, keys, [*plan["summary"].splitlines(), *plan["notes"]])
