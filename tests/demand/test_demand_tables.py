"""The sequence, its tables and its lattice."""

import copy
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from orderupto._native import common_unit
from orderupto.demand import from_moments, from_pmf, from_quantiles, from_samples
from orderupto.demand._sequence import as_demand
from orderupto.demand._whole import in_whole_units
from problems import units

pytestmark = pytest.mark.filterwarnings("ignore::orderupto.DemandWarning")
FAR = 10**9


@pytest.fixture(scope="module")
def mixed():
    quantiles = from_quantiles([0.1, 0.3, 0.6, 0.9], [[-1, 2, 2, 7], [3, 4, 6, 9]])
    return as_demand(
        [
            *(
                0,
                2.1,
                stats.norm(2, 2),
                stats.gamma(0.5, 1, 3),
                stats.lognorm(0.4, -2, 5),
                stats.uniform(-1, 6),
            ),
            *(stats.truncnorm(-2, 1, 3, 2), stats.truncnorm(3, 5, -5, 2), stats.weibull_min(1.5, scale=4)),
            *(stats.poisson(4), stats.nbinom(2, 0.3, -2), stats.binom(9, 0.7, 0.5), stats.skellam(5, 2)),
            stats.rv_histogram(([1, 0, 3], [-1, 1, 2, 6]), density=False),
            *from_pmf([0.3, 2.1, 7], [[0.2, 0.5, 0.3]]),
            *quantiles,
            *in_whole_units(quantiles),
        ]
    )


def rows(table, step):
    for row in table.row:
        part = slice(*table.offsets[row : row + 2])
        z = (table.first[row] + np.arange(part.stop - part.start)) * step
        yield z, table.leftover[part], table.cdf[part], table.below[part]


@pytest.mark.parametrize("step", [1.0, 0.7, 3.0])
def test_tables_agree_with_simulation(mixed, step):
    paths = mixed.sample(np.random.default_rng(1), 40_000)
    table = mixed.table(step, 0, len(mixed), FAR, 1e-6)
    for draws, sd, (z, leftover, cdf, below) in zip(paths.T, mixed.sds, rows(table, step), strict=True):
        assert leftover == pytest.approx(
            np.maximum(z[:, None] - draws, 0).mean(axis=1), abs=0.025 * sd + 1e-9
        )
        assert cdf == pytest.approx((draws <= z[:, None] + 1e-9).mean(axis=1), abs=0.012)
        assert below == pytest.approx((draws < z[:, None] - 1e-9).mean(axis=1), abs=0.012)
    assert paths.std(axis=0) == pytest.approx(mixed.sds, rel=0.05, abs=1e-9)
    assert table.mean[table.row] == pytest.approx(mixed.means)


@pytest.mark.parametrize(("start", "stop", "reach"), [(0, 19, FAR), (3, 11, 4), (18, 19, 0)])
def test_rows_enclose_the_extent_within_reach(mixed, start, stop, reach):
    table, (low, high) = mixed.table(0.4, start, stop, reach, 1e-9), mixed.extent(1e-9)
    assert all(a.flags.c_contiguous and a.ndim == 1 for a in table)
    assert [a.dtype for a in table] == [np.int64] * 3 + [np.float64] * 6
    for t, (z, leftover, cdf, _) in zip(range(start, stop), rows(table, 0.4), strict=True):
        assert min(low[t], reach * 0.4) - 0.41 < z[0] <= low[t] + 1e-12
        assert min(high[t], reach * 0.4) - 1e-12 <= z[-1] <= min(high[t] + 0.41, reach * 0.4)
        assert leftover == pytest.approx(mixed.leftover(t, z), abs=1e-12)
        assert cdf == pytest.approx(mixed.cdf(t, z), abs=1e-14)


@pytest.mark.parametrize("tail", [1e-3, 1e-8])
def test_little_lies_beyond_the_extent(mixed, tail):
    (low, high), periods = mixed.extent(tail), np.arange(len(mixed))
    assert (mixed.leftover(periods, low) <= 2 * tail * mixed.spreads).all()
    assert (mixed.leftover(periods, high) - high + mixed.means <= 2 * tail * mixed.spreads).all()


@pytest.mark.parametrize("level", [0.013, 0.41, 0.97])
def test_quantile_is_the_least_point_that_reaches_the_level(mixed, level):
    z, periods = mixed.quantile(level), np.arange(len(mixed))
    assert (mixed.cdf(periods, z) >= level - 1e-12).all()
    assert (mixed.cdf(periods, z - 1e-6) < level).all()


def test_points_far_outside(mixed):
    periods = np.arange(len(mixed))[:, None]
    assert (mixed.cdf(periods, [-np.inf, -1e-9, 1e80, np.inf]) == [0, 0, 1, 1]).all()
    assert (mixed.leftover(periods, [-np.inf, -1, np.inf]) == [0, 0, np.inf]).all()
    assert mixed.leftover(periods, 1e4)[:, 0] == pytest.approx(1e4 - mixed.means, rel=1e-13)


def test_mode_only_for_a_unimodal_density(mixed):
    table = mixed.table(1.0, 0, len(mixed), FAR, 1e-6)
    modes = table.mode[table.row]
    assert modes[2:8] == pytest.approx([2, 1, 5 * math.exp(-0.16) - 2, 2.5, 3, 1])
    assert np.isnan(np.delete(modes, range(2, 8))).all()


@pytest.mark.parametrize(
    ("demand", "step"),
    [
        (from_pmf([0.3, 0.7, 1.2], [[0.1, 0.6, 0.3]]), 0.1),
        ([0.3, 0.1 + 0.2, 0.7], 0.1),
        *((from_moments([0, 0.1, 8.5, 130], [0, 2, 1, 40], "counts"), step) for step in (1.0, 0.1, 1 / 3)),
        *((from_moments([0.1, 1e6], family="poisson"), step) for step in (1.0, 0.5)),
        (from_moments([3e4], 3e3, "counts"), 1.0),
        ([stats.poisson(3, loc=0.1), stats.poisson(3, loc=-2)], 0.1),
        *((in_whole_units(from_quantiles([0.1, 0.9], [[-1, 4], [20, 50]])), step) for step in (1.0, 0.2)),
    ],
)
def test_lattice_demand_has_exactly_empty_cells(demand, step):
    demand = as_demand(demand)
    for _, _, cdf, below in rows(demand.table(step, 0, len(demand), FAR, 1e-15), step):
        assert (below[1:] == cdf[:-1]).all()
        assert cdf[-1] - below[0] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("step", [30.0, 500.0])
def test_wide_counts_on_a_whole_grid(step):
    demand = as_demand(stats.nbinom([16, 0.7, 900], [1e-3, 2e-4, 0.01]))
    for n, p, (z, _, cdf, below) in zip(
        [16, 0.7, 900], [1e-3, 2e-4, 0.01], rows(demand.table(step, 0, 3, FAR, 1e-12), step), strict=True
    ):
        assert cdf == pytest.approx(stats.nbinom.cdf(z, n, p), abs=1e-11)
        assert cdf - below == pytest.approx(stats.nbinom.pmf(z, n, p), abs=1e-14)


def test_a_wide_row_leaves_the_others_narrow_and_equal_periods_share():
    table = from_moments([0.1, 1e6], family="poisson").take([0, 1, 0, 1]).table(1.0, 0, 4, FAR, 1e-15)
    assert list(table.row) == [0, 1, 0, 1]
    assert table.offsets[1] < 30 < 10_000 < table.offsets[2] < 20_000


def test_a_long_horizon_shares_only_periods_that_are_equal():
    means = np.resize([5.0, 9.0], 100)
    assert len(from_moments(means, 2).table(1.0, 0, 100, FAR, 1e-6).first) == 2
    assert from_moments(means, 2).means == pytest.approx(means)
    assert from_moments(means, np.linspace(1, 2, 100)).sds == pytest.approx(np.linspace(1, 2, 100))


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ([0.1, 0.3], 0.1),
        ([0.1 + 0.2, 0.7], 0.1),
        ([2e-7, 5e-7], 1e-7),
        ([3000, 0, 5000], 1000),
        ([0, 0], 0),
        ([], 0),
        ([1 / 3, 1, 2 / 7], pytest.approx(1 / 21, rel=1e-15)),
        ([math.pi, 2.5 * math.pi], pytest.approx(math.pi / 2, rel=1e-15)),
        ([1, 10**15 + 1], 1),
        ([2.0**70, 3 * 2.0**69], 2.0**69),
        ([1, math.sqrt(2)], None),
        ([0.1, 0.3 + 1e-13], None),
        ([0.5, 1e12], None),
        ([1, math.inf], None),
    ],
)
def test_common_unit(values, unit):
    assert common_unit(np.array(values, float)) == unit


@pytest.mark.parametrize(
    ("demand", "unit", "random_unit"),
    [
        ([0, 0], 0, 0),
        ([6, 9], 3, 0),
        ([stats.poisson(3), 0.5], 0.5, 1),
        ([stats.poisson(3), stats.gamma(2)], None, 1),
        ([stats.poisson(0), 20, stats.binom(30, 1)], 10, 0),
        (from_pmf([0, 7, 20, 50], [[0.5, 0, 0.5, 0], [0, 0, 0, 1]]), 10, 20),
        (from_moments([4, 6], [0, 1]).take([0, 0]), 4, 0),
    ],
)
def test_units(demand, unit, random_unit):
    assert units(as_demand(demand)) == (unit, random_unit)


def test_entries_slices_and_sums_keep_their_notes():
    demand = from_moments([5, -1, 7], 2)
    assert as_demand(demand) is demand
    assert demand.take([0, 1, 2, 0, 1]).notes == demand.notes
    joined = as_demand([3, 4] + demand[1:] + [demand[0]] + demand)  # noqa: RUF005
    assert list(joined.means) == [3, 4, 0, 7, 5, 5, 0, 7]
    assert joined.notes == ("The mean is negative in periods 2, 6: read as no demand.",)
    assert demand[2:].notes == ()
    assert repr(demand[-1]) == "gamma(mean=7, sd=2)"
    assert demand[0].ppf(demand[0].cdf([3.0, 8.0])) == pytest.approx([3, 8])
    with pytest.raises(IndexError):
        demand[3]
    with pytest.raises(ValueError, match="read-only"):
        demand.means[0] = 1
    with pytest.raises(ou.InputError, match="level is 90"):
        demand[0].ppf(90)


def test_pickles_give_the_same_tables(mixed):
    before = len(pickle.dumps(mixed))
    table = mixed.table(0.3, 0, len(mixed), FAR, 1e-9)
    assert len(pickle.dumps(mixed)) == before
    restored = pickle.loads(pickle.dumps(mixed))
    assert restored.notes == mixed.notes
    for ours, theirs in zip(table, restored.table(0.3, 0, len(mixed), FAR, 1e-9), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert pickle.loads(pickle.dumps(mixed[3])).mean() == mixed[3].mean()


def test_the_stored_form_of_format_1_opens():
    stored = (
        b"corderupto.demand._storage\nrestore\n(I1\n("
        b"(Vgamma\ncnumpy\narray\n((F4.0\nltRcnumpy\narray\n((F10.0\nltRtl"
        b"cnumpy\narray\n((I0\nI0\nltR(d(ttR."
    )
    assert repr(pickle.loads(stored)) == "<demand of 2 periods: gamma(mean=10, sd=5), gamma(mean=10, sd=5)>"


def test_new_style_distributions_survive_or_are_refused():
    known = as_demand([stats.Normal(mu=50, sigma=3), stats.truncate(stats.Normal(mu=50, sigma=3), 0, 100)])
    assert pickle.loads(pickle.dumps(known)).means == pytest.approx([50, 50])

    class Local(stats.rv_continuous):
        def _cdf(self, x):
            return x * x

    with pytest.raises(ou.InputError, match="does not survive pickling"):
        pickle.dumps(as_demand([Local(a=0, b=1)]))
    mixture = as_demand([stats.Mixture([stats.Normal(mu=20, sigma=1), stats.Normal(mu=40, sigma=1)])])
    assert copy.deepcopy(mixture).means == pytest.approx([30])
    # Some versions of SciPy lose a mixture's parameters in a pickle, without an error.
    if pickle.loads(pickle.dumps(stats.Normal(mu=20, sigma=1))).mean() == 20:
        assert pickle.loads(pickle.dumps(mixture)).means == pytest.approx([30])
    else:
        with pytest.raises(ou.InputError, match="does not survive pickling"):
            pickle.dumps(mixture)


def test_forecasts_do_not_import_scipy_stats():
    code = (
        "import sys, orderupto as ou; d = ou.demand;"
        "e = d.from_moments([3], 1) + d.from_quantiles([.1, .9], [1, 2]) + d.from_samples([[1], [2]]) + [4];"
        "ou.Problem(e, holding_cost=1, shortage_cost=2); sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_any_family_in_whole_units_keeps_its_mean(mixed):
    whole, k = in_whole_units(mixed), np.arange(400)
    weights = np.diff(whole.cdf(np.arange(len(whole))[:, None], k), prepend=0)
    assert units(whole)[0] == 1
    assert weights @ k == pytest.approx(mixed.means, abs=1e-9)
    assert weights @ k**2 == pytest.approx(whole.sds**2 + whole.means**2, rel=1e-3)


def test_samples_in_whole_units():
    demand = in_whole_units(from_samples([[0.25, 4, 2.5], [1.5, 4, 2.5]]))
    assert units(demand)[0] == 1
    assert list(demand.sds == 0) == [False, True, False]
    assert demand.cdf(0, [0, 1, 2]) == pytest.approx([0.375, 0.75, 1])
    assert demand.sds == pytest.approx([math.sqrt(1.375 - 0.875**2), 0, 0.5])


def test_lists_of_unlike_length_give_the_expected_leftover():
    """Narrow binomials share their rows with far longer lists."""
    means, sds = np.array([[0.3, 9.7, 999.2, 40, 700, 3000, 2], [0.5, 0.6, 1.1, 30, 26.5, 900, 0]])
    demand = from_moments(means, sds, "counts")
    for listed in (demand, in_whole_units(from_moments(means, sds, "gamma"))):
        first, start, size, error, _, weights = listed.lists()
        for t, i in enumerate(listed._member):
            own, counts = weights[start[i] :][: size[i]], first[i] + np.arange(size[i])
            leftover = np.r_[0, np.cumsum(np.cumsum(own / own.sum(), dtype=np.longdouble))[:-1]]
            allowed = error[i] + 1e-15 * size[i] * (means[t] + size[i])
            np.testing.assert_allclose(leftover, listed.leftover(t, counts), rtol=0, atol=allowed)
    [counts] = demand._families
    trials, chance = counts.trials[1], -counts.excess[1]
    np.testing.assert_allclose(demand.cdf(range(5), 9)[1], stats.binom.cdf(9, trials, chance), rtol=1e-12)


@pytest.mark.parametrize(("mean", "sd"), [(700, 2400), (40, 900), (500, 450), (900, 260), (30_000, 900)])
@pytest.mark.parametrize("step", [6, 11, 20])
def test_a_wide_count_at_a_small_whole_step_agrees_with_every_unit(mean, sd, step):
    """The first is summed by a rule for each cell, and the second term by term."""
    demand = ou.demand.from_moments([mean], sd, "counts")
    coarse, fine = (demand.table(float(size), 0, 1, 60_000 // size, 1e-15) for size in (step, 1))
    at = (coarse.first[0] + np.arange(len(coarse.cdf))) * step - fine.first[0]
    kept = (at >= 0) & (at < len(fine.cdf))
    for name, scale in (("leftover", 1), ("cdf", step), ("below", step)):
        assert (
            scale * abs(getattr(coarse, name)[kept] - getattr(fine, name)[at[kept]]).max() <= coarse.error[0]
        )
