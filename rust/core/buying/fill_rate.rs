//! One fill rate for a catalogue: the least shortage cost that reaches it, the same for every unit.
//!
//! A unit short counts alike whatever its item, so one cost for all puts stock where it serves most. The items with a
//! target or a cost of their own count towards the whole, and the others, which are *pooled*, make up the rest.

use crate::{
    Outcome,
    solve::{CostSearch, GIVEN_UP, SAME_SHARE, log_odds},
};

/// The search ends once the cost is known to within the first factor, or the odds are too high by no more than the second.
/// The cost moves by at most the third at a time, and the fourth in all.
const PRECISION: f64 = 1.05;
const EXCESS: f64 = 1.02;
const LONGEST_STRIDE: f64 = 30.0;
const REACH: f64 = 1e6;
/// Odds whose logarithm changes by less than this over the longest stride do not depend on the cost.
const FLAT: f64 = 0.05;
/// A share that is not met is far under what the target allows if it is less by this factor.
const FAR_OVER: f64 = 1.25;
/// The pooled items are served this well, or to the target, however little the others leave to them.
const LEAST_SHARE: f64 = 0.5;

/// In the long run, at one shortage cost: the demand and the part of it that is not met from stock.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Served {
    pub demand: f64,
    pub unmet: f64,
    /// The same for the pooled items alone.
    pub pooled_demand: f64,
    pub pooled_unmet: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Overall {
    pub shortage_cost: f64,
    pub fill_rate: f64,
    pub is_reached: bool,
    /// The fill rate that the target needs of the pooled items, and the least that they are planned for.
    pub needed: f64,
    pub least: f64,
}

impl Served {
    fn pooled_fill_rate(&self) -> f64 {
        1.0 - self.pooled_unmet / self.pooled_demand.max(f64::MIN_POSITIVE)
    }

    fn needed_of_pooled(&self, target: f64) -> f64 {
        let allowed = (1.0 - target) * self.demand - (self.unmet - self.pooled_unmet);
        1.0 - allowed / self.pooled_demand.max(f64::MIN_POSITIVE)
    }
}

/// `holding_cost` is a typical item's, and `serve` plans the catalogue at a shortage cost. If it is told that it may, it
/// estimates the service instead, and the search then begins where those estimates lead.
pub fn cost_for(
    target: f64,
    holding_cost: f64,
    mut serve: impl FnMut(f64, bool) -> Outcome<Served>,
) -> Outcome<Overall> {
    let guess = holding_cost * log_odds(target).exp();
    let range = (guess / REACH, guess * REACH);
    let estimated = search(target, guess, range, |cost| serve(cost, true))?;
    // Where the cost makes no difference, it is found anew, so that it does not drift further.
    let start = if estimated.is_reached && estimated.fill_rate < 1.0 - (1.0 - target) / FAR_OVER {
        estimated.shortage_cost
    } else {
        guess
    };
    search(target, start, range, |cost| serve(cost, false))
}

fn search(
    target: f64,
    start: f64,
    range: (f64, f64),
    mut serve: impl FnMut(f64) -> Outcome<Served>,
) -> Outcome<Overall> {
    let least = target.min(LEAST_SHARE);
    let mut tried: Vec<(f64, Served)> = vec![];
    // The pooled items can reach no more than `most`.
    let mut search = |most: f64| {
        let mut has_fallen_short = false;
        CostSearch::new(PRECISION, LONGEST_STRIDE).run(start, range, EXCESS, |cost| {
            let known = tried.iter().find(|probe| probe.0 == cost);
            let served = known.map_or_else(|| serve(cost), |probe| Ok(probe.1))?;
            tried.push((cost, served));
            let (needed, odds) = (served.needed_of_pooled(target), log_odds(served.pooled_fill_rate()));
            let over =
                odds - log_odds(if needed < most { needed.max(least) } else { most * (1.0 - GIVEN_UP) });
            has_fallen_short |= over < 0.0;
            // Where a far higher cost gave hardly better service, floors decide it, and a lower one would save nothing.
            let mut dearer = tried.iter().filter(|probe| probe.0 > cost * LONGEST_STRIDE.powf(0.9));
            let is_flat =
                !has_fallen_short && dearer.any(|probe| log_odds(probe.1.pooled_fill_rate()) - odds < FLAT);
            Ok((if is_flat || served.pooled_demand == 0.0 { 0.0 } else { over }, (cost, served)))
        })
    };
    let (shortage_cost, served) = match search(1.0)? {
        (found, true) => found,
        ((_, dearest), false) => search(dearest.pooled_fill_rate())?.0,
    };
    let fill_rate = 1.0 - served.unmet / served.demand.max(f64::MIN_POSITIVE);
    let (is_reached, needed) = (fill_rate >= target - SAME_SHARE, served.needed_of_pooled(target));
    Ok(Overall { shortage_cost, fill_rate, is_reached, needed, least })
}
