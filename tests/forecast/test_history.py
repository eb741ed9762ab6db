"""What `plan` learns from its `history`, on demand whose truth is known."""

import datetime

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import optimize, stats

import orderupto as ou
from rolling import COSTS, known_before, made_before, poisson, table_of, week

TODAY = 40


def persistent(count=40, weeks=TODAY + 4, sd=20.0):
    """Demand of 200 a week whose errors come in runs of three. Totals over three weeks have an sd of 2.5 `sd`."""
    shocks = np.random.default_rng(0).normal(0, sd / 3**0.5, (count, weeks + 2))
    return np.rint(200 + shocks[:, 2:] + shocks[:, 1:-1] + shocks[:, :-2])


def planned(table, today=TODAY, forecast=None, **options):
    forecast = made_before(table, today) if forecast is None else forecast
    return ou.plan(forecast, history=known_before(table, today), **COSTS | options)


def totals(plan, weeks):
    """By item, the mean and the sd of the demand planned for in the first weeks."""
    mean, sd = (
        plan.periods[name].to_numpy().reshape(plan.items.height, -1)[:, :weeks]
        for name in ("demand_mean", "demand_sd")
    )
    return mean.sum(axis=1), np.hypot.reduce(sd, axis=1)


def in_form(table, form):
    mean, sd, rest = pl.col("mean"), pl.col("sd"), table.drop("mean", "sd").columns
    if form == "quantiles":
        return table.select(*rest, **{f"p{p}": mean + stats.norm.ppf(p / 100) * sd for p in (10, 50, 90)})
    if form == "samples":
        return table.select(*rest, path_1=mean - sd, path_2=mean + sd)
    if form == "sample rows":
        return pl.concat(table.select(*rest, sample=n, value=mean + (2 * n - 1) * sd) for n in (0, 1))
    return table.drop("sd") if form == "points" else table


@pytest.mark.parametrize("form", ["moments", "points", "quantiles", "samples", "sample rows"])
def test_bias_and_errors_that_persist_are_corrected(form):
    plan = planned(in_form(table_of(persistent(), 170, 20), form), lead_time=2)
    mean, sd = totals(plan, 3)
    assert mean.mean() == pytest.approx(600, rel=0.02)
    assert sd.mean() == pytest.approx(20 * (19 / 3) ** 0.5, rel=0.12)
    assert any("over 3 weeks, demand was 18% above the forecast" in note for note in plan.notes)


def test_the_note_says_how_the_errors_compare_with_the_stated_spread():
    (note,) = planned(table_of(persistent(), 200, 20), lead_time=2).notes
    assert "over 3 weeks" in note
    assert "errors were 1.4 times the stated spread" in note


def test_each_item_is_corrected_over_its_own_lead_time():
    table, items = table_of(persistent(), 200, 20), pl.DataFrame({"sku": range(40), "lead_time": [0, 2] * 20})
    sds = totals(planned(table, items=items), 1)[1]
    # The quickest average of recent demand has a covariance of 5/12 with next week's, and a variance of 11/18.
    assert sds[::2].mean() == pytest.approx(20 * (1 - (5 / 12) ** 2 / (11 / 18)) ** 0.5, rel=0.05)
    assert sds[1::2].mean() == pytest.approx(20 * (19 / 9) ** 0.5, rel=0.12)


def test_a_right_forecast_is_left_much_as_it_is():
    rates = np.geomspace(2, 200, 40)[:, None] * (
        1.5 + np.sin(np.arange(TODAY + 4) / 2 + np.arange(40)[:, None])
    )
    plan = planned(table_of(np.random.default_rng(1).poisson(rates), rates, rates**0.5), lead_time=1)
    (mean, sd), truth = totals(plan, 2), rates[:, TODAY : TODAY + 2].sum(axis=1)
    assert np.abs((mean - truth) / truth**0.5).max() < 0.4
    assert np.median(sd / truth**0.5) == pytest.approx(1, abs=0.1)


def test_a_peak_that_the_catalogue_shares_is_expected_a_year_later_and_not_before():
    season = np.where(np.arange(70) % 52 == 10, 3.0, 1.0)
    table = table_of(np.random.default_rng(2).poisson(50 * season, (30, 70)), 50, 50**0.5)
    for today in (12, 61, 63):
        mean, sd = totals(planned(table, today), 1)
        assert mean.mean() == pytest.approx(50, rel=0.1)
        assert sd.mean() < 12
    assert totals(planned(table, 62), 1)[0].mean() > 100


def test_a_promotion_a_run_out_and_firm_demand_are_not_pulled_to_the_average():
    table = table_of(persistent(), 200).with_columns(
        mean=pl.col("mean") + 40 * (pl.col("cutoff").dt.day() % 3 - 1)
    )
    forecast = made_before(table, TODAY).with_columns(
        mean=pl.col("sku").replace_strict({0: 2000, 1: 0}, default=150)
    )
    items = pl.DataFrame({"sku": range(40), "cv": [None, None, 0] + [None] * 37})
    mean, sd = totals(planned(table, forecast=forecast, items=items), 1)
    assert mean[0] > 1800
    assert (mean[1], mean[2], sd[2]) == (0, 150, 0)
    assert mean[3:].mean() > 185


def test_periods_out_of_stock_are_left_out():
    came = persistent()
    came[:, ::4] = np.nan
    assert totals(planned(table_of(came, 200, 20).fill_nan(None)), 1)[0].mean() == pytest.approx(
        200, rel=0.02
    )


def test_a_new_item_gets_the_catalogues_correction():
    table = table_of(persistent(sd=45), 200, 15)
    history = known_before(table, TODAY).filter(pl.col("sku") > 0)
    plan = ou.plan(made_before(table, TODAY), history=history, **COSTS)
    mean, sd = totals(plan, 1)
    assert mean[0] == pytest.approx(200, rel=0.05)
    assert sd[0] == pytest.approx(45, rel=0.25)
    assert "no history" in plan.items["note"][0]


def test_a_rare_part_is_not_stocked_for_one_huge_demand():
    """A mean of 0.01 with an sd of 2 can only be a lot of 400, once in 40,000 weeks."""
    rng = np.random.default_rng(3)
    table = table_of(rng.poisson(3, (30, 44)) * (rng.random((30, 44)) < 0.15), 0.01, 2)
    options = {"shortage_cost": None, "target_fill_rate": 0.95}
    assert planned(table, **options).items["order_now"].max() < 25
    alone = ou.plan(made_before(table, TODAY).filter(sku=0), **COSTS | options).items
    assert alone.select("order_now", "status").row(0) == (2, "approximate")
    assert "two years of its forecast" in alone["note"].item()


def test_the_unit_of_continuous_demand_makes_no_difference():
    came = persistent(10)
    small, large = (
        totals(planned(table_of(came * k, 180 * k, 20 * k), whole_units=False), 1) for k in (1e-4, 1)
    )
    np.testing.assert_allclose(np.array(small) * 1e4, large, rtol=1e-3)


def test_too_little_history_changes_nothing_and_says_so():
    table = in_form(poisson(), "quantiles")
    plan = planned(table, 2)
    assert_frame_equal(plan.periods, ou.plan(made_before(table, 2), **COSTS).periods)
    assert "too little history" in plan.notes[0]
    with pytest.raises(ou.InputError, match=r"points, and there is too little history.*cv=0\.3"):
        planned(poisson().drop("sd"), 2)
    assert any(
        "too short for some items' lead times" in note for note in planned(table, 8, lead_time=9).notes
    )


def test_demand_from_today_on_is_not_used():
    table = poisson()
    plan = ou.plan(made_before(table, 8), history=table, **COSTS)
    assert_frame_equal(plan.periods, planned(table, 8).periods)
    assert "did not use the demand from today on" in plan.notes[0]


def test_a_faulty_history_costs_its_item_only_the_history():
    table = poisson([4, 30, 9]).with_columns(y=pl.when(sku=1, cutoff=week(2)).then(-1).otherwise("y"))
    plan = planned(table, 8)
    assert plan.items["status"].to_list() == ["ok"] * 3
    assert "its history was not used, because y is" in plan.items["note"][1]
    without = ou.plan(
        made_before(table, 8), history=known_before(table, 8).filter(pl.col("sku") != 1), **COSTS
    )
    assert_frame_equal(plan.periods, without.periods)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (poisson().drop("cutoff"), "history has no column cutoff"),
        (poisson().drop("y"), "history has no column y"),
        (poisson().drop("sku"), "history lacks 'sku'"),
        (poisson().with_columns(pl.col("ds", "cutoff") + datetime.timedelta(1)), "date both tables alike"),
        (poisson().with_columns(pl.col("ds", "cutoff").rank("dense")), "give them of 1 week"),
    ],
)
def test_a_history_that_does_not_fit_is_refused(history, message):
    with pytest.raises(ou.InputError, match=message):
        ou.plan(made_before(poisson(), 8), history=history, **COSTS)


def test_earlier_forecasts_given_to_plan_are_pointed_to_backtest_and_history():
    with pytest.raises(ou.InputError, match=r"several cutoffs.*backtest.*history"):
        ou.plan(poisson(), **COSTS)
    assert "use backtest" in ou.plan(poisson(step=4), **COSTS).notes[-1]
    assert not any(
        "backtest" in note
        for note in ou.plan(made_before(poisson(), 0).with_columns(cutoff=week(-1)), **COSTS).notes
    )


def test_correlated_paths_keep_the_spread_of_their_totals():
    paths = persistent(400, 5)
    table = pl.DataFrame(
        {"path": np.arange(400).repeat(5), "period": np.tile(range(5), 400), "demand": paths.ravel()}
    )
    plan = ou.plan(table, **COSTS, lead_time=2)
    (mean,), (sd,) = totals(plan, 3)
    assert (mean, sd) == pytest.approx((paths[:, :3].sum(axis=1).mean(), paths[:, :3].sum(axis=1).std()))
    assert plan.items["order_now"].item() == pytest.approx(np.quantile(paths[:, :3].sum(axis=1), 0.9), abs=6)
    assert "keep the spread of their totals" in plan.items["note"].item()


def test_the_fit_does_not_stop_short_of_its_minimum(monkeypatch):
    """With few items the loss has narrow valleys, and stopping in one can move an order by a quarter."""
    minimize, shortfalls = optimize.minimize, []

    def checked(loss, start, **options):
        found = minimize(loss, start, **options)
        other = minimize(loss, found.x, jac=True, method="SLSQP", bounds=options["bounds"], tol=1e-10)
        shortfalls.append(found.fun - other.fun)
        return found

    monkeypatch.setattr(optimize, "minimize", checked)
    season = np.array([[40], [400], [15]]) * (1 + 0.7 * np.sin(np.arange(TODAY + 4) / 2))
    demand = np.random.default_rng(0).poisson(season)
    ou.backtest(table_of(demand, 1.1 * season, season / 5), calibrate=True, **COSTS)
    assert len(shortfalls) > 30
    assert max(shortfalls) < 1e-4
