//! More periods for a business that goes on after its forecast, at the latest costs and limits.

use super::{Model, Period};

/// The most periods that two order cycles count for.
pub const LONGEST_CYCLES: f64 = 120.0;
/// The most periods by which a price rise is bought ahead of.
pub const MOST_BOUGHT_AHEAD: usize = 2_000;

impl Model {
    /// The latest period that takes orders, or else the last.
    pub fn latest_order_period(&self) -> usize {
        self.periods.iter().rposition(Period::takes_orders).unwrap_or(self.horizon() - 1)
    }

    /// The shortest cycle that the periods which take orders keep to, and their average distance in it.
    pub(crate) fn order_pattern(&self) -> (usize, f64) {
        let takes: Vec<bool> = self.periods.iter().map(Period::takes_orders).collect();
        let cycle = (1..takes.len()).find(|&n| takes.starts_with(&takes[n..])).unwrap_or(takes.len());
        let chances = takes[..cycle].iter().filter(|&&takes| takes).count();
        (cycle, cycle as f64 / chances.max(1) as f64)
    }

    /// The periods of two economic order cycles at this demand a period.
    ///
    /// One cycle lasts at least as long as the smallest order, as any price break that may pay, and as `shortest`.
    pub fn two_cycles(&self, demand: f64, shortest: f64) -> usize {
        let Period { setup_cost, limits, .. } = self.periods[self.latest_order_period()];
        let holding = self.periods[self.horizon() - 1].holding_cost;
        let mut cycle = shortest;
        if demand > 0.0 && setup_cost.is_finite() {
            let economic = if setup_cost > 0.0 { (2.0 * setup_cost * demand / holding).sqrt() } else { 0.0 };
            cycle = cycle.max(economic / demand).max(limits.min / demand);
            let small_orders = holding * cycle * demand;
            for terms in &self.price_breaks {
                // What a period of small orders costs, over the purchases at this price.
                let dearer = demand * (self.highest_premium() - terms.rate) + small_orders;
                if holding * terms.from <= 2.0 * dearer {
                    cycle = cycle.max(terms.from / demand);
                }
            }
        }
        (2.0 * cycle).min(LONGEST_CYCLES).ceil() as usize
    }

    /// The periods after the last for which a unit bought earlier, and held, is cheaper than one at the last price.
    pub(crate) fn bought_ahead(&self) -> usize {
        let held = |cost: f64, period: &Period| (cost + period.holding_cost) / self.discount;
        let mut cost = self.periods.iter().fold(f64::INFINITY, |cost, period| {
            held(if period.takes_orders() { cost.min(period.unit_cost) } else { cost }, period)
        });
        let last = &self.periods[self.horizon() - 1];
        let mut more = 0;
        while cost < last.unit_cost && more < MOST_BOUGHT_AHEAD {
            cost = held(cost, last);
            more += 1;
        }
        more
    }

    /// The terms of the periods after the last, without end. Which of them take orders repeats with this cycle.
    pub fn later_periods(&self, cycle: usize) -> impl Iterator<Item = Period> + '_ {
        let Period { setup_cost, limits, .. } = self.periods[self.latest_order_period()];
        let usual = Period { setup_cost, limits, ..self.periods[self.horizon() - 1] };
        self.periods[self.horizon() - cycle..].iter().cycle().map(move |like| {
            let mut period = usual;
            if like.setup_cost.is_infinite() {
                period.setup_cost = f64::INFINITY;
            }
            if !like.limits.can_order() {
                period.limits.max = 0.0;
            }
            period
        })
    }
}
