"""A backtest in two steps, for the function and the command: read and check the tables, then play and score."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, flag, positive
from .._catalogue.past import Past
from .._errors import InputError, option
from .._forecast.calibration import TOO_LITTLE, Calibration
from .._forecast.from_sales import by_smoothing, replayed
from .._read.arguments import split_options
from .._read.catalogue import Inputs, read_catalogue
from .._workers import Workers
from .play import Player
from .scores import Scores, score


class Trial(NamedTuple):
    inputs: Inputs
    past: Past
    # By item and period from the start, with NaN where it is not known.
    demand: Floats
    calibrate: bool
    cover: float | None

    def run(self, workers: Workers) -> Scores:
        catalogue, notes = self.inputs.catalogue, self.inputs.notes
        smoothed = by_smoothing(self.past) if self.inputs.sales else None
        played = Player(catalogue, notes, self.past, self.demand, self.calibrate, self.cover, smoothed).play(
            workers
        )
        return score(catalogue, len(self.inputs.labels), played, self.demand)


def prepare(
    tables: Mapping[str, Any], options: dict[str, Any], calibrate: bool, cover: float | None
) -> Trial:
    """`tables` are as `read_catalogue` takes them."""
    if options.pop("history", None) is not None:
        remedy = option("calibrate", True)
        raise InputError(f"backtest takes no history, since the forecasts are their own: give {remedy}")
    calibrate, cover = flag("calibrate", calibrate), None if cover is None else positive("cover", cover)
    settings, reading = split_options(options, "backtest")
    inputs = read_catalogue(tables, settings, reading, rolling=True, learns=calibrate)
    past, played, catalogue = inputs.past, inputs.played, inputs.catalogue
    if inputs.sales:
        if calibrate:
            raise InputError(
                f"{option('calibrate', True)} is for earlier forecasts: a backtest from sales always learns"
            )
        catalogue, past = replayed(catalogue, inputs.sales, inputs.events, inputs.notes)
        inputs, played = inputs._replace(catalogue=catalogue), past.came if played is None else played
    assert past is not None
    assert played is not None
    demand = played[:, past.today :]
    demand[catalogue.only_ships] = np.where(np.isnan(demand[~catalogue.only_ships]).all(axis=0), np.nan, 0.0)
    if np.isnan(demand).all() and catalogue.period_names:
        raise InputError(
            f"no demand is known from {catalogue.period_names[0]} on: give it in y, or as actuals"
        )
    if catalogue.lacks_spread and (
        wait := _wait(Calibration(past, catalogue.form), past.today, demand.shape[1])
    ):
        first = catalogue.days.calendar.name(catalogue.days.today + wait).removeprefix("period ")
        why = "the forecasts are points, whose spread must first be learned"
        if reading.start is not None:
            raise InputError(
                f"{why}: give {option('start', first)} or later, or a cv for the periods until then"
            )
        trial = prepare(tables, options | {"start": first}, calibrate, cover)
        trial.inputs.notes.overall.append(f"{why}, so start was taken as {first}")
        return trial
    return Trial(inputs, past, demand, calibrate, cover)


def _wait(calibration: Calibration, today: int, periods: int) -> int:
    """The periods until there is enough history."""
    wait = next((t for t in range(periods) if calibration.is_enough(today + t)), None)
    if wait is None:
        raise InputError(
            f"the forecasts are points, and too few to learn their spread from ({TOO_LITTLE}): give a cv"
        )
    return wait
