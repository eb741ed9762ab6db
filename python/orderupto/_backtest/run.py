"""A backtest in two steps, for the function and the command: read and check the tables, then play and score."""

from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, flag, positive
from .._catalogue.learning.jobs import TOO_LITTLE, Calibration
from .._catalogue.options import split_options
from .._catalogue.past import Past
from .._catalogue.reading.catalogue import Catalogue, read_catalogue
from .._catalogue.results import solve_catalogue
from .._errors import InputError
from .play import Player
from .scores import Scores, score


class Trial(NamedTuple):
    catalogue: Catalogue
    past: Past
    # By item and period from the start, with NaN where it is not known.
    demand: Floats
    calibrate: bool
    cover: float | None

    def run(self, workers: int | None, executor: Executor | None, progress: bool) -> Scores:
        solve = partial(solve_catalogue, workers=workers, executor=executor, progress=False, tradeoff=False)
        played = Player(self.catalogue, self.past, self.demand, solve, self.calibrate, self.cover).play(
            progress
        )
        scores = score(self.catalogue, played, self.demand)
        return scores._replace(notes=[*self.catalogue.notes, *played.notes, *scores.notes])


def prepare(
    forecasts: Any,
    items: Any,
    actuals: Any,
    tables: dict[str, Any],
    options: dict[str, Any],
    calibrate: bool,
    cover: float | None,
) -> Trial:
    """`tables` are the further ones that `plan` takes."""
    if options.pop("history", None) is not None:
        raise InputError("backtest takes no history, since the forecasts are their own: give calibrate=True")
    calibrate, cover = flag("calibrate", calibrate), None if cover is None else positive("cover", cover)
    settings, reading = split_options(options, "backtest")
    catalogue = read_catalogue(
        forecasts, items, actuals, settings, reading, **tables, rolling=True, calibrate=calibrate
    )
    past, played, jobs = catalogue.past, catalogue.played, catalogue.jobs
    assert past is not None
    assert played is not None
    demand = played[:, past.today :]
    if np.isnan(demand).all() and jobs.period_names:
        raise InputError(f"no demand is known from {jobs.period_names[0]} on: give it in y, or as actuals")
    if jobs.lacks_spread and (wait := _wait(Calibration(past, jobs.form), past.today, demand.shape[1])):
        first = jobs.days.calendar.name(jobs.days.today + wait).removeprefix("period ")
        why = "the forecasts are points, whose spread must first be learned"
        if reading.start is not None:
            raise InputError(f"{why}: give start={first!r} or later, or a cv for the periods until then")
        trial = prepare(forecasts, items, actuals, tables, options | {"start": first}, calibrate, cover)
        trial.catalogue.notes.append(f"{why}, so start was taken as {first}")
        return trial
    return Trial(catalogue, past, demand, calibrate, cover)


def _wait(calibration: Calibration, today: int, periods: int) -> int:
    """The periods until there is enough history."""
    wait = next((t for t in range(periods) if calibration.is_enough(today + t)), None)
    if wait is None:
        raise InputError(
            f"the forecasts are points, and too few to learn their spread from ({TOO_LITTLE}): give a cv"
        )
    return wait
