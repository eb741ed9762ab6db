//! What a budget needs to know of a planned item: what it lacks, what it will order, and how today's order could change.

use super::accrued::Accrued;
use super::results::{ItemResult, Joint, Posed};
use crate::{
    buying::budget::{Alternative, Coming, Need, Wants},
    forward::Evaluation,
    model::{Schedule, TICKS},
};

/// Today's order could be raised by so many amounts, which lie closest together near the smallest.
const AMOUNTS: usize = 40;
/// Stock is safe until a delivery if it covers the demand until then, so many sds high.
const SAFE_SDS: f64 = 1.5;

impl Posed<'_> {
    pub fn add_wants(&self, result: &ItemResult, evaluation: &Evaluation, joint: Joint, wants: &mut Wants) {
        let (terms, model, item) = (&self.item.terms, &self.problem.model, result.item);
        let (edges, timing) = (&self.item.pieces.edges, &terms.timing);
        let demand = Accrued::new(edges, self.demand.means.iter().copied());
        let variance = Accrued::new(edges, self.sds.iter().map(|sd| sd * sd));
        let [arrival, next] =
            [timing.lead, timing.lead + timing.gap].map(|time| edges[0] as f64 + time * TICKS as f64);
        let review_demand = demand.until(next) - demand.until(arrival);
        let stock = result.position
            - self.expiring_before(next as i64)
            - self.late_orders(0).map(|late| late.1).sum::<f64>()
            - demand.until(arrival);
        let usual = evaluation
            .periods
            .iter()
            .fold(model.periods[0].limits.min.max(1.0), |most, period| most.max(period.order));
        let first = self.first_order_day();
        let need = Need {
            item,
            supplier: terms.supplier.0.map_or(-1.0, |number| number as f64),
            order_cost: terms.supplier.1.order_cost,
            min_order_value: terms.supplier.1.min_order_value,
            order: result.order_now,
            value: result.order_value,
            cost_of_waiting: joint.cost_of_waiting.unwrap_or(f64::NAN),
            price: result.price,
            usual_price: model.order_value(0, usual) / usual,
            least_value: model
                .order_value(first, model.periods[first].limits.min.max(f64::from(terms.whole_units))),
            position: result.position,
            review: if result.max_order > 0.0 { timing.gap } else { f64::NAN },
            review_demand,
            lack: review_demand - if model.lost_sales { stock.max(0.0) } else { stock },
            lack_sd: variance.until(next).sqrt(),
            lost_sales: f64::from(model.lost_sales),
            is_fixed: f64::from(terms.fixed_order.is_some()),
            is_served: f64::from(terms.goes_on || terms.promise().is_some()),
        };
        let coming = self.coming(evaluation, &demand, &variance);
        wants.additions.extend(self.additions(&need, coming[coming.len() - 1].planned - coming[0].planned));
        wants.coming.extend(coming);
        for (calendar, orders) in joint.line.smaller_orders.iter().enumerate() {
            wants.smaller.extend(orders.iter().map(|order| Alternative {
                item,
                calendar: calendar as f64,
                quantity: order.quantity,
                value: order.value,
                extra_cost: order.extra_cost,
            }));
        }
        wants.needs.push(need);
    }

    /// For today and each later order day of the forecast.
    fn coming(&self, evaluation: &Evaluation, demand: &Accrued, variance: &Accrued) -> Vec<Coming> {
        let (model, edges, timing) = (&self.problem.model, &self.item.pieces.edges, &self.item.terms.timing);
        let (schedule, position) = (Schedule::new(model), self.problem.position());
        let expiring = Accrued::new(
            edges,
            self.expiring().into_iter().chain(std::iter::repeat(0.0)).take(model.horizon()),
        );
        let mut day = Coming { item: self.item.terms.number as f64, ..Coming::default() };
        let mut days = vec![];
        for (piece, projected) in evaluation.periods.iter().enumerate() {
            day.planned += projected.order;
            if piece == 0 || model.periods[piece].takes_orders() {
                day.tick = edges[piece] as f64;
                let until = day.tick + (timing.lead + timing.gap) * TICKS as f64;
                let late = schedule.due(edges.partition_point(|&edge| (edge as f64) < until));
                let spread = (variance.until(until) - variance.totals[piece]).sqrt();
                day.safe = day
                    .safe
                    .max(demand.until(until) + SAFE_SDS * spread - (position - late - expiring.until(until)));
                days.push(day);
            }
        }
        days
    }

    /// What could be added to today's order, up to about the `most` that it will order later, and down to nothing.
    fn additions(&self, need: &Need, most: f64) -> Vec<Alternative> {
        let model = &self.problem.model;
        let (mut limits, setup) =
            (model.limits(0), if need.order > 0.0 { 0.0 } else { model.periods[0].setup_cost });
        let room = limits.range_at(need.position).1;
        if limits.pack == 0.0 && self.item.terms.whole_units {
            limits.pack = 1.0;
        }
        limits.max = f64::INFINITY;
        let can_rise = most > 0.0
            && model.shelf.is_none()
            && need.is_served == 1.0
            && need.is_fixed == 0.0
            && need.price > 0.0;
        let shares = (1..=AMOUNTS).rev().filter(|_| can_rise).map(|k| (k as f64 / AMOUNTS as f64).powi(2));
        let mut orders: Vec<f64> =
            shares.map(|share| limits.conform(need.order + most * share - 1e-9 * limits.pack)).collect();
        orders.dedup();
        let none = Alternative { item: need.item, ..Alternative::default() };
        let larger = orders.into_iter().filter(|&order| order > need.order && order <= room).map(|order| {
            Alternative {
                quantity: order - need.order,
                value: model.order_value(0, order) - need.value,
                extra_cost: setup,
                ..none
            }
        });
        larger.chain([none]).collect()
    }
}
