"""`backtest` on real demand: its cost over the safety-stock formula's, with and without learning from past errors.

Each file is as in histories.py. Its last third is played and reported. With --tuning that third is cut off, and the
second half of the rest is played: choose a method there, and nowhere else. AutoETS needs statsforecast, the first time.
"""

import argparse
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import orderupto as ou
from histories import History, read

# The lead time, the shortage cost for a holding cost of 1, and the periods that an economic order lasts, or 0 for no
# setup cost. Each pair of the first two comes once, and each value of them with and without a setup cost.
TERMS = [(1, 4, 0), (1, 9, 3), (1, 19, 0), (2, 4, 3), (2, 9, 0), (2, 19, 0), (3, 4, 0), (3, 9, 3), (3, 19, 3)]
VN2 = {"holding_cost": 0.2, "shortage_cost": 1, "lead_time": 2, "lost_sales": True}
VN2_WEEKS, VN2_COVER = 26, 4


def span(history, tuning):
    """The first period played, and the end."""
    split = 2 * history.periods // 3
    return (split // 2, split) if tuning else (split, history.periods)


def until(table, history, end):
    """With nothing that was known only from this period on."""
    last = history.dates[end - 1]
    return table.filter(pl.col("cutoff") < last).with_columns(pl.when(pl.col("ds") <= last).then("y"))


def play(history, table, start, end, lead, shortage, cycle, calibrate):
    """The weighted cost over the formula's, and the stockout rates: promised, had, and the formula's."""
    ids = table["unique_id"].unique().to_numpy()
    rate = history.units[ids, :start][:, -12:].mean(axis=1)
    items = {"unique_id": ids, "initial_stock": np.rint((lead + 1) * rate), "setup_cost": rate * cycle**2 / 2}
    terms = {"holding_cost": 1, "shortage_cost": shortage, "lead_time": lead}
    done = ou.backtest(table, pl.DataFrame(items), start=history.dates[start], calibrate=calibrate, **terms)
    if len(failed := done.items.filter(status="error", rule="orderupto")):
        print(f"{len(failed)} items failed, such as: {failed['note'][0]}")
    costs = done.items.sort("unique_id", maintain_order=True)["cost"].fill_null(0).to_numpy().reshape(-1, 2)
    ours, formula = history.units[ids, :end].mean(axis=1) ** -0.5 @ costs
    return ours / formula, done.summary["promised_stockout_rate"][0], *done.summary["stockout_rate"]


def cases(history, given):
    start, end = span(history, given.tuning)
    sold = np.flatnonzero(history.units[:, :start].any(axis=1))
    for name in given.forecasts:
        table = history.ets(given.cache) if name == "ets" else history.smoothing()
        table = until(table.filter(pl.col("unique_id").is_in(sold)), history, end)
        for terms, calibrate in product(TERMS, [True] if given.calibrated_only else [False, True]):
            yield history.name, name, *terms, calibrate, *play(history, table, start, end, *terms, calibrate)


def compare(given):
    names = [
        "history",
        "forecast",
        "lead",
        "shortage",
        "cycle",
        "calibrate",
        "ratio",
        "promised",
        "had",
        "formula",
    ]
    rows = [row for path in given.histories for row in cases(History(path, given.items), given)]
    table, ratio = pl.DataFrame(rows, names, orient="row"), pl.col("ratio")
    figures = {"cases": pl.len(), "geometric mean": ratio.log().mean().exp(), "worst": ratio.max()}
    print(table)
    for by in (["history", "forecast"], ["cycle"], []):
        print(table.group_by(*by, "calibrate", maintain_order=True).agg(**figures))
    print("Stockouts where a shortage costs 19 and ordering is free, so that about 5% are promised:")
    print(table.filter(shortage=19, cycle=0).drop("shortage", "cycle", "ratio"))


def cost_of_cover(forecasts, sales, stock, cover):
    """Of ordering up to so many weeks of forecast under VN2's rules, without the library."""
    shares, lead = (cover - np.arange(forecasts.shape[2])).clip(0, 1), VN2["lead_time"]
    cost, due = 0.0, [0.0] * lead
    for week, demand in enumerate(sales.T):
        due.append((np.rint(forecasts[:, week] @ shares) - stock - sum(due)).clip(0))
        left = stock + due.pop(0) - demand
        stock = left.clip(0)
        cost += (week >= lead) * (VN2["holding_cost"] * stock + VN2["shortage_cost"] * (stock - left)).sum()
    return cost


def vn2(given):
    """The last 26 weeks are scored. Weeks out of stock are not learned from, but their sales are played."""
    history = History(given.vn2[0])
    known = np.where(read(given.vn2[1])[1][history.rows, : history.periods], history.units, np.nan)
    forecasts, end = history.seasonal_average(known), span(history, given.tuning)[1]
    start = end - VN2_WEEKS - VN2["lead_time"]
    played = forecasts[:, start - history.origins[0] :]
    stock = np.rint(played[:, 0, : VN2["lead_time"] + 1].sum(axis=1))
    table = until(history.table(known, mean=forecasts), history, end)
    actuals = until(history.table(), history, end).select("unique_id", "ds", "y").unique().drop_nulls()
    items = pl.DataFrame({"unique_id": range(len(stock)), "initial_stock": stock})
    began = time.perf_counter()
    done = ou.backtest(
        table, items, actuals=actuals, start=history.dates[start], calibrate=True, cover=VN2_COVER, **VN2
    )
    print(f"{done}\n{len(stock)} items by {end - start} weeks took {time.perf_counter() - began:.1f} s.")
    print(done.summary.select("rule", "cost", "fill_rate", "difference_low", "difference_high"))
    covers = {
        cover: cost_of_cover(played, history.units[:, start:end], stock, cover)
        for cover in (np.arange(20, 61) / 10).tolist()
    }
    ours, best = done.summary["cost"][0], min(covers, key=covers.get)
    for name, cover in (("The benchmark's", VN2_COVER), ("The best", best)):
        print(
            f"{name} cover, {cover} weeks, costs {covers[cover]:,.1f}. Ours over that: {ours / covers[cover]:.3f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="*", metavar="HISTORY")
    parser.add_argument(
        "--vn2", nargs=2, metavar=("SALES", "IN_STOCK"), help="also play these by VN2's rules"
    )
    parser.add_argument("--forecasts", nargs="+", choices=["ets", "smoothing"], default=["ets", "smoothing"])
    parser.add_argument(
        "--items", type=int, default=200, help="at most so many of each history, drawn at random"
    )
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--calibrated-only", action="store_true")
    parser.add_argument("--cache", default=Path(tempfile.gettempdir(), "orderupto-forecasts"))
    arguments = parser.parse_args()
    pl.Config(tbl_rows=-1, tbl_cols=-1, float_precision=3, tbl_formatting="NOTHING", tbl_width_chars=200)
    pl.Config(tbl_hide_column_data_types=True, tbl_hide_dataframe_shape=True)
    if arguments.histories:
        compare(arguments)
    if arguments.vn2:
        vn2(arguments)
