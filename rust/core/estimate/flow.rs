//! An estimated policy, followed forwards.

use super::{
    Estimate, Orders,
    stage::Stage,
    totals::{NOTHING, Totals},
};
use crate::{
    convolve::convolve,
    model::{Model, Schedule},
    slices::{dot, moments, sum},
};

/// The distribution of the position. What lies under the grid is at its first node, and `depth` is its moment from there.
pub(super) struct Position {
    pub chances: Vec<f64>,
    pub depth: f64,
    scratch: Vec<f64>,
}

/// What a policy does from today's stock.
pub(crate) struct Course {
    pub cost: f64,
    pub operating: f64,
    /// For each period that can order, and the stock that its order is the last to reach.
    pub orders: Vec<Ordered>,
    /// By period, until the first of those is sure to have arrived.
    pub unmet_at_first: Vec<f64>,
}

pub(crate) struct Ordered {
    pub period: usize,
    pub chance: f64,
    pub quantity: f64,
    pub demand: f64,
    pub unmet: f64,
}

impl Position {
    pub fn new(chances: Vec<f64>) -> Self {
        Self { scratch: chances.clone(), chances, depth: 0.0 }
    }

    /// At a place on the grid, or under it.
    fn at(node: f64, nodes: usize) -> Self {
        let (mut position, inside) = (Self::new(vec![0.0; nodes]), node.clamp(0.0, (nodes - 1) as f64));
        let below = (inside as usize).min(nodes - 2);
        position.chances[below + 1] = inside - below as f64;
        position.chances[below] = 1.0 - position.chances[below + 1];
        position.depth = (-node).max(0.0);
        position
    }

    /// Returns the chance of an order, and its mean in steps.
    pub fn raise(&mut self, rises: &[u16]) -> (f64, f64) {
        let (mut chance, mut mean) = (0.0, 0.0);
        for (node, &rise) in rises.iter().enumerate().rev().filter(|(_, rise)| **rise > 0) {
            let moved = std::mem::take(&mut self.chances[node]);
            self.chances[node + usize::from(rise)] += moved;
            chance += moved;
            mean += moved * f64::from(rise);
        }
        if rises[0] > 0 {
            mean += std::mem::take(&mut self.depth);
        }
        (chance, mean)
    }

    pub fn fall(&mut self, stage: &Stage) {
        let mean = moments(&self.chances).1 - self.depth - stage.outcomes.mean_fall;
        self.chances.reverse();
        convolve(&self.chances, &stage.outcomes.falls, &mut self.scratch);
        std::mem::swap(&mut self.chances, &mut self.scratch);
        self.chances.reverse();
        self.chances[0] = (1.0 - sum(&self.chances[1..])).max(0.0);
        self.depth = (moments(&self.chances).1 - mean).max(0.0);
    }

    /// The mean of a function that goes on in a line under the grid.
    pub fn mean_of(&self, values: &[f64]) -> f64 {
        dot(&self.chances, values) + self.depth * (values[0] - values[1])
    }
}

impl Estimate<'_> {
    /// From a position, with today's order if that is given.
    pub fn course(&self, orders: &Orders, start: f64, order_now: Option<f64>, totals: &mut Totals) -> Course {
        let (model, grid) = (self.model, self.grid);
        let mut position = Position::at(grid.node(start), grid.nodes);
        let unmet_at_first = unmet_at_first(model, start, totals);
        let (mut course, mut weight) =
            (Course { cost: 0.0, operating: 0.0, orders: vec![], unmet_at_first }, 1.0);
        for (index, stage) in self.stages.iter().enumerate() {
            let outcomes = &stage.outcomes;
            if let Some(period) = stage.order {
                let (chance, quantity) = match order_now.filter(|_| period == 0) {
                    Some(quantity) => {
                        position = Position::at(grid.node(start + quantity), grid.nodes);
                        (f64::from(quantity > 0.0), quantity)
                    }
                    None => {
                        let (chance, steps) = position.raise(orders.of_stage(index, grid));
                        (chance, steps * grid.step)
                    }
                };
                course.operating += weight * chance * model.periods[period].setup_cost;
                course.cost += weight * quantity * model.price(period);
                let unmet = position.mean_of(&outcomes.unmet);
                course.orders.push(Ordered { period, chance, quantity, demand: outcomes.demand, unmet });
            }
            let shortage_cost = orders.shortage_cost * position.mean_of(&outcomes.owed);
            course.operating += weight * (position.mean_of(&outcomes.holding_cost) + shortage_cost);
            position.fall(stage);
            weight *= stage.discount;
        }
        let at_the_end = |node| {
            let position = grid.position(node);
            -position * if position > 0.0 { model.salvage_value } else { self.final_backlog_cost() }
        };
        course.cost += course.operating
            + weight * position.mean_of(&(0..grid.nodes).map(at_the_end).collect::<Vec<_>>());
        course
    }
}

/// By period until the first order is sure to have arrived, what a position leaves unmet without it.
fn unmet_at_first(model: &Model, position: f64, totals: &mut Totals) -> Vec<f64> {
    let end = model.open_periods().next().map_or(model.horizon(), |first| first + model.latest(first));
    let (schedule, mut total) = (Schedule::new(model), NOTHING);
    let each = (0..end).map(|t| {
        let (level, before) = ((position - schedule.due(t + 1)) / totals.step, total);
        total = totals.plus(total, t);
        totals.step * (totals.get(total).shortfall(level) - totals.get(before).shortfall(level))
    });
    each.collect()
}
