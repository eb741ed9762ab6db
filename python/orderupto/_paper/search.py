"""Searches on a convex function of one variable, which ask for many points in each call."""

from collections.abc import Callable

import numpy as np

from .._arrays import Floats
from .assumptions import EPS

Curve = Callable[[Floats], Floats]

_SHARES = np.linspace(0, 1, 129)
_STRIDES = 2 ** (np.arange(16) / 4)


def distance_above(curve: Curve, level: float, start: float, first: float, limit: float) -> float | None:
    """A distance from `start`, in the direction of `first`, at which the curve is above `level`.

    It is within a fifth of the least such distance, or is `abs(first)`. None if there is none up to `limit`.
    """
    while abs(first) <= limit:
        offsets = first * _STRIDES
        above = curve(start + offsets) > level
        if above.any():
            return abs(float(offsets[np.argmax(above)]))
        first *= 16
    return None


def smallest_minimizer(curve: Curve, low: float, high: float, resolution: float = 0.0) -> float:
    """The first point from `low` to `high` at which the curve is least, up to rounding."""

    def least(values: Floats) -> float:
        return float(values.min() + 8 * EPS * abs(values.min()))

    return _first_below(curve, least, low, high, resolution)


def crossing(curve: Curve, level: float, low: float, high: float) -> float:
    """The first point at which a curve that falls from `low` to `high` is at most `level`."""
    return _first_below(curve, lambda values: max(level, float(values.min())), low, high, 0.0)


def _first_below(
    curve: Curve, level: Callable[[Floats], float], low: float, high: float, resolution: float
) -> float:
    resolution = max(resolution, 8 * EPS * max(abs(low), abs(high)), 1e-300)
    while True:
        points = low + (high - low) * _SHARES
        values = curve(points)
        i = int(np.argmax(values <= level(values)))
        low, high = points[max(i - 1, 0)], points[min(i + 1, len(points) - 1)]
        if high - low <= resolution:
            return float(points[i])
