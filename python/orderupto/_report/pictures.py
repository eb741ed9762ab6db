"""Pictures of chosen items."""

import re
from pathlib import Path

import numpy as np
import polars as pl

from .._catalogue.days import TICKS
from .._catalogue.forecast import demand_of
from .._catalogue.options import nearest
from .._catalogue.reading.catalogue import Catalogue
from .._catalogue.reading.keys import shown
from .._catalogue.settings import item_of
from .._catalogue.work import plan_chunk
from .._engine.plot import plot_policy
from .._errors import InputError, import_extra
from .._model.policy import Policy
from .._tables.cells import as_text
from .._tables.sheet import Column
from .._tables.write import check_writable, replacing
from ..demand import from_moments

COSTLIEST = 10
_MOST_TICKS = 7


def item_names(catalogue: Catalogue) -> list[str]:
    """Each item's keys, joined by slashes."""
    texts = [as_text(Column("", column)).str.strip_chars().to_list() for column in catalogue.keys.columns]
    return [shown(key) for key in zip(*texts, strict=True)] or ["item"]


def choose_items(catalogue: Catalogue, wanted: tuple[str, ...]) -> list[int]:
    """The items with these names. The first keys will do, so a product's code chooses it in every store."""
    names, chosen = item_names(catalogue), []
    for name in wanted:
        found = [n for n, own in enumerate(names) if own == name] or [
            n for n, own in enumerate(names) if own.startswith(f"{name}/")
        ]
        if not found:
            example = nearest(name, names[:10_000], 0.6) or names[0]
            raise InputError(
                f"there is no item {name!r} to plot: name one as the plan does, such as {example!r}"
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def costliest(items: pl.DataFrame) -> list[int]:
    costs = items["operating_cost"].to_numpy()
    return [n for n in np.argsort(-costs, kind="stable")[:COSTLIEST].tolist() if not np.isnan(costs[n])]


def draw(catalogue: Catalogue, chosen: list[int], folder: Path, inputs: dict[Path, str]) -> None:
    """Write a PNG for each of these planned items."""
    figures = import_extra("matplotlib.figure", "plot", "Plotting")
    jobs, names, used = catalogue.jobs, item_names(catalogue), set()
    for n in chosen:
        job = jobs.cut(range(n, n + 1))
        begin, by_day, rows = plan_chunk(job).rows
        policy = Policy(
            *(np.nan_to_num(rows[name], nan=-np.inf) for name in ("reorder_point", "order_up_to"))
        )
        demand = (
            from_moments(rows["demand_mean"], rows["demand_sd"])
            if by_day.any()
            else demand_of(job, [item_of(job, 0)])[0]
        )
        figure = figures.Figure(figsize=(9, 5), layout="constrained")
        axes = plot_policy(demand, policy, rows["expected_on_hand"], figure.subplots())
        ticks = range(0, len(begin), -(-len(begin) // _MOST_TICKS))
        labels = (
            jobs.days.name(begin[t]) if by_day[t] else jobs.period_names[begin[t] // TICKS] for t in ticks
        )
        axes.set_xticks(ticks, [label.removeprefix("period ") for label in labels])
        axes.set_title(names[n], parse_math=False)
        stem = re.sub(r"[^\w-]+", "_", names[n])[:60]
        while stem.lower() in used:
            stem = f"{stem}_{n + 1}"
        used.add(stem.lower())
        check_writable(folder / f"{stem}.png", inputs)
        with replacing(folder / f"{stem}.png") as stream:
            figure.savefig(stream, format="png", dpi=110)
