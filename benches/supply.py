"""`plan` under ordinary supply: its cost on real demand beside a formula's, and its time beside a plain plan's.

A history is a file as in histories.py. Its second half is replayed day by day, each period's units falling on random
days. Both rules order as each period begins, from the same forecast: exponential smoothing, with the root mean square
of its past errors. Nothing is tuned.

Each rule is run twice. Given the costs, it aims at a chance of p / (p + h) that an order cycle ends in stock, which is
best if stock is charged as the cycle ends. Given that share as a fill rate, it is best if stock is charged daily.
"""

import argparse
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

import histories
import orderupto as ou
from timing import best_times
from workloads import generate

# For one unit and period.
HOLDING, SHORTAGE = 0.2, 4.0
SHARE = SHORTAGE / (SHORTAGE + HOLDING)
HORIZON, WARM_UP = 6, 3
# The promised lead time in days, or None for one period, and the share of orders that come one period later.
SUPPLIERS = {
    "7 days": (7, 0.0),
    "7 days, a quarter late": (7, 0.25),
    "a period, a quarter late": (None, 0.25),
}


class History(histories.History):
    """In days and whole units."""

    def __init__(self, path, items):
        super().__init__(path, items)
        self.units, self.days = self.units.astype(int), (self.dates - self.dates[0]).astype(int)
        self.length = 365.25 / 12 if self.monthly else int(self.days[1])

    def forecast(self, t):
        """The mean and the sd of each item, from the periods before `t`."""
        level, errors = self.units[:, :4].mean(axis=1), []
        for units in self.units[:, 4:t].T:
            errors.append(units - level)
            level = level + histories.SMOOTHING * errors[-1]
        return level, np.sqrt(np.mean(np.square(errors), axis=0))


def by_formula(history, t, stock, book, lead, lead_sd, target):
    """Demand over the lead time and one period is normal, with the lead time's variance in its own."""
    mean, sd = history.forecast(t)
    periods = lead / history.length + np.array([[0], [1]])
    means = periods * mean
    sds = np.sqrt(periods * sd**2 + (mean * lead_sd / history.length) ** 2).clip(1e-9)
    level = means[1] + ndtri(SHARE) * sds[1]
    if target:
        low, level = np.zeros(len(mean)), means[1] + 8 * sds[1]
        for _ in range(40):
            z = ((middle := (low + level) / 2) - means) / sds
            before, after = sds * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
            low, level = np.where(after - before > (1 - SHARE) * mean, [middle, level], [low, middle])
    level = np.rint(level)
    return (level - stock - np.bincount(book["sku"], book["quantity"], len(stock))).clip(0).astype(int)


def by_plan(history, t, stock, book, lead, lead_sd, target):
    (mean, sd), skus = history.forecast(t), np.arange(len(stock))
    forecast = {
        "sku": skus.repeat(HORIZON),
        "date": np.tile(history.dates[t : t + HORIZON], len(skus)),
        "mean": mean.repeat(HORIZON),
        "sd": sd.repeat(HORIZON),
    }
    items = ou.plan(
        pl.DataFrame(forecast),
        pl.DataFrame({"sku": skus, "initial_stock": stock}),
        open_orders=book.drop("arrives"),
        lead_time_days=lead,
        lead_time_sd_days=lead_sd,
        holding_cost=HOLDING,
        workers=1,
        **{"target_fill_rate": SHARE} if target else {"shortage_cost": SHORTAGE},
    ).items
    assert "error" not in items["status"]
    return items["order_now"].to_numpy()


def replay(history, rule, promised, late):
    """By item: the cost if charged daily and if charged as periods end, the units met from stock and those demanded."""
    rng, (count, periods), days = np.random.default_rng(1), history.units.shape, history.days
    lead = (promised or history.length) + late * history.length
    lead_sd = history.length * np.sqrt(late * (1 - late))
    stock = np.rint(history.forecast(periods // 2)[0] * (1 + lead / history.length)).astype(int)
    book = pl.DataFrame(schema={"sku": pl.Int64, "quantity": pl.Int64, "due": pl.Date, "arrives": pl.Int64})
    totals = np.zeros((4, count))
    for t in range(periods // 2, periods):
        due, delayed = (days[t] + promised, days[t + 1] + promised) if promised else days[t + 1 : t + 3]
        placed = {
            "sku": np.arange(count),
            "quantity": rule(history, t, stock, book, lead, lead_sd),
            "due": np.full(count, history.dates[0] + due),
            "arrives": np.where(rng.random(count) < late, delayed, due),
        }
        book, length = pl.concat([book, pl.DataFrame(placed)]), days[t + 1] - days[t]
        for day, demand in enumerate(rng.multinomial(history.units[:, t], [1 / length] * length).T, days[t]):
            met = np.minimum(demand, stock.clip(0))
            stock = stock - demand
            if t >= periods // 2 + WARM_UP:
                cost = np.maximum(HOLDING * stock, -SHORTAGE * stock)
                totals += [cost / length, cost * (day + 1 == days[t + 1]), met, demand]
            # Tomorrow's deliveries are in before its order is placed.
            come, book = book.filter(arrives=day + 1), book.filter(pl.col("arrives") > day + 1)
            stock = stock + np.bincount(come["sku"], come["quantity"], count).astype(int)
    return totals


def compare(paths, items):
    print(
        "| history | supplier | given | cost over the formula's, daily | as periods end | fill rate | formula's |"
    )
    print("|---|---|---|--:|--:|--:|--:|")
    for path in paths:
        history = History(path, items)
        drawn = np.random.default_rng(2).integers(len(history.units), size=(2000, len(history.units)))
        for (name, supplier), target in product(SUPPLIERS.items(), (False, True)):
            if supplier[0] is None and history.length == 7:
                continue
            ours, theirs = (
                replay(history, partial(rule, target=target), *supplier) for rule in (by_plan, by_formula)
            )
            ratios = ours[:2].sum(axis=1) / theirs[:2].sum(axis=1)
            # Twice the standard error, over the items.
            errors = 2 * np.std(ours[:2, drawn].sum(axis=2) / theirs[:2, drawn].sum(axis=2), axis=1)
            cells = [Path(path).stem, name, "target" if target else "costs"]
            cells += [f"{ratio:.2f} ± {error:.2f}" for ratio, error in zip(ratios, errors, strict=True)]
            cells += [f"{own[2].sum() / own[3].sum():.1%}" for own in (ours, theirs)]
            print(f"| {' | '.join(cells)} |", flush=True)


def time_ratios(means, items):
    """The milliseconds an item of a plain plan, and the time of each other over it."""
    with tempfile.TemporaryDirectory() as folder:
        generate(folder, items, 12, means)
        forecast = pl.read_csv(f"{folder}/forecast.csv", try_parse_dates=True)
        terms = pl.read_csv(f"{folder}/items.csv").drop("lead_time")
    level = forecast.group_by("sku", maintain_order=True).agg(pl.col("mean").mean().ceil())

    def lines(days):
        due = pl.Series(np.datetime64("2027-01-04") + np.resize(days, items))
        return {"open_orders": level.select("sku", quantity=3 * pl.col("mean"), due=due)}

    prices = pl.concat(
        level.select("sku", min_quantity=periods * pl.col("mean"), unit_cost=price)
        for periods, price in ((0, 50.0), (2, 49.0), (4, 48.0), (8, 47.0))
    )
    cases = {
        "plain": {},
        "an open order due in week 7": lines([42]),
        "one due on any day": lines(np.arange(14, 70)),
        "a quarter of orders a week late": {"lead_time": 1.25, "lead_time_sd": 0.433},
        "three price breaks": {"prices": prices},
        "a lead time of 10 days": {"lead_time": 10 / 7},
        "10 days with an sd of 2": {"lead_time": 10 / 7, "lead_time_sd_days": 2},
    }
    plain = {"holding_cost": 1, "shortage_cost": 9, "lead_time": 1, "workers": 1}
    times = best_times([partial(ou.plan, forecast, terms, **plain | own) for own in cases.values()], 5)
    return {
        name: own / (items if name == "plain" else times[0]) for name, own in zip(cases, times, strict=True)
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="*")
    parser.add_argument("--items", type=int, default=150, help="the most of each history, drawn at random")
    parser.add_argument("--no-times", action="store_true")
    given = parser.parse_args()
    if given.histories:
        compare(given.histories, given.items)
    if not given.no_times:
        slow, fast = time_ratios((0.05, 5), 1000), time_ratios((5, 3000), 200)
        print("\n| time over a plain plan's | slow movers | means of 5 to 3,000 |\n|---|--:|--:|")
        print(f"| plain, ms an item | {slow.pop('plain'):.2f} | {fast['plain']:.2f} |")
        print("\n".join(f"| {name} | {slow[name]:.1f} | {fast[name]:.1f} |" for name in slow))
