//! The exact recursion over a finite horizon: a policy, and bounds from the initial stock.
//!
//! The lower bound is the recursion's value, with [`Beyond`]'s bound as one more candidate. The upper bound is the
//! policy's cost by the forward pass. A store that starts above the top follows its own line of states, on which no
//! order has been placed yet, until it comes under the top.

use super::{
    Proven, Size,
    beyond::{Beyond, Lower},
    forward::PipelineForward,
    recursion::Recursion,
    stages::Stages,
    widened,
};
use crate::policy::{
    reader::{Reader, Reading},
    simplex::Simplex,
};
use crate::{
    Outcome,
    demand::Demand,
    model::{Problem, steps},
    projection::Evaluation,
    slices::smaller,
};

/// There is none if the top is too low for any lower bound.
pub(crate) fn prove(problem: &Problem, demand: &Demand, size: &Size) -> Outcome<Option<Proven>> {
    let (model, lead, horizon) = (&problem.model, size.lead, problem.model.horizon());
    let stages = Stages::new(model, demand, size.step, size.reach, size.depth)?;
    let recursion = Recursion { stages: &stages, simplex: Simplex::new(lead, size.top) };
    let Some(beyond) = Beyond::new(&recursion) else { return Ok(None) };
    let (end, stock) = (horizon - lead, steps(problem.stock, size.step).round() as usize + stages.due(0));

    let salvage = stages.discount(end, horizon) * stages.model.salvage_value;
    let sold: f64 = stages.model.periods[end..].iter().map(|period| period.mean_demand).sum();
    let mut next = Lower {
        values: recursion.committed(end, salvage),
        committed: recursion.committed(end, beyond.worth[end]),
        outside: (size.top + 1..=size.reach)
            .map(|position| (beyond.worth[end] - salvage).max(0.0) * (position as f64 - sold).max(0.0))
            .collect(),
    };
    let starts_above = stock + (1..lead).map(|t| stages.due(t)).sum::<usize>() > size.top;
    let mut waiting = starts_above.then(|| committed_so_far(&recursion, end, salvage));
    let (mut tables, mut cramped, mut largest) =
        (vec![vec![]; horizon], false, next.size(&stages, beyond.worth[end]));
    for t in (0..end).rev() {
        demand.source.proceed()?;
        let step = beyond.step(t, &next);
        if let Some(waiting) = &mut waiting {
            *waiting = line(&recursion, t, beyond.worth[t], waiting, &step.leaving, &step.lower.values);
        }
        largest = (stages.discount(t, t + 1) * largest).max(step.lower.size(&stages, beyond.worth[t]));
        (next, cramped) = (step.lower, cramped | step.cramped);
        if step.orders.iter().any(|&order| order > 0) {
            tables[t] = step.orders;
        }
    }
    let lower =
        waiting.map_or_else(|| next.values[index_so_far(&recursion, 0) + stock], |waiting| waiting[stock]);

    let allowance = allowance(&stages, &tables, largest, lead);
    let later = (0..horizon).map(|t| model.due(t + lead)).collect();
    let reader = Reader::of(size.step, tables, Reading::States { lead, top: size.top, later }, false);
    let policy = reader.into_policy(model, Some(problem.stock));
    let projection = PipelineForward::new(&stages, lead, &policy, f64::INFINITY).project(problem.stock)?;
    Ok(projection.map(|periods| {
        let evaluation = Evaluation::new(model, periods);
        let bounds = widened(lower, evaluation.cost(), allowance, evaluation.cost());
        Proven { bounds, operating: evaluation.operating(), cramped, evaluation, policy }
    }))
}

/// Where the state with no stock is stored, whose pipeline in period `t` holds only the problem's open orders.
fn index_so_far(Recursion { stages, simplex }: &Recursion, t: usize) -> usize {
    simplex.index((t + 1..t + simplex.dimensions).rev().map(|period| stages.due(period)))
}

/// [`Recursion::committed`] for such a pipeline, by stock.
fn committed_so_far(recursion: &Recursion, t: usize, worth: f64) -> Vec<f64> {
    let (stages, length) = (recursion.stages, recursion.stages.reach + 1);
    let last = recursion.last_committed(t, worth, length);
    (t..t + recursion.simplex.dimensions - 1).rev().fold(last, |later, period| {
        let own = stages.stock_costs(period, stages.discount(t, period), length);
        own.iter().zip(stages.after(period, &later)).map(|(own, later)| own + later).collect()
    })
}

/// A lower bound on V_t for such a pipeline, by stock. Above the top, it waits or places an order that lands there.
fn line(
    recursion: &Recursion,
    t: usize,
    worth: f64,
    next: &[f64],
    leaving: &[f64],
    inside: &[f64],
) -> Vec<f64> {
    let Recursion { stages, simplex } = recursion;
    let due: usize = (t + 1..t + simplex.dimensions).map(|period| stages.due(period)).sum();
    let (own, later) = (stages.stock_costs(t, 1.0, stages.reach + 1), stages.after(t, next));
    let (committed, discount) = (committed_so_far(recursion, t, worth), stages.discount(t, t + 1));
    let start = if due <= simplex.top { index_so_far(recursion, t) } else { 0 };
    let value = |stock: usize| match stock + due {
        position if position <= simplex.top => inside[start + stock],
        position => smaller(
            own[stock] + discount * later[stock],
            committed[stock] + leaving[position.min(stages.reach)],
        ),
    };
    (0..=stages.reach).map(value).collect()
}

/// What rounding and the error of the demand table can move either bound by. `largest` bounds the lower
/// bound's discounted values, and the rest of `size` those of the policy.
fn allowance(stages: &Stages, tables: &[Vec<u16>], largest: f64, lead: usize) -> f64 {
    let (model, reach) = (&stages.model, stages.reach as f64);
    let by_period = tables.iter().enumerate().map(|(t, table)| stages.dearest(t, !table.is_empty()));
    let price = model.most(|period| period.unit_cost) + model.salvage_value.abs();
    let size =
        largest + by_period.sum::<f64>() + price * (2.0 * reach + model.total(|period| period.mean_demand));
    (0..model.horizon()).map(|t| stages.doubt(t, lead) * size).sum()
}
