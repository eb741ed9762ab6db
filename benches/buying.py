"""Suppliers, a budget and one fill rate in `plan`, and in backtests on real demand.

    python tasks.py bench buying [HISTORY.csv ...]

Prices are spread evenly over three orders of magnitude, and holding costs 25% of them a year.
"""

import sys
import time
from functools import partial

import numpy as np
import polars as pl

import orderupto as ou
from histories import History

WEEKS, PLAYED, TARGET = 26, 40, 0.95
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
    assert "error" not in plan.items["status"]
    return time.process_time() - start, plan


def effort():
    """CPU time, over that of planning the same items alone with equal parts of the order cost."""
    print("\n| items a supplier | with | order cost | and a minimum | and a budget | seconds | gap |")
    print("|--:|---|--:|--:|--:|--:|--:|")
    backlog = {"shortage_cost": 19 * pl.col("holding_cost")}
    kinds = {
        "a shortage cost": backlog,
        "a target": {"target_fill_rate": TARGET},
        "lost sales": {"shortage_cost": 1.3 * pl.col("unit_cost"), "lost_sales": True},
        "no whole units": backlog | {"whole_units": False},
    }
    for count, size, kind in [(2000, 2000, "a shortage cost"), *((120, 20, kind) for kind in kinds)]:
        forecast, items = catalogue(2, count, season=0.4)
        items = items.with_columns(supplier=pl.format("S{}", pl.col("sku") // size), **kinds[kind])
        weekly = (
            forecast.join(items, "sku").select(pl.col("mean").dot("unit_cost")).item() / WEEKS * size / count
        )
        costs = items.select(pl.col("supplier").unique(), order_cost=8 * HOLDING * weekly)
        terms = costs.with_columns(min_order_value=3 * weekly)
        plain = seconds(forecast, items, setup_cost=costs["order_cost"][0] / size)[0]
        (shared, plan), (least, topped) = (seconds(forecast, items, suppliers=own) for own in (costs, terms))
        cut = seconds(forecast, items, suppliers=terms, budget=0.7 * topped.totals["order_value"])[0]
        ratios = " | ".join(f"{ratio:.1f}" for ratio in (shared / plain, least / plain, cut / plain, shared))
        print(f"| {size:,} | {kind} | {ratios} | {plan.suppliers['gap'].mean():.1%} |", flush=True)


def terms_for(rates, holding, size, cycles=(2, 5)):
    """Items with these mean demands, their suppliers, and the value of each one's demand in a period.

    The order costs make the suppliers' economic cycles span this range of periods.
    """
    price, supplier = 10 ** np.random.default_rng(3).uniform(0, 3, len(rates)), np.arange(len(rates)) // size
    value = np.bincount(supplier, price * rates)
    items = {"unique_id": range(len(rates)), "supplier": supplier, "unit_cost": price}
    items |= {
        "holding_cost": holding * price,
        "lead_time": 1 + supplier % 2,
        "initial_stock": np.rint(4 * rates),
    }
    order_cost = holding * value * np.linspace(*cycles, len(value)) ** 2 / 2
    return pl.DataFrame(items), pl.DataFrame({"supplier": range(len(value)), "order_cost": order_cost}), value


def kept_promises(count=36, weeks=100):
    """Backtests on forecasts that are right, of three suppliers."""
    rng = np.random.default_rng(4)
    rates = rng.lognormal(2, 1, count)
    sku, cutoff, ahead = np.indices((count, weeks, 10)).reshape(3, -1)
    came, week = rng.poisson(rates[:, None], (count, weeks + 11)), cutoff + 1 + ahead
    forecasts = pl.DataFrame(
        {"unique_id": sku, "cutoff": cutoff, "week": week, "mean": rates[sku], "y": came[sku, week]}
    )
    items, suppliers, value = terms_for(rates, HOLDING, count // 3)
    print(
        "\n| suppliers have | 95% | fill rate | the textbook's | cost against the textbook |\n|---|---|--:|--:|--:|"
    )
    least = suppliers.with_columns(order_cost=0, min_order_value=3.5 * value)
    for kind, terms in {"an order cost": suppliers, "a minimum": least}.items():
        for name in ("target_fill_rate", "overall_fill_rate"):
            played = ou.backtest(forecasts, items, suppliers=terms, family="poisson", **{name: TARGET})
            fills = " | ".join(f"{fill:.1%}" for fill in played.summary["fill_rate"])
            print(f"| {kind} | `{name}` | {fills} | {against(played)} |", flush=True)


def lasting_budget(count=10, weeks=50):
    """Backtests on forecasts that are right, with a target and so many weeks' demand to spend each week."""
    rng = np.random.default_rng(2027)
    rates, price = rng.lognormal(2.3, 0.9, count), np.round(10 ** rng.uniform(0, 1.5, count), 2)
    sku, cutoff, ahead = np.indices((count, weeks, 8)).reshape(3, -1)
    came, week, weekly = rng.poisson(rates[:, None], (count, weeks + 9)), cutoff + 1 + ahead, price @ rates
    y = np.where(week <= weeks, came[sku, week], np.nan)
    forecasts = pl.DataFrame({"sku": sku, "cutoff": cutoff, "week": week, "mean": rates[sku], "y": y})
    items = {"sku": range(count), "unit_cost": price, "holding_cost": HOLDING * price}
    items = pl.DataFrame(items | {"initial_stock": np.rint(2.7 * rates)})
    options, budgets = {"family": "poisson", "lead_time": 1, "target_fill_rate": TARGET}, (0.9, 1.2, 2)
    print("\n| suppliers |", *(f"{budget} |" for budget in budgets), "\n|---|--:|--:|--:|")
    for size, lost_sales in [(0, False), (1, False), (3, False), (0, True), (3, True)]:
        terms = pl.DataFrame({"supplier": range(size), "min_order_value": 0.75 * weekly}) if size else None
        own = items.with_columns(supplier=pl.col("sku") % size) if size else items
        print(f"| {size}{', lost sales' * lost_sales} |", end="")
        for budget in budgets:
            played = ou.backtest(
                forecasts, own, suppliers=terms, budget=budget * weekly, lost_sales=lost_sales, **options
            )
            worst = played.items.group_by("rule", maintain_order=True).agg(pl.col("fill_rate").min())
            both = zip(played.summary["fill_rate"], worst["fill_rate"], strict=True)
            print("", ", ".join(f"{fill:.1%} ({least:.0%})" for fill, least in both), "|", end="", flush=True)
        print()


def item_by_item(play, rates, items, suppliers):
    """The least cost of three ways to charge the order cost to items planned alone. It is paid once a period."""
    joined, costs = items.join(suppliers, "supplier", maintain_order="left"), []
    joined, carrying = joined.with_columns(rate=rates), pl.col("holding_cost") * pl.col("rate")
    for share in (1, 1 / pl.len().over("supplier"), carrying / carrying.sum().over("supplier")):
        own = joined.with_columns(setup_cost=share * pl.col("order_cost"))
        played = play(own.drop("supplier", "order_cost", "rate"))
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


def backtests(path):
    """On its last periods."""
    history = History(path, 45)
    forecasts, rates, cells = history.smoothing(), history.units.mean(axis=1), {}
    holding = 0.25 / 12 if history.monthly else HOLDING

    play = partial(
        ou.backtest, forecasts, calibrate=True, start=history.dates[history.periods - PLAYED], workers=1
    )

    for size, cycles in [(3, (0.5, 2)), (15, (2, 5))]:
        items, suppliers, value = terms_for(rates, holding, size, cycles)
        priced = items.with_columns(shortage_cost=19 * pl.col("holding_cost"))
        shared = play(priced, suppliers=suppliers)
        saved = shared.summary["cost"][0] / item_by_item(play, rates, priced, suppliers) - 1
        cells[f"{size} items a supplier, against item by item"] = f"{saved:+.1%}"
    least = suppliers.with_columns(order_cost=0, min_order_value=3 * value)
    cells["against the textbook"] = against(shared)
    cells["with a budget"] = against(play(priced, suppliers=suppliers, budget=1.5 * value.sum()))
    cells["with a minimum"] = against(play(priced, suppliers=least))
    for name in ("overall_fill_rate", "target_fill_rate"):
        row = play(items.drop("supplier"), **{name: TARGET}).summary.row(0, named=True)
        cells[f"{name}: fill, stock"] = f"{row['fill_rate']:.1%}, {row['stock_value']:,.0f}"
    print(history.name, *(f"  {name}: {cell}" for name, cell in cells.items()), sep="\n", flush=True)


if __name__ == "__main__":
    for path in sys.argv[1:]:
        backtests(path)
    if not sys.argv[1:]:
        one_fill_rate()
        effort()
        kept_promises()
        lasting_budget()
