//! When orders arrive, and so which period's position decides which period's stock.
//!
//! The position y counts everything on order. Let R_s be what was in transit at the start and is due after period
//! s, and F_t(s) the chance that every order up to period t has arrived by s. No order overtakes another, so with
//! probability F_t(s) - F_{t+1}(s) just those have, and period s ends with the stock y_t - R_s - D_t - ... - D_s.

use super::Model;
use crate::{
    Note,
    error::{require, rounded, shown},
    rule::Limits,
};

/// Chances that differ by less than this are the same.
const SAME_CHANCE: f64 = 1e-12;
/// Probabilities that miss a sum of 1 by less than this were rounded.
const ROUNDED: f64 = 1e-9;

/// How much later than the model's `lead_time` an order may come.
#[derive(Debug, Clone, PartialEq)]
pub struct Delay(Vec<(usize, f64)>);

impl Delay {
    /// From numbers of periods, each with its probability.
    pub fn new(chances: impl IntoIterator<Item = (usize, f64)>) -> Result<Self, Note> {
        let chances: Vec<_> = chances.into_iter().filter(|chance| chance.1 != 0.0).collect();
        let total: f64 = chances.iter().map(|chance| chance.1).sum();
        require!(
            chances.iter().all(|chance| chance.1 > 0.0),
            "lead_time",
            None,
            "the probabilities of a lead_time must be numbers from 0 to 1"
        );
        require!(
            (total - 1.0).abs() <= ROUNDED,
            "lead_time",
            None,
            "the probabilities of a lead_time sum to {}: they must sum to 1",
            rounded(total, 10) + 0.0
        );
        Ok(Self::merged(chances))
    }

    /// From probabilities that are known to be sound.
    pub(super) fn merged(mut chances: Vec<(usize, f64)>) -> Self {
        let total: f64 = chances.iter().map(|chance| chance.1).sum();
        chances.sort_by_key(|chance| chance.0);
        let merged = chances.chunk_by(|a, b| a.0 == b.0);
        Self(merged.map(|same| (same[0].0, same.iter().map(|one| one.1).sum::<f64>() / total)).collect())
    }

    pub fn of(periods: usize) -> Self {
        Self(vec![(periods, 1.0)])
    }
}

impl Model {
    /// Sets the lead time to these whole delays: one for all periods, or one for each.
    pub fn with_lead_times(self, mut delays: Vec<Delay>) -> Self {
        let lead_time = delays.iter().map(|delay| delay.0[0].0).min().unwrap_or(0);
        delays.iter_mut().flat_map(|delay| &mut delay.0).for_each(|chance| chance.0 -= lead_time);
        if delays.iter().all(|delay| *delay == delays[0]) {
            delays.truncate(usize::from(delays.first().is_some_and(|delay| delay.0.len() > 1)));
        }
        Self { lead_time, delays, ..self }
    }

    fn delay(&self, t: usize) -> &[(usize, f64)] {
        self.delays.get(t).or(self.delays.first()).map_or(&[(0, 1.0)], |delay| &delay.0)
    }

    /// The lead times that an order of period `t` may have, rising, with their probabilities.
    pub fn lead(&self, t: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.delay(t).iter().map(|&(more, chance)| (self.lead_time + more, chance))
    }

    /// The shortest of those.
    pub fn soonest(&self, t: usize) -> usize {
        self.lead_time + self.delay(t)[0].0
    }

    /// The longest of those.
    pub fn latest(&self, t: usize) -> usize {
        self.lead_time + self.delay(t).last().map_or(0, |chance| chance.0)
    }

    /// The one that it is expected to have.
    pub(crate) fn usual_lead(&self, t: usize) -> usize {
        self.lead(t).map(|(lead, chance)| lead as f64 * chance).sum::<f64>().round() as usize
    }

    /// The lead time, if all orders are sure to have the same.
    pub fn fixed_lead(&self) -> Option<usize> {
        let mut ends = self.ordering().flat_map(|t| [self.soonest(t), self.latest(t)]);
        let first = ends.next().unwrap_or(self.lead_time);
        (self.delays.is_empty() || ends.all(|lead| lead == first)).then_some(first)
    }

    pub fn has_random_lead(&self) -> bool {
        !self.delays.is_empty() && self.open_periods().any(|t| self.soonest(t) < self.latest(t))
    }

    /// The longest lead time of any order.
    pub fn longest_lead(&self) -> usize {
        let longest = self.ordering().take(self.delays.len().max(1)).map(|t| self.latest(t)).max();
        longest.unwrap_or(self.lead_time)
    }

    /// The longest lead time of the first order.
    pub fn first_lead(&self) -> usize {
        self.ordering().next().map_or(self.lead_time, |t| self.latest(t))
    }

    /// The periods in which the supplier takes an order, even if it would arrive too late.
    fn ordering(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.horizon()).filter(|&t| self.periods[t].takes_orders())
    }

    /// Whether an order of period `t` is sure to arrive before the end.
    pub(crate) fn in_time(&self, t: usize) -> bool {
        t + self.latest(t) < self.horizon()
    }

    /// The orders that period `t` allows. One that might arrive after the end is not placed.
    pub fn limits(&self, t: usize) -> Limits {
        let period = &self.periods[t];
        if self.in_time(t) && period.takes_orders() { period.limits } else { Limits::CLOSED }
    }

    /// The periods that can place an order.
    pub(crate) fn open_periods(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.horizon()).filter(|&t| self.limits(t).can_order())
    }

    /// What is in transit at the start and arrives in period `from` or later, but before the end.
    pub fn due(&self, from: usize) -> f64 {
        self.in_transit.iter().take(self.horizon()).skip(from).rfold(0.0, |sum, quantity| sum + quantity)
    }

    /// The first period whose arrivals bear on the levels: the one after the first order may arrive.
    pub(crate) fn late_from(&self) -> usize {
        self.open_periods().next().map_or(self.horizon(), |t| t + self.soonest(t) + 1)
    }

    /// By period until the first order can arrive: the sales that will be lost from then to that arrival, from this
    /// stock and at mean demand.
    pub(crate) fn lost_before_arrival(&self, mut stock: f64) -> Vec<f64> {
        let end = if self.lost_sales { self.late_from().saturating_sub(1) } else { 0 };
        let mut lost: Vec<f64> = (0..end)
            .map(|t| {
                let left = stock + self.in_transit.get(t).unwrap_or(&0.0) - self.periods[t].mean_demand;
                stock = left.max(0.0);
                stock - left
            })
            .collect();
        (1..end).rev().for_each(|t| lost[t - 1] += lost[t]);
        lost
    }

    /// What is in transit and arrives from [`Self::late_from`] on.
    pub(crate) fn late_orders(&self) -> Vec<f64> {
        let from = self.late_from();
        self.in_transit
            .iter()
            .enumerate()
            .map(|(t, &quantity)| if t < from { 0.0 } else { quantity })
            .collect()
    }

    /// The chance that an order of period `t` has arrived by period `s`.
    pub(crate) fn arrived(&self, t: usize, s: usize) -> f64 {
        if t + self.latest(t) <= s {
            return 1.0;
        }
        self.lead(t).take_while(|lead| t + lead.0 <= s).fold(0.0, |sum, lead| sum + lead.1)
    }

    /// The lead times of these periods, were they to follow each other: lengthened where an order would overtake.
    pub(super) fn lead_times_in_turn(&self, source: &[usize]) -> Vec<Delay> {
        // The chance that the order before has arrived within 0, 1, ... periods from now, until that is sure.
        let mut before = std::collections::VecDeque::new();
        let delays = source.iter().map(|&t| {
            let within = (0..self.latest(t).max(before.len()))
                .map(|lead| self.arrived(t, t + lead).min(before.get(lead).copied().unwrap_or(1.0)));
            let within: Vec<f64> = [0.0].into_iter().chain(within).chain([1.0]).collect();
            if self.periods[t].takes_orders() {
                before = within[1..within.len() - 1].iter().copied().collect();
            }
            before.pop_front();
            let chances = within.windows(2).map(|pair| pair[1] - pair[0]).enumerate();
            Delay(chances.filter(|chance| chance.1 > 0.0).collect())
        });
        delays.collect()
    }

    pub(super) fn check_lead_times(&self) -> Result<(), Note> {
        let (count, horizon) = (self.delays.len(), self.horizon());
        require!(
            count <= 1 || count == horizon,
            "lead_time",
            None,
            "lead_time has {count} values: give one, or one for each of the {horizon} periods"
        );
        for (before, t) in self.ordering().zip(self.ordering().skip(1)).filter(|_| count > 1) {
            let overtakes = |s| self.arrived(t, s) > self.arrived(before, s) + SAME_CHANCE;
            if let Some((lead, _)) = self.lead(t).find(|lead| overtakes(t + lead.0)) {
                let text = format!(
                    "lead_time is {lead}{} in {{}}, so that order would overtake the one before it, which can take {}: \
                     orders must arrive in turn, so lengthen this lead time or shorten that one",
                    match self.arrived(t, t + lead) {
                        1.0 if lead == self.soonest(t) => String::new(),
                        chance => format!(" or less with probability {}", shown(chance)),
                    },
                    self.latest(before)
                );
                return Err(Note::new("lead_time", Some(t), text));
            }
        }
        Ok(())
    }
}

/// A period whose stock a position decides with some probability.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Decided {
    pub period: usize,
    pub chance: f64,
    /// The part of the position that is still on its way then, from what was in transit at the start.
    pub due: f64,
}

/// What the passes need of the supply, by period.
#[derive(Debug, Clone)]
pub(crate) struct Schedule {
    /// The latest period so far that can place an order.
    placed: Vec<Option<usize>>,
    /// As far as anything is in transit.
    due: Vec<f64>,
}

impl Schedule {
    pub fn new(model: &Model) -> Self {
        let placed = (0..model.horizon()).scan(None, |latest, t| {
            *latest = if model.limits(t).can_order() { Some(t) } else { *latest };
            Some(*latest)
        });
        let mut due: Vec<f64> = model.in_transit.iter().copied().take(model.horizon()).collect();
        (1..due.len()).rev().for_each(|t| due[t - 1] += due[t]);
        Self { placed: placed.collect(), due }
    }

    /// [`Model::due`], without adding it up.
    pub fn due(&self, from: usize) -> f64 {
        self.due.get(from).copied().unwrap_or(0.0)
    }

    /// The periods that the position after ordering in period `t` decides, in their order.
    ///
    /// A period that cannot order passes the position on. So each stock is left to the latest position that decides
    /// it, which saves carrying it through the demands between.
    pub fn decided<'a>(
        &'a self,
        model: &'a Model,
        t: usize,
    ) -> impl DoubleEndedIterator<Item = Decided> + Clone + 'a {
        self.between(model, self.placed[t], t, t + 1)
    }

    /// The same for the initial position, which decides the stock until the order of period 0 arrives.
    pub fn opening<'a>(&'a self, model: &'a Model) -> impl DoubleEndedIterator<Item = Decided> + Clone + 'a {
        self.between(model, None, 0, 0)
    }

    /// The periods from `from` on, in which the orders up to `own` have arrived but that of `next` has not.
    fn between<'a>(
        &'a self,
        model: &'a Model,
        own: Option<usize>,
        from: usize,
        next: usize,
    ) -> impl DoubleEndedIterator<Item = Decided> + Clone + 'a {
        let orders = self.placed.get(next) == Some(&Some(next));
        let start = own.map_or(from, |own| from.max(own + model.soonest(own)));
        let end = if orders { next + model.latest(next) } else { next };
        let decided = (start..end).map(move |period| {
            let later = if orders { model.arrived(next, period) } else { 0.0 };
            let chance = own.map_or(1.0, |own| model.arrived(own, period)) - later;
            Decided { period, chance, due: self.due(period + 1) }
        });
        decided.filter(|decided| decided.chance > 0.0)
    }
}
