"""What a buyer needs beside the levels: what to do about each item, and the totals."""

import numpy as np
import polars as pl

from .._arrays import Bools, Floats, Ints
from .._tables.dates import DAY
from .days import TICKS, Days
from .outputs import ACTIONS


def arrivals(days: Days, by_item: dict[str, Floats]) -> tuple[Ints, Bools]:
    """The tick at which each item's next order would arrive, on average, and whether that is dated by its day."""
    placed, lead = (np.nan_to_num(by_item[name]) for name in ("next_order", "lead"))
    ticks, calendar = np.rint(placed + lead * TICKS).astype(np.int64), days.calendar
    if not calendar.days:
        return ticks, np.zeros(len(ticks), bool)
    # A day of a lead time is a real day, though the plan takes each month for an average one.
    real = (by_item["in_days"] == 1) | ((lead % 1 > 0) & (calendar.unit in ("day", "month")))
    seconds = np.rint(lead[real] * calendar.days * DAY).astype(np.int64)
    ticks[real] = days.ticks(
        days.whole(
            days.stamps(placed[real].astype(np.int64)) + seconds + DAY // 2 * (calendar.unit != "second")
        )
    )
    return ticks, real | (ticks % TICKS > 0)


def complete(
    by_item: dict[str, Floats], owner: Ints, periods: pl.DataFrame, unlisted: dict[str, Floats]
) -> pl.Series:
    """Adds each item's `cover`, `demand` and `stock_value` to its numbers, and returns its action."""
    order, position, lengths = by_item["order_now"], by_item["position"], unlisted["length"]
    means, stock = (periods[name].to_numpy() for name in ("demand_mean", "expected_on_hand"))
    demand, span, held = (
        np.bincount(owner, values, len(order)) for values in (means, lengths, stock * lengths)
    )
    so_far = pl.DataFrame({"item": owner, "mean": means}).select(pl.col("mean").cum_sum().over("item"))
    left = position[owner] + means - so_far.to_series().to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        within = np.bincount(
            owner, lengths * np.where(left > 0, np.minimum(left / means, 1.0), 0.0), len(order)
        )
        cover = within + np.where(position <= demand, 0.0, (position - demand) * span / demand)
        stock_value = by_item["price"] * held / span
    by_item |= {
        "cover": np.where(np.isfinite(cover), cover, np.nan),
        "demand": demand,
        "stock_value": stock_value,
    }
    cases = {
        "expedite": by_item["calls_for_haste"] == 1,
        "order": order > 0,
        "excess": position > by_item["ceiling"],
        "none": order == 0,
    }
    which = np.select([cases[name] for name in ACTIONS], range(len(ACTIONS)), len(ACTIONS))
    return pl.Series("action", [*ACTIONS, None]).gather(which)


def totals(by_item: dict[str, Floats]) -> dict[str, float]:
    """Over the items that were planned."""
    demand = np.nansum(by_item["demand"])
    return {
        **{
            name: float(np.nansum(by_item[name])) for name in ("order_value", "stock_value", "operating_cost")
        },
        "fill_rate": float(np.nansum(by_item["fill_rate"] * by_item["demand"]) / demand) if demand else 1.0,
    }
