//! The smallest shortage cost whose policy reaches a target fill rate.
//!
//! Costs are tried as a margin over the price, which with lost sales is the least that matters.

use super::{
    Accuracy, Method, Scope, Solution, Solver,
    estimates::Aim,
    least_cost::{CostSearch, SAME_SHARE, log_odds},
    settings::*,
    window::Window,
};
use crate::{
    Note, Outcome,
    demand::TAIL,
    error::rounded,
    forward::evaluate,
    model::{Model, Problem},
    projection::{Evaluation, fill_rate},
    rule::Rule,
};

struct Target<'a> {
    solver: &'a Solver<'a>,
    method: &'a Method<'a>,
    problem: &'a Problem,
    accuracy: Accuracy,
    scope: Scope,
    /// Today's order, if that is settled.
    order_now: Option<f64>,
    /// As from [`first_margin`].
    price: f64,
    guess: f64,
    dearest: f64,
}

/// A margin that has been tried.
struct Probe {
    margin: f64,
    fill_rate: f64,
    solution: Solution,
}

pub(crate) fn reach(
    method: &Method,
    problem: &Problem,
    accuracy: Accuracy,
    scope: Scope,
    order_now: Option<f64>,
) -> Outcome<Solution> {
    let (model, share) = (&problem.model, problem.target.unwrap_or(0.0));
    let (price, guess, dearest) = first_margin(model, share);
    let solver = method.solver();
    let target = Target { solver, method, problem, accuracy, scope, order_now, price, guess, dearest };

    if !target.is_ongoing() {
        let (mut solution, opening) = (target.reach(share)?, model.first_lead().min(model.horizon()));
        let early = if opening > 0 { solver.project(&solution, opening)?.fill_rate() } else { 1.0 };
        if early < share - SAME_SHARE {
            let text = format!(
                "Stock runs out before the first order can arrive in {{}}: {} of the demand until then is met, which \
                 the target_fill_rate does not count.",
                percent(early)
            );
            solution.notes.push(Note::remark(
                "short_before_first_order",
                "target_fill_rate",
                Some(model.first_lead()),
                text,
            ));
        }
        return Ok(solution);
    }
    let neutral = problem.neutral();
    let usual = Target { problem: &neutral, accuracy: accuracy.unproven(), ..target };
    // Where today's stock has no bearing on the levels, the solve that confirms an estimate is the last.
    // Around a limit and off the lattice, a proof is too dear to risk repeating.
    let is_usual = problem.has_usual_levels() && (solver.demand.unit.is_some() || !model.bounds_position());
    let aimed = match solver.aim(&neutral, scope.periods(model))? {
        Some(aim) => if is_usual { &target } else { &usual }.confirm(share, aim)?,
        None => None,
    };
    let found = match aimed {
        Some(solution) if is_usual => return Ok(solution),
        Some(solution) => solution,
        None => usual.reach(share)?,
    };
    let priced = problem.with_shortage_cost(|t| found.problem.model.periods[t].shortage_cost);
    if priced == found.problem && (accuracy.enough_nodes.is_finite() || !accuracy.improves_on(&found)) {
        return Ok(found);
    }
    let accuracy = if accuracy.improves_on(&found) { accuracy.after(&found) } else { accuracy };
    let solution = method.solve(&priced, accuracy)?;
    let mut notes = found.notes;
    for note in &solution.notes {
        if !notes.contains(note) {
            notes.push(note.clone());
        }
    }
    Ok(Solution { converged: found.converged && solution.converged, notes, ..solution })
}

/// The least shortage cost that matters, a first guess at the margin over it, and the largest margin.
pub(crate) fn first_margin(model: &Model, share: f64) -> (f64, f64, f64) {
    let demand = Some(model.mean(|period| period.mean_demand)).filter(|&mean| mean > 0.0).unwrap_or(1.0);
    let setup = model.open().fold(0.0, |setup, period| period.setup_cost.max(setup)) / demand;
    // With a shelf life, a unit too many is in part a unit wasted.
    let wasted = model
        .shelf
        .as_ref()
        .map_or(0.0, |shelf| (model.price(0) + shelf.waste_cost).max(0.0) / (shelf.life(0) as f64).powi(3));
    let rates =
        [model.mean(|period| period.holding_cost) + wasted, setup, model.most(|period| period.unit_cost)];
    let typical = rates.into_iter().find(|&rate| rate > 0.0).unwrap_or(1.0);
    let price = if model.lost_sales { model.least(|period| period.unit_cost) } else { 0.0 };
    let guess = typical * (share / (1.0 - share)).clamp(0.01, 100.0);
    let dearest = DEAREST * rates.into_iter().fold(typical, f64::max);
    (price, guess, dearest)
}

impl Target<'_> {
    fn is_ongoing(&self) -> bool {
        matches!(self.scope, Scope::Ongoing(_))
    }

    /// The solution at an estimate of the margin, or near it, unless that is far off.
    fn confirm(&self, share: f64, Aim { margin, excess, .. }: Aim) -> Outcome<Option<Solution>> {
        let range = (margin / ESTIMATES_STRIDE.powi(3), margin * ESTIMATES_STRIDE.powi(3));
        let mut search = CostSearch::new(LONG_RUN_PRECISION, ESTIMATES_STRIDE);
        let found = self.enclose((share - SAME_SHARE, excess), margin, range, self.accuracy, &mut search)?;
        Ok(found.filter(|found| found.margin > range.0).map(|found| found.solution))
    }

    fn reach(&self, share: f64) -> Outcome<Solution> {
        let (model, demand) = (&self.problem.model, self.solver.demand);
        let negligible = NEGLIGIBLE_DEMAND * demand.random_unit.unwrap_or(0.0);
        if self.is_ongoing() && demand.means.iter().skip(model.first_lead()).all(|&mean| mean <= negligible) {
            return self.solve(self.margin_that_clears_backlog(), self.accuracy);
        }
        let (likely, possible) =
            ((self.guess / UNLIKELY, self.guess * UNLIKELY), (self.guess / DEAREST, self.dearest));
        let noted = |mut solution: Solution, code, text: String| {
            solution.notes.push(Note::remark(code, "target_fill_rate", None, text));
            Ok(solution)
        };
        let (most, start) = match self.smallest(share, self.guess, likely)? {
            Some(found) if found.margin > likely.0 => return Ok(found.solution),
            // Something else keeps the shelves full, such as a floor or a price about to rise. The levels still need a
            // cost.
            Some(found)
                if self.is_ongoing()
                    && (found.solution.rests_on_floor()
                        || 1.0 - found.fill_rate <= (1.0 - share) / UNLIKELY) =>
            {
                return self.solve(self.guess, self.accuracy);
            }
            Some(_) if self.is_ongoing() => (1.0, likely.0),
            Some(_) => match self.probe(-self.price, self.accuracy)? {
                free if free.fill_rate < share - SAME_SHARE => (1.0, likely.0),
                free => {
                    let text = "The target_fill_rate is reached with a shortage_cost of 0, so nothing is ordered for its sake.";
                    return noted(free.solution, "target_needs_no_cost", text.into());
                }
            },
            None => (self.most_possible()?, likely.1),
        };
        if share <= most + SAME_SHARE
            && let Some(found) = self.smallest(share, start, possible)?
        {
            let is_free = self.is_ongoing() && found.margin <= possible.0;
            return if is_free { self.solve(self.guess, self.accuracy) } else { Ok(found.solution) };
        }
        // Where the goods expire between orders, the target is kept for the demand that they can meet.
        let (aim, least) = match model.expires_between_orders() {
            true => (most * share, likely.0),
            false => (1.0, if self.is_ongoing() { self.guess } else { possible.0 }),
        };
        let near =
            self.smallest(aim.min(most.min(share) * (1.0 - GIVEN_UP)), self.guess, (least, self.dearest))?;
        let near = near.map_or_else(|| self.probe(self.dearest, self.accuracy), Ok)?;
        let reason = if self.is_limited() && most < share - 1e-9 {
            format!("{}: the most that can be reached is {}", self.what_limits(&near.solution), percent(most))
        } else {
            "demand can always be higher: any share short of 100% can be reached, at ever greater cost".into()
        };
        let (share, reached) = (percent(share), percent(near.fill_rate));
        noted(
            Solution { converged: false, ..near.solution },
            "target_out_of_reach",
            format!(
                "The target_fill_rate of {share} is out of reach, because {reason}. This policy reaches {reached} at \
                 a sensible cost."
            ),
        )
    }

    /// With no demand to come, any policy meets the target. But what is owed would be owed for ever, so even one unit
    /// must be worth the smallest order.
    fn margin_that_clears_backlog(&self) -> f64 {
        let model = &self.problem.model;
        let periods = model.horizon().saturating_sub(model.first_lead()).max(1) as f64;
        let carrying = model.most(|period| period.holding_cost + (1.0 - model.discount) * period.unit_cost);
        let costs =
            model.open().map(|period| period.setup_cost / periods + carrying * period.limits.min.max(1.0));
        self.guess + 2.0 * costs.fold(0.0, f64::max)
    }

    fn solve(&self, margin: f64, accuracy: Accuracy) -> Outcome<Solution> {
        let problem = self.problem.with_shortage_cost(|_| self.price + margin);
        let mut solution = self.method.solve(&problem, accuracy)?;
        let Some(quantity) = self.order_now else { return Ok(solution) };
        self.method.finish(&mut solution)?;
        self.solver.commit(solution, quantity, accuracy)
    }

    fn probe(&self, margin: f64, accuracy: Accuracy) -> Outcome<Probe> {
        let solution = self.solve(margin, accuracy)?;
        let model = &solution.problem.model;
        let fill_rate = match self.scope {
            Scope::Ongoing(periods) => {
                self.method.long_run(&solution, periods)?.as_deref().map_or(0.0, fill_rate)
            }
            _ => reachable(model, &self.solver.project(&solution, model.horizon())?),
        };
        Ok(Probe { margin, fill_rate, solution })
    }

    fn is_limited(&self) -> bool {
        let model = &self.problem.model;
        self.has_ceiling()
            || model.expires_between_orders()
            || (0..model.horizon()).any(|t| model.in_time(t) && model.limits(t).max.is_finite())
    }

    /// What keeps a solution that is as near to the target as is sensible from getting nearer.
    fn what_limits(&self, near: &Solution) -> String {
        let (problem, supply) = (self.problem, "supply is limited (max_order, or periods with no order)");
        let name = problem.usual.as_ref().and_then(|usual| usual.ceiling_name.as_deref());
        let ceiling = format!("stock is held to {}", name.unwrap_or("max_position"));
        let capped = problem.model.open().any(|period| period.limits.max.is_finite());
        match near.is_held_down() {
            _ if problem.model.expires_between_orders() => {
                "the goods expire before the next order can arrive".into()
            }
            true if capped => format!("{supply}, and {ceiling}"),
            true => ceiling,
            false => supply.into(),
        }
    }

    fn has_ceiling(&self) -> bool {
        self.problem.model.open().any(|period| period.limits.has_ceiling())
    }

    /// The fill rate of ordering all that is allowed, or all that could be needed, whenever that is possible.
    fn most_possible(&self) -> Outcome<f64> {
        let (model, demand) = (&self.problem.model, self.solver.demand);
        if !self.is_limited() {
            return Ok(1.0);
        } else if self.is_ongoing() || model.shelf.is_some() {
            return Ok(self.probe(self.dearest, self.accuracy)?.fill_rate);
        }
        let plenty = demand.deepest_fall(TAIL)?;
        let rules = &vec![Rule::min_max(plenty, plenty); model.horizon()];
        Ok(reachable(model, &evaluate(self.problem, demand, rules)?))
    }

    /// The smallest margin in a range that reaches a share, if any does. Rough solves lead the way where they help.
    fn smallest(&self, share: f64, mut start: f64, range: (f64, f64)) -> Outcome<Option<Probe>> {
        let (share, demand) = (share - SAME_SHARE, self.solver.demand);
        let rough = self.accuracy.rough(ROUGH_GAP);
        let guessed = self.problem.with_shortage_cost(|_| self.price + start);
        let is_certificate = matches!(self.method, Method::Certificate(_));
        let width = if is_certificate { Window::first(&guessed.model, demand, rough)?.width() } else { 0.0 };
        let (precision, mut excess) =
            if self.is_ongoing() { (LONG_RUN_PRECISION, LONG_RUN_EXCESS) } else { (PRECISION, 1.0) };
        let mut search = CostSearch::new(precision, LONGEST_STRIDE);
        if is_certificate && demand.unit.is_none_or(|unit| width > unit * ROUGH_NODES) {
            let mut roughly = CostSearch::new(ROUGH_PRECISION, LONGEST_STRIDE);
            let found = self.enclose((share, ROUGH_PRECISION.sqrt()), start, range, rough, &mut roughly)?;
            search.slope = roughly.slope;
            // With the slope known, the odds show when the margin is near enough.
            excess = excess.max(precision.powf(search.slope.min(1.0)));
            start = found.map_or(range.1, |found| {
                let over = log_odds(found.fill_rate) - log_odds(share) - excess.ln() / 2.0;
                found.margin / (over / search.slope).exp().clamp(1.0 / precision, ROUGH_PRECISION)
            });
        }
        let found =
            self.enclose((share, excess), start.clamp(range.0, range.1), range, self.accuracy, &mut search)?;
        match found {
            Some(found) if self.scope == Scope::Alone => self.confirmed(found, share),
            found => Ok(found),
        }
    }

    /// The solution's own grid or sample can flatter a policy that only just reaches the share. Then the margin rises.
    fn confirmed(&self, mut found: Probe, share: f64) -> Outcome<Option<Probe>> {
        let (mut factor, demand) = (PRECISION.sqrt(), self.solver.demand);
        loop {
            let Solution { problem, policy, .. } = &found.solution;
            let evaluation = evaluate(problem, demand, policy)?;
            let reached = reachable(&problem.model, &evaluation);
            if reached >= share {
                found.solution.evaluation = Some(evaluation);
                return Ok(Some(found));
            }
            factor = (factor * factor).max((log_odds(share) - log_odds(reached)).exp().min(LONGEST_STRIDE));
            if found.margin * factor > self.dearest {
                return Ok(None);
            }
            found = self.probe(found.margin * factor, self.accuracy)?;
        }
    }

    /// The same by solves of one accuracy, until the root is known or the odds are too high by less than a factor.
    fn enclose(
        &self,
        (share, excess): (f64, f64),
        margin: f64,
        range: (f64, f64),
        mut accuracy: Accuracy,
        search: &mut CostSearch,
    ) -> Outcome<Option<Probe>> {
        let (found, enough) = search.run(margin, range, excess, |margin| {
            let probe = self.probe(margin, accuracy)?;
            // The last solves of a problem on its own must be just those that its shortage cost would get.
            if self.is_ongoing() || accuracy.is_rough() {
                accuracy = accuracy.after(&probe.solution);
            }
            Ok((log_odds(probe.fill_rate) - log_odds(share), probe))
        })?;
        Ok(enough.then_some(found))
    }
}

/// The fill rate of the periods that an order can reach.
fn reachable(model: &Model, evaluation: &Evaluation) -> f64 {
    fill_rate(evaluation.periods.get(model.first_lead()..).unwrap_or(&[]))
}

/// Says so where levels that meet a target in the long run fall far short of it over the forecast.
pub(crate) fn note_on_forecast(problem: &Problem, evaluation: &Evaluation) -> Option<Note> {
    let reached = reachable(&problem.model, evaluation);
    let text = "The levels meet the target_fill_rate in the long run, but from today's stock they fill only";
    let demand: f64 = evaluation.periods.iter().map(|period| period.demand).sum();
    (reached < problem.target? - FAR_SHORT && demand > NEGLIGIBLE_DEMAND * evaluation.periods.len() as f64)
        .then(|| {
            Note::remark(
                "short_over_forecast",
                "target_fill_rate",
                None,
                format!("{text} {:.0}% of the forecast.", 100.0 * reached),
            )
        })
}

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", rounded((1e11 * share.max(0.0)).round() / 1e9, if share < 0.9999 { 4 } else { 8 }))
}
