"""The few lead times that stand for a mean and a spread.

Each possible arrival cuts the calendar, so they lie on as coarse a lattice as the spread allows. A gamma distribution
is rounded to it with its mean kept. That adds variance, which is taken out again by mixing in the distribution with
the least: the one on the two points around the mean.
"""

import math

import numpy as np
from scipy import special

from .._arrays import Floats

# The widest lattice, in sds. A delay of one step, a quarter of the time, has a step of 2.31 sds.
_WIDEST = 2.4
# Each tail is gathered at its mean: one with the first of these probabilities that leaves enough variance.
_TAILS = (0.05, 0.01)
# The share by which the variance may be missed, for the sake of fewer points.
_MISSED = 0.02
_NEGLIGIBLE = 1e-9


def spread_over(mean: float, sd: float, unit: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Lead times that are multiples of a whole fraction of `unit`, and their probabilities."""
    parts = math.ceil(unit / (_WIDEST * sd))
    while _least_variance(mean * parts / unit) > (1 + _MISSED) * (sd * parts / unit) ** 2:
        parts += 1
    mean, variance = mean * parts / unit, (sd * parts / unit) ** 2
    spare = variance - _least_variance(mean)
    for tail in _TAILS:
        z, extra = _over_least(mean, variance, tail)
        if 2 * extra.sum() >= spare:
            break
    weight = min(spare / (2 * extra.sum()), 1.0) if spare > _MISSED * variance else 0.0
    chances = np.diff(np.maximum(z - mean, 0.0) + weight * extra, 2)
    kept = chances > _NEGLIGIBLE
    return tuple((z[1:-1][kept] * unit / parts).tolist()), tuple(
        (chances[kept] / chances[kept].sum()).tolist()
    )


def _over_least(mean: float, variance: float, tail: float) -> tuple[Floats, Floats]:
    """Whole numbers z, and how far E (z - X)+ lies above (z - mean)+ for the gamma X with its tails gathered.

    The second differences of either are probabilities, and twice the sum between them is the difference in variance.
    """
    shape, scale = mean**2 / variance, variance / mean
    low, high = scale * special.gammaincinv(shape, [tail, 1 - tail])
    top = mean * special.gammaincc(shape + 1, high / scale) / tail
    z = np.arange(max(math.floor(2 * low - mean), 0) - 1.0, math.ceil(top) + 2)
    inside = np.clip(z, low, high) / scale
    tangent = z * special.gammainc(shape, inside) - mean * special.gammainc(shape + 1, inside)
    return z, np.maximum(tangent - np.maximum(z - mean, 0.0), 0.0)


def _least_variance(mean: float) -> float:
    return mean % 1 * (1 - mean % 1)
