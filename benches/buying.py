"""Suppliers, a budget and one fill rate in `plan`, and in backtests on real demand.

    python tasks.py bench buying [HISTORY.csv ...]

Prices are spread evenly over three orders of magnitude, and holding costs 25% of them a year.
"""

import sys
import time

import numpy as np
import polars as pl

import orderupto as ou
from histories import History

WEEKS, TARGET = 26, 0.95
HOLDING = 0.25 / 52


def catalogue(seed, count, weeks=WEEKS, season=0.0):
    """A forecast, and its items."""
    rng = np.random.default_rng(seed)
    rate, price, lead = (
        rng.lognormal(1.5, 1.2, count),
        10 ** rng.uniform(0, 3, count),
        rng.integers(0, 4, count),
    )
    sku, week = np.indices((count, weeks)).reshape(2, -1)
    mean = rate[sku] * (1 + season * np.sin(2 * np.pi * week / weeks + rng.uniform(0, 2, count)[sku]))
    sd = np.sqrt(mean + (rng.uniform(0.1, 0.5, count)[sku] * mean) ** 2)
    stock = np.rint(rate * (lead + rng.uniform(0.5, 3, count)))
    items = {"unit_cost": price, "holding_cost": HOLDING * price, "lead_time": lead, "initial_stock": stock}
    forecast = pl.DataFrame({"sku": sku, "week": week, "mean": mean, "sd": sd})
    return forecast, pl.DataFrame({"sku": range(count)} | items)


def simulated(plan, items, weeks=5_000):
    """The fill rate and the stock's value if today's levels stay in force, for negative binomial demand."""
    rng, today = np.random.default_rng(0), plan.periods.filter(period=0)
    mean, variance = today["demand_mean"].to_numpy(), today["demand_sd"].to_numpy() ** 2
    low, high = (plan.items[name].fill_null(-np.inf).to_numpy() for name in ("reorder_point", "order_up_to"))
    lead, every = items["lead_time"].to_numpy(), np.arange(len(mean))
    stock, due, sums = high.clip(0), np.zeros((weeks + lead.max(), len(mean))), np.zeros(3)
    for t in range(weeks):
        position = stock + due[t : t + lead.max() + 1].sum(axis=0)
        due[t + lead, every] += np.where(position < low, high - position, 0)
        demand = rng.negative_binomial(mean**2 / (variance - mean), mean / variance)
        met, stock = np.minimum(demand, (stock + due[t]).clip(0)), stock + due[t] - demand
        sums += met.sum(), demand.sum(), stock.clip(0) @ items["unit_cost"].to_numpy()
    return sums[0] / sums[1], sums[2] / weeks


def one_fill_rate():
    print("| setup cost | 95% each: simulated fill, stock | overall: simulated fill, stock | less stock |")
    print("|--:|--:|--:|--:|")
    for setup in (0, 5, 25):
        forecast, items = catalogue(1, 300)
        each, overall = (
            simulated(ou.plan(forecast, items, setup_cost=setup, **{name: TARGET}), items)
            for name in ("target_fill_rate", "overall_fill_rate")
        )
        shown = " | ".join(f"{fill:.1%}, {stock:,.0f}" for fill, stock in (each, overall))
        print(f"| {setup} | {shown} | {1 - overall[1] / each[1]:.0%} |")


def seconds(*tables, **options):
    start = time.process_time()
    plan = ou.plan(*tables, workers=1, **options)
    assert (plan.items["status"] == "ok").all()
    return time.process_time() - start, plan


def effort():
    """CPU time, over that of planning the same items alone with equal parts of the order cost."""
    print(
        "\n| items a supplier | order cost | and a minimum | and a budget | a target each | seconds | gap |"
    )
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for count, size in [(400, 20), (2000, 2000)]:
        forecast, items = catalogue(2, count, season=0.4)
        items = items.with_columns(
            supplier=pl.format("S{}", pl.col("sku") // size), shortage_cost=19 * pl.col("holding_cost")
        )
        weekly = (
            forecast.join(items, "sku").select(pl.col("mean").dot("unit_cost")).item() / WEEKS * size / count
        )
        terms = items.select(
            pl.col("supplier").unique(), order_cost=8 * HOLDING * weekly, min_order_value=3 * weekly
        )
        alone, costs = {"setup_cost": terms["order_cost"][0] / size}, terms.drop("min_order_value")
        plain, (shared, plan) = (
            seconds(forecast, items, **alone)[0],
            seconds(forecast, items, suppliers=costs),
        )
        least, topped = seconds(forecast, items, suppliers=terms)
        cut = seconds(forecast, items, suppliers=terms, budget=0.7 * topped.totals["order_value"])[0]
        aimed = forecast, items.drop("shortage_cost").with_columns(target_fill_rate=TARGET)
        target = seconds(*aimed, suppliers=costs)[0] / seconds(*aimed, **alone)[0]
        ratios = " | ".join(
            f"{ratio:.1f}" for ratio in (shared / plain, least / plain, cut / plain, target, shared)
        )
        print(f"| {size:,} | {ratios} | {plan.suppliers['gap'].mean():.1%} |")


def real(path, count=60, size=15):
    """Forecasts, items, and suppliers whose economic cycles are two to five periods. Then their demand's value."""
    history, rng = History(path, count), np.random.default_rng(3)
    price, holding = 10 ** rng.uniform(0, 3, count), 0.25 / (12 if history.monthly else 52)
    rate, supplier = history.units[:, : history.origins[0]].mean(axis=1), np.arange(count) // size
    items = {"unique_id": range(count), "supplier": [f"S{n}" for n in supplier], "unit_cost": price}
    items |= {
        "holding_cost": holding * price,
        "lead_time": 1 + supplier % 2,
        "initial_stock": np.rint(4 * rate),
    }
    value = np.bincount(supplier, price * history.units.mean(axis=1))
    cycles = np.linspace(2, 5, len(value))
    suppliers = {
        "supplier": [f"S{n}" for n in range(len(value))],
        "order_cost": holding * value * cycles**2 / 2,
    }
    return history, pl.DataFrame(items), pl.DataFrame(suppliers), value


def item_by_item(forecasts, items, suppliers):
    """The least cost of three ways to charge the order cost to items that are planned alone. It is paid once a period."""
    joined, costs = items.join(suppliers, "supplier"), []
    demand = forecasts.group_by("unique_id").agg(pl.col("y").fill_nan(None).mean())
    carrying = pl.col("holding_cost") * pl.col("y")
    for share in (1, 1 / pl.len().over("supplier"), carrying / carrying.sum().over("supplier")):
        own = joined.join(demand, "unique_id").with_columns(setup_cost=share * pl.col("order_cost"))
        played = ou.backtest(forecasts, own.drop("order_cost", "y"), calibrate=True)
        rows = played.periods.filter(pl.col("cost").is_not_null(), pl.col("order") > 0, rule="orderupto")
        paid = rows.join(joined, "unique_id").unique(["supplier", "period"])["order_cost"].sum()
        costs.append(played.summary["cost"][0] - played.summary["setup_cost"][0] + paid)
    return min(costs)


def against(played):
    """orderupto's cost against the textbook's, with a star if that is within noise."""
    row = played.summary.row(1, named=True)
    return f"{-row['cost_difference'] / row['cost']:+.1%}" + "*" * (
        row["difference_low"] < 0 < row["difference_high"]
    )


def backtests(paths):
    print(
        "\n| demand | against item by item | against the textbook | with a minimum | with a budget |", end=""
    )
    print(" overall 95%: fill, stock | 95% each: fill, stock |\n|---|--:|--:|--:|--:|--:|--:|")
    for path in paths:
        history, items, suppliers, value = real(path)
        forecasts, priced = history.smoothing(), items.with_columns(shortage_cost=19 * pl.col("holding_cost"))
        least = suppliers.with_columns(order_cost=0, min_order_value=3 * value)
        shared, minimum, budget = (
            ou.backtest(forecasts, priced, calibrate=True, **options)
            for options in ({"suppliers": suppliers}, {"suppliers": least}, {"budget": 1.2 * value.sum()})
        )
        cells = [f"{shared.summary['cost'][0] / item_by_item(forecasts, priced, suppliers) - 1:+.1%}"]
        cells += map(against, (shared, minimum, budget))
        for name in ("overall_fill_rate", "target_fill_rate"):
            row = ou.backtest(forecasts, items, calibrate=True, **{name: TARGET}).summary.row(0, named=True)
            cells.append(f"{row['fill_rate']:.1%}, {row['stock_value']:,.0f}")
        print(f"| {history.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        backtests(sys.argv[1:])
    else:
        one_fill_rate()
        effort()
