//! Bounds on H_t, the expected cost of going on from each position after ordering.

use super::{
    Grid,
    curve::{Curve, ROUNDING, Side, Slack},
    expect::{Expectation, Hinges},
    kernel::Kernels,
};
use crate::model::{Decided, Model, Schedule};
use std::ops::RangeInclusive;

#[derive(Debug)]
pub(super) struct Outlook {
    nodes: usize,
    /// The node of empty stock.
    zero: usize,
    /// A bound on how far left of the window the position is expected to fall.
    pub depth: f64,
    expectation: Expectation,
    hinges: [Hinges; 2],
    stock_cost: [Curve; 2],
    /// What the latest stock cost is made of, and a few earlier ones with what they were made of.
    recipe: Vec<Ingredient>,
    made: Vec<(Vec<Ingredient>, [Curve; 2])>,
}

/// All that one period brings to a stock cost: the number of its kernel, its discount, and if the position decides it,
/// the chance of that, what is due later, and the two rates with their length.
type Ingredient = (usize, f64, Option<[f64; 5]>);

/// The stock costs of so many kinds of period are kept, unless they have more nodes than the second number.
const KEPT: (usize, usize) = (4, 100_000);

impl Outlook {
    pub fn new(model: &Model, grid: &Grid, lowest_stock: f64) -> Self {
        Self {
            nodes: grid.nodes(),
            zero: grid.zero(),
            depth: model.periods.iter().map(|period| period.mean_demand).sum::<f64>() - lowest_stock.min(0.0),
            expectation: Expectation::default(),
            hinges: Default::default(),
            stock_cost: Default::default(),
            recipe: vec![],
            made: vec![],
        }
    }

    /// w_T, with the salvage value as the last price: only a backlog that costs more or less than that remains.
    pub fn terminal(&self, model: &Model) -> Curve {
        let extra = if model.lost_sales { 0.0 } else { model.final_backlog_cost - model.salvage_value };
        let values = (0..self.nodes).map(|node| extra * self.zero.saturating_sub(node) as f64).collect();
        let rounding = ROUNDING * extra.abs() * (self.zero as f64 + self.depth);
        Curve { values, slope: -extra, slack: Slack { rounding, demand: 0.0 } }
    }

    /// Bounds on the holding and shortage cost of some periods from `from` on, by the position before the demand of
    /// `from` and discounted to it. Each demand acts on the sum of all the costs from its period on.
    pub fn stock_cost(
        &mut self,
        model: &Model,
        from: usize,
        decided: impl DoubleEndedIterator<Item = Decided> + Clone,
        kernels: &Kernels,
    ) -> Option<&[Curve; 2]> {
        let (last, mut each) = (decided.clone().next_back()?.period, decided.clone().peekable());
        self.recipe.clear();
        self.recipe.extend((from..=last).map(|t| {
            let own = each.next_if(|next| next.period == t);
            let terms = own
                .map(|own| [own.chance, own.due, model.held(t).first, model.owed(t).first, model.length(t)]);
            (kernels.of(t).number, model.discount_over(t), terms)
        }));
        if let Some((_, curves)) = self.made.iter().find(|made| made.0 == self.recipe) {
            self.stock_cost.iter_mut().zip(curves).for_each(|(own, curve)| own.copy_from(curve));
            return Some(&self.stock_cost);
        }
        self.work_out_stock_cost(model, from..=last, decided, kernels);
        if self.nodes <= KEPT.1 && model.own_tiers.is_empty() {
            let mut made = if self.made.len() == KEPT.0 { self.made.remove(0) } else { Default::default() };
            made.0.clone_from(&self.recipe);
            made.1.iter_mut().zip(&self.stock_cost).for_each(|(kept, curve)| kept.copy_from(curve));
            self.made.push(made);
        }
        Some(&self.stock_cost)
    }

    fn work_out_stock_cost(
        &mut self,
        model: &Model,
        periods: RangeInclusive<usize>,
        decided: impl DoubleEndedIterator<Item = Decided>,
        kernels: &Kernels,
    ) {
        let (mut decided, last, mut same) = (decided.rev().peekable(), *periods.end(), true);
        for period in periods.rev() {
            let (kernel, own) = (kernels.of(period), decided.next_if(|next| next.period == period));
            self.set_hinges(model, own);
            if same && !(kernel.sag.is_empty() && self.hinges[0] == self.hinges[1]) {
                let [lower, upper] = &mut self.stock_cost;
                upper.copy_from(lower);
                same = false;
            }
            for side in Side::BOTH.into_iter().take(if same { 1 } else { 2 }) {
                let (sum, curve) = (&mut self.expectation, &mut self.stock_cost[side as usize]);
                sum.begin(self.nodes);
                sum.add_expected_hinges(&self.hinges[side as usize], kernel, side);
                if period < last {
                    sum.add_expected_curve(model.discount_over(period), curve, kernel, side);
                }
                sum.finish(side, self.depth, curve);
            }
        }
        if same {
            let [lower, upper] = &mut self.stock_cost;
            upper.copy_from(lower);
        }
    }

    fn set_hinges(&mut self, model: &Model, decided: Option<Decided>) {
        for (hinges, side) in self.hinges.iter_mut().zip(Side::BOTH) {
            match decided {
                Some(decided) => hinges.set_stock_cost(model, decided, self.zero, side),
                None => hinges.clear(),
            }
        }
    }

    /// Bounds on H_t from the bounds `next` on `v_{t+1}(x) + c_{t+1} x`.
    pub fn after_ordering(
        &mut self,
        (model, schedule): (&Model, &Schedule),
        t: usize,
        next: &[Curve; 2],
        kernels: &Kernels,
        out: &mut [Curve; 2],
    ) {
        let (mut decided, discount) = (schedule.decided(model, t), model.discount_over(t));
        // This period's demand acts on the stock cost of later periods as it does on the next value, so on their sum.
        let later = decided.clone().filter(|decided| decided.period > t);
        let delayed = self.stock_cost(model, t + 1, later, kernels).is_some();
        if delayed {
            self.stock_cost.iter_mut().zip(next).for_each(|(cost, next)| cost.add(next, self.depth));
        }
        self.set_hinges(model, decided.next().filter(|first| first.period == t));
        let next = if delayed { &self.stock_cost } else { next };
        let (worth, zero) = (discount * model.price(t + 1), self.zero as f64);
        for (hinges, side) in self.hinges.iter_mut().zip(Side::BOTH) {
            if model.lost_sales {
                // The position falls no further than to what is still on its way.
                hinges.add_constant(-worth * schedule.due(t + 1));
                hinges.add_kink_at(zero + schedule.due(t + 1), -worth, side);
            } else {
                hinges.add_line(-worth, zero);
            }
        }
        // On a lattice the two bounds are usually one curve, which is then worked out once.
        let same =
            kernels.of(t).sag.is_empty() && self.hinges[0] == self.hinges[1] && next[0].same_shape(&next[1]);
        let price = model.periods[t].unit_cost;
        for side in Side::BOTH.into_iter().take(if same { 1 } else { 2 }) {
            let (sum, i) = (&mut self.expectation, side as usize);
            sum.begin(self.nodes);
            sum.add_line(-price * self.zero as f64, price);
            sum.add_expected_hinges(&self.hinges[i], kernels.of(t), side);
            sum.add_expected_curve(discount, &next[i], kernels.of(t), side);
            sum.finish(side, self.depth, &mut out[i]);
        }
        if same {
            let [lower, upper] = out;
            upper.copy_from(lower);
        }
    }
}
