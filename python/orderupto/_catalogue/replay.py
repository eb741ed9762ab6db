"""An item's plan, followed through the demand that came."""

from typing import Any

import numpy as np

from .. import _native
from .._arrays import Floats
from .._errors import Note
from .cuts import Cuts
from .days import TICKS
from .posing import Posed

_DRAWS = 200


def replay(
    posed: Posed, found: "_native._Solved", means: Floats, path: Floats, notes: list[Note]
) -> tuple[float, float, Floats]:
    """The operating cost, the fill rate, and which pieces ordered. `means` are by piece, and `path` by period."""
    if len(path) < posed.item.periods:
        notes.append(Note(f"the actuals cover {len(path)} of its {posed.item.periods} periods"))
    if path.min() < 0:
        notes.append(Note("negative actuals were replayed as 0"))
    path = np.maximum(path, 0.0)
    if posed.cuts and posed.cuts.splits:
        path = spread(path, posed.cuts, posed.item.whole_units)
        notes.append(Note("each period's actual demand was spread evenly over its days"))
    # The policy keeps to its own limits, which a fixed_order may have lifted for today.
    priced: dict[str, Any] = {"shortage_cost": found["shortage_cost"]} | posed.terms
    priced |= {"min_order": 0.0, "max_order": np.inf, "order_multiple": None}
    core = _native.Problem(means, **priced)
    if core.has_random_lead:
        notes.append(Note(f"the replay is the average of {_DRAWS} draws of the lead times"))
    paths = np.tile(path, _DRAWS if core.has_random_lead else 1)
    average = _native.simulate(core, found["policy"], paths, len(path))["average"]
    ordered = np.r_[average["order_probability"][: len(path)], np.zeros(posed.reported - len(path))]
    return operating_cost(average), average["fill_rate"], ordered


def spread(path: Floats, cuts: Cuts, whole_units: bool) -> Floats:
    edges = cuts.edges[cuts.edges <= len(path) * TICKS]
    period, totals = cuts.period[: len(edges) - 1], []
    for ticks in (edges[:-1], edges[1:]):
        share = ticks / TICKS - period
        totals.append(
            np.where(whole_units & (share < 1), np.floor(share * path[period]), share * path[period])
        )
    return np.asarray(totals[1] - totals[0])


def operating_cost(evaluation: "_native._Evaluated") -> float:
    return evaluation["setup_cost"] + evaluation["holding_cost"] + evaluation["shortage_cost"]
