//! What to add to a position, so that levels that were found for a backlog serve where sales are lost.
//!
//! Sales that are lost before a delivery need not be replaced. Nor is safety stock needed for demand that finds the shelf
//! empty in any case.

use super::policy::{Outlet, Shipping, Stock};
use crate::policy::reader::ExpectedStock;

/// A level's safety stock, and the variance of the demand that it is for.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Safety {
    pub stock: f64,
    pub variance: f64,
}

impl Safety {
    /// By how much the level falls, if the safety stock is `raised` and only a share of it is `needed`.
    #[inline]
    pub fn lower(self, needed: f64, raised: f64) -> f64 {
        (1.0 - needed) * self.stock.max(0.0) - needed * raised
    }

    /// The share of it that is needed, if so much of the variance is gone.
    #[inline]
    fn needed(self, gone: f64) -> f64 {
        if gone > 0.0 { (1.0 - gone / self.variance).max(0.0).sqrt() } else { 1.0 }
    }
}

/// For a store in the first of these periods: the sales that it will lose before a shipment arrives, and the share of its
/// safety stock that it still needs. Those that are lost at mean demand count in full, and the rest by the `foresight`.
#[inline]
pub(super) fn before_arrival(
    outlets: &[Outlet],
    Stock { position, pipeline }: Stock,
    foresight: f64,
) -> (f64, f64) {
    let mut level = position - pipeline.iter().skip(1).sum::<f64>();
    let (mut stock, mut at_the_mean, mut variance) = (ExpectedStock::new(level), 0.0f64, 0.0);
    for (later, outlet) in outlets.iter().take(outlets[0].lead).enumerate() {
        let due = pipeline.get(later + 1).copied().unwrap_or(0.0);
        stock.meet(outlet.mean, outlet.variance);
        stock.receive(due);
        at_the_mean = at_the_mean.max(outlet.mean - level);
        (level, variance) = (level + due - outlet.mean, variance + outlet.variance);
    }
    let lost = at_the_mean + foresight * (stock.mean - level - at_the_mean).max(0.0);
    (lost, outlets[0].safety.needed(variance - stock.variance))
}

/// The same for the whole network, until an order of the first of these periods arrives. `stores` is the sum of
/// their positions, as far as they can use them.
pub(super) fn before_delivery(periods: &[Shipping], warehouse: Stock, stores: f64) -> (f64, f64) {
    let lead = periods[0].lead.min(periods.len() - 1);
    let due = |later: usize| warehouse.pipeline.get(later).copied().unwrap_or(0.0);
    let mut level =
        warehouse.position - warehouse.pipeline.iter().skip(1).sum::<f64>() + stores - periods[0].committed;
    let (mut stock, mut variance) = (ExpectedStock::new(level.max(0.0)), 0.0);
    for (later, pair) in periods.windows(2).take(lead).enumerate() {
        let demand = pair[0].mean + pair[1].committed - pair[0].committed;
        stock.meet(demand, pair[0].variance);
        stock.receive(due(later + 1));
        (level, variance) = (level + due(later + 1) - demand, variance + pair[0].variance);
    }
    ((stock.mean - level).max(0.0), periods[0].safety.needed(variance - stock.variance))
}
