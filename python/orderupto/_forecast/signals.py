"""What the past says about an item's total demand over its next few periods.

Arrays are by item and period. What they hold for a period comes from the periods before it alone, but for `came`.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._catalogue.past import Past
from .pooled import Surprise, surprise

# By how much each older period counts less: in three averages of demand, and in those of the errors.
LEVEL_DECAYS, ERROR_DECAY = (0.5, 0.85, 0.96), 0.93
# What an average lacks, for a new item or after a gap, is made up at this weight: by the forecast, as the
# catalogue's errors correct it.
FORECAST_WEIGHT = 0.15
# The part of last year's surprise that is expected again.
SEASON = 0.7
# The weights of the guides before anything is fitted.
USUAL_WEIGHTS = np.array([0.45, 0.12, 0.18, 0.25])
# A forecast that is further than so many errors from recent demand is taken to know why: a promotion, or a run-out.
REACH = 3.0
# Without whole units, the share of an item's demand that stands in for one unit.
GRAIN = 0.02
# Some items with a period for each, or all of both.
Places = tuple[Ints, Ints] | slice


class Average(NamedTuple):
    """An exponentially weighted sum, and that of its weights, which is at most 1."""

    total: Floats
    weight: Floats

    def value(self, at: Places, default: Floats) -> Floats:
        lacking = FORECAST_WEIGHT * (1 - self.weight[at])
        return (self.total[at] + lacking * default) / (self.weight[at] + lacking)


def averaged(values: Floats, decay: float, lag: int = 1) -> Average:
    """Each value is known `lag` periods after its own."""
    average, known = Average(np.zeros(values.shape), np.zeros(values.shape)), ~np.isnan(values)
    for sums, terms in zip(average, (np.where(known, values, 0.0), known), strict=True):
        for t in range(lag, values.shape[1]):
            sums[:, t] = decay * sums[:, t - 1] + (1 - decay) * terms[:, t - lag]
    return average


class Evidence(NamedTuple):
    """For some totals: each of several guides to the mean, and to the variance; and the size of an ordinary error."""

    means: Floats
    variances: Floats
    grain: Floats
    error: Floats


class Demands:
    """Each item's demand and its recent levels. One more item, with no past, stands for any new one."""

    def __init__(self, past: Past, whole_units: bool) -> None:
        self.past, self.whole_units = past, whole_units
        self.came = np.pad(np.maximum(past.came, 0.0), ((0, 1), (0, 0)), constant_values=np.nan)
        self.row, self.left = (np.pad(own, ((0, 1), (0, 0))) for own in (past.row, past.left))
        self.means, self.sds = np.maximum(past.moments[0], 0.0), past.moments[1]
        ordinary = self._without_peaks()
        self.levels = [averaged(ordinary, decay) for decay in LEVEL_DECAYS]

    def grain(self, rate: Floats) -> Floats:
        return np.ones(rate.shape) if self.whole_units else GRAIN * rate

    def totals(self, by_row: Floats, span: int) -> Floats:
        """Over so many periods of the forecast in force. As in a plan, a short one stays at its closing level."""
        ahead = (by_row[self.row + np.minimum(k, np.maximum(self.left - 1, 0))] for k in range(span))
        return np.where(self.left > 0, sum(ahead), np.nan)

    def _without_peaks(self) -> Floats:
        """A peak that the whole catalogue shares, such as Christmas, says little about the weeks after it."""
        ordinary, forecast = self.came.copy(), self.totals(self.means, 1)
        (count, periods), decay = ordinary.shape, LEVEL_DECAYS[-1]
        level, every = Average(np.zeros(count), np.zeros(count)), slice(None)
        shared = Surprise(np.zeros(periods), np.full(periods, np.inf))
        for t, came in enumerate(ordinary.T):
            expected = level.value(every, forecast[:, t])[:, None]
            scale = expected + self.grain(expected) / 2
            (shared.size[t],), (shared.noise[t],) = surprise(came[:, None], expected, scale)
            came /= shared.excess(t)
            terms = np.nan_to_num(came), ~np.isnan(came)
            level = Average(*(decay * old + (1 - decay) * new for old, new in zip(level, terms, strict=True)))
        return ordinary


class Signals:
    """For totals over `span` periods. `stated`: whether the forecasts' own spread is a guide."""

    def __init__(self, demands: Demands, span: int, stated: bool) -> None:
        self.demands, self.span = demands, span
        self.forecast = demands.totals(demands.means, span)
        self.variance = demands.totals(demands.sds**2 * stated, span)
        padded = np.pad(demands.came, ((0, 0), (0, span)), constant_values=np.nan)
        came = sum(padded[:, k : k + demands.came.shape[1]] for k in range(span))
        self.came = np.where(np.isnan(self.forecast), np.nan, came)

        self._bias = _typical_ratio(self.came, self.forecast, span)
        guides = self._guides(slice(None), self.forecast, self._bias)
        scale = guides[0] + guides[-1]
        scale += span * demands.grain(scale / span) / 2
        self._surprises = np.array([surprise(self.came, guide, scale).trusted for guide in guides])
        periods = np.arange(self.came.shape[1])
        expected = np.einsum("g,gt,git->it", USUAL_WEIGHTS, self.seasons(periods), guides)
        shared = surprise(self.came, expected, scale)
        # What came, had the catalogue as a whole held no great surprise; and how ordinary each period was.
        self.ordinary = self.came / [shared.excess(t) for t in periods.tolist()]
        self.weights = 1 / (1 + (shared.size / [shared.usual(t) for t in periods.tolist()]) ** 2)
        squares = (self.ordinary - expected) ** 2
        self._errors = averaged(squares, ERROR_DECAY, span)
        self._misses = averaged((self.came - self.forecast) ** 2, ERROR_DECAY, span)
        self._widening = _typical_ratio(squares, self._guessed(expected, self.variance), span)

    def seasons(self, periods: Ints, today: int | None = None) -> Floats:
        """By guide, a factor for the total from each of these periods, as known today or else in that period."""
        year = self.demands.past.year
        before = periods - year
        known = (before >= 0) & (before + self.span <= (periods if today is None else today))
        return np.exp(SEASON * np.where(known, self._surprises[:, before * known], 0.0))

    def _guides(self, at: Places, forecast: Floats, bias: Floats) -> Floats:
        """The forecast, and recent demand over three lengths of time."""
        levels = (self.span * level.value(at, bias * forecast / self.span) for level in self.demands.levels)
        return np.array([forecast, *levels])

    def _guessed(self, mean: Floats, stated: Floats) -> Floats:
        """A variance, for want of errors: that stated, or one that is usual for this mean."""
        return np.where(stated > 0, stated, 2 * self.demands.grain(mean / self.span) * mean + (mean / 5) ** 2)

    def evidence(
        self, at: tuple[Ints, Ints], forecast: Floats, variance: Floats, seasons: Floats
    ) -> Evidence:
        """For totals with this forecast and stated variance, from what was known `at` these items and periods."""
        guides = self._guides(at, forecast, self._bias[at[1]])
        expected = USUAL_WEIGHTS @ (guides * seasons)
        grain = self.demands.grain(expected / self.span)
        errors = self._errors.value(at, self._widening[at[1]] * self._guessed(expected, variance))
        floor = self.span * grain**2 / 5
        reach = REACH * np.sqrt(np.maximum(self._misses.value(at, errors), errors) + floor)
        guides = forecast + np.clip(guides - forecast, -reach, reach)
        means = np.array([*guides * seasons, self.span * grain])
        return Evidence(means, np.array([variance, errors]), grain, np.sqrt(errors + floor))


def _typical_ratio(found: Floats, expected: Floats, lag: int) -> Floats:
    """By period, the catalogue's ratio of two recent averages. Each item counts alike, however large or far off."""
    size, weight = averaged(found + expected, ERROR_DECAY, lag)
    share = np.divide(averaged(found, ERROR_DECAY, lag).total, size, out=np.zeros(size.shape), where=size > 0)
    weight = weight * (size > 0)
    # Until there are errors, they are as expected.
    typical = ((weight * share).sum(axis=0) + FORECAST_WEIGHT / 2) / (weight.sum(axis=0) + FORECAST_WEIGHT)
    return np.asarray(typical / (1 - typical))
