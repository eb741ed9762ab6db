"""A shelf life: published optima with their proofs, the rule beside the optimum, and the speed of a catalogue."""

import argparse
import datetime
import itertools
import time

import numpy as np
import polars as pl
from scipy import stats

import orderupto as ou
from lot_baseline import Lots
from sales import Sales
from timing import best_times

# By life and lead time, the long-run cost with the oldest and with the freshest sold first.
TEMIZOZ = {(3, 0): (13.210, 50.248), (3, 1): (23.258, 75.847), (3, 2): (29.016, 91.494)}
DE_MOOR = {(2, 1): (2.954, 3.920), (3, 2): (2.732, 3.519), (5, 2): (2.699, 3.011)}
ROUNDED_GAMMA = np.diff(stats.gamma(4).cdf(np.r_[0, np.arange(100) + 0.5, np.inf]))
BASELINE_TOP = 20
WEEK = np.array([0.7, 0.75, 0.8, 0.9, 1.3, 1.65, 0.9])


def published():
    gamma = ou.demand.from_pmf(range(len(ROUNDED_GAMMA)), ROUNDED_GAMMA)[0]
    sets = [
        (TEMIZOZ, stats.poisson(4), {"holding_cost": 0, "shortage_cost": 100, "waste_cost": 100}),
        (
            DE_MOOR,
            gamma,
            {"holding_cost": 1, "shortage_cost": 5, "waste_cost": 7, "unit_cost": 3, "max_order": 10},
        ),
    ]
    for cases, demand, costs in sets:
        for ((life, lead), both), oldest_first in itertools.product(cases.items(), (True, False)):
            terms = {"shelf_life": life, "lead_time": lead, "oldest_first": oldest_first, "lost_sales": True}
            yield ou.Problem([demand], **terms, **costs), both[not oldest_first]


def optima():
    print("| life, lead time | sold first | published | proven | gap | seconds |\n|---|---|--:|--:|--:|--:|")
    for problem, value in published():
        began = time.perf_counter()
        found = ou.solve_steady(problem)
        took, first = time.perf_counter() - began, "oldest" if problem.oldest_first else "freshest"
        case = f"{problem.shelf_life}, {problem.lead_time} | {first}"
        print(f"| {case} | {value:.3f} | {found.cost:.3f} | {found.gap:.0e} | {took:.2f} |")


def baseline():
    """The largest published cases. The baseline stops at a position of 20, where a proof needs 22 to 25."""
    print("| sold first | NumPy's cost | ours | times as fast |\n|---|--:|--:|--:|")
    for problem, _ in published():
        if problem.shelf_life == 5:
            goods = problem.unit_cost[0] * problem.demand.means[0]
            plain, ours = (
                lambda problem=problem: Lots(problem, BASELINE_TOP, 10).long_run(ROUNDED_GAMMA),
                lambda problem=problem: ou.solve_steady(problem).cost,
            )
            first, ratio = (
                "oldest" if problem.oldest_first else "freshest",
                np.divide(*best_times([plain, ours])),
            )
            print(f"| {first} | {plain() - goods:.3f} | {ours():.3f} | {ratio:.1f} |")


def rule():
    """Three weeks with a pattern. A stock that is no whole number keeps the exact recursion away."""
    shapes = [(2, 1, 20), (2, 2, 8), (3, 0, 12), (3, 1, 8), (4, 1, 3.5), (5, 1, 2)]
    print("| sold first | cases | the rule over the optimum: mean | worst |\n|---|--:|--:|--:|")
    for oldest_first in (True, False):
        excess = []
        for (life, lead, mean), margin, setup, spread in itertools.product(
            shapes, (0.8, 3), (0, 0.4), (1.0, 2.0)
        ):
            means = mean * np.tile(np.roll(WEEK, 2), 3)
            week = [stats.poisson(m) if spread == 1 else stats.nbinom(m, 0.5) for m in means[:7]]
            problem = ou.Problem(
                week * 3,
                **{"shelf_life": life, "lead_time": lead, "oldest_first": oldest_first, "lost_sales": True},
                **{"unit_cost": 1, "shortage_cost": 1 + margin, "holding_cost": 0.01, "waste_cost": 0.2},
                setup_cost=setup * mean,
                in_transit=np.rint(means[:lead]),
            )
            cover = np.convolve(means, np.ones(lead + life)).max()
            top = round(cover + 1.5 * np.sqrt(spread * cover))
            least = Lots(problem, top, top).total([day.pmf(np.arange(150)) for day in week], 3)
            policy = ou.solve(problem.replace(initial_stock=1e-7**0.5 * np.pi)).policy
            paths = problem.demand.sample(np.random.default_rng(0), 40_000)
            # What the paths' demand adds to the cost is noise, which a regression takes out.
            costs, surplus = ou.simulate(problem, policy, demand=paths).costs, paths - means
            ours = np.linalg.lstsq(np.c_[np.ones(len(paths)), surplus], costs)[0][0]
            excess.append((ours - least) / (least - means.sum() + problem.in_transit.sum()))
            if arguments.verbose:
                print(life, lead, margin, setup, spread, f"{least:.4f} {excess[-1]:.3f}", flush=True)
        first = "oldest" if oldest_first else "freshest"
        print(f"| {first} | {len(excess)} | {np.mean(excess):.1%} | {max(excess):.1%} |")


def catalogue():
    rng, count, days = np.random.default_rng(0), 300, 28
    means = np.outer(np.geomspace(1, 100, count), np.resize(WEEK, days)).ravel()
    dates = [datetime.date(2027, 1, 4) + datetime.timedelta(day) for day in range(days)]
    forecast = pl.DataFrame(
        {
            "item": np.repeat(np.arange(count), days),
            "period": dates * count,
            "mean": means,
            "sd": np.sqrt(2 * means),
        }
    )
    lives = pl.DataFrame({"item": np.arange(count), "shelf_life_days": rng.integers(2, 8, count)})
    terms = {"holding_cost": 0.01, "shortage_cost": 3, "unit_cost": 1, "setup_cost": 2}
    terms |= {"lead_time": 1, "lost_sales": True, "initial_stock": 0}
    ou.plan(forecast.head(days), **terms)
    print("| goods | items a second |\n|---|--:|")
    for goods, items in (("keep", None), ("last 2 to 7 days", lives)):
        began = time.perf_counter()
        ou.plan(forecast, items=items, **terms)
        print(f"| {goods} | {count / (time.perf_counter() - began):.0f} |")


def history():
    """The last third of a daily history, planned each day from the sales before it."""
    sales = Sales(arguments.history, arguments.items, tuning=False)
    terms = {"holding_cost": 0.01, "shortage_cost": 3, "unit_cost": 1, "lead_time": 1, "lost_sales": True}
    print("| life | rule | cost | waste | fill rate |\n|--:|---|--:|--:|--:|")
    for life in (2, 3, 4):
        played = ou.backtest(
            sales=sales.table,
            key_columns=sales.keys.columns,
            start=sales.dates[sales.start],
            shelf_life_days=life,
            **terms,
        )
        for name, cost, waste, fill_rate in played.summary.select(
            "rule", "cost", "waste", "fill_rate"
        ).rows():
            print(f"| {life} | {name} | {cost:,.0f} | {waste:,.0f} | {fill_rate:.1%} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (optima, baseline, rule, catalogue, history)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts)[:-1], help=", ".join(parts))
    parser.add_argument("--history", help="for that part, a file of daily sales as in histories.py")
    parser.add_argument("--items", type=int, default=100, help="at most so many of its items")
    parser.add_argument("--verbose", action="store_true", help="print each case")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name]()
