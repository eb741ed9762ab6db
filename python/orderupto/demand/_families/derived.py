"""Families made from another one, X, whose expected leftover is L.

    shifted   max(X + s, 0)                   has L(z - s) - L(-s)
    rounded   floor(X + U), U uniform on 0-1  has L at the whole numbers, and is linear between them

So rounding keeps the mean, and its CDF at a whole number k is L(k + 1) - L(k).
"""

import numpy as np

from ..._arrays import Floats, Ints
from .family import Family, Lists, Range, Values, list_sizes, node_numbers, whole_quantile
from .lattice import EPS, ON_NODE, whole_part
from .special import TINY

_PANELS = 2048
# The variance after rounding is summed where the sd and the range are below these.
_SUMMED_SD, _SUMMED_UNITS = 12, 1024


class Shifted(Family):
    name = "shifted"

    def __init__(self, base: Family, shift: Floats) -> None:
        self.parameters = self.base, self.shift = base, shift
        self.lost = base.leftover(np.arange(len(base)), np.maximum(-shift, 0.0))
        self.mean = np.maximum(base.mean + shift + self.lost, 0.0)

    def label(self, member: int) -> str:
        return f"shifted {self.base.label(member)}"

    def variance(self) -> Floats:
        variance = self.base.variance().copy()
        for member in np.flatnonzero(self.lost > 0):
            # E (X + s)-^2 is twice the integral of L up to -s: by Simpson's rule.
            z = np.linspace(self.base.extent(1e-16)[0][member], -self.shift[member], 2 * _PANELS + 1)
            leftover = self.base.leftover(np.full(len(z), member), z)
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
        error = 2 * self.base.error(top + np.abs(self.shift), step)
        return error if self.base.discrete else error + 16 * EPS * step * self.base.steepness()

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
        low, high = self.extent(1e-9)
        members, variance = np.arange(len(self)), self.base.sd**2
        summed = (self.base.sd < _SUMMED_SD) & (high - low < _SUMMED_UNITS)
        if (wide := members[~summed]).size:
            # Rounding adds E f (1 - f), for the fractional part f: about 1/6 where demand spans many units.
            variance[wide] += (1 - self.base.values(wide, np.zeros(len(wide)))[1]) / 6
        if (narrow := members[summed]).size:
            sizes = (high - low + 1)[narrow].astype(np.int64)
            i, offsets = narrow.repeat(sizes), np.append(0, sizes.cumsum())
            k = node_numbers(low[narrow].astype(np.int64), sizes, offsets)
            # The variance is twice the area between L and (z - mean)+.
            gaps = np.maximum(self.base.leftover(i, k) - np.maximum(k - self.mean[i], 0.0), 0.0)
            part = self.mean[narrow] % 1
            variance[narrow] = 2 * np.add.reduceat(gaps, offsets[:-1]) + part * (1 - part)
        return variance

    def spread(self) -> Floats:
        return self.sd if self.sd.max() < np.inf else np.minimum(self.sd, self.base.spread() + 0.5)

    def atoms(self) -> Floats:
        return np.ones(1)

    def values(self, i: Ints, z: Floats) -> Values:
        k, on = whole_part(z)
        points = np.concatenate([np.maximum(k - 1, 0.0), k, k + 1])
        before, at, after = self.base.leftover(np.tile(i, 3), points).reshape(3, -1)
        # Far above the mass, the difference of two L would be all rounding.
        end = self.base.extent(1e-20)[1][i]
        cdf = np.where(k >= end, 1.0, np.clip(after - at, 0.0, 1.0))
        previous = np.where(k - 1 >= end, 1.0, np.clip(at - before, 0.0, 1.0))
        return at + np.maximum(z - k, 0.0) * cdf, cdf, np.where(on, previous, cdf)

    def lists(self) -> Lists | None:
        low, high = self.extent(1e-16)
        if (size := list_sizes(high - low + 1)) is None:
            return None
        first, offsets = (low * (size > 0)).astype(np.int64), np.append(0, size.cumsum())
        cdf = np.diff(self.base.whole_leftover(first, size, offsets), append=0.0)
        starts, ends = offsets[:-1][size > 0], offsets[1:][size > 0]
        # Nothing is clipped, so that summing the weights twice gives L again.
        cdf[ends - 1] = 1.0
        weights = np.diff(cdf, prepend=0.0)
        weights[starts] = cdf[starts]
        error = self.error(high, 1.0)
        return Lists(first, offsets[:-1], size, error, error, weights)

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
