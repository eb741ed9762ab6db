"""Earlier forecasts of a small catalogue, with the demand that came."""

import numpy as np
import polars as pl
from scipy import stats

COSTS = {"holding_cost": 1, "shortage_cost": 9, "workers": 1}
MONDAY = np.datetime64("2026-01-05")


def week(t):
    return (MONDAY + 7 * t).item()


def table_of(came, mean, sd=None, horizon=4, step=1):
    """From arrays by item and week. A forecast is made every `step` weeks, and its mean drifts with its cutoff."""
    count, weeks = came.shape
    item, first, ahead = np.meshgrid(range(count), range(0, weeks, step), range(horizon), indexing="ij")
    kept = first + ahead < weeks
    item, first, t = item[kept], first[kept], (first + ahead)[kept]
    columns = {
        "sku": item,
        "ds": MONDAY + 7 * t,
        "cutoff": MONDAY + 7 * (first - 1),
        "y": came[item, t] * 1.0,
    }
    for name, values in {"mean": mean, "sd": sd}.items():
        if values is not None:
            columns[name] = np.broadcast_to(values, came.shape)[item, t] * (1 + 1e-3 * (first % 3))
    return pl.DataFrame(columns)


def poisson(rates=(4, 30), weeks=12, seed=0, **layout):
    """Forecasts that are right."""
    rates = np.array(rates, float)[:, None]
    return table_of(
        np.random.default_rng(seed).poisson(rates, (len(rates), weeks)), rates, rates**0.5, **layout
    )


def even_poisson(rate, count, weeks, **layout):
    """The same with little luck: each week, the items' demands are evenly spaced quantiles, in a random order."""
    quantiles = stats.poisson.ppf((np.arange(count) + 0.5) / count, rate)
    came = np.random.default_rng(0).permuted(np.tile(quantiles, (weeks, 1)), axis=1).T
    return table_of(came, rate, rate**0.5, **layout)


def made_before(table, t):
    """The latest forecast of week `t` and after, as `plan` takes it."""
    cutoff = table.filter(pl.col("cutoff") < week(t))["cutoff"].max()
    return table.filter(pl.col("ds") >= week(t), cutoff=cutoff).drop("cutoff", "y")


def known_before(table, t):
    return table.filter(pl.col("cutoff") < week(t)).with_columns(pl.when(pl.col("ds") < week(t)).then("y"))


def by_item(result, name, rule="orderupto"):
    """A column of a backtest's periods, by item and period."""
    rows = result.periods.filter(rule=rule)
    return rows[name].to_numpy().reshape(rows["sku"].n_unique(), -1)


def row(result, rule="orderupto"):
    return result.summary.row(by_predicate=pl.col("rule") == rule, named=True)
