"""Families made from another one, X, whose expected leftover is L.

    shifted   max(X + s, 0)                   has L(z - s) - L(-s)
    rounded   floor(X + U), U uniform on 0-1  has L at the whole numbers, and is linear between them

So rounding keeps the mean, and its CDF at a whole number k is L(k + 1) - L(k).
"""

import numpy as np

from .._arrays import Floats, Ints
from ._family import Family, Range, Values, whole_quantile
from ._lattice import EPS, ON_NODE
from ._special import TINY

_PANELS = 2048
_SUMMED_UNITS = 128


class Shifted(Family):
    name = "shifted"

    def __init__(self, base: Family, shift: Floats) -> None:
        self.parameters = self.base, self.shift = base, shift
        self.lost = base.values(np.arange(len(base)), np.maximum(-shift, 0.0))[0]
        self.mean = np.maximum(base.mean + shift + self.lost, 0.0)

    def label(self, member: int) -> str:
        return f"shifted {self.base.label(member)}"

    def variance(self) -> Floats:
        variance = self.base.variance().copy()
        for member in np.flatnonzero(self.lost > 0):
            # E (X + s)-^2 is twice the integral of L up to -s: by Simpson's rule.
            z = np.linspace(self.base.extent(1e-16)[0][member], -self.shift[member], 2 * _PANELS + 1)
            leftover = self.base.values(np.full(len(z), member), z)[0]
            square = 2 * (z[1] - z[0]) / 3 * (leftover[:-2:2] + 4 * leftover[1::2] + leftover[2::2]).sum()
            lost, mean = self.lost[member], self.mean[member]
            variance[member] = max(variance[member] - square - lost * (2 * mean - lost), EPS * mean**2)
        return np.where(self.mean > 0, variance, 0.0)

    def spread(self) -> Floats:
        return np.minimum(self.sd, self.base.spread())

    def atoms(self) -> Floats | None:
        atoms = self.base.atoms()
        return None if atoms is None else np.concatenate([atoms, self.shift[self.sd > 0]])

    def values(self, i: Ints, z: Floats) -> Values:
        shift = self.shift[i]
        x = z - shift
        if self.base.discrete:
            x = np.where(np.abs(x - np.rint(x)) <= ON_NODE * np.maximum(z, x), np.rint(x), x)
        leftover, cdf, below = self.base.values(i, np.maximum(x, 0.0))
        return np.maximum(leftover - self.lost[i], 0.0), cdf * (x >= 0), below * (z > 0)

    def extent(self, tail: float) -> Range:
        narrowed = (self.spread() / np.maximum(self.base.spread(), TINY))[self.sd > 0].min(initial=1.0)
        low, high = self.base.extent(max(tail * narrowed, 1e-100))
        return np.maximum(low + self.shift, 0.0), np.maximum(high + self.shift, self.mean)

    def quantile(self, i: Ints, level: Floats) -> Floats:
        return np.maximum(self.base.quantile(i, level) + self.shift[i], 0.0)

    def mode(self) -> Floats:
        return np.maximum(self.base.mode() + self.shift, 0.0)

    def error(self, top: Floats, step: float) -> Floats:
        return 2 * self.base.error(top + np.abs(self.shift), step)

    def sample(self, rng: np.random.Generator, i: Ints) -> Floats:
        return np.maximum(self.base.sample(rng, i) + self.shift[i], 0.0)


class Rounded(Family):
    name = "rounded"
    discrete = True

    def __init__(self, base: Family) -> None:
        self.parameters = (self.base,) = (base,)
        self.mean = base.mean

    def label(self, member: int) -> str:
        return f"whole-unit {self.base.label(member)}"

    def variance(self) -> Floats:
        # Rounding adds E f (1 - f), for the fractional part f: about 1/6 where demand spans many units.
        low, high = self.base.extent(1e-9)
        members = np.arange(len(self))
        variance = self.base.variance() + (1 - self.base.values(members, np.zeros(len(self)))[1]) / 6
        if (narrow := members[high - low < _SUMMED_UNITS]).size:
            k = np.floor(low[narrow, None]) + np.arange(int((high - low)[narrow].max()) + 3)
            leftover = self.base.values(narrow.repeat(k.shape[1]), k.ravel())[0].reshape(k.shape)
            # The variance is twice the area between L and (z - mean)+.
            gaps = leftover - np.maximum(k - self.mean[narrow, None], 0.0)
            part = self.mean[narrow] % 1
            variance[narrow] = 2 * np.maximum(gaps, 0.0).sum(axis=1) + part * (1 - part)
        return variance

    def spread(self) -> Floats:
        return np.minimum(self.sd, self.base.spread() + 0.5)

    def atoms(self) -> Floats:
        return np.ones(1)

    def values(self, i: Ints, z: Floats) -> Values:
        nearest = np.rint(z)
        on = np.abs(z - nearest) <= ON_NODE * z
        k = np.where(on, nearest, np.floor(z))
        points = np.concatenate([np.maximum(k - 1, 0.0), k, k + 1])
        before, at, after = self.base.values(np.tile(i, 3), points)[0].reshape(3, -1)
        cdf = np.clip(after - at, 0.0, 1.0)
        return at + np.maximum(z - k, 0.0) * cdf, cdf, np.where(on, np.clip(at - before, 0.0, 1.0), cdf)

    def rows(self, first: Ints, sizes: Ints, offsets: Ints, step: float) -> Values:
        if step != 1:
            return super().rows(first, sizes, offsets, step)
        members = np.arange(len(self))
        i = members.repeat(sizes + 2)
        k = np.arange(len(i)) + (first - 1 - offsets[:-1] - 2 * members)[i]
        leftover = self.base.values(i, np.maximum(k, 0.0))[0]
        cdf = np.clip(np.diff(leftover), 0.0, 1.0)
        place = np.arange(offsets[-1]) + (2 * members).repeat(sizes)
        return leftover[1:].take(place), cdf[1:].take(place), cdf.take(place)

    def extent(self, tail: float) -> Range:
        low, high = self.base.extent(tail)
        return np.floor(low), np.ceil(high)

    def quantile(self, i: Ints, level: Floats) -> Floats:
        near = np.minimum(self.base.quantile(i, level), self.base.extent(1e-17)[1][i])
        return whole_quantile(self, i, level, np.maximum(near - 1, 0.0), near)

    def error(self, top: Floats, step: float) -> Floats:
        return self.base.error(top + 1, 0.0) * max(2 * step, 1.0)

    def sample(self, rng: np.random.Generator, i: Ints) -> Floats:
        return np.floor(self.base.sample(rng, i) + rng.random(len(i)))
