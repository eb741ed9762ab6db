//! The search for the dates on which a supplier is ordered from.
//!
//! A calendar is a first date and a number of dates. They are spaced so that each cycle holds stock at about the same
//! cost: evenly for steady demand, and closer together in a season.

use super::{
    Stopped,
    group::{Group, Trial},
    item::Item,
    shares::level,
};
use crate::solve::settings::*;
use std::collections::HashSet;

impl Group<'_> {
    /// By slot, and for the end: the sum so far of the square root of what holding a slot's demand through it costs.
    fn paces(&self) -> Vec<f64> {
        let own: Vec<f64> = self.slots.iter().map(|slot| (slot.carrying * slot.length).sqrt()).collect();
        let idle = 1e-6 * own.iter().sum::<f64>().max(1e-100) / own.len() as f64;
        let sums = own.iter().scan(0.0, |sum, pace| {
            *sum += pace + idle;
            Some(*sum)
        });
        [0.0].into_iter().chain(sums).collect()
    }

    /// So many slots from `start` on, or all that there are.
    pub fn dates(&self, start: usize, count: usize) -> Vec<usize> {
        let (paces, end) = (self.paces(), self.slots.len());
        let (count, mut dates) = (count.min(end - start), Vec::<usize>::new());
        for k in 0..count {
            let aim = paces[start] + (paces[end] - paces[start]) * k as f64 / count as f64;
            let after = paces.partition_point(|&pace| pace < aim).clamp(1, end);
            let nearest =
                if aim - paces[after - 1] < (paces[after] - aim) * (1.0 - 1e-9) { after - 1 } else { after };
            dates.push(dates.last().map_or(start, |&last| nearest.clamp(last + 1, end - (count - k))));
        }
        dates
    }

    /// The number of economic order cycles, were demand steady and known.
    pub fn first_count(&self) -> usize {
        if self.is_plain() {
            return self.slots.len();
        }
        let own = |item: &Item| {
            Some((item.carrying(), item.problem.model.periods[item.opens.first()?.period].setup_cost))
        };
        let economic =
            (2.0 * level(self.items.iter().filter_map(own).collect(), self.supplier.order_cost)).sqrt();
        let cycle = economic.max(self.lasting_minimum() / self.turnover);
        let time: f64 = self.slots.iter().map(|slot| slot.length * slot.part.sqrt()).sum();
        ((time / cycle).round() as usize).clamp(1, self.slots.len())
    }

    /// Each date opens the member's first chance to order from then on. A lone member pays the whole order cost.
    pub fn charges_on(&self, item: &Item, dates: &[usize], order_now: Option<f64>) -> Vec<f64> {
        let mut dates = dates.iter().peekable();
        let charges = item.opens.iter().map(|open| {
            let due = std::iter::from_fn(|| dates.next_if(|&&date| date <= open.slot)).count() > 0;
            match item.order_today(order_now).filter(|_| open.period == 0).map(|order| order > 0.0) {
                None if !due && item.stays_open(open) => self.charge(open, 1.0),
                given if given.unwrap_or(due) => self.charge(open, f64::from(self.items.len() == 1)),
                _ => f64::INFINITY,
            }
        });
        charges.collect()
    }
}

pub(super) struct Search<'a> {
    group: &'a Group<'a>,
    /// With no calendar, and a share of the order cost for each member.
    shared: Option<&'a Trial>,
    /// Today's orders, if they are given, in the trials that follow.
    orders: Option<Vec<f64>>,
    tried: HashSet<Vec<usize>>,
    best: Option<Trial>,
    /// The first date and the number of dates of the best.
    at: (usize, usize),
}

impl<'a> Search<'a> {
    /// `first` is the trial of the first calendar.
    pub fn new(group: &'a Group, first: Option<Trial>, shared: Option<&'a Trial>) -> Self {
        let at = (0, group.first_count());
        let tried = first.iter().map(|_| group.dates(at.0, at.1)).collect();
        Self { group, shared, orders: None, tried, best: first, at }
    }

    /// The cheapest calendar found, with these orders today if they are given. It may have no score.
    pub fn best(&mut self, orders: Option<&[f64]>) -> Result<Trial, Stopped> {
        if self.group.is_plain() { Ok(self.group.opened(None)) } else { self.priced(orders) }
    }

    /// The same with a score.
    pub fn priced(&mut self, orders: Option<&[f64]>) -> Result<Trial, Stopped> {
        let (group, end) = (self.group, self.group.slots.len());
        if group.is_plain() {
            return group.improved(&group.opened(None), orders);
        }
        let today = group.items[0].member.moments[0];
        let earliest = usize::from(orders.is_some() && group.slots[0].moment == today);
        if self.orders.as_deref() != orders {
            (self.orders, self.tried, self.best) = (orders.map(<[f64]>::to_vec), HashSet::new(), None);
        }
        let needs = group
            .items
            .iter()
            .enumerate()
            .filter_map(|(i, item)| item.needs_order_by(orders.map(|orders| orders[i])));
        let needed = needs.min();
        let latest = needed.unwrap_or(end - 1).max(earliest);
        if self.at.0 < earliest {
            let waits = orders.is_some_and(|orders| orders.iter().all(|&order| order == 0.0));
            let second = group.dates(0, self.at.1).get(1).copied().unwrap_or(end - 1);
            self.at = self.moved(if waits { earliest } else { second.clamp(earliest, latest) });
        } else if self.at.0 > latest {
            self.at = self.moved(latest);
        }
        self.improves(self.at)?;
        if earliest < end {
            self.vary_count()?;
            let before = self.at.0;
            let cycle = group.dates(before, self.at.1).get(1).unwrap_or(&end) - before;
            self.descend((before, earliest, latest), cycle, Self::moved)?;
            if self.at.0 != before {
                self.vary_count()?;
            }
        }
        let mut best = self.best.clone().unwrap_or_default();
        // No member gives up the last date by itself while the others pay for it.
        if self.at.1 == 1
            && needed.is_none()
            && group.items.iter().all(|item| item.problem.target.is_none() && !item.goes_on())
        {
            best = Some(self.on_dates(&[])?).filter(|none| none.rank < best.rank).unwrap_or(best);
        }
        let near = |shared: &&Trial| shared.rank < best.rank + NO_CALENDAR_WITHIN * best.operating;
        let free = self.shared.filter(near).map(|shared| group.improved(shared, orders)).transpose()?;
        Ok(free.filter(|free| free.rank < best.rank).unwrap_or(best))
    }

    /// The calendar from another first date, with cycles as long as the best one's.
    pub fn moved(&self, start: usize) -> (usize, usize) {
        let paces = self.group.paces();
        let left = |from: usize| paces[paces.len() - 1] - paces[from];
        (start, ((self.at.1 as f64 * left(start) / left(self.at.0)).round() as usize).max(1))
    }

    fn vary_count(&mut self) -> Result<(), Stopped> {
        let most = self.group.slots.len() - self.at.0;
        let count = self.at.1.min(most);
        self.descend((count, 1, most), count / FINEST_CALENDAR, |search, count| (search.at.0, count))
    }

    /// Moves one number within its range for as long as that helps, by strides that grow and then shrink.
    fn descend(
        &mut self,
        (mut at, least, most): (usize, usize, usize),
        stride: usize,
        calendar: impl Fn(&Self, usize) -> (usize, usize),
    ) -> Result<(), Stopped> {
        let (mut stride, mut upwards, mut run) = (stride.max(1), true, 0);
        loop {
            let mut moved = false;
            for up in [upwards, !upwards].into_iter().take(if run > 0 { 1 } else { 2 }) {
                let next = if up { (at + stride).min(most) } else { at.saturating_sub(stride).max(least) };
                if next != at && self.improves(calendar(self, next))? {
                    (at, upwards, moved) = (next, up, true);
                    break;
                }
            }
            run = if moved { run + 1 } else { 0 };
            if run > 1 {
                stride *= 2;
            } else if !moved && stride <= (at / FINEST_CALENDAR).max(1) {
                return Ok(());
            } else if !moved {
                stride /= 2;
            }
        }
    }

    fn on_dates(&self, dates: &[usize]) -> Result<Trial, Stopped> {
        let group = self.group;
        let plays = group.items.iter().enumerate().map(|(i, item)| {
            let order_now = self.orders.as_ref().map(|orders| orders[i]);
            group.on(item, || item.try_out(group.charges_on(item, dates, order_now), order_now))
        });
        Ok(group.trial(plays.collect::<Result<_, _>>()?))
    }

    /// Tries a calendar, unless that was done before, and keeps it if it is the best so far.
    fn improves(&mut self, (start, count): (usize, usize)) -> Result<bool, Stopped> {
        let dates = self.group.dates(start, count);
        if !self.tried.insert(dates.clone()) {
            return Ok(false);
        }
        let trial = self.on_dates(&dates)?;
        let better = self.best.as_ref().is_none_or(|best| trial.rank < best.rank - 1e-9 * best.operating);
        if better {
            (self.best, self.at) = (Some(trial), (start, count));
        }
        Ok(better)
    }
}
