//! A shelf life: the first top of the exact recursion, the long run, and the rule with its tuning.

use super::{LostSales, steady::Round};
use crate::{
    Outcome, Policy, Reader, Reading,
    demand::Demand,
    forward::Sample,
    model::{Model, Problem},
    pipeline::{LotPlanner, LotTuning, Size, prove_lots_steady},
    rule::Rule,
    solve::{Resolution, Scope, Solution, settings::*},
    tuning::tuned,
};

/// A guess at the highest position worth ordering up to: the demand until the next order would arrive, with some to spare,
/// but hardly more than can be sold before the order expires.
pub(super) fn first_top(model: &Model, demand: &Demand, position: f64) -> f64 {
    let open: Vec<usize> = model.open_periods().collect();
    let each = open.iter().enumerate().map(|(place, &t)| {
        let expiry = model.horizon().min(model.expiry(t) + 1);
        let next = open
            .get(place + 1)
            .filter(|_| model.periods[t].setup_cost == 0.0)
            .map_or(expiry, |next| next + model.soonest(*next));
        let until =
            |end: usize, sds: f64| demand.means[t..end].iter().sum::<f64>() + sds * demand.spread_of(t..end);
        let between = 0.85 * until(next.min(expiry), LOT_SDS.0) + 0.15 * until(expiry, 0.0);
        let needed = between.min(until(expiry, LOT_SDS.1)).max(model.limits(t).min);
        needed + model.in_transit.get(t + model.soonest(t)).unwrap_or(&0.0)
    });
    each.fold(position.max(0.0), f64::max)
}

impl LostSales<'_> {
    /// There is none unless the states are few, and the policy is sure to come to them from the problem's start.
    pub(super) fn steady_with_lots(&self, problem: &Problem, life: usize) -> Outcome<Option<Solution>> {
        let (model, cycle, rtol) = (&problem.model, problem.model.horizon(), self.accuracy.rtol);
        let can_recover = model.periods.iter().all(|period| {
            !period.takes_orders() || (period.limits.max.is_infinite() && !period.limits.has_ceiling())
        });
        if !(model.lost_sales || can_recover) {
            return Ok(None);
        }
        let span = life + model.longest_lead();
        let first = span.next_multiple_of(cycle);
        let Round { model: round, demand } = self.repeated(model, first + span)?;
        let prove = |size: &Size| {
            prove_lots_steady(
                first..first + cycle,
                (&round, &demand),
                size,
                (rtol, (STEADY_WORK / size.work) as usize),
            )
        };
        let start = [&[problem.stock], &model.in_transit[..]].concat();
        let lattice = self.lattice(&round, if model.lost_sales { &[] } else { &start });
        self.exact(
            problem,
            (&round, &demand),
            lattice,
            (0.0, cycle),
            (STEADY_WORK / FEWEST_ROUNDS_WITH_LOTS, rtol),
            prove,
        )
    }

    /// The rule for the problem's periods, which are the first of `model`. Its cost is left to the caller.
    pub(super) fn rule_with_lots(
        &self,
        problem: &Problem,
        (model, demand): (&Model, &Demand),
        sample: &Sample,
    ) -> Outcome<Solution> {
        let periods = problem.model.horizon();
        let unit = if demand.unit.is_some_and(|unit| unit.fract() == 0.0) { 1.0 } else { 0.0 };
        let mut planner = LotPlanner::new(model, &demand.spreads);
        let numbers = planner.tunable();
        let mut reader = |tuning: &[f64]| {
            Reader::of(
                unit,
                vec![vec![]; periods],
                Reading::LotRule(planner.rule(tuning, periods, unit)),
                periods < model.horizon(),
            )
        };
        let mut tuning = self.lot_tuning.take().unwrap_or_default();
        if tuning.is_empty() {
            let own_levels = problem.model.open_periods().map(|t| LotTuning::OWN_LEVELS + t);
            let all: Vec<usize> = own_levels.chain(numbers.iter().copied()).collect();
            let mut rounds: Vec<_> = LOT_STRIDES.iter().map(|&stride| (&numbers[..], stride)).collect();
            if self.scope != Scope::Alone {
                rounds.truncate(usize::from(!self.accuracy.is_rough()));
            } else if periods == model.horizon() && periods <= MOST_OWN_LEVELS {
                rounds[2..4].iter_mut().for_each(|round| round.0 = &all);
            }
            let sample = sample.thinned(if self.scope == Scope::Alone { 1 } else { LOT_THINNING });
            let cost = |tuning: &[f64]| {
                demand.source.proceed()?;
                let policy = Policy { rules: vec![Rule::NEVER; periods], reader: Some(reader(tuning)) };
                Ok(sample.play(&problem.model, problem.stock, &policy)?.0.cost())
            };
            tuning = tuned(vec![0.0; LotTuning::OWN_LEVELS + periods], &rounds, cost)?;
        }
        let policy = reader(&tuning).with_typical_levels(
            model,
            unit,
            (periods == model.horizon()).then_some(problem.stock),
        );
        self.lot_tuning.set(Some(tuning));
        let step =
            if unit > 0.0 { unit } else { model.mean(|period| period.mean_demand).max(1e-50) / RULE_NODES.1 };
        Ok(Solution::new(problem, policy, f64::NAN, Resolution::new(step, false, 0.0)))
    }
}
