//! An item's limits on stock, the order that its buyer has decided, and a supplier's minimum as its own.

use super::{
    columns::Row,
    terms::{Terms, YEAR_DAYS, cleaned},
};
use crate::{
    error::shown,
    model::{Model, Period, Problem, StockLimits},
    remark::{Remark, remark},
};

/// A target holds at most so many days of demand. Periods with no dates count as weeks.
const DEFAULT_COVER_DAYS: f64 = 2.0 * YEAR_DAYS;
const UNDATED_DAYS: f64 = 7.0;

/// `promise` is the item's fill rate, if it has one to meet. What depends on its forecast is left at 0.
pub(super) fn on_stock(
    row: Row,
    promise: Option<f64>,
    whole_units: bool,
) -> Result<Option<StockLimits>, Remark> {
    let given = ["min_stock", "max_stock", "max_cover_days"].map(|name| row.get(name));
    if given == [None; 3] && promise.is_none() {
        return Ok(None);
    }
    let (min_stock, max_stock, days) =
        (given[0].unwrap_or(0.0), given[1].unwrap_or(f64::INFINITY), row.columns.period_days);
    if min_stock > max_stock {
        return Err(remark!("min_stock_above_max", least = min_stock, most = max_stock));
    } else if whole_units && max_stock < 1.0 {
        return Err(remark!("max_stock_under_one", most = max_stock));
    }
    let usual = if promise.is_some() { DEFAULT_COVER_DAYS } else { f64::INFINITY };
    let (cover_days, cover_name) = match (given[2], days) {
        (Some(cover), None) if cover.is_finite() => {
            return Err(remark!("needs_dates", option = "max_cover_days", other = "max_stock"));
        }
        (Some(cover), _) => (cover, format!("the max_cover_days of {}", shown(cover)).into()),
        (None, Some(_)) => (usual, "two years of its forecast (max_cover_days changes that)".into()),
        (None, None) => (
            usual,
            "two years of its forecast, taking periods for weeks (a max_cover_days of inf lifts that)".into(),
        ),
    };
    Ok(Some(StockLimits {
        min_stock,
        max_stock,
        cover: cover_days / days.unwrap_or(UNDATED_DAYS),
        cover_name,
        cover_is_given: given[2].is_some(),
        promise,
        whole_units,
        forecast: 0,
        closing_rate: 0.0,
        joint_cycle: 0.0,
        minimum_lasts: 0.0,
    }))
}

pub(super) fn fixed_order(row: Row, today: &Period, whole_units: bool) -> Result<Option<f64>, Remark> {
    let Some(order) = row.get("fixed_order") else { return Ok(None) };
    let closed_by = [
        ("blocked", row.is("blocked")),
        ("max_order", !today.limits.can_order()),
        ("setup_cost", today.setup_cost.is_infinite()),
    ];
    match closed_by.into_iter().find(|&(_, closes)| closes && order > 0.0) {
        _ if whole_units && order.fract() > 0.0 => {
            Err(remark!("not_whole", option = "fixed_order", value = order))
        }
        Some((option, _)) => Err(remark!("fixed_order_is_ruled_out", order = order, option = option)),
        None => Ok(Some(order)),
    }
}

impl Terms {
    /// The problem with the `min_order` from which every order is worth a minimum, unless its limits allow no such order.
    pub fn with_minimum_value(&self, minimum: f64) -> Option<Problem> {
        let mut model = self.model().clone();
        for (t, period) in model.periods.iter_mut().enumerate() {
            let least = least_worth(self.model(), t, minimum);
            period.limits.min =
                period.limits.min.max(if self.whole_units { cleaned(least).ceil() } else { least });
        }
        Problem::new(model, self.problem.stock, self.problem.target).ok()
    }
}

/// The order of period `t` from which all larger ones are worth this value too.
fn least_worth(model: &Model, t: usize, value: f64) -> f64 {
    let (lowest_price, mut end) = (model.periods[t].unit_cost, f64::INFINITY);
    for terms in model.price_breaks.iter().rev() {
        let enough = end.min(value / (lowest_price + terms.rate));
        if enough > terms.from {
            return enough;
        }
        end = terms.from;
    }
    value / lowest_price
}
