//! The chance of running out before the first order arrives, which no policy can change.

use super::{
    Passage,
    project::{Play, block_length},
    stock::Stock,
};
use crate::{Outcome, model::steps};

/// The stock is followed on at least so many nodes, or on its whole units.
const NODES: f64 = 256.0;

impl Play<'_> {
    /// Until stock first runs out, lost sales and a backlog are alike. The `step` is the largest to use.
    pub fn stockout_risk(&self, stock: f64, (step, tail): (f64, f64)) -> Outcome<f64> {
        let (model, horizon) = (self.model, self.model.horizon());
        let first = model.periods.iter().position(|period| period.takes_orders());
        let periods = first.map_or(horizon, |t| horizon.min(t + model.latest(t)));
        let still_due = |t: usize| model.due(t) - model.due(periods);
        let top = stock + still_due(0);
        let fine = self.demand.unit.map_or(top / NODES, |unit| (top / NODES / unit).ceil() * unit);
        let step = if top > 0.0 { step.min(fine) } else { step };

        let (known, counted) = (self.known(periods), model.in_steps(step));
        let nodes = self.nodes(top.max(0.0) + step, step, tail);
        let (mut position, mut risk) = (Stock::at(steps(top, step), -1.0), 0.0);
        let block = block_length(nodes.reach as f64, 0);
        for start in (0..periods).step_by(block) {
            let span = start..periods.min(start + block);
            let rows = self.demand.table(span.clone(), nodes)?;
            let passage = Passage { model: &counted, known: &known, step, table: &rows.table(span.clone()) };
            for t in span {
                passage.meet(&mut position, t)?;
                let waiting = 1.0 - first.map_or(0.0, |first| model.arrived(first, t));
                risk += waiting * position.take_out_below(steps(still_due(t + 1), step));
            }
        }
        Ok(risk.clamp(0.0, 1.0))
    }
}
