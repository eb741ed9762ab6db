//! The long run: bounds on the average cost of a cycle of periods that repeats for ever.
//!
//! Let T take a value function v back through one cycle. For any v, the least of T v - v over all positions lies
//! under the optimal cost of a cycle, and the largest, with a policy's orders in T, lies above that policy's (Odoni,
//! 1969). Each pass has a v of its own: a curve, and for the lower one also the number that [`Beyond`] carries for the
//! positions above the window. A *round* moves v part of the way to T v, which brings the bounds together.
//!
//! [`Beyond`]: super::beyond::Beyond

use super::{
    Bracket, Certificate, Grid, Task,
    backlog::expected_depth,
    curve::{Curve, ROUNDING, Slack},
    kernel::Kernels,
    task::Bounds,
};
use crate::{
    Result,
    demand::Table,
    model::Model,
    slices::{larger, largest_size, reduce, smaller, update},
};
use std::ops::Range;

/// The share of the way that a round goes. With all of it, orders that come at nearly regular times never settle.
const DAMPING: f64 = 0.6;
/// Slopes on the left that differ by this share of the steepest one differ by rounding.
const SAME_SLOPE: f64 = 1e-12;

/// The two value functions, from which a search on another grid may start.
#[derive(Debug, Clone)]
pub(crate) struct Values {
    grid: Grid,
    w: [Curve; 2],
}

/// What a round shows, for a whole cycle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Round {
    /// For each pass, the least and the largest of T v - v.
    pub changes: [(f64, f64); 2],
    /// By how much the line on the left of T v strays from that of v to the unsafe side, per step.
    strays: [f64; 2],
    /// Whether those leave both bounds finite, as far as can be told yet.
    pub bounded: bool,
    slack: Slack,
}

impl Round {
    /// How far each pass is from having settled, beyond rounding.
    pub fn unsettled(&self) -> [f64; 2] {
        self.changes.map(|(least, most)| larger(most - least - 0.25 * self.slack.rounding, 0.0))
    }
}

#[derive(Debug)]
pub(crate) struct Cycle {
    bracket: Bracket,
    periods: Range<usize>,
    v: [Curve; 2],
    /// The lower v plus the worth of the stock, above the window.
    floor: f64,
    /// The slopes on the left of the last T v.
    slopes: [f64; 2],
    /// Where no order is free to clear any backlog, the upper line steepens with every cycle. The lines of v
    /// then stay as they are, and [`expected_depth`] pays for the difference.
    capped: bool,
}

impl Cycle {
    /// `model` repeats a cycle of `length` periods, with no discount, terminal cost or stock in transit. Its second cycle
    /// stands for them all, so orders must still arrive in time through its third. `table` holds the first.
    pub fn new(
        model: &Model,
        length: usize,
        grid: Grid,
        table: &Table,
        start: Option<&Values>,
    ) -> Result<Self> {
        let mut bracket = Bracket::new(model, grid, &[0.0], Task::Optimise)?;
        table.check(0..length)?;
        bracket.kernels = Kernels::new(length);
        (0..length).for_each(|t| {
            bracket.kernels.load(t, (table.index(t) + 1, table.row(t)), grid.step, grid.nodes())
        });
        bracket.ceiling.fill(f64::INFINITY);
        let mut v = start.map_or_else(|| bracket.w.clone(), |start| start.on(grid));
        let floor = v[0].values[grid.nodes() - 1] + bracket.beyond.worth_beyond_price(&bracket.model, length);
        let capped = slope_under_caps(&bracket.model, length, grid);
        if let Some(slope) = capped {
            (v[0].slope, v[1].slope) = (0.0, slope);
        }
        Ok(Self {
            bracket,
            periods: length..2 * length,
            slopes: v.each_ref().map(|v| v.slope),
            v,
            floor,
            capped: capped.is_some(),
        })
    }

    pub fn values(&self) -> Values {
        Values { grid: self.bracket.grid, w: self.v.clone() }
    }

    /// Keeps the latest rules from now on. Rules that flip between two nodes would keep the upper pass from settling.
    pub fn keep_rules(&mut self) {
        self.bracket.ordering.kept.clone_from(&self.bracket.rules);
    }

    pub fn round(&mut self) -> Round {
        let bracket = &mut self.bracket;
        bracket.w.iter_mut().zip(&self.v).for_each(|(w, v)| w.copy_from(v));
        bracket.beyond.resume(self.floor);
        bracket.lost_at_top = 0.0;
        self.periods.clone().rev().for_each(|t| bracket.period(t));

        let (w, rise) = (&bracket.w, bracket.beyond.floor() - self.floor);
        let mut changes = [0, 1].map(|side| {
            let pair = [&w[side].values[..], &self.v[side].values[..]];
            let change = |[after, before]: [f64; 2]| after - before;
            (reduce(pair, f64::INFINITY, change, smaller), reduce(pair, f64::NEG_INFINITY, change, larger))
        });
        // Under ceilings, every policy leaves the positions above the window for good.
        if bracket.model.highest_landing() > f64::from(bracket.grid.last) {
            changes[0] = (smaller(changes[0].0, rise), larger(changes[0].1, rise));
        }
        let noise = SAME_SLOPE * bracket.h[1].steepest();
        let strays = [w[0].slope - self.v[0].slope, self.v[1].slope - w[1].slope];
        let size = largest_size(&w[0].values) + largest_size(&w[1].values) + self.floor.abs();
        let slack = w[0].slack.max(w[1].slack) + Slack { rounding: ROUNDING * size, demand: 0.0 };

        // Only differences matter, so the value of an empty store stays at zero.
        let zero = bracket.grid.zero();
        let shifts = [0, 1].map(|side| {
            self.v[side].values[zero] + DAMPING * (w[side].values[zero] - self.v[side].values[zero])
        });
        self.floor += DAMPING * rise - shifts[0];
        for (side, safe) in [(0, 1.0), (1, -1.0)] {
            let (v, shift, slope) = (&mut self.v[side], shifts[side], w[side].slope);
            update(&mut v.values, [&w[side].values], move |v, [w]| v + DAMPING * (w - v) - shift);
            // A slope that is still moving is overshot, so that the next one lies on its safe side.
            let moved = (slope - std::mem::replace(&mut self.slopes[side], slope)).abs();
            v.slope = match (self.capped, side) {
                (false, _) => slope + safe * 2.0 * moved,
                (true, 0) => larger(v.slope, slope),
                (true, _) => v.slope,
            };
        }
        let strays = strays.map(|stray| if stray > noise { stray } else { 0.0 });
        Round { changes, strays, bounded: strays[0] == 0.0 && (self.capped || strays[1] == 0.0), slack }
    }

    /// The latest round's bounds on the cost of a cycle, and its rules. What is not yet settled counts as an error of
    /// the demand table, since no better grid would remove it. `sds` are by period, in the model's own units.
    pub fn certificate(&self, round: &Round, sds: &[f64]) -> Certificate {
        let (bracket, Round { changes: [low, high], strays, slack, .. }) = (&self.bracket, *round);
        let depth = match strays[1] {
            0.0 => Default::default(),
            _ => {
                let rules = bracket.rules[self.periods.clone()].iter();
                let rules: Vec<_> = rules.map(|rule| rule.within_limits(bracket.grid.on_lattice)).collect();
                expected_depth(&rules, &bracket.kernels, bracket.grid, sds)
            }
        };
        let margin = slack.rounding + slack.demand;
        let lower = if strays[0] > 0.0 { f64::NEG_INFINITY } else { low.0 - margin };
        let upper = high.1 + margin + strays[1] * (depth.usual + depth.beyond_table);
        let unsettled: f64 = round.unsettled().iter().sum();
        let inexact = if bracket.grid.on_lattice { strays[1] * depth.beyond_table } else { 0.0 };
        let bounds = match (upper - lower).is_finite() {
            true => Bounds {
                lower,
                upper,
                estimate: (0.25 * (low.0 + low.1 + high.0 + high.1)).clamp(lower, upper.max(lower)),
                rounding: 2.0 * slack.rounding,
                demand_error: 2.0 * slack.demand + unsettled + inexact,
            },
            false => Bounds::NONE,
        };
        Certificate {
            bounds: vec![bounds],
            rules: bracket.rules_in_units(self.periods.clone()),
            lost_at_top: bracket.lost_at_top,
        }
    }
}

/// A slope that is steeper than any in the window: twice what a unit costs while capped orders work through all of it.
fn slope_under_caps(model: &Model, length: usize, grid: Grid) -> Option<f64> {
    let spare: f64 = (0..length).map(|t| model.limits(t).max - model.periods[t].mean_demand).sum();
    let owing: f64 = (0..length).map(|t| model.owed(t).rate_at(f64::INFINITY)).sum();
    let prices = model.most(|period| period.unit_cost) - model.least(|period| period.unit_cost)
        + model.highest_premium();
    (!model.lost_sales && spare.is_finite())
        .then(|| -2.0 * owing * (1.0 + grid.nodes() as f64 / spare) - prices)
}

impl Values {
    /// The same functions on another grid, continued in a straight line above the top.
    fn on(&self, grid: Grid) -> [Curve; 2] {
        let ratio = grid.step / self.grid.step;
        // The upper curve is the smoother start for both, and equal curves share their work on a lattice.
        let (curve, view) = (&self.w[1], self.w[1].view(self.grid.first.into(), 0));
        let (top, rise) = (view.top(), view.at(view.top()) - view.at(view.top() - 1.0));
        let positions = (grid.first..=grid.last).map(|node| f64::from(node) * ratio);
        let values = positions.map(|at| view.at(smaller(at, top)) + rise * larger(at - top, 0.0));
        let curve = Curve { values: values.collect(), slope: curve.slope * ratio, slack: Slack::default() };
        [curve.clone(), curve]
    }
}
