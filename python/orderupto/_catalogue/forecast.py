"""The demand that the forecasts of some items stand for, made for all of them at once."""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import MAX_PERIODS, Bools, Floats, per_period, require
from ..demand import from_moments, from_quantiles, from_samples
from ..demand._demand import Demand
from ..demand._empirical import CORRELATED
from ..demand._whole import in_whole_units
from .days import TICKS
from .jobs import Form, Jobs, Ragged
from .settings import Item

# An interval is lopsided if one arm is this many times the other.
_LOPSIDED = 2.0
_BELOW_ZERO = "the interval reaches below 0 in {}: demand keeps its mean and sd, but stays at 0 or more"
# Demand that comes once in a hundred periods has an sd of so many means.
_WILD = 10
_HUGE_LOTS = (
    f"the sd is over {_WILD} times the mean in {{}}, so demand is taken to come in rare, huge lots: check both, or "
    "give history"
)
_WIDENED = (
    "the paths are correlated, so each period keeps its mean, with {:.2g} times its sd, to keep the spread of "
    "their totals until the next order can arrive"
)


def demand_of(jobs: Jobs, items: Sequence[Item]) -> tuple[Demand, dict[str, Bools]]:
    """The periods of one item after another, from today, and the periods that each remark is about.

    The items have the same family, and either all or none are in whole units. One with sample paths is alone.
    """
    form, family, whole = jobs.form, items[0].family, items[0].whole_units
    runs = [jobs.demand[item.number] for item in items]
    width = len(runs[0]) // (items[0].periods - items[0].delay)
    padded = [
        np.r_[np.zeros(item.delay * width), run] if item.delay else run
        for item, run in zip(items, runs, strict=True)
    ]
    values, remarks = np.concatenate(padded).reshape(-1, width), dict[str, Bools]()
    if form.kind in ("samples", "quantiles"):
        demand = from_samples(values.T) if form.kind == "samples" else _from_quantiles(form, values)
        remarks |= demand._remarks
        wider = 1.0
        if form.kind == "samples" and CORRELATED in remarks:
            wider = _widening(values[items[0].delay :], periods_covered(items[0], jobs))
            remarks[_WIDENED.format(wider) if wider != 1 else CORRELATED] = remarks.pop(CORRELATED)
        if family is None and wider == 1:
            return in_whole_units(demand) if whole else demand, remarks
        mean, sd = demand.means, demand.sds * wider
    elif form.kind == "point" and family != "poisson":
        cv = np.concatenate([np.full(item.periods, item.cv, float) for item in items])
        mean, sd = values[:, 0], per_period("cv", cv, len(cv)) * np.maximum(values[:, 0], 0.0)
    elif family != "poisson":
        if form.kind == "interval" and width > 2:
            lower = values[:, 1]
            require(
                "the interval's lower end", lower, lower <= values[:, 2], "it must not be above the upper end"
            )
        mean, sd = values[:, 0], _sd(form, values, remarks)
    else:
        mean, sd = values[:, 0], None
    family = family or ("counts" if whole else "gamma")
    demand = from_moments(mean, None if family == "poisson" else sd, family)
    remarks |= {text: at | remarks.get(text, False) for text, at in demand._remarks.items()}
    remarks[_HUGE_LOTS] = demand.sds > _WILD * demand.means
    return in_whole_units(demand) if whole and family not in ("counts", "poisson") else demand, remarks


def periods_covered(item: Item, jobs: Jobs) -> int:
    """Those whose demand today's order must cover: until the next one can arrive."""
    return math.ceil(jobs.days.now / TICKS + item.timing.lead + item.timing.gap - 1e-9)


def _widening(paths: Floats, periods: int) -> float:
    """The sd of the paths' totals over their first periods, over what it would be were those independent."""
    independent = paths[:periods].var(axis=1).sum()
    return (
        float(np.sqrt(paths[:periods].sum(axis=0).var() / independent))
        if independent and periods > 1
        else 1.0
    )


def moments_of(form: Form, rows: Ragged) -> tuple[Floats, Floats]:
    """The mean and the sd of each period's values. A point's sd is 0."""
    counts, firsts = np.diff(rows.offsets), rows.offsets[:-1]
    if not len(counts):
        return np.zeros(0), np.zeros(0)
    if form.kind == "samples":
        mean = np.add.reduceat(rows.values, firsts) / counts
        sd = np.sqrt(np.add.reduceat((rows.values - mean.repeat(counts)) ** 2, firsts) / counts)
        return mean, sd
    values = rows.values.reshape(len(counts), -1)
    if form.kind == "quantiles":
        parts = [
            _from_quantiles(form, values[n : n + MAX_PERIODS]) for n in range(0, len(values), MAX_PERIODS)
        ]
        return np.concatenate([part.means for part in parts]), np.concatenate([part.sds for part in parts])
    return values[:, 0], np.zeros(len(values)) if form.kind == "point" else _sd(form, values, {})


def _from_quantiles(form: Form, values: Floats) -> Demand:
    count = len(form.levels)
    return from_quantiles(form.levels, values[:, :count], values[:, -1] if values.shape[1] > count else None)


def _sd(form: Form, values: Floats, remarks: dict[str, Bools]) -> Floats:
    mean, upper = values[:, 0], values[:, -1]
    if form.kind == "moments":
        sd = upper
    elif values.shape[1] == 2:
        sd = np.maximum(upper - mean, 0.0) / form.levels[0]
    else:
        lower = values[:, 1]
        below, above = mean - lower, upper - mean
        # An end at exactly 0 has been clipped, so the other arm shows the spread.
        sd = np.where((lower == 0) & (above > below), above, (upper - lower) / 2) / form.levels[0]
        lopsided = (np.maximum(above, below) > _LOPSIDED * np.minimum(above, below)) & (lower != 0) & (sd > 0)
        remarks[_BELOW_ZERO] = (lower < 0) & (mean > 0)
        remarks["the interval is lopsided in {}, and only its width is used"] = lopsided & (mean > 0)
    remarks["the forecast has no spread in {}: read as known demand"] = (sd == 0) & (mean > 0)
    return sd
