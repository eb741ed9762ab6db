"""A first guess at the range of positions that matters. A poor guess costs time, never validity."""

import math

import numpy as np

from .item import Item


def first_window(item: Item, tail: float) -> tuple[float, float]:
    """The lowest and the highest position. `tail` is roughly the chance of falling below it that can be ignored."""
    problem, demand = item.problem, item.demand
    lead_time = min(problem.lead_time, item.periods - 1)
    means, variances = demand.means, demand.spreads**2
    total = item.total_demand
    everything = total + 6 * math.sqrt(variances.sum())
    if lead_time:
        means, variances = (np.convolve(v, np.ones(lead_time + 1), "valid") for v in (means, variances))
    # A window that proves too narrow costs a cheap coarse pass, but on a lattice a whole exact one.
    high = float((means + (2.7 if demand.unit is None else 4.0) * np.sqrt(variances)).max())

    low = 0.0
    if setups := problem.setup_cost[item.open].tolist():
        setup, holding, shortage = (
            max(setups),
            float(item.holding.sum()) / item.periods,
            float(item.shortage.min()),
        )
        # The top must be dearer than the best level by a whole setup, in holding costs.
        dearer = (
            min(setup / holding, 1.6 * math.sqrt(2 * setup * total / item.periods / holding))
            if holding
            else math.inf
        )
        high = min(high + dearer, max(everything, high))
        if shortage and not problem.lost_sales:
            low = -min(1.02 * setup / shortage, everything)
    if item.limited and setups:
        overshoot = min(float(item.least[item.open].max()), 20 * everything)
        high += overshoot + min(item.pack, overshoot) + _shortfall(item, 0.5)
        if not problem.lost_sales:
            low -= max(_backlog_depth(item, tail), min(overshoot, everything))
    if item.shortage_tiers:
        low = min(low, -min(1.3 * item.shortage_tiers[-1][0], reachable_depth(item, tail)))
    return low, high if high > 0 else max(-low, item.pack, 1.0)


def reachable_depth(item: Item, tail: float) -> float:
    """How far the position can fall over the whole horizon, but for a negligible chance."""
    return float(item.demand.extent(tail)[1].sum())


def _backlog_depth(item: Item, tail: float) -> float:
    """How far below its reorder points the position can fall when orders are limited."""
    deviations, demand = math.sqrt(-2 * math.log(tail)), item.demand
    single, capped = 0.0, item.most[item.open].min() < math.inf
    if item.pack or capped:
        if not capped:
            # Left of the window only the rounding to packs is unknown, which matters little if they are small.
            tail = min(tail * max(float(demand.spreads.max()) / item.pack, 1.0), 0.1)
        # A heavy tail is followed only as far as an exponential one. The search goes further if that matters.
        single = float(
            np.minimum(demand.extent(tail)[1] - demand.means, -math.log(tail) * demand.spreads).max()
        )
    return min(max(single, _shortfall(item, deviations)), reachable_depth(item, tail))


def _shortfall(item: Item, deviations: float) -> float:
    """About the most by which demand, so many standard deviations high, outruns supply over any run of periods."""
    last = int(np.flatnonzero(item.open)[-1]) + 1 if item.open.any() else 0
    means, variances = item.demand.means[:last], item.demand.spreads[:last] ** 2
    supply = np.where(item.open, item.most, 0.0)[:last]
    if not last or supply.min() == math.inf:
        return 0.0
    total_sd = math.sqrt(variances.sum()) or 1e-300
    supply = np.minimum(supply, means.sum() + 1e3 * deviations * total_sd)
    # For every rate r, deviations * sd <= r * variance + deviations**2 / (4 r), which is a sum over the periods.
    scales = total_sd * 0.25 ** np.arange(4)[:, None]
    runs = np.cumsum(means - supply + deviations / 2 * variances / scales, axis=1)
    worst = (runs - np.minimum(np.minimum.accumulate(runs, axis=1), 0)).max(axis=1)
    return float((worst + deviations / 2 * scales[:, 0]).min())
