"""What every family of distributions provides.

A family holds several distributions, its members, as arrays of parameters, so that one call serves them all.
Each member is a demand D >= 0, described by its CDF and by the expected leftover

    L(z) = E (z - D)+ = the integral of the CDF from 0 to z.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._frozen import lazy
from .lattice import EPS

# A longer list takes more time than the tables of a coarser grid.
LONGEST_LIST = 32_768
# With more weights than this in all, nothing is listed.
MOST_LISTED = 4_000_000
# L(z), P(D <= z) and P(D < z).
Values = tuple[Floats, Floats, Floats]
Range = tuple[Floats, Floats]


class Lists(NamedTuple):
    """Member i has, in proportion, `weights[start[i]:][:size[i]]` on the whole numbers from `first[i]`."""

    first: Ints
    start: Ints
    size: Ints  # 0 for a member that is not listed
    error: Floats  # a bound on the error of the expected leftover that the weights give
    cdf_error: Floats  # and of the CDF
    weights: Floats


class Family(ABC):
    """Members are numbered from 0. In the methods, `i` holds member numbers, and has the shape of `z`."""

    # Pickles store this name and `parameters`, so neither may change its meaning.
    name: ClassVar[str]
    discrete: ClassVar[bool] = False
    # Nodes evaluated at once: temporary arrays of this length stay in the cache.
    chunk: ClassVar[int] = 16_000

    # The arguments of the constructor: arrays, or families, whose first axis is the member.
    parameters: tuple[Any, ...]
    mean: Floats

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, i: Ints | Bools) -> Self:
        return type(self)(*(parameter[i] for parameter in self.parameters))

    def stored(self) -> tuple[Any, ...]:
        """What a pickle holds."""
        return self.parameters

    @classmethod
    def restored(cls, *stored: Any) -> Self:
        return cls(*stored)

    @abstractmethod
    def values(self, i: Ints, z: Floats) -> Values:
        """L(z), P(D <= z) and P(D < z), for one-dimensional arrays with finite z >= 0."""

    @abstractmethod
    def extent(self, tail: float) -> Range:
        """By member, a range with at most about `tail * spread` of expected distance beyond either end."""

    @abstractmethod
    def quantile(self, i: Ints, level: Floats) -> Floats:
        """The least z with P(D <= z) >= level, for one-dimensional arrays."""

    @abstractmethod
    def variance(self) -> Floats:
        """By member; it may be infinite."""

    @lazy
    def sd(self) -> Floats:
        return np.sqrt(np.maximum(self.variance(), 0.0))

    def spread(self) -> Floats:
        """The sd, or a finite stand-in."""
        return self.sd

    def mode(self) -> Floats:
        """Where the density peaks, if it is unimodal on (0, inf) and there is no atom above 0. Or NaN."""
        return np.full(len(self), np.nan)

    def atoms(self) -> Floats | None:
        """Numbers with the common unit of the uncertain members, or None if they are continuous."""
        return None

    def lists(self) -> Lists | None:
        """The members that lie on whole numbers, if they can be listed more quickly than tabulated."""
        return None

    def label(self, member: int) -> str:
        return self.name

    def error(self, top: Floats, step: float) -> Floats:
        """By member, a bound on the error of the mean, and of L and step * CDF up to `top`."""
        steepness = self.steepness()
        if step and steepness.max() > 1e3:
            # So narrow a distribution has density at a node only if one lies near its mean.
            steepness *= (
                np.abs(self.mean - step * np.rint(self.mean / step)) <= 50 * self.sd + 8 * EPS * self.mean
            )
        return EPS * (64 * (top + self.mean + step) + 4 * step * steepness)

    def steepness(self) -> Floats:
        """About the most that z f(z) can be. Rounding z by a share EPS moves the CDF by EPS times that."""
        return self.mean / np.maximum(self.sd, EPS * self.mean + 1e-300)

    def rows(self, first: Ints, sizes: Ints, offsets: Ints, step: float) -> Values:
        """`values` at `sizes` nodes from `first` for each member, end to end."""
        i, k = np.arange(len(sizes)).repeat(sizes), node_numbers(first, sizes, offsets)
        if len(k) <= self.chunk:
            return self.on_grid(i, k, step)
        leftover, cdf, below = np.empty(len(k)), np.empty(len(k)), np.empty(len(k))
        for start in range(0, len(k), self.chunk):
            part = slice(start, start + self.chunk)
            leftover[part], cdf[part], below[part] = self.on_grid(i[part], k[part], step)
        return leftover, cdf, below

    def on_grid(self, i: Ints, k: Floats, step: float) -> Values:
        """`values` at k * step, where each member's k are consecutive."""
        return self.values(i, k * step)

    def leftover(self, i: Ints, z: Floats) -> Floats:
        return self.values(i, z)[0]

    def whole_leftover(self, first: Ints, sizes: Ints, offsets: Ints) -> Floats:
        """L at `sizes` whole numbers from `first` for each member, end to end."""
        i, k = np.arange(len(self)).repeat(sizes), node_numbers(first, sizes, offsets)
        parts = (slice(at, at + self.chunk) for at in range(0, len(k) + 1, self.chunk))
        return np.concatenate([self.leftover(i[part], k[part]) for part in parts])

    def sample(self, rng: np.random.Generator, i: Ints) -> Floats:
        """One draw for each entry of the one-dimensional `i`."""
        return self.quantile(i, rng.random(len(i)))


def list_sizes(lengths: Floats) -> Ints | None:
    sizes = (lengths * (lengths <= LONGEST_LIST)).astype(np.int64)
    return sizes if len(sizes) * LONGEST_LIST <= MOST_LISTED or sizes.sum() <= MOST_LISTED else None


def node_numbers(first: Ints, sizes: Ints, offsets: Ints) -> Floats:
    """The k of each node of the rows, end to end."""
    k = np.arange(float(offsets[-1]))
    k += (first - offsets[:-1]).astype(np.float64).repeat(sizes)
    return k


def kind(parameter: Any) -> Hashable:
    """Families of one kind can be joined."""
    if isinstance(parameter, Family):
        return (parameter.name, *map(kind, parameter.parameters))
    return tuple(parameter.shape[1:])


def join(parts: Sequence[Any]) -> Any:
    """The members of families of one kind, as one family."""
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], Family):
        return type(parts[0])(*map(join, zip(*(part.parameters for part in parts), strict=True)))
    return np.concatenate(parts)


def whole_quantile(family: Family, i: Ints, level: Floats, low: Floats, high: Floats) -> Floats:
    """The least whole number from `low` to `high` whose CDF reaches `level`, or else `high`. By bisection."""
    low, high = np.floor(low), np.ceil(high)
    while (unsettled := np.flatnonzero(high - low > EPS * high)).size:
        middle = np.floor((low[unsettled] + high[unsettled]) / 2)
        reached = family.values(i[unsettled], middle)[1] >= level[unsettled]
        high[unsettled[reached]] = middle[reached]
        low[unsettled[~reached]] = middle[~reached] + 1
    return high
