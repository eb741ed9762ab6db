//! What a pass found for each item, and what a buyer should know or do about it.

use super::{
    min_max::UsualOrder,
    prepared::Prepared,
    reasons::Reason,
    rows::{PlanRow, shown_levels},
};
use crate::{
    Failure, Note, Outcome,
    buying::{
        Service,
        budget::Wants,
        supplier::{Line, Purpose},
    },
    demand::Demand,
    forward::{Evaluation, Projected},
    model::{Problem, Schedule, TICKS},
    records::record,
    remark::{Remark, remark},
    solve::Solution,
};

/// A position is in excess above so many times the highest level, and the smallest order.
const TOO_MUCH: f64 = 2.0;
const LIKELY: f64 = 0.5;
/// As a share of the time between order days.
const JUST_BEFORE: f64 = 0.45;
/// Today's order earns a remark if this share of it is left once the forecast's demand, so many sds high, is met.
const LARGE_PART: f64 = 0.25;
const HIGH_SDS: f64 = 2.0;
/// So do the orders of the forecast, if this share of them expires.
const MUCH_WASTE: f64 = 0.3;

record! {
    /// A planned item. Most fields are those of `plan.items`.
    struct ItemResult {
        item,
        is_approximate,
        /// 0 to expedite, 1 to order, 2 for stock in excess, and 3 for nothing to do.
        action,
        order_now,
        reorder_point,
        reorder_at_or_below,
        order_up_to,
        operating_cost,
        gap,
        fill_rate,
        actual_operating_cost,
        actual_fill_rate,
        order_value,
        position,
        cover,
        stockout_risk,
        /// Over the forecast.
        demand,
        stock_value,
        expected_waste,
        /// What of the position will expire unsold, at mean demand.
        expiring,
        /// Whether anything can.
        perishes,
        /// The mean demand within the life of its first order.
        sells_in_life,
        /// Of one unit.
        price,
        /// The tick of its first order day.
        next_order,
        /// The largest order of any period, and the largest that its limits allow on that day.
        max_order,
        room,
        /// The order that it would place with no minimum, and the value of that.
        wanted,
        wanted_value,
        /// The gap of its supplier's items together.
        joint_gap,
        /// These are as it was given them.
        lead,
        lead_is_in_days,
        discount,
        lost_sales,
        whole_units,
        is_fixed,
        /// Whether it is shipped to from a warehouse, or is one.
        is_store,
        is_source,
        /// Whether a fill rate sets its shortage cost.
        has_promise,
        aims_at_free_delivery,
    }
}

record! {
    /// What an item's levels lead to, as in [`Service`](crate::buying::supplier::Service).
    struct ItemService { item, demand, fill_rate, stock_value, is_pooled }
}

/// Each row names its item by number. An item has either a fault or its other rows.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Results {
    pub items: Vec<ItemResult>,
    pub rows: Vec<PlanRow>,
    pub reasons: Vec<Reason>,
    pub usual_orders: Vec<UsualOrder>,
    pub service: Vec<ItemService>,
    pub wants: Wants,
    pub remarks: Vec<(usize, Remark)>,
    pub faults: Vec<(usize, Remark)>,
}

/// An item in one pass.
pub(super) struct Posed<'a> {
    pub item: &'a Prepared,
    pub problem: Problem,
    pub demand: Demand<'a>,
    /// By piece.
    pub sds: Vec<f64>,
    /// On each limit on stock that cannot be kept.
    pub unkept: Vec<Note>,
    /// Today's order, if the budget or the buyer has settled it.
    pub order_now: Option<f64>,
}

/// What is known of an item that was solved in a group, if only of one.
#[derive(Clone, Copy)]
pub(super) struct Joint<'a> {
    pub line: &'a Line,
    pub gap: f64,
    pub cost_of_waiting: Option<f64>,
}

impl Results {
    pub(super) fn append(&mut self, other: Self) {
        self.items.extend(other.items);
        self.rows.extend(other.rows);
        self.reasons.extend(other.reasons);
        self.usual_orders.extend(other.usual_orders);
        self.service.extend(other.service);
        self.wants.needs.extend(other.wants.needs);
        self.wants.smaller.extend(other.wants.smaller);
        self.wants.additions.extend(other.wants.additions);
        self.wants.coming.extend(other.wants.coming);
        self.remarks.extend(other.remarks);
        self.faults.extend(other.faults);
    }

    /// Only an interruption is passed on.
    pub(super) fn fail(&mut self, item: &Prepared, failure: Failure) -> Outcome<()> {
        if matches!(failure, Failure::Interrupted) {
            return Err(failure);
        }
        self.faults.push((item.terms.number, item.fault(failure)));
        Ok(())
    }

    pub(super) fn add_service(&mut self, posed: &Posed, Service { demand, fill_rate, stock_value }: Service) {
        let (item, is_pooled) = (posed.item.terms.number as f64, f64::from(posed.item.terms.is_pooled));
        self.service.push(ItemService { item, demand, fill_rate, stock_value, is_pooled });
    }

    pub(super) fn add(
        &mut self,
        posed: &Posed,
        solution: &Solution,
        joint: Option<Joint>,
        purpose: Purpose,
    ) -> Outcome<()> {
        let added = match joint.and_then(|joint| joint.line.service) {
            Some(service) => {
                self.add_service(posed, service);
                Ok(())
            }
            None if posed.item.terms.is_for_min_max => {
                posed.with_plain_levels(solution).and_then(|(posed, solution, usual)| {
                    self.usual_orders.push(usual);
                    self.add_plan(&posed, &solution, None, purpose)
                })
            }
            None => self.add_plan(posed, solution, joint, purpose),
        };
        added.or_else(|failure| self.fail(posed.item, failure))
    }

    pub(super) fn add_plan(
        &mut self,
        posed: &Posed,
        solution: &Solution,
        joint: Option<Joint>,
        purpose: Purpose,
    ) -> Outcome<()> {
        let (item, terms) = (posed.item, &posed.item.terms);
        let unevaluated = Evaluation::default();
        let solved = Solved {
            posed,
            solution,
            joint,
            evaluation: solution.evaluation.as_ref().unwrap_or(&unevaluated),
            levels: posed.levels(solution),
        };
        let mut remarks = terms.remarks.clone();
        remarks.extend(posed.unkept.iter().chain(&solution.notes).map(|note| item.remark(note.clone())));
        remarks.extend(solved.remarks());
        let replay = posed.replay(solution, &mut remarks)?;
        if terms.is_explained {
            let before = joint.and_then(|joint| joint.line.before_top_up.as_ref());
            self.reasons.push(posed.reason(solution, before, solved.evaluation)?);
        }
        let rows = posed.rows(&solved.levels, solved.evaluation, replay.as_ref());
        let result = solved.result(&rows, replay.as_ref());
        if let Some(joint) = joint.filter(|_| purpose == Purpose::PlanAndSmallerOrders) {
            posed.add_wants(&result, solved.evaluation, joint, &mut self.wants);
        }
        self.items.push(result);
        self.rows.extend(rows);
        self.remarks.extend(remarks.into_iter().map(|remark| (terms.number, remark)));
        Ok(())
    }
}

struct Solved<'a> {
    posed: &'a Posed<'a>,
    solution: &'a Solution,
    joint: Option<Joint<'a>>,
    evaluation: &'a Evaluation,
    levels: Vec<(f64, f64)>,
}

impl Posed<'_> {
    /// The first piece that takes orders, or else 0.
    pub fn first_order_day(&self) -> usize {
        self.problem.model.periods.iter().position(|period| period.takes_orders()).unwrap_or(0)
    }

    /// Whether an open order is due just before today's would be, and its plan is of a kind that may add to that needlessly.
    pub fn may_repeat_an_order(&self, has_calendar: bool) -> bool {
        let (terms, model) = (&self.item.terms, &self.problem.model);
        let arrival = self.item.pieces.edges[0] + terms.timing.lead_in_ticks();
        let recent = arrival - (JUST_BEFORE * terms.timing.gap.min(1.0) * TICKS as f64) as i64..=arrival;
        (has_calendar
            || model.has_random_lead()
            || (model.needs_whole_state() && self.item.pieces.split_periods()))
            && !terms.is_for_min_max
            && terms.open_orders.iter().any(|line| recent.contains(&line.due))
    }

    /// The pieces and the quantities of the open orders that come after an order of this piece would.
    pub fn late_orders(&self, piece: usize) -> impl Iterator<Item = (usize, f64)> {
        let edges = &self.item.pieces.edges;
        let arrival = edges[piece] + self.item.terms.timing.lead_in_ticks();
        self.problem
            .model
            .in_transit
            .iter()
            .copied()
            .enumerate()
            .filter(move |&(due, quantity)| edges[due] > arrival && quantity > 0.0)
    }
}

impl Solved<'_> {
    fn result(&self, rows: &[PlanRow], replay: Option<&Evaluation>) -> ItemResult {
        let (posed, solution, terms) = (self.posed, self.solution, &self.posed.item.terms);
        let (model, position, first) =
            (&posed.problem.model, posed.problem.position(), posed.first_order_day());
        let (order, risk) = (solution.order_now(), solution.risk.unwrap_or_default());
        let wanted = self.joint.map_or(order, |joint| joint.line.wanted);
        let [reorder_point, reorder_at_or_below, order_up_to] =
            shown_levels(self.levels[self.shown_piece()], terms.whole_units);
        let sum = |of: fn(&PlanRow) -> f64| rows.iter().map(of).sum::<f64>();
        let (price, demand) = (model.order_value(0, 1.0), sum(|row| row.demand_mean));
        let expiring: f64 = posed.expiring().iter().sum();
        let actions = [risk.calls_for_haste, order > 0.0, position > self.excess_above(demand)];
        ItemResult {
            item: terms.number as f64,
            is_approximate: f64::from(!solution.converged || terms.is_unpriced || !posed.unkept.is_empty()),
            action: actions.iter().take_while(|applies| !**applies).count() as f64,
            order_now: order,
            reorder_point,
            reorder_at_or_below,
            order_up_to,
            operating_cost: self.evaluation.operating(),
            gap: solution.gap,
            fill_rate: self.evaluation.fill_rate(),
            actual_operating_cost: replay.map_or(f64::NAN, Evaluation::operating),
            actual_fill_rate: replay.map_or(f64::NAN, Evaluation::fill_rate),
            order_value: if terms.source.is_some() { 0.0 } else { model.order_value(0, order) },
            position,
            cover: cover(position - expiring, rows),
            expiring,
            expected_waste: sum(|row| row.expected_waste),
            perishes: f64::from(model.shelf.is_some()),
            sells_in_life: posed.sells_in_life(),
            stockout_risk: risk.chance,
            demand,
            stock_value: price * sum(|row| row.expected_on_hand * row.length) / sum(|row| row.length),
            price,
            next_order: posed.item.pieces.edges[first] as f64,
            max_order: model.most(|period| period.limits.max),
            room: terms.fixed_order.unwrap_or_else(|| model.limits(first).range_at(position).1),
            wanted,
            wanted_value: model.order_value(0, wanted),
            joint_gap: self.joint.map_or(solution.gap, |joint| joint.gap),
            lead: terms.timing.lead,
            lead_is_in_days: f64::from(terms.lead_is_in_days),
            discount: model.discount,
            lost_sales: f64::from(model.lost_sales),
            whole_units: f64::from(terms.whole_units),
            is_fixed: f64::from(terms.fixed_order.is_some()),
            is_store: f64::from(terms.source.is_some()),
            is_source: f64::from(terms.is_source),
            has_promise: f64::from(terms.promise().is_some()),
            aims_at_free_delivery: f64::from(terms.aims_at_free_delivery),
        }
    }

    /// The piece whose levels stand for today's: the first in which it is due to be ordered, if today has none.
    fn shown_piece(&self) -> usize {
        let is_due = |(piece, period): (usize, &crate::model::Period)| {
            period.takes_orders() && self.solution.problem.model.periods[piece].setup_cost.is_finite()
        };
        let due = || self.posed.problem.model.periods.iter().enumerate().position(is_due).unwrap_or(0);
        if self.levels[0].0 > f64::NEG_INFINITY { 0 } else { due() }
    }

    /// The position above which stock is in excess. `demand` is that of the forecast.
    fn excess_above(&self, demand: f64) -> f64 {
        let (posed, model, first) = (self.posed, &self.posed.problem.model, self.posed.first_order_day());
        // Stock that is yet to come is no excess while the plan has to order for the time until then.
        let until_last =
            self.evaluation.periods.iter().take(posed.late_orders(first).last().map_or(0, |late| late.0));
        if until_last.map(|period| period.order_probability).sum::<f64>() >= LIKELY {
            return f64::INFINITY;
        }
        // A level counts the open orders that come after its own order would.
        let (schedule, lead) = (Schedule::new(model), model.longest_lead());
        let own_levels =
            (0..posed.item.reported).map(|piece| self.levels[piece].1 - schedule.due(piece + lead + 1));
        let highest = own_levels.fold(f64::NEG_INFINITY, f64::max);
        TOO_MUCH * if highest.is_finite() { highest.max(0.0) } else { demand }
            + model.periods[first].limits.min
    }

    fn remarks(&self) -> impl Iterator<Item = Remark> {
        [
            self.on_next_order_day(),
            self.on_demand_after_forecast(),
            self.on_limits(),
            self.on_summary(),
            self.on_neglect(),
            self.on_waste(),
        ]
        .into_iter()
        .flatten()
        .chain(self.posed.remarks_on_life())
    }

    fn on_next_order_day(&self) -> Option<Remark> {
        let shown = Some(self.shown_piece()).filter(|&piece| piece > 0)?;
        let day = self.posed.item.pieces.edges[shown] as f64;
        if shown == self.posed.first_order_day() {
            return Some(remark!("no_order_day", day = day));
        }
        (self.levels[shown].0 > f64::NEG_INFINITY).then(|| remark!("supplier_not_due", day = day))
    }

    fn on_demand_after_forecast(&self) -> Option<Remark> {
        let (posed, item, order) = (self.posed, self.posed.item, self.solution.order_now());
        let goes_on = item.terms.goes_on && item.closing_level > 0.0;
        let is_topped_up = self.joint.is_some_and(|joint| order > joint.line.wanted);
        if order == 0.0 || !(goes_on || is_topped_up) || item.terms.timing.lead >= item.terms.periods() as f64
        {
            return None;
        }
        let variance: f64 = posed.sds[..item.reported].iter().map(|sd| sd * sd).sum();
        let high = posed.demand.means[..item.reported].iter().sum::<f64>() + HIGH_SDS * variance.sqrt();
        let in_time = posed.problem.position()
            - posed.late_orders(posed.first_order_day()).map(|late| late.1).sum::<f64>();
        let left = (in_time + order - if item.terms.whole_units { high.ceil() } else { high }).min(order);
        let code = if goes_on { "for_demand_after_forecast" } else { "more_than_will_be_sold" };
        (left >= LARGE_PART * order).then(|| remark!(code, share = left / order))
    }

    /// Where today's order is the buyer's own, or as large as the buyer's limits on stock allow.
    fn on_limits(&self) -> Option<Remark> {
        let (terms, problem, order) =
            (&self.posed.item.terms, &self.posed.problem, self.solution.order_now());
        if terms.fixed_order.is_some() {
            return Some(remark!("fixed_order"));
        }
        let (given, limits) = (terms.limits.as_ref()?, problem.model.limits(0));
        let names = match (given.max_stock.is_finite(), given.cover_is_given) {
            (true, true) => "max_stock or max_cover_days",
            (true, false) => "max_stock",
            (false, true) => "max_cover_days",
            (false, false) => return None,
        };
        // Stock that is about to expire can fill the room that an order needs.
        let is_needed = order > 0.0 || self.posed.expiring().iter().any(|&waste| waste > 0.0);
        let is_held = is_needed && order >= limits.range_at(problem.position()).1 && order < limits.max;
        is_held.then(|| remark!("held_to_a_limit", limits = names))
    }

    fn on_waste(&self) -> Option<Remark> {
        let sum = |of: fn(&Projected) -> f64| self.evaluation.periods.iter().map(of).sum::<f64>();
        let old: f64 = self.posed.expiring().iter().sum();
        let share = (sum(|period| period.waste) - old) / sum(|period| period.order).max(1.0);
        (share > MUCH_WASTE).then(|| remark!("much_is_wasted", share = share))
    }

    /// Where the order depends on the pipeline the levels are always a summary, which needs no remark.
    fn on_summary(&self) -> Option<Remark> {
        let (problem, reported) = (&self.posed.problem, self.posed.item.reported);
        let lowest = problem.position().min(0.0) - self.posed.demand.means[..reported].iter().sum::<f64>();
        let is_plain = self.solution.rules[..reported].iter().all(|rule| rule.is_min_max_from(lowest));
        (!is_plain && !problem.model.needs_whole_state()).then(|| remark!("levels_are_a_summary"))
    }

    /// Where a shared fill rate, a supplier's terms or a shelf life leave an item without the orders that it could have.
    fn on_neglect(&self) -> Option<Remark> {
        let (terms, problem) = (&self.posed.item.terms, &self.posed.problem);
        let can_order = terms.timing.lead < terms.periods() as f64
            && problem.model.periods.iter().any(|period| period.takes_orders());
        let orders: f64 = self.evaluation.periods.iter().map(|period| period.order_probability).sum();
        if !(terms.is_pooled || terms.supplier.0.is_some() || problem.model.shelf.is_some()) || !can_order {
            None
        } else if orders >= LIKELY {
            let fill_rate = self.evaluation.fill_rate();
            (terms.is_pooled && fill_rate < LIKELY).then(|| remark!("poorly_served", fill_rate = fill_rate))
        } else if problem.position() < 0.0 {
            Some(remark!("backlog_is_left"))
        } else {
            (self.evaluation.fill_rate() < LIKELY).then(|| remark!("demand_is_left_unmet"))
        }
    }
}

/// The periods that a position lasts at mean demand, which goes on at its average. NaN if that is for ever.
fn cover(position: f64, rows: &[PlanRow]) -> f64 {
    let (mut left, mut periods) = (position, 0.0);
    for row in rows {
        if left > 0.0 {
            periods += row.length * (left / row.demand_mean).min(1.0);
        }
        left -= row.demand_mean;
    }
    if left > 0.0 {
        periods *= position / rows.iter().map(|row| row.demand_mean).sum::<f64>();
    }
    if periods.is_finite() { periods } else { f64::NAN }
}
