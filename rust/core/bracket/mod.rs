//! The certificate: a policy, with one curve below the optimal cost and one above the policy's cost.
//!
//! With x the inventory position, y the position after ordering and w_t(x) = v_t(x) + c_t x,
//!
//! ```text
//! H_t(y) = c_t y + G_t(y) + alpha E v_{t+1}(y - D_t)
//! w_t(x) = min(H_t(x), K_t + the least H_t(x + q) over the allowed orders q)
//! ```
//!
//! where G_t is the expected holding and shortage cost of the period in which the order arrives. Both lines are
//! monotone in v_{t+1}, so bounds on it give bounds on v_t. Any window and step give valid bounds.
//! `docs/certificate.md` has the proofs. Inside this module quantities are counted in steps.

mod beyond;
mod choose;
mod curve;
mod expect;
mod kernel;
mod lower;
mod orders;
mod outlook;
mod price;

use crate::{
    Result,
    error::ensure,
    model::{Model, steps},
    rule::{Action, Limits, Rule},
    slices::{larger, largest_size, least, smaller},
    table::Table,
};
use beyond::Beyond;
use choose::{Cheapest, Choice};
use curve::{Curve, ROUNDING, Side, Slack};
use kernel::Kernel;
use lower::Lower;
use outlook::Outlook;
use price::Pricing;
use std::ops::Range;

/// The nodes `n * step`, for `n` from `first` to `last`. They include zero and at least one node above it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub step: f64,
    pub first: i32,
    pub last: i32,
    /// Every demand, stock, limit and pack is a multiple of the step, so that only nodes are reached.
    pub on_lattice: bool,
}

/// What to bound.
#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    /// The optimum from below, and from above the cost of a policy that is chosen on the way.
    Optimise,
    /// The same, but the policy follows the given rules at positions under `below`.
    Extend { rules: Vec<Rule>, below: f64 },
    /// The cost of the given rules, from both sides.
    Price { rules: Vec<Rule> },
}

/// Bounds on the expected cost from one initial stock. Both are infinite for a stock above the window.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
    /// The middle of the two curves.
    pub estimate: f64,
    /// The part of `upper - lower` that is the allowance for rounding.
    pub rounding: f64,
    /// The part that is the allowance for the demand table's cut tails and errors.
    pub demand_error: f64,
}

/// The result of the passes.
#[derive(Debug, Clone, PartialEq)]
pub struct Certificate {
    /// By initial stock.
    pub bounds: Vec<Bounds>,
    pub rules: Vec<Rule>,
    /// Roughly how much the lower bound loses because the window ends where it does on the right.
    pub lost_at_top: f64,
}

/// The two passes, run backwards in blocks of periods so that only one block's demand is held at a time.
#[derive(Debug)]
pub struct Bracket {
    model: Model,
    limits: Vec<Limits>,
    grid: Grid,
    task: Task,
    /// Initial stocks, and for each the costs counted so far: lower, upper, and their slack.
    stocks: Vec<f64>,
    totals: Vec<([f64; 2], Slack)>,
    /// The periods from here on are done.
    done: usize,
    /// The periods before the first order arrives whose stock costs are still to be counted.
    opening: Range<usize>,
    w: [Curve; 2],
    h: [Curve; 2],
    rules: Vec<Rule>,
    /// The least K for which the optimal w is known to be K-convex; infinite if there is none.
    convexity: f64,
    /// The highest position that each period can start from.
    ceiling: Vec<f64>,
    /// The latest period's bound on H above the top.
    above: f64,
    lost_at_top: f64,
    outlook: Outlook,
    beyond: Beyond,
    lower: Lower,
    cheapest: Cheapest,
}

impl Bracket {
    /// Prepares the passes, for bounds from each of `stocks`.
    pub fn new(model: &Model, grid: Grid, stocks: &[f64], task: Task) -> Result<Self> {
        model.check_one_dimensional()?;
        let horizon = model.horizon();
        ensure!(horizon > 0, "the model needs at least one period");
        ensure!(
            grid.step > 0.0
                && grid.step.is_finite()
                && (-(1 << 29)..=0).contains(&grid.first)
                && (1..1 << 29).contains(&grid.last),
            "the grid needs a positive step and nodes on both sides of zero, but is {grid:?}"
        );
        if let Task::Extend { rules, .. } | Task::Price { rules } = &task {
            ensure!(rules.len() == horizon, "the policy has {} periods and the model {horizon}", rules.len());
        }
        let limits = (0..horizon).map(|t| model.limits(t)).collect();
        let model = model.in_steps(grid.step);
        let stocks: Vec<f64> = stocks.iter().map(|&stock| steps(stock, grid.step)).collect();
        let highest = stocks.iter().fold(0.0, |a, &b| larger(a, b)) + model.due(0);
        let ceiling =
            (0..horizon).scan(highest, |at, t| Some(std::mem::replace(at, *at + model.limits(t).max)));

        let outlook = Outlook::new(&model, &grid, least(&stocks));
        let terminal = outlook.terminal(&model);
        let convex = model.lost_sales || model.final_backlog_cost >= model.salvage_value;
        Ok(Self {
            totals: vec![Default::default(); stocks.len()],
            done: horizon,
            opening: 0..model.lead_time.min(horizon),
            w: [terminal.clone(), terminal],
            h: Default::default(),
            rules: vec![Rule::NEVER; horizon],
            convexity: if convex { 0.0 } else { f64::INFINITY },
            ceiling: ceiling.collect(),
            above: f64::NEG_INFINITY,
            lost_at_top: 0.0,
            beyond: Beyond::new(&model, grid.first.into(), grid.last.into()),
            lower: Lower::default(),
            cheapest: Cheapest::default(),
            model,
            limits,
            grid,
            task,
            stocks,
            outlook,
        })
    }

    /// Runs the periods that are left, down to `start`. The table must also cover the lead time after them.
    pub fn run_back_to(&mut self, start: usize, table: &Table) -> Result<()> {
        let needed = start..(self.done + self.model.lead_time).min(self.model.horizon());
        let kernels = self.kernels(table, needed)?;
        for t in (start..self.done).rev() {
            self.period(t, &|period| &kernels[table.index(period)]);
            self.done = t;
        }
        Ok(())
    }

    /// Counts the stock costs of the periods before the first order can arrive, up to but not including `end`.
    pub fn open_until(&mut self, end: usize, table: &Table) -> Result<()> {
        let periods = self.opening.start..end.min(self.opening.end);
        let kernels = self.kernels(table, 0..periods.end)?;
        for t in periods {
            let curves = self.outlook.stock_cost(&self.model, 0, t, &|period| &kernels[table.index(period)]);
            let (weight, arrived) =
                (self.model.discount.powi(t as i32), self.model.due(0) - self.model.due(t + 1));
            for (stock, (costs, slack)) in self.stocks.iter().zip(&mut self.totals) {
                for (cost, curve) in costs.iter_mut().zip(curves) {
                    let value = curve.view(self.grid.first.into(), 0).at(stock + arrived);
                    *cost += weight * value;
                    *slack = *slack
                        + (curve.slack + Slack { rounding: ROUNDING * value.abs(), demand: 0.0 }) * weight;
                }
            }
            self.opening.start = t + 1;
        }
        Ok(())
    }

    /// The result, once both [`Self::run_back_to`] and [`Self::open_until`] have covered all their periods.
    pub fn finish(&self) -> Result<Certificate> {
        ensure!(self.done == 0 && self.opening.is_empty(), "the passes have not covered every period");
        let to_quantity = from_steps(self.grid.step);
        let rules = self.rules.iter().zip(&self.limits).enumerate().map(|(t, (rule, &limits))| {
            let chosen = Rule { limits, ..self.off_the_nodes(rule).map(&to_quantity) };
            match &self.task {
                Task::Optimise => chosen,
                Task::Extend { rules, below } => splice(&rules[t], *below, &chosen),
                Task::Price { rules } => rules[t].clone(),
            }
        });
        let rules = rules.map(|rule| if rule.segments.is_empty() { Rule::NEVER } else { rule }).collect();
        let bounds =
            self.stocks.iter().zip(&self.totals).map(|(&stock, opening)| self.bounds(stock, opening));
        Ok(Certificate { bounds: bounds.collect(), rules, lost_at_top: self.lost_at_top })
    }

    fn kernels(&self, table: &Table, periods: Range<usize>) -> Result<Vec<Kernel>> {
        table.check(periods)?;
        let nodes = self.w[0].values.len();
        Ok(table.rows.iter().map(|row| Kernel::new(row, self.grid.step, nodes)).collect())
    }

    /// One period back: the expectation, the rule, and the two new curves.
    fn period<'a>(&mut self, t: usize, kernel: &dyn Fn(usize) -> &'a Kernel) {
        let model = &self.model;
        let next_price = model.periods.get(t + 1).map_or(model.salvage_value, |next| next.unit_cost);
        let pricing = matches!(self.task, Task::Price { .. });
        if !pricing {
            self.above = self.beyond.step(model, t, &self.w[0], next_price, kernel(t));
        }
        self.outlook.after_ordering(model, t, &self.w, next_price, kernel, &mut self.h);

        self.convexity = self.convexity_before_ordering(t, next_price);
        if !self.model.limits(t).can_order() {
            self.w.iter_mut().zip(&self.h).for_each(|(w, h)| w.copy_from(h));
        } else {
            self.rules[t] = self.rule(t);
            self.price(t, Side::Upper);
            if pricing {
                self.price(t, Side::Lower)
            } else {
                self.minimise(t)
            }
            self.convexity = self.convexity_after_ordering(t);
        }
        // One slack serves both curves, so that equal curves can share their next expectation.
        let slack = self.w[0].slack.max(self.w[1].slack);
        self.w.iter_mut().for_each(|w| w.slack = slack);
        if self.model.lost_sales {
            let zero = self.live();
            for w in &mut self.w {
                let empty = w.values[zero];
                w.values[..zero].fill(empty);
                w.slope = 0.0;
            }
        }
    }

    /// The first node that can occur before ordering.
    fn live(&self) -> usize {
        if self.model.lost_sales { self.grid.first.unsigned_abs() as usize } else { 0 }
    }

    /// Scarf's argument: H_t is (alpha K)-convex if w_{t+1} is K-convex and the period's own cost is convex.
    /// With lost sales, w_{t+1} must stay so when it is made flat below zero, which needs an order there.
    fn convexity_before_ordering(&self, t: usize, next_price: f64) -> f64 {
        let (model, period) = (&self.model, &self.model.periods[t]);
        let next_orders = t + 1 == model.horizon() || model.limits(t + 1).can_order();
        let convex = period.holding_cost + period.shortage_cost >= model.discount * next_price;
        if model.lost_sales && !(convex && next_orders) {
            f64::INFINITY
        } else {
            model.discount * self.convexity
        }
    }

    fn convexity_after_ordering(&self, t: usize) -> f64 {
        let free = self.model.limits(t) == Limits::NONE;
        if free { larger(self.convexity, self.model.periods[t].setup_cost) } else { f64::INFINITY }
    }

    fn rule(&mut self, t: usize) -> Rule {
        let in_steps = |rule: &Rule| rule.map(|quantity| steps(quantity, self.grid.step));
        if let Task::Price { rules } = &self.task {
            return in_steps(&rules[t]);
        }
        let (h, setup) =
            (self.h[1].view(self.grid.first.into(), self.live()), self.model.periods[t].setup_cost);
        let tie = 0.25 * ROUNDING * largest_size(h.values);
        let choice = Choice { h, setup, limits: self.model.limits(t), on_lattice: self.grid.on_lattice, tie };
        let open_left = !self.model.lost_sales;
        let chosen = if self.convexity_after_ordering(t) <= setup {
            choice.min_max(open_left)
        } else {
            choice.general(open_left, &mut self.cheapest)
        };
        match &self.task {
            Task::Extend { rules, below } => {
                splice(&in_steps(&rules[t]), steps(*below, self.grid.step), &chosen)
            }
            _ => chosen,
        }
    }

    /// Bounds the cost of period `t`'s rule from one side. A lower bound is an upper bound on the negative.
    fn price(&mut self, t: usize, side: Side) {
        let (live, rule) = (self.live(), &self.rules[t]);
        let (h, w) = (&mut self.h[side as usize], &mut self.w[side as usize]);
        if side == Side::Lower {
            h.negate();
        }
        let setup = self.model.periods[t].setup_cost;
        let view = h.view(self.grid.first.into(), live);
        let pricing = Pricing { h: view, setup: side.sign() * setup, rule, on_lattice: self.grid.on_lattice };
        pricing.nodes(&mut w.values[live..]);
        w.slope = if self.model.lost_sales { 0.0 } else { pricing.left_line(&mut w.values[0]) };
        w.slack = h.slack + ordering_slack(h, setup, &rule.limits, self.grid.on_lattice);
        if !(largest_size(&w.values[live..]) + w.slope).is_finite() {
            // An order lands above the window, where nothing is known.
            w.copy_from(h);
            w.slack.demand = f64::INFINITY;
        }
        if side == Side::Lower {
            h.negate();
            w.negate();
        }
    }

    fn minimise(&mut self, t: usize) {
        let (live, limits, setup) = (self.live(), self.model.limits(t), self.model.periods[t].setup_cost);
        let (h, w) = (self.h[0].view(self.grid.first.into(), live), &mut self.w[0]);
        let proven = self.above.is_finite();
        let beyond = if proven { self.above } else { f64::INFINITY };
        self.lower.minimise(h, setup, &limits, beyond, &mut w.values[live..]);
        if !self.model.lost_sales {
            w.slope = self.lower.left_line(h.slope, setup, &limits, &mut w.values[0]);
        }
        w.slack =
            self.h[0].slack + ordering_slack(&self.h[0], setup + smaller(beyond, 0.0).abs(), &limits, true);
        self.lost_at_top *= self.model.discount;
        if proven {
            self.lost_at_top += lost_at_top(h, setup, &limits, beyond, self.ceiling[t]);
        } else {
            (w.slack.demand, self.lost_at_top) = (f64::INFINITY, f64::INFINITY);
        }
    }

    fn bounds(&self, stock: f64, (opening, opening_slack): &([f64; 2], Slack)) -> Bounds {
        let (origin, position) = (self.grid.first.into(), crate::model::snap(stock + self.model.due(0)));
        let (rule, first) = (&self.rules[0], &self.model.periods[0]);
        let by_rule = |h: &Curve| {
            let on_lattice = self.grid.on_lattice;
            Pricing { h: h.view(origin, 0), setup: first.setup_cost, rule, on_lattice }.at(position)
        };
        let lower = match self.task {
            Task::Price { .. } => by_rule(&self.h[0]),
            _ => lower::at(
                self.h[0].view(origin, 0),
                first.setup_cost,
                &self.model.limits(0),
                self.above,
                position,
            ),
        };
        let owned = first.unit_cost * position;
        let (lower, upper) = (lower - owned + opening[0], by_rule(&self.h[1]) - owned + opening[1]);
        let slack = self.w[0].slack + *opening_slack;
        let misplaced = 4.0 * f64::EPSILON * position.abs() * self.h[1].steepest();
        let rounding = slack.rounding + misplaced + ROUNDING * (owned.abs() + upper.abs());
        let margin = rounding + slack.demand;
        if !(margin + lower + upper).is_finite() {
            let (lower, upper) = (f64::NEG_INFINITY, f64::INFINITY);
            return Bounds { lower, upper, estimate: f64::NAN, rounding: 0.0, demand_error: 0.0 };
        }
        Bounds {
            lower: lower - margin,
            upper: upper + margin,
            estimate: 0.5 * (lower + upper),
            rounding: 2.0 * rounding,
            demand_error: 2.0 * slack.demand,
        }
    }

    /// On a lattice such as 0.1, a stock that should equal a reorder point can fall short of it by rounding.
    /// Moving the edges down a little keeps each node with the action that was priced for it.
    fn off_the_nodes(&self, rule: &Rule) -> Rule {
        let mut rule = rule.clone();
        if self.grid.on_lattice && (self.grid.step * 1024.0).fract() != 0.0 {
            rule.segments.iter_mut().for_each(|segment| segment.below -= 1e-8);
        }
        rule
    }
}

/// Rounding in the ordering step. Limits add that of positions, and off the lattice the slivers of [`Pricing`].
fn ordering_slack(h: &Curve, setup: f64, limits: &Limits, on_lattice: bool) -> Slack {
    let mut rounding = ROUNDING * (setup + largest_size(&h.values));
    if *limits != Limits::NONE {
        let sliver = if on_lattice { 0.0 } else { Pricing::sliver(limits) };
        rounding += 2.0 * h.steepest() * (sliver + 16.0 * f64::EPSILON * h.values.len() as f64);
    }
    Slack { rounding, demand: 0.0 }
}

/// How much an order that lands above the top seems to gain over any other choice, at the positions that matter.
fn lost_at_top(h: curve::View, setup: f64, limits: &Limits, beyond: f64, ceiling: f64) -> f64 {
    let lowest = least(h.values);
    if beyond >= lowest && limits.min == 0.0 {
        return 0.0;
    }
    let best = h.values.iter().position(|&value| value == lowest).unwrap_or(0);
    let highest = smaller(h.origin + best as f64, ceiling);
    if highest + limits.max < h.top() {
        return 0.0;
    }
    let overshoots = larger(h.top() - limits.min, h.origin);
    let forced = if overshoots < highest { h.at(overshoots) - setup - beyond } else { 0.0 };
    larger(larger(lowest - beyond, forced), 0.0)
}

/// The rule that follows `low` under the position `below`, and `high` from there on.
fn splice(low: &Rule, below: f64, high: &Rule) -> Rule {
    let mut rule = Rule { segments: vec![], limits: high.limits };
    for (_, to, action) in low.ranges().filter(|range| range.0 < below) {
        rule.push(smaller(to, below), action);
    }
    for (_, to, action) in high.ranges().filter(|range| range.1 > below) {
        rule.push(to, action);
    }
    debug_assert_eq!(rule.action(f64::MAX), Action::Wait);
    rule.trimmed()
}

/// Multiplies by the step, so that 3 steps of 0.1 are 0.3 and not 0.30000000000000004.
fn from_steps(step: f64) -> impl Fn(f64) -> f64 {
    let decimal =
        (0..16).map(|digits| 10f64.powi(digits)).find(|scale| (step * scale).round() / scale == step);
    let (units, scale) = decimal.map_or((step, 1.0), |scale| ((step * scale).round(), scale));
    move |count| count * units / scale
}
