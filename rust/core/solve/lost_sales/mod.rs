//! Lost sales with a lead time, or a shelf life: the exact recursion if the work allows, and otherwise a rule.

mod rule;
mod shelf;
mod steady;
mod top;

use super::{Accuracy, Scope, Solution, Solver, settings::*, window::Window};
use crate::{
    Outcome, Policy,
    bracket::check_finite_optimum,
    demand::Demand,
    forward::{Sample, counted_periods, evaluate_on_pipeline, settled_on_pipeline},
    model::{Model, Problem},
    pipeline::{self, Size, Tuning},
    projection::{Projected, fill_rate},
};
use rule::choose_typical;
use std::{
    cell::{Cell, OnceCell, RefCell},
    ops::Range,
};

/// Solves problems that differ only in their start and their shortage cost, and shares the work among them.
pub(crate) struct LostSales<'a> {
    pub solver: &'a Solver<'a>,
    accuracy: Accuracy,
    scope: Scope,
    allowance: Allowance,
    /// Those on which a rule is tuned, and on which its long run is measured.
    samples: [OnceCell<Sample>; 2],
    /// A part of the second, the share that the latest policy played on all of it left unmet there, and that over the true one.
    long_run: RefCell<Option<(Sample, f64, f64)>>,
    /// In a catalogue and in the long run, the first tuning serves the rest.
    tuning: Cell<Option<Tuning>>,
    lot_tuning: Cell<Option<Vec<f64>>>,
}

impl<'a> LostSales<'a> {
    pub fn new(solver: &'a Solver, accuracy: Accuracy, scope: Scope) -> Self {
        let allowance = if scope == Scope::Alone { PIPELINE } else { PIPELINE_IN_A_CATALOGUE };
        let tuning = Cell::new(solver.tuning.get().filter(|_| accuracy.is_rough()));
        Self {
            solver,
            accuracy,
            scope,
            allowance,
            samples: Default::default(),
            long_run: RefCell::default(),
            tuning,
            lot_tuning: Cell::default(),
        }
    }

    /// The solution comes with its evaluation. For the rule, that is on the sample that it was tuned on, and where the
    /// business goes on it waits for [`Self::finish`].
    pub fn solve(&self, problem: &Problem) -> Outcome<Solution> {
        let (model, demand, stock) = (&problem.model, self.solver.demand, problem.stock);
        check_finite_optimum(model)?;
        let start = (problem.position(), model.horizon().saturating_sub(model.first_lead()));
        let (prove, aim): (fn(&Problem, &Demand, &Size) -> _, _) = if model.shelf.is_some() {
            (pipeline::prove_lots, self.accuracy.rtol)
        } else {
            (pipeline::prove, 0.0)
        };
        let prove = |size: &Size| prove(problem, demand, size);
        let (lattice, effort) =
            (self.lattice(model, &[&[stock], &problem.lots()[..]].concat()), (self.allowance.work, aim));
        if let Some(solution) = self.exact(problem, (model, demand), lattice, start, effort, prove)? {
            return Ok(solution);
        }
        let mut solution = self.rule(problem, (model, demand), self.sample(model)?)?;
        if !matches!(self.scope, Scope::Ongoing(_)) {
            self.play(&mut solution)?;
        }
        Ok(solution)
    }

    fn play(&self, solution: &mut Solution) -> Outcome<()> {
        let Problem { model, stock, .. } = &solution.problem;
        let (evaluation, _) = self.sample(model)?.play(model, *stock, &solution.policy)?;
        (solution.cost, solution.evaluation) = (evaluation.cost(), Some(evaluation));
        Ok(())
    }

    /// Does what only the last solve needs. The rule's own sample flatters it, so a problem on its own gets another.
    pub fn finish(&self, solution: &mut Solution) -> Outcome<()> {
        if solution.evaluation.is_none() {
            self.play(solution)?;
        }
        let (model, start) = (solution.problem.model.clone(), solution.problem.stock);
        choose_typical(solution, &model, Some(start), || self.sample(&model))?;
        if self.scope == Scope::Alone && solution.upper_bound.is_infinite() {
            let Problem { model, stock, .. } = &solution.problem;
            let (evaluation, error) =
                evaluate_on_pipeline(model, self.solver.demand, &solution.policy, *stock)?;
            (solution.cost, solution.evaluation) = (evaluation.cost(), Some(evaluation));
            solution.notes.push(self.note_on_rule(model, &[*stock], error));
        }
        Ok(())
    }

    /// The periods whose orders count, when they come round again and again.
    pub fn long_run(&self, solution: &Solution, periods: usize) -> Outcome<Option<Vec<Projected>>> {
        let (model, policy, demand) = (&solution.problem.model, &solution.policy, self.solver.demand);
        let lead = model.longest_lead();
        let Some(counted) = counted_periods(model, demand, periods) else { return Ok(None) };
        // Unless the forecast repeats itself, the demand before its first order arrives is none of that order's business.
        let uncounted = if counted.end < periods { 0 } else { lead };
        let cycle = counted.start..(counted.end + uncounted).min(model.horizon());
        let exact = solution.upper_bound.is_finite().then(|| {
            settled_on_pipeline((model, demand), policy, cycle.clone(), (SETTLED, self.allowance.work))
        });
        let round = match exact.transpose()?.flatten() {
            Some(round) => round,
            None => self.simulated(model, policy, cycle)?,
        };
        Ok(Some(round[uncounted.min(round.len())..].to_vec()))
    }

    /// One round of the long run. Only the first policy is played on the whole sample. The others are much like it, so
    /// a part of the sample tells how much more or less they leave unmet.
    fn simulated(&self, model: &Model, policy: &Policy, cycle: Range<usize>) -> Outcome<Vec<Projected>> {
        let play = |sample: &Sample| sample.play(model, 0.0, policy).map(|played| played.0.periods);
        let unmet_share = |round: &[Projected]| 1.0 - fill_rate(round);
        let mut latest = self.long_run.borrow_mut();
        if let Some((part, share, bias)) = &*latest {
            let mut round = play(part)?;
            if (1.0 / ALIKE_IN_SERVICE..ALIKE_IN_SERVICE).contains(&(unmet_share(&round) / share)) {
                round.iter_mut().for_each(|period| period.unmet /= bias);
                return Ok(round);
            }
        }
        let warm_up = WARM_UP + model.longest_lead();
        let whole = kept(&self.samples[1], || {
            Sample::long_run((model, self.solver.demand), cycle, warm_up, 2, LONG_RUN_DRAWS)
        })?;
        let (round, part) = (play(whole)?, whole.thinned(LONG_RUN_PARTS));
        let share = unmet_share(&play(&part)?);
        *latest = Some((part, share, share / unmet_share(&round)));
        Ok(round)
    }

    fn sample(&self, model: &Model) -> Outcome<&Sample> {
        kept(&self.samples[0], || Sample::new(model, self.solver.demand, 1, self.allowance.draws))
    }
}

/// A guess at the highest position worth ordering up to. Where the first tier of holding is free, the next one limits it.
fn highest(model: &Model, demand: &Demand, sds: f64) -> Outcome<f64> {
    let high = Window::highest(model, demand, sds)?;
    let tier = model.holding_tiers.iter().find(|tier| tier.surcharge > 0.0);
    let Some(tier) = tier.filter(|_| model.mean_rates()[0] == 0.0) else { return Ok(high) };
    let mut charged = model.clone();
    charged.periods.iter_mut().for_each(|period| period.holding_cost = tier.surcharge);
    Ok(high.min(tier.from + Window::highest(&charged, demand, sds)?))
}

fn kept(cell: &OnceCell<Sample>, make: impl FnOnce() -> Outcome<Sample>) -> Outcome<&Sample> {
    match cell.get() {
        Some(sample) => Ok(sample),
        None => make().map(|sample| cell.get_or_init(|| sample)),
    }
}
