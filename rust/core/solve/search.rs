//! The search for a window and a step on which the certificate is tight enough.
//!
//! Every attempt gives valid bounds. A lattice that is small enough is solved as it is. Elsewhere a coarse attempt
//! comes first, and the square law predicts the step from it. The window grows at an end that an attempt shows to
//! be too near, and at both ends on trial when a finer step does not help or cannot be had.

use super::{
    Accuracy, Solver,
    attempt::{Attempt, Resolution, small_cost},
    settings::*,
    window::Window,
};
use crate::{
    Outcome,
    bracket::Task,
    demand::EXACT_TAIL,
    error::{require, rounded, shown},
    lattice::divides,
    model::Model,
    rule::Rule,
    steps::Steps,
};
use std::rc::Rc;

/// Looks for an attempt whose gap from each of the first `counted` stocks meets the tolerance.
pub(crate) struct GridSearch<'a> {
    solver: &'a Solver<'a>,
    model: &'a Model,
    accuracy: Accuracy,
    stocks: &'a [f64],
    counted: usize,
    steps: Steps<'a>,
    task: Task,
    most_nodes: f64,
    coarsest: f64,
    tried: Vec<Rc<Attempt>>,
    /// In place of the certificate of a finite horizon.
    method: Option<Attempter<'a>>,
}

type Attempter<'a> = &'a dyn Fn(Window, Resolution) -> Outcome<Attempt>;

impl<'a> GridSearch<'a> {
    pub fn new(
        solver: &'a Solver,
        model: &'a Model,
        accuracy: Accuracy,
        stocks: &'a [f64],
        counted: usize,
    ) -> Self {
        let steps = Steps::new(model, solver.demand, stocks, 0.0);
        let work = if model.bounds_position() { accuracy.enough_work } else { f64::INFINITY };
        let enough_nodes = accuracy.enough_nodes.min((work / model.passes()).max(WRONG_WINDOW.1));
        let most_nodes =
            (MOST_WORK / model.passes()).min(STRETCH * enough_nodes).clamp(WHOLE_NODES, MOST_NODES);
        Self {
            solver,
            model,
            accuracy: Accuracy { enough_nodes, ..accuracy },
            stocks,
            counted,
            steps,
            task: Task::Optimise,
            most_nodes,
            coarsest: f64::INFINITY,
            tried: vec![],
            method: None,
        }
    }

    /// Makes its attempts in another way, each of which takes many passes, and may fail with a step above `coarsest`.
    pub fn by(self, method: Attempter<'a>, coarsest: f64) -> Self {
        Self {
            method: Some(method),
            coarsest,
            most_nodes: self.most_nodes.min(MOST_NODES_IN_THE_LONG_RUN),
            ..self
        }
    }

    /// The policy is to follow an earlier attempt's inside that one's window.
    pub fn extending(self, near: &Attempt) -> Self {
        let grid = near.resolution.grid(near.window);
        let task =
            Task::Extend { rules: near.certificate.rules.clone(), below: f64::from(grid.last) * grid.step };
        Self { task, ..self }.also_on_lattice(grid.step)
    }

    /// An exact grid must also hold this quantity.
    pub fn also_on_lattice(self, quantity: f64) -> Self {
        Self {
            steps: Steps::new(self.model, self.solver.demand, &[self.stocks, &[quantity]].concat(), 0.0),
            ..self
        }
    }

    pub fn run(mut self, window: Window) -> Outcome<Attempt> {
        let first = self.first_resolution(window)?;
        let mut now = self.attempt(window, first)?;
        let (mut power, mut stalls, mut trusted) = (2.0, 0, None);
        while !self.is_done(&now) && self.tried.len() < MOST_ATTEMPTS {
            let finer = self.finer(&now, power).filter(|_| stalls <= PATIENCE);
            let in_doubt = match finer {
                Some(_) if power < STALLED || self.has_wrong_window(&now) => true,
                Some(_) if self.model.bounds_position() && (FIRST_ORDER..SQUARE_LAW).contains(&power) => {
                    false
                }
                Some(finer) => finer.nodes(now.window) > COSTLY_NODES,
                None if self.is_good_enough(&now) => now.gap > ROUGH_GAP,
                None => now.gap > self.accuracy.rtol || self.model.is_limited(),
            };
            let trials = if now.resolution.on_lattice {
                PATIENCE
            } else {
                usize::from(in_doubt && trusted != Some(now.window))
            };
            if let Some(wider) = self.widened(&now, trials)? {
                (now, power) = (wider, 2.0);
                if self.has_wrong_window(&now) && now.nodes() > 2.0 * WRONG_WINDOW.1 {
                    let coarser =
                        self.resolution(now.window.width() / WRONG_WINDOW.1, now.window, now.resolution.tail);
                    now = self.attempt(now.window, coarser)?;
                }
                continue;
            }
            trusted = if trials > 0 { Some(now.window) } else { trusted };
            let Some(finer) = finer else { break };
            let next = self.attempt(now.window, finer)?;
            let fall =
                (next.worst.width() / now.worst.width()).ln() / (finer.step / now.resolution.step).ln();
            power = if fall.is_finite() { fall } else { 2.0 };
            if power < HOPELESS {
                stalls += if next.nodes() > COSTLY_NODES { PATIENCE + 1 } else { 1 };
            }
            now = next;
        }
        let looseness = |attempt: &Attempt| (attempt.gap.min(MEANINGLESS_GAP), attempt.worst.width());
        let best = self.tried.drain(..).fold(now, |best, other| {
            if looseness(&other) < looseness(&best) && best.gap > self.accuracy.rtol { other } else { best }
        });
        Ok(Rc::unwrap_or_clone(best))
    }

    fn attempt(&mut self, window: Window, resolution: Resolution) -> Outcome<Rc<Attempt>> {
        let earlier =
            self.tried.iter().find(|tried| (tried.window, tried.resolution) == (window, resolution));
        let (grid, stocks) = ((window, resolution), (self.stocks, self.counted));
        let attempt = match (earlier, self.method) {
            (Some(attempt), _) => attempt.clone(),
            (None, Some(method)) => Rc::new(method(window, resolution)?),
            (None, None) => Rc::new(self.solver.attempt(self.model, grid, stocks, self.task.clone())?),
        };
        self.tried.push(attempt.clone());
        Ok(attempt)
    }

    fn first_resolution(&mut self, window: Window) -> Outcome<Resolution> {
        let (width, tail) = (window.width(), self.first_tail());
        if let Some(step) = self.accuracy.step {
            let on_lattice = self.steps.lattice.is_some_and(|lattice| divides(step, lattice));
            let resolution = Resolution::new(step, on_lattice, tail.min(1e-12));
            let nodes = resolution.nodes(window);
            require!(
                nodes <= MOST_NODES_AT_A_GIVEN_STEP,
                "step",
                None,
                "step is {}, which needs {} nodes for positions from {} to {}, and the limit is 4,000,000: give a \
                 step of {} or more, or leave it out",
                shown(step),
                shown(rounded(nodes, 3)),
                shown(rounded(window.low, 4)),
                shown(rounded(window.high, 4)),
                shown(rounded(1.1 * width / MOST_NODES_AT_A_GIVEN_STEP, 2))
            );
            self.most_nodes = self.most_nodes.max(STRETCH * nodes).min(MOST_NODES_AT_A_GIVEN_STEP);
            return Ok(resolution);
        }
        let whole = |lattice: f64| if lattice.fract() == 0.0 && width <= WHOLE_NODES { 1.0 } else { lattice };
        let most = self.accuracy.exact_nodes.min(self.most_nodes);
        Ok(match self.steps.lattice.map(whole).filter(|lattice| width / lattice <= most) {
            Some(lattice) => Resolution::new(lattice, true, tail),
            None => {
                match self.accuracy.start.filter(|start| {
                    start.nodes(window) <= self.most_nodes.min(1.5 * self.accuracy.enough_nodes)
                }) {
                    Some(start) => start,
                    None => self.resolution(width / COARSE_NODES, window, tail),
                }
            }
        })
    }

    /// A power of ten, so that similar problems can share their tables.
    fn first_tail(&self) -> f64 {
        let rates =
            [self.model.least(|period| period.holding_cost), self.model.most(|period| period.shortage_cost)];
        let share = rates[0].min(rates[1]) / (rates[0].max(rates[1]) + self.model.salvage_value.abs());
        10f64.powf((CUT_SHARE * self.accuracy.rtol.min(1.0) * share).log10().floor()).max(EXACT_TAIL)
    }

    /// A step near the one wanted that keeps to the limit on nodes.
    fn resolution(&self, wanted: f64, window: Window, tail: f64) -> Resolution {
        let mut wanted = wanted.min(self.coarsest).max(window.width() / self.most_nodes);
        loop {
            let step = self.steps.at_most(wanted);
            let resolution = Resolution::new(step, Some(step) == self.steps.lattice, tail);
            if resolution.nodes(window) <= self.most_nodes || !wanted.is_normal() {
                return resolution;
            }
            wanted /= LEAST_REFINEMENT;
        }
    }

    /// Whether the step is given or exact. The window is then made as good as it can be, whatever the tolerance.
    fn keeps_step(&self, attempt: &Attempt) -> bool {
        attempt.resolution.on_lattice || self.accuracy.step.is_some()
    }

    fn is_done(&self, attempt: &Attempt) -> bool {
        if self.keeps_step(attempt) {
            let is_near = attempt.gap <= self.accuracy.lattice_gap && self.model.is_limited();
            return is_near || attempt.worst.discretisation() <= 0.0;
        }
        let is_narrow = attempt.worst.width() <= self.allowed(attempt) && !self.is_good_enough(attempt);
        attempt.gap <= self.accuracy.rtol || is_narrow
    }

    fn has_wrong_window(&self, attempt: &Attempt) -> bool {
        let (gap, nodes) = WRONG_WINDOW;
        self.model.highest_premium() > 0.0
            && !self.keeps_step(attempt)
            && attempt.gap > gap
            && attempt.nodes() > 0.6 * nodes
    }

    /// A gap that is nearly met is worth one more attempt.
    fn enough_nodes(&self, attempt: &Attempt) -> f64 {
        self.accuracy.enough_nodes * if attempt.gap < 2.0 * self.accuracy.rtol { 2.5 } else { 1.0 }
    }

    fn has_enough_nodes(&self, attempt: &Attempt) -> bool {
        !self.keeps_step(attempt) && attempt.nodes() >= 0.6 * self.enough_nodes(attempt)
    }

    /// Whether an attempt will do where no proof is needed.
    fn is_good_enough(&self, attempt: &Attempt) -> bool {
        self.has_enough_nodes(attempt) && attempt.gap <= WRONG_WINDOW.0
    }

    /// The width that would meet the tolerance. If the operating cost may be zero, one that is small anyway.
    fn allowed(&self, attempt: &Attempt) -> f64 {
        let width = attempt.worst.width();
        let rtol = self.accuracy.rtol.max(if self.has_enough_nodes(attempt) { WRONG_WINDOW.0 } else { 0.0 });
        let allowed = if attempt.gap.is_normal() { width * rtol / attempt.gap } else { 0.0 };
        match small_cost(self.model, 0.0) {
            _ if attempt.gap < MEANINGLESS_GAP => allowed,
            f64::INFINITY => allowed.max(1e-3 * width.min(1e300)),
            small => allowed.max(WINDOW_SHARE * rtol.min(1e-4) * small),
        }
    }

    /// An attempt on a wider window, if this one shows an end to be too near, or if one of so many trials helps.
    fn widened(&mut self, now: &Attempt, trials: usize) -> Outcome<Option<Rc<Attempt>>> {
        let (model, width, good) = (self.model, now.worst.width(), now.gap <= self.accuracy.rtol);
        let negligible = WINDOW_SHARE * if self.keeps_step(now) { width } else { self.allowed(now) };
        let (mut window, mut resolution) = (now.window, now.resolution);
        let bottom = f64::from(resolution.grid(window).first) * resolution.step;
        let mut edge = now.certificate.rules.iter().filter_map(Rule::lowest_switch).fold(bottom, f64::min);
        if edge < bottom - resolution.step / 2.0 {
            let lowest = self.stocks[..self.counted].iter().fold(0.0, |lowest, stock| stock.min(lowest));
            edge = edge.max(lowest - self.solver.demand.deepest_fall(resolution.tail)?);
        }
        // Far above all that orders can reach, what the top seems to cost is never paid.
        let start = self.stocks.iter().fold(0.0, |start, stock| stock.max(start)) + model.due(0);
        let is_ample = self.method.is_none()
            && model.bounds_position()
            && window.high > 2.0 * model.highest_reach(start);
        let too_near = [
            edge < bottom - resolution.step / 2.0,
            (now.certificate.lost_at_top > negligible && !is_ample) || width.is_infinite(),
        ];
        let shown = too_near.contains(&true);
        let ends =
            if shown { too_near } else { [!model.lost_sales || !model.shortage_tiers.is_empty(), true] };
        for _ in 0..if shown { 1 } else { trials } {
            let block = CELLS_IN_A_BLOCK * resolution.step;
            let more = block * (GROWTH * window.width() / block).ceil();
            window.low = if too_near[0] { edge } else { window.low } - if ends[0] { more } else { 0.0 };
            window.high += if ends[1] { more } else { 0.0 };
            if width.is_infinite() && model.bounds_position() {
                // Under a floor the top node must order too, and that lands above the window.
                window.high = window.high.max(model.highest_forced_landing().min(1e12));
            }
            let most = if good && resolution.on_lattice { self.accuracy.exact_nodes } else { MOST_WORK };
            let outgrown = resolution.nodes(window) > self.most_nodes.min(most);
            if outgrown && (good || !shown || self.accuracy.step.is_some()) {
                break;
            } else if outgrown || (shown && !self.keeps_step(now) && now.nodes() < 2.0 * COARSE_NODES) {
                // A far wider window is found more cheaply on a coarse grid.
                resolution = self.resolution(window.width() / COARSE_NODES, window, self.first_tail());
            }
            let wider = self.attempt(window, resolution)?;
            if shown || width - wider.worst.width() > negligible {
                return Ok(Some(wider));
            }
        }
        if shown || good || trials == 0 {
            return Ok(None);
        }
        let wider =
            self.reaching_a_break(now).map(|window| self.attempt(window, now.resolution)).transpose()?;
        Ok(wider.filter(|wider| width - wider.worst.width() > negligible))
    }

    /// The window with room for the highest price break above it that fits. Such a break may pay only after a
    /// backlog, which `lost_at_top` leaves out, and then no window short of it does any better.
    fn reaching_a_break(&self, now: &Attempt) -> Option<Window> {
        let Window { low, high } = now.window;
        let breaks = self.model.price_breaks.iter().rev().filter(|terms| {
            terms.from > high && self.model.open().any(|period| terms.is_reached(period.limits.max))
        });
        let mut windows = breaks.map(|terms| Window { low, high: high + terms.from });
        windows.find(|&window| now.resolution.nodes(window) <= self.most_nodes)
    }

    /// What should meet the tolerance on the same window, if anything could do better. The width has lately fallen
    /// with this power of the step.
    fn finer(&self, now: &Attempt, power: f64) -> Option<Resolution> {
        if self.keeps_step(now) || self.is_good_enough(now) {
            return None;
        }
        let (bounds, allowed, mut finer) = (now.worst, self.allowed(now), now.resolution);
        if bounds.demand_error > TAIL_SHARE * allowed {
            finer.tail = (finer.tail * CUT_LESS).max(EXACT_TAIL);
        }
        if bounds.discretisation() > 0.0 {
            let spare = allowed - bounds.rounding - bounds.demand_error.min(TAIL_SHARE * allowed);
            let least = if power < STALLED { REFINEMENT_AFTER_A_STALL } else { LEAST_REFINEMENT };
            let power = if power > SQUARE_LAW || now.nodes() < TELLING_NODES { 2.0 } else { power.max(1.0) };
            let aim = if power < 2.0 && self.model.bounds_position() { AIM.1 } else { AIM.0 };
            let factor = aim * (spare.max(bounds.rounding / 3.0) / bounds.discretisation()).powf(1.0 / power);
            let factor = if factor > 1.0 / LEAP.0 { factor.min(least) } else { 1.0 / LEAP.1 };
            let finest =
                if self.has_enough_nodes(now) { 0.0 } else { now.window.width() / self.enough_nodes(now) };
            let found = self.resolution(finest.max(finer.step * factor), now.window, finer.tail);
            if found.step < finer.step * LEAST_REFINEMENT.sqrt() {
                return Some(found);
            }
        }
        Some(finer).filter(|&finer| finer != now.resolution)
    }
}
