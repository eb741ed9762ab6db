//! Why today's order is what it is: its parts, and what some other orders would cost.
//!
//! The reorder point is the demand to cover, the safety stock, and any open orders that come too late to help. The cycle
//! stock lies between it and the order-up-to level. Whatever else moved the order is an adjustment.

use super::{accrued::Accrued, results::Posed};
use crate::{
    Outcome,
    forward::Evaluation,
    model::Schedule,
    records::record,
    rule::{Limits, Rule},
    solve::{Solution, Solver},
};

/// With no packs, the orders that are this share larger and smaller are priced.
const OTHER_ORDERS: f64 = 0.1;
/// The positions within one pack at which a rule is tried.
const TRIED_POSITIONS: usize = 64;

record! {
    struct Reason {
        item,
        stock,
        /// Until an order placed at the next chance would arrive; the tick of that chance, or NaN; and that of the arrival.
        demand_to_cover,
        next_chance,
        covered_until,
        /// Expected, until then.
        unmet_until_then,
        safety_stock,
        cycle_stock,
        /// The adjustments: the open orders due after that, less the sales lost before today's order can come, and what
        /// the terms of an order changed.
        late,
        /// What will expire until then.
        expires_soon,
        lost,
        by_terms,
        /// What the parts come to, before a supplier's terms, a budget or the buyer had their say.
        own_order,
        /// As [`Term`].
        term,
        can_order_today,
        pack,
        /// These two raise the safety stock.
        min_stock,
        has_max_order,
        /// A larger and a smaller order, or NaN; what each would add to the expected cost; and what ordering nothing would.
        more,
        less,
        cost_of_more,
        cost_of_less,
        cost_of_none,
    }
}

/// Which term of an order decided its size.
#[derive(Clone, Copy, PartialEq)]
enum Term {
    None,
    Pack,
    Minimum,
    PriceBreak,
    Limit,
    PriceRise,
}

/// The level to which a plain system must order, rounding up to packs, to do as the rule does near its reorder point.
pub(super) fn level_before_packs(rule: &Rule, pack: f64, unit: f64) -> f64 {
    let (low, high) = rule.levels();
    if pack <= unit {
        return high;
    }
    let depths = (1..=TRIED_POSITIONS).map(|k| pack * k as f64 / TRIED_POSITIONS as f64);
    let positions = depths.map(|depth| low - if unit > 0.0 { depth.ceil() } else { depth });
    positions.map(|position| position + rule.order(position)).fold(high, f64::min).max(low)
}

impl Posed<'_> {
    /// The smallest step of a quantity.
    pub fn unit(&self) -> f64 {
        f64::from(self.item.terms.whole_units)
    }

    pub fn in_units(&self, quantity: f64) -> f64 {
        if self.item.terms.whole_units { quantity.round() } else { quantity }
    }

    /// The parts are those of the order that the item would place by itself, in the solution `before` any top-up.
    pub fn reason(
        &self,
        last: &Solution,
        before: Option<&Solution>,
        evaluation: &Evaluation,
    ) -> Outcome<Reason> {
        let solution = before.unwrap_or(last);
        let (model, edges, position) =
            (&solution.problem.model, &self.item.pieces.edges, self.problem.position());
        let (demand, schedule) =
            (Accrued::new(edges, self.demand.means.iter().copied()), Schedule::new(model));
        let (end, lead) = (model.horizon(), self.item.terms.timing.lead_in_ticks());
        let chance_after = |piece: usize| (piece + 1..end).find(|&later| model.periods[later].takes_orders());
        // An item that cannot be ordered again has to last through its forecast.
        let until = |piece: usize| {
            chance_after(piece).map_or(edges[self.item.reported], |next| edges[end].min(edges[next] + lead))
        };
        let to_cover = |piece: usize| (demand.until(until(piece) as f64) - demand.totals[piece]).max(0.0);
        // Stock has to last until each open order that comes after this piece's, and those still due then do not help.
        let late = |piece: usize| {
            let last = edges.partition_point(|&edge| edge < until(piece));
            let arrivals = (0..last).filter(|&later| edges[later] > edges[piece] + lead);
            let lacking = |later: usize| {
                schedule.due(later) + demand.totals[later] - demand.totals[piece] - to_cover(piece)
            };
            self.in_units(arrivals.map(lacking).fold(schedule.due(last), f64::max))
        };
        let safety_at = |piece: usize| {
            Some(solution.rules[piece].levels().0 - late(piece) - to_cover(piece))
                .filter(|safety| safety.is_finite())
        };

        let (order, rule, can_order_today) =
            (solution.order_now(), solution.unforced_rule(), model.periods[0].takes_orders());
        let covered = evaluation.periods.iter().zip(edges).filter(|(_, edge)| **edge < until(0));
        let mut reason = Reason {
            item: self.item.terms.number as f64,
            stock: self.problem.stock,
            demand_to_cover: to_cover(0),
            next_chance: chance_after(0).map_or(f64::NAN, |next| edges[next] as f64),
            covered_until: until(0) as f64,
            unmet_until_then: covered
                .filter(|_| !self.item.terms.only_ships)
                .map(|(period, _)| period.unmet)
                .sum(),
            late: late(0),
            expires_soon: self.in_units(self.expiring_before(until(0))),
            can_order_today: f64::from(can_order_today),
            pack: self.problem.model.periods[0].limits.pack,
            min_stock: self.item.terms.limits.as_ref().map_or(0.0, |limits| limits.min_stock),
            has_max_order: f64::from(self.problem.model.periods[0].limits.max.is_finite()),
            ..self.other_orders(last)?
        };
        let aside = reason.late + reason.expires_soon;
        let own = if solution.unforced.is_some() { rule.order(position) } else { order };
        let mut point = match rule.levels().0 {
            f64::NEG_INFINITY if can_order_today => {
                self.in_units(reason.demand_to_cover).min(position - aside)
            }
            // With no levels today, the safety stock is that of the next chance to order.
            f64::NEG_INFINITY => {
                self.in_units(reason.demand_to_cover + chance_after(0).and_then(safety_at).unwrap_or(0.0))
            }
            point if own == 0.0 => point.min(position) - aside,
            point => point - aside,
        };
        // What is bought for the time after a price rise is no safety stock, and no cycle stock.
        let is_dearer = |piece: &usize| {
            model.periods[*piece].takes_orders()
                && model.periods[*piece].unit_cost > model.periods[0].unit_cost
        };
        let rise =
            (1..end).find(is_dearer).filter(|&piece| position + own > demand.until(until(piece) as f64));
        if let Some(safety) = rise.and_then(safety_at) {
            point = point.min(self.in_units(reason.demand_to_cover + safety));
        }
        if own > 0.0 {
            reason.lost =
                -self.in_units(model.lost_before_arrival(self.problem.stock).first().copied().unwrap_or(0.0));
            let reached = position + own - aside - reason.lost;
            let term = if rise.is_some() { Term::PriceRise } else { self.term_of(own) };
            if model.shelf.is_some() {
                // Today's levels say little where the ages of the stock decide, so the cycle stock goes by the setup cost.
                point = if term == Term::None {
                    reached
                        - self
                            .economic_cycle_stock(solution)
                            .min((reached - reason.demand_to_cover).max(0.0).floor())
                } else {
                    point.min(reached)
                };
            }
            let cycle = match term {
                Term::None => reached - point,
                Term::Limit => rule.levels().1 - rule.levels().0,
                Term::Pack => (level_before_packs(rule, reason.pack, self.unit()) - rule.levels().0)
                    .clamp(reached - point - reason.pack + self.unit(), reached - point),
                Term::Minimum | Term::PriceBreak | Term::PriceRise => {
                    self.economic_cycle_stock(solution).min(reached - point)
                }
            };
            // A rule that is no plain min and max may stop short of its own reorder point.
            point += cycle.min(0.0);
            (reason.cycle_stock, reason.term) = (cycle.max(0.0), f64::from(term as u8));
            reason.by_terms = if term == Term::None { 0.0 } else { reached - point - reason.cycle_stock };
        }
        reason.own_order = own;
        reason.safety_stock = point - reason.demand_to_cover;
        // So that the two add up to the point without rounding.
        reason.demand_to_cover = point - reason.safety_stock;
        Ok(reason)
    }

    fn term_of(&self, order: f64) -> Term {
        let (model, limits) = (&self.problem.model, self.problem.model.limits(0));
        let (step, price_from) = (limits.pack.max(self.unit()), model.price_break(order).from);
        let is_just = |least: f64| least > step && order <= limits.conform(least) * (1.0 + 1e-9);
        if is_just(limits.min) {
            Term::Minimum
        } else if order >= limits.range_at(self.problem.position()).1 {
            Term::Limit
        } else if is_just(price_from) {
            Term::PriceBreak
        } else if limits.pack > self.unit() {
            Term::Pack
        } else {
            Term::None
        }
    }

    /// What the setup cost alone would add to an order, were demand steady and known.
    fn economic_cycle_stock(&self, solution: &Solution) -> f64 {
        let (model, terms) = (&solution.problem.model, &self.item.terms);
        let rate = self.demand.means[..self.item.reported].iter().sum::<f64>() / terms.periods() as f64;
        let lot = (2.0 * model.periods[0].setup_cost * rate / terms.model().periods[0].holding_cost).sqrt();
        self.in_units((lot - rate * terms.timing.gap).max(0.0))
    }

    /// The orders next to today's and what they would cost. Next to no order is the one that the levels would place.
    fn other_orders(&self, solution: &Solution) -> Outcome<Reason> {
        let (order, position, none) = (solution.order_now(), self.problem.position(), f64::NAN);
        let (limits, high) = (self.problem.model.limits(0), solution.unforced_rule().levels().1);
        let step = if limits.pack > self.unit() {
            limits.pack
        } else {
            self.in_units(OTHER_ORDERS * order).max(self.unit())
        };
        let unlimited = Limits { max: f64::INFINITY, ..limits };
        let more = match order {
            0.0 => unlimited.conform(high - position),
            _ => order + step,
        };
        // In a chain, what another order would cost depends on the other locations.
        let is_open = solution.problem.model.periods[0].takes_orders() && !self.item.terms.is_in_a_chain();
        let others = [
            (more, more > order && more <= limits.range_at(position).1),
            (order - step, order - step > 0.0 && order - step >= limits.min),
            (0.0, order > 0.0),
        ]
        .map(|(quantity, is_allowed)| (is_open && is_allowed).then_some(quantity));
        let quantities: Vec<f64> = others.iter().flatten().copied().collect();
        let mut costs = match quantities[..] {
            [] => vec![],
            _ => Solver::new(&solution.problem.model, &self.demand)?.extra_costs(solution, &quantities)?,
        }
        .into_iter();
        let [cost_of_more, cost_of_less, cost_of_none] =
            others.map(|other| other.and_then(|_| costs.next()).unwrap_or(none));
        let [more, less, _] = others.map(|other| other.unwrap_or(none));
        Ok(Reason { more, less, cost_of_more, cost_of_less, cost_of_none, ..Reason::default() })
    }
}
