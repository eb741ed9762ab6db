//! What a policy is expected to do in each period.

/// Expectations for one period. Costs are not discounted.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Projected {
    pub order_probability: f64,
    pub order: f64,
    /// At the end of the period.
    pub on_hand: f64,
    /// Owed at the end of the period, or lost during it.
    pub shortage: f64,
    pub stockout_probability: f64,
    /// The period's own demand that is not met from stock.
    pub unmet: f64,
    pub demand: f64,
    pub holding_cost: f64,
    pub shortage_cost: f64,
}

impl Projected {
    /// The fields, in their order.
    pub fn to_array(self) -> [f64; 9] {
        [
            self.order_probability,
            self.order,
            self.on_hand,
            self.shortage,
            self.stockout_probability,
            self.unmet,
            self.demand,
            self.holding_cost,
            self.shortage_cost,
        ]
    }
}
