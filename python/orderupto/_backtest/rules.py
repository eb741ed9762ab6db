"""The rules of thumb. Each gives a reorder point and an order-up-to level, for all the items that can order today.

The textbook rule is a periodic (s, S) on normal demand. With d the demand of a period, R the periods between order
days and L the lead time, demand over L + R has the forecast's mean, and its variance plus d^2 Var(L). An order is for
about the economic quantity Q, so positions after ordering are spread from s to s + Q. The safety stock is set on that
whole range, and not on its lowest point: the chance of being short averages h / (h + p), or the units short average
the share of d R that a target allows. With no Q, that is the newsvendor's z sds.

A supplier with an order cost or a minimum is ordered from once in its economic cycle, which is then its items' R.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Bools, Floats, Ints
from .._catalogue.days import TICKS
from .._model.extension import rate_at
from .._model.price_breaks import PriceBreaks
from ..demand._families.special import normal_loss, normal_second_loss
from .course import Course, Shelf

OURS, TEXTBOOK, COVER, CURRENT = "orderupto", "safety_stock", "cover", "current"
# The safety stock is sought within so many sds, by halving.
_MOST_SDS, _HALVINGS = 6.0, 40
# Where holding is free, an order lasts so many periods.
_LONGEST_CYCLE = 60
# A lot that is as good as none, as a share of demand.
_NO_LOT = 1e-4
# The share of a cycle's demand that comes off S for the undershoot. Of 0, 1/4 and 1/2, it costs least in simulation.
_UNDERSHOOT = 0.25
# A min_stock, a max_stock and a cover that limit nothing.
_NO_LIMITS = (0.0, math.inf, math.inf)


class Levels(NamedTuple):
    """Order up to `high` if the position is below `low`."""

    low: Floats
    high: Floats
    # The periods after an order from an item's supplier for which the rule leaves it alone.
    pause: Floats | None = None


class Outlook(NamedTuple):
    """By item: its course, today's piece of that, and its forecast by period, whose last value goes on for ever."""

    courses: Sequence[Course]
    pieces: Sequence[int]
    means: Floats
    variances: Floats
    # The share of today's period that has passed.
    now: float
    # The places of the items that are ordered together, and for each item, its group's `joint_cycles`.
    groups: Sequence[Ints]
    cycles: Floats

    def total(self, values: Floats, periods: Floats) -> Floats:
        """Of the means or the variances, over so many periods from now."""
        edges = np.r_[np.arange(values.shape[1]), np.inf]
        inside = np.clip(edges, self.now, self.now + periods[:, None])
        return np.asarray((np.diff(inside) * values).sum(axis=1))

    def rounded(self, levels: Floats, to_whole: np.ufunc = np.rint) -> Floats:
        return np.where([course.item.whole_units for course in self.courses], to_whole(levels), levels)


def by_cover(outlook: Outlook, periods: float) -> Levels:
    level = outlook.rounded(outlook.total(outlook.means, np.full(len(outlook.courses), periods)))
    return Levels(level, level)


def by_current(outlook: Outlook, fallback: Levels) -> Levels:
    """A stock system orders at its min, as well as below it."""
    low, high = np.array([course.item.current for course in outlook.courses]).T
    low = np.nextafter(low, np.inf)
    return Levels(*np.where(np.isnan(low), [fallback.low, fallback.high], [low, high]))


def by_textbook(outlook: Outlook) -> Levels:
    terms = map(_terms, outlook.courses, outlook.pieces)
    lead, lead_variance, review, holding, shortage, target, pack, lost = np.array(list(terms)).T
    economic, lasting = outlook.cycles.T / review
    days = np.maximum(np.rint(economic), np.ceil(lasting - 1e-9))
    pause, review = review * days * (days > 1), review * np.maximum(days, 1)
    mean = outlook.total(outlook.means, lead + review)
    rate = mean / (lead + review)
    cycle, late = rate * review, rate**2 * lead_variance + 1e-18
    sd, sd_of_lead = (np.sqrt(outlook.total(outlook.variances, own) + late) for own in (lead + review, lead))
    lot = np.array(list(map(_lot, outlook.courses, outlook.pieces, rate.tolist(), holding.tolist())))
    lot = np.maximum(lot, _NO_LOT * (sd + cycle))

    def averaged(loss: Callable[[Floats, Floats], Floats], safety: Floats, sd: Floats) -> Floats:
        """The slope of a loss, over the positions that an order leaves."""
        slope: Floats = (loss(safety, sd) - loss(safety + lot, sd)) / lot
        return slope

    def too_low(safety: Floats) -> Bools:
        # A backlog is paid for as each period of a cycle ends, and a lost sale once.
        ends = np.arange(math.ceil(review.max()))[:, None]
        paid = (ends < review) & ((ends == 0) | (lost == 0))
        short = (averaged(normal_loss, safety + ends * rate, sd) * paid).sum(axis=0)
        by_costs = short * (holding + shortage) > holding * np.where(lost, review, np.ceil(review))
        unmet = averaged(normal_second_loss, safety, sd) - averaged(
            normal_second_loss, safety + cycle, sd_of_lead
        )
        return np.asarray(np.where(np.isnan(target), by_costs, unmet > (1 - target) * cycle))

    low = mean + _least(too_low, -_MOST_SDS * sd - lot - cycle, _MOST_SDS * sd)
    # A level for a target is rounded up.
    low = np.where(np.isnan(target), low, outlook.rounded(low, np.ceil))
    # Rounding up to packs adds to an order, and so does the demand by which the position is under the reorder point.
    high = low + np.maximum(lot - pack - _UNDERSHOOT * np.minimum(cycle, lot), 0.0)
    # With no demand to come, only what is owed is ordered.
    low, high = (outlook.rounded(np.where(mean > 0, level, 0.0)) for level in (low, high))
    return Levels(low, high, pause)


def _terms(course: Course, piece: int) -> tuple[float, ...]:
    timing, terms, edges = course.item.timing, course.terms, course.edges
    lead = (edges[course.expected[piece]] - edges[piece]) / TICKS if len(timing.waits) == 1 else timing.lead
    waits, chances = timing.waits, timing.chances
    mean = sum(wait * chance for wait, chance in zip(waits, chances, strict=True))
    spread = (
        sum(chance * (wait / mean - 1) ** 2 for wait, chance in zip(waits, chances, strict=True))
        if mean
        else 0
    )
    following = next((n for n in range(piece + 1, len(edges) - 1) if course.may_order[n]), None)
    review = (edges[following] - edges[piece]) / TICKS if following else timing.gap
    lost = terms.get("lost_sales", False)
    shortage = rate_at(terms, "shortage_cost", piece) - lost * rate_at(terms, "unit_cost", piece)
    target, pack = terms.get("target_fill_rate", math.nan), terms.get("order_multiple", 0.0)
    return (
        lead,
        spread * lead**2,
        review,
        rate_at(terms, "holding_cost", piece),
        max(shortage, 0),
        target,
        pack,
        lost,
    )


def _lot(course: Course, piece: int, rate: float, holding: float) -> float:
    """The economic order quantity, or a price break if that costs less a period, within the limits."""
    setup, (least, most, _) = course.at("setup_cost", piece), course.limits(piece)
    economic = math.sqrt(2 * setup * rate / holding) if holding else _LONGEST_CYCLE * rate * (setup > 0)
    lot = min(max(economic, least), most)
    if isinstance(cost := course.terms.get("unit_cost"), PriceBreaks):
        lot = max(lot, rate, 1e-9)
        lots = np.r_[lot, cost.breaks[(cost.breaks > lot) & (cost.breaks <= most)]]
        lot = lots[np.argmin(rate * (course.prices(lots) + setup / lots) + holding * lots / 2)]
    return float(lot)


def _least(too_low: Callable[[Floats], Bools], low: Floats, high: Floats) -> Floats:
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = np.where(too_low(middle), [middle, high], [low, middle])
    return high


def limits_on_position(outlook: Outlook) -> list[tuple[float, float]]:
    """By item, the floor and the ceiling for the limits on stock that were given. A target's own are not among them."""
    given = [course.item.limits for course in outlook.courses]
    rows = np.array(
        [
            (own.min_stock, own.max_stock, own.cover if own.cover_is_given else math.inf)
            if own
            else _NO_LIMITS
            for own in given
        ]
    )
    if (rows == _NO_LIMITS).all():
        return [(-math.inf, math.inf)] * len(rows)
    min_stock, max_stock, cover = rows.T
    lead, _, review, *_ = np.array(list(map(_terms, outlook.courses, outlook.pieces))).T
    sold, until_next, covered = (
        outlook.total(outlook.means, lead + more) for more in (0.0, review, np.nan_to_num(cover, posinf=0.0))
    )
    floor = np.where(min_stock > 0, outlook.rounded(min_stock + until_next, np.ceil), -math.inf)
    smallest = np.array(
        [course.limits(piece)[0] for course, piece in zip(outlook.courses, outlook.pieces, strict=True)]
    )
    by_cover = np.where(
        cover < math.inf, outlook.rounded(np.maximum(covered, sold + smallest), np.ceil), math.inf
    )
    ceiling = np.minimum(by_cover, outlook.rounded(sold + max_stock, np.floor))
    return list(zip(floor.tolist(), ceiling.tolist(), strict=True))


def order_of(shelf: Shelf, low: float, high: float) -> float:
    """What the levels ask for, within the item's limits and packs."""
    position, floor = shelf.position, shelf.position_limits[0]
    return conformed(shelf, max(high, floor) - position if position < max(low, floor) else 0.0)


def conformed(shelf: Shelf, quantity: float) -> float:
    if shelf.fixed_order is not None:
        return shelf.fixed_order
    (least, most, pack), ceiling = shelf.course.limits(shelf.piece), shelf.position_limits[1]
    if not quantity or not (least or pack or min(most, ceiling) < math.inf):
        return quantity
    rule = {"rule": [{"below": math.inf, "quantity": quantity}], "min_order": least, "max_order": most}
    limits = {"order_multiple": pack or None, "max_position": ceiling}
    return _native.Policy([rule | limits]).order(0, shelf.position)
