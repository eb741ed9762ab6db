//! The exact recursion for periods that repeat for ever, with bounds on the long-run cost of a cycle.
//!
//! For any function v, a cycle of the recursion raises it at each state by some amount. The least of those amounts is
//! below the cost of a cycle under every policy, and the largest is above that of the policy chosen (Odoni, 1969). The
//! iteration first settles under the top, which gives the policy and its bound. It then goes on with [`Beyond`]'s
//! candidates, and with m standing for the states above the top, which gives the lower bound.

use super::{
    Proven, Size,
    beyond::{Beyond, Lower},
    forward::{DAMPING, PipelineForward},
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
    model::Model,
    projection::Evaluation,
    slices::{larger, largest_size, reduce, smaller, update},
};

/// Each of the two iterations may leave this share of the tolerance.
const SHARE: f64 = 0.3;
/// The second gets twice the rounds that the first took, and so many more.
const PATIENCE: usize = 40;

/// `round` holds two cycles and more than a lead time, as `demand` does. Each part of the work gets so many `rounds`.
/// The bounds are per period, less the lowest price of each unit demanded.
pub(crate) fn prove_steady(
    cycle: usize,
    (round, demand): (&Model, &Demand),
    size: &Size,
    (rtol, rounds): (f64, usize),
) -> Outcome<Option<Proven>> {
    let Size { lead, top, step, .. } = *size;
    let stages = Stages::new(round, demand, step, size.reach, size.depth)?;
    let recursion = Recursion { stages: &stages, simplex: Simplex::new(lead, top) };
    let Some(mut beyond) = Beyond::new(&recursion) else { return Ok(None) };
    // After one cycle, the cheapest way to have a unit repeats itself. If supply falls short, a unit is worth the
    // dearest sale.
    let demanded: f64 = demand.means[..cycle].iter().sum();
    let least = if falls_short(round, cycle) { dearest_sale(&stages.model) } else { 0.0 };
    beyond.worth = beyond.worth[cycle..=2 * cycle].iter().map(|worth| worth.max(least)).collect();
    let bought = round.least(|period| period.unit_cost) * demanded;
    // What the gap is measured by, as far as a bound on the whole cost tells.
    let operating = |cost: f64| match round.highest_premium() {
        0.0 => cost - bought,
        premium => (cost - bought - premium * demanded).max(1e-3 * cost),
    };
    let doubt: f64 = (0..cycle).map(|t| stages.doubt(t, lead)).sum();
    let rates: f64 = (0..cycle + lead).map(|t| stages.dearest(t, true)).sum();

    let (mut values, mut tables) = (recursion.committed(0, beyond.worth[0]), vec![vec![]; cycle]);
    let (mut upper, mut largest, mut tolerance, mut used) = (f64::INFINITY, 0.0, 0.0, 0);
    while used < rounds {
        used += 1;
        let mut new = values.clone();
        for t in (0..cycle).rev() {
            demand.source.proceed()?;
            (new, tables[t]) = recursion.best(t, &new);
        }
        let least;
        (least, upper) = rises(&values, &new);
        largest = largest_size(&new).max(largest_size(&values));
        tolerance = (SHARE * rtol * operating(upper)).max(doubt * (largest + rates));
        if upper - least <= tolerance {
            break;
        }
        approach(&mut values, &new);
    }

    let committed = recursion.committed(0, beyond.worth[0]);
    let outside = vec![rises(&committed, &values).1; size.reach - top];
    let (mut known, mut lower, mut cramped) =
        (Lower { values, committed, outside }, f64::NEG_INFINITY, false);
    for _ in 0..rounds.min(2 * used + PATIENCE) {
        let mut new = None;
        cramped = false;
        for t in (0..cycle).rev() {
            demand.source.proceed()?;
            let step = beyond.step(t, new.as_ref().unwrap_or(&known));
            largest = largest.max(step.lower.size(&stages, beyond.worth[t]));
            (new, cramped) = (Some(step.lower), cramped | step.cramped);
        }
        let Some(new) = new else { break };
        let inside = rises(&known.values, &new.values);
        // Under ceilings, every policy leaves the states above the top for good.
        let confined = stages.model.highest_landing() < top as f64 + 1.0;
        let outside = if confined { inside } else { rises(&known.outside, &new.outside) };
        lower = lower.max(inside.0.min(outside.0));
        // Once nothing rises by as much as the policy costs, only a higher top can help.
        if upper - lower <= 2.0 * tolerance || inside.1.max(outside.1) < upper - 2.0 * tolerance {
            break;
        }
        let shift = approach(&mut known.values, &new.values);
        known.outside = new.outside.iter().map(|value| value - shift).collect();
    }

    let reading = Reading::States { lead, top, later: vec![0.0; cycle] };
    let policy = Reader::of(step, tables, reading, true).into_policy(round, None);
    let mut forward = PipelineForward::new(&stages, lead, &policy, rounds as f64 * size.work);
    let settled = forward.settle(0..cycle, SHARE * rtol)?;
    Ok(settled.map(|(periods, unsettled)| {
        let evaluation = Evaluation { doubt: unsettled, ..Evaluation::new(round, periods) };
        let bounds = widened(lower, upper, doubt * (largest + rates), evaluation.cost())
            .less_and_over(bought, cycle as f64);
        let operating = if round.price_breaks.is_empty() {
            bounds.estimate
        } else {
            evaluation.operating() / cycle as f64
        };
        Proven { bounds, operating, cramped, evaluation, policy }
    }))
}

/// Whether the caps allow less than is demanded in a cycle, so that stock never builds up.
pub(crate) fn falls_short(round: &Model, cycle: usize) -> bool {
    (0..cycle).map(|t| round.limits(t).max - round.periods[t].mean_demand).sum::<f64>() < 0.0
}

/// The most that one lost unit can cost.
pub(crate) fn dearest_sale(model: &Model) -> f64 {
    (0..model.horizon()).map(|t| model.owed(t).rate_at(f64::INFINITY)).fold(0.0, f64::max)
}

/// The least and the largest rise.
fn rises(old: &[f64], new: &[f64]) -> (f64, f64) {
    let rise = |[old, new]: [f64; 2]| new - old;
    (reduce([old, new], f64::INFINITY, rise, smaller), reduce([old, new], f64::NEG_INFINITY, rise, larger))
}

/// Moves most of the way to the new values, less the rise of the first. Returns that rise.
fn approach(values: &mut [f64], new: &[f64]) -> f64 {
    let shift = new[0] - values[0];
    update(values, [new], move |old, [new]| old + DAMPING * (new - shift - old));
    shift
}
