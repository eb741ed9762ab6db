//! A policy played out on given paths of demand, with the real pipeline of orders.

use super::arrivals::Arrivals;
use crate::{
    Policy, Result,
    error::ensure,
    model::{Model, Schedule, issue},
    projection::Projected,
    rule::Action,
};
use std::ops::Range;

/// The outcome of some runs. `orders` and `stock` hold one run after another.
#[derive(Debug, Clone, PartialEq)]
pub struct Runs {
    /// Discounted. They include the terminal value if the paths reach the end.
    pub costs: Vec<f64>,
    pub orders: Vec<f64>,
    /// On hand minus owed, at the end of each period.
    pub stock: Vec<f64>,
    /// Averages over the runs.
    pub projection: Vec<Projected>,
}

/// Plays the first `periods` periods once for each path in `demand`, which holds one path after another. Random lead
/// times are drawn from the `seed`.
pub fn simulate(
    model: &Model,
    policy: &Policy,
    initial_stock: f64,
    demand: &[f64],
    periods: usize,
    seed: u64,
) -> Result<Runs> {
    policy.check_periods(model)?;
    simulate_as(
        model,
        (policy, &Vec::from_iter(0..periods.min(model.horizon()))),
        initial_stock,
        demand,
        periods,
        seed,
    )
}

/// The same where period `t` follows the policy's period `source[t]`.
///
/// A policy that reads the pipeline sees each order there for when it is expected, or for today if it is overdue.
pub(super) fn simulate_as(
    model: &Model,
    (policy, source): (&Policy, &[usize]),
    initial_stock: f64,
    demand: &[f64],
    periods: usize,
    seed: u64,
) -> Result<Runs> {
    model.check()?;
    ensure!(
        (1..=model.horizon()).contains(&periods) && demand.len().is_multiple_of(periods),
        "demand must hold whole paths of 1 to {} periods",
        model.horizon()
    );
    let count = demand.len() / periods;
    let mut runs = Runs {
        costs: Vec::with_capacity(count),
        orders: vec![0.0; demand.len()],
        stock: vec![0.0; demand.len()],
        projection: vec![Projected::default(); periods],
    };
    let paths =
        demand.chunks(periods).zip(runs.orders.chunks_mut(periods).zip(runs.stock.chunks_mut(periods)));
    let mut arrivals = Arrivals::new(model, seed);
    let mut run = Run::new(model, initial_stock, 1.0 / count as f64);
    let discounts: Vec<f64> = (0..periods).map(|t| model.discount_over(t)).collect();
    let expected: Vec<usize> = (0..periods).map(|t| t + model.usual_lead(t)).collect();
    let longest = model.longest_lead().min(model.horizon());
    let (is_punctual, mut foreseen) = (model.fixed_lead().is_some(), vec![]);
    for (path, (orders, stock)) in paths {
        run.restart(model, initial_stock);
        let arrives = arrivals.draw();
        let (mut cost, mut weight) = (0.0, 1.0);
        for (t, mean) in runs.projection.iter_mut().enumerate() {
            let pipeline = if is_punctual || policy.reader.is_none() {
                &run.incoming[t..(t + longest).max(model.in_transit.len()).min(model.horizon())]
            } else {
                foreseen.clear();
                foreseen.extend(model.in_transit.iter().take(model.horizon()).skip(t));
                foreseen.resize(foreseen.len().max(longest), 0.0);
                for placed in t.saturating_sub(longest)..t {
                    if orders[placed] > 0.0 && arrives[placed] >= t {
                        foreseen[expected[placed].saturating_sub(t)] += orders[placed];
                    }
                }
                &foreseen
            };
            let (position, limits) = (run.position, &policy.rules[source[t]].limits);
            let action = policy.action(source[t], position, (pipeline, run.lots(t)));
            let wanted = limits.place(position, action.order(position, limits));
            orders[t] = model.limits(t).place(position, wanted);
            let ordering_cost = run.order(model, (t, arrives[t]), orders[t], mean);
            // Landing a rounding error short of the level would set off another order after a period of no demand.
            if let Action::UpTo(level) = action
                && orders[t] == level - position
            {
                run.position = level;
            }
            cost += weight * (ordering_cost + run.serve(model, t, path[t], mean));
            weight *= discounts[t];
            stock[t] = run.level;
        }
        if periods == model.horizon() {
            cost += weight * model.terminal_cost(run.level.max(0.0), (-run.level).max(0.0));
        }
        runs.costs.push(cost);
    }
    Ok(runs)
}

/// One item's stock on one path of demand, a period at a time: first [`Run::order`], then [`Run::serve`].
#[derive(Debug, Clone)]
pub(crate) struct Run {
    /// On hand minus owed.
    pub level: f64,
    pub position: f64,
    /// What arrives, by period.
    pub incoming: Vec<f64>,
    /// With a shelf life: what is on hand, by the last period in which it can be sold, and the range that holds any.
    by_expiry: Vec<f64>,
    stocked: Range<usize>,
    initial_lots: Vec<f64>,
    schedule: Schedule,
    has_lead_time: bool,
    /// This run's weight in the averages.
    share: f64,
}

impl Run {
    pub fn new(model: &Model, stock: f64, share: f64) -> Self {
        let (schedule, has_lead_time) = (Schedule::new(model), model.longest_lead() > 0);
        let initial_lots = model.shelf.as_ref().map_or(vec![], |shelf| shelf.lots_of(stock));
        let by_expiry =
            vec![0.0; if initial_lots.is_empty() { 0 } else { model.horizon() + initial_lots.len() }];
        let mut run = Self {
            level: 0.0,
            position: 0.0,
            incoming: vec![],
            by_expiry,
            stocked: 0..0,
            initial_lots,
            schedule,
            has_lead_time,
            share,
        };
        run.restart(model, stock);
        run
    }

    pub fn restart(&mut self, model: &Model, stock: f64) {
        self.incoming.clone_from(&model.in_transit);
        self.incoming.resize(model.horizon(), 0.0);
        self.level = stock;
        self.position = stock + self.schedule.due(0);
        self.by_expiry[self.stocked.clone()].fill(0.0);
        self.stocked = 0..self.initial_lots.len();
        self.by_expiry[self.stocked.clone()].copy_from_slice(&self.initial_lots);
    }

    /// What is on hand as period `t` begins, by periods left from 1.
    pub fn lots(&self, t: usize) -> &[f64] {
        self.by_expiry.get(t..self.stocked.end).unwrap_or(&[])
    }

    /// Shelves what is `fresh`, meets the demand, and returns what then expires.
    fn age(&mut self, model: &Model, t: usize, fresh: f64, demand: f64) -> f64 {
        let Some(shelf) = &model.shelf else { return 0.0 };
        let expiry = t + shelf.life(t) - 1;
        if fresh > 0.0 {
            self.by_expiry[expiry] += fresh;
            self.stocked = self.stocked.start.min(expiry)..self.stocked.end.max(expiry + 1);
        }
        issue(&mut self.by_expiry[self.stocked.clone()], demand, shelf.oldest_first);
        let waste = std::mem::take(&mut self.by_expiry[t]);
        while !self.stocked.is_empty() && self.by_expiry[self.stocked.start] == 0.0 {
            self.stocked.start += 1;
        }
        waste
    }

    /// Places the order of period `t`, which `arrives` in that period or a later one. Returns its cost.
    #[inline]
    pub fn order(
        &mut self,
        model: &Model,
        (t, arrives): (usize, usize),
        quantity: f64,
        mean: &mut Projected,
    ) -> f64 {
        if quantity == 0.0 {
            return 0.0;
        }
        self.position += quantity;
        self.incoming[arrives] += quantity;
        let (period, premium) = (&model.periods[t], model.premium(quantity));
        mean.order_probability += self.share;
        mean.order += self.share * quantity;
        mean.premium += self.share * premium;
        period.setup_cost + period.unit_cost * quantity + premium
    }

    /// Takes in what arrives in period `t`, and meets its demand. Returns the holding, shortage and waste cost.
    #[inline]
    pub fn serve(&mut self, model: &Model, t: usize, demand: f64, mean: &mut Projected) -> f64 {
        // With no lead time the position is the truth, so that rounding cannot part it from the stock.
        let due = self.schedule.due(t + 1);
        let available = if self.has_lead_time { self.level + self.incoming[t] } else { self.position - due };
        let left = available - demand;
        let left = if left.abs() <= 1e-12 * demand { 0.0 } else { left };
        let waste = self.age(model, t, available.max(0.0) - self.level.max(0.0), demand).min(left.max(0.0));
        let (on_hand, short) = (left.max(0.0) - waste, (-left).max(0.0));
        let lost = if model.lost_sales { short } else { 0.0 };
        self.level = left + lost - waste;
        self.position -= demand - lost + waste;
        if !self.has_lead_time {
            self.position = self.level + due;
        } else if self.position.abs() <= 1e-12 * demand {
            self.position = 0.0;
        }

        let (holding, shortage) = (model.held(t).of(on_hand), model.owed(t).of(short));
        mean.on_hand += self.share * on_hand;
        mean.shortage += self.share * short;
        mean.stockout_probability += if short > 0.0 { self.share } else { 0.0 };
        mean.unmet += self.share * short.min(demand);
        mean.demand += self.share * demand;
        mean.holding_cost += self.share * holding;
        mean.shortage_cost += self.share * shortage;
        mean.waste += self.share * waste;
        holding + shortage + model.waste_cost() * waste
    }
}
