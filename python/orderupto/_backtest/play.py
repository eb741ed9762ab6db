"""The loop of a backtest: on each order day, every rule orders from its own stock and the forecast in force."""

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._catalogue.catalogue import Catalogue
from .._catalogue.notes import Notes, coded, joined
from .._catalogue.outputs import APPROXIMATE, ERROR
from .._catalogue.past import Past
from .._forecast.calibration import Calibration
from .._native import TICKS
from .._planning.orders import Orders, plan_orders
from .._planning.part import Table
from .._planning.passes import grouped
from .._workers import Workers, progress_bar
from .buyer import Buyer
from .chains import fair_shares, time_phased
from .outlook import Outlook, outlook_at
from .promises import Promises
from .rules import COVER, CURRENT, OURS, SMOOTHING, TEXTBOOK, Levels, by_cover, by_current, by_textbook
from .shelves import catalogue_at, stock_shelves


class Played(NamedTuple):
    rules: list[str]
    # The core's `Played` and `Entry`, for the items that were played to their end.
    items: Table
    ledger: Table
    promises: Promises
    # By item, whether any of its plans was approximate.
    is_approximate: Bools
    notes: Notes


class Player:
    """`demand` is by item and period from the start, with NaN if it is not known.

    The rule `smoothing` is played if there are `smoothed` forecasts for it.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        notes: Notes,
        past: Past,
        demand: Floats,
        calibrate: bool,
        cover: float | None,
        smoothed: Past | None,
    ) -> None:
        self.smoothed = smoothed
        self.catalogue, self.notes, self.past, self.cover = catalogue, notes, past, cover
        self.calibration = Calibration(past, catalogue.form) if calibrate else None
        # What the latest correction learned, and the last period with too little history for one.
        self.learned: list[str] = []
        self.last_uncorrected: int | None = None
        self.rules = [OURS, TEXTBOOK, *([SMOOTHING] if smoothed else [])]
        if cover is not None:
            self.rules.append(COVER)
        if catalogue.by_item.keys() & {"current_min", "current_max"}:
            self.rules.append(CURRENT)
            lacking = np.flatnonzero(~catalogue.has("current_min")).tolist()
            notes.add((item, coded("no_current_levels", rule=CURRENT, instead=TEXTBOOK)) for item in lacking)
        self.buyers = {
            name: Buyer(catalogue, rule, name != CURRENT)
            for rule, name in enumerate(self.rules)
            if name != OURS
        }
        self.shelves = stock_shelves(catalogue, past, demand, len(self.rules), notes)
        played = self.shelves.played()
        self.promises = Promises(played, *demand.shape)
        # By item, the periods that it is played for, which become 0 if it fails.
        self.periods = np.bincount(played["item"].astype(np.int64), played["periods"], len(catalogue))
        self.is_approximate, self.has_had_levels = np.zeros((2, len(catalogue)), bool)
        # The note of an item's first plan, if that had no level to order up to.
        self.first_notes: dict[int, str] = {}

    def play(self, workers: Workers) -> Played:
        ticks, items = self.shelves.order_days()
        days = np.unique(ticks).tolist()
        with progress_bar(len(days), workers.progress, " plans") as show:
            for done, tick in enumerate(days):
                if len(ordering := items[(ticks == tick) & (self.periods[items] > 0)]):
                    self._order(tick, ordering, Workers(workers.threads, workers.executor))
                show(done + 1)
        self._conclude()
        ledger = self.shelves.ledger()
        return Played(
            self.rules, self.shelves.played(), ledger, self.promises, self.is_approximate, self.notes
        )

    def _conclude(self) -> None:
        notes = self.notes
        if self.last_uncorrected is not None:
            last = self.catalogue.period_names[self.last_uncorrected]
            notes.overall.append(f"there was too little history to correct the forecasts up to {last}")
        is_idle = ~self.has_had_levels & (self.periods > 0)
        if idle := {item: note for item, note in self.first_notes.items() if note and is_idle[item]}:
            notes.add((item, coded("never_ordered", note=note)) for item, note in idle.items())
            text = f"no plan would order {len(idle):,} of the items at any stock"
            notes.overall.append(f"{text}. The first has the note: {idle[min(idle)]}")
        notes.overall += self.learned

    def _order(self, tick: int, ordering: Ints, workers: Workers) -> None:
        bystanders = self._bystanders(tick // TICKS, ordering)
        self.shelves.advance(np.r_[ordering, bystanders], tick)
        today = catalogue_at(tick, self.catalogue, self.past, self.shelves, ordering, bystanders)
        today = self._corrected(today, tick // TICKS)
        orders = plan_orders(today, len(today), workers, tradeoff=False)
        self._keep_notes(today, orders, ordering)
        if not len(ordering := ordering[self.periods[ordering] > 0]):
            return
        is_store = self.catalogue.sources[ordering] >= 0
        # What a warehouse gets at once can be shipped.
        for items in (ordering[~is_store], ordering[is_store]):
            self.shelves.order(0, items, orders.by_item["order_now"][items])
        waiting = bystanders[self.catalogue.sources[bystanders] >= 0]
        seen = np.union1d(ordering, waiting)
        outlook, can_order = (
            outlook_at(tick, self.catalogue, self.past, self.shelves, seen),
            np.isin(seen, ordering),
        )
        self.promises.record(tick, today, orders, outlook.of(can_order))
        for rule in self.buyers:
            own = outlook
            if rule == SMOOTHING and self.smoothed:
                own = outlook_at(tick, self.catalogue, self.smoothed, self.shelves, seen)
            self._order_by(rule, tick / TICKS, own, can_order)

    def _order_by(self, rule: str, now: float, outlook: Outlook, can_order: Bools) -> None:
        """The stores say what they want before their warehouses order."""
        buyer, is_store = self.buyers[rule], self.catalogue.sources[outlook.items] >= 0
        requests = np.zeros(len(is_store))
        if (asking := can_order & is_store).any():
            stores = outlook.of(asking)
            requests[asking] = buyer.orders(now, stores, self._levels(rule, stores))
        if (buying := can_order & ~is_store).any():
            own = (time_phased(self.catalogue, outlook, requests) if is_store.any() else outlook).of(buying)
            self.shelves.order(buyer.rule, own.items, buyer.orders(now, own, self._levels(rule, own)))
        if asking.any():
            shares = fair_shares(self.catalogue, outlook, buyer.rule, requests)
            self.shelves.order(buyer.rule, outlook.items[asking], shares[asking])

    def _bystanders(self, period: int, ordering: Ints) -> Ints:
        """The items that cannot order today, but bear on those that can. Their stock is that of their latest piece."""
        catalogue = self.catalogue
        can_order = np.isin(np.arange(len(catalogue)), ordering)
        tied = grouped(catalogue.ties, can_order | (catalogue.overall_fill_rate is not None))[0]
        is_bystander = ~can_order & (catalogue.delay <= period) & (period < self.periods)
        return tied[is_bystander[tied]]

    def _corrected(self, today: Catalogue, period: int) -> Catalogue:
        if self.calibration and self.calibration.is_enough(self.past.today + period):
            notes = Notes()
            self.learned = notes.overall
            return self.calibration.corrected(today, self.past.today + period, today.numbers, notes)
        if self.calibration:
            self.last_uncorrected = period
        return today

    def _keep_notes(self, today: Catalogue, orders: Orders, items: Ints) -> None:
        """Those on the items that fail, which are then left out, and on those that are first approximate or idle."""
        status, has_levels = orders.status[items], ~np.isnan(orders.by_item["order_up_to"][items])
        day = today.days.name(today.days.now)

        def said(item: int) -> str:
            return joined(orders.notes.of(item), today.period_names)

        for item in items[status == ERROR].tolist():
            self.notes.faults[item] = coded("in_one_plan", day=day, note=said(item))
            self.shelves.remove(item)
            self.periods[item] = 0
        for item in items[(status == APPROXIMATE) & has_levels & ~self.is_approximate[items]].tolist():
            if note := said(item):
                self.notes.by_item[item].append(coded("in_one_plan", day=day, note=note))
        for item in set(items[~has_levels].tolist()) - self.first_notes.keys():
            self.first_notes[item] = said(item)
        self.is_approximate[items] |= status == APPROXIMATE
        self.has_had_levels[items] |= has_levels

    def _levels(self, rule: str, outlook: Outlook) -> Levels:
        if rule == COVER and self.cover is not None:
            return by_cover(outlook, self.cover)
        if rule == CURRENT:
            low, high = (
                self.catalogue.column(name)[outlook.items] for name in ("current_min", "current_max")
            )
            return by_current(low, high, by_textbook(outlook))
        return by_textbook(outlook)
