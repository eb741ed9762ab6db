"""Each closed form against mpmath, over extreme parameters: the declared error must cover the true one."""

import functools

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from orderupto.demand._sequence import as_demand
from orderupto.demand._whole import in_whole_units

pytestmark = pytest.mark.filterwarnings("ignore::orderupto.DemandWarning")
EPS = 2.0**-52
with mp.workdps(50):
    GAUSS = mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(5, 170)


@pytest.fixture(autouse=True)
def _digits():
    with mp.workdps(50):
        yield


def check(demand, exact, mean, steps=None, *, most=None):
    """`exact(z)` gives L(z) and the CDF. `most` limits the declared error, in eps times the last node."""
    demand = as_demand(demand)
    low, high = (float(end[0]) for end in demand.extent(1e-15))
    spread = float(demand.spreads[0])
    for step in steps or np.maximum([spread / 2.3, spread * 40], (high - low) / 1e4):
        table = demand.table(step, 0, 1, 2**62, 1e-15)
        size, error = len(table.cdf), table.error[0]
        bulk = (float(mean) + spread * np.array([-6, -4.7, -2, -0.3, 0.5, 4.7])) / step - table.first[0]
        for k in np.unique(np.clip([0, 1, *bulk, size / 2, size - 1], 0, size - 1).astype(int)):
            z = (table.first[0] + k) * step
            leftover, cdf = exact(mp.mpf(z))
            assert abs(leftover - table.leftover[k]) <= error, (step, z)
            assert step * abs(cdf - table.cdf[k]) <= error, (step, z)
            assert abs(leftover - float(demand.leftover(0, z))) <= error, (step, z)
        assert abs(mean - table.mean[0]) <= error
        if most:
            assert error <= most * EPS * z
    allowed = 1e-14 * spread + 8 * EPS * low
    assert exact(mp.mpf(low))[0] <= allowed
    assert exact(mp.mpf(high))[0] - high + mean <= allowed + 1e-30 * high


def cut(exact, mean, shift=0):
    """The reference for max(X + shift, 0)."""
    lost = exact(mp.mpf(-shift))[0]
    return lambda z: (exact(z - shift)[0] - lost, exact(z - shift)[1]), mean + shift + lost


def continued_fraction(term):
    """1 / (1 + term(1) / (1 + term(2) / ...)), by Lentz's method."""
    value, c, d, n = mp.mpf(1), mp.inf, mp.mpf(1), 0
    while True:
        n += 1
        d, c = 1 / (1 + term(n) * d), 1 + term(n) / c
        value *= c * d
        if abs(c * d - 1) < 1e-28 and n > 2:
            return value


def peaked_integral(log_density, end, centre, width):
    """Up to `end`, of a density with one narrow peak, where a series would take too long."""
    far = centre + (14 if end > centre else -14) * width
    if abs(end - centre) >= 14 * width:
        return mp.mpf(end > centre)
    half = (far - end) / 2
    area = half * mp.fsum(w * mp.exp(log_density(end + half * (1 + x))) for x, w in GAUSS)
    return (end > centre) - area


@functools.cache
def gamma_cdf(a, x):
    if x <= 0:
        return mp.mpf(0)
    if a < 1e4:
        return mp.gammainc(a, 0, x, regularized=True)
    constant = mp.loggamma(a)
    return peaked_integral(lambda t: (a - 1) * mp.log(t) - t - constant, x, a, mp.sqrt(a))


@functools.cache
def beta_cdf(a, b, x):
    constant, n = mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b), a + b

    def log_density(t):
        return (a - 1) * mp.log(t) + (b - 1) * mp.log1p(-t) - constant

    def term(j):
        m = j // 2
        return (-(a + m) * (n + m) if j % 2 else m * (b - m)) * x / ((a + j - 1) * (a + j))

    if min(a, b) >= 1e4:
        return peaked_integral(log_density, x, a / n, mp.sqrt(a * b / n**3))
    if x > (a + 1) / (n + 2) + mp.mpf(10) ** -40:
        return 1 - beta_cdf(b, a, 1 - x)
    return mp.exp(log_density(x)) * x * (1 - x) / a * continued_fraction(term)


def truncated(mu, sigma, a, b):
    def mass(u):
        return mp.ncdf(-a) - mp.ncdf(-u) if a > 0 else mp.ncdf(u) - mp.ncdf(a)

    def exact(z):
        u = min(max((z - mu) / sigma, a), b)
        return ((z - mu) * mass(u) + sigma * (mp.npdf(u) - mp.npdf(a))) / mass(b), mass(u) / mass(b)

    return cut(exact, mu + sigma * (mp.npdf(a) - mp.npdf(b)) / mass(b))


@pytest.mark.parametrize(
    ("mu", "sigma"), [(100, 20), (1, 3), (0, 1), (-5, 1), (-9e4, 1e4), (1e9, 1), (3e-7, 1e-8)]
)
def test_normal(mu, sigma):
    check([stats.norm(mu, sigma)], *truncated(mu, sigma, -mp.inf, mp.inf))


@pytest.mark.parametrize(
    ("a", "b", "mu", "sigma"),
    [
        (-5, np.inf, 110, 22),
        (-1, 2, 1, 3),
        (0.8, np.inf, -0.8, 1),
        (-0.3, 0.3, 5, 10),
        (1, np.inf, -1, 1),
        (8, 9, 0, 1),
        (50, np.inf, -100, 2),
        (3000, np.inf, -2999, 1),
        (-np.inf, -40, 100, 2),
        (-np.inf, -2, 2.5, 1),
        (0, 1e-9, 0, 1e9),
        (-1e-3, 1e-3, 10, 1e3),
    ],
)
def test_truncated_normal(a, b, mu, sigma):
    check([stats.truncnorm(a, b, mu, sigma)], *truncated(mu, sigma, mp.mpf(a), mp.mpf(b)))


def gamma(a, scale, loc=0):
    def exact(z):
        cdf = gamma_cdf(mp.mpf(a), z / scale)
        return z * cdf - mp.mpf(a) * scale * gamma_cdf(mp.mpf(a) + 1, z / scale), cdf

    return cut(exact, mp.mpf(a) * scale, loc)


@pytest.mark.parametrize("a", [1e-8, 0.01, 0.5, 1, 2.5, 11.9, 12, 25, 150, 3000, 9.9e4, 1e5, 1e7, 1e12, 1e17])
def test_gamma(a):
    check([stats.gamma(a, scale=0.7)], *gamma(a, 0.7))


@pytest.mark.parametrize("a", [1e-3, 0.3, 1, 1.01, 2.5, 7, 25, 400, 2e4])
@pytest.mark.parametrize("nodes_per_sd", [3.1, 9, 40, 700])
def test_gamma_on_fine_grids(a, nodes_per_sd):
    step = 0.7 * max(a, 0.1) ** 0.5 / nodes_per_sd
    check([stats.gamma(a, scale=0.7)], *gamma(a, 0.7), [step], most=500)


@pytest.mark.parametrize(("a", "loc"), [(0.2, 5), (3, -2), (3, -20), (25, 1e6)])
def test_shifted_gamma(a, loc):
    check([stats.gamma(a, loc, 0.7)], *gamma(a, 0.7, loc))


@pytest.mark.parametrize("s", [1e-8, 0.01, 0.3, 1, 3, 8, 12])
def test_lognormal(s):
    mean = 7 * mp.exp(mp.mpf(s) ** 2 / 2)

    def exact(z):
        u = mp.log(z / 7) / s
        return z * mp.ncdf(u) - mean * mp.ncdf(u - s), mp.ncdf(u)

    demand = as_demand([stats.lognorm(s, scale=7)])
    check(demand, exact, mean)
    table = demand.table(0.37, 0, 1, 40, 1e-8)
    assert (
        abs(exact(mp.mpf(0.37 * (table.first[0] + len(table.cdf) - 1)))[0] - table.leftover[-1])
        <= table.error[0]
    )


@pytest.mark.parametrize(("low", "width"), [(0, 20), (0.1, 0.7), (-3, 10), (-1e6, 1e6 + 0.1), (1e9, 1e-2)])
def test_uniform(low, width):
    def exact(z):
        inside = min(max(z - low, 0), mp.mpf(width))
        return inside**2 / width / 2 + max(z - low - width, 0), inside / width

    check([stats.uniform(low, width)], *cut(exact, low + mp.mpf(width) / 2))


def check_counts(demand, cdf, biased_cdf, mean, sd):
    """`biased_cdf` is that of the count less 1, when each value is weighted by its size."""

    def exact(z):
        k = mp.floor(z * (1 + 4 * EPS))
        return z * cdf(k) - (mean * biased_cdf(k - 1) if k >= 1 else 0), cdf(k)

    fine = [1.0, 0.7, 7.0] if sd < 2000 else []
    check(
        [demand],
        exact,
        mean,
        [*fine, float(round(sd / 2) + 2), *([float(sd // 30)] if 700 < sd < 1e3 * mean else [])],
    )


@pytest.mark.parametrize("mu", [1e-9, 0.1, 8, 130, 5e3, 5e4, 9e4, 1e6, 3e9, 1e13])
def test_poisson(mu):
    def cdf(k):
        return 1 - gamma_cdf(k + 1, mp.mpf(mu))

    check_counts(stats.poisson(mu), cdf, cdf, mp.mpf(mu), mu**0.5)


@pytest.mark.parametrize(
    ("n", "p"),
    [
        (5, 0.3),
        (1e-8, 1e-4),
        (0.05, 0.02),
        (0.5, 1e-6),
        (25, 0.04),
        (25, 2.5e-5),
        (25, 1e-9),
        (2.5, 1e-3),
        (1e-7, 1 / 800),
        (70, 0.007),
        (400, 1e-6),
        (1e10, 1 - 1e-9),
        (1e15, 1 - 1e-9),
        (1e6, 0.5),
        (1e9, 0.9),
        (1e6, 1e-4),
        (1e12, 0.4),
    ],
)
def test_negative_binomial(n, p):
    size, chance = mp.mpf(n), mp.mpf(p)

    def cdf(size):
        return lambda k: beta_cdf(size, k + 1, chance)

    mean = size * (1 - chance) / chance
    check_counts(stats.nbinom(n, p), cdf(size), cdf(size + 1), mean, float(mean / p) ** 0.5)


@pytest.mark.parametrize(
    ("n", "p"),
    [(1, 0.3), (40, 0.9), (100, 1 - 1e-15), (1e5, 0.3), (1e6, 0.999), (1e7, 0.5), (1e12, 1e-6), (1e12, 0.7)],
)
def test_binomial(n, p):
    def cdf(n):
        return lambda k: 1 if k >= n else beta_cdf(n - k, k + 1, 1 - mp.mpf(p))

    check_counts(stats.binom(int(n), p), cdf(n), cdf(n - 1), n * mp.mpf(p), (n * p * (1 - p)) ** 0.5)


def through_quantiles(levels, values):
    scores = [mp.sqrt(2) * mp.erfinv(2 * mp.mpf(level) - 1) for level in levels]
    ends = [-40, *scores[1:-1], 40]

    def exact(z):
        leftover = cdf = 0
        for j in range(len(levels) - 1):
            slope = (mp.mpf(values[j + 1]) - values[j]) / (scores[j + 1] - scores[j])
            reached = scores[j] + (z - values[j]) / slope if slope else 40 if z >= values[j] else -40
            a, b = ends[j], max(ends[j], min(ends[j + 1], reached))
            mass = mp.ncdf(b) - mp.ncdf(a)
            leftover += (z - values[j] + slope * scores[j]) * mass + slope * (mp.npdf(b) - mp.npdf(a))
            cdf += mass
        return leftover, cdf

    far = mp.mpf(1e15)
    return cut(exact, far - exact(far)[0])


QUANTILES = [
    ([0.1, 0.5, 0.9], [5, 9, 20]),
    ([0.025, 0.1, 0.5, 0.9, 0.975], [-7, -1, 0, 0, 3]),
    ([0.1, 0.3, 0.6, 0.9], [2, 4, 4, 11]),
    ([0.1, 0.9], [-50, -10]),
    ([0.05, 0.5, 0.95], [1e6 - 30, 1e6, 1e6 + 80]),
    ([1e-6, 0.5, 0.501, 0.999999], [0, 1, 1000, 1001]),
]


@pytest.mark.parametrize(("levels", "values"), QUANTILES)
def test_quantiles(levels, values):
    check(ou.demand.from_quantiles(levels, [values]), *through_quantiles(levels, values))


@pytest.mark.parametrize(("levels", "values"), QUANTILES)
def test_quantiles_in_whole_units(levels, values):
    unrounded, mean = through_quantiles(levels, values)

    def exact(z):
        k = mp.floor(z * (1 + 4 * EPS))
        at, after = unrounded(k)[0], unrounded(k + 1)[0]
        return at + (z - k) * (after - at), after - at

    check(in_whole_units(ou.demand.from_quantiles(levels, [values])), exact, mean, [1.0, 0.7, 50.0])


def test_many_samples():
    paths = np.random.default_rng(0).gamma(2, 1e3, (3000, 1))
    points = [mp.mpf(x) for x in paths[:, 0]]

    def exact(z):
        return mp.fsum(z - x for x in points if x <= z) / 3000, mp.mpf(sum(x <= z for x in points)) / 3000

    check(ou.demand.from_samples(paths), exact, mp.fsum(points) / 3000, most=500)


@pytest.mark.parametrize(
    "distribution",
    [stats.norm(100, 20), stats.truncnorm(-5, np.inf, 110, 22), stats.lognorm(0.3), stats.poisson(130)],
)
def test_ordinary_errors_are_a_few_hundred_roundings(distribution):
    table = as_demand([distribution]).table(1.0, 0, 1, 10**6, 1e-8)
    assert table.error[0] <= 300 * EPS * (table.first[0] + len(table.cdf))
