//! The certificate: a policy, with one curve below the optimal cost and one above the policy's cost.
//!
//! With x the inventory position, y the position after ordering and w_t(x) = v_t(x) + c_t x,
//!
//! ```text
//! H_t(y) = c_t y + G_t(y) + alpha E v_{t+1}(y - D_t)
//! w_t(x) = min(H_t(x), K_t + the least premium(q) + H_t(x + q) over the allowed orders q)
//! ```
//!
//! where G_t is the expected holding and shortage cost of the periods whose stock y decides. Both lines are
//! monotone in v_{t+1}, so bounds on it give bounds on v_t. Any window and step give valid bounds.
//! `docs/explanation/certificate.md` has the proofs. Inside this module quantities are counted in steps.

mod backlog;
mod bend;
mod beyond;
mod choose;
mod curve;
mod expect;
mod kernel;
mod lower;
mod offers;
mod ordering;
mod orders;
mod outlook;
mod price;
mod savings;
mod steady;
mod task;
#[cfg(test)]
mod tests;

pub(crate) use beyond::{check_finite_optimum, worth};
pub(crate) use savings::{Savings, Stretch};
pub(crate) use steady::{Cycle, Values};
pub use task::{Bounds, Certificate, Grid, Task};

use crate::{
    Result,
    demand::Table,
    error::ensure,
    model::{Model, Schedule, steps},
    rule::Rule,
    slices::{least, most},
};
use beyond::{Above, Beyond};
use curve::{Curve, ROUNDING, Side, Slack, View};
use kernel::Kernels;
use offers::Offers;
use ordering::{Ordering, lost_at_top};
use outlook::Outlook;

const MOST_NODES_A_SIDE: i32 = 1 << 29;

/// Runs both passes in one go, for bounds from each of `stocks`. The table must cover every period.
pub fn certify(model: &Model, table: &Table, grid: Grid, stocks: &[f64], task: Task) -> Result<Certificate> {
    let mut bracket = Bracket::new(model, grid, stocks, task)?;
    bracket.run_back_to(0, table)?;
    bracket.finish()
}

/// An estimate of the expected cost by the position after period 0's order, up to a constant, and without what it
/// costs to place that order.
#[derive(Debug, Clone)]
pub(crate) struct Landing {
    curve: Curve,
    first: f64,
    step: f64,
}

impl Landing {
    pub fn reaches(&self, position: f64) -> bool {
        position / self.step <= self.curve.view(self.first, 0).top()
    }

    /// Above the window it goes on in a line.
    pub fn cost_at(&self, position: f64) -> f64 {
        let h = self.curve.view(self.first, 0);
        let (landing, top) = (position / self.step, h.top());
        h.at(landing.min(top)) + (landing - top).max(0.0) * (h.at(top) - h.at(top - 1.0))
    }
}

/// The two passes, run backwards in blocks of periods so that only one block's demand is held at a time.
#[derive(Debug)]
pub struct Bracket {
    model: Model,
    schedule: Schedule,
    offers: Offers,
    /// The model in its own units.
    given: Model,
    grid: Grid,
    task: Task,
    /// The initial positions, in the model's own units.
    positions: Vec<f64>,
    /// The periods from here on are done.
    done: usize,
    /// Those of all the tables so far.
    rows_seen: usize,
    w: [Curve; 2],
    h: [Curve; 2],
    /// The latest period's lower bound on H, from the top upwards.
    above: Above,
    rules: Vec<Rule>,
    /// The highest position that each period can start from.
    ceiling: Vec<f64>,
    lost_at_top: f64,
    kernels: Kernels,
    outlook: Outlook,
    beyond: Beyond,
    ordering: Ordering,
}

impl Bracket {
    /// Prepares the passes, for bounds from each of `stocks`.
    pub fn new(model: &Model, grid: Grid, stocks: &[f64], task: Task) -> Result<Self> {
        model.check()?;
        model.check_one_dimensional()?;
        let horizon = model.horizon();
        ensure!(
            grid.step > 0.0
                && grid.step.is_finite()
                && (-MOST_NODES_A_SIDE..=0).contains(&grid.first)
                && (1..MOST_NODES_A_SIDE).contains(&grid.last),
            "the grid needs a positive step, and nodes from at most zero to above it, but is {grid:?}"
        );
        if let Task::Extend { rules, .. } | Task::Price { rules } = &task {
            model.check_rules(rules)?;
        }
        if let Task::Price { rules } = &task {
            ensure!(
                Task::can_price(model, rules),
                "given rules are not bounded from below under price breaks or limits on the position: evaluate them \
                 instead"
            );
        }
        let (given, offers) = (model.clone(), Offers::new(model, grid.step));
        let positions = stocks.iter().map(|stock| stock + model.due(0)).collect();
        let model = model.in_steps(grid.step);
        let stocks: Vec<f64> = stocks.iter().map(|&stock| steps(stock, grid.step)).collect();
        let highest = most(&stocks).max(0.0) + model.due(0);
        let ceiling =
            (0..horizon).scan(highest, |at, t| Some(std::mem::replace(at, *at + model.limits(t).max)));
        let schedule = Schedule::new(&model);
        let outlook = Outlook::new(&model, &grid, least(&stocks));
        let terminal = outlook.terminal(&model);
        Ok(Self {
            done: horizon,
            rows_seen: 0,
            w: [terminal.clone(), terminal],
            h: Default::default(),
            above: Above::flat(0.0),
            rules: vec![Rule::NEVER; horizon],
            ceiling: ceiling.collect(),
            lost_at_top: 0.0,
            kernels: Kernels::new(horizon.min(model.longest_lead() + 1)),
            beyond: Beyond::new(&model, &schedule, grid.first.into(), grid.last.into()),
            ordering: Ordering::new(&model, grid, outlook.depth),
            model,
            schedule,
            offers,
            given,
            grid,
            task,
            positions,
            outlook,
        })
    }

    /// Runs the periods that are left, down to `start`.
    pub fn run_back_to(&mut self, start: usize, table: &Table) -> Result<()> {
        table.check(start..self.done)?;
        (start..self.done).rev().for_each(|t| self.run_period(t, table));
        self.leave(table);
        Ok(())
    }

    /// The next period back, from a table that has been checked.
    pub(crate) fn run_period(&mut self, t: usize, table: &Table) {
        let row = (self.rows_seen + table.index(t) + 1, table.row(t));
        self.kernels.load(t, row, self.grid.step, self.grid.nodes());
        self.period(t);
        self.done = t;
    }

    /// Must follow a table's last period, so that the rows of the next are told apart from its own.
    pub(crate) fn leave(&mut self, table: &Table) {
        self.rows_seen += table.rows.len();
    }

    fn check_done(&self) -> Result<()> {
        ensure!(self.done == 0, "the passes have not reached period 0");
        Ok(())
    }

    /// The result, once the passes have reached period 0.
    pub fn finish(&mut self) -> Result<Certificate> {
        self.finish_with(None)
    }

    pub(crate) fn landing(&self) -> Landing {
        Landing { curve: self.h[1].clone(), first: self.grid.first.into(), step: self.grid.step }
    }

    /// Those of the latest period that was run.
    pub(crate) fn savings(&self) -> Savings {
        Savings::new(&self.h, self.grid.first.into(), self.grid.step)
    }

    /// The same as [`Self::finish`] with a given rule in period 0. The lower bounds are then for what follows its order.
    pub(crate) fn finish_with(&mut self, first: Option<&Rule>) -> Result<Certificate> {
        self.check_done()?;
        let opening = self
            .outlook
            .stock_cost(&self.model, 0, self.schedule.opening(&self.model), &self.kernels)
            .cloned();
        let mut rules = self.rules_in_units(0..self.rules.len());
        if let Some(first) = first {
            rules[0] = first.clone();
        }
        let given = first.is_some() || matches!(self.task, Task::Price { .. });
        let steepest = self.h[1].steepest()
            + self.model.highest_premium()
            + opening.as_ref().map_or(0.0, |curves| curves[1].steepest());
        let bounds = |rule: &Rule, position: f64| {
            let order = (rule.order(position), given);
            self.bounds(steps(position, self.grid.step), order, opening.as_ref(), steepest)
        };
        // An order that just fits under the ceiling from a node does not from the rest of that node's cell.
        if rules[0].limits.has_ceiling() && !(given || self.grid.on_lattice) {
            for &position in &self.positions {
                let other = rules[0].reaching(position, 1e-11 * self.grid.step);
                let (now, then) = (bounds(&rules[0], position), bounds(&other, position));
                if then.upper < now.upper - 0.5 * now.width() {
                    rules[0] = other;
                }
            }
        }
        let bounds = self.positions.iter().map(|&position| bounds(&rules[0], position));
        Ok(Certificate { bounds: bounds.collect(), rules, lost_at_top: self.lost_at_top })
    }

    fn rules_in_units(&self, periods: std::ops::Range<usize>) -> Vec<Rule> {
        let in_units = self.grid.rule_in_units();
        let rules = periods.map(|t| {
            let chosen = offers::on_terms(
                Rule { limits: self.given.limits(t), ..in_units(&self.rules[t]) },
                &self.given,
                t,
            );
            match &self.task {
                Task::Price { rules } => rules[t].clone(),
                _ if chosen.segments.is_empty() => Rule::idle(chosen.limits),
                Task::Extend { rules, below } => {
                    self.grid.forgiving(rules[t].spliced(self.grid.splice_point(&rules[t], *below), &chosen))
                }
                Task::Optimise => self.grid.forgiving(chosen),
            }
        });
        rules.collect()
    }

    /// One period back: the bound above the window, the expectation, then the order.
    fn period(&mut self, t: usize) {
        let (model, schedule, offers) = (&self.model, &self.schedule, self.offers.of(t));
        let optimising = !matches!(self.task, Task::Price { .. });
        if optimising {
            self.above = self.beyond.step((model, schedule), t, &self.w[0], self.kernels.of(t));
        }
        self.outlook.after_ordering((model, schedule), t, &self.w, &self.kernels, &mut self.h);
        self.rules[t] =
            self.ordering.step((model, offers), t, &self.task, &mut self.h, self.above, &mut self.w);

        self.lost_at_top *= model.discount_over(t);
        if optimising && !offers.is_empty() {
            let curves = [&self.h[0], &self.h[1], &self.w[0], &self.w[1]]
                .map(|curve| self.ordering.view(model, curve));
            self.lost_at_top +=
                lost_at_top(curves, model.periods[t].setup_cost, offers, self.above, self.ceiling[t]);
        }
        if model.lost_sales {
            let empty = self.grid.zero() as f64 + schedule.due(t);
            self.w.iter_mut().zip(Side::BOTH).for_each(|(w, side)| w.flatten_below(empty, side));
        }
    }

    /// Period 0's ordering step is taken again at the initial position itself, which need not be a node, and with
    /// the very order that the finished rule gives there, in the model's own units.
    fn bounds(
        &self,
        position: f64,
        (order, given): (f64, bool),
        opening: Option<&[Curve; 2]>,
        steepest: f64,
    ) -> Bounds {
        let first = &self.model.periods[0];
        let (setup, premium) = (first.setup_cost, self.given.premium(order));
        let order = if self.model.limits(0).can_order() { order / self.grid.step } else { 0.0 };
        let rounded = 32.0 * f64::EPSILON * (position.abs() + order);
        let [low, high] = self.h.each_ref().map(|h| h.view(self.grid.first.into(), 0));
        let landing = position + order;
        let landing = if landing <= high.top() + rounded { landing.min(high.top()) } else { landing };
        let by_rule = |h: View| h.at(landing) + if order > 0.0 { setup + premium } else { 0.0 };
        let lower = if given {
            by_rule(low)
        } else {
            lower::at(low, setup, self.offers.of(0), self.above, position, self.grid.on_lattice)
        };
        let owned = first.unit_cost * position;
        let opening_slack = opening.map_or(Slack::default(), |[lower, upper]| lower.slack.max(upper.slack));
        let opening = opening
            .map_or([0.0; 2], |curves| curves.each_ref().map(|curve| curve.view(low.origin, 0).at(position)));
        let (lower, upper) = (lower - owned + opening[0], by_rule(high) - owned + opening[1]);
        let slack = self.w[0].slack + opening_slack;
        let rounding =
            slack.rounding + rounded * steepest + ROUNDING * (owned.abs() + upper.abs() + opening[1].abs());
        let margin = rounding + slack.demand;
        if !(margin + lower + upper).is_finite() {
            return Bounds::NONE;
        }
        // No operating cost is negative, which is all it takes where the best policy has none.
        let lower = self.model.unavoidable_cost(position).map_or(lower, |floor| lower.max(floor));
        Bounds {
            lower: lower - margin,
            upper: upper + margin,
            estimate: 0.5 * (lower + upper),
            rounding: 2.0 * rounding,
            demand_error: 2.0 * slack.demand,
        }
    }
}
