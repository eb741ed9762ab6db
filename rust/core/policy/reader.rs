//! A policy that reads the pipeline: a table of orders for each period, and how to find the entry.
//! See docs/reference/formats.md.

use super::{
    Contents, LotRule, LotTable,
    lots::LotStates,
    normal::cut_at_zero,
    simplex::{MOST_STATES, Simplex, count},
};
use crate::{
    Result,
    error::{ensure, shown},
    rule::Rule,
};

/// A position may fall short of its pipeline by this share, as sums in another order do.
const ROUNDING: f64 = 1e-9;

#[derive(Debug, Clone, PartialEq)]
pub struct Reader {
    step: f64,
    orders: Vec<Vec<u16>>,
    reading: Reading,
    repeats: bool,
    simplex: Option<Simplex>,
    lots: Option<LotStates>,
}

/// What the tables are indexed by.
#[derive(Debug, Clone, PartialEq)]
pub enum Reading {
    /// The stock and each delivery of the next `lead - 1` periods, up to a position of `top` steps. By period, `later`
    /// is what the table knows to arrive after those.
    States {
        lead: usize,
        top: usize,
        later: Vec<f64>,
    },
    /// The stock that is expected when the order arrives, in cells of this size. It includes what is due after that, but
    /// for what the table knows to arrive `later`. The lists are by period.
    Projected {
        cell: f64,
        leads: Vec<usize>,
        later: Vec<f64>,
        means: Vec<f64>,
        variances: Vec<f64>,
    },
    /// With a shelf life. A rule has no tables, and its orders are rounded to the step unless that is 0.
    LotTable(LotTable),
    LotRule(LotRule),
}

impl Reader {
    /// `orders` are in steps, by period. Past its end a table orders nothing. If the periods repeat, nothing in a
    /// pipeline arrives too late to count.
    pub fn new(step: f64, orders: Vec<Vec<u16>>, reading: Reading, repeats: bool) -> Result<Self> {
        let by_period =
            |list: &[f64]| list.len() == orders.len() && list.iter().all(|v| v.is_finite() && *v >= 0.0);
        let positive = |size: f64| size > 0.0 && size.is_finite();
        let sound = match &reading {
            &Reading::States { lead, top, ref later } => {
                (1..=MOST_STATES as usize / (top.saturating_add(1))).contains(&lead)
                    && count(lead, top) <= MOST_STATES
                    && orders.iter().all(|table| table.len() as f64 <= count(lead, top))
                    && by_period(later)
            }
            Reading::Projected { cell, leads, later, means, variances } => {
                positive(*cell)
                    && leads.len() == orders.len()
                    && leads.iter().all(|&lead| lead <= MOST_STATES as usize)
                    && by_period(later)
                    && by_period(means)
                    && by_period(variances)
            }
            Reading::LotTable(table) => table.is_sound(&orders),
            Reading::LotRule(rule) => rule.is_sound(orders.len()),
        };
        ensure!(
            sound
                && (positive(step * f64::from(u16::MAX))
                    || (step == 0.0 && matches!(reading, Reading::LotRule(_)))),
            "the policy's pipeline is damaged: its sizes must be positive and fit its tables, with one entry a period"
        );
        Ok(Self::of(step, orders, reading, repeats))
    }

    pub(crate) fn of(step: f64, mut orders: Vec<Vec<u16>>, reading: Reading, repeats: bool) -> Self {
        for table in &mut orders {
            table.truncate(table.iter().rposition(|&order| order > 0).map_or(0, |last| last + 1));
            table.shrink_to_fit();
        }
        let simplex = match reading {
            Reading::States { lead, top, .. } => Some(Simplex::new(lead, top)),
            _ => None,
        };
        let lots = match &reading {
            Reading::LotTable(table) => Some(LotStates::new(table.life, table.lead, table.top, table.depth)),
            _ => None,
        };
        Self { step, orders, reading, repeats, simplex, lots }
    }

    pub fn check_periods(&self, rules: &[Rule]) -> Result<()> {
        let periods = self.orders.len();
        ensure!(periods == rules.len(), "the policy has {} periods and its pipeline {periods}", rules.len());
        Ok(())
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    pub fn orders(&self) -> &[Vec<u16>] {
        &self.orders
    }

    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    pub fn repeats(&self) -> bool {
        self.repeats
    }

    /// How many periods of the pipeline the order of period `t` looks through.
    pub(crate) fn lead(&self, t: usize) -> usize {
        match &self.reading {
            Reading::States { lead, .. } => *lead,
            Reading::Projected { leads, .. } => leads[t],
            Reading::LotTable(table) => table.lead,
            Reading::LotRule(rule) => rule.periods[t].lead,
        }
    }

    /// Refuses a position that cannot include its pipeline, unless that may be for what is owed.
    pub fn check_position(&self, t: usize, position: f64, pipeline: &[f64]) -> Result<()> {
        let due: f64 = self.in_time(t, pipeline).iter().sum();
        ensure!(
            self.reads_ages() || position >= due - ROUNDING * (due + self.step),
            "position is {}, but the pipeline alone is {}: give the stock on hand plus all that is in the pipeline",
            shown(position),
            shown(due)
        );
        Ok(())
    }

    #[inline]
    fn in_time<'a>(&self, t: usize, pipeline: &'a [f64]) -> &'a [f64] {
        if self.repeats { pipeline } else { &pipeline[..pipeline.len().min(self.orders.len() - t)] }
    }

    /// What is asked for in period `t`, before the limits apply.
    #[inline]
    pub fn wanted(&self, t: usize, position: f64, (pipeline, lots): Contents) -> f64 {
        let contents = (self.in_time(t, pipeline), lots);
        match (&self.reading, &self.lots) {
            (Reading::LotTable(table), Some(states)) => {
                self.step * table.wanted((states, &self.orders[t]), (t, self.step), position, contents)
            }
            (Reading::LotRule(rule), _) => match rule.wanted(t, position, contents) {
                wanted if self.step > 0.0 => (wanted / self.step + 0.5) as i64 as f64 * self.step,
                wanted => wanted,
            },
            _ => {
                let order = self.entry(t, position, pipeline).and_then(|entry| self.orders[t].get(entry));
                order.map_or(0.0, |&steps| f64::from(steps) * self.step)
            }
        }
    }

    /// There is none if the position is beyond the period's table.
    #[inline]
    pub(crate) fn entry(&self, t: usize, position: f64, pipeline: &[f64]) -> Option<usize> {
        let (horizon, length) = (self.orders.len(), self.orders[t].len());
        let pipeline = self.in_time(t, pipeline);
        let due = |i: usize| pipeline.get(i).copied().unwrap_or(0.0);
        match (&self.reading, &self.simplex) {
            _ if length == 0 => None,
            (Reading::States { lead, top, later }, Some(simplex)) => {
                // The running totals are rounded, so that the errors do not add up.
                let nearest = |quantity: f64| (quantity / self.step + 0.5) as usize;
                let mut total = nearest(position - later[t]);
                (total <= *top).then(|| {
                    let mut rest = position - pipeline.iter().skip(*lead).sum::<f64>();
                    simplex.index((0..*lead).rev().map(|i| {
                        rest -= due(i);
                        let before = if i == 0 { 0 } else { nearest(rest).min(total) };
                        std::mem::replace(&mut total, before) - before
                    }))
                })
            }
            (Reading::Projected { cell, leads, later, means, variances }, _) => {
                let (mut stock, mut period) =
                    (ExpectedStock::new(position - pipeline.iter().skip(1).sum::<f64>()), t);
                // Sales are at most demand, so a position that is high enough needs no closer look.
                if let Some(means) = means.get(t..t + leads[t])
                    && position - later[t] - means.iter().sum::<f64>() > (length + 1) as f64 * cell
                {
                    return None;
                }
                for i in 1..=leads[t] {
                    stock.meet(means[period], variances[period]);
                    period = if period + 1 == horizon { 0 } else { period + 1 };
                    if due(i) > 0.0 || i == leads[t] {
                        stock.receive(due(i));
                    }
                }
                let delayed = (pipeline.iter().skip(leads[t] + 1).sum::<f64>() - later[t]).max(0.0);
                Some(((stock.mean + delayed) / cell) as usize).filter(|&entry| entry < length)
            }
            _ => None,
        }
    }
}

/// The mean and the variance of the stock on hand, through a lead time.
pub(crate) struct ExpectedStock {
    pub mean: f64,
    pub variance: f64,
    /// The mean after the latest delivery.
    received: f64,
}

impl ExpectedStock {
    /// What a negative stock lacks is taken from the next deliveries.
    pub fn new(stock: f64) -> Self {
        Self { mean: stock, variance: 0.0, received: stock }
    }

    pub fn meet(&mut self, mean: f64, variance: f64) {
        (self.mean, self.variance) = (self.mean - mean, self.variance + variance);
    }

    /// The sales that were lost since the last delivery are not made up by this one.
    #[inline]
    pub fn receive(&mut self, quantity: f64) {
        let (mut mean, mut variance) = cut_at_zero(self.mean, self.variance);
        if mean > self.received {
            // A normal demand can be negative, but no real one.
            variance *= if self.received > 0.0 { (self.received / mean).powi(2) } else { 0.0 };
            mean = self.received;
        }
        *self = Self { mean: mean + quantity, variance, received: mean + quantity };
    }
}
