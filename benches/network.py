"""A warehouse and its stores: the gap with backlog, published cases with lost sales, speed, and real sales."""

import argparse
import itertools

import numpy as np
import polars as pl
from scipy import stats

import orderupto as ou
from timing import best_times

# By the number of stores, the cost a store and period of the neural policies of Alvo, Russo and Kanoria.
NEURAL = {3: 5.60, 5: 5.26, 10: 5.72}
# For real sales: the holding cost over a store's, the lead time, and the cycle that the setup cost makes best.
WAREHOUSES = {"near": (0.3, 2, 0), "far": (0.7, 4, 0), "setup": (0.5, 3, 3)}


def chain(rng, count, periods, season=0.0, promotions=0.0, **terms):
    """Stores that differ in size, costs and lead time, and the stock that keeps them going for the first periods."""
    shape = 1 + season * np.sin(2 * np.pi * np.arange(periods) / 26 + rng.uniform(0, 6))
    shape *= np.where(rng.random(periods) < promotions, 2.5, 1.0)
    stores, rates = [], rng.uniform(2, 12, count)
    for rate in rates:
        means, lead = rate * shape, int(rng.integers(1, 3))
        demand = ou.demand.from_moments(means, np.sqrt(1.5 * means), "counts")
        costs = {"holding_cost": rng.uniform(0.8, 1.2), "shortage_cost": rng.uniform(6, 14)}
        stock = round(means[: lead + 1].sum())
        stores.append(ou.Problem(demand, lead_time=lead, initial_stock=stock, **costs, **terms))
    return stores, {
        "holding_cost": 0.4,
        "lead_time": 2,
        "initial_stock": round(rates.sum() * (shape[:3].sum() - 0.3)),
    }


def gaps():
    print("| setup cost | cases | gap: mean | worst |\n|---|--:|--:|--:|")
    for cycle in (0, 3):
        found = []
        for seed, (count, season, promotions) in enumerate(
            itertools.product((3, 8, 20), (0, 0.5), (0, 0.15))
        ):
            stores, terms = chain(
                np.random.default_rng([arguments.seed, seed]), count, 26, season, promotions
            )
            setup = terms["holding_cost"] * sum(store.demand.means.mean() for store in stores) * cycle**2 / 2
            found.append(ou.solve_network(stores, setup_cost=setup, **terms).gap)
        if arguments.verbose:
            print(np.round(found, 3))
        print(
            f"| {'for a cycle of 3' if cycle else 'none'} | {len(found)} | {np.mean(found):.1%} | {max(found):.1%} |"
        )


def published(count):
    def drawn(seed, low, high):
        return np.random.RandomState(seed).uniform(low, high, count)

    means = drawn(33, 2.5, 7.5)
    leads = np.random.RandomState(41).randint(2, 4, count)
    return means, means * drawn(92, 0.25, 0.5), drawn(73, 0.7, 1.3), drawn(28, 6.3, 11.7), leads


def lost_sales():
    """Played here, apart from the library's own simulation, on the middle of the periods."""
    periods, counted, runs = 70, range(20, 55), 1_000
    print("| stores | neural | ours | standard error |\n|--:|--:|--:|--:|")
    for count, neural in NEURAL.items():
        means, sds, holding, shortage, leads = published(count)
        stores = [
            ou.Problem(
                ou.demand.from_moments([mean] * periods, sd, "normal"),
                **{"holding_cost": h, "shortage_cost": p, "lead_time": int(lead), "lost_sales": True},
                **{"initial_stock": 1.5 * mean, "in_transit": [0, *[mean] * (lead - 1)]},
            )
            for mean, sd, h, p, lead in zip(means, sds, holding, shortage, leads, strict=True)
        ]
        terms = {"holding_cost": 0.3, "lead_time": 3, "in_transit": [means.sum()] * 3}
        network = ou.solve_network(stores, correlation=0.5, rtol=1e-5, **terms)
        normal = stats.multivariate_normal(means, np.outer(sds, sds) * (0.5 + 0.5 * np.eye(count)), seed=1)
        costs = np.zeros((runs, periods))
        for run, path in enumerate(normal.rvs((runs, counted.stop)).clip(0)):
            stock, coming, shelves, due = (
                0.0,
                np.r_[terms["in_transit"], 0],
                1.5 * means,
                np.zeros((count, 4)),
            )
            for t, demand in enumerate(path):
                coming[3], shipped = network.decide(t, stock, coming, shelves + due.sum(axis=1), due)
                due[range(count), leads] = shipped
                stock, left = max(stock + coming[0] - shipped.sum(), 0), shelves + due[:, 0] - demand
                costs[run, t] = 0.3 * stock + np.where(left > 0, holding * left, -shortage * left).sum()
                shelves, coming, due = left.clip(0), np.r_[coming[1:], 0], np.c_[due[:, 1:], np.zeros(count)]
        each = costs[:, counted].mean(axis=1) / count
        print(f"| {count} | {neural:.2f} | {each.mean():.2f} | {stats.sem(each):.2f} |", flush=True)


def speed():
    print("| stores | sales | ms | over solving the stores alone |\n|--:|---|--:|--:|")
    for count, lost in itertools.product((20, 200), (False, True)):
        stores, terms = chain(np.random.default_rng(0), count, 13, 0.5, 0.15, lost_sales=lost)
        ours, alone = best_times(
            [
                lambda stores=stores, terms=terms: ou.solve_network(stores, **terms),
                lambda stores=stores: [ou.solve(store) for store in stores],
            ]
        )
        print(f"| {count} | {'lost' if lost else 'owed'} | {ours:.0f} | {ours / alone:.1f} |")


def history():
    """Weekly sales by product and store, planned from the sales before. The last third is played, as in sales.py."""
    table = pl.read_csv(arguments.history, infer_schema_length=None)
    product, store, *dates = table.columns
    chosen = table[product].unique().sort().sample(arguments.products, seed=0)
    split = 2 * len(dates) // 3
    start, end = (split // 2, split) if arguments.tuning else (split, len(dates))
    sales = table.filter(pl.col(product).is_in(chosen.implode())).select(
        product, pl.col(store).cast(pl.String), *dates[:end]
    )
    rates = sales.select(product, store, rate=pl.mean_horizontal(dates[start - 8 : start]))
    stores = rates.with_columns(
        source=pl.lit("DC"), holding_cost=1.0, lead_time=1, initial_stock=(2.5 * pl.col("rate")).round()
    )
    warehouses = rates.group_by(product, maintain_order=True).agg(pl.col("rate").sum())
    print("| warehouse | its target under DRP | rule | cost | fill rate |\n|---|--:|---|--:|--:|")
    for kind, target in itertools.product(arguments.warehouses, arguments.targets):
        holding, lead, cycle = WAREHOUSES[kind]
        own = warehouses.with_columns(
            pl.lit("DC").alias(store),
            holding_cost=holding,
            lead_time=lead,
            initial_stock=(lead * pl.col("rate")).round(),
            setup_cost=holding * pl.col("rate") * cycle**2 / 2,
            target_fill_rate=target,
        )
        items = pl.concat([stores.with_columns(setup_cost=0.0), own], how="diagonal").drop("rate")
        terms = {"shortage_cost": 9, "lost_sales": True, "correlation": arguments.correlation}
        played = ou.backtest(items=items, sales=sales, location=store, start=dates[start], **terms)
        for name, cost, fill_rate in played.summary.select("rule", "cost", "fill_rate").rows():
            print(f"| {kind} | {target:.1%} | {name} | {cost:,.0f} | {fill_rate:.1%} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (gaps, lost_sales, speed, history)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts)[:-1], help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=1, help="of the cases with backlog")
    parser.add_argument(
        "--history", help="for that part, a file as in histories.py with two keys: product and store"
    )
    parser.add_argument("--products", type=int, default=10, help="so many of its products, drawn at random")
    parser.add_argument("--warehouses", nargs="+", default=list(WAREHOUSES), choices=WAREHOUSES)
    parser.add_argument(
        "--targets", type=float, nargs="+", default=[0.7, 0.85, 0.95], help="the warehouse's, under DRP"
    )
    parser.add_argument("--correlation", type=float, help="in place of the default")
    parser.add_argument("--tuning", action="store_true", help="play the middle third, and leave out the last")
    parser.add_argument("--verbose", action="store_true", help="print each case")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name]()
