"""How `plan` and `backtest` run and end."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from pathlib import Path

import click

from .._errors import SPELLING, InputError, import_extra
from .flags import as_flags
from .streams import Refusal

SOME_FAILED, INTERRUPTED = 1, 130
_FAILURES_SHOWN = 5


def finish(run: Callable[[], bool], result: str) -> None:
    """Exit with the code for what happens. `run` says whether an item failed."""
    spelling = SPELLING.set(as_flags)
    try:
        failed = run()
    except (InputError, ImportError, BrokenExecutor) as error:
        raise Refusal(str(error)) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Refusal(f"cannot write the {result}: {error}") from None
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        sys.exit(INTERRUPTED)
    finally:
        SPELLING.reset(spelling)
    sys.exit(SOME_FAILED if failed else 0)


def check_running(
    workers: int | None, scheduler: str | None, plot: Path | None, plot_item: tuple[str, ...]
) -> None:
    if scheduler and workers:
        raise InputError("give either --workers or --scheduler, which has its own workers: both are given")
    if plot_item and not plot:
        raise InputError("--plot-item needs a folder for the pictures: give --plot DIR")
    if plot:
        import_extra("matplotlib", "plot", "Plotting")


@contextlib.contextmanager
def executor_of(scheduler: str | None) -> Iterator[Executor | None]:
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


def failure_lines(failures: list[tuple[str, str]]) -> list[str]:
    """From each failed item's name and reason."""
    lines = [f"Failed: {name}: {reason}" for name, reason in failures[:_FAILURES_SHOWN]]
    if (more := len(failures) - _FAILURES_SHOWN) > 0:
        lines.append(f"Failed: {more:,} more, each with its reason in the note column")
    return lines
