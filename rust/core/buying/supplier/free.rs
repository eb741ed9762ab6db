//! An order cost that is waived from some order value on.
//!
//! The later orders either pay it, or are spaced so that they reach that value as they would a minimum, whichever is
//! cheaper for steady demand. Today's order is topped up to the value if that costs less than the fee.

use super::{
    Stopped, Supplier,
    calendar::CalendarSearch,
    group::{Group, Settled},
};
use crate::buying::{
    JointCycles,
    settings::{SHARE_OF_A_LIFE, VALUE_ROUNDING},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FreeDelivery {
    pub above: f64,
    /// What a smaller order pays. The supplier's `order_cost` is 0 if the later orders are not to be smaller.
    pub fee: f64,
}

impl Supplier {
    pub(crate) fn order_cost_at(&self, value: f64) -> f64 {
        let is_free = self.free.is_some_and(|free| value >= free.above * (1.0 - VALUE_ROUNDING));
        if is_free { 0.0 } else { self.order_cost }
    }

    /// The value that the later orders are to reach.
    pub(crate) fn usual_minimum(&self) -> f64 {
        self.free
            .filter(|free| self.order_cost < free.fee)
            .map_or(0.0, |free| free.above)
            .max(self.min_order_value)
    }

    /// The terms to plan by, given the `cycles` in which the fee is paid and the least that any order is worth. The
    /// `shortest_life` of the goods is in periods.
    pub(crate) fn aiming_at_free_delivery(
        self,
        cycles: JointCycles,
        least_order: f64,
        shortest_life: f64,
    ) -> Self {
        let Some(free) = self.free.filter(|free| free.fee > 0.0 && cycles.turnover > 0.0) else {
            return Self { free: None, ..self };
        };
        if free.above <= least_order {
            return Self { order_cost: 0.0, free: None, ..self };
        }
        // Each side is a cost a period, over half that of holding a period's demand.
        let paying = cycles.economic.powi(2) / cycles.longest() + cycles.longest();
        if free.above / cycles.turnover < paying.min(SHARE_OF_A_LIFE * shortest_life) {
            Self { order_cost: 0.0, ..self }
        } else {
            self
        }
    }
}

impl Group<'_> {
    pub(super) fn weighing_free_delivery(
        &self,
        settled: Settled,
        free: FreeDelivery,
        search: &mut CalendarSearch,
    ) -> Result<Settled, Stopped> {
        let Some(lacking) = self.short_of(free.above, &settled) else { return Ok(settled) };
        let topped = self.topped_up(&settled, free.above, lacking)?.filter(|topped| topped.1 < free.fee);
        let was_counted = self.supplier.order_cost > 0.0;
        match topped {
            Some((orders, _)) if was_counted => self.settle(search.best(Some(&orders))?, Some(&orders)),
            Some((orders, _)) => self.ordering_or_waiting(&settled, &orders, 0.0, search),
            None if was_counted => Ok(settled),
            None => self.ordering_or_waiting(&settled, &settled.orders(), free.fee, search),
        }
    }
}
