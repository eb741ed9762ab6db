"""What a rule of thumb sees on an order day."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._catalogue.catalogue import Catalogue
from .._catalogue.past import Past
from .._native import TICKS, Shelves
from .._planning.part import Table
from .._planning.passes import grouped


class Outlook(NamedTuple):
    """For the items that can order today."""

    shelves: Shelves
    items: Ints
    # The core's `Today`.
    terms: Table
    # By item and period. The last value goes on for ever.
    means: Floats
    variances: Floats
    # The share of today's period that has passed.
    now: float
    # The places of the items that are ordered together. With a budget, an item that stands alone is a group too.
    groups: list[Ints]
    # By item: the economic number of periods between its supplier's orders, and the number that its minimum lasts.
    cycles: Floats
    # By item, what its stores ask of it today.
    owed: Floats

    def of(self, chosen: Bools) -> "Outlook":
        """Some of the items, with all or none of each group's."""
        places = np.cumsum(chosen) - 1
        return Outlook(
            self.shelves,
            self.items[chosen],
            {name: values[chosen] for name, values in self.terms.items()},
            self.means[chosen],
            self.variances[chosen],
            self.now,
            [places[own] for group in self.groups if len(own := group[chosen[group]])],
            self.cycles[chosen],
            self.owed[chosen],
        )

    def total(self, values: Floats, periods: Floats) -> Floats:
        """Of the means or the variances, over so many periods from now."""
        edges = np.r_[np.arange(values.shape[1]), np.inf]
        inside = np.clip(edges, self.now, self.now + periods[:, None])
        return np.asarray((np.diff(inside) * values).sum(axis=1))

    def rounded(self, levels: Floats, to_whole: np.ufunc = np.rint) -> Floats:
        return np.where(self.terms["whole_units"], to_whole(levels), levels)


def outlook_at(tick: int, catalogue: Catalogue, past: Past, shelves: Shelves, items: Ints) -> Outlook:
    period, now = divmod(tick, TICKS)
    terms = shelves.today(items)
    left = past.left[items, past.today + period][:, None]
    ahead = np.arange(left.max() + 1)
    rows = past.row[items, past.today + period][:, None] + np.minimum(ahead, left - 1)
    goes_on = (ahead < left) | (terms["goes_on"][:, None] == 1)
    means, sds = np.maximum(past.moments[0][rows], 0.0), past.moments[1][rows]
    if past.form.kind == "point":
        sds = _point_sds(catalogue, past, means, items, period)
    means = means * goes_on
    suppliers = catalogue.groups[items]
    places, edges = grouped(suppliers, (suppliers >= 0) | (catalogue.budget is not None))
    groups = [places[start:end] for start, end in pairwise(edges.tolist())]
    cycles = np.zeros((len(items), 2))
    rates = means.mean(axis=1)
    rates += np.bincount(catalogue.sources[items] + 1, rates, len(catalogue) + 1)[items + 1]
    for group in groups:
        if suppliers[group[0]] >= 0:
            cycles[group] = shelves.joint_cycles(items[group], rates[group])
    return Outlook(
        shelves, items, terms, means, sds**2 * goes_on, now / TICKS, groups, cycles, np.zeros(len(items))
    )


def _point_sds(catalogue: Catalogue, past: Past, means: Floats, items: Ints, period: int) -> Floats:
    """By the item's cv; or else the root mean square of its errors so far, which start from a Poisson's."""
    before = items, slice(past.today + period)
    errors = np.where(past.left[before] > 0, past.came[before] - past.moments[0][past.row[before]], np.nan)
    counts = np.count_nonzero(~np.isnan(errors), axis=1)
    by_errors = np.sqrt(np.where(counts, np.nansum(errors**2, axis=1) / np.maximum(counts, 1), means[:, 0]))
    ends = catalogue.horizons.cumsum()[items, None]
    cells = np.minimum(ends - catalogue.horizons[items, None] + period + np.arange(means.shape[1]), ends - 1)
    cv = catalogue.each_period("cv")[cells]
    sds = np.where(np.isnan(cv), by_errors[:, None], means * cv)
    return np.where(catalogue.is_family("poisson")[items, None], np.sqrt(means), sds)
