"""The mean and the variance of a total, as weighted sums of the evidence.

    mean     = the guides to the mean, and a few units
    variance = the mean, its square, the stated variance, and the item's recent squared error

The weights are the catalogue's. They minimise what a planner pays for: the pinball loss of mean + z sd at a few levels
of service, each error counted in ordinary errors. Unlike a likelihood, that is not led by a few wild items. A penalty
holds them near their usual values as far as the history is short or the catalogue small.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from .._arrays import Floats, Ints
from .signals import USUAL_WEIGHTS, Evidence, Signals

LEVELS = np.array([0.2, 0.5, 0.8, 0.95])[:, None]
USUAL = np.r_[USUAL_WEIGHTS, 0.02, 1.0, 0.003, 0.3, 0.5]
# How far each weight is expected to stray, and what straying that far costs, with one period's evidence.
STRAY = np.r_[np.full(len(USUAL_WEIGHTS), 0.2), 0.1, 1.0, 0.02, 0.4, 0.4]
PENALTY = 0.012
# So many items give half of the evidence that a period can: the rest of their errors is shared.
HALF_ITEMS = 10
# More totals than this add time, and nothing else.
MOST_TOTALS = 8_000
# The loss is rounded within this share of an ordinary error.
_ROUNDED = 0.1
_SCORES = special.ndtri(LEVELS)
# Each level's loss counts in units of its least, for a standard normal.
_UNITS = len(LEVELS) * np.exp(-(_SCORES**2) / 2) / np.sqrt(2 * np.pi)


class Fit(NamedTuple):
    weights: Floats

    def moments(self, evidence: Evidence) -> tuple[Floats, Floats]:
        by_mean, (linear, square, *rest) = np.split(self.weights, [len(evidence.means)])
        mean = by_mean @ evidence.means
        return mean, (linear * evidence.grain + square * mean) * mean + np.array(rest) @ evidence.variances


def finished(signals: Signals, today: int) -> tuple[Ints, Ints]:
    """The items and first periods of the totals that were known in full before today."""
    item, period = np.nonzero(~np.isnan(signals.came[:, : max(today + 1 - signals.span, 0)]))
    return item, period


def fit(signals: Signals, at: tuple[Ints, Ints]) -> Fit:
    """To the totals `at` these items and periods."""
    periods = np.count_nonzero(np.bincount(at[1]))
    items = len(at[1]) / periods
    stiffness = PENALTY / (periods / signals.span + 1) * (1 + HALF_ITEMS / items)
    if len(at[0]) > MOST_TOTALS:
        drawn = np.random.default_rng(0).choice(len(at[0]), MOST_TOTALS, replace=False)
        at = at[0][drawn], at[1][drawn]
    evidence = signals.evidence(at, signals.forecast[at], signals.variance[at], signals.seasons(at[1]))
    error = np.where(evidence.error > 0, evidence.error, np.inf)
    came, shares = signals.ordinary[at], signals.weights[at[1]] / signals.weights[at[1]].sum()
    count = len(evidence.means)

    def loss(strayed: Floats) -> tuple[float, Floats]:
        weights = USUAL + STRAY * strayed
        mean, variance = Fit(weights).moments(evidence)
        sd = np.sqrt(variance + (1e-3 * evidence.error) ** 2 + 1e-200)
        over = (came - mean - _SCORES * sd) / error
        size = np.sqrt(over**2 + _ROUNDED**2)
        value = (((LEVELS - 0.5) * over + size / 2) / _UNITS).sum(axis=0) @ shares
        slope = (0.5 - LEVELS - over / size / 2) / _UNITS
        by_variance = (slope * _SCORES).sum(axis=0) * shares / error / (2 * sd)
        by_mean = slope.sum(axis=0) * shares / error
        by_mean += by_variance * (weights[count] * evidence.grain + 2 * weights[count + 1] * mean)
        gradient = np.r_[
            evidence.means @ by_mean,
            by_variance @ (evidence.grain * mean),
            by_variance @ mean**2,
            evidence.variances @ by_variance,
        ]
        return value + stiffness * strayed @ strayed, STRAY * gradient + 2 * stiffness * strayed

    bounds = optimize.Bounds(-USUAL / STRAY, np.inf)
    # Only the gradient may end the search: in a narrow valley one step can gain next to nothing, far from the minimum.
    options: Any = {"maxiter": 200, "ftol": 0.0, "gtol": 2e-4}
    found = optimize.minimize(
        loss, np.zeros(len(USUAL)), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return Fit(np.maximum(USUAL + STRAY * found.x, 0.0))
