//! Price breaks. A period's `unit_cost` is the lowest price, and an order pays a *premium* beyond that.
//!
//! Prices never rise, so an order's premium is the least among the *offers* that it is large enough for.

use super::{Model, steps};
use crate::rule::Limits;

/// An order within this share of a break reaches it: three packs of 0.7 are not 2.1 in floating point.
pub(crate) const BREAK_ROUNDING: f64 = 1e-12;

/// An order of at least `from` units pays `fixed` and `rate` a unit, beyond the lowest price.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PriceBreak {
    pub from: f64,
    pub fixed: f64,
    pub rate: f64,
}

impl PriceBreak {
    pub(crate) const NONE: Self = Self { from: 0.0, fixed: 0.0, rate: 0.0 };

    /// These falling prices, which change at the breaks: for every unit of an order or, if `incremental`, for the
    /// units beyond. A break at which the price stays the same is none.
    pub fn between(prices: &[f64], breaks: &[f64], incremental: bool) -> Vec<Self> {
        let lowest = prices.last().copied().unwrap_or(0.0);
        let mut all = vec![Self { rate: prices.first().map_or(0.0, |first| first - lowest), ..Self::NONE }];
        for (pair, &from) in prices.windows(2).zip(breaks).filter(|(pair, _)| pair[0] != pair[1]) {
            let dearer = if incremental { (pair[0] - pair[1]) * from } else { 0.0 };
            all.push(Self { from, fixed: all[all.len() - 1].fixed + dearer, rate: pair[1] - lowest });
        }
        if all.len() > 1 { all } else { vec![] }
    }

    pub(crate) fn is_reached(&self, quantity: f64) -> bool {
        quantity >= self.from * (1.0 - BREAK_ROUNDING)
    }

    pub(crate) fn premium(&self, quantity: f64) -> f64 {
        self.fixed + self.rate * quantity
    }
}

/// The orders of one period that reach a break, and their premium.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Offer {
    pub limits: Limits,
    pub fixed: f64,
    pub rate: f64,
}

impl Offer {
    pub fn in_steps(&self, step: f64) -> Self {
        Self { limits: self.limits.map(|quantity| steps(quantity, step)), rate: self.rate * step, ..*self }
    }
}

impl Model {
    /// The last break that an order reaches.
    pub(crate) fn price_break(&self, quantity: f64) -> PriceBreak {
        let reached = self.price_breaks.iter().rfind(|terms| terms.is_reached(quantity));
        reached.copied().unwrap_or(PriceBreak::NONE)
    }

    /// What an order costs beyond `unit_cost` a unit.
    pub fn premium(&self, quantity: f64) -> f64 {
        self.price_break(quantity).premium(quantity)
    }

    /// What an order of period `t` costs, without its setup.
    pub fn order_value(&self, t: usize, quantity: f64) -> f64 {
        self.periods[t].unit_cost * quantity + self.premium(quantity)
    }

    /// The highest price, less the lowest.
    pub(crate) fn highest_premium(&self) -> f64 {
        self.price_breaks.first().map_or(0.0, |first| first.rate)
    }

    /// The order from which the price is the lowest.
    pub(crate) fn last_break(&self) -> f64 {
        self.price_breaks.last().map_or(0.0, |last| last.from)
    }

    /// The offers of period `t`, by their least order. With one price, the period's own limits are the only one.
    pub(crate) fn offers(&self, t: usize) -> impl Iterator<Item = Offer> + '_ {
        let limits = self.limits(t);
        let least = move |terms: &PriceBreak| {
            // The packs under a break may reach it by rounding, and so may the largest order.
            let short = if limits.pack > 0.0 { limits.pack } else { 0.0 };
            let orders = [-short, 0.0, short].map(|more| limits.conform(terms.from + more).max(limits.min));
            orders.into_iter().find(|&order| terms.is_reached(order))
        };
        let all = if self.price_breaks.is_empty() { &[PriceBreak::NONE][..] } else { &self.price_breaks };
        all.iter().enumerate().filter(move |_| limits.can_order()).filter_map(move |(index, terms)| {
            let min = if index == 0 { limits.min } else { least(terms)? };
            let outbid = all.get(index + 1).is_some_and(|next| next.is_reached(min));
            (!outbid).then_some(Offer {
                limits: Limits { min, ..limits },
                fixed: terms.fixed,
                rate: terms.rate,
            })
        })
    }
}
