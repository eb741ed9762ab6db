//! A shelf life that is far longer than the order cycle. The plain policy then wastes nothing worth counting.

use super::{Accuracy, Scope, Solution, Solver, settings::SOLD_IN_TIME_SDS};
use crate::{
    Failure, Note, Outcome,
    demand::Demand,
    model::{Model, Problem},
};

/// Whether each order is all but sure to be sold before it expires, and so is each lot at the start. `top` gives the
/// highest position after ordering in a period.
fn is_sold_in_time(model: &Model, demand: &Demand, stock: f64, top: impl Fn(usize) -> f64) -> bool {
    let Some(shelf) = model.shelf.as_ref().filter(|shelf| shelf.oldest_first) else { return false };
    let (mut means, mut variances) = (vec![0.0], vec![0.0]);
    for (t, (mean, sd)) in demand.means.iter().zip(&demand.spreads).enumerate() {
        means.push(means[t] + mean);
        variances.push(variances[t] + sd * sd);
    }
    let sells = |quantity: f64, first: usize, expiry: usize| {
        let sure = |end: usize| {
            means[end] - means[first] - SOLD_IN_TIME_SDS * (variances[end] - variances[first]).sqrt()
        };
        quantity <= 0.0 || expiry >= model.horizon() || quantity <= sure(expiry + 1)
    };
    let mut lots = shelf.lots_of(stock).into_iter().enumerate().scan(0.0, |total, (expiry, lot)| {
        *total += lot;
        Some((*total, expiry))
    });
    let mut arrivals =
        model.in_transit.iter().enumerate().take(model.horizon()).filter(|(_, due)| **due > 0.0);
    let most = model.open_periods().map(&top).fold(stock + model.due(0), f64::max);
    lots.all(|(total, expiry)| sells(total, 0, expiry))
        && arrivals.all(|(t, due)| sells(most + due, t, t + shelf.life(t) - 1))
        && model.open_periods().all(|t| sells(top(t), t, model.expiry(t)))
}

/// The plain solution in the problem's terms, if a first look and then its levels show that the life has no bearing.
/// `model` and `demand` begin with the problem's periods, and may repeat them.
fn plain_solution(
    problem: &Problem,
    (model, demand): (&Model, &Demand),
    solve: impl FnOnce(&Problem) -> Outcome<Solution>,
) -> Outcome<Option<Solution>> {
    let least = |t: usize| demand.means[t..=t + model.soonest(t)].iter().sum::<f64>().max(f64::MIN_POSITIVE);
    if model.mean_rates()[0] == 0.0 || !is_sold_in_time(model, demand, problem.stock, least) {
        return Ok(None);
    }
    let mut plain = match solve(&problem.without_shelf()) {
        Err(Failure::Refused(_)) => return Ok(None),
        found => found?,
    };
    let top = |t: usize| {
        let rule = &plain.rules[t % plain.rules.len()];
        rule.range(&model.limits(t)).map_or(0.0, |range| range.1)
    };
    if !is_sold_in_time(model, demand, problem.stock, top) {
        return Ok(None);
    }
    let text = "The shelf life is so long that next to nothing expires under the best policy without one. This is that \
                policy, with its cost. That none does better by letting stock expire is not proven.";
    plain.notes.retain(|note| note.code != "unproven");
    plain.notes.push(Note::remark("long_life", "shelf_life", None, text));
    Ok(Some(Solution {
        lower_bound: f64::NEG_INFINITY,
        upper_bound: f64::INFINITY,
        gap: f64::INFINITY,
        ..plain
    }))
}

pub(super) fn steady(
    problem: &Problem,
    demand: &Demand,
    solve: impl FnOnce(&Problem) -> Outcome<Solution>,
) -> Outcome<Option<Solution>> {
    let Some(shelf) = &problem.model.shelf else { return Ok(None) };
    let periods = 2 * problem.model.horizon() + problem.model.longest_lead() + shelf.longest();
    let round = Model { in_transit: problem.model.in_transit.clone(), ..problem.model.repeated(periods) };
    let repeated =
        Demand::new(demand.source, demand.entries.iter().copied().cycle().take(periods).collect())?;
    Ok(plain_solution(problem, (&round, &repeated), solve)?
        .map(|plain| Solution { converged: false, ..plain }))
}

impl Solution {
    pub(super) fn has_long_life(&self) -> bool {
        self.notes.iter().any(|note| note.code == "long_life")
    }
}

impl Solver<'_> {
    /// Its problem is the plain one, on which all that follows is quicker.
    pub(super) fn despite_long_life(
        &self,
        problem: &Problem,
        accuracy: Accuracy,
        scope: Scope,
    ) -> Outcome<Option<Solution>> {
        if problem.model.shelf.is_none() || problem.model.open().next().is_none() {
            return Ok(None);
        }
        plain_solution(problem, (&problem.model, self.demand), |plain| self.best(plain, accuracy, scope))
    }
}
