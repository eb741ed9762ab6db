"""Demand that is piecewise linear in a standard normal score U, and cut at 0.

On a piece of slope s, z = v + s (u - u_j), so the CDF is Phi(u). With e(u) = E (U - u)+, the expected excess
is

    E (D - z)+ = (its value at the piece's top) + s (e(u) - e(the top's score)),

the mean is that excess at 0, and L(z) = z - mean + E (D - z)+. A piece of slope 0 is an atom.
"""

from itertools import pairwise

import numpy as np
from scipy import special

from ..._arrays import Floats, Ints
from .continuous import FAR
from .family import Family, Range, Values, node_numbers
from .finite import count_up_to
from .lattice import EPS, ON_NODE
from .special import normal_density, normal_excess, normal_reach


def _leftover(z: Floats, *piece: Floats) -> Floats:
    slope, centre, constant, mean = piece
    short = centre - z
    u = np.minimum(np.maximum(short / np.maximum(slope, 1e-200), -FAR), FAR)
    excess = constant + slope * normal_density(u) + short * special.ndtr(u)
    return np.asarray(np.maximum(z - mean + excess, 0.0))


class Scores(Family):
    """Through K `knots` at increasing `scores`, with K + 1 `slopes`: the outer two are the tails'."""

    name = "quantiles"

    def __init__(self, scores: Floats, knots: Floats, slopes: Floats) -> None:
        self.parameters = self.scores, self.knots, self.slopes = scores, knots, slopes
        count = len(scores)
        # By piece: a point on it, its top score, its line at a score of 0, and the constant in its excess.
        self.from_score = np.concatenate([scores[:, :1], scores], axis=1)
        self.from_knot = np.concatenate([knots[:, :1], knots], axis=1)
        self.top = np.concatenate([scores, np.full((count, 1), FAR)], axis=1)
        self.centres = self.from_knot - slopes * self.from_score
        at_top = normal_excess(self.top)
        self.constant = -slopes * at_top
        areas = slopes[:, 1:] * (at_top[:, :-1] - at_top[:, 1:])
        self.constant[:, :-1] += areas[:, ::-1].cumsum(axis=1)[:, ::-1]
        members, zero = np.arange(count), np.zeros(count)
        piece = (knots <= 0).sum(axis=1)
        self.zero_score = self._score(members, piece, zero)
        self.mean = np.maximum(self._excess(members, piece, zero, self.zero_score)[0], 0.0)

    def _score(self, i: Ints, piece: Ints, z: Floats) -> Floats:
        place = i * self.slopes.shape[1] + piece
        past, slope = z - self.from_knot.take(place), self.slopes.take(place)
        # Only a tail is met with slope 0, and then z lies beyond all of it.
        moved = np.divide(past, slope, out=np.where(piece > 0, 2 * FAR, -2 * FAR), where=slope > 0)
        u: Floats = np.minimum(np.maximum(self.from_score.take(place) + moved, -FAR), FAR)
        return u

    def _excess(self, i: Ints, piece: Ints, z: Floats, u: Floats) -> Range:
        """E (D - z)+ and P(D > z)."""
        place = i * self.slopes.shape[1] + piece
        slope, above = self.slopes.take(place), special.ndtr(-u)
        # The piece's value at a score of 0, less z: this is -slope * u, also where u was clipped.
        short = self.from_knot.take(place) - z - slope * self.from_score.take(place)
        return self.constant.take(place) + slope * normal_density(u) + short * above, above

    def variance(self) -> Floats:
        start = self.zero_score[:, None]
        ends = np.concatenate([start, np.maximum(self.top, start)], axis=1)
        density = normal_density(ends)
        mass, first = -np.diff(special.ndtr(-ends)), -np.diff(density)
        second = mass - np.diff(ends * density)
        level = self.from_knot - self.mean[:, None] - self.slopes * self.from_score
        pieces = level**2 * mass + 2 * level * self.slopes * first + self.slopes**2 * second
        variance = pieces.sum(axis=1) + self.mean**2 * special.ndtr(self.zero_score)
        return np.where(self.mean > 0, variance, 0.0)

    def values(self, i: Ints, z: Floats) -> Values:
        piece = count_up_to(self.knots, i, z * (1 + ON_NODE))
        excess, above = self._excess(i, piece, z, self._score(i, piece, z))
        cdf = 1 - above
        below = np.where(z > 0, cdf, 0.0)
        if (
            on := np.flatnonzero((piece > 0) & (z > 0) & (self.from_knot[i, piece] >= z * (1 - ON_NODE)))
        ).size:
            j, x = i[on], z[on]
            before = count_up_to(self.knots, j, x * (1 - ON_NODE), strictly=True)
            below[on] = np.minimum(1 - special.ndtr(-self._score(j, before, x)), cdf[on])
        return np.maximum(z - self.mean[i] + excess, 0.0), cdf, below

    def leftover(self, i: Ints, z: Floats) -> Floats:
        place = i * self.slopes.shape[1] + count_up_to(self.knots, i, z)
        return _leftover(
            z, *(v.take(place) for v in (self.slopes, self.centres, self.constant)), self.mean.take(i)
        )

    def whole_leftover(self, first: Ints, sizes: Ints, offsets: Ints) -> Floats:
        """The numbers in each piece are counted, which saves a search for each number's piece."""
        below = np.clip(np.ceil(self.knots) - first[:, None], 0, sizes[:, None]).astype(np.int64)
        counts, result = np.diff(below, prepend=0, append=sizes[:, None]), node_numbers(first, sizes, offsets)
        blocks = np.flatnonzero(np.diff(offsets[:-1] // self.chunk, prepend=-1)).tolist()
        for start, end in pairwise([*blocks, len(self)]):
            z, each = result[offsets[start] : offsets[end]], counts[start:end].ravel()
            lines = (v[start:end].ravel().repeat(each) for v in (self.slopes, self.centres, self.constant))
            z[:] = _leftover(z, *lines, self.mean[start:end].repeat(sizes[start:end]))
        return result

    def _at_score(self, i: Ints, u: Floats) -> Floats:
        at = i, count_up_to(self.scores, i, u)
        return np.maximum(self.from_knot[at] + self.slopes[at] * (u - self.from_score[at]), 0.0)

    def extent(self, tail: float) -> Range:
        count, reach = len(self), normal_reach(tail / 16)
        top = np.sqrt(reach**2 + 0.6 * np.maximum(self.zero_score, 0.0) ** 2)
        ends = self._at_score(np.arange(2 * count) % count, np.concatenate([np.full(count, -reach), top]))
        return ends[:count], np.maximum(ends[count:], self.mean)

    def quantile(self, i: Ints, level: Floats) -> Floats:
        return self._at_score(i, np.clip(special.ndtri(level), -FAR, FAR))

    def error(self, top: Floats, step: float) -> Floats:
        used = np.concatenate([self.knots >= 0, np.ones((len(self), 1), dtype=bool)], axis=1)
        slopes, knots = self.slopes * used, np.abs(self.from_knot) * used
        sizes = (slopes * (1 + np.abs(self.from_score))).sum(axis=1) + knots.max(axis=1)
        steepness = np.divide(knots, slopes, out=np.zeros(slopes.shape), where=slopes > 0).max(axis=1)
        rounding = EPS * (32 * (top + self.mean + step) + 16 * sizes)
        return np.asarray(rounding + step * np.minimum(16 * EPS * steepness, 1.0))

    def sample(self, rng: np.random.Generator, i: Ints) -> Floats:
        return self._at_score(i, rng.standard_normal(len(i)))
