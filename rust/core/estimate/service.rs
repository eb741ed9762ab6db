//! The long-run service of an estimated policy, and the shortage cost at which that meets a target.

use super::{Estimate, Orders, flow::Position, stage::Stage};
use crate::{
    forward::{counted_periods, settled_positions},
    slices::{add_scaled, dot, sum},
};

/// Where the positions after ordering lie in the long run, stage by stage.
pub(crate) struct LongRun<'a> {
    visits: Vec<(&'a Stage, Vec<f64>)>,
    demand: f64,
    /// By how many steps the best levels lie above those on the grid.
    offset: f64,
    /// A unit of demand, in steps; 0 if it has none.
    unit: f64,
    pub is_exact: bool,
    /// Whether the first order is placed only when a floor calls for it.
    pub rests_on_floor: bool,
}

impl Estimate<'_> {
    /// As the forward pass has it, for the orders of so many periods. There is none if the first rule never orders.
    pub fn long_run(&self, orders: &Orders, periods: usize) -> Option<LongRun<'_>> {
        let (grid, counted) = (self.grid, counted_periods(self.model, self.demand, periods)?);
        let stages = &self.stages[1..self.stages.partition_point(|stage| stage.order < Some(counted.end))];
        let (limits, first) = (self.model.limits(counted.start), orders.of_stage(1, grid));
        let waits_from = first.iter().position(|&rise| rise == 0).filter(|&node| node > 0)?;
        let mut falls = vec![0.0; stages.iter().map(|stage| stage.outcomes.falls.len()).max()?];
        stages
            .iter()
            .for_each(|stage| add_scaled(&mut falls, 1.0 / stages.len() as f64, &stage.outcomes.falls));
        falls.push((1.0 - sum(&falls)).max(0.0));
        let top = (0..waits_from).map(|node| node + usize::from(first[node])).max()?;
        let rises: Vec<f64> =
            (0..=top).rev().map(|node| if node < waits_from { first[node].into() } else { 0.0 }).collect();
        let mut before = settled_positions(&rises, &falls, (limits.pack / grid.step) as usize);
        before.reverse();
        before.resize(grid.nodes, 0.0);

        let (mut position, mut visits) = (Position::new(before), vec![]);
        for (index, stage) in stages.iter().enumerate() {
            position.raise(orders.of_stage(index + 1, grid));
            visits.push((stage, position.chances.clone()));
            if index + 1 < stages.len() {
                position.fall(stage);
            }
        }
        let mut found = LongRun {
            demand: stages.iter().map(|stage| stage.outcomes.demand).sum(),
            offset: 0.0,
            unit: self.demand.unit.map_or(0.0, |unit| unit / grid.step),
            is_exact: self.is_exact,
            rests_on_floor: grid.position(waits_from) < limits.floor() + grid.step,
            visits,
        };
        // Rounding to the grid averages out over several stages. With one, the levels are moved to where they cost least.
        if !self.is_exact && stages.len() == 1 {
            let [down, up] = [-1, 0].map(|shift| found.tying_cost(shift).ln());
            let offset = (orders.shortage_cost.ln() - down) / (up - down) - 0.5;
            found.offset = if offset.abs() < 1.0 { offset } else { 0.0 };
        }
        Some(found).filter(|found| found.demand > 0.0)
    }
}

/// The mean of a function when each position is so many steps higher. It goes on in a line beyond the grid.
fn shifted_mean(chances: &[f64], values: &[f64], shift: isize) -> f64 {
    let (last, steps) = (values.len() - 1, shift.unsigned_abs().min(values.len()));
    let beyond = |end: f64, inner: f64, chances: &mut dyn Iterator<Item = &f64>| -> f64 {
        chances.zip(1..).map(|(chance, far)| chance * (end + f64::from(far) * (end - inner))).sum()
    };
    if shift >= 0 {
        let (inside, outside) = chances.split_at(values.len() - steps);
        dot(inside, &values[steps..]) + beyond(values[last], values[last - 1], &mut outside.iter())
    } else {
        let (outside, inside) = chances.split_at(steps);
        dot(inside, &values[..inside.len()]) + beyond(values[0], values[1], &mut outside.iter().rev())
    }
}

impl LongRun<'_> {
    fn total(&self, of: fn(&Stage) -> &[f64], shift: isize) -> f64 {
        self.visits.iter().map(|(stage, chances)| shifted_mean(chances, of(stage), shift)).sum()
    }

    fn unmet_share(&self, shift: isize) -> f64 {
        (self.total(|stage| &stage.outcomes.unmet, shift) / self.demand).clamp(f64::MIN_POSITIVE, 1.0)
    }

    /// The shortage cost at which levels that are so many steps higher cost the same as those one step above them.
    fn tying_cost(&self, shift: isize) -> f64 {
        let rise = |of: fn(&Stage) -> &[f64]| self.total(of, shift + 1) - self.total(of, shift);
        let carrying: f64 = self.visits.iter().map(|(stage, _)| stage.carrying).sum();
        (rise(|stage| &stage.outcomes.holding_cost) + carrying) / -rise(|stage| &stage.outcomes.owed)
    }

    pub fn fill_rate(&self) -> f64 {
        let (own, toward) = (self.unmet_share(0), self.offset.signum() as isize);
        if self.offset == 0.0 {
            1.0 - own
        } else {
            1.0 - own * (self.unmet_share(toward) / own).powf(self.offset.abs())
        }
    }

    /// The mean stock on hand.
    pub fn stock(&self) -> f64 {
        self.total(|stage| &stage.outcomes.stocked, 0) / self.demand
    }

    /// The factor by which the odds of meeting a demand grow when all levels rise by a unit.
    pub fn stair(&self) -> f64 {
        let odds = |shift| 1.0 / self.unmet_share(shift) - 1.0;
        (odds(1) / odds(-1)).powf(self.unit / 2.0).max(1.0)
    }

    /// About the least shortage cost that gives a fill rate, if all levels moved alike.
    pub fn cost_for(&self, share: f64) -> f64 {
        let nodes = self.visits[0].1.len() as isize;
        let (mut low, mut high) = (-nodes, nodes);
        while high - low > 1 {
            let middle = (low + high) / 2;
            if self.unmet_share(middle) > 1.0 - share { low = middle } else { high = middle }
        }
        if self.is_exact {
            return self.tying_cost(low);
        }
        let [below, above] = [low, high].map(|shift| self.unmet_share(shift).ln());
        let past_tie = ((1.0 - share).ln() - below) / (above - below) - 0.5;
        let own = self.tying_cost(low);
        own * (self.tying_cost(low + past_tie.signum() as isize) / own).powf(past_tie.abs())
    }
}
