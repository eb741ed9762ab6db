//! One run of the forward pass, on the positions that matter and in blocks of periods.

use super::Forward;
use crate::{
    Outcome,
    demand::{BLOCK_VALUES, Demand, Nodes, TAIL},
    lattice::divides,
    model::Model,
    projection::Projected,
    rule::{Action, Rule},
};

/// Under order limits, a backlog is followed this many times the range of the levels. Only a very heavy tail goes on.
const DEEPEST: f64 = 20.0;

/// The course of one item's stock under some rules.
#[derive(Clone, Copy)]
pub(crate) struct Trajectory<'a> {
    pub model: &'a Model,
    pub demand: &'a Demand<'a>,
    pub rules: &'a [Rule],
}

/// Periods between two tables: few enough to bound memory, and to stop soon when asked.
pub(crate) fn block_length(nodes: f64, lead_time: usize) -> usize {
    ((BLOCK_VALUES / nodes / (1.0 + lead_time as f64 / 4.0)) as usize).max(1)
}

/// The nodes by which the forward pass can spread stock upwards, by moving it between grids.
pub(crate) fn drift(demand: &Demand, step: f64) -> usize {
    let on_nodes = demand.unit.is_some_and(|unit| divides(step, unit));
    4 + if on_nodes { 0 } else { 2 * demand.means.len().min(100) }
}

impl Trajectory<'_> {
    /// From zero or the lowest tier or reorder point, to the highest position that an order reaches. Also whether
    /// all positions under that range are treated alike.
    pub fn levels(&self) -> (f64, f64, bool) {
        let (mut low, mut high, mut alike) = (self.model.lowest_break(), 0.0f64, true);
        for (rule, period) in self.rules.iter().zip(&self.model.periods) {
            let Some(range) = rule.range(&period.limits) else { continue };
            (low, high) = (low.min(range.0), high.max(range.1));
            match rule.repeats_below(&period.limits, self.model.last_break()) {
                Some((edge, 0.0)) => low = low.min(edge),
                _ => {
                    alike &= rule.lowest_segment(&period.limits).is_some_and(|far| far.action == Action::Wait)
                }
            }
        }
        (low, high, alike || self.model.lost_sales)
    }

    /// The floor below which positions need not be told apart, and the highest position reached.
    pub fn range(&self, position: f64) -> Outcome<(f64, f64)> {
        let (mut floor, top, alike) = self.levels();
        if !alike || floor < -top {
            let fall = self.demand.deepest_fall(TAIL)?;
            if !alike {
                let units = 1000.0 * self.demand.unit.unwrap_or(0.0);
                let scale = (top - floor).max(self.model.most(|period| period.mean_demand)).max(units);
                floor = floor.min(position)
                    - fall.min(self.model.total(|period| period.mean_demand) + DEEPEST * scale);
            }
            floor = floor.max(position.min(0.0) - fall);
        }
        Ok((floor, top.max(position)))
    }

    /// The first so many periods, from an initial stock. Positions so far under the levels need not be told apart.
    pub fn project(
        &self,
        stock: f64,
        periods: usize,
        (step, tail): (f64, f64),
        depth: f64,
    ) -> Outcome<Vec<Projected>> {
        let position = stock + self.model.due(0);
        let (floor, top) = self.range(position)?;
        let floor = floor.max(self.levels().0.min(position).min(0.0) - depth);
        let mut forward =
            Forward::new(self.model, self.rules, &self.known(periods), stock, step, floor - step)?;
        self.run(&mut forward, periods, self.nodes(top - floor, step, tail))?;
        Ok(forward.projection())
    }

    pub(super) fn known(&self, periods: usize) -> Vec<bool> {
        self.demand.spreads[..periods].iter().map(|&spread| spread == 0.0).collect()
    }

    pub(super) fn nodes(&self, width: f64, step: f64, tail: f64) -> Nodes {
        Nodes {
            step,
            reach: ((width / step).ceil() as usize).min(1 << 40) + 1 + drift(self.demand, step),
            tail,
        }
    }

    /// Runs the orders of the periods that are left before `end`.
    pub(super) fn run(&self, forward: &mut Forward, end: usize, nodes: Nodes) -> Outcome<()> {
        let (periods, mut longest) = (forward.known.len(), nodes.reach as f64);
        let lead_time = self.model.longest_lead().min(periods);
        if longest * periods as f64 > BLOCK_VALUES {
            longest = longest.min(self.demand.deepest_fall(nodes.tail)? / nodes.step + 1.0);
        }
        let block = block_length(longest, lead_time);
        for start in (forward.next..end).step_by(block) {
            let end = end.min(start + block);
            let needed = start..periods.min(end + lead_time);
            forward.run_until(end, &self.demand.table(needed.clone(), nodes)?.table(needed))?;
        }
        Ok(())
    }
}
