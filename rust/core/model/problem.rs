//! A model that has been checked, with its initial stock and perhaps a target.

use super::{Model, Period, PriceBreak, stock_limits::UsualLimits};
use crate::{
    Note,
    error::{require, shown},
    rule::Limits,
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
    pub(crate) usual: Option<UsualLimits>,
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
        Ok(Self { model, stock: initial_stock, target: target_fill_rate, usual: None })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn target_fill_rate(&self) -> Option<f64> {
        self.target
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
        Self { model, stock: self.stock, target: None, usual: self.usual.clone() }
    }

    /// The same problem with every order a whole number of this unit, of which its limits are too.
    pub(crate) fn in_packs_of(&self, unit: f64) -> Self {
        let mut problem = self.clone();
        for period in problem.model.periods.iter_mut().filter(|period| period.limits.pack == 0.0) {
            period.limits = Limits { min: period.limits.min.max(unit), pack: unit, ..period.limits };
        }
        problem
    }

    /// The same problem from another start.
    pub(crate) fn starting(&self, stock: f64, in_transit: Vec<f64>) -> Self {
        Self {
            model: Model { in_transit, ..self.model.clone() },
            stock,
            target: self.target,
            usual: self.usual.clone(),
        }
    }

    /// The same problem with no stock and nothing on order, for what its levels do in the long run.
    pub(crate) fn neutral(&self) -> Self {
        let mut problem = self.starting(0.0, vec![]);
        let usual = self.usual.iter().flat_map(|usual| &usual.by_period);
        for (period, &limits) in problem.model.periods.iter_mut().zip(usual) {
            (period.limits.min_position, period.limits.max_position) = limits;
        }
        problem.usual.iter_mut().for_each(|usual| usual.are_in_force = true);
        problem
    }

    /// As [`Model::lost_before_arrival`]. None of that counts for the long run.
    pub(crate) fn lost_at_first(&self, model: &Model) -> Vec<f64> {
        if self.usual.as_ref().is_some_and(|usual| usual.are_in_force) {
            vec![]
        } else {
            model.lost_before_arrival(self.stock)
        }
    }

    /// Whether its levels are those of the long run, whatever is in stock and on order today.
    pub(crate) fn has_usual_levels(&self) -> bool {
        let model = &self.model;
        let mut limits =
            model.periods.iter().map(|period| (period.limits.min_position, period.limits.max_position));
        self.usual.iter().flat_map(|usual| &usual.by_period).all(|usual| limits.next() == Some(*usual))
            && model.due(if model.lost_sales { 0 } else { model.late_from() }) == 0.0
            && self.lost_at_first(model).iter().all(|&lost| lost == 0.0)
    }

    /// The same problem with each floor changed by a function of the floors of all periods.
    pub(crate) fn with_floors(mut self, change: impl Fn(&mut [f64])) -> Self {
        let mut floors: Vec<f64> =
            self.model.periods.iter().map(|period| period.limits.min_position).collect();
        change(&mut floors);
        self.model
            .periods
            .iter_mut()
            .zip(floors)
            .for_each(|(period, floor)| period.limits.min_position = floor);
        if let Some(UsualLimits { by_period: usual, .. }) = &mut self.usual {
            let mut floors: Vec<f64> = usual.iter().map(|limits| limits.0).collect();
            change(&mut floors);
            usual.iter_mut().zip(floors).for_each(|(limits, floor)| limits.0 = floor);
        }
        self
    }

    /// The same problem with any limits of period 0 lifted that this order would break.
    pub(crate) fn allowing_today(&self, quantity: f64) -> Self {
        let mut problem = self.clone();
        let limits = &mut problem.model.periods[0].limits;
        let fits = (limits.conform(quantity) - quantity).abs() <= 1e-9 * quantity;
        *limits = if fits { limits.of_size() } else { Limits::NONE };
        problem
    }

    /// Whether its shortage cost is only the means to a fill rate, its own or a catalogue's.
    pub(crate) fn is_for_service(&self) -> bool {
        self.usual.as_ref().is_some_and(|usual| usual.has_promise)
    }

    /// Whether any floor is the user's, and not only a target's own.
    pub(crate) fn has_given_floor(&self) -> bool {
        self.usual.as_ref().is_none_or(|usual| usual.has_min_stock)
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
            level("min_position", t, period.limits.min_position, f64::NEG_INFINITY)?;
            level("max_position", t, period.limits.max_position, f64::INFINITY)?;
        }
        for (side, name) in ["holding_cost", "shortage_cost"].into_iter().enumerate() {
            let mut numbers = self.every_tier(side).flat_map(|tier| [tier.from, tier.surcharge]);
            numbers.try_for_each(|number| size(name, None, number, false))?;
        }
        require!(
            [0, self.horizon()].contains(&self.own_tiers.len()),
            "holding_cost",
            None,
            "the model needs tiers of their own for all periods, or for none"
        );
        self.check_lead_times()?;
        self.check_price_breaks()?;
        self.shelf.iter().try_for_each(|shelf| shelf.check(self.horizon()))?;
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

#[inline]
fn level(name: &'static str, period: usize, value: f64, no_limit: f64) -> Result<(), Note> {
    require!(
        value.abs() <= LARGEST || value == no_limit,
        name,
        Some(period),
        "{name} is {} in {{}}: give a number of at most 1e+50 in size, or {no_limit} for no limit",
        shown(value)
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
