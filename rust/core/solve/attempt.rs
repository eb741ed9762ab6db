//! One run of the certificate on a given window and step, and the gap that it leaves.

use super::{Solution, Solver, settings::*, window::Window};
use crate::{
    Outcome,
    bracket::{Bounds, Bracket, Certificate, Grid, Landing, Savings, Task},
    demand::{Demand, EXACT_TAIL, Nodes},
    forward::project::{Trajectory, block_length, drift},
    model::Model,
    projection::Evaluation,
    slices::least,
};

/// How finely demand and positions are told apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Resolution {
    pub step: f64,
    pub on_lattice: bool,
    /// The share of demand's spread that is cut off.
    pub tail: f64,
}

impl Resolution {
    pub fn new(step: f64, on_lattice: bool, tail: f64) -> Self {
        Self { step, on_lattice, tail: if on_lattice { EXACT_TAIL } else { tail } }
    }

    /// At most how many nodes the window takes.
    pub fn nodes(&self, window: Window) -> f64 {
        window.width() / self.step + 4.0
    }

    pub fn grid(&self, Window { low, high }: Window) -> Grid {
        let (first, last) = ((low / self.step).floor() as i32, ((high / self.step).ceil() as i32).max(2));
        Grid { step: self.step, first, last, on_lattice: self.on_lattice, miss: 0.0 }
    }

    /// The same, with its allowance for the rounding of these stocks.
    pub fn grid_for(&self, window: Window, model: &Model, demand: &Demand, stocks: &[f64]) -> Grid {
        let mut grid = self.grid(window);
        if grid.on_lattice {
            let size = stocks.iter().fold(0.0, |size, stock| stock.abs().max(size)) + model.due(0);
            let quantities = stocks.iter().copied().chain(model.quantities()).chain(demand.atoms());
            grid.miss = Grid::miss(grid.step, size, quantities);
        }
        grid
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Attempt {
    pub window: Window,
    pub resolution: Resolution,
    pub certificate: Certificate,
    pub landing: Option<Landing>,
    /// The largest gap among the stocks that count, and the bounds from that stock.
    pub gap: f64,
    pub worst: Bounds,
}

impl Attempt {
    pub fn nodes(&self) -> f64 {
        self.resolution.nodes(self.window)
    }
}

impl Solver<'_> {
    /// Both passes, back to period 0.
    pub(crate) fn passes(
        &self,
        model: &Model,
        (window, resolution): (Window, Resolution),
        stocks: &[f64],
        task: Task,
    ) -> Outcome<Bracket> {
        self.watched_passes(model, (window, resolution), (stocks, task), None)
    }

    /// By period, on the solution's own grid.
    pub(crate) fn savings(&self, solution: &Solution) -> Outcome<Vec<Savings>> {
        let (problem, grid, mut all) = (&solution.problem, (solution.window, solution.resolution), vec![]);
        let mut watch = |bracket: &Bracket| all.push(bracket.savings());
        self.watched_passes(&problem.model, grid, (&[problem.stock], Task::Optimise), Some(&mut watch))?;
        all.reverse();
        Ok(all)
    }

    /// A `watch` is shown the passes after each period.
    fn watched_passes(
        &self,
        model: &Model,
        (window, resolution): (Window, Resolution),
        (stocks, task): (&[f64], Task),
        mut watch: Option<&mut dyn FnMut(&Bracket)>,
    ) -> Outcome<Bracket> {
        let first = self.first.iter().map(|rule| rule.order(stocks[0] + model.due(0)));
        let reached: Vec<f64> = stocks.iter().copied().chain(first).collect();
        let (grid, horizon) = (resolution.grid_for(window, model, self.demand, &reached), model.horizon());
        let mut bracket = Bracket::new(model, grid, stocks, task)?;
        let cells = (grid.last - grid.first) as usize;
        self.effort.update(|effort| effort.after(cells + 1));
        let block = block_length(cells as f64, model.longest_lead().min(horizon));
        // A little more than these passes need, so that the forward pass can use the same table.
        let nodes = Nodes {
            step: grid.step,
            reach: cells + drift(self.demand, grid.step) + 4,
            tail: resolution.tail,
        };
        for end in (1..=horizon).rev().step_by(block) {
            let start = end.saturating_sub(block);
            let rows = self.demand.table(start..end, nodes)?;
            let table = rows.table(start..end);
            table.check(start..end)?;
            for t in (start..end).rev() {
                bracket.run_period(t, &table);
                watch.iter_mut().for_each(|watch| watch(&bracket));
            }
            bracket.leave(&table);
        }
        Ok(bracket)
    }

    /// Bounds from each of `stocks`, of which the first `counted` give the gap.
    pub(crate) fn attempt(
        &self,
        model: &Model,
        (window, resolution): (Window, Resolution),
        (stocks, counted): (&[f64], usize),
        task: Task,
    ) -> Outcome<Attempt> {
        let mut bracket = self.passes(model, (window, resolution), stocks, task)?;
        let (landing, certificate) = (Some(bracket.landing()), bracket.finish_with(self.first.as_ref())?);
        let worst = certificate.bounds[0];
        let mut attempt = Attempt { window, resolution, gap: 0.0, worst, certificate, landing };
        for (index, &stock) in stocks[..counted].iter().enumerate() {
            let gap = self.gap(model, &attempt, index, stock)?;
            if gap >= attempt.gap {
                (attempt.gap, attempt.worst) = (gap, attempt.certificate.bounds[index]);
            }
        }
        Ok(attempt)
    }

    /// The distance between the bounds from one of the stocks, over the policy's operating cost from there.
    pub(crate) fn gap(&self, model: &Model, attempt: &Attempt, index: usize, stock: f64) -> Outcome<f64> {
        let (bounds, Resolution { step, on_lattice, tail }) =
            (attempt.certificate.bounds[index], attempt.resolution);
        let operating = || {
            Ok(match model.unavoidable_cost(stock + model.due(0)) {
                Some(unavoidable) => bounds.estimate - unavoidable,
                None => {
                    let trajectory =
                        Trajectory { model, demand: self.demand, rules: &attempt.certificate.rules };
                    let coarser =
                        (attempt.nodes() / (2.0 * COARSE_NODES)).clamp(1.0, 4.0).log2().floor().exp2();
                    let step = if on_lattice { step } else { coarser * step };
                    Evaluation::new(
                        model,
                        trajectory.project(stock, model.horizon(), (step, tail), attempt.window.width())?,
                    )
                    .operating()
                }
            })
        };
        self.gap_over(model, bounds, step, operating)
    }

    /// The same for any bounds. The operating cost is worked out only if it is needed.
    pub(crate) fn gap_over(
        &self,
        model: &Model,
        bounds: Bounds,
        step: f64,
        operating: impl FnOnce() -> Outcome<f64>,
    ) -> Outcome<f64> {
        let width = bounds.upper - bounds.lower;
        // Rates that differ by a factor of billions make rounding itself too large to call nothing.
        let small = |cost: f64| width <= ROUNDING_ALONE * cost;
        let unit = step.min(self.demand.unit.unwrap_or(0.0).max(1.0));
        if width.is_infinite() {
            return Ok(width);
        } else if bounds.width() == 0.0 && (small(bounds.estimate.abs()) || small(small_cost(model, unit))) {
            return Ok(0.0);
        }
        // Less than what one whole unit costs in a period is negligible, and counts as that much.
        let rate = least(&model.mean_rates());
        let operating = operating()?.max(rate * self.demand.random_unit.unwrap_or(0.0).min(1.0));
        Ok(if operating > 0.0 { width / operating } else { f64::INFINITY })
    }
}

/// The least of a setup, and of holding or owing a period's demand (a step at least). Infinite if all are 0.
pub(crate) fn small_cost(model: &Model, step: f64) -> f64 {
    let demand = model.mean(|period| period.mean_demand);
    let costs = model
        .mean_rates()
        .map(|rate| rate * demand.max(step))
        .into_iter()
        .chain([model.least(|period| period.setup_cost)]);
    costs.filter(|&cost| cost > 0.0 && demand > 0.0).fold(f64::INFINITY, f64::min)
}
