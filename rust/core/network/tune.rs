//! The few numbers of a network's policy that are found by simulation, and each store's level for its target.

use super::{
    Draft, Fault, Network,
    play::{Paths, Played},
    policy::{Given, NetworkPolicy, Tuning},
    settings::*,
};
use crate::{Outcome, projection::fill_rate, solve::log_odds, tuning::tuned};

const RAISED: usize = 0;
const RESERVE: usize = 1;
const THRIFT: usize = 2;
const STORE_SDS: usize = 3;
const FORESIGHT: usize = 4;
const SMOOTHING: usize = 5;

impl Network<'_> {
    /// About how far off a level of the warehouse may be, from the variance of the demand that it is for.
    pub(super) fn stride(&self, variance: f64) -> f64 {
        let together = 1.0 + self.terms.correlation * (self.stores.len() - 1) as f64;
        let lots = self.stores.iter().map(|store| store.model.most(|period| period.limits.min));
        (0.27 * (together * variance).sqrt() + 0.05 * lots.sum::<f64>()).max(self.unit)
    }

    pub(super) fn tune(&self, policy: &mut NetworkPolicy, paths: &Paths) -> Outcome<()> {
        if self.is_exact() {
            return Ok(());
        }
        let (lost_sales, shares) = (self.has_lost_sales(), self.stores.len() > 1);
        let tuning = |numbers: &[f64]| Tuning {
            raised: numbers[RAISED],
            store_sds: vec![0.2 * numbers[STORE_SDS]; self.stores.len()],
            thrift: (0.3 * numbers[THRIFT]).max(0.0),
            reserve: (0.3 * numbers[RESERVE]).max(0.0),
            foresight: (1.0 + 0.3 * numbers[FORESIGHT]).max(0.0),
            smoothing: (0.2 * numbers[SMOOTHING]).clamp(0.0, 0.8),
        };
        let each = [
            (RAISED, true),
            (RESERVE, shares && self.warehouse.model.longest_lead() > 0),
            (THRIFT, shares),
            (STORE_SDS, lost_sales || !self.is_plain()),
            (FORESIGHT, lost_sales),
            // A plan that is made again would order what smoothing had left out.
            (SMOOTHING, lost_sales && self.is_alone()),
        ];
        let numbers: Vec<usize> =
            each.into_iter().filter_map(|(number, matters)| matters.then_some(number)).collect();
        let rounds: Vec<_> =
            STRIDES[usize::from(lost_sales)].iter().map(|&stride| (&numbers[..], stride)).collect();
        let best = tuned(vec![0.0; each.len()], &rounds, |numbers| {
            policy.tuning = tuning(numbers);
            let played = self.play(policy, &Given::default(), paths, 0)?;
            let beyond: f64 =
                (0..self.stores.len()).map(|store| self.cost_beyond_target(&played, store)).sum();
            Ok(played.cost + played.under_floors + MISSING_A_TARGET * beyond)
        })?;
        policy.tuning = tuning(&best);
        self.meet_targets(policy, paths)
    }

    /// A store's fill rate, from when goods that are ordered today can reach it.
    pub(crate) fn fill_rate(&self, played: &Played, store: usize) -> f64 {
        let (warehouse, model) = (&self.warehouse.model, &self.stores[store].model);
        let delivery = warehouse.open_periods().next().map_or(0, |t| t + warehouse.latest(t));
        let arrival = model.open_periods().find(|&t| t >= delivery).map(|t| t + model.latest(t));
        fill_rate(&played.locations[store].periods[arrival.unwrap_or(self.horizon())..])
    }

    /// The part of a store's shortage cost that its target does not allow.
    fn cost_beyond_target(&self, played: &Played, store: usize) -> f64 {
        let reached = self.fill_rate(played, store);
        let cost: f64 = played.locations[store].periods.iter().map(|period| period.shortage_cost).sum();
        let missed = self.targets[store].filter(|&target| reached < target);
        missed.map_or(0.0, |target| cost * (target - reached) / (1.0 - reached))
    }

    /// A draft whose shortage costs are high enough for the targets. Those that do with ample supply may be far too low
    /// for a warehouse that orders in lots.
    pub(super) fn priced_draft(&mut self, paths: &Paths) -> Result<Draft, Fault> {
        let (mut draft, mut raised) = (self.draft()?, vec![0.0; self.stores.len()]);
        for _ in 0..if self.targets.iter().any(Option::is_some) { PRICING_ROUNDS } else { 0 } {
            let played = self.play(&draft.policy, &Given::default(), paths, 0)?;
            // In logarithms. No cost falls under that for ample supply.
            let step = |store: usize| (PRICING_STEP * self.lacking(&played, store)).max(-raised[store]);
            let steps: Vec<f64> = (0..self.stores.len()).map(step).collect();
            if steps.iter().all(|step| step.abs() < PRICING_STEP * LEFT_TO_THE_LEVELS) {
                break;
            }
            for ((store, raised), step) in self.stores.iter_mut().zip(&mut raised).zip(steps) {
                *raised += step;
                for (period, bought) in store.model.periods.iter_mut().zip(&self.warehouse.model.periods) {
                    let price =
                        if store.model.lost_sales { period.unit_cost + bought.unit_cost } else { 0.0 };
                    period.shortage_cost = price + (period.shortage_cost - price).max(0.0) * step.exp();
                }
            }
            draft = self.draft()?;
        }
        Ok(draft)
    }

    /// How far a store is from its target, in the logarithm of the odds. It is 0 if it has none.
    fn lacking(&self, played: &Played, store: usize) -> f64 {
        let reached = log_odds(self.fill_rate(played, store));
        self.targets[store].map_or(0.0, |target| (log_odds(target) - reached).clamp(-1.0, 2.0))
    }

    fn meet_targets(&self, policy: &mut NetworkPolicy, paths: &Paths) -> Outcome<()> {
        let rounds = if self.targets.iter().any(Option::is_some) { 2 * SERVICE_ROUNDS } else { 0 };
        for round in 0..rounds {
            let played = self.play(policy, &Given::default(), paths, usize::from(round >= SERVICE_ROUNDS))?;
            let mut has_moved = false;
            for (store, sds) in policy.tuning.store_sds.iter_mut().enumerate() {
                let lacking = self.lacking(&played, store);
                let step = if round < SERVICE_ROUNDS {
                    0.4 * lacking
                } else if lacking > 0.05 {
                    (round + 1 - SERVICE_ROUNDS) as f64 * (0.1 + 0.4 * lacking)
                } else {
                    0.0
                };
                has_moved |= step != 0.0;
                *sds = (*sds + step).clamp(SERVICE_SDS.0, SERVICE_SDS.1);
            }
            if !has_moved {
                break;
            }
        }
        Ok(())
    }
}
