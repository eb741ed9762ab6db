//! What each store draws from the warehouse, as the warehouse's problem is to count it.
//!
//! The bound takes every store to be at its best level, and to pass on all its demand. A real store may have more stock than
//! that, which no other store can use. Its limits may keep it higher or lower, and what it cannot sell it does not replace.
//! So for the policy, each store is followed at mean demand with ample supply.

use super::{Network, settings::*, stores::Supplied};
use crate::{
    bracket::{Savings, Stretch},
    model::Problem,
    slices::{most, running_totals},
};

/// A stretch this narrow beside its level is rounding.
const NO_WIDTH: f64 = 1e-7;

pub(super) struct Draw {
    /// By period. Each top is the store's position after its shipment.
    pub savings: Vec<Savings>,
    /// By period, whether a unit more of demand is a unit more to ship.
    pub passes_on: Vec<bool>,
    /// By period and for the end, the demand so far that is to be replaced.
    pub sold: Vec<f64>,
}

impl Draw {
    pub fn sold_in(&self, periods: std::ops::Range<usize>) -> f64 {
        self.sold[periods.end] - self.sold[periods.start]
    }
}

/// By period, the sales that today's limits on the position already take to be lost.
pub(super) fn lost_by_the_limits(store: &Problem) -> Vec<f64> {
    let mut lost = if store.usual.is_some() { store.lost_at_first(&store.model) } else { vec![] };
    lost.resize(store.model.horizon(), 0.0);
    lost
}

impl Network<'_> {
    /// As the bound has them.
    pub(super) fn plain_draws(&self, supplied: &[Supplied]) -> Vec<Draw> {
        let each = supplied.iter().zip(&self.demands).map(|(own, demand)| Draw {
            savings: own.savings.clone(),
            passes_on: vec![true; self.horizon()],
            sold: running_totals(demand.means.iter().copied()),
        });
        each.collect()
    }

    pub(super) fn draws(&self, supplied: &[Supplied]) -> Vec<Draw> {
        let mut draws: Vec<Draw> =
            supplied.iter().enumerate().map(|(i, own)| self.draw(i, &own.savings)).collect();
        // Only a backlog that has a price of its own can grow without end, and so spare the other stores.
        for t in 0..self.horizon() {
            let dearest = most(&Vec::from_iter(draws.iter().map(|own| own.savings[t].deepest)));
            for (i, Draw { savings, .. }) in draws.iter_mut().enumerate() {
                if self.can_run_dry(i) || savings[t].stretches.is_empty() {
                    savings[t].deepest = dearest;
                }
            }
        }
        draws
    }

    fn can_run_dry(&self, store: usize) -> bool {
        self.has_lost_sales() || self.stores[store].usual.as_ref().is_some_and(|usual| usual.has_promise)
    }

    /// With lost sales, a position here includes what will be lost before the shipment arrives.
    fn draw(&self, store: usize, savings: &[Savings]) -> Draw {
        let (problem, demand, horizon) = (&self.stores[store], self.demands[store], self.horizon());
        let (model, lost, totals) =
            (&problem.model, lost_by_the_limits(problem), running_totals(demand.means.iter().copied()));
        let (mut savings, mut passes_on, mut sold) =
            (savings.to_vec(), vec![true; horizon], demand.means.to_vec());
        let opening = self.opening.get(store).copied();
        let (mut position, mut since) = (opening.unwrap_or(problem.position()), 0);
        let open: Vec<usize> = model.open_periods().collect();
        for (place, &t) in open.iter().enumerate() {
            let (limits, left) = (model.limits(t), position - (totals[t] - totals[since]));
            let empty = totals[horizon.min(t + model.usual_lead(t))] - totals[t];
            let unsold = if model.lost_sales { (empty - left).max(0.0) } else { 0.0 };
            let (floor, ceiling) = (limits.floor() + lost[t], limits.max_position + lost[t]);
            let wanted = savings[t].top.max(floor);
            // Only stock that it has today is sure to be there, and a policy for any state cannot count even on that.
            let own = opening.map_or(0.0, |opening| opening - totals[t]);
            let found = (left + unsold).min(wanted.max(own).max(if model.lost_sales { empty } else { 0.0 }));
            let room = if t == 0 && opening.is_some() { 0.0 } else { limits.max };
            position = wanted.min(ceiling).clamp(found, found + room);
            let is_overstocked = found - wanted > OVERSTOCKED * demand.spread_of(0..t);
            if place > 0 || opening.is_some() {
                let cycle = totals[t] - totals[since];
                sold[since..t].iter_mut().for_each(|own| *own *= 1.0 - (unsold / cycle).min(1.0));
                passes_on[since..t]
                    .fill(!is_overstocked && unsold == 0.0 && wanted.min(ceiling) <= found + room);
            }
            let (top, next) = (self.in_units(position), open.get(place + 1).copied().unwrap_or(horizon));
            savings[t] = if is_overstocked {
                Savings { top, deepest: savings[t].deepest, ..Savings::default() }
            } else {
                let spare = (top - self.in_units(wanted)).max(0.0);
                let bottom = if self.can_run_dry(store) { 0.0 } else { f64::INFINITY };
                let own = with_a_floor(
                    &savings[t],
                    top - spare,
                    (self.in_units(floor), self.worth_of_a_floor(problem, t..next)),
                    bottom,
                );
                Savings { top, ..own }
            };
            since = t;
        }
        Draw { savings, passes_on, sold: running_totals(sold.into_iter()) }
    }

    /// What it costs to be a unit under the floor in these periods.
    pub(super) fn worth_of_a_floor(&self, store: &Problem, periods: std::ops::Range<usize>) -> f64 {
        let held = periods.map(|t| store.model.held(t).first.max(self.warehouse.model.held(t).first));
        let is_the_buyers = store.usual.as_ref().is_none_or(|usual| usual.has_min_stock);
        held.sum::<f64>() * if is_the_buyers { UNDER_A_MINIMUM } else { UNDER_A_TARGETS_FLOOR }
    }
}

/// The savings from another `top` down. Under the floor each unit saves at least its worth, and the deepest rate gets a
/// stretch that ends at the `bottom`.
fn with_a_floor(own: &Savings, top: f64, (floor, worth): (f64, f64), bottom: f64) -> Savings {
    let ends = own.stretches.iter().scan(own.top, |end, stretch| {
        *end -= stretch.width;
        Some((*end, stretch.rate))
    });
    let (mut stretches, mut level) = (vec![], top);
    for (end, rate) in [(own.top, 0.0)].into_iter().chain(ends).chain([(bottom, own.deepest)]) {
        for (end, rate) in [(end.max(floor), rate), (end, rate.max(worth))] {
            if level - end > NO_WIDTH * top.abs().max(level.abs()) {
                stretches.push(Stretch { width: level - end, rate });
                level = end;
            }
        }
    }
    Savings {
        top,
        stretches,
        deepest: own.deepest.max(if floor.is_finite() { worth } else { 0.0 }),
        doubt: 0.0,
    }
}
