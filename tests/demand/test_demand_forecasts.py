"""from_moments, from_quantiles, from_samples and from_pmf."""

import math

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from orderupto.demand import from_moments, from_pmf, from_quantiles, from_samples
from orderupto.demand._families.family import Family
from orderupto.demand._whole import in_whole_units
from problems import units

LEVELS = [0.025, 0.1, 0.5, 0.9, 0.975]


def assert_sound(demand, means):
    """The mean is the one asked for, and is also the mean of the distribution that the CDF describes."""
    means, periods = np.maximum(means, 0), np.arange(len(demand))
    assert demand.means == pytest.approx(means, rel=1e-9, abs=0)
    assert np.isfinite(demand.spreads).all()
    assert (demand.leftover(periods, 0.0) <= 1e-11 * means).all()
    low, high = demand.extent(1e-12)
    assert ((low >= 0) & (low <= means * (1 + 1e-9)) & (high >= means * (1 - 1e-9))).all()
    assert (np.abs(high - demand.leftover(periods, high) - means) <= 1e-10 * (high + demand.spreads)).all()
    for step in (1.0, 0.37 * float(np.median(high)) or 1.0):
        table = demand.table(step, 0, len(demand), 50, 1e-12)
        assert all(np.isfinite(array).all() for array in table[:-1])
        slack = 2 * table.error.repeat(np.diff(table.offsets)) / step
        assert ((table.below >= 0) & (table.below <= table.cdf + slack) & (table.cdf <= 1 + 1e-15)).all()


@pytest.mark.parametrize("family", ["gamma", "lognormal", "normal", "counts"])
def test_any_forecast_keeps_its_mean(family):
    mean, cv = np.meshgrid(
        [-3, 0, 1e-30, 1e-4, 0.3, 1, 7.5, 40, 1e6 + 0.5, 1e12], [0, *10.0 ** np.arange(-14, 17)]
    )
    demand = from_moments(mean.ravel(), (np.abs(mean) * cv).ravel(), family)
    assert_sound(demand, mean.ravel())
    if family != "counts":
        usual = ((mean > 0) & (cv >= 1e-8) & (cv <= 1e12)).ravel()
        assert demand.sds[usual] == pytest.approx((mean * cv).ravel()[usual], rel=1e-8, abs=0)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "normal", "counts"])
def test_simulated_moments(family):
    demand = from_moments([0.5, 4, 30], [1, 5, 3], family)
    paths = demand.sample(np.random.default_rng(3), 400_000)
    assert paths.mean(axis=0) == pytest.approx([0.5, 4, 30], rel=0.01)
    assert paths.std(axis=0) == pytest.approx([1, 5, 3], rel=0.03)
    assert demand.notes == ()


def test_counts_choose_the_family_by_the_variance():
    demand, k = from_moments([6, 6, 6, 6.25, 6], [3, 6**0.5, 1.5**0.5, 0.1, 0], "counts"), np.arange(20)
    expected = [stats.nbinom(12, 2 / 3), stats.poisson(6), stats.binom(8, 0.75), stats.bernoulli(0.25, loc=6)]
    for entry, distribution in zip(demand, expected, strict=False):
        assert entry.cdf(k) == pytest.approx(distribution.cdf(k), abs=1e-14)
    assert list(demand.sds == 0) == [False] * 4 + [True]
    assert len(demand.notes) == 1
    assert demand.notes[0].startswith("In period 3, whole-unit demand")


def test_counts_take_the_nearest_sd():
    rng = np.random.default_rng(5)
    means = rng.uniform(0, 12, 200)
    sds = np.sqrt(means) * rng.uniform(0, 0.95, 200)
    trials = np.ceil(means)[:, None] + np.arange(500)
    possible = np.sqrt(
        np.column_stack([means[:, None] * (1 - means[:, None] / trials), means % 1 * (1 - means % 1)])
    )
    nearest = np.abs(possible - sds[:, None]).min(axis=1)
    assert np.abs(from_moments(means, sds, "counts").sds - sds) == pytest.approx(nearest)


def test_notes_name_the_periods():
    assert from_moments([-1, -1, -1, 4, 0, -2], 1).notes == (
        "The mean is negative in periods 0-2, 5: read as no demand.",
        "The mean is 0 in period 4, so the sd is dropped: read as no demand.",
    )
    assert "10 and 44 more" in from_moments([-1, 1] * 50, family="poisson").notes[0]
    assert from_moments([0, 5, 5], [0, 0, 1e-15]).notes == ()


def test_a_normals_quantiles_give_that_normal():
    normal, z = stats.norm([[50], [1], [-2]], [[5], [2], [1]]), np.linspace(0, 80, 161)
    demand = from_quantiles(LEVELS[::-1], normal.ppf(LEVELS[::-1]))
    assert demand.cdf(np.arange(3)[:, None], z) == pytest.approx(normal.cdf(z), abs=1e-14)
    assert (demand.means[0], demand.sds[0]) == pytest.approx((50, 5))
    again = from_quantiles(LEVELS, normal.ppf(LEVELS), demand.means)
    assert again.cdf(np.arange(3)[:, None], z) == pytest.approx(normal.cdf(z), abs=1e-10)
    assert (
        again.notes
        == demand.notes
        == ("Negative quantiles in periods 1-2 are read as no demand at those levels.",)
    )


def test_the_mean_is_met_by_the_top_tail_and_then_by_scaling():
    demand = from_quantiles([0.1, 0.5, 0.9], [[10, 20, 30]] * 2, mean=[20.5, 40])
    assert demand[0].ppf([0.1, 0.5, 0.9]) == pytest.approx([10, 20, 30])
    low, middle, high, far = demand[1].ppf([0.1, 0.5, 0.9, stats.norm.cdf(2 * stats.norm.ppf(0.9))])
    assert (middle / low, high / low, (far - high) / low) == pytest.approx((2, 3, 4))
    assert demand.notes == ("The quantiles of period 1 do not fit the mean, and are scaled to keep it.",)


def test_crossing_flat_and_empty_quantiles():
    demand = from_quantiles([0.1, 0.5, 0.9], [[3, 9, 5], [4, 4, 4], [0, 0, 0], [-2, -2, -2]])
    assert demand[0].ppf([0.1, 0.5, 0.9]) == pytest.approx([3, 5, 9])
    assert (list(demand.sds == 0), list(demand.means[1:])) == ([False, True, True, True], [4, 0, 0])
    assert demand.notes[0] == "The quantiles cross in period 0, and are sorted."
    rare = from_quantiles([0.1, 0.5, 0.9], [0, 0, 0], mean=0.05)
    assert (rare[0].cdf(0), rare[0].mean()) == pytest.approx((0.9, 0.05))
    assert "above the top one" in rare.notes[0]


@pytest.mark.parametrize("seed", range(4))
def test_any_quantiles_keep_the_mean(seed):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-5, 7, (300, 1))
    values = scale * np.round(
        rng.normal(rng.normal(0, 3, (300, 1)), rng.choice([0, 0.3, 1], (300, 1)), (300, 5))
    )
    means = scale[:, 0] * rng.choice([-1, 0, 1e-6, 0.1, 1, 3, 1e4], 300)
    free = from_quantiles(LEVELS, values)
    assert_sound(free, free.means)
    assert_sound(from_quantiles(LEVELS, values, means), means)
    whole = in_whole_units(from_quantiles(LEVELS, values, means))
    assert_sound(whole, means)
    assert units(whole)[0] == 1


def test_whole_units_have_the_stated_moments():
    demand, k = in_whole_units(from_quantiles([0.1, 0.9], [[-1, 2], [70, 130], [2.5, 2.5]])), np.arange(400)
    weights = np.diff(demand.cdf(np.arange(3)[:, None], k), prepend=0)
    assert weights @ k == pytest.approx(demand.means)
    assert weights @ k**2 == pytest.approx(demand.sds**2 + demand.means**2, rel=1e-6)


def test_samples():
    demand = from_samples([[1, -2, -3], [4, 2, 1], [4, 6, 0], [7, 2, 0]])
    assert demand[0].cdf([0.9, 1, 4, 7]) == pytest.approx([0, 0.25, 0.75, 1])
    assert list(demand[0].ppf([0.25, 0.26, 1])) == [1, 4, 7]
    assert demand.means == pytest.approx([4, 2, 0])
    assert ["period 1" in demand.notes[0], "period 2" in demand.notes[1]] == [True, True]


def test_only_clear_correlation_gets_a_note():
    rng = np.random.default_rng(2)
    for runs, periods in [(2, 2), (5, 12), (30, 3), (100, 2), (1000, 20)] * 20:
        assert from_samples(rng.poisson(rng.choice([0.02, 5]), (runs, periods))).notes == ()
    assert "correlated" in from_samples(50 + rng.normal(size=(100, 6)).cumsum(axis=1)).notes[0]


def test_pmf():
    demand = from_pmf([20, 0, 5], [[0.1, 0.9, 0], [0.333, 0.333, 0.333], [0, 0, 1]])
    assert demand.means == pytest.approx([2, 25 / 3, 5])
    assert list(demand.sds == 0) == [False, False, True]
    assert list(demand.quantile(0.9)) == [0, 20, 5]
    assert demand.notes == ("The probabilities of period 1 do not sum to 1, and are scaled so that they do.",)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (from_moments, ([], 1), "mean is empty"),
        (from_moments, ([1, math.nan], 1), "mean is nan in period 1"),
        (from_moments, ([1, 2], [1, -1]), "sd is -1 in period 1"),
        (from_moments, ([1, 2], [1, 2, 3]), "sd has 3 values"),
        (from_moments, ([[1, 2]], 1), "mean has shape"),
        (from_moments, ("12", 1), "mean must be"),
        (from_moments, ([1],), "needs sd"),
        (from_moments, ([1], 1, "poisson"), "takes no sd"),
        (from_moments, ([1], 1, "weibull"), "family is 'weibull'"),
        (from_moments, ([1e15], None, "poisson"), r"at most 1e\+13"),
        (from_quantiles, ([10, 90], [[1, 2]]), "levels has 10"),
        (from_quantiles, ([0.5], [[1]]), "two or more"),
        (from_quantiles, ([0.5, 0.5], [[1, 2]]), "twice"),
        (from_quantiles, ([0.1, 0.9], [[1, 2, 3]]), r"values has shape \(1, 3\)"),
        (from_quantiles, ([0.1, 0.9], [[1, 2], [1, math.inf]]), "inf in period 1"),
        (from_quantiles, ([0.1, 0.9], [[1, 2]], [1, 2]), "mean has shape"),
        (from_quantiles, ([0.1, 0.9], [[1, 2]], math.nan), "mean is nan"),
        (from_samples, ([1, 2, 3],), "a row for each run"),
        (from_samples, (np.zeros((3, 0)),), "empty"),
        (from_samples, ([[1, 2], [3, math.nan]],), "nan in period 1"),
        (from_pmf, ([0, 1], [[0.5, 0.5], [0.5, 0.2]]), "0.7 in period 1"),
        (from_pmf, ([0, 1], [[1.5, -0.5]]), "-0.5 in period 0"),
        (from_pmf, ([0, math.nan], [[0.5, 0.5]]), "values has nan"),
    ],
)
def test_bad_forecasts_are_refused(function, arguments, message):
    with pytest.raises(ou.InputError, match=message):
        function(*arguments)


def test_counting_the_numbers_in_each_piece_of_quantiles_is_as_searching_for_them():
    rng = np.random.default_rng(0)
    knots = np.round(rng.normal(20, 30, (300, 5)) * rng.choice([0.1, 1, 30], (300, 1)))
    family = from_quantiles(LEVELS, knots + rng.choice([0, 0.5], (300, 1)))._families[0]
    first, sizes = rng.integers(30, size=len(family)), rng.choice([0, 1, 40, 400], len(family))
    runs = first, sizes, np.r_[0, sizes.cumsum()]
    np.testing.assert_array_equal(family.whole_leftover(*runs), Family.whole_leftover(family, *runs))
