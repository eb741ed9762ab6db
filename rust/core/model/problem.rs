//! A model that has been checked, with its initial stock and perhaps a target.

use super::{Model, Period, PriceBreak};
use crate::{
    Note,
    error::{require, shown},
};

/// Products of a few such numbers stay far from overflow.
const LARGEST: f64 = 1e50;
/// A limit within this share of a whole number of packs is that number: 0.3 / 0.1 is not 3 in floating point.
const PACK_ROUNDING: f64 = 1e-13;
const RAISE_IT: &str = "raise it, or set it to 0 for no order in that period";

/// What [`solve`](crate::solve::solve) takes. One that exists is valid.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    pub(crate) model: Model,
    pub(crate) stock: f64,
    pub(crate) target: Option<f64>,
}

impl Problem {
    /// Rounds the order limits inwards to whole packs. A `target_fill_rate` takes the place of the shortage costs.
    pub fn new(mut model: Model, initial_stock: f64, target_fill_rate: Option<f64>) -> Result<Self, Note> {
        model.check_numbers()?;
        for (t, period) in model.periods.iter_mut().enumerate() {
            round_to_packs(period, t)?;
        }
        model.check_stock("initial_stock", initial_stock)?;
        let target = target_fill_rate.unwrap_or(1.0);
        require!(
            target > 0.0 && target <= 1.0,
            "target_fill_rate",
            None,
            "target_fill_rate is {}: give a share above 0 and at most 1, such as 0.95",
            shown(target)
        );
        Ok(Self { model, stock: initial_stock, target: target_fill_rate })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn initial_stock(&self) -> f64 {
        self.stock
    }

    /// The inventory position before period 0.
    pub fn position(&self) -> f64 {
        self.stock + self.model.due(0)
    }

    /// The same problem with a shortage cost by period, and no target.
    pub(crate) fn with_shortage_cost(&self, cost: impl Fn(usize) -> f64) -> Self {
        let mut model = self.model.clone();
        model.periods.iter_mut().enumerate().for_each(|(t, period)| period.shortage_cost = cost(t));
        Self { model, stock: self.stock, target: None }
    }

    /// The same problem from another start.
    pub(crate) fn starting(&self, stock: f64, in_transit: Vec<f64>) -> Self {
        Self { model: Model { in_transit, ..self.model.clone() }, stock, target: self.target }
    }
}

impl Model {
    /// Refuses what no recursion could be trusted on. Each of them starts with this.
    pub fn check(&self) -> Result<(), Note> {
        self.check_numbers()?;
        for (t, period) in self.periods.iter().enumerate() {
            let (mut packed, limits) = (*period, period.limits);
            round_to_packs(&mut packed, t)?;
            let same = |a: f64, b: f64| a == b || (a - b).abs() <= 10.0 * PACK_ROUNDING * a;
            require!(
                same(packed.limits.min, limits.min) && same(packed.limits.max, limits.max),
                "order_multiple",
                Some(t),
                "the limits of {{}} must be whole numbers of packs, and at least one: Problem::new rounds them"
            );
        }
        Ok(())
    }

    pub(crate) fn check_stock(&self, name: &'static str, stock: f64) -> Result<(), Note> {
        finite(name, stock)?;
        let remedy = "but nothing is owed with lost_sales: give 0 or more";
        require!(stock >= 0.0 || !self.lost_sales, name, None, "{name} is {}, {remedy}", shown(stock));
        Ok(())
    }

    fn check_price_breaks(&self) -> Result<(), Note> {
        let breaks = &self.price_breaks;
        let mut numbers = breaks.iter().flat_map(|terms| [terms.from, terms.fixed, terms.rate]);
        numbers.try_for_each(|number| size("unit_cost", None, number, false))?;
        let falls = |[a, b]: [PriceBreak; 2]| {
            let (before, after) = (a.premium(b.from), b.premium(b.from));
            a.from < b.from && a.rate >= b.rate && after <= before + 1e-9 * before
        };
        require!(
            breaks.first().is_none_or(|first| first.from == 0.0 && first.fixed == 0.0)
                && breaks.windows(2).all(|pair| falls([pair[0], pair[1]])),
            "unit_cost",
            None,
            "price breaks must start from no units and rise, and their prices must never rise"
        );
        Ok(())
    }

    fn check_numbers(&self) -> Result<(), Note> {
        require!(self.horizon() > 0, "demand", None, "the model needs at least one period");
        for (t, period) in self.periods.iter().enumerate() {
            size("demand", Some(t), period.mean_demand, false)?;
            size("holding_cost", Some(t), period.holding_cost, false)?;
            size("shortage_cost", Some(t), period.shortage_cost, false)?;
            size("setup_cost", Some(t), period.setup_cost, true)?;
            size("unit_cost", Some(t), period.unit_cost, false)?;
            size("min_order", Some(t), period.limits.min, false)?;
            size("max_order", Some(t), period.limits.max, true)?;
            size("order_multiple", None, period.limits.pack, false)?;
        }
        for (name, tiers) in [("holding_cost", &self.holding_tiers), ("shortage_cost", &self.shortage_tiers)]
        {
            tiers
                .iter()
                .flat_map(|tier| [tier.from, tier.surcharge])
                .try_for_each(|v| size(name, None, v, false))?;
        }
        self.check_lead_times()?;
        self.check_price_breaks()?;
        require!(
            self.lengths.is_empty() || self.lengths.len() == self.horizon(),
            "lengths",
            None,
            "the model needs a length for each period, or none"
        );
        self.lengths
            .iter()
            .enumerate()
            .try_for_each(|(t, &length)| size("lengths", Some(t), length, false))?;
        self.in_transit
            .iter()
            .enumerate()
            .try_for_each(|(t, &due)| size("in_transit", Some(t), due, false))?;
        require!(
            self.discount > 0.0 && self.discount <= 1.0,
            "discount",
            None,
            "discount must be above 0 and at most 1 (no discounting), but is {}",
            shown(self.discount)
        );
        finite("salvage_value", self.salvage_value)?;
        finite("final_backlog_cost", self.final_backlog_cost)?;
        require!(
            self.final_backlog_cost >= 0.0,
            "final_backlog_cost",
            None,
            "final_backlog_cost must be 0 or more, but is {}",
            shown(self.final_backlog_cost)
        );
        Ok(())
    }
}

#[inline]
fn size(name: &'static str, period: Option<usize>, value: f64, may_be_infinite: bool) -> Result<(), Note> {
    require!(
        (0.0..=LARGEST).contains(&value) || (may_be_infinite && value == f64::INFINITY),
        name,
        period,
        "{name} is {}{}: give a number from 0 to 1e+50{}",
        shown(value),
        if period.is_some() { " in {}" } else { "" },
        if may_be_infinite { ", or inf" } else { "" }
    );
    Ok(())
}

fn finite(name: &'static str, value: f64) -> Result<(), Note> {
    require!(
        value.abs() <= LARGEST,
        name,
        None,
        "{name} must be finite and at most 1e+50 in size, but is {}",
        shown(value)
    );
    Ok(())
}

fn round_to_packs(period: &mut Period, t: usize) -> Result<(), Note> {
    if !period.takes_orders() {
        return Ok(());
    }
    let limits = &mut period.limits;
    let (min, max, pack) = (limits.min, limits.max, limits.pack);
    require!(
        min <= max,
        "max_order",
        Some(t),
        "max_order is {} in {{}}: that is below min_order; {RAISE_IT}",
        shown(max)
    );
    if pack > 0.0 {
        let least = pack * (min / pack * (1.0 - PACK_ROUNDING)).ceil().max(1.0);
        let most = pack * (max / pack * (1.0 + PACK_ROUNDING)).floor();
        require!(
            least <= most,
            "max_order",
            Some(t),
            "max_order is {} in {{}}: no whole number of packs of {} (order_multiple) lies between min_order and \
             it; {RAISE_IT}",
            shown(max),
            shown(pack)
        );
        (limits.min, limits.max) = (least.clamp(min, max), most.clamp(min, max));
    }
    Ok(())
}
