//! Seeded paths of demand, on which policies are compared and their costs estimated.

use super::simulate::{simulate, simulate_as};
use crate::{
    Outcome, Policy,
    demand::Demand,
    model::Model,
    projection::{Evaluation, Projected},
};
use std::ops::Range;

/// Fewer runs than this would say too little of their own spread.
const FEWEST_RUNS: usize = 50;
/// Each draw takes a look through the lead time, so beyond this one there are fewer of them.
const LONG_LEAD: usize = 16;

pub(crate) struct Sample {
    /// For a long run: the periods that come round, and how many rounds count after how many that do not.
    rounds: Option<(Range<usize>, usize, usize)>,
    paths: Vec<f64>,
    periods: usize,
}

impl Sample {
    /// About so many `draws` in all, through every period.
    pub fn new(model: &Model, demand: &Demand, seed: u64, draws: usize) -> Outcome<Self> {
        let runs = (affordable(model, draws) / demand.entries.len()).max(FEWEST_RUNS);
        Ok(Self {
            rounds: None,
            paths: demand.source.sample(&demand.entries, seed, runs)?,
            periods: demand.entries.len(),
        })
    }

    /// Through some periods again and again, from an empty store that is forgotten within `warm_up` periods.
    pub fn long_run(
        (model, demand): (&Model, &Demand),
        cycle: Range<usize>,
        warm_up: usize,
        seed: u64,
        draws: usize,
    ) -> Outcome<Self> {
        let (skipped, draws) = (warm_up.div_ceil(cycle.len()), affordable(model, draws));
        let counted = (draws / FEWEST_RUNS / cycle.len()).saturating_sub(skipped).max(2 * skipped);
        let entries = demand.entries[cycle.clone()].repeat(skipped + counted);
        let paths = demand.source.sample(&entries, seed, (draws / entries.len()).max(FEWEST_RUNS / 5))?;
        Ok(Self { rounds: Some((cycle, counted, skipped)), paths, periods: entries.len() })
    }

    /// The first of every so many runs.
    pub fn thinned(&self, every: usize) -> Self {
        let paths = self.paths.chunks(self.periods).step_by(every).flatten().copied().collect();
        Self { rounds: self.rounds.clone(), paths, periods: self.periods }
    }

    /// A policy's averages, over one round if it is a long run, and the standard error of their cost.
    pub fn play(&self, model: &Model, stock: f64, policy: &Policy) -> Outcome<(Evaluation, f64)> {
        let Some((cycle, counted, skipped)) = self.rounds.clone() else {
            let runs = simulate(model, policy, stock, &self.paths, model.horizon(), 0)?;
            return Ok((Evaluation::new(model, runs.projection), standard_error(&runs.costs)));
        };
        let (periods, length) = (cycle.len() * (skipped + counted), cycle.len());
        let source: Vec<usize> = cycle.cycle().take(periods + model.longest_lead() + 1).collect();
        let round = model.of_periods(&source);
        let runs = simulate_as(&round, (policy, &source), 0.0, &self.paths, periods, 0)?;
        let mut means = vec![Projected::default(); length];
        for (t, period) in runs.projection.iter().enumerate().skip(skipped * length) {
            let mean = &mut means[t % length];
            let demand = mean.demand + period.demand / counted as f64;
            *mean = Projected { demand, ..mean.joined(period, |mean, more| mean + more / counted as f64) };
        }
        Ok((
            Evaluation::new(&round, means),
            standard_error(&runs.costs) / ((counted * (counted + skipped)) as f64).sqrt(),
        ))
    }
}

fn affordable(model: &Model, draws: usize) -> usize {
    draws * LONG_LEAD / model.longest_lead().max(LONG_LEAD)
}

pub(crate) fn standard_error(costs: &[f64]) -> f64 {
    let (count, mean) = (costs.len() as f64, costs.iter().sum::<f64>() / costs.len() as f64);
    (costs.iter().map(|cost| (cost - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt()
}
