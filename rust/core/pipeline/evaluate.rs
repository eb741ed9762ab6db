//! The expected cost of any policy on the whole pipeline: exact on a lattice if the work allows, and otherwise simulated.

use super::{
    forward::Forward,
    reader::{Reader, Reading},
    sample::Sample,
    size::MOST_NODES,
    stages::{Stages, depth},
};
use crate::{
    Outcome,
    demand::Demand,
    forward::project::Play,
    model::Problem,
    projection::{Evaluation, Projected},
    rule::{Action, Limits, Rule},
    steps::Steps,
};
use std::ops::Range;

/// The work of an exact evaluation, counted as in [`Size`](super::Size); and the periods played in its place.
const MOST_WORK: f64 = 2e9;
const DRAWS: usize = 1_000_000;

/// As [`forward::evaluate`](crate::forward::evaluate), for a policy that may read the pipeline.
pub fn evaluate(
    problem: &Problem,
    demand: &Demand,
    rules: &[Rule],
    reader: Option<&Reader>,
) -> Outcome<Evaluation> {
    let Some(reader) = reader else { return crate::forward::evaluate(problem, demand, rules) };
    problem.model.check_rules(rules)?;
    reader.check_periods(rules)?;
    demand.check_periods(&problem.model)?;
    Ok(Play { model: &problem.model, demand, rules }.on_pipeline(problem.stock, Some(reader))?.0)
}

/// The policy's expected cost from each of some other initial stocks.
pub fn costs_from(
    problem: &Problem,
    demand: &Demand,
    rules: &[Rule],
    reader: &Reader,
    stocks: &[f64],
) -> Outcome<Vec<f64>> {
    let cost = |&stock: &f64| {
        problem.model.check_stock("stock", stock)?;
        Ok(evaluate(&problem.starting(stock, problem.model.in_transit.clone()), demand, rules, Some(reader))?
            .cost())
    };
    stocks.iter().map(cost).collect()
}

impl Play<'_> {
    /// The evaluation, and the standard error of its cost.
    pub(crate) fn on_pipeline(&self, stock: f64, reader: Option<&Reader>) -> Outcome<(Evaluation, f64)> {
        match self.exactly(stock, reader, MOST_WORK, |forward| forward.project(stock))? {
            Some(periods) => Ok((Evaluation::new(self.model, periods), 0.0)),
            None => {
                Sample::new(self.model, self.demand, 0, DRAWS)?.play(self.model, stock, self.rules, reader)
            }
        }
    }

    /// One round of some periods that come round for ever, if so much work finds it to this tolerance without sampling.
    pub(crate) fn settled_on_pipeline(
        &self,
        reader: Option<&Reader>,
        cycle: Range<usize>,
        (tolerance, work): (f64, f64),
    ) -> Outcome<Option<Vec<Projected>>> {
        let found = self.exactly(0.0, reader, work, |forward| forward.settle(cycle, tolerance))?;
        Ok(found.and_then(|(periods, doubt)| doubt.is_none().then_some(periods)))
    }

    fn exactly<T>(
        &self,
        stock: f64,
        reader: Option<&Reader>,
        work: f64,
        run: impl FnOnce(&mut Forward) -> Outcome<Option<T>>,
    ) -> Outcome<Option<T>> {
        let (model, mut quantities) = (self.model, vec![stock]);
        let top = match reader.map(|reader| (reader.step(), reader.reading())) {
            // Such a rule is for the problems that are too large for this.
            Some((_, Reading::Projected { .. })) => return Ok(None),
            Some((step, Reading::States { top, .. })) => {
                quantities.push(step);
                (*top as f64 * step).max(self.levels().1)
            }
            None => self.levels().1,
        };
        for rule in self.rules {
            let Limits { min, max, pack, max_position, .. } = rule.limits;
            let limits = [min, max, pack, rule.limits.floor(), max_position];
            quantities.extend(limits.into_iter().filter(|limit| limit.is_finite()));
            let unpacked = rule.segments.iter().filter(|_| reader.is_none() && rule.limits.pack == 0.0);
            quantities.extend(unpacked.map(|segment| match segment.action {
                Action::Wait => 0.0,
                Action::UpTo(amount) | Action::Quantity(amount) => amount,
            }));
        }
        let lead = model.fixed_lead().filter(|&lead| lead > 0 && model.lost_sales);
        let (Some(lead), Some(step)) = (lead, Steps::new(model, self.demand, &quantities, 0.0).lattice)
        else {
            return Ok(None);
        };
        let (reach, depth) = ((top.max(stock) + model.due(0)) / step + 2.0, depth(model, self.demand, step)?);
        if (reach + depth) * model.horizon() as f64 > MOST_NODES {
            return Ok(None);
        }
        let stages = Stages::new(model, self.demand, step, reach as usize, depth as usize)?;
        run(&mut Forward::new(&stages, lead.min(model.horizon()), self.rules, reader, work))
    }
}
