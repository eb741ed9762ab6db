//! One item's costs and ordering rules. Demand comes separately, as a [`Table`](crate::demand::Table).

mod calendar;
mod extension;
mod prices;
mod problem;
mod shelf;
mod stock_limits;
mod supply;

pub(crate) use calendar::{OpenOrder, Pieces, check_work};
pub use calendar::{TICKS, Timetable, Timing, UNDATED};
pub use extension::{LONGEST_CYCLES, MOST_BOUGHT_AHEAD};
pub use prices::PriceBreak;
pub(crate) use prices::{BREAK_ROUNDING, Offer};
pub use problem::Problem;
pub use shelf::Shelf;
pub(crate) use shelf::issue;
pub(crate) use stock_limits::StockLimits;
pub use supply::Delay;
pub(crate) use supply::{Decided, Schedule};

use crate::{
    Result,
    error::ensure,
    rule::{Limits, Rule},
};
use std::sync::Arc;

/// The rates and limits of one period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Period {
    pub mean_demand: f64,
    /// With price breaks, the lowest price.
    pub unit_cost: f64,
    /// Infinite where no order can be placed.
    pub setup_cost: f64,
    pub holding_cost: f64,
    pub shortage_cost: f64,
    pub limits: Limits,
}

impl Period {
    /// Whether the supplier takes an order, even if it would arrive too late.
    pub fn takes_orders(&self) -> bool {
        self.setup_cost.is_finite() && self.limits.can_order()
    }
}

/// Each unit beyond `from` costs `surcharge` more. Neither is negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tier {
    pub from: f64,
    pub surcharge: f64,
}

impl Tier {
    /// The tiers after the first of these rates, which change at the breaks.
    pub fn between(rates: &[f64], breaks: &[f64]) -> Vec<Self> {
        rates
            .windows(2)
            .zip(breaks)
            .map(|(pair, &from)| Self { from, surcharge: pair[1] - pair[0] })
            .collect()
    }
}

/// What holding or shortage costs in one period.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rates<'a> {
    /// The rate of the first unit.
    pub first: f64,
    tiers: &'a [Tier],
    scale: f64,
}

impl<'a> Rates<'a> {
    pub fn tiers(self) -> impl Iterator<Item = Tier> + 'a {
        self.tiers.iter().map(move |tier| Tier { surcharge: self.scale * tier.surcharge, ..*tier })
    }

    /// The rate just above a quantity.
    pub fn rate_at(self, quantity: f64) -> f64 {
        self.tiers().filter(|tier| tier.from <= quantity).fold(self.first, |rate, tier| rate + tier.surcharge)
    }

    /// The cost of a quantity that is not negative.
    pub fn of(self, quantity: f64) -> f64 {
        self.expected(quantity, |from| (quantity - from).max(0.0))
    }

    /// The same from the quantity's mean, and its mean `excess` beyond a level.
    pub fn expected(self, mean: f64, excess: impl Fn(f64) -> f64) -> f64 {
        self.tiers().fold(self.first * mean, |cost, tier| cost + tier.surcharge * excess(tier.from))
    }
}

/// In period t an order is placed and paid for, whatever is due arrives, demand is met, and holding or shortage is
/// charged on what is left. Period t counts `discount^t`.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    pub periods: Vec<Period>,
    pub holding_tiers: Vec<Tier>,
    pub shortage_tiers: Vec<Tier>,
    /// By period, tiers of holding and of shortage in place of those. It is empty if all periods have the same.
    pub own_tiers: Arc<[[Vec<Tier>; 2]]>,
    pub discount: f64,
    pub salvage_value: f64,
    pub final_backlog_cost: f64,
    pub lead_time: usize,
    /// Beyond `lead_time`: none, one for all periods, or one for the order of each. No order may overtake another.
    pub delays: Vec<Delay>,
    /// Arrivals in periods 0, 1, ... of orders placed before period 0.
    pub in_transit: Vec<f64>,
    pub lost_sales: bool,
    /// As from [`PriceBreak::between`]; none for one price.
    pub price_breaks: Vec<PriceBreak>,
    /// By period, how long it is in the unit of time of the holding rates, the backlog rates and the discount. They are
    /// all 1 if this is empty.
    pub lengths: Vec<f64>,
    pub shelf: Option<Shelf>,
}

impl Model {
    /// Backlogging, with no lead time, tiers, discount or terminal value.
    pub fn new(periods: Vec<Period>) -> Self {
        Self {
            periods,
            holding_tiers: vec![],
            shortage_tiers: vec![],
            own_tiers: Arc::default(),
            discount: 1.0,
            salvage_value: 0.0,
            final_backlog_cost: 0.0,
            lead_time: 0,
            delays: vec![],
            in_transit: vec![],
            lost_sales: false,
            price_breaks: vec![],
            lengths: vec![],
            shelf: None,
        }
    }

    /// Sets the terminal rates. By default stock is worth the last unit cost, and a backlog costs no less, nor
    /// less than the highest price.
    pub fn ending(self, salvage_value: Option<f64>, final_backlog_cost: Option<f64>) -> Self {
        let price = self.periods.last().map_or(0.0, |period| period.unit_cost);
        let salvage_value = salvage_value.unwrap_or(price);
        Self {
            salvage_value,
            final_backlog_cost: final_backlog_cost
                .unwrap_or((price + self.highest_premium()).max(salvage_value)),
            ..self
        }
    }

    pub fn horizon(&self) -> usize {
        self.periods.len()
    }

    pub(crate) fn length(&self, t: usize) -> f64 {
        self.lengths.get(t).copied().unwrap_or(1.0)
    }

    /// The mean holding and shortage rate of the first unit, over the periods. Where each period has tiers of its own, the
    /// first unit says little, and these are the rates of the last.
    pub(crate) fn mean_rates(&self) -> [f64; 2] {
        let mean =
            |rate: &dyn Fn(usize) -> f64| (0..self.horizon()).map(rate).sum::<f64>() / self.horizon() as f64;
        let rate =
            |rates: Rates| if self.own_tiers.is_empty() { rates.first } else { rates.rate_at(f64::INFINITY) };
        [mean(&|t| rate(self.held(t))), mean(&|t| rate(self.owed(t)))]
    }

    /// What a cost at the start of period `t + 1` counts at the start of period `t`.
    pub fn discount_over(&self, t: usize) -> f64 {
        self.lengths.get(t).map_or(self.discount, |&length| self.discount.powf(length))
    }

    /// Those of holding and of shortage.
    #[inline]
    fn tiers(&self, t: usize) -> [&[Tier]; 2] {
        self.own_tiers.get(t).map_or([&self.holding_tiers, &self.shortage_tiers], |own| [&own[0], &own[1]])
    }

    /// Those of all periods, of holding (0) or of shortage (1).
    pub(crate) fn every_tier(&self, side: usize) -> impl Iterator<Item = &Tier> {
        (0..self.own_tiers.len().max(1)).flat_map(move |t| self.tiers(t)[side])
    }

    pub(crate) fn has_tiers(&self) -> bool {
        self.every_tier(0).chain(self.every_tier(1)).next().is_some()
    }

    /// The cost of what is on hand at the end of period `t`.
    pub(crate) fn held(&self, t: usize) -> Rates<'_> {
        let scale = self.length(t);
        Rates { first: scale * self.periods[t].holding_cost, tiers: self.tiers(t)[0], scale }
    }

    /// The cost of what is short then. A sale is lost once, however long the period.
    pub(crate) fn owed(&self, t: usize) -> Rates<'_> {
        let scale = if self.lost_sales { 1.0 } else { self.length(t) };
        Rates { first: scale * self.periods[t].shortage_cost, tiers: self.tiers(t)[1], scale }
    }

    /// The terms of the periods that can place an order.
    pub(crate) fn open(&self) -> impl Iterator<Item = &Period> + Clone {
        self.open_periods().map(|t| &self.periods[t])
    }

    /// So many periods of this one's, over and over, with nothing in transit and no terminal cost.
    pub(crate) fn repeated(&self, periods: usize) -> Self {
        fn cycled<T: Clone>(values: &[T], count: usize) -> Vec<T> {
            values.iter().cycle().take(count).cloned().collect()
        }
        Self {
            periods: cycled(&self.periods, periods),
            lengths: cycled(&self.lengths, periods),
            own_tiers: cycled(&self.own_tiers, periods).into(),
            shelf: self.shelf.as_ref().map(|shelf| Shelf {
                lives: cycled(&shelf.lives, if shelf.lives.len() > 1 { periods } else { 1 }),
                ..shelf.clone()
            }),
            delays: cycled(&self.delays, if self.delays.len() > 1 { periods } else { 1 }),
            in_transit: vec![],
            salvage_value: 0.0,
            final_backlog_cost: 0.0,
            ..self.clone()
        }
    }

    /// The model whose periods are these of this one's, with nothing in transit. An order that would then overtake
    /// the one before it waits for that.
    pub(crate) fn of_periods(&self, source: &[usize]) -> Self {
        let lengths = source.iter().filter_map(|&t| self.lengths.get(t).copied()).collect();
        let periods = source.iter().map(|&t| self.periods[t]).collect();
        let shelf = self
            .shelf
            .as_ref()
            .map(|shelf| Shelf { lives: source.iter().map(|&t| shelf.life(t)).collect(), ..shelf.clone() });
        let own_tiers = source.iter().filter_map(|&t| self.own_tiers.get(t).cloned()).collect();
        let model = Self { periods, lengths, own_tiers, shelf, in_transit: vec![], ..self.clone() };
        if self.delays.len() > 1 { model.with_lead_times(self.lead_times_in_turn(source)) } else { model }
    }

    /// Whether any order has limits on its size, packs or price breaks.
    pub(crate) fn is_limited(&self) -> bool {
        !self.price_breaks.is_empty() || self.open().any(|period| period.limits.of_size() != Limits::NONE)
    }

    /// Whether any order has limits on the position.
    pub(crate) fn bounds_position(&self) -> bool {
        self.open().any(|period| period.limits.bound_position())
    }

    /// No order lands above this.
    pub(crate) fn highest_landing(&self) -> f64 {
        self.open().map(|period| period.limits.landings().1).reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    /// The highest position that can be reached from this one.
    pub(crate) fn highest_reach(&self, position: f64) -> f64 {
        let after = |most: f64, limits: Limits| (most + limits.max).min(limits.landings().1).max(most);
        self.open().map(|period| period.limits).fold(position, after)
    }

    /// No order for a floor's sake lands above this.
    pub(crate) fn highest_forced_landing(&self) -> f64 {
        self.open().map(|period| period.limits.highest_forced_landing()).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Whether an order might gain by a fraction of a unit, in order to leave no room for one that a floor would force.
    pub(crate) fn rewards_fractions(&self) -> bool {
        self.periods.iter().any(|period| period.takes_orders() && period.limits.is_cramped())
            && self.periods.iter().any(|period| period.takes_orders() && period.limits.pack == 0.0)
    }

    /// With lost sales and a lead time each delivery to come matters, and with a shelf life each lot does, and not only
    /// the position.
    pub fn needs_whole_state(&self) -> bool {
        (self.lost_sales && self.longest_lead() > 0) || self.shelf.is_some()
    }

    /// Zero, or the stock under which the dearest tier of shortage applies.
    pub(crate) fn lowest_break(&self) -> f64 {
        self.every_tier(1).fold(0.0, |low, tier| f64::min(low, -tier.from))
    }

    /// About how many expectations a recursion takes.
    pub(crate) fn passes(&self) -> f64 {
        self.open_periods().fold(self.horizon(), |passes, t| passes + self.latest(t)) as f64
    }

    pub(crate) fn total(&self, of: impl Fn(&Period) -> f64) -> f64 {
        self.periods.iter().map(of).sum()
    }

    pub(crate) fn mean(&self, of: impl Fn(&Period) -> f64) -> f64 {
        self.total(of) / self.horizon() as f64
    }

    pub(crate) fn least(&self, of: impl Fn(&Period) -> f64) -> f64 {
        self.periods.iter().map(of).fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn most(&self, of: impl Fn(&Period) -> f64) -> f64 {
        self.periods.iter().map(of).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Every quantity but demand and the initial stock that an exact solution needs on its grid.
    pub(crate) fn quantities(&self) -> impl Iterator<Item = f64> {
        let offers = self.open_periods().flat_map(|t| self.offers(t));
        let limits = offers.flat_map(|Offer { limits, .. }| {
            [limits.min, limits.max, limits.pack, limits.floor().abs(), limits.max_position.abs()]
        });
        let breaks = self.every_tier(0).chain(self.every_tier(1)).map(|tier| tier.from);
        let arrivals = self.in_transit.iter().copied().take(self.horizon());
        let lots = self.shelf.iter().flat_map(|shelf| shelf.initial.iter().copied());
        arrivals
            .chain(lots)
            .chain(breaks)
            .chain(limits)
            .filter(|&quantity| quantity > 0.0 && quantity.is_finite())
    }

    /// The purchase and terminal cost from an initial position, if it is the same under every policy.
    pub(crate) fn unavoidable_cost(&self, position: f64) -> Option<f64> {
        let price = self.salvage_value;
        let settled = self.lost_sales || self.final_backlog_cost == price;
        let timeless = price == 0.0 || (self.discount == 1.0 && !self.lost_sales);
        (settled
            && timeless
            && self.price_breaks.is_empty()
            && self.periods.iter().all(|period| period.unit_cost == price))
        .then(|| price * (self.total(|period| period.mean_demand) - position))
    }

    /// The unit cost of period `t`, or after the last period the salvage value.
    pub(crate) fn price(&self, t: usize) -> f64 {
        self.periods.get(t).map_or(self.salvage_value, |period| period.unit_cost)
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
            !self.needs_whole_state(),
            "a shelf life, or lost sales with a lead time, have no recursion on one stock level: simulate instead"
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
            own_tiers: self.own_tiers.iter().map(|own| [tiers(&own[0]), tiers(&own[1])]).collect(),
            salvage_value: self.salvage_value * step,
            final_backlog_cost: self.final_backlog_cost * step,
            in_transit: self.in_transit.iter().copied().map(count).collect(),
            price_breaks: self
                .price_breaks
                .iter()
                .map(|&PriceBreak { from, fixed, rate }| PriceBreak {
                    from: count(from),
                    fixed,
                    rate: rate * step,
                })
                .collect(),
            delays: self.delays.clone(),
            lengths: self.lengths.clone(),
            shelf: self.shelf.as_ref().map(|shelf| Shelf {
                waste_cost: shelf.waste_cost * step,
                initial: shelf.initial.iter().copied().map(count).collect(),
                ..shelf.clone()
            }),
            ..*self
        }
    }
}

/// A quantity in steps: a whole number if only rounding keeps it from being one, as with 0.3 / 0.1.
pub(crate) fn steps(quantity: f64, step: f64) -> f64 {
    snap(quantity / step)
}

pub(crate) fn snap(count: f64) -> f64 {
    let whole = count.round();
    if (count - whole).abs() <= 16.0 * f64::EPSILON * whole.abs() { whole } else { count }
}
