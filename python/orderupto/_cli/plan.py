"""`orderupto plan`."""

import ast
import contextlib
import io
import re
import shlex
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._catalogue.options import SETTINGS, Reading, split_options
from .._catalogue.reading.synonyms import suggested_option
from .._errors import InputError, import_extra
from .streams import Refusal, echo

if TYPE_CHECKING:
    from .._report.contents import Contents
    from .._tables.write import Page

SOME_FAILED, INTERRUPTED = 1, 130
_FAILURES_SHOWN = 5
_OPTION_NAMES = [*SETTINGS, *(option.name for option in fields(Reading))]
# A string as `repr` writes it.
_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_EXAMPLE = """\b
Example:
  orderupto plan forecast.csv --items items.csv \\
      --annual-holding-rate 0.25 --target-fill-rate 0.95 -o orders.xlsx

Exits 0 if every item was planned, 1 if some were not (the rest are written), and 2 if it could not start
or could not write.
"""


class _Share(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "share"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        text = str(value).strip()
        try:
            return float(f"{text[:-1].strip()}e-2" if text.endswith("%") else text)
        except ValueError:
            self.fail(f"{text!r} is not a share such as 0.95 or 95%", param, ctx)


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click would offer --min-order for --on-order."""
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            flags = [flag for param in self.get_params(ctx) for flag in (*param.opts, *param.secondary_opts)]
            known = {flag.lstrip("-").replace("-", "_"): flag for flag in flags}
            close = suggested_option(error.option_name, known)
            hint = f" Did you mean {known[close]}?" if close else ""
            raise click.UsageError(f"No such option: {error.option_name}.{hint}", ctx) from None


def _meanings(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    for pair in pairs:
        if not all(pair.rpartition("=")[1:]):
            raise click.BadParameter(f'{pair!r} is not a header and its meaning, as in "Stock=initial_stock"')
    return {header.strip(): meaning.strip() for header, meaning in (pair.rsplit("=", 1) for pair in pairs)}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-").replace("columns", "column")


def _with_options(command: Callable[..., None]) -> Callable[..., None]:
    """A flag for each option of `plan`."""
    flags = []
    for name, setting in SETTINGS.items():
        if setting.kind == "flag":
            flags.append(
                click.option(f"{_flag(name)}/--no-{_flag(name)[2:]}", default=None, help=setting.help)
            )
        else:
            kind = {"number": click.FLOAT, "share": _Share(), "choice": click.Choice(setting.choices)}
            flags.append(click.option(_flag(name), type=kind.get(setting.kind), help=setting.help))
    for option in fields(Reading):
        about, several = option.metadata, option.name.endswith("columns")
        choices = click.Choice(about["choices"]) if about["choices"] else None
        text = click.FLOAT if option.name == "interval_level" else choices
        pairs: dict[str, Any] = {"callback": _meanings, "metavar": "HEADER=NAME"}
        own = pairs if option.name == "columns" else {"type": text}
        flags.append(
            click.option(_flag(option.name), option.name, multiple=several, help=about["help"], **own)
        )
    for flag in reversed(flags):
        command = flag(command)
    return command


def _in_flags(message: str) -> str:
    """Put flags in place of the keyword arguments that a message suggests."""

    def flag(found: re.Match[str]) -> str:
        name, value = found[1], found[2].strip("\"'")
        if value == "False":
            return f"--no-{_flag(name)[2:]}"
        return f"{_flag(name)} {value if re.fullmatch(r'[^ ;&|()]+', value) else repr(value)}"

    def repeated(found: re.Match[str]) -> str:
        values = ast.literal_eval(found[2])
        words = map("=".join, values.items()) if isinstance(values, dict) else values
        return " ".join(f"{_flag(found[1])} {shlex.quote(word)}" for word in words)

    message = re.sub(rf"\b(\w*columns)=(\[{_TEXT}(?:, {_TEXT})*\]|\{{{_TEXT}: {_TEXT}\}})", repeated, message)
    message = re.sub(r"\bwith columns\b(?![ =]\w)", "with --column", message)
    message = re.sub(r"\b(?<=in |to )open_orders\b(?!\.\w)", "--open-orders", message)
    names = "|".join([*_OPTION_NAMES, "workers"])
    message = re.sub(rf"""\b({names})=("[^"]*"|'[^']*'|\d+(?:\.\d+)?|False)""", flag, message)
    return re.sub(
        r"\b(?:\w+_columns?|interval_level)\b",
        lambda m: _flag(m[0]) if m[0] in _OPTION_NAMES else m[0],
        message,
    )


@click.command(cls=_Command, epilog=_EXAMPLE, short_help="Plan a catalogue from a forecast file.")
@click.argument("forecast")
@click.option(
    "--items", metavar="FILE", help="A row for each item: its keys, and any option below as a column."
)
@click.option(
    "--open-orders", metavar="FILE", help="A row for each order line: its keys, quantity and due date."
)
@click.option(
    "--prices", metavar="FILE", help="A row for each price break: its keys, min_quantity and unit_cost."
)
@click.option("--actuals", metavar="FILE", help="The demand that came, to replay the plan on.")
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="Write a row for each item, instead of printing it."
)
@click.option("--periods", type=Path, metavar="FILE", help="Write a row for each item and period.")
@click.option("--report", type=Path, metavar="FILE", help="Write the plan as one HTML page.")
@click.option("--plot", type=Path, metavar="DIR", help="Plot the ten costliest items, or each --plot-item.")
@click.option(
    "--plot-item",
    multiple=True,
    metavar="KEY",
    help="An item to plot, its keys joined by /; repeat for more.",
)
@_with_options
@click.option(
    "--workers", type=click.IntRange(1), metavar="N", help="The most threads to use (default: all cores)."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
def plan(**given: Any) -> None:
    """Give today's order, the reorder points and the order-up-to levels for each item of FORECAST.

    Files are CSV, TSV, Excel (.xlsx) or Parquet. Give a holding cost and a shortage cost, or their stand-ins,
    as flags for all items or as columns of the items or the forecast. The most specific value wins.
    """
    try:
        failed = _run(**given)
    except (InputError, ImportError, BrokenExecutor) as error:
        raise Refusal(_in_flags(str(error))) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Refusal(f"cannot write the plan: {error}") from None
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        sys.exit(INTERRUPTED)
    sys.exit(SOME_FAILED if failed else 0)


def _run(
    forecast: str,
    items: str | None,
    open_orders: str | None,
    prices: str | None,
    actuals: str | None,
    output: Path | None,
    periods: Path | None,
    report: Path | None,
    plot: Path | None,
    plot_item: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> bool:
    """What could stop the plan is checked before any item is solved. Says whether an item failed."""
    from .._catalogue.reading.catalogue import read_catalogue
    from .._catalogue.results import solve_catalogue
    from .._report import pictures, terminal
    from .._report.contents import contents_of, item_names, keyed
    from .._tables import write

    inputs = [source for source in (forecast, items, open_orders, prices, actuals) if source is not None]
    write.check_outputs([path for path in (output, periods) if path], inputs, report)
    if scheduler and workers:
        raise InputError("give either --workers or --scheduler, which has its own workers: both are given")
    if plot_item and not plot:
        raise InputError("--plot-item needs a folder for the pictures: give --plot DIR")
    if plot:
        import_extra("matplotlib", "plot", "Plotting")
    catalogue = read_catalogue(
        forecast, items, actuals, *split_options(options), open_orders=open_orders, prices=prices
    )
    chosen = pictures.choose_items(item_names(catalogue), plot_item) if plot_item else None
    for path, rows in ((output, len(catalogue.jobs)), (periods, int(catalogue.jobs.horizons.sum()))):
        if path:
            write.check_rows(path, rows)
    if plot:
        plot.mkdir(parents=True, exist_ok=True)

    with _executor(scheduler) as executor:
        results = solve_catalogue(catalogue, workers, executor, progress=sys.stderr.isatty())
    contents = contents_of(catalogue, results)
    files = _files(contents, output, periods, report)
    write.write_tables(files)
    failed = (results.items["status"] == "error").to_numpy()
    if plot:
        chosen = pictures.costliest(results.items) if chosen is None else [n for n in chosen if not failed[n]]
        pictures.draw(contents, chosen, plot, dict.fromkeys(map(Path, inputs), "an input"))
    aligned = not output and sys.stdout.isatty()
    if aligned:
        echo(terminal.worklist(contents, _in_flags))
    elif not output:
        # By way of Python, whose error for a closed pipe is the one that click keeps quiet about.
        write.write_delimited(keyed(contents, "items"), text := io.BytesIO())
        echo(text.getvalue())
    as_csv = not (output or aligned) or any(path.suffix.lower() in (".csv", ".tsv") for path in files)
    _conclude(contents, as_csv, list_failures=not aligned, piped=not (output or aligned))
    return bool(failed.any())


def _files(
    contents: "Contents", output: Path | None, periods: Path | None, report: Path | None
) -> "dict[Path, list[Page] | bytes]":
    from .._report.workbook import plan_pages

    files: dict[Path, list[Page] | bytes] = {}
    for path, table in ((output, "items"), (periods, "periods")):
        if path:
            files[path] = plan_pages(contents, table, path)
    if report:
        from .._report.plan_page import plan_page

        files[report] = plan_page(contents).encode()
    return files


@contextlib.contextmanager
def _executor(scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is None:
        yield None
        return
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            click.echo(f"Waiting for the scheduler at {scheduler} to have a worker.", err=True)
        yield client.get_executor(pure=False)


def _conclude(contents: "Contents", as_csv: bool, list_failures: bool, piped: bool) -> None:
    from .._report import terminal
    from .._report.contents import labels

    lines, items, names = (
        [f"Note: {_in_flags(note)}" for note in contents["notes"]],
        contents["items"],
        contents["names"],
    )
    texts = (column.cast(str) for column in labels(contents) if not column.dtype.is_numeric())
    if as_csv and any(text.str.contains(r"^[=+@-]").any() for text in texts):
        lines.append(
            "Note: a spreadsheet would take some keys or text of this CSV for formulas. For one, write .xlsx"
        )
    failures = (items["status"] == "error").arg_true().to_list()
    if failures and list_failures:
        lines += [f"Failed: {names[n]}: {_in_flags(items['note'][n])}" for n in failures[:_FAILURES_SHOWN]]
        if len(failures) > _FAILURES_SHOWN:
            lines.append(
                f"Failed: {len(failures) - _FAILURES_SHOWN:,} more, each with its reason in the note column"
            )
    totals = terminal.totals(contents) * (len(failures) < items.height and not piped)
    click.echo("\n".join([*map(terminal.printable, lines), *totals, contents["summary"]]), err=True)
