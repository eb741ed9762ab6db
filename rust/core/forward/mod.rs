//! What a policy leads to: its evaluation, its risk, its long run and its simulation.
//!
//! [`Forward`] carries the distribution of stock under any rules forwards, period by period and without sampling.
//! It is exact where demand lies on the grid or is known, and otherwise errs with the step squared. Each position
//! is carried on through the periods whose stock it decides. Inside this module quantities are counted in steps.

mod arrivals;
mod evaluate;
mod layer;
mod long_run;
mod on_pipeline;
pub(crate) mod project;
mod risk;
mod sample;
mod simulate;
mod split;
mod steady;
mod stock;
#[cfg(test)]
mod tests;

pub use crate::projection::{Evaluation, Projected};
pub use evaluate::evaluate;
pub use risk::Risk;
pub use simulate::{Runs, simulate};

pub(crate) use arrivals::Arrivals;
pub(crate) use long_run::{counted_periods, settled_positions};
pub(crate) use on_pipeline::{evaluate_on_pipeline, settled_on_pipeline};
pub(crate) use sample::{Sample, standard_error};
pub(crate) use simulate::Run;

use crate::{
    Result,
    demand::Table,
    error::ensure,
    model::{Decided, Model, PriceBreak, Schedule, steps},
    rule::{Rule, Segment},
};
use stock::{NEAR, Stock};

/// The forward pass, run in blocks of periods so that only one block's demand is held at a time.
#[derive(Debug)]
pub struct Forward {
    model: Model,
    schedule: Schedule,
    rules: Vec<Rule>,
    known: Vec<bool>,
    step: f64,
    /// The inventory position at the start of period `next`.
    position: Stock,
    next: usize,
    /// Whether the periods before the first order arrives are done.
    opened: bool,
    projection: Vec<Projected>,
}

impl Forward {
    /// Prepares a pass over the first `known.len()` periods. `known[t]` says that demand is certain to be its mean.
    ///
    /// Below `floor` only the total probability and its mean are kept. That loses nothing if the floor is under
    /// zero, every tier and every reorder point, and orders have no limits.
    pub fn new(
        model: &Model,
        rules: &[Rule],
        known: &[bool],
        initial_stock: f64,
        step: f64,
        floor: f64,
    ) -> Result<Self> {
        model.check()?;
        model.check_one_dimensional()?;
        model.check_rules(rules)?;
        ensure!(known.len() <= model.horizon(), "the model has only {} periods", model.horizon());
        ensure!(
            step > 0.0 && step.is_finite() && floor <= 0.0,
            "the step must be positive and the floor at most 0"
        );
        let in_steps = |rule: &Rule| rule.map(|quantity| steps(quantity, step));
        // The initial position is known to the last bit, so the first order needs no allowance for rounding.
        let first = rules.first().map(|rule| {
            let action = rule.action(initial_stock + model.due(0));
            in_steps(&Rule { segments: vec![Segment { below: f64::INFINITY, action }], limits: rule.limits })
        });
        let counted = model.in_steps(step);
        Ok(Self {
            schedule: Schedule::new(&counted),
            model: counted,
            rules: first.into_iter().chain(rules.iter().skip(1).map(in_steps)).collect(),
            known: known.to_vec(),
            step,
            position: Stock::at(steps(initial_stock + model.due(0), step), floor / step),
            next: 0,
            opened: false,
            projection: vec![Projected::default(); known.len()],
        })
    }

    /// Goes on from a distribution of the position in period `t`, which has this rule.
    fn resume(&mut self, t: usize, rule: &Rule, position: Stock) {
        self.rules[t] = rule.map(|quantity| steps(quantity, self.step));
        (self.next, self.position, self.opened) = (t, position, true);
    }

    /// Runs the periods that are left, up to but not including `end`. The table must also cover the lead time after.
    pub fn run_until(&mut self, end: usize, table: &Table) -> Result<()> {
        let periods = self.known.len();
        let end = end.min(periods);
        table.check(self.next..(end + self.model.longest_lead()).min(periods))?;
        for t in self.next..end {
            if !std::mem::replace(&mut self.opened, true) {
                let passage = Passage { model: &self.model, known: &self.known, step: self.step, table };
                passage.ahead(&self.position, 0, self.schedule.opening(&self.model), &mut self.projection)?;
            }
            self.order(t)?;
            let (model, stock) = (&self.model, &mut self.position);
            let passage = Passage { model, known: &self.known, step: self.step, table };
            let mut decided = self.schedule.decided(model, t).peekable();
            match decided.next_if(|first| first.period == t) {
                Some(own) => passage.serve(stock, own, false, &mut self.projection[t])?,
                None => passage.meet(stock, t)?,
            }
            passage.ahead(stock, t + 1, decided, &mut self.projection)?;
            if model.lost_sales {
                let due = self.schedule.due(t + 1);
                stock.raise(
                    due,
                    Some((due, 0.0)),
                    |position| (due - position).max(0.0),
                    |_| PriceBreak::NONE,
                )?;
            }
            self.next = t + 1;
        }
        Ok(())
    }

    /// The periods so far, in the model's own units.
    pub fn projection(&self) -> Vec<Projected> {
        self.projection[..self.next].iter().map(|projected| self.in_units(projected)).collect()
    }

    fn in_units(&self, p: &Projected) -> Projected {
        Projected {
            order: p.order * self.step,
            on_hand: p.on_hand * self.step,
            shortage: p.shortage * self.step,
            unmet: p.unmet * self.step,
            demand: p.demand * self.step,
            ..*p
        }
    }

    fn order(&mut self, t: usize) -> Result<()> {
        let (rule, limits) = (&self.rules[t], self.model.limits(t));
        let forced = rule.limits.must_order_below().max(limits.must_order_below());
        let orders_below = rule.segments.last().map_or(forced, |last| last.below.max(forced));
        if limits.can_order() && orders_below > f64::NEG_INFINITY {
            let order = |position: f64| {
                // A floor of zero has no size by which to allow for rounding.
                let at = if position.abs() < NEAR { 0.0 } else { position };
                let wanted = rule.action(position + NEAR).order(position, &rule.limits);
                let placed = limits.place(at, rule.limits.place(at, wanted));
                // A position that rounding has left under its ceiling is at it.
                if placed < NEAR && placed < wanted { 0.0 } else { placed }
            };
            let terms = |quantity: f64| self.model.price_break(quantity + 0.01 * NEAR);
            let rise = self.position.raise(
                orders_below,
                rule.repeats_below(&limits, self.model.last_break()),
                order,
                terms,
            )?;
            let projected = &mut self.projection[t];
            (projected.order_probability, projected.order, projected.premium) =
                (rise.chance, rise.mean, rise.premium);
        }
        Ok(())
    }
}

/// The demand that positions are carried through.
struct Passage<'a> {
    model: &'a Model,
    known: &'a [bool],
    step: f64,
    table: &'a Table<'a>,
}

impl Passage<'_> {
    fn meet(&self, stock: &mut Stock, t: usize) -> Result<()> {
        if self.known[t] {
            stock.take(self.model.periods[t].mean_demand)
        } else {
            stock.meet(self.table.row(t), self.step)
        }
    }

    /// Adds to the projection the periods that a position decides, from before the demand of period `from`.
    fn ahead(
        &self,
        position: &Stock,
        mut from: usize,
        decided: impl Iterator<Item = Decided>,
        projection: &mut [Projected],
    ) -> Result<()> {
        let mut decided = decided.take_while(|decided| decided.period < self.known.len()).peekable();
        let Some(mut stock) = decided.peek().map(|_| position.clone()) else { return Ok(()) };
        stock.raise_floor(self.model.lowest_break() - 1.0);
        while let Some(next) = decided.next() {
            (from..next.period).try_for_each(|period| self.meet(&mut stock, period))?;
            self.serve(&mut stock, next, decided.peek().is_none(), &mut projection[next.period])?;
            from = next.period + 1;
        }
        Ok(())
    }

    /// Meets a period's demand, and adds what is left to its projection. If that is the `last` demand that the stock
    /// is to meet, the stock may be left as it was.
    fn serve(&self, stock: &mut Stock, decided: Decided, last: bool, sums: &mut Projected) -> Result<()> {
        let (model, Decided { period: t, chance, due }) = (self.model, decided);
        let (owed_before, demand) = (stock.around(due).short, model.periods[t].mean_demand);
        let plain = last && !self.known[t] && !model.has_tiers();
        let end = match plain.then(|| stock.around_after(self.table.row(t), self.step, due)).flatten() {
            Some(end) => end,
            None => self.meet(stock, t).map(|()| stock.around(due))?,
        };
        sums.on_hand += chance * end.excess;
        sums.shortage += chance * end.short;
        sums.stockout_probability += chance * end.below;
        sums.unmet += chance * (end.short - owed_before).clamp(0.0, demand);
        sums.demand += chance * demand;
        sums.holding_cost +=
            chance * model.held(t).expected(end.excess, |from| stock.around(due + from).excess);
        sums.shortage_cost +=
            chance * model.owed(t).expected(end.short, |from| stock.around(due - from).short);
        Ok(())
    }
}
