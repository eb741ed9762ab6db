//! A network's policy played on paths of demand, each location on the simulator of one item.

use super::{
    Network,
    policy::{Decision, Given, NetworkPolicy, Stock},
    settings::{FINAL_DRAWS, IN_A_CATALOGUE, RUNS, TUNING_DRAWS},
};
use crate::{
    Outcome,
    forward::{Arrivals, Projected, Run, standard_error},
    model::{Model, Problem},
    solve::Options,
};
use fastrand::Rng;
use std::ops::Range;

/// By store, one path after another.
pub(super) struct Paths {
    by_store: Vec<Vec<f64>>,
    /// Those to tune on, and those to report.
    pub parts: [Range<usize>; 2],
}

pub(crate) struct Played {
    pub cost: f64,
    pub std_error: f64,
    /// What it counts for that stores were left under their floors. It is no part of the cost.
    pub under_floors: f64,
    /// By store, and then for the warehouse.
    pub locations: Vec<Averages>,
}

#[derive(Clone)]
pub(crate) struct Averages {
    /// The warehouse's demand is what the stores want of it.
    pub periods: Vec<Projected>,
    /// By period, how far its position was above that which its rule read.
    pub unread: Vec<f64>,
}

struct Location<'a> {
    problem: &'a Problem,
    run: Run,
    arrivals: Arrivals,
    arrives: Vec<usize>,
    /// The periods that a pipeline may span.
    longest: usize,
}

impl Location<'_> {
    /// An order's lead time is known once it is placed.
    #[inline]
    fn stock(&self, t: usize) -> Stock<'_> {
        let end = (t + self.longest).max(self.problem.model.in_transit.len()).min(self.run.incoming.len());
        Stock { position: self.run.position, pipeline: &self.run.incoming[t..end] }
    }

    /// Returns the period's cost.
    #[inline]
    fn step(&mut self, t: usize, order: f64, demand: f64, mean: &mut Projected) -> f64 {
        let model = &self.problem.model;
        self.run.order(model, (t, self.arrives[t]), order, mean) + self.run.serve(model, t, demand, mean)
    }
}

impl Network<'_> {
    pub(super) fn paths(&self) -> Outcome<Paths> {
        let effort = (Options::default().rtol / self.terms.rtol).sqrt().clamp(0.25, 10.0);
        let runs = |draws: usize| (effort * draws as f64) as usize / (self.stores.len() * self.horizon());
        let (draws, most) = if self.is_alone() { (FINAL_DRAWS, RUNS.1) } else { IN_A_CATALOGUE };
        let tuning = TUNING_DRAWS[usize::from(self.has_lost_sales() || self.has_targets)];
        let [tuning, reported] = [tuning, draws].map(|draws| runs(draws).clamp(RUNS.0, most));
        let each = self.demands.iter().enumerate();
        let paths = each
            .map(|(store, demand)| demand.source.sample(&demand.entries, store as u64, tuning + reported));
        let mut by_store = paths.collect::<Outcome<Vec<_>>>()?;
        if self.terms.correlation > 0.0 {
            correlate(&mut by_store, self.horizon(), self.terms.correlation);
        }
        Ok(Paths { by_store, parts: [0..tuning, tuning..tuning + reported] })
    }

    /// The orders that are `given` are those of period 0.
    pub(super) fn play(
        &self,
        policy: &NetworkPolicy,
        given: &Given,
        paths: &Paths,
        part: usize,
    ) -> Outcome<Played> {
        self.demands[0].source.proceed()?;
        let (runs, horizon, count) = (paths.parts[part].clone(), self.horizon(), self.stores.len());
        let share = 1.0 / runs.len() as f64;
        let each = self.stores.iter().chain([&self.warehouse]).enumerate();
        let mut all: Vec<Location> = each
            .map(|(seed, problem)| Location {
                problem,
                run: Run::new(&problem.model, problem.stock, share),
                arrivals: Arrivals::new(&problem.model, seed as u64),
                arrives: vec![],
                longest: problem.model.longest_lead(),
            })
            .collect();
        let none = Averages { periods: vec![Projected::default(); horizon], unread: vec![0.0; horizon] };
        let (mut locations, mut costs) = (vec![none; count + 1], vec![]);
        let (mut decision, free, mut under_floors) = (Decision::default(), Given::default(), 0.0);
        for path in runs {
            for Location { problem, run, arrivals, arrives, .. } in &mut all {
                run.restart(&problem.model, problem.stock);
                arrivals.draw().clone_into(arrives);
            }
            let mut cost = 0.0;
            for t in 0..horizon {
                let given = if t == 0 { given } else { &free };
                policy.decide_into(t, all[count].stock(t), |store| all[store].stock(t), given, &mut decision);
                let (mut shipped, mut wanted) = (0.0, 0.0);
                for (i, (store, averages)) in all[..count].iter_mut().zip(&mut locations).enumerate() {
                    (shipped, wanted) = (shipped + decision.shipments[i], wanted + decision.wanted[i]);
                    averages.unread[t] += share * (store.run.position - decision.read[i]);
                    let outlet = &policy.stores[i][t];
                    if decision.shipments[i] < decision.wanted[i] {
                        let missing = outlet.limits.floor() - store.run.position;
                        under_floors += share
                            * outlet.worth_of_floor
                            * (missing.min(decision.wanted[i]) - decision.shipments[i]).max(0.0);
                    }
                    let demand = paths.by_store[i][path * horizon + t];
                    cost += store.step(t, decision.shipments[i], demand, &mut averages.periods[t]);
                }
                let (warehouse, averages) = (&mut all[count], &mut locations[count]);
                averages.unread[t] += share * (warehouse.run.position - decision.read_by_warehouse);
                let (mean, unmet) = (&mut averages.periods[t], (wanted - shipped).max(0.0));
                cost += warehouse.step(t, decision.order, shipped, mean);
                (mean.demand, mean.unmet) = (mean.demand + share * unmet, mean.unmet + share * unmet);
                mean.stockout_probability += if unmet > 1e-9 * wanted { share } else { 0.0 };
            }
            let at_the_end =
                |model: &Model, level: f64| model.terminal_cost(level.max(0.0), (-level).max(0.0));
            cost += all[..count]
                .iter()
                .map(|store| at_the_end(&store.problem.model, store.run.level))
                .sum::<f64>();
            costs.push(
                cost - self.warehouse.model.salvage_value * all.iter().map(|own| own.run.level).sum::<f64>(),
            );
        }
        Ok(Played {
            cost: share * costs.iter().sum::<f64>(),
            std_error: standard_error(&costs),
            under_floors,
            locations,
        })
    }
}

/// Reorders each period's draws as normal scores with this correlation are ordered, after Iman and Conover (1982).
fn correlate(by_store: &mut [Vec<f64>], horizon: usize, correlation: f64) {
    let (mut rng, runs) = (Rng::with_seed(0), by_store[0].len() / horizon);
    let mut normal = || (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    // Every store and period draws from one set of scores.
    let [shared, own] = [correlation, 1.0 - correlation]
        .map(|part| Vec::from_iter((0..runs).map(|_| part.sqrt() * normal())));
    let (mut order, mut common): (Vec<(f64, usize)>, Vec<f64>) = (vec![], shared);
    for t in 0..horizon {
        rng.shuffle(&mut common);
        for paths in by_store.iter_mut() {
            let mut draws: Vec<f64> = paths[t..].iter().step_by(horizon).copied().collect();
            draws.sort_unstable_by(f64::total_cmp);
            order.clear();
            order.extend(
                common.iter().enumerate().map(|(run, shared)| (shared + own[rng.usize(..runs)], run)),
            );
            order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            order.iter().zip(draws).for_each(|(&(_, run), draw)| paths[run * horizon + t] = draw);
        }
    }
}
