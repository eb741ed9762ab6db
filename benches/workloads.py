"""Work to time, by the public interface alone so that any release can run it. `revision.py` drives this.

Each line of standard input names a function and its arguments, as JSON, and gets its result in reply.
"""

import json
import sys
import time

import numpy as np
import polars as pl

import orderupto as ou
from cases import CASES
from histories import read
from timing import best_times

TARGET = {"target_fill_rate": 0.95}
PACKS = TARGET | {"lead_time_days": 10, "order_multiple": 6}
# Each with its number of items.
SETTINGS = {
    "shortage cost": (6000, {"shortage_cost": 2, "lead_time": 2}),
    "target and packs": (600, PACKS),
    "suppliers": (240, PACKS),
    "lost sales": (120, TARGET | {"lead_time": 2, "lost_sales": True}),
    "overall fill rate": (600, {"overall_fill_rate": 0.95, "lead_time": 2}),
    "backtest": (300, {"shortage_cost": 2, "lead_time": 2}),
}
WEEKS, RECENT = 13, 26


def generate(folder, items, periods, means, days=7):
    """Seasonal demand with means in this range, ordered every 1 to 6 periods, with lead times of 0 to 2."""
    rng = np.random.default_rng(0)
    level, times = np.exp(rng.uniform(*np.log(means), items)), np.arange(periods)
    mean = level[:, None] * (1 + 0.4 * np.sin(2 * np.pi * (times / 52 + rng.random((items, 1)))))
    sd = np.sqrt(mean + (rng.uniform(0.1, 0.5, (items, 1)) * mean) ** 2)
    skus, lead_time = pl.Series("sku", [f"SKU-{n:07}" for n in range(items)]), rng.integers(0, 3, items)
    forecast = {
        "sku": skus.gather(np.repeat(np.arange(items), periods)),
        "date": np.tile(np.datetime64("2027-01-04") + days * times, items),
        "mean": mean.ravel(),
        "sd": sd.ravel(),
    }
    terms = {
        "sku": skus,
        "setup_cost": level * rng.uniform(1, 6, items) ** 2 / 2,
        "lead_time": lead_time,
        "initial_stock": np.round(level * (lead_time + rng.uniform(0, 3, items))),
    }
    pl.DataFrame(forecast).write_csv(f"{folder}/forecast.csv", float_precision=4)
    pl.DataFrame(terms).write_csv(f"{folder}/items.csv", float_precision=4)


def catalogue(history, settings, workers):
    """Milliseconds an item. Each has 13 weeks of the mean and the sd of its last 26, and a price from 1 to 100.

    A supplier has 20 items, an order cost and a minimum. A backtest plays 13 weeks.
    """
    (count, options), rng = SETTINGS[settings], np.random.default_rng(0)
    if history:
        units = np.resize(
            rng.permutation(np.nan_to_num(read(history)[1][:, -RECENT:]).clip(0)), (count, RECENT)
        )
    else:
        units = rng.negative_binomial(3, 3 / (3 + 10 ** rng.uniform(-0.5, 2, (count, 1))), (count, RECENT))
    mean, sd, monday = units.mean(axis=1), units.std(axis=1), np.datetime64("2027-01-04")
    sku, origin, ahead = np.indices((count, WEEKS if settings == "backtest" else 1, WEEKS)).reshape(3, -1)
    forecast = pl.DataFrame(
        {"sku": sku, "week": monday + 7 * (origin + ahead), "mean": mean[sku], "sd": sd[sku]}
    )
    terms = {
        "unit_cost": 10 ** rng.uniform(0, 2, count),
        "initial_stock": np.rint(mean * rng.uniform(0, 6, count)),
    }
    items = pl.DataFrame({"sku": range(count), "supplier": [f"S{n // 20}" for n in range(count)]} | terms)
    if settings == "suppliers":
        options = options | {
            "suppliers": items.select(pl.col("supplier").unique(), order_cost=30, min_order_value=500)
        }
    if settings == "backtest":
        came = pl.Series(
            np.where(origin + ahead < WEEKS, units[sku, origin + ahead], np.nan), nan_to_null=True
        )
        forecast = forecast.with_columns(cutoff=pl.Series(monday + 7 * (origin - 1)), y=came)
    run, began = ou.backtest if settings == "backtest" else ou.plan, time.perf_counter()
    found = run(forecast, items, annual_holding_rate=0.25, setup_cost=2, workers=workers, **options)
    assert "error" not in found.items["status"]
    return 1000 * (time.perf_counter() - began) / count


def case(name):
    return best_times([lambda: ou.solve(CASES[name].problem())], 0.3)[0]


def awkward_problem(seed):
    """52 periods with any mix of rules, spreads and targets. The first three are known to be hard."""
    moments, rng = ou.demand.from_moments, np.random.default_rng(seed)
    if seed < 3:
        demand, terms = [
            (
                ([8] * 52, 28),
                {
                    "holding_cost": 0.35,
                    "shortage_cost": 4.5,
                    "setup_cost": 50,
                    "min_order": 35,
                    "lead_time": 1,
                },
            ),
            (
                ([4] * 52, 8),
                {
                    "holding_cost": 0.01,
                    "target_fill_rate": 0.99,
                    "order_multiple": 24,
                    "lead_time": 2,
                    "initial_stock": 15,
                },
            ),
            (
                ([4000] * 52, 1200, "counts"),
                {"holding_cost": 0.25, "setup_cost": 50, "target_fill_rate": 0.95, "order_multiple": 100},
            ),
        ][seed]
        return ou.Problem(moments(*demand), **terms)
    level, holding = np.exp(rng.uniform(0, np.log(4000))), rng.choice([0.01, 0.25, 1])
    means = level * (1 + rng.choice([0, 0.4]) * np.sin(np.arange(52) / 8))
    sds = np.sqrt(means + (rng.choice([0.1, 0.3, 1, 2, 3.5]) * means) ** 2)
    lost_sales = rng.random() < 0.2
    terms = {
        "holding_cost": holding,
        "setup_cost": holding * level * rng.choice([0, 1, 4, 18]),
        "lost_sales": lost_sales,
        "lead_time": rng.integers(0, 4),
        "initial_stock": np.round(level * rng.uniform(0, 4)),
    }
    terms |= (
        {"target_fill_rate": rng.choice([0.9, 0.95, 0.99])}
        if rng.random() < 0.35
        else {"shortage_cost": holding * rng.uniform(4, 40)}
    )
    for name, sizes in (("order_multiple", (0.05, 2)), ("min_order", (1, 5)), ("max_order", (8, 12))):
        if rng.random() < 0.3:
            terms[name] = np.ceil(level * rng.uniform(*sizes))
    return ou.Problem(moments(means, sds, str(rng.choice(["gamma", "counts", "normal"]))), **terms)


def awkward(seed):
    """Milliseconds to solve and evaluate, and the gap."""
    began = time.perf_counter()
    solution = ou.solve(awkward_problem(seed))
    assert solution.evaluation.fill_rate > 0
    return 1000 * (time.perf_counter() - began), solution.gap


if __name__ == "__main__":
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(globals()[name](*arguments)), flush=True)
