//! The upper pass: a curve above w(x) = K [q > 0] + H(x + q), where q is what a given rule orders at x.
//!
//! Every action that applies somewhere in a cell is bounded by a line across it, and each node takes the highest
//! line that meets it. On the left, the line is turned until it clears every corner of w.

use super::curve::View;
use crate::{
    rule::{Action, Limits, PACK_SLACK, Rule},
    slices::{larger, smaller, update},
};

/// One period's cost under a rule, with quantities in steps. Negate `h` and `setup` for a lower bound.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pricing<'a> {
    pub h: View<'a>,
    pub setup: f64,
    pub rule: &'a Rule,
    /// Only nodes are reached.
    pub on_lattice: bool,
}

impl Pricing<'_> {
    /// The width of the slivers at the ends of a cell in which an order may be a pack more or less than is priced.
    pub fn sliver(limits: &Limits) -> f64 {
        10.0 * PACK_SLACK * limits.pack
    }

    /// Writes the bound at the nodes. It is infinite where an order lands above the top.
    pub fn nodes(&self, out: &mut [f64]) {
        out.fill(f64::NEG_INFINITY);
        let (origin, count) = (self.h.origin, out.len());
        for (from, below, action) in self.rule.ranges() {
            let nodes = if self.on_lattice {
                let node = |edge: f64| ((edge - origin).ceil() as usize).min(count);
                node(from)..node(below)
            } else if below > origin && from <= self.h.top() {
                (from - origin) as usize..((below - origin).ceil() as usize).min(count - 1) + 1
            } else {
                continue;
            };
            match action {
                Action::Wait => {
                    update(&mut out[nodes.clone()], [&self.h.values[nodes]], |out, [h]| larger(out, h))
                }
                Action::UpTo(level) if self.rule.limits == Limits::NONE => {
                    let cost = self.setup + self.h.at(level);
                    update(&mut out[nodes], [], move |out, []| larger(out, cost));
                }
                _ if self.on_lattice => nodes.for_each(|n| out[n] = self.cost_of(action, origin + n as f64)),
                _ if nodes.len() == 1 => out[count - 1] = larger(out[count - 1], self.cost_of(action, from)),
                _ => {
                    for node in nodes.start..nodes.end - 1 {
                        let left = origin + node as f64;
                        let (a, b) = self.cell(node, action, larger(from, left), smaller(below, left + 1.0));
                        (out[node], out[node + 1]) = (larger(out[node], a), larger(out[node + 1], b));
                    }
                }
            }
        }
    }

    /// Returns the slope of a line above w on the left of the window, raising the first node where it must.
    pub fn left_line(&self, first: &mut f64) -> f64 {
        let mut corners = vec![];
        let mut slope = 0.0;
        for (from, below, action) in self.rule.ranges().take_while(|range| range.0 < self.h.origin) {
            let end = smaller(below, self.h.origin);
            let end = if self.on_lattice && below <= self.h.origin { end.ceil() - 1.0 } else { end };
            let far_slope = self.corners(action, from, larger(end, from), &mut corners);
            if from == f64::NEG_INFINITY {
                slope = far_slope;
            }
        }
        let origin = self.h.origin;
        // A corner close to the window raises the line. Turning the line for it would make that very steep.
        let near = || corners.iter().filter(|corner| origin - corner.0 < 1.0);
        *first = near().fold(*first, |first, corner| larger(first, corner.1));
        for (position, cost) in corners.iter().filter(|corner| origin - corner.0 >= 1.0) {
            // A corner within rounding of the line leaves it alone, so that a flat line stays flat.
            let (depth, rounding) = (origin - position, 4.0 * f64::EPSILON * (first.abs() + cost.abs()));
            if *first - slope * depth < cost - rounding || cost.is_infinite() {
                slope = (*first - cost - rounding) / depth;
            }
        }
        *first =
            near().fold(*first, |first, (position, cost)| larger(first, cost + slope * (origin - position)));
        slope
    }

    #[inline]
    fn cost_of(&self, action: Action, position: f64) -> f64 {
        let quantity = action.order(position, &self.rule.limits);
        if quantity > 0.0 { self.setup + self.h.at(position + quantity) } else { self.h.at(position) }
    }

    /// The ends of a line across a cell, above the cost of an ordering action that applies from `from` to `to`.
    #[inline]
    fn cell(&self, node: usize, action: Action, from: f64, to: f64) -> (f64, f64) {
        let limits = &self.rule.limits;
        let sliver = smaller(Self::sliver(limits), 0.25 * (to - from));
        let order = |position| larger(action.order(position, limits), limits.min);
        let (most, least) = (order(from + sliver), order(to - sliver));
        match action {
            Action::UpTo(level) if most != least => {
                // The first order lands below the level or within a pack of it, the last one at or above it.
                let pack_end = level + limits.pack;
                let mut cost = larger(
                    self.h.highest(from + most, smaller(to + most, pack_end)),
                    self.h.highest(larger(from + least, level), to + least),
                );
                if most - least > 1.5 * limits.pack {
                    cost = larger(cost, self.h.highest(level, pack_end));
                }
                (self.setup + cost, self.setup + cost)
            }
            _ => {
                let f = most - (most as u64) as f64;
                let crossed = node.saturating_add(most as usize).saturating_add(1);
                let bulge = if f == 0.0 { 0.0 } else { f * (1.0 - f) * larger(-self.h.kink(crossed), 0.0) };
                let landing = self.h.origin + node as f64 + most;
                (self.setup + self.h.at(landing) + bulge, self.setup + self.h.at(landing + 1.0) + bulge)
            }
        }
    }

    /// Adds the corners (position, cost) of a bound on an action's cost from `from` to `to`, both left of the window.
    /// Returns the bound's slope far to the left.
    fn corners(&self, action: Action, from: f64, to: f64, corners: &mut Vec<(f64, f64)>) -> f64 {
        let limits = &self.rule.limits;
        let mut fixed_order = |to: f64, quantity: f64, setup: f64| {
            let ends = [from, to].into_iter().filter(|end| end.is_finite());
            corners.extend(ends.map(|end| (end, setup + self.h.at(end + quantity))));
            let landings =
                self.h.values.iter().zip(0..).map(|(value, node)| (self.h.origin + f64::from(node), value));
            let crossed =
                landings.take_while(|(y, _)| y - quantity < to).filter(|(y, _)| y - quantity > from);
            corners.extend(crossed.map(|(y, value)| (y - quantity, setup + value)));
        };
        let Action::UpTo(level) = action else {
            let quantity = action.order(to, limits);
            fixed_order(to, quantity, if quantity > 0.0 { self.setup } else { 0.0 });
            return self.h.slope;
        };
        let level = if self.on_lattice && limits.pack > 0.0 { level.ceil() } else { level };
        let capped_below = level - limits.max;
        if from < capped_below {
            fixed_order(smaller(to, capped_below), limits.max, self.setup);
        }
        if to >= capped_below {
            let pack_end = level + larger(limits.pack - f64::from(self.on_lattice), 0.0);
            let cost = self.setup + self.h.highest(level, larger(pack_end, to + limits.min));
            corners.extend(
                [larger(from, capped_below), to]
                    .into_iter()
                    .filter(|end| end.is_finite())
                    .map(|end| (end, cost)),
            );
        }
        if limits.max.is_finite() { self.h.slope } else { 0.0 }
    }
}
