//! The policy: one action for each cell, or for each node where only nodes can be reached.
//!
//! Nothing here bears on the proof, since [`price`](super::price) bounds the cost of whatever is chosen. The aim is
//! a rule that is nearly the best, in as few segments as possible.

use super::{curve::View, orders::Orders, price::Pricing};
use crate::{
    rule::{Action, Limits, Rule},
    slices::{first_where, larger, least, update},
};
use std::ops::Range;

/// On a fine grid, an action that is still the best this many cells further on is taken for those between.
const LONGEST_LEAP: usize = 8;

/// One period's choice, with quantities in steps.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice<'a> {
    /// The cost of going on from each position after ordering.
    pub h: View<'a>,
    pub setup: f64,
    pub limits: Limits,
    /// Only nodes are reached.
    pub on_lattice: bool,
    /// Costs this close are equal, and then the simpler action wins.
    pub tie: f64,
}

/// The cheapest of the orders in a progression, by the point that it is placed from.
#[derive(Debug, Default)]
pub(super) struct Cheapest {
    cost: Vec<f64>,
    /// How much more than the progression's first quantity.
    extra: Vec<f64>,
    scratch: Vec<f64>,
}

impl Choice<'_> {
    /// The (s, S) rule, for a period in which that form is known to be the best but for any limits on the position.
    /// There is none if it breaks those.
    pub fn min_max(&self, open_left: bool) -> Option<Rule> {
        let free = Self { limits: self.limits.of_size(), ..*self };
        let rule = free.free_min_max(open_left);
        let (below, level) = rule.levels();
        let orders_far_down = rule.segments.first().is_some_and(|first| first.action != Action::Wait);
        let reaches_floor = !self.limits.has_floor() || (orders_far_down && below >= self.limits.floor());
        (reaches_floor && level <= self.limits.max_position).then_some(Rule { limits: self.limits, ..rule })
    }

    fn free_min_max(&self, open_left: bool) -> Rule {
        let target = self.lowest_node();
        let ordering = self.setup + self.h.values[target] + self.tie;
        let near = first_where(self.h.values, |value| value <= ordering).saturating_sub(1);
        let waits = (near..target).find(|&point| self.waiting(point) <= ordering).unwrap_or(target);
        let main = Action::UpTo(self.h.origin + target as f64);
        let mut rule = self.left_of_window(if waits > 0 { main } else { Action::Wait }, main, open_left);
        if waits > 0 {
            rule.push(self.h.origin + waits as f64, main);
        }
        rule.trimmed()
    }

    /// The best rule of any form. `open_left` says whether positions left of the window can occur.
    /// It waits from point `end` on.
    pub fn general(&self, open_left: bool, end: usize, cheapest: &mut Cheapest) -> Rule {
        let orders = Orders::new(&self.limits, self.offset().max(f64::MIN_POSITIVE), self.h.values.len());
        self.find_cheapest(&orders, cheapest);
        let target = self.pack_around(self.lowest_node());
        let main = self.up_to(target as f64);
        // Holding the level to a node costs up to one step's worth, which is no reason for another segment.
        let step_cost =
            self.h.values.get(target + 1).map_or(0.0, |next| (next - self.h.values[target]).abs());
        let liking = if self.on_lattice || self.limits.pack.fract() == 0.0 { 0.0 } else { step_cost };

        let decide = |point: usize, previous: Action| {
            let Some((cost, best)) = self.best_order(point, &orders, cheapest) else {
                return if self.must_order(point) { main } else { Action::Wait };
            };
            let worthwhile = self.bar(point);
            let serves = |action, margin| {
                let other = self.ordering(point, action);
                other <= cost + self.tie + margin && other < worthwhile
            };
            let shared = [main, previous].into_iter().find(|&action| serves(action, liking));
            shared
                .or_else(|| Some(self.as_level(point, best)).filter(|&level| serves(level, 0.0)))
                .unwrap_or(best)
        };

        let points = self.points().min(end);
        let leap = if self.on_lattice { 1 } else { (self.points() / 256).clamp(1, LONGEST_LEAP) };
        let mut action = decide(0, Action::Wait);
        let mut rule = self.left_of_window(action, main, open_left);
        let mut start = 1;
        loop {
            if self.on_lattice {
                start = self.still_best(action, start..points.max(start), &orders, &cheapest.cost);
            }
            rule.push(self.h.origin + start as f64, action);
            let end = points.min(start + leap);
            if start >= end {
                break;
            } else if leap == 1 || decide(end - 1, action) != action {
                for point in start..end {
                    action = decide(point, action);
                    rule.push(self.h.origin + (point + 1) as f64, action);
                }
            }
            start = end;
        }
        let rule =
            if self.on_lattice || self.limits.pack == 0.0 { rule } else { self.without_dear_ends(&rule) };
        if self.limits.bound_position() { rule.ending_at_levels() } else { rule.trimmed() }
    }

    /// On a lattice, the first of some points at which an action may no longer be the best. `costs` are those of
    /// [`Cheapest`].
    fn still_best(&self, action: Action, points: Range<usize>, orders: &Orders, costs: &[f64]) -> usize {
        let (h, first, bar) = (self.h.values, (orders.first + 0.5) as usize, self.setup + self.tie);
        let best =
            |point: usize| costs.get(point.saturating_add(first)).filter(|_| orders.count > 0).copied();
        let (allowed, forced) = (self.landing_nodes(), self.limits.must_order_below() - self.h.origin);
        let pays = |point: usize, cost: f64| cost < h[point] - bar || (point as f64) < forced;
        let serves = |point: usize, landing: usize| {
            allowed.contains(&landing)
                && best(point).is_some_and(|best| h[landing] <= best + self.tie && pays(point, h[landing]))
        };
        let (end, mut points) = (points.end, points);
        match action {
            Action::Wait => points.find(|&point| pays(point, best(point).unwrap_or(f64::INFINITY))),
            Action::Quantity(quantity) => points.find(|&point| !serves(point, point + quantity as usize)),
            Action::UpTo(level) => {
                let (level, pack) = ((level - self.h.origin) as usize, (self.limits.pack as usize).max(1));
                let (least, most) = (self.limits.min as usize, self.limits.max as usize);
                let order = |wanted: usize| {
                    (if pack > 1 { wanted.next_multiple_of(pack) } else { wanted }).clamp(least, most)
                };
                let inside = |point: usize| point < level && (level + pack - 1).max(point + least) < h.len();
                points.find(|&point| !(inside(point) && serves(point, point + order(level - point))))
            }
        }
        .unwrap_or(end)
    }

    /// A level often stops serving just where it drops a pack, and rounding drops that a sliver early. Where the
    /// smaller order is dear, the last cell names its quantity instead.
    fn without_dear_ends(&self, rule: &Rule) -> Rule {
        let mut mended = Rule { segments: vec![], limits: self.limits };
        for (from, below, action) in rule.ranges().take(rule.segments.len()) {
            if let (Action::UpTo(level), true) = (action, below > self.h.origin) {
                let inside = action.order(below - 0.5, &self.limits);
                let last = Pricing::order_at_end(level, &self.limits, below, 1.0);
                let step_cost = (self.h.at(level + 1.0) - self.h.at(level)).abs();
                if self.h.at(below + last) > self.h.at(below + inside) + 2.0 * step_cost + self.tie {
                    if from < below - 1.0 {
                        mended.push(below - 1.0, action);
                    }
                    mended.push(below, Action::Quantity(inside));
                    continue;
                }
            }
            mended.push(below, action);
        }
        mended
    }

    fn offset(&self) -> f64 {
        if self.on_lattice { 0.0 } else { 0.5 }
    }

    fn points(&self) -> usize {
        self.h.values.len() - usize::from(!self.on_lattice)
    }

    fn position(&self, point: usize) -> f64 {
        self.h.origin + point as f64 + self.offset()
    }

    #[inline]
    fn waiting(&self, point: usize) -> f64 {
        let values = self.h.values;
        if self.on_lattice { values[point] } else { 0.5 * (values[point] + values[point + 1]) }
    }

    /// Whether the floor calls for an order at the point, or anywhere in its cell.
    #[inline]
    fn must_order(&self, point: usize) -> bool {
        self.limits.has_floor() && self.h.origin + (point as f64) < self.limits.must_order_below()
    }

    /// What H must be under where an order lands, for that to be better than waiting.
    #[inline]
    fn bar(&self, point: usize) -> f64 {
        if self.must_order(point) { f64::INFINITY } else { self.waiting(point) - self.setup - self.tie }
    }

    /// The nodes at which an order may land. Off the lattice, the first and the last stand for the limits themselves.
    fn landing_nodes(&self) -> Range<usize> {
        let (low, high) = self.limits.landings();
        self.h.nodes(low, high, !self.on_lattice)
    }

    /// Ordering up to a node, or to the nearest level that the limits allow.
    fn up_to(&self, node: f64) -> Action {
        let (low, high) = self.limits.levels();
        let (low, high) = if self.limits.pack > 0.0 { (low.ceil(), high.ceil()) } else { (low, high) };
        Action::UpTo((self.h.origin + node).clamp(low, high))
    }

    /// H where the action lands; infinite if it orders nothing, or may land above the top.
    #[inline]
    fn ordering(&self, point: usize, action: Action) -> f64 {
        self.landing_cost(self.position(point), self.offset(), action)
    }

    #[inline]
    fn landing_cost(&self, position: f64, radius: f64, action: Action) -> f64 {
        let quantity = self.limits.place(position, action.order(position, &self.limits));
        let highest = match action {
            Action::UpTo(level) => larger(
                level + self.limits.pack - f64::from(self.on_lattice),
                position + radius + self.limits.min,
            ),
            _ => position + radius + quantity,
        };
        let highest = highest.min(self.limits.max_position);
        if quantity > 0.0 && highest <= self.h.top() { self.h.at(position + quantity) } else { f64::INFINITY }
    }

    fn lowest_node(&self) -> usize {
        let allowed = self.landing_nodes();
        let (first, values) = (allowed.start, &self.h.values[allowed]);
        let lowest = least(values) + self.tie;
        (first + first_where(values, |value| value <= lowest)).min(self.h.values.len() - 1)
    }

    /// The start of the cheapest range of one pack around a node: orders rounded up from there land inside it.
    fn pack_around(&self, node: usize) -> usize {
        let values = self.h.values;
        let width = (self.limits.pack.ceil() as usize).saturating_sub(usize::from(self.on_lattice));
        let (mut low, mut high) = (node, node);
        while high - low < width && low > 0 {
            let down = self.waiting(low - 1);
            let up = (high + 1 < values.len()).then(|| self.waiting(high + usize::from(self.on_lattice)));
            if up.is_some_and(|up| up + self.tie < down) { high += 1 } else { low -= 1 }
        }
        low
    }

    /// A quantity of packs as a level, which the neighbouring points can then share.
    fn as_level(&self, point: usize, action: Action) -> Action {
        match action {
            Action::Quantity(quantity) if self.limits.pack > 0.0 => {
                let mut node = (point + quantity.round() as usize).min(self.h.values.len() - 1);
                let values = self.h.values;
                while node > 0 && values[node - 1] < values[node] {
                    node -= 1;
                }
                while node + 1 < values.len() && values[node + 1] < values[node] {
                    node += 1;
                }
                self.up_to(self.pack_around(node) as f64)
            }
            _ => action,
        }
    }

    /// Packs that miss the grid are rounded to it here. That only picks a candidate, whose true cost is used after.
    fn find_cheapest(&self, orders: &Orders, Cheapest { cost, extra, scratch }: &mut Cheapest) {
        cost.clear();
        if orders.packed {
            cost.extend((0..self.points()).map(|point| self.waiting(point)));
        } else {
            cost.extend_from_slice(self.h.values);
        }
        let count = cost.len();
        if self.limits.bound_position() {
            self.rule_out_landings(orders, cost);
        }
        extra.clear();
        extra.resize(count, 0.0);
        let margin = self.tie / 16.0;
        if orders.is_one_sweep() {
            let shift = orders.stride as usize;
            for at in (0..count.saturating_sub(shift)).rev() {
                if cost[at + shift] + margin < cost[at] {
                    (cost[at], extra[at]) = (cost[at + shift], extra[at + shift] + orders.stride);
                }
            }
            return;
        }
        for quantity in orders.doublings(count) {
            let shift = (quantity.round() as usize).min(count);
            scratch.clone_from(extra);
            update(extra, [cost, &cost[shift..], &scratch[shift..]], move |extra, [here, there, further]| {
                if there + margin < here { further + quantity } else { extra }
            });
            scratch.clone_from(cost);
            update(
                cost,
                [&scratch[shift..]],
                move |here, [there]| if there + margin < here { there } else { here },
            );
        }
    }

    /// Makes the cost infinite where no order may land: by point for packs, and otherwise by node.
    fn rule_out_landings(&self, orders: &Orders, cost: &mut [f64]) {
        let ((low, high), count) = (self.limits.landings(), cost.len());
        let allowed = match orders.packed {
            true => self.h.nodes(low - self.offset(), high - self.offset(), false),
            false => self.landing_nodes(),
        };
        if !orders.packed && !self.on_lattice && !allowed.is_empty() {
            for node in [allowed.start, allowed.end - 1] {
                cost[node] = self.h.at((self.h.origin + node as f64).clamp(low, high));
            }
        }
        cost[..allowed.start.min(count)].fill(f64::INFINITY);
        cost[allowed.end.min(count)..].fill(f64::INFINITY);
    }

    /// The cheapest order from a point with the cost where it lands, unless waiting is as good.
    #[inline]
    fn best_order(&self, point: usize, orders: &Orders, cheapest: &Cheapest) -> Option<(f64, Action)> {
        let mut best = None;
        let mut bar = self.bar(point);
        let mut consider = |action| {
            let cost = self.ordering(point, action);
            if cost < bar {
                (best, bar) = (Some((cost, action)), cost - self.tie);
            }
        };
        let start = point.saturating_add((orders.first + 0.5) as usize);
        if let Some(extra) = cheapest.extra.get(start).filter(|_| orders.count > 0) {
            consider(if orders.packed {
                Action::Quantity(orders.first + extra)
            } else {
                self.up_to(start as f64 + extra)
            });
        }
        if !self.on_lattice {
            for end in [self.limits.min, self.limits.max] {
                if end > 0.0 && end < self.h.values.len() as f64 {
                    consider(Action::Quantity(end));
                }
            }
        }
        best
    }

    /// The rule's start. H is a line left of the window, so the first point's action holds until that line
    /// crosses the cost of ordering, if it does.
    fn left_of_window(&self, first: Action, main: Action, open_left: bool) -> Rule {
        let mut rule = Rule { segments: vec![], limits: self.limits };
        let (origin, slope) = (self.h.origin, self.h.slope);
        let (action, then) = if first == Action::Wait { (main, main) } else { (first, Action::Wait) };
        let ordering = match action {
            Action::UpTo(level) if self.landing_cost(origin - 1.0, 1.0, action).is_finite() => {
                self.h.at(level)
            }
            _ => self.landing_cost(origin, 0.0, action),
        };
        let depth = (self.h.values[0] - self.setup - ordering) / slope;
        let changes = if first == Action::Wait { -slope * self.limits.max > self.setup } else { slope > 0.0 };
        if open_left && changes && !self.must_order(0) && depth.abs() < 1e15 {
            let depth = depth.max(0.0);
            rule.push(origin - if self.on_lattice { (depth + 1e-9).floor() } else { depth.round() }, then);
        }
        rule
    }
}
