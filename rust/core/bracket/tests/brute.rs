//! Costs by exhaustive means.

use super::case::Case;
use crate::rule::{Limits, Rule};
use std::ops::Range;

/// The least expected costs at each point of a case's lattice, by trying every order.
pub struct Optimum<'a> {
    case: &'a Case,
    low: i32,
    /// From period 0 on, by the position before ordering and after it. The opening periods are left out.
    before: Vec<f64>,
    after: Vec<f64>,
}

impl<'a> Optimum<'a> {
    /// Right for the positions from `low` to `high`.
    pub fn new(case: &'a Case, low: f64, high: f64) -> Self {
        let (mut low, mut high) = (case.count(low).min(0), case.count(high).max(0));
        let (ways, last_break) = (case.ways(), case.breaks.last().map_or(0.0, |last| last.0));
        high += case.count(case.due());
        for terms in &case.periods {
            let (demand, Limits { min, max, pack, .. }) = (case.count(terms.demand.range().1), terms.limits);
            low -= demand;
            high += demand + case.count(if max.is_finite() { max } else { min.max(last_break) + pack });
        }
        let positions: Vec<f64> = (low..=high).map(|count| f64::from(count) / case.scale).collect();
        let (mut before, mut after) =
            (positions.iter().map(|&x| case.terminal(x)).collect::<Vec<_>>(), vec![]);
        for (t, terms) in case.periods.iter().enumerate().rev() {
            let floor = if case.lost_sales { case.count(case.due() - case.arrived(t + 1)) - low } else { 0 };
            let discount = case.discount_between(t, t + 1);
            let outlook = |(i, &y): (usize, &f64)| {
                let later = |d| before[i.saturating_sub(case.count(d) as usize).max(floor as usize)];
                let until_next = ways.iter().map(|(chance, leads)| {
                    let next = leads.get(t + 1).map_or(0, |lead| t + 1 + lead).max(t + 1);
                    chance * stock_costs(case, t, t + leads[t]..next, y)
                });
                discount * terms.demand.expect(&[], later) + until_next.sum::<f64>()
            };
            after = positions.iter().enumerate().map(outlook).collect();
            before.clone_from(&after);
            let Some(Limits { min, max, pack, .. }) = case.open(t) else { continue };
            let orders = case.count(min).max(1)..=case.count(max).min(high - low);
            for order in orders.step_by(case.count(pack).max(1) as usize) {
                let paid = case.paid(t, f64::from(order) / case.scale);
                for (best, landed) in before.iter_mut().zip(&after[order as usize..]) {
                    *best = best.min(paid + landed);
                }
            }
        }
        Self { case, low, before, after }
    }

    pub fn from(&self, stock: f64) -> f64 {
        let case = self.case;
        let ways = case.ways().into_iter();
        let opening =
            ways.map(|(chance, leads)| chance * stock_costs(case, 0, 0..leads[0], stock + case.due()));
        self.before[(case.count(stock + case.due()) - self.low) as usize] + opening.sum::<f64>()
    }

    /// The least H_0 at the points from `low` to `high`.
    pub fn least_between(&self, low: f64, high: f64) -> f64 {
        let points = (self.low..).map(|count| f64::from(count) / self.case.scale).zip(&self.after);
        let costs = points
            .filter(|(y, _)| (low..=high).contains(y))
            .map(|(y, cost)| self.case.periods[0].price * y + cost);
        costs.fold(f64::INFINITY, f64::min)
    }
}

/// The expected stock cost of some periods, from the position in period `from` if no later order arrives in them.
fn stock_costs(case: &Case, from: usize, periods: Range<usize>, position: f64) -> f64 {
    let level = |t| position - case.due() + case.arrived(t + 1);
    periods.map(|t| case.discount_between(from, t) * stock_cost(case, from, t, level(t))).sum()
}

/// The expected stock cost of period `t`, from a level before the demands of `from` to `t`.
fn stock_cost(case: &Case, from: usize, t: usize, level: f64) -> f64 {
    if t >= case.periods.len() {
        0.0
    } else if from > t {
        case.stock_cost(t, level)
    } else {
        case.periods[from].demand.expect(&[], |d| stock_cost(case, from + 1, t, level - d))
    }
}

/// The expected cost of rules over every path of demand and deliveries, in floating point. Panics if an order breaks the limits.
pub fn cost_of(case: &Case, rules: &[Rule], stock: f64) -> f64 {
    let mut arrivals = [0.0; 8];
    arrivals[..case.in_transit.len()].copy_from_slice(&case.in_transit);
    let start = (stock, stock + case.due());
    case.ways().iter().map(|(chance, leads)| chance * follow(case, (rules, leads), 0, start, arrivals)).sum()
}

fn follow(
    case: &Case,
    (rules, leads): (&[Rule], &[usize]),
    t: usize,
    (level, position): (f64, f64),
    mut arrivals: [f64; 8],
) -> f64 {
    let Some(terms) = case.periods.get(t) else { return case.terminal(level) };
    let order = rules[t].order(position);
    assert!(
        order == 0.0 || case.open(t).is_some_and(|limits| allows(&limits, order)),
        "{order} in {t}: {case:?}"
    );
    arrivals[t + leads[t]] += order;
    let paid = if order > 0.0 { case.paid(t, order) } else { 0.0 };
    paid + terms.demand.expect(&[], |demand| {
        let left = level + arrivals[t] - demand;
        let next = if case.lost_sales {
            (left.max(0.0), left.max(0.0) + (case.due() - case.arrived(t + 1)))
        } else {
            (left, position + order - demand)
        };
        case.stock_cost(t, left)
            + case.discount_between(t, t + 1) * follow(case, (rules, leads), t + 1, next, arrivals)
    })
}

pub fn allows(limits: &Limits, order: f64) -> bool {
    let packed =
        limits.pack == 0.0 || (order - (order / limits.pack).round() * limits.pack).abs() <= 1e-14 * order;
    packed && limits.min <= order && order <= limits.max
}
