//! A policy played out on given paths of demand, with the real pipeline of orders.

use crate::{
    Result,
    arrivals::Arrivals,
    error::ensure,
    model::{Model, Schedule},
    projection::Projected,
    rule::{Action, Rule},
};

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

/// Plays the first `periods` periods once for each path in `demand`, which holds one path after another.
pub fn simulate(
    model: &Model,
    rules: &[Rule],
    initial_stock: f64,
    demand: &[f64],
    periods: usize,
) -> Result<Runs> {
    simulate_seeded(model, rules, initial_stock, demand, periods, 0)
}

/// The same with another seed for random lead times.
pub fn simulate_seeded(
    model: &Model,
    rules: &[Rule],
    initial_stock: f64,
    demand: &[f64],
    periods: usize,
    seed: u64,
) -> Result<Runs> {
    simulate_reading(
        model,
        (rules, None::<fn(usize, f64, &[f64]) -> f64>),
        initial_stock,
        demand,
        periods,
        seed,
    )
}

/// The lead time that an order is expected to have.
fn usual_lead(model: &Model, t: usize) -> usize {
    model.lead(t).map(|(lead, chance)| lead as f64 * chance).sum::<f64>().round() as usize
}

/// The same where what is asked for, before the rules' limits, may be `read` from the period, the position and the
/// pipeline. An order is in that pipeline for when it is expected, or for today if it is overdue.
pub fn simulate_reading(
    model: &Model,
    (rules, read): (&[Rule], Option<impl Fn(usize, f64, &[f64]) -> f64>),
    initial_stock: f64,
    demand: &[f64],
    periods: usize,
    seed: u64,
) -> Result<Runs> {
    model.check()?;
    model.check_rules(rules)?;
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
    let (schedule, mut arrivals) = (Schedule::new(model), Arrivals::new(model, seed));
    let (at_once, mut incoming) = (model.longest_lead() == 0, vec![]);
    let discounts: Vec<f64> = (0..periods).map(|t| model.discount_over(t)).collect();
    let expected: Vec<usize> = (0..periods).map(|t| t + usual_lead(model, t)).collect();
    let (longest, mut pipeline) = (model.longest_lead().min(model.horizon()), vec![]);
    for (path, (orders, stock)) in paths {
        incoming.clone_from(&model.in_transit);
        incoming.resize(model.horizon(), 0.0);
        let arrives = arrivals.draw();
        let mut run = Run {
            model,
            level: initial_stock,
            position: initial_stock + schedule.due(0),
            share: 1.0 / count as f64,
        };
        let (mut cost, mut weight) = (0.0, 1.0);
        for (t, mean) in runs.projection.iter_mut().enumerate() {
            let action = read.as_ref().map_or_else(
                || rules[t].action(run.position),
                |read| {
                    pipeline.clear();
                    pipeline.extend(model.in_transit.iter().take(model.horizon()).skip(t));
                    pipeline.resize(pipeline.len().max(longest), 0.0);
                    for placed in (t.saturating_sub(longest)..t)
                        .filter(|&placed| orders[placed] > 0.0 && arrives[placed] >= t)
                    {
                        pipeline[expected[placed].saturating_sub(t)] += orders[placed];
                    }
                    Action::Quantity(read(t, run.position, &pipeline))
                },
            );
            let ordering_cost;
            (orders[t], ordering_cost) = run.order(t, action, &rules[t], mean);
            incoming[arrives[t]] += orders[t];
            // With no lead time the position is the truth, so that rounding cannot part it from the stock.
            let due = schedule.due(t + 1);
            let available = if at_once { run.position - due } else { run.level + incoming[t] };
            cost += weight * (ordering_cost + run.serve(t, available, path[t], mean));
            run.position = if at_once { run.level + due } else { run.position };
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

struct Run<'a> {
    model: &'a Model,
    level: f64,
    position: f64,
    /// This run's weight in the averages.
    share: f64,
}

impl Run<'_> {
    /// Places the order, and returns it with its cost.
    fn order(&mut self, t: usize, action: Action, rule: &Rule, mean: &mut Projected) -> (f64, f64) {
        let wanted = rule.limits.place(self.position, action.order(self.position, &rule.limits));
        let quantity = self.model.limits(t).place(self.position, wanted);
        if quantity == 0.0 {
            return (0.0, 0.0);
        }
        // Landing a rounding error short of the level would set off another order after a period of no demand.
        self.position = match action {
            Action::UpTo(level) if quantity == level - self.position => level,
            _ => self.position + quantity,
        };
        mean.order_probability += self.share;
        mean.order += self.share * quantity;
        let (period, premium) = (&self.model.periods[t], self.model.premium(quantity));
        mean.premium += self.share * premium;
        (quantity, period.setup_cost + period.unit_cost * quantity + premium)
    }

    /// Meets demand from what is available. Returns the holding and shortage cost.
    fn serve(&mut self, t: usize, available: f64, demand: f64, mean: &mut Projected) -> f64 {
        let (model, left) = (self.model, available - demand);
        let left = if left.abs() <= 1e-12 * demand { 0.0 } else { left };
        let (on_hand, short) = (left.max(0.0), (-left).max(0.0));
        let lost = if model.lost_sales { short } else { 0.0 };
        self.level = left + lost;
        self.position -= demand - lost;
        if self.position.abs() <= 1e-12 * demand {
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
        holding + shortage
    }
}
