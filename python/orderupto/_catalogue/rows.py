"""From what the core found for each piece, to the rows of `plan.periods`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Bools, Floats, Ints
from .._model.price_breaks import PriceBreaks
from .days import TICKS
from .outputs import BY_PERIOD, DETAILS, EVALUATED, LEVELS, PLACINGS
from .posing import Posed

# Just below a level that is not a whole number, as a share of the levels.
_JUST_BELOW = 1e-9
BY_PIECE = ("demand_mean", "demand_sd", "reorder_point", "order_up_to", *EVALUATED, *DETAILS)


class Rows(NamedTuple):
    """The rows of one item after another."""

    # The tick at which each begins, and whether it is dated by that day and not by its period.
    begin: Ints
    by_day: Bools
    # For each name in BY_PERIOD, DETAILS and perhaps PLACINGS, with NaN for nothing; the `length` in periods; and
    # what is `due` of the open orders.
    values: dict[str, Floats]


def rows_of(posed: Sequence[Posed], found: Sequence[Sequence[Floats]]) -> Rows:
    """`found` has, for each item, an array for each name in BY_PIECE, and perhaps in PLACINGS."""
    if not posed:
        return Rows(
            np.zeros(0, np.int64),
            np.zeros(0, bool),
            dict.fromkeys((*BY_PERIOD, *DETAILS, *PLACINGS, "length", "due"), np.zeros(0)),
        )
    values = dict(zip((*BY_PIECE, *PLACINGS), map(np.concatenate, zip(*found, strict=True)), strict=False))
    pieces = np.array([one.reported for one in posed])
    counts, offsets = np.array([row_count(one) for one in posed]), pieces.cumsum() - pieces
    values |= {"length": np.ones(pieces.sum()), "due": np.zeros(pieces.sum())}
    for one, offset in zip(posed, offsets.tolist(), strict=True):
        if one.cuts:
            values["length"][offset : offset + one.reported] = one.cuts.share[: one.reported]
        if (due := one.terms.get("in_transit")) is not None:
            values["due"][offset : offset + min(len(due), one.reported)] = due[: one.reported]
    if any(one.cuts for one in posed):
        firsts = [one.cuts.rows if one.cuts else np.arange(one.reported) for one in posed]
        begin = np.concatenate(
            [one.cuts.edges[at] if one.cuts else at * TICKS for one, at in zip(posed, firsts, strict=True)]
        )
        lost = np.repeat([one.terms.get("lost_sales", False) for one in posed], counts)
        values = _gathered(values, np.concatenate(firsts) + offsets.repeat(counts), lost)
        by_day = np.repeat([bool(one.cuts and one.cuts.by_order_day) for one in posed], counts) | (
            begin % TICKS > 0
        )
    else:
        begin = (np.arange(pieces.sum()) - offsets.repeat(counts)) * TICKS
        by_day = np.zeros(len(begin), bool)
    whole = np.repeat([one.item.whole_units for one in posed], counts)
    values |= levels(values["reorder_point"], values["order_up_to"], whole)
    return Rows(begin, by_day, values)


def row_count(posed: Posed) -> int:
    return len(posed.cuts.rows) if posed.cuts else posed.item.periods


def levels(low: Floats, high: Floats, whole_units: Bools) -> dict[str, Floats]:
    """For each name in LEVELS, from a policy's."""
    low, high = (np.where(level == -np.inf, np.nan, level) for level in (low, high))
    size = np.maximum(np.abs(low), np.abs(high))
    at_or_below = low - np.where(whole_units, 1.0, _JUST_BELOW * np.where(size > 0, size, 1.0))
    return dict(zip(LEVELS, (low, at_or_below, high), strict=True))


def keeping_breaks(policy: _native.Policy, prices: PriceBreaks, means: Floats) -> Floats:
    """The order-up-to levels, raised so that a min and a max get the price that the rule usually does.

    Just under its reorder point a rule may only top up, and leave the large order for the next chance.
    """
    low, high = policy.reorder_point(), policy.order_up_to()
    at = np.flatnonzero(low > -np.inf)
    if len(at):
        usual = low[at] - np.ceil(np.add.reduceat(means, at).mean())
        orders = np.array(list(map(policy.order, at.tolist(), usual.tolist())))
        reached = np.r_[0.0, prices.breaks][np.searchsorted(prices.breaks, orders, side="right")]
        high[at] = np.maximum(high[at], low[at] + reached)
    return high


def _gathered(pieces: dict[str, Floats], firsts: Ints, lost_sales: Bools) -> dict[str, Floats]:
    """At most one of a row's pieces can order. Its stock is that at its end, and its shortage that at its worst."""
    sums = {name: np.add.reduceat(values, firsts) for name, values in pieces.items()}
    worst = ("reorder_point", "order_up_to", "expected_shortage", "stockout_probability")
    rows = sums | {name: np.maximum.reduceat(pieces[name], firsts) for name in worst}
    return rows | {
        "demand_sd": np.hypot.reduceat(pieces["demand_sd"], firsts),
        "expected_on_hand": pieces["expected_on_hand"][np.r_[firsts[1:], 0] - 1],
        "expected_shortage": np.where(lost_sales, sums["expected_shortage"], rows["expected_shortage"]),
    }
