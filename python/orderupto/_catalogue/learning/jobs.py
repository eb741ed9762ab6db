"""Today's jobs, with their forecasts corrected, and what was learned in words."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._errors import InputError
from ..forecast import moments_of, periods_covered
from ..jobs import NEEDS_SPREAD, Form, Jobs, Ragged
from ..past import Past
from ..settings import Item, item_of
from .fit import finished, fit
from .signals import Demands, Signals

# History is too little with fewer finished totals, or with totals from fewer periods.
LEAST_TOTALS, LEAST_PERIODS = 12, 3
TOO_LITTLE = f"it takes {LEAST_TOTALS} forecasts whose demand is known, of at least {LEAST_PERIODS} periods"
# Each length of totals needs a fit, so longer ones are rounded up to about a fifth.
_SPANS = np.unique(np.rint(1.2 ** np.arange(64))).astype(int)
# An item gets a note if its mean changes by this factor, and by a unit a period.
_LARGE = 1.5
_SPANS_TOLD = 3
_MOMENTS = Form("moments")


class Corrected(NamedTuple):
    jobs: Jobs
    notes: list[str]
    item_notes: dict[int, str]


class Calibration:
    """Corrects forecasts of one `form`, in any period of the past, from what was known before that."""

    def __init__(self, past: Past, form: Form) -> None:
        self._past, self._stated = past, "point" not in (form.kind, past.form.kind)
        self._demands: Demands | None = None
        self._signals: dict[int, Signals] = {}

    def is_enough(self, today: int) -> bool:
        past = self._past
        return _suffice(np.nonzero((past.left[:, :today] > 0) & ~np.isnan(past.came[:, :today]))[1])

    def corrected(self, jobs: Jobs, today: int, twins: Ints) -> Corrected:
        """`twins` says which item of the past each is, or -1."""
        if not self.is_enough(today):
            text = f"there is too little history to learn from ({TOO_LITTLE})"
            if jobs.lacks_spread:
                raise InputError(f"the forecasts are points, and {text}. {NEEDS_SPREAD}")
            return Corrected(jobs, [f"{text}, so the forecast was not corrected"], {})
        items = _items(replace(jobs, form=_MOMENTS))
        self._demands = self._demands or Demands(self._past, any(item.whole_units for item in items))
        rows = _Rows(jobs)
        # Firm demand has no errors.
        firm = {item.number for item in items if jobs.form.kind == "point" and np.all(item.cv == 0)}
        wanted = {item.number: periods_covered(item, jobs) for item in items if item.number not in firm}
        spans = {span: self._span(self._demands, span, today) for span in set(wanted.values())}
        notes, item_notes = list[str](), dict[int, str]()
        for span, _ in Counter(spans[span] for span in wanted.values()).most_common():
            signals, own = self._signals[span], np.array([n for n in wanted if spans[wanted[n]] == span])
            item_notes |= rows.correct(signals, today, own, twins[own], self._stated)
            notes.append(_learned(signals, today, jobs))
        notes = notes[:_SPANS_TOLD] + self._assumed(jobs, any(to < span for span, to in spans.items()))
        new = np.isnan(self._demands.came[twins, :today]).all(axis=1)
        item_notes |= {n: "it has no history, so it has the catalogue's correction" for n in wanted if new[n]}
        families = np.full(len(jobs), None)
        families[[item.number for item in items if item.family == "poisson"]] = "counts"
        by_item = [*jobs.by_item, {"family": families}]
        return Corrected(
            replace(jobs, form=_MOMENTS, demand=rows.demand(), by_item=by_item), notes, item_notes
        )

    def _span(self, demands: Demands, wanted: int, today: int) -> int:
        """The length of totals that stands for this one: a shorter one, if too few of those have finished."""
        for span in _SPANS[: np.searchsorted(_SPANS, wanted) + 1][::-1].tolist():
            if span + LEAST_PERIODS - 1 <= today:
                self._signals[span] = self._signals.get(span) or Signals(demands, span, self._stated)
                if _suffice(finished(self._signals[span], today)[1]):
                    return int(span)
        raise AssertionError("single periods suffice if the history is enough")

    def _assumed(self, jobs: Jobs, shortened: bool) -> list[str]:
        kind = jobs.form.kind
        texts = {
            "the history is too short for some items' lead times, so their spread may be understated": shortened,
            "cv was not used, because the history shows the spread, unless it is 0": (
                kind == "point" and "cv" in {*jobs.options, *jobs.columns}
            ),
            "the forecast's own spread was not used, because its history has none to judge that by": (
                kind != "point" and not self._stated
            ),
            f"the corrected demand has a mean and an sd, and not the shape of the {kind}": (
                kind in ("quantiles", "samples")
            ),
        }
        return [text for text, holds in texts.items() if holds]


def _suffice(periods: Ints) -> bool:
    return len(periods) >= LEAST_TOTALS and int(np.count_nonzero(np.bincount(periods))) >= LEAST_PERIODS


def _items(jobs: Jobs) -> list[Item]:
    """The others will fail when they are planned."""
    items = []
    for n in np.flatnonzero(jobs.length).tolist():
        with suppress(InputError):
            items.append(item_of(jobs, n))
    return items


class _Rows:
    """The mean and the sd of each item and period of today's forecast, as they are corrected."""

    def __init__(self, jobs: Jobs) -> None:
        self.jobs, self.offsets = jobs, np.r_[0, np.cumsum(jobs.length)]
        starts, planned = jobs.demand.offsets[:-1], jobs.length > 0
        runs = jobs.demand.parts(starts, np.where(planned, jobs.demand.offsets[1:], starts))
        widths = (np.diff(runs.offsets)[planned] // jobs.length[planned]).repeat(jobs.length[planned])
        self.means, self.sds = map(
            np.array, moments_of(jobs.form, Ragged(np.r_[0, widths.cumsum()], runs.values))
        )

    def demand(self) -> Ragged:
        return Ragged(2 * self.offsets, np.column_stack([self.means, self.sds]).ravel())

    def correct(self, signals: Signals, today: int, items: Ints, twins: Ints, stated: bool) -> dict[int, str]:
        """Each run of a span's periods is corrected as a total. Returns notes on the items that change much."""
        span, length = signals.span, self.jobs.length[items]
        runs = -(-length // span)
        own = np.arange(len(items)).repeat(runs)
        start = (np.arange(len(own)) - (runs.cumsum() - runs)[own]) * span
        ahead = start[:, None] + np.arange(span)
        rows = self.offsets[items][own, None] + np.minimum(ahead, length[own, None] - 1)
        means, sds = self.means[rows], self.sds[rows]
        forecast = np.maximum(means, 0.0).sum(axis=1)
        seasons = signals.seasons(today + self.jobs.delay[items][own] + start, today)
        at = twins[own], np.full(len(own), today)
        evidence = signals.evidence(at, forecast, (sds**2).sum(axis=1) * stated, seasons)
        mean, variance = fit(signals, finished(signals, today)).moments(evidence)
        # Whole units can have few of the variances just under their mean.
        poisson = mean * evidence.grain
        variance = np.where(variance > poisson / 2, np.maximum(variance, poisson), variance)
        # A forecast of exactly 0 stays, as on a closed day or after a product's end.
        shares = np.where(forecast[:, None] > 0, np.maximum(means, 0.0), means < 0)
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        real = ahead < length[own, None]
        self.means[rows[real]] = (mean[:, None] * shares)[real]
        # An sd below 0 is a mistake, which is refused when the item is planned.
        self.sds[rows[real]] = np.where(sds < 0, sds, np.sqrt(variance[:, None] * shares))[real]
        mean = mean * shares.sum(axis=1)
        low, high = np.minimum(mean, forecast), np.maximum(mean, forecast)
        large = (start == 0) & (high > _LARGE * low) & (high - low > span * evidence.grain)
        over = self.jobs.days.calendar.lasting(span)
        return {
            items.item(
                own[n]
            ): f"history changed its forecast over {over} from {forecast[n]:.3g} to {mean[n]:.3g}"
            for n in np.flatnonzero(large).tolist()
        }


def _learned(signals: Signals, today: int, jobs: Jobs) -> str:
    at = finished(signals, today)
    came, forecast = signals.came[at], signals.forecast[at]
    # So that the largest items do not speak for all.
    sizes: Floats = np.bincount(at[0], came + forecast) / np.maximum(np.bincount(at[0]), 1)
    weights = 1 / np.where(sizes > 0, sizes, np.inf)[at[0]]
    expected, stated = np.sqrt(weights) @ forecast, weights @ signals.variance[at]
    text = f"history: over {jobs.days.calendar.lasting(signals.span)}"
    if not expected:
        return f"{text}, no demand had been forecast"
    bias, errors = np.sqrt(weights) @ came / expected - 1, weights @ (came - forecast) ** 2
    level = f"{abs(bias):.0%} {'above' if bias > 0 else 'below'}" if abs(bias) >= 0.005 else "level with"
    spread = (
        f"{np.sqrt(errors / stated):.1f} times the stated spread"
        if stated
        else f"{np.sqrt(errors / (weights @ forecast**2)):.0%} of it"
    )
    return f"{text}, demand was {level} the forecast, and errors were {spread} ({len(came):,} totals)"
