//! The lower bound: the order cost is split among the members, who then order on their own (Atkins and Iyogun, 1988).
//!
//! Any shares that sum to at most 1 at each moment give a bound. The best make the members order equally often, so
//! they go first to those whose own order cycles are the shortest.

use super::{
    Purpose, Stopped,
    group::{Group, Settled, Trial},
    member::Participant,
};
use crate::buying::{cycles::level, settings::*};

/// The shares fall short of 1 by this much for each member, which is more than their rounding.
const SHORT: f64 = 8.0 * f64::EPSILON;

pub(super) struct Shared {
    /// Its responses hold the charges.
    pub trial: Trial,
    bound: f64,
}

/// A sum of bounds, less its rounding.
fn sum_of(bounds: impl ExactSizeIterator<Item = f64>) -> f64 {
    let rounding = SHORT * bounds.len() as f64;
    bounds.map(|bound| bound - rounding * bound.abs()).sum()
}

impl Group<'_> {
    /// By member and open period, for members whose cycles would last `sqrt(2 setup / weight)`.
    fn shares(&self, weights: &[f64]) -> Vec<Vec<f64>> {
        let setup = |item: &Participant, t: usize| item.problem.model.periods[t].setup_cost;
        let mut members = vec![vec![]; self.slots.len()];
        for (item, &weight) in self.items.iter().zip(weights) {
            item.opens.iter().for_each(|open| members[open.slot].push((weight, setup(item, open.period))));
        }
        let parts = |(members, slot): (Vec<(f64, f64)>, &super::group::Slot)| {
            let level = level(members.clone(), self.supplier.order_cost * slot.part).min(f64::MAX);
            (level, members.iter().map(|&(weight, setup)| (level * weight - setup).max(0.0)).sum::<f64>())
        };
        let levels: Vec<(f64, f64)> = members.into_iter().zip(&self.slots).map(parts).collect();
        let whole = 1.0 - SHORT * (self.items.len() + 1) as f64;
        let each = self.items.iter().zip(weights).map(|(item, weight)| {
            let charges = item.opens.iter().map(|open| {
                let (level, total) = levels[open.slot];
                let share = (level * weight - setup(item, open.period)).max(0.0) / total;
                self.charge(open, if share.is_finite() { whole * share } else { 0.0 })
            });
            charges.collect()
        });
        each.collect()
    }

    /// The best of a few splits. Each goes by how often the members ordered under the one before.
    pub fn shared(&self, purpose: Purpose) -> Result<Option<Shared>, Stopped> {
        if self.is_plain() {
            return Ok(None);
        }
        let mut weights: Vec<f64> = self.items.iter().map(Participant::carrying).collect();
        let least = 1e-6 * weights.iter().sum::<f64>().max(1e-100) / weights.len() as f64;
        weights.iter_mut().for_each(|weight| *weight += least);
        let once = purpose == Purpose::Service || self.supplier.order_cost == 0.0;
        let mut best: Option<Shared> = None;
        for _ in 0..if once { 1 } else { SPLITS } {
            let each = self.items.iter().zip(self.shares(&weights));
            let responses = each.map(|(item, charges)| self.on(item, || item.try_freely(charges)));
            let trial = self.trial(responses.collect::<Result<_, _>>()?);
            let bound = sum_of(trial.responses.iter().map(|response| response.least));
            for ((item, response), weight) in self.items.iter().zip(&trial.responses).zip(&mut weights) {
                let (Some(first), Some(last)) = (item.opens.first(), item.opens.last()) else { continue };
                let time: f64 = self.slots[first.slot..=last.slot].iter().map(|slot| slot.length).sum();
                let setups = item.opens.iter().zip(&response.charges);
                let setup =
                    setups.map(|(open, charge)| item.problem.model.periods[open.period].setup_cost + charge);
                let frequency = response.chances.iter().sum::<f64>() / time;
                *weight = least + 2.0 * frequency.powi(2) * setup.sum::<f64>() / item.opens.len() as f64;
            }
            if best.as_ref().is_none_or(|best| bound > best.bound) {
                best = Some(Shared { trial, bound });
            }
            if bound.is_infinite() {
                break;
            }
        }
        Ok(best)
    }

    /// For the shortage costs of the solutions, and with no regard to the minimum or to orders that were given.
    pub fn lower_bound(&self, shared: Option<&Shared>, settled: &Settled) -> Result<f64, Stopped> {
        let Settled { trial, solutions, .. } = settled;
        // The solves of the trials are rough, which shows only if the gap is small.
        let rough = |bound: f64| ((trial.cost - bound) / trial.operating / ROUGH_BOUND).clamp(0.0, TRIAL_GAP);
        let rtol = shared.map_or(0.0, |shared| rough(shared.bound));
        let bounds = self.items.iter().zip(solutions).enumerate().map(|(i, (item, solution))| {
            let Some(Shared { trial: split, .. }) = shared else {
                // A lone member has the whole order cost, and otherwise there is none.
                let whole: Vec<f64> = item.opens.iter().map(|open| self.charge(open, 1.0)).collect();
                let as_posed = solution.problem.model.limits(0) == item.problem.model.limits(0);
                return match whole == trial.responses[i].charges && as_posed {
                    true => Ok(solution.lower_bound),
                    false => self.on(item, || item.lower_bound(solution, &whole, 0.0)),
                };
            };
            let response = &split.responses[i];
            let stands =
                item.problem.target.is_none() && rtol == TRIAL_GAP && response.lower_bound.is_finite();
            match stands || solution.lower_bound.is_infinite() {
                true if stands => Ok(response.lower_bound),
                true => Ok(f64::NEG_INFINITY),
                false => self.on(item, || item.lower_bound(solution, &response.charges, rtol.max(0.0))),
            }
        });
        Ok(sum_of(bounds.collect::<Result<Vec<_>, _>>()?.into_iter()))
    }
}
