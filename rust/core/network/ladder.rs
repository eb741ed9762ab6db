//! How one period's stock is shared among the stores: each unit goes where it saves most.

use super::settings::{NEVER_HELD_BACK, RUNGS};
use crate::{
    bracket::{Savings, Stretch},
    rule::Limits,
    slices::{larger, smaller},
};
use std::cmp::Reverse;

/// A share of a step that is only rounding.
const NEAR: f64 = 1e-9;

/// The stores' levels at rising rates of saving. On the last rung, no store has any.
#[derive(Debug, Clone, Default)]
pub(super) struct Ladder {
    rates: Vec<f64>,
    /// For one rung after another, by store; and by rung, their sum.
    levels: Vec<f64>,
    totals: Vec<f64>,
}

/// A store that can be shipped to now.
#[derive(Debug, Clone, Copy)]
pub(super) struct Claim {
    /// As its levels are to read it.
    pub position: f64,
    pub demand: f64,
    pub wanted: f64,
    pub sizes: Sizes,
    pub shipped: f64,
}

/// The shipments that a store can take: none, or whole steps from the least on. The step is 0 if any quantity will do.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizes {
    least: f64,
    step: f64,
    per_step: f64,
}

impl Sizes {
    pub fn new(limits: &Limits, unit: f64) -> Self {
        let step = if limits.pack > 0.0 { limits.pack } else { unit };
        Self { least: limits.min, step, per_step: step.recip() }
    }

    #[inline]
    pub fn nearest(self, quantity: f64) -> f64 {
        let nearest = larger(self.whole(larger(quantity, 0.0) + self.step / 2.0), self.least);
        if quantity > self.least / 2.0 { nearest } else { 0.0 }
    }

    /// The largest that is at most a quantity.
    #[inline]
    pub fn within(self, quantity: f64) -> f64 {
        let whole = self.whole(quantity);
        if whole >= self.least { whole } else { 0.0 }
    }

    #[inline]
    fn whole(self, quantity: f64) -> f64 {
        if self.step > 0.0 { (quantity * self.per_step + NEAR) as i64 as f64 * self.step } else { quantity }
    }
}

/// The savings if each unit that is sold saves the `rate`, in steps of half an sd.
pub(super) fn of_normal_demand(mean: f64, sd: f64, rate: f64) -> Savings {
    let stretch = |step: i32| {
        let above_the_mean = 2.75 - 0.5 * f64::from(step);
        Stretch { width: sd / 2.0, rate: rate * libm::erfc(above_the_mean / std::f64::consts::SQRT_2) / 2.0 }
    };
    Savings { top: mean + 3.0 * sd, stretches: (0..12).map(stretch).collect(), deepest: rate, doubt: 0.0 }
}

impl Ladder {
    pub fn new(stores: &[Savings]) -> Self {
        let all = stores
            .iter()
            .flat_map(|own| own.stretches.iter().map(|stretch| stretch.rate).chain([own.deepest]));
        let mut rates: Vec<f64> = all.collect();
        rates.sort_unstable_by(|a, b| b.total_cmp(a));
        rates.dedup();
        let mut rates: Vec<f64> =
            rates.iter().copied().step_by(rates.len().div_ceil(RUNGS).max(1)).chain([-1.0]).collect();
        rates.reverse();
        let mut levels = vec![0.0; rates.len() * stores.len()];
        for (store, own) in stores.iter().enumerate() {
            let (mut level, mut stretches) = (own.top, own.stretches.iter().peekable());
            for (rung, &rate) in rates.iter().enumerate() {
                while let Some(stretch) = stretches.next_if(|stretch| stretch.rate <= rate) {
                    level -= stretch.width;
                }
                levels[rung * stores.len() + store] =
                    if own.deepest <= rate { f64::NEG_INFINITY } else { level };
            }
        }
        let totals = levels.chunks(stores.len().max(1)).map(|own| own.iter().sum()).collect();
        Self { rates, levels, totals }
    }

    #[inline]
    pub fn levels(&self, rung: usize) -> &[f64] {
        let count = self.levels.len() / self.rates.len();
        &self.levels[rung * count..][..count]
    }

    /// The rung from which each unit saves more than a rate, and the levels come to no more than a total. It holds back
    /// no stock that a store sorely needs.
    #[inline]
    pub fn rung(&self, rate: f64, total: f64) -> usize {
        let last_at = |rate: f64| self.rates.partition_point(|&own| own <= rate).max(1) - 1;
        let highest = last_at(NEVER_HELD_BACK * self.rates[self.rates.len() - 1]);
        let finite = self.totals.partition_point(|own| own.is_finite()).max(1) - 1;
        last_at(rate).max(self.totals.partition_point(|&own| own > total)).min(highest).min(finite)
    }

    /// Sets what is shipped, where the claims come to more than the stock. Those that save alike share by their need.
    pub fn share(&self, claims: &mut [Claim], stock: f64) {
        let count = claims.len();
        let on = |claim: &Claim, place: usize, rung: usize| match rung {
            0 => claim.wanted,
            _ => {
                smaller(claim.sizes.nearest(self.levels[rung * count + place] - claim.position), claim.wanted)
            }
        };
        let total =
            |rung: usize| claims.iter().enumerate().map(|(place, claim)| on(claim, place, rung)).sum::<f64>();
        let (mut more, mut less) = (0, self.rates.len() - 1);
        while less - more > 1 {
            let middle = (more + less) / 2;
            if total(middle) > stock { more = middle } else { less = middle }
        }
        let (least, mut left, mut unserved) = (total(less), stock, Vec::with_capacity(claims.len()));
        let part = (stock - least) / (total(more) - least);
        for (place, claim) in claims.iter_mut().enumerate() {
            let (low, high) = (on(claim, place, less), on(claim, place, more));
            let due = low + part * (high - low);
            claim.shipped = claim.sizes.within(due.min(left));
            left -= claim.shipped;
            if claim.shipped < claim.wanted {
                let next = (claim.shipped + claim.sizes.step).max(claim.sizes.least);
                let nearness = (due - claim.shipped) / (next - claim.shipped).max(f64::MIN_POSITIVE);
                let lack = (claim.demand - claim.position) as i64;
                unserved.push((Reverse(((nearness / NEAR + 0.5) as i64, lack)), place, next));
            }
        }
        // What rounding left goes first to those that were nearest to another step, and among equals to those that lack most.
        unserved.sort_unstable_by_key(|&(rank, place, _)| (rank, place));
        for to_the_full in [false, true] {
            for &(_, place, next) in &unserved {
                let claim = &mut claims[place];
                let most = if to_the_full { claim.wanted } else { next.min(claim.wanted) };
                let raised = claim.sizes.within(most.min(claim.shipped + left)).max(claim.shipped);
                (left, claim.shipped) = (left - (raised - claim.shipped), raised);
            }
        }
    }
}
