"""Any distribution on the whole numbers, by listing its own probabilities.

A tail too heavy to list is put on two neighbouring values, with its mass and its mean. That leaves the mean
exact, and L up to the end of the list.
"""

import math

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ._finite import Finite
from ._lattice import EPS
from ._source import Source

# A list this long stops if it misses little mass, and one that would be longer than the most is refused.
_LONG, _MOST = 2**17, 2**22
_MISSED = 1e-6


class Summed(Finite):
    """`slack` is the error up to `end`, with `lumped` added beyond it. `heavy` marks an infinite sd."""

    name = "summed"

    def __init__(
        self, points: Floats, weights: Floats, slack: Floats, end: Floats, lumped: Floats, heavy: Floats
    ) -> None:
        super().__init__(points, weights)
        self.slack, self.end, self.lumped, self.heavy = slack, end, lumped, heavy
        self.parameters = points, weights, slack, end, lumped, heavy

    def variance(self) -> Floats:
        return np.where(self.heavy, np.inf, super().variance())

    def spread(self) -> Floats:
        deviation = 2 * self.values(np.arange(len(self)), self.mean)[0]
        return np.where(self.heavy, deviation, self.sd)

    def error(self, top: Floats, step: float) -> Floats:
        lumped = self.lumped * (top > self.end) * (1 + step / np.maximum(self.end, 1.0))
        return super().error(top, step) + self.slack * (1 + step) + lumped


def summed(source: Source, mean: float, shift: float, where: str) -> Summed:
    """The demand `shift` + X, where X is the source, with this mean."""
    k, weights, complete = _list(source, mean, where)
    missed, moment = 1 - math.fsum(weights), mean - math.fsum(k * weights)
    end, lumped = k[-1] + shift, 0.0
    if not complete and missed > 64 * EPS and moment > missed * k[-1]:
        centre, part = divmod(moment / missed, 1.0)
        k, weights = (
            np.append(k, [centre, centre + 1]),
            np.append(weights, [missed * (1 - part), missed * part]),
        )
        slack, lumped = 8 * EPS * (abs(mean) + k[-3]), moment
    else:
        slack = 2 * abs(missed) * (k[-1] - k[0] + 1) + 2 * abs(moment - missed * mean)
    heavy = not complete and not math.isfinite(source.moment("var"))
    # Padded to a power of two, so that the periods fall into few families.
    padding = (0, 2 ** (len(k) - 1).bit_length() - len(k))
    rows = np.pad(np.maximum(k + shift, 0.0), padding, mode="edge"), np.pad(weights, padding)
    return Summed(*(np.array([value], dtype=np.float64) for value in (*rows, slack, end, lumped, heavy)))


def _list(source: Source, mean: float, where: str) -> tuple[Floats, Floats, bool]:
    """Values around the mean, their probabilities, and whether what they leave out is negligible."""
    lowest, highest = source("support").ravel()
    centre, reach = float(np.clip(np.rint(mean), lowest, highest)), 32
    while True:
        k = np.arange(max(centre - reach, lowest), min(centre + reach, highest) + 1)
        weights = source("pmf", k)
        if not (good := weights >= 0).all():
            raise InputError(
                f"demand{where} has a probability of {weights[~good][0]:g} at {k[~good][0]:g}: give a "
                "distribution with probabilities from 0 to 1"
            )
        total, distance = weights.sum(), np.abs(k - centre)
        outer = (weights * distance)[distance > reach / 2].sum()
        covered = k[0] <= lowest and k[-1] >= highest
        complete = covered or outer <= 1e-2 * EPS * (weights * distance).sum()
        if abs(total - 1) < _MISSED and (complete or (reach >= _LONG and k[0] <= lowest)):
            return k[weights > 0], weights[weights > 0], complete
        if covered or total > 1 + _MISSED or 2 * reach >= _MOST:
            raise InputError(
                f"demand{where} has probabilities that sum to {total:.7g} over the {len(k):,} values "
                "around its mean: give probabilities that sum to 1, or for demand this wide, a continuous "
                "distribution"
            )
        reach *= 2
