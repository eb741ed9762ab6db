"""From the tables to a plan, in two steps, so that the command can check what it will write before it plans."""

from collections.abc import Mapping
from typing import Any

from ._forecast.calibration import Calibration
from ._planning.orders import plan_orders
from ._read.arguments import split_options
from ._read.catalogue import Inputs, read_catalogue
from ._results.tables import Results, results_of
from ._workers import Workers


def read(tables: Mapping[str, Any], options: Mapping[str, Any]) -> Inputs:
    """The catalogue, with its forecast corrected if there is a history."""
    inputs = read_catalogue(tables, *split_options(options), learns=tables["history"] is not None)
    if inputs.past is None:
        return inputs
    calibration = Calibration(inputs.past, inputs.catalogue.form)
    return inputs._replace(
        catalogue=calibration.corrected(inputs.catalogue, inputs.past.today, inputs.twins, inputs.notes)
    )


def results(inputs: Inputs, workers: Workers) -> Results:
    orders = plan_orders(inputs.catalogue, len(inputs.labels), workers)
    return results_of(inputs.catalogue, inputs.labels, inputs.notes, orders)
