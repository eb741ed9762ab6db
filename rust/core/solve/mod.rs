//! A whole solve: picks the method that a problem needs, searches for its grid, and writes down the result.

mod attempt;
mod estimates;
mod fill_rate;
mod least_cost;
mod long_life;
mod lost_sales;
mod method;
mod search;
mod settings;
mod steady;
mod stocks;
#[cfg(test)]
mod tests;
mod today;
mod window;

pub use steady::solve_steady;
pub use stocks::costs_from;
pub use today::Candidate;

pub(crate) use attempt::Resolution;
pub(crate) use fill_rate::{percent, reach};
pub(crate) use least_cost::{CostSearch, SAME_SHARE, log_odds};
pub(crate) use method::Method;
pub(crate) use settings::GIVEN_UP;

use crate::{
    Note, Outcome, Policy,
    bracket::Landing,
    demand::Demand,
    error::{require, rounded, shown},
    estimate::Totals,
    forward::{Risk, project::Trajectory},
    model::{Model, Problem},
    pipeline::Tuning,
    projection::Evaluation,
    rule::{Limits, Rule},
    steps::Steps,
};
use std::{
    borrow::Cow,
    cell::{Cell, RefCell},
    ops::Deref,
};
use window::Window;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Options {
    /// The largest distance between the bounds, as a share of the operating cost.
    pub rtol: f64,
    /// Fixes the grid's step.
    pub step: Option<f64>,
    pub scope: Scope,
}

impl Default for Options {
    fn default() -> Self {
        Self { rtol: 1e-4, step: None, scope: Scope::Alone }
    }
}

/// What the problem is part of. One of many items gets less work, and comes with an evaluation on its own grid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Nothing. A target counts the periods that an order can reach, from the initial stock.
    Alone,
    /// The same, for an item of a catalogue.
    Season,
    /// An item of a catalogue that goes on after so many periods of forecast. A target is for its levels in the long
    /// run, and only those periods are evaluated.
    Ongoing(usize),
}

/// From the initial stock: `lower_bound` <= the least possible expected cost <= that of `policy` <= `upper_bound`.
#[derive(Debug, Clone)]
pub struct Solution {
    /// The problem solved, with the shortage cost that a target implies.
    pub problem: Problem,
    /// Its fields can be read from the solution too, as in `solution.rules`.
    pub policy: Policy,
    pub cost: f64,
    pub lower_bound: f64,
    pub upper_bound: f64,
    /// The distance between the bounds over the operating cost; 0 where that is rounding alone.
    pub gap: f64,
    /// Whether the gap meets the tolerance, and any target is reached.
    pub converged: bool,
    pub notes: Vec<Note>,
    /// For an item of a catalogue, and wherever it was needed on the way.
    pub evaluation: Option<Evaluation>,
    /// For an item of a catalogue.
    pub risk: Option<Risk>,
    pub effort: Effort,
    pub(crate) resolution: Resolution,
    pub(crate) window: Window,
    /// From the certificate's last run, if it had one.
    pub(crate) landing: Option<Landing>,
    /// The rule that today would have had, if its order was given instead.
    pub(crate) unforced: Option<Rule>,
    /// Today's order, where the policy only sums up what decided it.
    pub(crate) given_order: Option<f64>,
}

impl Deref for Solution {
    type Target = Policy;

    fn deref(&self) -> &Policy {
        &self.policy
    }
}

/// The runs of the certificate that a solve took, and their nodes in all.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Effort {
    pub attempts: usize,
    pub nodes: usize,
}

/// What one search for a grid is to reach.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Accuracy {
    pub(crate) rtol: f64,
    pub(crate) step: Option<f64>,
    pub(crate) exact_nodes: f64,
    /// On a lattice, an item with limits on its orders may have this gap, which spares following its deepest backlogs.
    pub(crate) lattice_gap: f64,
    /// What served a like problem, to start from in place of a coarse grid.
    pub(crate) start: Option<Resolution>,
    /// With so many nodes, a rough gap will do. A policy and its cost are right long before the bounds meet around a
    /// limit, so a search needs no more.
    pub(crate) enough_nodes: f64,
    /// The same for nodes times passes, under limits on the position.
    pub(crate) enough_work: f64,
}

/// Solves problems that share one demand, and so its tables.
pub(crate) struct Solver<'a> {
    demand: &'a Demand<'a>,
    effort: Cell<Effort>,
    /// The rule of period 0, if that is given.
    first: Option<Rule>,
    /// The latest of the rule for lost sales, which serves the rough solves after it.
    tuning: Cell<Option<Tuning>>,
    /// What its estimates share.
    totals: RefCell<Option<Totals>>,
}

/// The best policy, with proven bounds. Lost sales with a lead time have them only where the pipeline is small.
pub fn solve(problem: &Problem, demand: &Demand, options: Options) -> Outcome<Solution> {
    let problem = &*problem.simplified();
    let (accuracy, solver) = (Accuracy::of(options)?, Solver::new(&problem.model, demand)?);
    let solved = without_fractions(problem, demand);
    let mut solution = solver.best(&solved, accuracy, options.scope)?;
    solver.conclude(problem, &mut solution, accuracy, options.scope)?;
    Ok(solution)
}

/// A problem on a lattice is ordered for in the lattice's units, even where a sliver more would dodge a floor.
pub(crate) fn without_fractions<'a>(problem: &'a Problem, demand: &Demand) -> Cow<'a, Problem> {
    let lattice = || {
        // Also those of periods whose orders come too late, which get the unit too.
        let sizes = problem.model.periods.iter().flat_map(|period| [period.limits.min, period.limits.max]);
        let quantities: Vec<f64> = sizes.filter(|size| size.is_finite()).chain([problem.stock]).collect();
        Steps::new(&problem.model, demand, &quantities, 0.0).lattice
    };
    match problem.model.rewards_fractions().then(lattice).flatten() {
        Some(unit) => Cow::Owned(problem.in_packs_of(if unit.fract() == 0.0 { 1.0 } else { unit })),
        None => Cow::Borrowed(problem),
    }
}

impl Scope {
    /// Those that are evaluated.
    pub(crate) fn periods(self, model: &Model) -> usize {
        if let Self::Ongoing(periods) = self { periods.clamp(1, model.horizon()) } else { model.horizon() }
    }
}

impl Accuracy {
    pub(crate) fn of(Options { rtol, step, scope }: Options) -> Outcome<Self> {
        require!(rtol > 0.0, "rtol", None, "rtol must be above 0, such as 1e-4, but is {}", shown(rtol));
        require!(
            step.is_none_or(|step| step > 0.0 && step.is_finite()),
            "step",
            None,
            "step must be above 0"
        );
        let alone = Self { step, ..Self::proof(rtol, settings::EXACT_NODES) };
        let finer = (Options::default().rtol / rtol).max(1.0);
        Ok(match scope {
            Scope::Alone => alone,
            _ => Self {
                exact_nodes: settings::EXACT_NODES_IN_A_CATALOGUE,
                lattice_gap: settings::WINDOW_SHARE * rtol.min(Options::default().rtol),
                enough_work: finer * settings::WORK_AT_A_LIMIT,
                ..alone
            },
        })
    }

    pub(crate) fn proof(rtol: f64, exact_nodes: f64) -> Self {
        Self {
            rtol,
            step: None,
            exact_nodes,
            lattice_gap: 0.0,
            start: None,
            enough_nodes: f64::INFINITY,
            enough_work: f64::INFINITY,
        }
    }

    /// Starts from the grid that served a like problem.
    pub(crate) fn after(self, like: &Solution) -> Self {
        Self { start: Some(like.resolution).filter(|used| !used.on_lattice), ..self }
    }

    /// For the solves that find a target's cost or a group's orders, of which only the last is proven.
    pub(crate) fn unproven(self) -> Self {
        Self {
            enough_nodes: self.enough_nodes.min(settings::UNPROVEN_NODES),
            enough_work: self.enough_work.min(settings::UNPROVEN_WORK_AT_A_LIMIT),
            ..self
        }
    }

    /// For the first steps of such a search.
    pub(crate) fn rough(self, rtol: f64) -> Self {
        Self {
            enough_nodes: 2.0 * settings::ROUGH_NODES,
            lattice_gap: self.lattice_gap,
            ..Self::proof(self.rtol.max(rtol), settings::ROUGH_NODES)
        }
    }

    pub(crate) fn is_rough(self) -> bool {
        self.exact_nodes == settings::ROUGH_NODES
    }

    /// Whether a solve to this accuracy would do better than this one, which may have been unproven.
    pub(crate) fn improves_on(self, solution: &Solution) -> bool {
        solution.gap > self.rtol && !solution.problem.model.needs_whole_state() && !solution.has_long_life()
    }
}

impl Effort {
    pub(crate) fn after(self, nodes: usize) -> Self {
        Self { attempts: self.attempts + 1, nodes: self.nodes + nodes }
    }
}

impl<'a> Solver<'a> {
    pub(crate) fn new(model: &Model, demand: &'a Demand<'a>) -> Outcome<Self> {
        demand.check_periods(model)?;
        Ok(Self {
            demand,
            effort: Cell::default(),
            first: None,
            tuning: Cell::default(),
            totals: RefCell::default(),
        })
    }

    /// Drops what is kept of the demand between solves, if that is more than so many nodes.
    pub(crate) fn keep_at_most(&self, nodes: usize) {
        self.demand.keep_at_most(nodes);
        self.totals.borrow_mut().take_if(|totals| totals.size() > nodes);
    }

    pub(crate) fn best(&self, problem: &Problem, accuracy: Accuracy, scope: Scope) -> Outcome<Solution> {
        if let Some(plain) = self.despite_long_life(problem, accuracy, scope)? {
            return Ok(plain);
        }
        let method = Method::of(self, problem, accuracy, scope);
        let mut solution = method.best(problem, accuracy, scope)?;
        method.finish(&mut solution)?;
        Ok(solution)
    }

    /// Adds what is said of a solution that is to be returned.
    pub(crate) fn conclude(
        &self,
        problem: &Problem,
        solution: &mut Solution,
        accuracy: Accuracy,
        scope: Scope,
    ) -> Outcome<()> {
        if scope != Scope::Alone {
            // An item that can never be ordered has only one policy.
            solution.gap = if problem.model.open().next().is_some() { solution.gap } else { 0.0 };
            let evaluation = self.project(solution, scope.periods(&problem.model))?;
            if scope != Scope::Season && solution.converged {
                solution.notes.extend(fill_rate::note_on_forecast(problem, &evaluation));
            }
            let trajectory =
                Trajectory { model: &problem.model, demand: self.demand, rules: &solution.rules };
            let today = (problem.stock, solution.order_now() > 0.0);
            solution.risk = Some(match solution.problem.model.shelf {
                Some(_) => Risk::by_periods(&problem.model, &evaluation.periods, today.1),
                None => trajectory.risk(today, scope.periods(&problem.model), solution.projection_grid())?,
            });
            solution.evaluation = Some(evaluation);
        }
        if solution.has_long_life() {
            (solution.upper_bound, solution.gap) = (f64::INFINITY, f64::INFINITY);
        }
        solution.converged &= solution.gap <= accuracy.rtol;
        solution.effort = self.effort.get();
        let cause = match accuracy.step {
            Some(_) => "a smaller step narrows it",
            None if scope != Scope::Alone && problem.model.bounds_position() => {
                "it closes slowly around a limit on stock, and a smaller rtol allows more work"
            }
            None => "rounding or the limit on grid nodes allows no better",
        };
        solution.add_notes(accuracy.rtol, cause);
        if scope == Scope::Alone {
            solution.add_notes_on_limits(&problem.model);
        }
        Ok(())
    }

    /// A quick evaluation of the first periods: on the solution's own grid, or from the one that it came with.
    pub(crate) fn project(&self, solution: &Solution, periods: usize) -> Outcome<Evaluation> {
        let (Problem { model, stock, .. }, rules) = (&solution.problem, &solution.rules);
        let mut projection = match &solution.evaluation {
            Some(evaluation) if evaluation.periods.len() >= periods => evaluation.periods.clone(),
            _ => Trajectory { model, demand: self.demand, rules }.project(
                *stock,
                periods,
                solution.projection_grid(),
                solution.window.width(),
            )?,
        };
        projection.truncate(periods);
        Ok(Evaluation::new(model, projection))
    }
}

impl Solution {
    /// With no proof.
    pub(crate) fn new(problem: &Problem, policy: Policy, cost: f64, resolution: Resolution) -> Self {
        Self {
            problem: problem.clone(),
            policy,
            cost,
            lower_bound: f64::NEG_INFINITY,
            upper_bound: f64::INFINITY,
            gap: f64::INFINITY,
            converged: true,
            notes: vec![],
            evaluation: None,
            risk: None,
            effort: Effort::default(),
            resolution,
            window: Window { low: f64::NEG_INFINITY, high: f64::INFINITY },
            landing: None,
            unforced: None,
            given_order: None,
        }
    }

    /// The step of the grid that the levels lie on.
    pub fn step(&self) -> f64 {
        self.resolution.step
    }

    /// Whether the first order is placed only when a floor calls for it.
    fn rests_on_floor(&self) -> bool {
        let (model, step) = (&self.problem.model, self.step());
        let rests = |t: usize| {
            model.limits(t).has_floor() && self.rules[t].levels().0 < model.limits(t).floor() + step
        };
        model.open_periods().next().is_some_and(rests)
    }

    /// Whether some period's level is near its ceiling.
    fn is_held_down(&self) -> bool {
        let model = &self.problem.model;
        let held = |t: usize| {
            let limits = model.limits(t);
            let level = self.rules[t].levels().1.max(0.0);
            limits.has_ceiling()
                && level + limits.min.max(self.step()) >= settings::NEAR_A_CEILING * limits.max_position
        };
        model.open_periods().any(held)
    }

    /// The step and the tail for a quick evaluation.
    fn projection_grid(&self) -> (f64, f64) {
        let Resolution { step, tail, on_lattice } = self.resolution;
        let spare =
            if on_lattice { 1.0 } else { self.resolution.nodes(self.window) / settings::PROJECTED_NODES };
        (step * spare.clamp(1.0, 4.0).log2().floor().exp2(), tail.min(1e-7))
    }

    /// On the limits of the `given` model that contradict each other.
    fn add_notes_on_limits(&mut self, given: &Model) {
        let first = |test: fn(&Limits) -> bool| {
            given.periods.iter().position(|period| period.takes_orders() && test(&period.limits))
        };
        if let Some(t) = first(|limits| limits.min_position > limits.max_position) {
            let text = "min_position is above max_position in {}, and gives way to it.";
            self.notes.push(Note::remark("floor_gives_way", "min_position", Some(t), text));
        }
        if let Some(t) = first(Limits::is_cramped) {
            let pack = self.problem.model.periods[t].limits.pack;
            let whole = match pack > given.periods[t].limits.pack {
                true => format!(" The bounds are for orders in whole multiples of {}.", shown(pack)),
                false => String::new(),
            };
            let text = format!(
                "The smallest order does not fit between min_position and max_position in {{}}, so the position may \
                 stay under min_position until it does.{whole}"
            );
            self.notes.push(Note::remark("floor_gives_way", "min_position", Some(t), text));
        }
    }

    /// `cause` says why a gap would miss the tolerance.
    fn add_notes(&mut self, rtol: f64, cause: &str) {
        let model = &self.problem.model;
        let is_unproven = model.needs_whole_state() || self.has_long_life();
        if !(is_unproven && self.upper_bound.is_infinite()) && self.gap > rtol {
            let size = match self.gap {
                f64::INFINITY => "no operating cost to measure their gap by".into(),
                gap => format!("a gap of {}", shown(rounded(gap, 2))),
            };
            let text =
                format!("The bounds hold, but with {size}, which misses rtol={}: {cause}.", shown(rtol));
            self.notes.push(Note::remark("misses_rtol", "rtol", None, text));
        }
        let surcharge: f64 = model.shortage_tiers.iter().map(|tier| tier.surcharge).sum();
        if model.lost_sales
            && self.rules.iter().all(|rule| rule.segments.is_empty() && !rule.limits.has_floor())
            && model.open().next().is_some()
            && model.periods.iter().all(|period| period.shortage_cost + surcharge <= period.unit_cost)
        {
            let text = "Never ordering is best, because a lost sale (shortage_cost) costs no more than buying the unit \
                        (unit_cost). With lost sales, shortage_cost is the whole selling price, not the margin.";
            self.notes.push(Note::remark("never_ordering_is_best", "shortage_cost", None, text));
        }
    }
}
