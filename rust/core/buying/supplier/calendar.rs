//! The search for the dates on which a supplier is ordered from.
//!
//! A calendar is a first date and a number of dates. They are spaced so that each cycle holds stock at about the same
//! cost: evenly for steady demand, and closer together in a season.

use super::{
    Stopped,
    group::{Group, Trial},
    member::Participant,
};
use crate::buying::{cycles::JointCycles, settings::*};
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

    /// The slots at which so many cycles from `start` on begin, or all that there are. The last may be part of a cycle.
    pub fn dates(&self, start: usize, cycles: f64) -> Vec<usize> {
        let (paces, end) = (self.paces(), self.slots.len());
        let cycles = cycles.min((end - start) as f64);
        let (count, mut dates) = ((cycles - 1e-9).ceil() as usize, Vec::<usize>::new());
        for k in 0..count {
            let aim = paces[start] + (paces[end] - paces[start]) * k as f64 / cycles;
            let after = paces.partition_point(|&pace| pace < aim).clamp(1, end);
            let nearest =
                if aim - paces[after - 1] < (paces[after] - aim) * (1.0 - 1e-9) { after - 1 } else { after };
            dates.push(dates.last().map_or(start, |&last| nearest.clamp(last + 1, end - (count - k))));
        }
        dates
    }

    /// The number of economic order cycles, were demand steady and known.
    pub fn first_count(&self) -> f64 {
        if self.is_plain() {
            return self.slots.len() as f64;
        }
        let own = |item: &Participant| {
            Some((item.carrying(), item.problem.model.periods[item.opens.first()?.period].setup_cost))
        };
        let economic =
            JointCycles::economic(self.items.iter().filter_map(own).collect(), self.supplier.order_cost);
        let lives = self.items.iter().filter_map(Participant::life);
        let cycle = economic
            .max(self.lasting_minimum() / self.turnover)
            .min(SHARE_OF_A_LIFE * lives.fold(f64::INFINITY, f64::min));
        let time: f64 = self.slots.iter().map(|slot| slot.length * slot.part.sqrt()).sum();
        ((time / cycle).round() as usize).clamp(1, self.slots.len()) as f64
    }

    /// The first slot at which a member's given order, or the floors at mean demand, call for an order. That is after
    /// today's `orders`, if they are all given.
    ///
    /// A target's own floor does so only with enough others. Among hundreds of items some slow one is always empty, and
    /// would have the supplier deliver every day.
    pub fn needs_order_by(&self, orders: Option<&[f64]>) -> Option<usize> {
        if orders.is_none() && self.items.iter().any(|item| item.member.order_now > Some(0.0)) {
            return Some(0);
        }
        let demands: Vec<f64> = self.items.iter().map(Participant::demand_rate).collect();
        let total = demands.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let needs = self.items.iter().enumerate().filter_map(|(i, item)| {
            let share = (1.0 / self.items.len() as f64 + demands[i] / total) / 2.0;
            let weight = if item.problem.has_given_floor() { 1.0 } else { share };
            Some((item.needs_order_by(orders.map(|orders| orders[i]))?, weight))
        });
        let (mut needs, mut weights) = (needs.collect::<Vec<_>>(), 0.0);
        needs.sort_by_key(|need| need.0);
        let first = needs.into_iter().find(|need| {
            weights += need.1;
            weights >= SHARE_THAT_CALLS
        });
        first.map(|need| need.0)
    }

    /// Whether something must be ordered today, by a member's given order or for the floors' sake.
    pub fn cannot_wait(&self) -> bool {
        let is_today = |slot: usize| self.slots[slot].moment == self.items[0].member.moments[0];
        self.needs_order_by(None).is_some_and(is_today)
    }

    /// Each date opens the member's first chance to order from then on. A lone member pays the whole order cost.
    pub fn charges_on(&self, item: &Participant, dates: &[usize], order_now: Option<f64>) -> Vec<f64> {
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

pub(super) struct CalendarSearch<'a> {
    group: &'a Group<'a>,
    /// With no calendar, and a share of the order cost for each member.
    shared: Option<&'a Trial>,
    /// Today's orders, if they are given, in the trials that follow.
    orders: Option<Vec<f64>>,
    tried: HashSet<Vec<usize>>,
    best: Option<Trial>,
    /// The first date and the number of cycles of the best.
    at: (usize, f64),
}

impl<'a> CalendarSearch<'a> {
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
        let needed = group.needs_order_by(orders);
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
        if self.at.0 == 0 && group.lasting_minimum() > 0.0 && group.items.iter().any(Participant::goes_on) {
            self.shorten_first_cycle()?;
        }
        let mut best = self.best.clone().unwrap_or_default();
        // No member gives up the last date by itself while the others pay for it, or for a minimum that would spoil.
        let spoils = group.lasting_minimum() > group.sellable;
        if self.at.1 == 1.0
            && needed.is_none()
            && group.items.iter().all(|item| item.problem.target.is_none() && (spoils || !item.goes_on()))
        {
            best = Some(self.on_dates(&[])?).filter(|none| none.rank < best.rank).unwrap_or(best);
        }
        let near = |shared: &&Trial| shared.rank < best.rank + NO_CALENDAR_WITHIN * best.operating;
        let free = self.shared.filter(near).map(|shared| group.improved(shared, orders)).transpose()?;
        Ok(free.filter(|free| free.rank < best.rank).unwrap_or(best))
    }

    /// The calendar from another first date, with cycles as long as the best one's.
    pub fn moved(&self, start: usize) -> (usize, f64) {
        let paces = self.group.paces();
        let left = |from: usize| paces[paces.len() - 1] - paces[from];
        (start, (self.at.1 * left(start) / left(self.at.0)).round().max(1.0))
    }

    fn vary_count(&mut self) -> Result<(), Stopped> {
        let most = self.group.slots.len() - self.at.0;
        let count = (self.at.1.round() as usize).min(most);
        self.descend((count, 1, most), count / FINEST_CALENDAR, |search, count| (search.at.0, count as f64))
    }

    /// Whole cycles of equal length can make today's order far larger than the minimum that sets them. Where the
    /// business goes on, the first may as well end once a minimum is used up, and the last run past the end.
    fn shorten_first_cycle(&mut self) -> Result<(), Stopped> {
        let (group, paces, end) = (self.group, self.group.paces(), self.group.slots.len());
        let Some(best) = &self.best else { return Ok(()) };
        let time = |slot: usize| group.slots[..slot].iter().map(|slot| slot.length).sum::<f64>();
        let slot_by = |when: f64| {
            group.slots.partition_point(|slot| ((slot.moment - group.slots[0].moment) as f64) <= when).max(2)
                - 1
        };
        let second = group.dates(0, self.at.1).get(1).copied().unwrap_or(end);
        let lasts = group.lasting_minimum() / group.turnover;
        let today = group
            .items
            .iter()
            .zip(&best.responses)
            .filter(|(item, _)| item.opens.first().is_some_and(|open| open.slot == 0));
        let spare = today.map(|(_, response)| response.values[0]).sum::<f64>() / group.turnover - lasts;
        let sooner = slot_by(time(second) - spare);
        for next in (sooner..second).take(2) {
            let cycles = (paces[end] - paces[next]) / paces[(slot_by(lasts) + 1).min(end)];
            self.improves_with([vec![0], group.dates(next, cycles)].concat(), self.at)?;
        }
        Ok(())
    }

    /// Moves one number within its range for as long as that helps, by strides that grow and then shrink.
    fn descend(
        &mut self,
        (mut at, least, most): (usize, usize, usize),
        stride: usize,
        calendar: impl Fn(&Self, usize) -> (usize, f64),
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
        let responses = group.items.iter().enumerate().map(|(i, item)| {
            let order_now = self.orders.as_ref().map(|orders| orders[i]);
            group.on(item, || item.try_out(group.charges_on(item, dates, order_now), order_now))
        });
        Ok(group.trial(responses.collect::<Result<_, _>>()?))
    }

    /// Tries a calendar, unless that was done before, and keeps it if it is the best so far.
    fn improves(&mut self, (start, count): (usize, f64)) -> Result<bool, Stopped> {
        self.improves_with(self.group.dates(start, count), (start, count))
    }

    /// The same for any dates, which the calendar `at` then stands for.
    fn improves_with(&mut self, dates: Vec<usize>, at: (usize, f64)) -> Result<bool, Stopped> {
        if !self.tried.insert(dates.clone()) {
            return Ok(false);
        }
        let trial = self.on_dates(&dates)?;
        let better = self.best.as_ref().is_none_or(|best| trial.rank < best.rank - 1e-9 * best.operating);
        if better {
            (self.best, self.at) = (Some(trial), at);
        }
        Ok(better)
    }
}
