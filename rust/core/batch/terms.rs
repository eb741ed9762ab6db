//! From a buyer's options for one item, to a checked problem over the periods of its forecast.

use super::{columns::Row, limits, shelf_life::ShelfLife};
use crate::{
    buying::supplier::{FreeDelivery, Supplier},
    error::{require, shown},
    model::{Model, OpenOrder, Period, PriceBreak, Problem, StockLimits, TICKS, Timing},
    remark::{Remark, remark},
    rule::Limits,
    solve::Options,
};
use std::sync::Arc;

pub(super) const YEAR_DAYS: f64 = 365.25;

/// All that is known of an item but its forecast. Periods count from today.
#[derive(Debug, Clone)]
pub(super) struct Terms {
    pub number: usize,
    /// With no demand, lead time, open orders or limits on the position.
    pub problem: Problem,
    /// The periods before its forecast starts.
    pub delay: usize,
    pub timing: Arc<Timing>,
    /// Whether its lead time follows the real calendar.
    pub lead_is_in_days: bool,
    pub open_orders: Vec<OpenOrder>,
    pub limits: Option<StockLimits>,
    pub shelf_life: Option<ShelfLife>,
    /// Its number if it ties items together, and its terms.
    pub supplier: (Option<usize>, Supplier),
    /// A store's warehouse. Whether it is a warehouse, and one with no demand of its own; its stores' demand a period after
    /// the forecast; and their correlation.
    pub source: Option<usize>,
    pub is_source: bool,
    pub only_ships: bool,
    pub shipped: f64,
    pub correlation: f64,
    pub fixed_order: Option<f64>,
    pub rtol: f64,
    pub goes_on: bool,
    pub whole_units: bool,
    pub is_blocked: bool,
    /// Whether the overall fill rate sets its service.
    pub is_pooled: bool,
    /// Whether a minimum or a budget applies to its orders, and they have no value.
    pub is_unpriced: bool,
    pub has_salvage_value: bool,
    pub is_explained: bool,
    pub is_for_min_max: bool,
    /// The part of its setup costs that stands for its supplier's terms, when it is planned for a min and max.
    pub charge: f64,
    /// The same for a warehouse, whose policy is tuned with it. Its setup costs do not have it.
    pub tuning_charge: f64,
    /// Whether its supplier's later orders are to be large enough to pay no order cost.
    pub aims_at_free_delivery: bool,
    pub remarks: Vec<Remark>,
}

impl Terms {
    pub fn read(row: Row, timing: Arc<Timing>) -> Result<Self, Remark> {
        let (is_blocked, whole_units) = (row.is("blocked"), row.get("whole_units") != Some(0.0));
        let only_ships = row.is("only_ships");
        let target = row.get("target_fill_rate").filter(|_| !is_blocked && !only_ships);
        let has_service = is_blocked || only_ships || target.is_some() || row.has("shortage_cost");
        let promise = if has_service { target } else { row.columns.overall_fill_rate };
        if !row.has("holding_cost") && !row.has("annual_holding_rate") {
            return Err(remark!("missing_cost", cost = "holding_cost", other = "annual_holding_rate"));
        } else if !has_service && promise.is_none() {
            return Err(remark!("missing_cost", cost = "shortage_cost", other = "target_fill_rate"));
        }
        check_chain(row)?;
        let limits = limits::on_stock(row, promise, whole_units)?;
        let (mut model, mut remarks) = (model_of(row)?, vec![]);
        let fixed_order = limits::fixed_order(row, &model.periods[0], whole_units)?;
        let mut stock = row.get("initial_stock").unwrap_or(0.0);
        let pairs = row.run("open_orders").chunks(2);
        let mut open_orders: Vec<_> =
            pairs.map(|pair| OpenOrder { due: pair[0] as i64, quantity: pair[1] }).collect();
        // A warehouse may have shipped from a delivery that is not yet booked in.
        for line in
            open_orders.iter_mut().filter(|line| only_ships && (0..=row.columns.now).contains(&line.due))
        {
            let shipped = line.quantity.min(-stock).max(0.0);
            (line.quantity, stock) = (line.quantity - shipped, stock + shipped);
        }
        if (model.lost_sales || only_ships) && stock < 0.0 {
            remarks.push(remark!("negative_stock", stock = stock));
            stock = 0.0;
        }
        if whole_units {
            round_quantities(&mut model, &mut stock, &mut open_orders, &mut remarks)?;
        }
        let amount = |name| row.get(name).unwrap_or(0.0);
        let supplier = Supplier {
            order_cost: amount("order_cost"),
            min_order_value: amount("min_order_value"),
            minimum_lasts: true,
            free: row.get("free_above").map(|above| FreeDelivery { above, fee: amount("order_cost") }),
        };
        let is_limited = (supplier.min_order_value > 0.0 || row.columns.has_budget) && !is_blocked;
        let mut terms = Self {
            number: row.count("item"),
            is_unpriced: is_limited && model.order_value(0, f64::MIN_POSITIVE.sqrt()) == 0.0,
            problem: Problem::new(model, stock, target)?,
            delay: row.count("delay"),
            lead_is_in_days: row.has("lead_time_days") && timing.timetable.is_some(),
            timing,
            open_orders,
            limits,
            shelf_life: ShelfLife::read(row, whole_units)?,
            supplier: (row.get("supplier").map(|number| number as usize), supplier),
            source: row.get("source").map(|number| number as usize),
            is_source: row.is("is_source"),
            only_ships,
            shipped: 0.0,
            correlation: amount("correlation"),
            fixed_order,
            rtol: row.get("rtol").unwrap_or(Options::default().rtol),
            goes_on: !row.is("after"),
            whole_units,
            is_blocked,
            is_pooled: !has_service,
            has_salvage_value: row.has("salvage_value"),
            is_explained: row.is("explained"),
            is_for_min_max: row.is("for_min_max"),
            charge: 0.0,
            tuning_charge: 0.0,
            aims_at_free_delivery: false,
            remarks,
        };
        terms.remark_on_oddities(row);
        Ok(terms)
    }

    pub fn model(&self) -> &Model {
        &self.problem.model
    }

    pub fn charged(mut self, charge: f64) -> Self {
        self.problem.model.periods.iter_mut().for_each(|period| period.setup_cost += charge);
        Self { charge, ..self }
    }

    pub fn is_in_a_chain(&self) -> bool {
        self.is_source || self.source.is_some()
    }

    pub fn periods(&self) -> usize {
        self.model().horizon()
    }

    /// The fill rate that it is to meet, by a target of its own or as part of the overall one.
    pub fn promise(&self) -> Option<f64> {
        self.limits.as_ref().and_then(|limits| limits.promise)
    }

    /// What is allowed, but may not be meant.
    fn remark_on_oddities(&mut self, row: Row) {
        let (model, lead, remarks) = (&self.problem.model, self.timing.lead, &mut self.remarks);
        if model.discount < 0.5 {
            remarks.push(remark!("discount_is_a_factor", discount = model.discount));
        }
        if self.is_unpriced {
            let limits = match (self.supplier.1.min_order_value > 0.0, row.columns.has_budget) {
                (true, true) => "min_order_value or the budget",
                (true, false) => "min_order_value",
                (false, _) => "budget",
            };
            remarks.push(remark!("no_unit_cost", limits = limits));
        }
        if self.is_blocked {
            remarks.push(remark!("blocked"));
        } else if model.periods.iter().all(|period| !period.limits.can_order()) {
            remarks.push(remark!("max_order_is_zero"));
        }
        if self.goes_on && self.has_salvage_value {
            remarks.push(remark!("salvage_value_is_far_off"));
        }
        let periods = model.horizon() as f64;
        if lead + row.columns.now as f64 / TICKS as f64 >= periods && !self.is_blocked {
            let code = if self.goes_on { "lead_time_past_forecast" } else { "lead_time_past_end" };
            remarks.push(remark!(code, lead = (100.0 * lead).round() / 100.0));
            if lead > periods && row.has("lead_time") {
                remarks.push(remark!("lead_time_may_be_days"));
            }
        }
    }
}

/// Refuses the options that do not work at a warehouse, or at its stores.
fn check_chain(row: Row) -> Result<(), Remark> {
    let (is_source, is_in_chain) = (row.is("is_source"), row.is("is_source") || row.has("source"));
    let is_given = |(option, none): &(&str, f64)| row.get(option).is_some_and(|value| value != *none);
    let anywhere = [("shelf_life_days", f64::INFINITY), ("discount", 1.0)];
    let at_the_source = [("min_stock", 0.0), ("max_stock", f64::INFINITY), ("max_cover_days", f64::INFINITY)];
    if let Some((option, _)) = anywhere.into_iter().find(is_given).filter(|_| is_in_chain) {
        return Err(remark!("not_in_a_chain", option = option));
    }
    match at_the_source.into_iter().find(is_given).filter(|_| is_source) {
        Some((option, _)) => Err(remark!("not_at_a_warehouse", option = option)),
        None => Ok(()),
    }
}

fn model_of(row: Row) -> Result<Model, Remark> {
    let [holding, shortage, setup, price, min] =
        ["holding_cost", "shortage_cost", "setup_cost", "unit_cost", "min_order"]
            .map(|name| row.by_period(name, 0.0));
    let (max, pack) = (row.by_period("max_order", f64::INFINITY), row.get("order_multiple").unwrap_or(0.0));
    let is_blocked = row.is("blocked");
    let periods = (0..row.count("periods")).map(|t| Period {
        mean_demand: 0.0,
        unit_cost: price(t),
        setup_cost: setup(t),
        holding_cost: holding(t),
        shortage_cost: shortage(t),
        limits: Limits { min: min(t), max: if is_blocked { 0.0 } else { max(t) }, pack, ..Limits::NONE },
    });
    let tiers = |flag, tiers: &Vec<_>| if row.is(flag) { tiers.clone() } else { vec![] };
    let mut model = Model {
        holding_tiers: tiers("holding_is_tiered", &row.columns.holding_tiers),
        shortage_tiers: tiers("shortage_is_tiered", &row.columns.shortage_tiers),
        discount: row.get("discount").unwrap_or(1.0),
        lost_sales: row.is("lost_sales"),
        ..Model::new(periods.collect())
    };
    let listed = listed_prices(row, &model)?;
    if let Some(days) = row.columns.period_days.filter(|_| row.has("annual_holding_rate")) {
        let rate = row.by_period("annual_holding_rate", 0.0);
        let price = row.by_period("unit_cost", row.run("prices").get(1).copied().unwrap_or(0.0));
        for (t, period) in model.periods.iter_mut().enumerate() {
            let remedy = "annual_holding_rate is a share of it, so give a price above 0";
            require!(
                price(t) > 0.0 && price(t).is_finite(),
                "unit_cost",
                Some(t),
                "unit_cost is {} in {{}}: {remedy}",
                shown(price(t))
            );
            period.holding_cost = rate(t) * price(t) * (days / YEAR_DAYS);
        }
    }
    if let Some(&(_, lowest)) = listed.last() {
        let (breaks, prices): (Vec<f64>, Vec<f64>) = listed.into_iter().unzip();
        model.periods.iter_mut().for_each(|period| period.unit_cost = lowest);
        model.price_breaks = PriceBreak::between(&prices, &breaks[1..], false);
    }
    Ok(model.ending(row.get("salvage_value"), row.get("final_backlog_cost")))
}

/// Each least quantity with its price, if the item has a list. Its own `unit_cost` is the price below them.
fn listed_prices(row: Row, model: &Model) -> Result<Vec<(f64, f64)>, Remark> {
    let mut listed: Vec<(f64, f64)> = row.run("prices").chunks(2).map(|pair| (pair[0], pair[1])).collect();
    let (Some(&(quantity, price)), first) = (listed.first(), model.periods[0]) else { return Ok(listed) };
    if model.periods.iter().any(|period| period.unit_cost != first.unit_cost) {
        return Err(remark!("two_kinds_of_price"));
    }
    if quantity > model.least(|period| period.limits.min).max(first.limits.pack).max(1.0) {
        if !row.has("unit_cost") {
            return Err(remark!("no_price_for_small_orders", quantity = quantity));
        } else if first.unit_cost < price {
            return Err(remark!(
                "small_orders_cost_less",
                own = first.unit_cost,
                price = price,
                quantity = quantity
            ));
        }
        listed.insert(0, (0.0, first.unit_cost));
    }
    Ok(listed)
}

/// A spreadsheet's 0.1 * 3 * 10 is 3.
pub(super) fn cleaned(quantity: f64) -> f64 {
    if quantity.abs() < 1e9 { (quantity * 1e9).round_ties_even() / 1e9 } else { quantity }
}

/// Only whole units count as stock. Rounding a limit inwards rules out no whole order.
fn round_quantities(
    model: &mut Model,
    stock: &mut f64,
    open_orders: &mut [OpenOrder],
    remarks: &mut Vec<Remark>,
) -> Result<(), Remark> {
    let pack = model.periods[0].limits.pack;
    if pack > 0.0 && pack.fract() > 0.0 {
        return Err(remark!("not_whole", option = "order_multiple", value = pack));
    }
    let mut round = |option: &'static str, quantity: &mut f64| {
        // A limit below 0 is refused as it is.
        if *quantity == quantity.floor() || (*quantity < 0.0 && option != "initial_stock") {
            return;
        }
        let (clean, is_up) = (cleaned(*quantity), option == "min_order");
        *quantity = if is_up { clean.ceil() } else { clean.floor() };
        let remark = remark!("rounded", option = option, way = if is_up { "up" } else { "down" });
        if *quantity != clean && !remarks.contains(&remark) {
            remarks.push(remark);
        }
    };
    round("initial_stock", stock);
    for limits in model.periods.iter_mut().map(|period| &mut period.limits) {
        round("min_order", &mut limits.min);
        round("max_order", &mut limits.max);
        // Every whole order keeps to a limit of 1.
        for limit in [&mut limits.min, &mut limits.pack].into_iter().filter(|limit| **limit == 1.0) {
            *limit = 0.0;
        }
    }
    open_orders.iter_mut().for_each(|line| round("in_transit", &mut line.quantity));
    Ok(())
}
