//! Each store's own problem, as if the warehouse always had stock.
//!
//! A unit that is shipped is no longer held at the warehouse. The store is credited with that by a price which rises
//! by the warehouse's holding cost from period to period.

use super::{Network, draws::lost_by_the_limits, settings::*};
use crate::{
    Outcome,
    bracket::Savings,
    demand::Demand,
    model::{Model, Problem},
    rule::{Limits, Rule},
    solve::{Accuracy, Options, Scope, Solver},
};

/// A credit stays this share under what would make shipping without end pay.
const SHORT_OF_EVEN: f64 = 1e-9;

/// By period and for the end: the holding cost at the warehouse from then on, as far as it is credited.
pub(super) struct Credit(pub Vec<f64>);

pub(super) struct Supplied {
    pub rules: Vec<Rule>,
    /// By period.
    pub savings: Vec<Savings>,
    /// On the store's own cost, less the credit for all that it is shipped.
    pub lower_bound: f64,
}

impl Credit {
    pub fn over(&self, periods: std::ops::Range<usize>) -> f64 {
        self.0[periods.start] - self.0[periods.end]
    }

    /// With none from a period on.
    pub fn until(&self, end: usize) -> Self {
        Self(self.0.iter().map(|later| (later - self.0[end]).max(0.0)).collect())
    }
}

/// What a unit costs that is shipped in period `t`, and never sold.
pub(super) fn cost_of_a_spare_unit(model: &Model, t: usize) -> f64 {
    let held: f64 = (t + model.latest(t)..model.horizon()).map(|s| model.held(s).first).sum();
    model.periods[t].unit_cost + held - model.salvage_value
}

/// With none of the terms that the bound leaves out.
pub(super) fn relaxed(problem: &Problem) -> Problem {
    let mut model = Model { price_breaks: vec![], ..problem.model.clone() };
    for period in model.periods.iter_mut().filter(|period| period.takes_orders()) {
        (period.setup_cost, period.limits) = (0.0, Limits::NONE);
    }
    Problem { model, ..problem.clone() }
}

impl Network<'_> {
    /// It is at most this `share` of any store's holding cost, as long as stock that is kept may still be shipped.
    pub(super) fn credit(&self, share: f64) -> Credit {
        let (warehouse, horizon) = (&self.warehouse.model, self.horizon());
        let (mut caps, mut rates) = (vec![f64::INFINITY; horizon], vec![f64::INFINITY; horizon]);
        let last = self.shipping_periods().pop().filter(|_| self.is_alone());
        for model in self.stores.iter().map(|store| &store.model) {
            model.open_periods().for_each(|t| caps[t] = caps[t].min(cost_of_a_spare_unit(model, t)));
            (0..last.unwrap_or(horizon)).for_each(|t| rates[t] = rates[t].min(share * model.held(t).first));
        }
        (1..horizon).for_each(|t| caps[t] = caps[t].min(caps[t - 1]));
        let mut totals = vec![0.0; horizon + 1];
        for t in (0..horizon).rev() {
            let cap = caps[t].max(0.0) * (1.0 - SHORT_OF_EVEN);
            totals[t] = cap.min(totals[t + 1] + warehouse.held(t).first.min(rates[t]));
        }
        Credit(totals)
    }

    /// With a backlog in place of any lost sales.
    pub(super) fn as_backlog(&self, problem: &Problem) -> Problem {
        let mut model = problem.model.clone();
        if std::mem::take(&mut model.lost_sales) {
            let time: f64 = (0..model.horizon()).map(|t| model.length(t)).sum();
            let review = time / model.periods.iter().filter(|period| period.takes_orders()).count() as f64;
            for (period, bought) in model.periods.iter_mut().zip(&self.warehouse.model.periods) {
                let margin = (period.shortage_cost - period.unit_cost - bought.unit_cost).max(0.0);
                // What was lost earlier is no reason to buy for a period that has no demand.
                period.shortage_cost =
                    if period.mean_demand > 0.0 { LOST_AS_OWED * margin / review.min(1.0) } else { 0.0 };
            }
            model.final_backlog_cost = model.periods[model.horizon() - 1].unit_cost;
            // The position that its rule reads includes what will be lost.
            for (period, lost) in model.periods.iter_mut().zip(lost_by_the_limits(problem)) {
                period.limits.min_position += self.in_units(lost);
                period.limits.max_position += self.in_units(lost);
            }
        }
        Problem { model, ..problem.clone() }
    }
}

pub(super) fn supplied(
    mut problem: Problem,
    demand: &Demand,
    credit: &Credit,
    rtol: f64,
) -> Outcome<Supplied> {
    let (whole, model) = (credit.0[0], &mut problem.model);
    model.periods.iter_mut().zip(&credit.0).for_each(|(period, later)| period.unit_cost += whole - later);
    model.salvage_value += whole;
    model.final_backlog_cost += whole;
    let (solver, scope) = (Solver::new(&problem.model, demand)?, Scope::Season);
    let accuracy = Accuracy::of(Options { rtol, step: None, scope })?.unproven();
    let solution = solver.best(&problem, accuracy, scope)?;
    // The savings do not depend on the stock, and need no window that reaches a distant one.
    let cells = (solution.window.high - solution.window.low) / solution.resolution.step;
    let empty = || problem.starting(-problem.model.due(0), problem.model.in_transit.clone());
    let near = (cells > MOST_NODES).then(|| solver.best(&empty(), accuracy, scope)).transpose()?;
    let left = problem.position() - problem.model.total(|period| period.mean_demand);
    Ok(Supplied {
        savings: solver.savings(near.as_ref().unwrap_or(&solution))?,
        lower_bound: solution.lower_bound + whole * left,
        rules: solution.policy.rules,
    })
}
