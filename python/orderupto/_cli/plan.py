"""`orderupto plan`."""

import io
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from .._errors import InputError
from .flags import Command, with_options, with_tables
from .running import Run, failure_lines, finish
from .streams import echo, tell

if TYPE_CHECKING:
    from .._report.contents import Contents
    from .._tables.pages import Page

# By table, the flag that names its file.
_OUTPUTS = {"items": "output"} | {
    name: name for name in ("periods", "purchase_orders", "transfers", "min_max", "reschedule")
}
_EXAMPLE = """\b
Example:
  orderupto plan --sales sales.csv --items items.csv \\
      --annual-holding-rate 0.25 --target-fill-rate 0.95 --purchase-orders orders.xlsx

Exits 0 if every item was planned, 1 if some were not (the rest are written), and 2 if it could not start
or could not write.
"""


@click.command(cls=Command, epilog=_EXAMPLE, short_help="Plan a catalogue from its sales or a forecast.")
@click.argument("forecast", required=False)
@with_tables
@click.option(
    "--history", metavar="FILE", help="Earlier forecasts with their cutoff and y, to correct this one by."
)
@click.option("--actuals", metavar="FILE", help="The demand that came, to replay the plan on.")
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="Write a row for each item, instead of printing it."
)
@click.option("--periods", type=Path, metavar="FILE", help="Write a row for each item and period.")
@click.option(
    "--purchase-orders",
    type=Path,
    metavar="FILE",
    help="Write today's order lines. A workbook has a sheet for each supplier.",
)
@click.option("--transfers", type=Path, metavar="FILE", help="Write today's shipments to the stores.")
@click.option(
    "--min-max", type=Path, metavar="FILE", help="Write a min and a max for each item, for a stock system."
)
@click.option(
    "--reschedule",
    type=Path,
    metavar="FILE",
    help="Write the open orders to bring forward, put off or cancel.",
)
@click.option(
    "--explain", multiple=True, metavar="KEY", help="Say why an item's order is what it is; repeat for more."
)
@with_options
def plan(**given: Any) -> None:
    """Give today's order, the reorder points and the order-up-to levels for each item of FORECAST, or of --sales.

    Files are CSV, TSV, Excel (.xlsx) or Parquet. Give a holding cost and a shortage cost, or their stand-ins,
    as flags for all items or as columns of the items or the forecast. The most specific value wins.
    """
    finish(partial(_run, **given), "plan")


def _run(explain: tuple[str, ...], **options: Any) -> bool:
    """What could stop the plan is checked before any item is solved. Says whether an item failed."""
    from .. import _stages
    from .._report import pictures, terminal
    from .._report.contents import choose_items, contents_of, keyed
    from .._results.min_max import MinMaxPlanner
    from .._tables import write

    paths = {table: path for table, flag in _OUTPUTS.items() if (path := options.pop(flag))}
    run = Run(options, list(paths.values()), "forecast", "history", "actuals")
    inputs = _stages.read(run.tables, options)
    names = inputs.labels.names()
    chosen, explained = choose_items(names, run.plot_items, "plot"), choose_items(names, explain, "explain")
    if "reschedule" in paths and not inputs.order_book:
        raise InputError("--reschedule needs the lines that are on order: give --open-orders FILE")
    if "transfers" in paths and not inputs.labels.location:
        raise InputError("--transfers needs a warehouse: give --location, and a column source in the items")
    for table, path in paths.items():
        write.check_rows(path, int(inputs.catalogue.horizons.sum()) if table == "periods" else len(names))

    with run.begin() as workers:
        results = _stages.results(inputs, workers)
        min_max = MinMaxPlanner(inputs.catalogue, results.orders).run(workers) if "min_max" in paths else None
    contents = contents_of(inputs, results)
    if min_max:
        contents["lines"]["min_max"] = min_max.levels, np.arange(len(names))
        contents["notes"].append(terminal.min_max_costs(min_max.costs))
    write.write_tables(_files(contents, paths, run.report))
    failed = (results.items["status"] == "error").to_numpy()
    if run.plot:
        chosen = (
            [n for n in chosen if not failed[n]]
            if chosen
            else pictures.costliest(results.items["operating_cost"])
        )
        pictures.draw(contents, chosen, run.plot, run.inputs)
    is_printed = not explained and "items" not in paths
    aligned = is_printed and sys.stdout.isatty()
    if explained:
        echo(terminal.explanations(contents, explained))
    elif aligned:
        echo(terminal.worklist(contents))
    elif is_printed:
        # By way of Python, whose error for a closed pipe is the one that click keeps quiet about.
        write.write_delimited(keyed(contents, "items"), text := io.BytesIO())
        echo(text.getvalue())
    _conclude(contents, list_failures=not aligned, piped=is_printed and not aligned)
    return bool(failed.any())


def _files(
    contents: "Contents", paths: dict[str, Path], report: Path | None
) -> "dict[Path, list[Page] | bytes]":
    from .._report.workbook import plan_pages

    files: dict[Path, list[Page] | bytes] = {
        path: plan_pages(contents, table, path) for table, path in paths.items()
    }
    if report:
        from .._report.plan_page import plan_page

        files[report] = plan_page(contents).encode()
    return files


def _conclude(contents: "Contents", list_failures: bool, piped: bool) -> None:
    """The notes, and then the summary: what was assumed, the totals, and how many items were planned."""
    from .._report import terminal

    lines = [f"Note: {note}" for note in contents["notes"]]
    items, names = contents["items"], contents["names"]
    failed = (items["status"] == "error").arg_true().to_list()
    if list_failures:
        lines += failure_lines([(names[n], items["note"][n]) for n in failed])
    totals = terminal.totals(contents) if len(failed) < items.height and not piped else []
    *assumed, planned = contents["summary"].splitlines()
    tell([*lines, *assumed, *totals], planned)
