//! What today's orders are worth, beyond their expected costs, where a budget will be short on later days too.
//!
//! An order is priced as if the next had no budget. As far as the next budgets cannot pay for what is put off, money has
//! a *price* from 0 to 1, and two more things count:
//!
//! - Money that is not spent today is gone, so each unit spent earns that price.
//! - A shortage will last, so it costs in proportion to its square. That sends money to the items that lack the most
//!   periods of their demand, however cheap their shortages are.

use super::{Alternative, Fitting, Need};
use crate::solve::Candidate;
use std::f64::consts::{PI, SQRT_2};

/// At a price of 1, a unit bought for a shelf that lacks one period's demand earns so many times a typical unit's cost.
const SHORTAGE_WEIGHT: f64 = 10.0;
/// A fill rate counts units, so cheap ones come first. But sales that are lost do not pile up until a dear item's turn
/// comes, so there a unit's weight goes with this power of its price.
const LOST_SALES_POWER: f64 = 0.7;
/// Demand after the next delivery counts by this share, which only decides among items that are safe until then.
const LATER_SHARE: f64 = 0.001;

pub(super) struct Scarcity<'a> {
    needs: &'a [Need],
    price: f64,
    /// The order days after the next for which money is short.
    later_days: f64,
    /// By item: what it orders already, and the weight of its shortage.
    ordered: Vec<f64>,
    weights: Vec<f64>,
}

impl<'a> Fitting<'a> {
    pub(super) fn scarcity(&self, price: f64, later_days: usize, ordered: Vec<f64>) -> Scarcity<'a> {
        let sum = |of: fn(&Need) -> f64| self.needs.iter().map(of).sum::<f64>();
        let typical =
            sum(|need| need.price * need.review_demand) / sum(|need| need.review_demand).max(1e-300);
        let rate = |need: &Need| need.review_demand.max(0.1 * (need.lack_sd + 1e-9));
        let turnover = |need: &Need| (need.price * rate(need)).max(1e-9);
        let mut weights = vec![];
        for group in &self.groups {
            let needs = &self.needs[group.clone()];
            let together: f64 = needs.iter().filter(|need| need.price > 0.0).map(turnover).sum();
            weights.extend(needs.iter().map(|need| {
                if need.lost_sales == 0.0 {
                    return SHORTAGE_WEIGHT * typical / rate(need);
                }
                // Nor does an empty shelf wait its turn by owing more, so it counts for as long as its least order lasts.
                let lasts = (need.least_value / turnover(need))
                    .max(need.min_order_value / together.max(1e-9))
                    .max(1.0);
                let worth = need.price.powf(LOST_SALES_POWER) * typical.powf(1.0 - LOST_SALES_POWER);
                SHORTAGE_WEIGHT * worth * lasts / rate(need)
            }));
        }
        Scarcity { needs: self.needs, price, later_days: later_days as f64, ordered, weights }
    }

    /// The share of a cut that the next budget cannot pay for, after its own day's demand.
    pub(super) fn price_of_cut(&self, cut: f64) -> f64 {
        let ordered = || self.needs.iter().filter(|need| need.review > 0.0);
        let shortest = ordered().map(|need| need.review).fold(f64::INFINITY, f64::min);
        let demand: f64 =
            ordered().map(|need| need.price * need.review_demand * shortest / need.review).sum();
        (1.0 - (self.budget - demand) / cut.max(1e-300)).clamp(0.0, 1.0)
    }
}

impl Scarcity<'_> {
    /// One of an item's orders, with this cost added.
    pub fn added_to(&self, item: usize, order: &Alternative) -> Candidate {
        let extra_cost = order.extra_cost + self.cost(item, order.quantity, order.value);
        Candidate { extra_cost, ..order.candidate() }
    }

    pub fn of_waiting(&self, items: &[usize]) -> f64 {
        items.iter().map(|&item| self.cost(item, 0.0, 0.0)).sum()
    }

    fn cost(&self, item: usize, quantity: f64, value: f64) -> f64 {
        let need = &self.needs[item];
        let (safety, sd) = (quantity + self.ordered[item] - need.lack, need.lack_sd + 1e-9);
        let later = half_square_short(safety - self.later_days * need.review_demand, sd);
        let shortage = half_square_short(safety, sd) + LATER_SHARE * later;
        self.price * need.is_served * (self.weights[item] * shortage - value)
    }
}

/// Half the mean square of what a safety stock lacks, for normal demand.
fn half_square_short(safety: f64, sd: f64) -> f64 {
    let z = safety / sd;
    let (above, density) = (libm::erfc(z / SQRT_2) / 2.0, (-z * z / 2.0).exp() / (2.0 * PI).sqrt());
    sd * sd * ((1.0 + z * z) * above - z * density) / 2.0
}
