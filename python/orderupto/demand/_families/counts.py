"""Poisson, negative binomial and binomial demand, as one family.

With mean m and variance m (1 + e), the excess e is 0 for the Poisson, above 0 for the negative binomial, and
minus the chance of a success for the binomial. All three have

    p(k + 1) / p(k) = (m + e k) / ((1 + e) (k + 1))
    L(z) = (z - m) F(k) + (m + e k) p(k),  where k = floor(z).

A narrow distribution is listed whole from those ratios. A wide one takes F from the incomplete gamma or beta
function and p from Poisson terms, at the points asked for.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import special

from ..._arrays import BLOCK_VALUES, Bools, Floats, Ints
from ..._frozen import lazy
from ..._native import running_products
from .family import Family, Lists, Range, Values, list_sizes, whole_quantile
from .fine_grid import NEAR_ZERO, WORTHWHILE, is_fine, negative_binomial_cells, run_on, run_starts
from .lattice import EPS, whole_part
from .special import BETA_ROUNDINGS, TINY, gamma_cdf, peak, poisson_term

# Beyond this, neighbouring whole numbers are within rounding of each other.
MAX_COUNT = 1e13
# A list leaves out a probability of about exp(-_DEPTH) at either end.
_DEPTH = 39.0
# The longest list that repays looking up a few values in it.
_MAX_LISTED = 4096
# Weights worked on at once, which then stay in the cache.
_BLOCK = 60_000
# Lists up to this long are made together, whatever their lengths.
_SHORT = 320
_RUN = 64
# A whole step of this size is summed by a rule, which holds from this count on.
_LEAST_CELL, _LEAST_COUNT = 6, 350
_ONE = np.ones(1)


class Counts(Family):
    """`least` plus a count of mean `centre`. `trials` is 0 unless the count is binomial."""

    name = "counts"
    discrete = True
    # One call for a whole table, so that a count has the same CDF, bit for bit, wherever it is met.
    chunk = 2**62

    def __init__(self, centre: Floats, excess: Floats, trials: Floats, least: Floats) -> None:
        self.parameters = self.centre, self.excess, self.trials, self.least = centre, excess, trials, least
        self.mean = centre + least

    def variance(self) -> Floats:
        return self.centre * (1 + self.excess)

    def label(self, member: int) -> str:
        excess = self.excess[member]
        return "negative binomial" if excess > 0 else "binomial" if excess < 0 else "poisson"

    def atoms(self) -> Floats:
        return _ONE

    def _range(self, depth: float) -> Range:
        """Bernstein's bounds on the count: whole numbers with a probability of exp(-depth) beyond each."""
        centre, width = self.centre, self.sd * math.sqrt(2 * depth)
        low, high = centre - width, centre + width + depth * (self.excess + 0.5)
        if np.count_nonzero(self.trials):
            binomial = self.trials > 0
            low[binomial] -= depth / 3
            high = np.where(binomial, np.minimum(centre + width + depth / 3, self.trials), high)
        return np.floor(np.maximum(low, 0.0)), np.ceil(high) * (centre > 0)

    def extent(self, tail: float) -> Range:
        low, high = self._range(max(-math.log(tail) - 1, 1.0))
        return low + self.least, high + self.least

    @lazy
    def _span(self) -> Range:
        """Where each member's list starts, and its length."""
        low, high = self._range(_DEPTH)
        return low, high - low + 1

    def _growth(self, i: Ints | slice, k: Floats) -> Floats:
        """m + e k, in a form that is exactly 0 at a binomial's last count. `k` ends in the axis of `i`."""
        trials = self.trials[i]
        return np.asarray(self.centre[i] * (trials == 0) + self.excess[i] * (k - trials))

    def _weights(self, i: Ints | slice, out: Floats) -> Floats:
        """p(k) / p(low) for the members `i`, in the rows of `out`, from their lowest counts on."""
        low, excess, after = self._span[0][i], self.excess[i], np.arange(float(out.shape[1]))
        after[:1] = 1.0
        divisors = after + low[:, None] if np.count_nonzero(low) else after
        if np.count_nonzero(excess):
            np.multiply((excess / (1 + excess))[:, None], after - 1, out=out)
            out += (self._growth(i, low) / (1 + excess))[:, None]
            if np.count_nonzero(self.trials):
                np.maximum(out, 0.0, out=out)
            out /= divisors
        else:
            np.divide(self.centre[i, None], divisors, out=out)
        out[:, :1] = 1.0
        running_products(out)
        return out

    def _list(self, i: Ints, length: int) -> Range:
        """F(k) and (m + e k) p(k) for the members `i`, in rows that start one before the lowest count."""
        terms = np.zeros((len(i), length + 1))
        terms[:, 1:] = self._weights(i, np.empty((len(i), length)))
        cdf = np.add.accumulate(terms, axis=1)
        growth = self._growth(i, self._span[0][i] + np.arange(-1.0, length)[:, None]).T
        return cdf / cdf[:, -1:], terms * np.maximum(growth, 0.0) / cdf[:, -1:]

    def _closed_form(self, i: Ints, k: Floats) -> Range:
        """F(k) and (m + e k) p(k), for whole k >= 0."""
        centre, excess, trials = self.centre[i], self.excess[i], self.trials[i]
        cdf, term = np.ones(len(k)), np.zeros(len(k))
        if (part := excess == 0).any():
            m, j = centre[part], k[part]
            cdf[part], term[part] = 1 - gamma_cdf(j + 1, m), m * poisson_term(j, m)
        if (part := excess > 0).any():
            m, e, j = centre[part], excess[part], k[part]
            size, p, q = m / e, e / (1 + e), 1 / (1 + e)
            cdf[part], term[part] = _beta_tail(j + 1, size, p, q), m * _binomial_term(j, size, p, q)
        if (part := (excess < 0) & (k < trials)).any():
            p, j, rest = -excess[part], k[part], (trials - k)[part]
            cdf[part] = _beta_tail(j + 1, rest, p, 1 - p)
            term[part] = p * rest * _binomial_term(j, rest, p, 1 - p)
        return cdf, term

    def _in_runs(self, i: Ints, k: Floats) -> Range:
        """As `_closed_form`. Where the k lie close together, that only starts each run, and ratios go on."""
        start = np.floor(k / _RUN) * _RUN
        new = np.ones(len(k), dtype=bool)
        new[1:] = (start[1:] != start[:-1]) | (i[1:] != i[:-1])
        if 3 * np.count_nonzero(new) > len(k):
            return self._closed_form(i, k)
        firsts = np.flatnonzero(new)[:: _BLOCK // _RUN].tolist()
        blocks = (slice(*ends) for ends in pairwise([*firsts, len(k)]))
        cdf, terms = np.empty(len(k)), np.empty(len(k))
        for at in blocks:
            cdf[at], terms[at] = self._runs(i[at], k[at], start[at], new[at])
        return cdf, terms

    def _runs(self, i: Ints, k: Floats, start: Floats, new: Bools) -> Range:
        j, counts = i[new], start[new] + np.arange(float(_RUN))[:, None]
        cdf, terms = np.empty(counts.shape), np.maximum(self._growth(j, counts), 0.0)
        divisors = counts[1:] * (1 + self.excess[j])
        terms[1:] /= divisors
        cdf[0], terms[0] = self._closed_form(j, counts[0])
        np.multiply.accumulate(terms, out=terms)
        np.divide(terms[:-1], divisors, out=cdf[1:])
        np.minimum(np.add.accumulate(cdf, out=cdf), 1.0, out=cdf)
        place = (k - start).astype(np.int64) * len(j) + new.cumsum() - 1
        return cdf.take(place), terms.take(place)

    def _wide(self, i: Ints, k: Floats) -> Values:
        cdf, term = self._in_runs(i, k)
        growth = self.centre[i] + self.excess[i] * k
        return cdf, term, np.maximum(cdf - term / np.maximum(growth, TINY), 0.0) * (k > 0)

    def _listed(self, members: Ints, i: Ints, k: Floats) -> Values:
        low, length = self._span
        longest = int(length[members].max())
        cdf, term = self._list(members, longest)
        start, column = members.searchsorted(i) * (longest + 1), k - low[i]
        place, before = (start + np.clip(column + c, 0, longest).astype(np.int64) for c in (1, 0))
        return cdf.take(place), term.take(place), cdf.take(before)

    @lazy
    def _group(self) -> Ints:
        """Members whose lists are made together share a number. It is 0 for those too wide to list."""
        length = self._span[1]
        size_class = np.ceil(np.log2(np.maximum(length, _SHORT) / _SHORT)).astype(np.int64) + 1
        batch = np.arange(len(self)) // (BLOCK_VALUES // _MAX_LISTED)
        return np.where(length > _MAX_LISTED, 0, size_class + 8 * batch)

    def _look_up(self, i: Ints, k: Floats) -> Values:
        """F(k), (m + e k) p(k) and F(k - 1), for any whole k."""
        if not self._group.any() and k.min(initial=0) >= 0:
            return self._wide(i, k)
        found, groups = np.zeros((3, len(k))), np.where(k < 0, -1, self._group[i])
        present = np.bincount(i, minlength=len(self)) > 0
        for number in np.unique(self._group[present]):
            at = np.flatnonzero(groups == number)
            members = np.flatnonzero((self._group == number) & present)
            parts = self._listed(members, i[at], k[at]) if number else self._wide(i[at], k[at])
            found[0, at], found[1, at], found[2, at] = parts
        return found[0], found[1], found[2]

    def values(self, i: Ints, z: Floats) -> Values:
        k, on = whole_part(z)
        cdf, term, before = self._look_up(i, k - self.least[i])
        return np.maximum((z - self.mean[i]) * cdf + term, 0.0), cdf, np.where(on, before, cdf)

    def on_grid(self, i: Ints, k: Floats, step: float) -> Values:
        if len(k) >= WORTHWHILE and step >= _LEAST_CELL and step % 1 == 0:
            return self._on_whole_grid(i, k * step, step)
        leftover, cdf, below = self.values(i, k * step)
        if step <= 1 and not self._group.all():
            # A wide count's F(k - 1) comes from F(k), and may differ by rounding from the node before.
            on = whole_part(k * step)[1]
            np.copyto(below[1:], cdf[:-1], where=on[1:] & (i[1:] == i[:-1]))
        return leftover, cdf, below

    def _on_whole_grid(self, i: Ints, z: Floats, step: float) -> Values:
        mixed = (self.excess > 0) & (self._group == 0)
        size = np.divide(self.centre, self.excess, out=np.ones(len(self)), where=mixed)
        k = z - self.least[i]
        smooth = (mixed & is_fine(self.centre / (1 + self.excess * mixed), self.centre, step))[i] & (
            k >= max(NEAR_ZERO * step, _LEAST_COUNT)
        )
        if np.count_nonzero(smooth) < WORTHWHILE:
            return self.values(i, z)
        direct = run_starts(i, smooth)
        at, rest = np.flatnonzero(direct), np.flatnonzero(~direct)
        exact, masses, chance = self.values(i[at], z[at]), np.zeros(len(z)), np.zeros(len(z))
        masses[rest], chance[rest] = negative_binomial_cells(
            size, self.excess * mixed, i[rest], k[rest], step
        )
        cdf = run_on(masses, at, exact[1])
        leftover = np.maximum((z - self.mean[i]) * cdf + (self.centre[i] + self.excess[i] * k) * chance, 0.0)
        below = np.maximum(cdf - chance, 0.0)
        leftover[at], cdf[at], below[at] = exact
        return leftover, cdf, below

    def lists(self) -> Lists | None:
        low, length = self._span
        count, width = len(low), int(length.max())
        if width * count <= _BLOCK // 4:
            size, start = length.astype(np.int64), np.arange(0, width * count, width)
            weights = self._weights(slice(None), np.empty((count, width))).ravel()
        elif (sizes := list_sizes(length)) is None:
            return None
        else:
            size, start, blocks, end = sizes, np.empty(count, np.int64), _of_like_size(sizes), 0
            weights = np.empty(sum(len(i) * width for i, width in blocks))
            for i, width in blocks:
                start[i], end = end + width * np.arange(len(i)), end + len(i) * width
                self._weights(i, weights[start[i[0]] : end].reshape(len(i), width))
        # Each weight carries a few roundings for each one before it, and so shifts the mean distance from the mean.
        share, reach = length * (8 * EPS), np.minimum(self.sd + 1, 3 * self.centre)
        return Lists(
            (low + self.least).astype(np.int64),
            start,
            size,
            share * reach,
            share * np.minimum(reach, 1.0),
            weights,
        )

    def quantile(self, i: Ints, level: Floats) -> Floats:
        low, high = self._range(_DEPTH)
        return whole_quantile(self, i, level, (low + self.least)[i], (high + self.least)[i])

    def error(self, top: Floats, step: float) -> Floats:
        length = self._span[1]
        # The CDF of a list carries one rounding per term; that of a wide count, the rounding of its mean.
        listed = length <= _MAX_LISTED
        roundings = np.where(listed, length, 4 * _RUN + np.sqrt(self.mean))
        by_beta = (length > _MAX_LISTED) & (self.excess != 0)
        roundings += BETA_ROUNDINGS * by_beta * self.centre / (1 + np.maximum(self.excess, 0.0))
        return EPS * (
            64 * (top + self.mean + step)
            + roundings * (8 * self.sd + listed * np.abs(self.excess) + 4 * step)
        )

    def sample(self, rng: np.random.Generator, i: Ints) -> Floats:
        rate, excess, trials = self.centre[i], self.excess[i], self.trials[i]
        mixed, binomial = excess > 0, trials > 0
        rate[mixed] = rng.standard_gamma(rate[mixed] / excess[mixed]) * excess[mixed]
        rate[binomial] = 0.0
        counts = rng.poisson(rate)
        counts[binomial] = rng.binomial(trials[binomial].astype(np.int64), -excess[binomial])
        return counts + self.least[i]


def _of_like_size(size: Ints) -> list[tuple[Ints, int]]:
    """The members in blocks, each with its largest size."""
    order = size.argsort()[::-1]
    negated, blocks, at = -size[order], [], 0
    while at < len(order):
        width = -int(negated[at])
        end = max(int(negated.searchsorted(-0.8 * width, "right")), at + _BLOCK // 8 // max(width, 1))
        blocks.append((order[at : min(end, at + _BLOCK // max(width, 1))], width))
        at += len(blocks[-1][0])
    return blocks


def _beta_tail(a: Floats, b: Floats, p: Floats, q: Floats) -> Floats:
    """1 - I_p(a, b), from the smaller of p and q = 1 - p, which has more digits."""
    small = p < q
    a, b = np.where(small, a, b), np.where(small, b, a)
    # For a small whole a, SciPy sums binomial terms from the rounded 1 - p, and errs by b roundings.
    part = special.betainc(np.where(a < 64, np.nextafter(a, np.inf), a), b, np.minimum(p, q))
    return np.where(small, 1 - part, part)


def _binomial_term(a: Floats, b: Floats, p: Floats, q: Floats) -> Floats:
    """p^a q^b Gamma(a + b + 1) / (Gamma(a + 1) Gamma(b + 1))."""
    n = a + b
    return poisson_term(a, n * p) * poisson_term(b, n * q) / peak(n)
