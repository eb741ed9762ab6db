"""A backtest's three tables, without their keys.

Items share their seasons and a shortage lasts, so the rows are not independent. The interval of a difference in cost
comes from its totals over a few runs of consecutive periods, each taken as one observation (batch means).
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import stdtrit

from .._arrays import Bools, Floats, Ints
from .._catalogue.days import TICKS
from .._catalogue.outputs import APPROXIMATE, ERROR, OK, STATUSES
from .._catalogue.reading.catalogue import Catalogue
from .._catalogue.results import period_column
from .ledger import COSTS, Ledger, add_order_costs, ledger_of
from .play import Played

CONFIDENCE = 0.95
# A run is at least so many periods, and longer than the usual lead time. More runs than these would be too short.
_LEAST_RUN, _MOST_RUNS = 3, 8


class Scores(NamedTuple):
    summary: pl.DataFrame
    items: pl.DataFrame
    periods: pl.DataFrame
    # The item of each row of those two.
    item_of: Ints
    owner: Ints
    # The place of each row of `periods` among those played.
    place: Ints
    notes: list[str]
    # What was played, and how each rule did.
    text: str


def score(catalogue: Catalogue, played: Played, demand: Floats) -> Scores:
    """`demand` is by item and period, with NaN where it is not known."""
    count, periods = max(len(catalogue.jobs), max(played.faults, default=0) + 1), demand.shape[1]
    books = np.zeros((len(Ledger._fields), len(played.rules), count, periods))
    shown, counted = np.zeros((2, count, periods), bool)
    for n, course in played.courses.items():
        for r, shelf in enumerate(played.shelves[n].values()):
            books[:, r, n, : course.periods] = ledger_of(shelf)
        shown[n, course.item.delay : course.periods] = True
        counted[n, course.reached : course.periods] = ~np.isnan(demand[n, course.reached : course.periods])
    ledger = Ledger(*books)
    if sourcing := catalogue.jobs.sourcing:
        for costs, rule_name in zip(ledger.setup_cost, played.rules, strict=True):
            add_order_costs(costs, sourcing, [shelves[rule_name] for shelves in played.shelves.values()])
    cost = books[: len(COSTS)].sum(axis=0)
    leads = [course.item.timing.lead for course in played.courses.values()]
    runs = _runs(counted, max(_LEAST_RUN, int(np.median(leads or [0])) + 1))
    sums = _sums(ledger, cost, counted, runs) | _promised(played, counted)

    status = np.full(count, ERROR)
    status[list(played.courses)], status[list(played.approximate & played.courses.keys())] = OK, APPROXIMATE
    item, rule = np.divmod(np.arange(count * len(played.rules)), len(played.rules))
    names = pl.Series("rule", played.rules)
    by_item = _figures({name: values[rule, item] for name, values in sums.items()}, status[item] != ERROR)
    notes = [_note(catalogue, played, n) for n in range(count)]
    items = pl.DataFrame(
        [
            names.gather(rule),
            pl.Series("status", STATUSES).gather(status[item]),
            *by_item,
            pl.Series("note", notes, pl.String).gather(item),
        ]
    )
    totals = {name: values.sum(axis=1) for name, values in sums.items()}
    summary = pl.DataFrame([names, *_figures(totals, np.full(len(names), counted.any()))])
    rows, owner, place = _periods(catalogue, names, ledger, np.where(counted, cost, np.nan), shown)
    text = "\n".join([_heading(catalogue, status, counted), *_verdicts(summary)])
    return Scores(summary, items, rows, item, owner, place, _notes(played, counted, sums), text)


def _runs(counted: Bools, least: int) -> Floats:
    """By period and run, whether that is its run."""
    periods = np.flatnonzero(counted.any(axis=0))
    count = max(min(len(periods) // least, _MOST_RUNS), 1)
    runs = np.zeros((counted.shape[1], count))
    runs[periods, np.arange(len(periods)) * count // max(len(periods), 1)] = 1.0
    return runs


def _sums(ledger: Ledger, cost: Floats, counted: Bools, runs: Floats) -> dict[str, Floats]:
    """By rule and item, what adds up over the items."""
    names = (*COSTS, "orders", "demand", "unmet", "stockout", "stock_value")
    sums = {name: (getattr(ledger, name) * counted).sum(axis=2) for name in names}
    sums["stock_value"] /= max(np.count_nonzero(counted.any(axis=0)), 1)
    every = np.ones((len(cost), 1, 1))
    return sums | {
        "periods": (every * counted).sum(axis=2),
        "differences": ((cost - cost[0]) * counted) @ runs,
        "sizes": (every * counted) @ runs,
    }


def _promised(played: Played, counted: Bools) -> dict[str, Floats]:
    """The same, with NaN for the rules that promise nothing."""
    promises, items = played.promises, len(played.promises.cost)
    made = counted[:items] & ~np.isnan(promises.stockout)
    cost, stockout, demand, unmet = (
        np.where(made, values, 0.0).sum(axis=1)
        for values in (
            promises.cost,
            promises.stockout,
            promises.demand,
            promises.unmet,
        )
    )
    with np.errstate(invalid="ignore"):
        # The periods with a promise stand for an item's others.
        cost = np.where(
            counted[:items].any(axis=1), cost / made.sum(axis=1) * counted[:items].sum(axis=1), 0.0
        )
    own = {"cost": cost, "stockout": stockout, "demand": demand, "unmet": unmet, "periods": made.sum(axis=1)}
    sums = np.full((len(own), len(played.rules), len(counted)), np.nan)
    sums[:, 0] = np.pad(list(own.values()), ((0, 0), (0, len(counted) - items)))
    return {f"promised_{name}": values for name, values in zip(own, sums, strict=True)}


def _figures(sums: dict[str, Floats], sound: Bools) -> list[pl.Series]:
    differences, sizes = sums["differences"], sums["sizes"]
    difference, runs = differences.sum(axis=1), np.count_nonzero(sizes, axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        strayed = differences - sizes * (difference / sums["periods"])[:, None]
        error = np.sqrt((strayed**2).sum(axis=1) * runs / (runs - 1))
        margin = np.where(runs > 1, stdtrit(runs - 1, (1 + CONFIDENCE) / 2) * error, np.nan)
        figures = {
            "cost": sum(sums[name] for name in COSTS),
            **{name: sums[name] for name in (*COSTS, "stock_value")},
            "fill_rate": 1 - np.nan_to_num(sums["unmet"] / sums["demand"]),
            "stockout_rate": sums["stockout"] / sums["periods"],
            "orders": sums["orders"],
            "cost_difference": difference,
            "difference_low": difference - margin,
            "difference_high": difference + margin,
            "promised_cost": sums["promised_cost"],
            "promised_fill_rate": 1 - sums["promised_unmet"] / sums["promised_demand"],
            "promised_stockout_rate": sums["promised_stockout"] / sums["promised_periods"],
        }
    columns = [pl.Series(name, np.where(sound, v, np.nan), nan_to_null=True) for name, v in figures.items()]
    return [column.cast(pl.Int64) if column.name == "orders" else column for column in columns]


def _periods(
    catalogue: Catalogue, names: pl.Series, ledger: Ledger, cost: Floats, shown: Bools
) -> tuple[pl.DataFrame, Ints, Ints]:
    item, rule, period = np.nonzero(np.broadcast_to(shown[:, None], (len(shown), len(names), shown.shape[1])))
    columns = {name: getattr(ledger, name) for name in ("order", "arrived", "demand", "stock")} | {
        "cost": cost
    }
    table = [
        names.gather(rule),
        period_column(catalogue.jobs.days, period * TICKS, np.zeros(len(period), bool)),
        *(pl.Series(name, values[rule, item, period], nan_to_null=True) for name, values in columns.items()),
    ]
    return pl.DataFrame(table), item, period


def _note(catalogue: Catalogue, played: Played, n: int) -> str:
    return played.faults.get(n) or "; ".join([*catalogue.item_notes.get(n, ()), *played.item_notes[n]])


def _notes(played: Played, counted: Bools, sums: dict[str, Floats]) -> list[str]:
    notes = []
    if targets := sum("shortage_cost" not in course.terms for course in played.courses.values()):
        whose = "the items have" if targets == len(played.courses) else f"{targets:,} of the items have"
        notes.append(
            f"{whose} a target and no shortage cost, so compare the rules' fill rates as well as their costs"
        )
    if counted.any() and (share := sums["promised_periods"][0].sum() / counted.sum()) < 0.95:
        notes.append(
            f"the promises cover {share:.0%} of the periods: for the rest, the forecast ended "
            "before an order could arrive"
        )
    return notes


def _verdicts(summary: pl.DataFrame) -> list[str]:
    """How each other rule did, in words."""
    lines, (ours, *others) = [], summary.rows(named=True)
    for row in others if ours["cost"] is not None else ():
        difference, low, high = row["cost_difference"], row["difference_low"], row["difference_high"]
        share = f" ({abs(difference) / row['cost']:.1%})" if row["cost"] > 0 else ""
        side = "more" if difference < 0 else "less"
        text = f"{ours['rule']} cost {abs(difference):,.2f}{share} {side} than {row['rule']}"
        if not difference:
            lines.append(f"{ours['rule']} cost the same as {row['rule']}.")
        elif low is None:
            lines.append(f"{text}, over too few periods to tell that from noise.")
        else:
            lines.append(f"{text}, which is {'within' if low <= 0 <= high else 'beyond'} noise.")
    if ours["promised_stockout_rate"] is not None:
        lines.append(
            f"Its plans promised stockouts in {ours['promised_stockout_rate']:.1%} of periods, and had them in "
            f"{ours['stockout_rate']:.1%}."
        )
    return lines


def _heading(catalogue: Catalogue, status: Ints, counted: Bools) -> str:
    done, periods, names = (
        int((status != ERROR).sum()),
        np.flatnonzero(counted.any(axis=0)),
        catalogue.jobs.period_names,
    )
    text = f"Played {done:,} of {len(status):,} item{'s' * (len(status) != 1)}"
    return (
        f"{text} from {names[0]}, and counted {names[periods[0]]} to {names[periods[-1]]}."
        if len(periods)
        else f"{text}."
    )
