"""The `orderupto` command."""

import click

from .._native import __version__
from .backtest import backtest
from .paper import paper
from .plan import plan


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="orderupto")
def main() -> None:
    """When to order and how much, with a proof of how close that is to the best possible."""


main.add_command(backtest)
main.add_command(paper)
main.add_command(plan)
