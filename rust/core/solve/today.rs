//! Today's order where something outside the item bears on it: what each quantity would cost, and the policy that
//! places a given one.

use super::{
    Accuracy, Solution, Solver, attempt::Resolution, search::GridSearch, settings::*, window::Window,
};
use crate::{
    Note, Outcome, Policy,
    bracket::{Landing, Task},
    error::{require, shown},
    forward::Sample,
    model::Problem,
    rule::{Action, Limits, Rule, Segment},
    steps::Steps,
};

/// An order that could be placed today.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Candidate {
    pub quantity: f64,
    /// What the goods cost.
    pub value: f64,
    /// An estimate of what it adds to the expected cost, in place of the policy's own order.
    pub extra_cost: f64,
}

impl Solution {
    pub fn order_now(&self) -> f64 {
        let problem = &self.problem;
        self.given_order.unwrap_or_else(|| {
            self.policy.order(0, problem.position(), (&problem.model.in_transit, &problem.lots()))
        })
    }

    /// Today's rule, had its order not been given.
    pub(crate) fn unforced_rule(&self) -> &Rule {
        self.unforced.as_ref().unwrap_or(&self.rules[0])
    }

    fn costs_by(&self, landing: &Landing, quantities: &[f64]) -> Vec<f64> {
        let (model, position) = (&self.problem.model, self.problem.position());
        let paid = |quantity: f64| {
            if quantity > 0.0 { model.periods[0].setup_cost + model.premium(quantity) } else { 0.0 }
        };
        quantities.iter().map(|&quantity| paid(quantity) + landing.cost_at(position + quantity)).collect()
    }

    /// The policy with another first order. Its limits force it, whatever a reader would ask for.
    fn ordering(&self, quantity: f64) -> Policy {
        let Policy { mut rules, reader } = self.policy.clone();
        rules[0] = rule_for(&self.problem, quantity);
        if reader.is_some() {
            let min_position = self.problem.position() + quantity.min(1.0);
            let forced = Limits { min: quantity, max: quantity, min_position, ..Limits::NONE };
            rules[0].limits = if quantity > 0.0 { forced } else { Limits::CLOSED };
        }
        Policy { rules, reader }
    }
}

/// A rule that orders this much from the problem's position, and whose levels say so.
fn rule_for(problem: &Problem, quantity: f64) -> Rule {
    let position = problem.position();
    let segment = if quantity == 0.0 {
        return Rule::NEVER;
    } else if position.fract() == 0.0 && quantity.fract() == 0.0 {
        Segment { below: position + 1.0, action: Action::UpTo(position + quantity) }
    } else {
        Segment { below: position + 1e-9 * (position.abs() + quantity), action: Action::Quantity(quantity) }
    };
    Rule { segments: vec![segment], limits: problem.allowing_today(quantity).model.limits(0) }
}

impl Solver<'_> {
    /// The best policy that orders this much today. Its gap is from the least possible cost after that order, and its
    /// lower bound is still that of the problem. The order need not keep to the limits.
    pub(crate) fn commit(&self, free: Solution, quantity: f64, accuracy: Accuracy) -> Outcome<Solution> {
        if quantity == free.order_now() {
            return Ok(free);
        }
        require!(
            quantity == 0.0 || free.problem.model.limits(0).can_order(),
            "order_now",
            None,
            "an order of {} cannot be placed today",
            shown(quantity)
        );
        if free.problem.model.needs_whole_state() {
            let free = Solution { problem: free.problem.allowing_today(quantity), ..free };
            let (problem, model) = (&free.problem, &free.problem.model);
            let policy = free.ordering(quantity);
            let sample = Sample::new(model, self.demand, 0, PIPELINE.draws)?;
            let (evaluation, _) = sample.play(model, problem.stock, &policy)?;
            let (cost, evaluation, unproven) = (evaluation.cost(), Some(evaluation), f64::INFINITY);
            let text = "With today's order fixed, the cost is simulated and no gap is proven.";
            let lost =
                free.upper_bound.is_finite().then(|| Note::remark("unproven", "order_now", None, text));
            return Ok(Solution {
                unforced: Some(free.unforced_rule().clone()),
                notes: free.notes.into_iter().chain(lost).collect(),
                policy,
                cost,
                evaluation,
                upper_bound: unproven,
                gap: unproven,
                ..free
            });
        }
        self.prove_with_order(free, quantity, accuracy)
    }

    /// The same by the certificate, whatever the `free` solution orders.
    pub(crate) fn prove_with_order(
        &self,
        free: Solution,
        quantity: f64,
        accuracy: Accuracy,
    ) -> Outcome<Solution> {
        let problem = &free.problem.allowing_today(quantity);
        let model = &problem.model;
        let (position, usual) =
            (problem.position(), Window::first(&free.problem.model, self.demand, accuracy)?);
        let high = usual.high.max(model.due(0)).max(position + quantity + usual.width() / COARSE_NODES);
        let solver = Solver { first: Some(rule_for(problem, quantity)), ..Solver::new(model, self.demand)? };
        let attempt = GridSearch::new(&solver, model, accuracy, &[problem.stock], 1)
            .also_on_lattice(quantity)
            .run(Window { low: usual.low.min(position), high })?;
        let found = solver.solution(problem, attempt, None)?;
        let unforced = Some(free.unforced_rule().clone());
        let Solution { lower_bound, converged, notes, .. } = free;
        Ok(Solution { lower_bound, converged, notes, unforced, ..found })
    }

    /// The policy's own order, and then others from there to about each of the `ends`, above or below it.
    /// `spared` is the part of today's setup cost that is not to count.
    pub(crate) fn candidates(
        &self,
        solution: &Solution,
        ends: &[f64],
        spared: f64,
    ) -> Outcome<Vec<Candidate>> {
        let (problem, model) = (&solution.problem, &solution.problem.model);
        let count = if model.needs_whole_state() { SIMULATED_CANDIDATES } else { CANDIDATES };
        let own = solution.order_now();
        let others = ends.iter().flat_map(|&end| self.quantities(problem, own, end, count));
        let quantities: Vec<f64> = [own].into_iter().chain(others).collect();
        let costs = match quantities[..] {
            [_] => vec![0.0],
            _ if model.needs_whole_state() => self.simulated_costs(solution, &quantities, CANDIDATE_DRAWS)?,
            _ => self.costs(solution, &quantities)?,
        };
        let net = |i: usize| costs[i] - if quantities[i] > 0.0 { spared } else { 0.0 };
        let all = quantities.iter().enumerate().map(|(i, &quantity)| {
            // Only by sparing a setup can another order be better than the best.
            let least = if own == 0.0 { -spared } else { 0.0 };
            let extra = net(i) - net(0);
            let extra_cost = if extra < least { least } else { extra };
            Candidate { quantity, value: model.order_value(0, quantity), extra_cost }
        });
        Ok(all.filter(|candidate| candidate.extra_cost.is_finite()).collect())
    }

    /// Estimates of what each of these orders would add to the expected cost, in place of the solution's own.
    pub(crate) fn extra_costs(&self, solution: &Solution, others: &[f64]) -> Outcome<Vec<f64>> {
        let quantities = [&[solution.order_now()], others].concat();
        let highest = solution.problem.position() + crate::slices::most(&quantities);
        let costs = match &solution.landing {
            _ if solution.problem.model.needs_whole_state() => {
                self.simulated_costs(solution, &quantities, EXPLAINING_DRAWS)?
            }
            Some(landing) if landing.reaches(highest) => solution.costs_by(landing, &quantities),
            _ => self.costs(solution, &quantities)?,
        };
        Ok(costs[1..].iter().map(|cost| cost - costs[0]).collect())
    }

    /// All others that can be ordered, or else about `count` of them, closest together near `own`.
    fn quantities(&self, problem: &Problem, own: f64, furthest: f64, count: usize) -> Vec<f64> {
        let (model, mut limits) = (&problem.model, problem.model.limits(0));
        if limits.pack == 0.0 && self.demand.unit.is_some_and(|unit| unit.fract() == 0.0) {
            limits.pack = 1.0;
        }
        let most = limits.range_at(problem.position()).1.max(own);
        let furthest = furthest.min(most);
        let span = furthest - own;
        let units = (span.abs() / limits.pack).ceil();
        let steps: Vec<f64> = if units <= count as f64 {
            (1..=units as usize).map(|i| span.signum() * limits.pack * i as f64).collect()
        } else {
            let shares = (1..=count).map(|i| i as f64 / count as f64);
            shares.map(|share| span * share * (1.0 + 3.0 * share) / 4.0).collect()
        };
        let corners = model.price_breaks.iter().map(|terms| terms.from).chain([limits.min]);
        let between = corners.filter(|&corner| (corner - own) * (furthest - corner) > 0.0);
        let wanted = steps.iter().map(|step| own + step).chain(between).chain([furthest]);
        let mut others: Vec<f64> = wanted.map(|wanted| limits.conform(wanted)).collect();
        others.sort_by(f64::total_cmp);
        others.dedup();
        others.retain(|&other| (other - own) * span > 0.0 && other <= most);
        others
    }

    /// By one more pair of passes, up to a constant. Above all the demand there is, the cost goes on in a line.
    fn costs(&self, solution: &Solution, quantities: &[f64]) -> Outcome<Vec<f64>> {
        let (problem, model, demand) = (&solution.problem, &solution.problem.model, self.demand);
        let (position, usual) = (problem.position(), solution.window);
        let everything = model.total(|period| period.mean_demand)
            + SDS_ABOVE_EVERYTHING * demand.spread_of(0..model.horizon())
            + model.every_tier(0).fold(model.due(0), |most, tier| most.max(model.due(0) + tier.from));
        let highest = (position + crate::slices::most(quantities)).min(everything);
        let window = Window { low: usual.low, high: usual.high.max(highest) };
        let mut resolution = solution.resolution;
        if resolution.nodes(window) > CANDIDATE_NODES {
            let step = Steps::new(model, demand, &[], 0.0).at_most(window.width() / CANDIDATE_NODES);
            resolution = Resolution::new(step, false, resolution.tail);
        }
        let bracket = self.passes(model, (window, resolution), &[problem.stock], Task::Optimise)?;
        Ok(solution.costs_by(&bracket.landing(), quantities))
    }

    fn simulated_costs(&self, solution: &Solution, quantities: &[f64], draws: usize) -> Outcome<Vec<f64>> {
        let Problem { model, stock, .. } = &solution.problem.allowing_today(0.0);
        let sample = Sample::new(model, self.demand, 3, draws)?;
        let cost = |(i, &quantity): (usize, &f64)| {
            let policy = if i == 0 { solution.policy.clone() } else { solution.ordering(quantity) };
            Ok(sample.play(model, *stock, &policy)?.0.cost())
        };
        quantities.iter().enumerate().map(cost).collect()
    }
}
