//! One item's costs and ordering rules. Demand comes separately, as a [`Table`](crate::table::Table).

use crate::{
    Result,
    error::ensure,
    rule::{Limits, Rule},
};

/// The rates and limits of one period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Period {
    pub mean_demand: f64,
    pub unit_cost: f64,
    /// Infinite where no order can be placed.
    pub setup_cost: f64,
    pub holding_cost: f64,
    pub shortage_cost: f64,
    pub limits: Limits,
}

/// Each unit beyond `from` costs `surcharge` more. Neither is negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tier {
    pub from: f64,
    pub surcharge: f64,
}

/// In period t an order is placed and paid for, the one from `t - lead_time` arrives, demand is met, and
/// holding or shortage is charged on what is left. Period t counts `discount^t`.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    pub periods: Vec<Period>,
    pub holding_tiers: Vec<Tier>,
    pub shortage_tiers: Vec<Tier>,
    pub discount: f64,
    pub salvage_value: f64,
    pub final_backlog_cost: f64,
    pub lead_time: usize,
    /// Arrivals in periods 0, 1, ... of orders placed before period 0.
    pub in_transit: Vec<f64>,
    pub lost_sales: bool,
}

impl Model {
    /// Backlogging, with no lead time, tiers, discount or terminal value.
    pub fn new(periods: Vec<Period>) -> Self {
        Self {
            periods,
            holding_tiers: vec![],
            shortage_tiers: vec![],
            discount: 1.0,
            salvage_value: 0.0,
            final_backlog_cost: 0.0,
            lead_time: 0,
            in_transit: vec![],
            lost_sales: false,
        }
    }

    pub fn horizon(&self) -> usize {
        self.periods.len()
    }

    /// The orders that period `t` allows. One that would arrive after the end is not placed.
    pub fn limits(&self, t: usize) -> Limits {
        let period = &self.periods[t];
        let open = t + self.lead_time < self.horizon() && period.setup_cost.is_finite();
        if open { period.limits } else { Limits::CLOSED }
    }

    /// The unit cost of period `t`, or after the last period the salvage value.
    pub(crate) fn price(&self, t: usize) -> f64 {
        self.periods.get(t).map_or(self.salvage_value, |period| period.unit_cost)
    }

    /// What is in transit at the start and arrives in period `from` or later, but before the end.
    pub fn due(&self, from: usize) -> f64 {
        self.in_transit.iter().take(self.horizon()).skip(from).fold(0.0, |sum, quantity| sum + quantity)
    }

    /// The cost of ending with this much on hand and this much short, before discounting.
    pub fn terminal_cost(&self, on_hand: f64, short: f64) -> f64 {
        let owed = if self.lost_sales { 0.0 } else { short };
        self.final_backlog_cost * owed - self.salvage_value * on_hand
    }

    pub(crate) fn check_rules(&self, rules: &[Rule]) -> Result<()> {
        ensure!(
            rules.len() == self.horizon(),
            "the policy has {} periods and the model {}",
            rules.len(),
            self.horizon()
        );
        Ok(())
    }

    pub(crate) fn check_one_dimensional(&self) -> Result<()> {
        ensure!(
            !(self.lost_sales && self.lead_time > 0),
            "lost sales with a lead time have no recursion on one stock level: simulate instead"
        );
        Ok(())
    }

    /// The same model with quantities counted in steps, and rates per step.
    pub(crate) fn in_steps(&self, step: f64) -> Self {
        let count = |quantity| steps(quantity, step);
        let tiers = |tiers: &[Tier]| {
            tiers
                .iter()
                .map(|tier| Tier { from: count(tier.from), surcharge: tier.surcharge * step })
                .collect()
        };
        let periods = self.periods.iter().map(|period| Period {
            mean_demand: period.mean_demand / step,
            unit_cost: period.unit_cost * step,
            setup_cost: period.setup_cost,
            holding_cost: period.holding_cost * step,
            shortage_cost: period.shortage_cost * step,
            limits: period.limits.map(count),
        });
        Self {
            periods: periods.collect(),
            holding_tiers: tiers(&self.holding_tiers),
            shortage_tiers: tiers(&self.shortage_tiers),
            salvage_value: self.salvage_value * step,
            final_backlog_cost: self.final_backlog_cost * step,
            in_transit: self.in_transit.iter().copied().map(count).collect(),
            ..*self
        }
    }
}

/// A rate with its tiers, applied to `excess(level)`: the quantity beyond a level, or its expectation.
pub(crate) fn tiered(rate: f64, tiers: &[Tier], quantity: f64, excess: impl Fn(f64) -> f64) -> f64 {
    tiers.iter().fold(rate * quantity, |cost, tier| cost + tier.surcharge * excess(tier.from))
}

/// A quantity in steps: a whole number if only rounding keeps it from being one, as with 0.3 / 0.1.
pub(crate) fn steps(quantity: f64, step: f64) -> f64 {
    snap(quantity / step)
}

pub(crate) fn snap(count: f64) -> f64 {
    let whole = count.round();
    if (count - whole).abs() <= 16.0 * f64::EPSILON * whole.abs() { whole } else { count }
}
