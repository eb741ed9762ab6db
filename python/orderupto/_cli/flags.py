"""The flags that `plan` and `backtest` share, and messages in their words."""

import ast
import re
import shlex
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from .._catalogue.options import OVERALL, SETTINGS, Reading
from .._catalogue.reading.synonyms import suggested_option

_ITEMS = "A row for each item: its keys, and any option below as a column."
_TABLES = {
    "open_orders": "A row for each order line: its keys, quantity and due date.",
    "prices": "A row for each price break: its keys, min_quantity and unit_cost.",
    "suppliers": "A row for each supplier: its order_cost, min_order_value and any options for its items.",
}
_OPTION_NAMES = [*SETTINGS, *OVERALL, *(option.name for option in fields(Reading))]
# A string as `repr` writes it.
_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""


class _Share(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "share"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        text = str(value).strip()
        try:
            return float(f"{text[:-1].strip()}e-2" if text.endswith("%") else text)
        except ValueError:
            self.fail(f"{text!r} is not a share such as 0.95 or 95%", param, ctx)


class Command(click.Command):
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


def with_tables(command: Callable[..., None]) -> Callable[..., None]:
    for name, about in reversed(({"items": _ITEMS} | _TABLES).items()):
        command = click.option(_flag(name), metavar="FILE", help=about)(command)
    return command


def take_tables(options: dict[str, Any]) -> dict[str, Any]:
    """Take out of `options` the tables that both commands pass on by keyword."""
    return {name: options.pop(name) for name in _TABLES}


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """A flag for each option of `plan`, and for where it runs."""
    flags = [
        click.option(
            "--plot-item",
            multiple=True,
            metavar="KEY",
            help="An item to plot, its keys joined by /; repeat for more.",
        )
    ]
    for name, setting in (SETTINGS | OVERALL).items():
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
    flags += [
        click.option(
            "--workers",
            type=click.IntRange(1),
            metavar="N",
            help="The most threads to use (default: all cores).",
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
    ]
    for flag in reversed(flags):
        command = flag(command)
    return command


def in_flags(message: str) -> str:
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
    message = message.replace("calibrate=True", "--calibrate").replace(
        "give them as history", "give them as --history"
    )
    names = "|".join([*_OPTION_NAMES, "workers"])
    message = re.sub(rf"""\b({names})=("[^"]*"|'[^']*'|\d+(?:\.\d+)?|False)""", flag, message)
    return re.sub(
        r"\b(?:\w+_columns?|interval_level)\b",
        lambda m: _flag(m[0]) if m[0] in _OPTION_NAMES else m[0],
        message,
    )
