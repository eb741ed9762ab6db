"""A catalogue with its demand learned from sales: today's forecast, or all those that a backtest needs."""

import calendar as months
from dataclasses import replace

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._catalogue.calendar import YEAR_DAYS, months_of
from .._catalogue.catalogue import Catalogue, Form, Ragged
from .._catalogue.checks import checked
from .._catalogue.notes import Notes, coded
from .._catalogue.past import Past
from .._catalogue.sales import Events, Sales
from .._errors import InputError, option
from .._tables.sheet import MAX_ROWS
from .averages import ratio, smoothed
from .events import describe, uplifts
from .learner import Forecast, Learner, demand_in
from .trees import LEAST_TOTALS

# The horizon is at least so many periods, and counts an order cycle as at most so many, or half a year.
_LEAST_HORIZON, _LONGEST_CYCLE = 4, 26
# An item with fewer periods of sales than this gets a note.
_FEW_PERIODS = 4
# An item sold steadily if it had so many units in each of so many periods.
_STEADY_UNITS, _STEADY_PERIODS = 3, 6
SMOOTHING = 0.15


def _lengths(catalogue: Catalogue, sales: Sales) -> tuple[Ints, int]:
    """By item, the periods that its order has to cover; and the horizon."""
    sound, timings = checked(catalogue, Notes())
    days = catalogue.days
    recent = sales.sold[sound.numbers, max(sales.today - _LONGEST_CYCLE, 0) : sales.today]
    stores = sound.sources >= 0

    def from_stores(values: Floats, combined: np.ufunc) -> Floats:
        """What a warehouse has to allow for beside its own."""
        totals = np.zeros(len(catalogue))
        combined.at(totals, sound.sources[stores], values[stores])
        return totals[sound.numbers]

    rate = recent.sum(axis=1) / max(recent.shape[1], 1)
    rate = np.maximum(rate + from_stores(rate, np.add), 1e-9)

    def first(name: str) -> Floats:
        return np.asarray(
            np.nan_to_num(sound.each_period(name)[sound.horizons.cumsum() - sound.horizons], posinf=0.0)
        )

    price = first("unit_cost")
    holding = (
        first("holding_cost") + first("annual_holding_rate") * price * (days.calendar.days or 0) / YEAR_DAYS
    )
    economic = np.sqrt(
        np.maximum(2 * ratio(first("setup_cost") + sound.column("order_cost", 0.0), holding * rate), 0)
    )
    smallest = np.maximum(first("min_order"), sound.column("order_multiple", 0.0))
    longest = min(_LONGEST_CYCLE, YEAR_DAYS / 2 / (days.calendar.days or 1))
    cycle = np.clip(np.maximum(economic, smallest / rate), 1, max(longest, 1))
    spans = np.ones(len(catalogue), np.int64)
    spans[sound.numbers] = [timing.periods_covered(days) for timing in timings]
    reach = np.array([timing.longest + 2 * timing.gap for timing in timings]) + cycle
    reach += from_stores(np.array([timing.longest for timing in timings], float), np.maximum)
    return spans, sales.horizon or int(np.ceil(reach.max(initial=_LEAST_HORIZON)))


def _has_target(catalogue: Catalogue) -> Bools:
    is_pooled = ~catalogue.has("shortage_cost") & (catalogue.overall_fill_rate is not None)
    return catalogue.has("target_fill_rate") | is_pooled


def _with_demand(catalogue: Catalogue, means: Floats, variances: Floats, delay: Ints) -> Catalogue:
    days, horizon = catalogue.days, means.shape[1]
    length = np.where(catalogue.length > 0, horizon - delay, 0)
    is_planned = np.arange(horizon) >= np.where(length > 0, delay, horizon)[:, None]
    return replace(
        catalogue,
        form=Form("moments"),
        period_names=[days.calendar.name(days.today + t) for t in range(horizon)],
        delay=delay * (length > 0),
        length=length,
        forecast=Ragged.of(2 * length, np.stack([means, np.sqrt(variances)], axis=2)[is_planned].ravel()),
    )


def _check_size(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"the forecasts would have {rows:,} rows, over the limit of {MAX_ROWS:,}: give a longer "
            f"{option('period')}, a shorter {option('horizon')} or, in a backtest, a later {option('start')}"
        )


def learned(catalogue: Catalogue, sales: Sales, events: Events | None, notes: Notes) -> Catalogue:
    """With today's forecast. What was learned is added to the `notes`."""
    spans, horizon = _lengths(catalogue, sales)
    if sales.given and not sales.horizon:
        horizon = max(horizon, sales.given[0].shape[1])
    _check_size(len(catalogue) * horizon)
    learner = Learner(sales, events, catalogue.days, spans, _has_target(catalogue))
    found = learner.forecast(sales.sold.shape[1], sales.today, horizon)
    means, variances = found.means, found.variances
    is_given = np.zeros(means.shape, bool)
    if sales.given:
        lifts = uplifts(found.events, means.shape, 0) if found.events else 1.0
        given, sds = (_widened(own, horizon) * lifts for own in sales.given)
        # A point takes the spread that the sales show, or else one that is usual.
        dispersion = ratio(variances, means, np.nan)
        spread = np.where(
            np.isnan(dispersion), np.abs(given) + (0.4 * given) ** 2, np.abs(given) * dispersion
        )
        is_given = ~np.isnan(given)
        means = np.where(is_given, given, means)
        variances = np.where(is_given, np.where(np.isnan(sds), spread, sds**2), variances)
        # An item that has only a forecast goes on at its last level.
        has_only = np.any(is_given, axis=1) & ~np.any(found.means, axis=1)
        last = np.maximum.accumulate(is_given * np.arange(horizon), axis=1)
        means, variances = (
            np.where(has_only[:, None], np.take_along_axis(own, last, 1), own) for own in (means, variances)
        )
    catalogue = _with_demand(catalogue, means, variances, np.zeros(len(catalogue), np.int64))
    notes.overall += _described(catalogue, sales, found, learner.year)
    notes.overall += describe(found.events, catalogue.horizons) if found.events else []
    _note_items(catalogue, sales, found, np.any(is_given, axis=1), notes)
    return catalogue


def _widened(values: Floats, periods: int) -> Floats:
    return np.pad(values, ((0, 0), (0, max(periods - values.shape[1], 0))), constant_values=np.nan)[
        :, :periods
    ]


def replayed(
    catalogue: Catalogue, sales: Sales, events: Events | None, notes: Notes
) -> tuple[Catalogue, Past]:
    """A catalogue with the latest forecast of each period, and those that would have been made from today on."""
    (spans, horizon), (count, end) = _lengths(catalogue, sales), sales.sold.shape
    played = end - sales.today
    _check_size(count * played * horizon)
    learner, values = (
        Learner(sales, events, catalogue.days, spans, _has_target(catalogue)),
        np.empty((count, played, horizon, 2)),
    )
    for t in range(played):
        found = learner.forecast(sales.today + t, sales.today + t, horizon)
        values[:, t] = np.stack([found.means, np.sqrt(found.variances)], axis=2)
    came = demand_in(sales, slice(None))
    # An item is played from the period after its first sale.
    has_begun = (np.nan_to_num(came).cumsum(axis=1) > 0)[:, sales.today - 1 : -1] | (sales.like >= 0)[:, None]
    has_begun[catalogue.only_ships], came[catalogue.only_ships] = True, 0.0
    for item in np.flatnonzero(~has_begun[:, -1] & (catalogue.length > 0)).tolist():
        notes.add_faults([(item, coded("no_sales_to_learn"))])
    catalogue = replace(catalogue, length=catalogue.length * has_begun[:, -1])
    latest = np.concatenate([values[:, :, 0], values[:, -1, 1:]], axis=1)
    catalogue = _with_demand(catalogue, latest[..., 0], latest[..., 1] ** 2, has_begun.argmax(axis=1))
    notes.overall += _described(catalogue, sales, found, learner.year)
    left = np.where(has_begun & (catalogue.length > 0)[:, None], horizon, 0)
    return catalogue, _as_past(values, left, came, learner.year)


def _as_past(values: Floats, left: Ints, came: Floats, year: int) -> Past:
    """`values` are by item, last period of those that `came`, period ahead, and mean or sd."""
    count, played, horizon, _ = values.shape
    today = came.shape[1] - played
    row, left = (
        np.pad(own, ((0, 0), (today, 0)))
        for own in (horizon * np.arange(count * played).reshape(count, -1), left)
    )
    rows = Ragged(2 * np.arange(count * played * horizon + 1), values.ravel())
    return Past(Form("moments"), rows, row, left, came, today, year)


def by_smoothing(past: Past) -> Past:
    """Common practice: simple exponential smoothing, with the root mean square of its errors so far as the sd."""
    level, errors = np.full(len(past.came), np.nan), np.full(past.came.shape, np.nan)
    levels = np.zeros(past.came.shape)
    # It starts as a plain mean, so that a first sale does not stand for long.
    weights = np.maximum(1 / np.maximum((~np.isnan(past.came)).cumsum(axis=1), 1), SMOOTHING)
    for t, came in enumerate(past.came.T):
        levels[:, t], errors[:, t] = np.nan_to_num(level), came - level
        level = np.where(np.isnan(level), came, level + weights[:, t] * np.nan_to_num(errors[:, t]))
    # With no error yet, the sd is a Poisson's.
    squares = smoothed(errors**2, 1.0)[:, :-1]
    values = np.stack([levels, np.sqrt(np.where(squares > 0, squares, levels))], axis=2)[
        :, past.today :, None
    ]
    return _as_past(values, np.minimum(past.left[:, past.today :], 1), past.came, past.year)


def _described(catalogue: Catalogue, sales: Sales, found: Forecast, year: int) -> list[str]:
    calendar, first = catalogue.days.calendar, catalogue.days.today - sales.today + found.first
    periods, seasons = found.outliers.shape[1], found.seasons
    source = f"demand was learned from {calendar.lasting(periods)} of sales, from {calendar.name(first)} on"
    if found.totals <= LEAST_TOTALS:
        source += (
            ". That is too little to learn from the items together, so each has a weighted average of its own"
        )
    said = [source]
    if seasons.of_year is not None and np.ptp(seasons.of_year) > 0.1:
        month = months_of(calendar.stamps(first + np.arange(len(seasons.of_year)))) % 12
        low, high = (
            f"{seasons.of_year[n]:.2g} times the average in {months.month_name[month[n] + 1]}"
            for n in (seasons.of_year.argmin(), seasons.of_year.argmax())
        )
        said.append(f"the catalogue's season runs from {low} to {high}")
    elif seasons.of_year is not None:
        said.append("the catalogue as a whole has no season of the year, though an item may have its own")
    else:
        why = (
            "that takes a year of several items, or two years of one" if year else "the periods have no dates"
        )
        said.append(f"too little has been seen to know the season of the year: {why}")
    if seasons.of_week is not None:
        shares = ", ".join(
            f"{months.day_abbr[day]} {share:.0%}"
            for day, share in enumerate(seasons.of_week / seasons.of_week.sum())
        )
        said.append(f"a week's demand falls on {shares}")
    if outliers := int(found.outliers.sum()):
        said.append(
            f"left out {outliers:,} lone outlier{'s' * (outliers > 1)}, far above all else that the item has sold"
        )
    return said


def _note_items(
    catalogue: Catalogue, sales: Sales, found: Forecast, has_forecast: Bools, notes: Notes
) -> None:
    calendar, first = catalogue.days.calendar, catalogue.days.today - sales.today
    demand = demand_in(sales, slice(None))
    for item, period in np.argwhere(found.outliers).tolist():
        period += found.first
        notes.by_item[item].append(
            coded("outlier_left_out", quantity=demand[item, period], day=calendar.name(first + period))
        )
    seen, is_alone = (~np.isnan(demand)).sum(axis=1), (sales.like < 0) & ~has_forecast & ~catalogue.only_ships
    notes.add(
        (item, coded("never_sold")) for item in np.flatnonzero(is_alone & ~found.means.any(axis=1)).tolist()
    )
    silence = np.argmax(demand[:, ::-1] > 0, axis=1)
    for item in np.flatnonzero((silence > 1) & (silence <= _LONGEST_CYCLE) & ~has_forecast).tolist():
        before, since = np.split(demand[item], [-silence[item]])
        if (before[-_STEADY_PERIODS:] >= _STEADY_UNITS).sum() == _STEADY_PERIODS and (since == 0).sum() > 1:
            notes.by_item[item].append(coded("stopped_selling", day=calendar.name(first + len(before))))
    is_new = is_alone & (seen > 0) & (seen < _FEW_PERIODS)
    notes.add((item, coded("few_sales", count=seen[item])) for item in np.flatnonzero(is_new).tolist())
