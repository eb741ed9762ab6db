//! The upper pass: a curve above w(x) = K [q > 0] + H(x + q), where q is what a given rule orders at x.
//!
//! Every action that applies somewhere in a cell is bounded by a line across it, and each node takes the highest
//! line that meets it. On the left, the line is turned until it clears every corner of w.
//!
//! The orders come from [`Action::order`], which also places them. It never rises with the position, so those at
//! the two ends of a range, rounding included, enclose every order inside it.

use super::curve::View;
use crate::{
    model::snap,
    rule::{Action, Limits, PACK_SLACK},
    slices::{larger, neighbours, smaller, update},
};
use std::ops::Range;

/// One period's cost under a rule, with quantities in steps. Negate `h` and `setup` for a lower bound.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pricing<'a> {
    pub h: View<'a>,
    pub setup: f64,
    /// Ranges of positions, as from [`Rule::ranges`](crate::rule::Rule). They need not be all of the rule's.
    pub ranges: &'a [(f64, f64, Action)],
    pub limits: Limits,
    /// Only nodes are reached.
    pub on_lattice: bool,
}

impl Pricing<'_> {
    /// An order that is placed only this close to a node is priced at that node, and not across its cell.
    pub fn sliver(limits: &Limits) -> f64 {
        2.0 * PACK_SLACK * limits.pack
    }

    /// The order of an action at the very end of its range. `outwards` is -1 at the lower end and 1 at the upper.
    pub fn order_at_end(level: f64, limits: &Limits, end: f64, outwards: f64) -> f64 {
        let beyond = end + outwards * 64.0 * f64::EPSILON * (level.abs() + end.abs());
        larger(Action::UpTo(level).order(beyond, limits), limits.min)
    }

    /// Writes the bound at the nodes. It is infinite where an order lands above the top, and `-inf` outside the ranges.
    pub fn nodes(&self, out: &mut [f64]) {
        out.fill(f64::NEG_INFINITY);
        let (origin, count) = (self.h.origin, out.len());
        for &(from, below, action) in self.ranges {
            let nodes = if self.on_lattice {
                let node = |edge: f64| ((edge - origin).ceil() as usize).min(count);
                node(from)..node(below)
            } else if (below > origin || from == origin) && from <= self.h.top() {
                (from - origin) as usize..((below - origin).ceil() as usize).min(count - 1) + 1
            } else {
                continue;
            };
            match action {
                Action::Wait => {
                    update(&mut out[nodes.clone()], [&self.h.values[nodes]], |out, [h]| larger(out, h))
                }
                Action::UpTo(level) if self.limits == Limits::NONE => {
                    let cost = self.setup + self.h.at(level);
                    update(&mut out[nodes], [], move |out, []| larger(out, cost));
                }
                _ if self.on_lattice => nodes.for_each(|n| out[n] = self.cost_of(action, origin + n as f64)),
                // The top, or a range so narrow that both its edges count as on one node.
                _ if nodes.len() == 1 => {
                    let order = larger(action.order(from, &self.limits), self.limits.min);
                    out[nodes.start] = larger(out[nodes.start], self.setup + self.h.at(from + order));
                }
                _ => self.cells(action, from, below, nodes.start..nodes.end - 1, out),
            }
            if let (Action::UpTo(level), true) = (action, self.limits.pack > 0.0 && !self.on_lattice) {
                self.end(level, from, -1.0, out);
                self.end(level, below, 1.0, out);
            }
        }
    }

    /// The number of packs can change within a sliver of a range's end, where no further cell prices the new one.
    fn end(&self, level: f64, end: f64, outwards: f64, out: &mut [f64]) {
        let end = end.clamp(self.h.origin, self.h.top());
        let cost = self.setup + self.h.at(end + Self::order_at_end(level, &self.limits, end, outwards));
        let node = end - self.h.origin;
        update(&mut out[node as usize..=node.ceil() as usize], [], move |out, []| larger(out, cost));
    }

    /// Raises `out` to the cost of an ordering action that applies from `from` to `below`, in these cells.
    fn cells(&self, action: Action, from: f64, below: f64, cells: Range<usize>, out: &mut [f64]) {
        let limits = &self.limits;
        let order = |position| larger(action.order(position, limits), limits.min);
        let mut node = cells.start;
        while node < cells.end {
            let left = self.h.origin + node as f64;
            let (start, end) = (larger(from, left), smaller(below, left + 1.0));
            let sliver = smaller(Self::sliver(limits), 0.25 * (end - start));
            let (most, least) = (order(start + sliver), order(end - sliver));
            // This cell, and the whole ones after it that lie under a position.
            let run_to = |position: f64| ((position - self.h.origin) as usize).clamp(node + 1, cells.end);
            let stop = match action {
                Action::UpTo(level) if most != least => {
                    let reaches = limits.pack == 0.0 && most < limits.max && least > limits.min;
                    let stop = if reaches { run_to(level - limits.min) } else { node + 1 };
                    let cost = self.setup + self.highest_landing(level, (start, most), (end, least));
                    update(&mut out[node..=stop], [], move |out, []| larger(out, cost));
                    stop
                }
                // From the rest of the cell, which is not in the range, this order would land above the top.
                _ if end < left + 1.0 && left + 1.0 + snap(most) > self.h.top() => {
                    let cost = self.setup + self.h.highest(start + most, end + most);
                    update(&mut out[node..=node + 1], [], move |out, []| larger(out, cost));
                    node + 1
                }
                _ => {
                    let stop = match action {
                        Action::UpTo(level) if most > limits.min => run_to(level - most + limits.pack),
                        _ => cells.end,
                    };
                    self.fixed_order(snap(most), &mut out[node..=stop], node);
                    stop
                }
            };
            node = stop;
        }
    }

    /// The highest H at which an order up to `level` lands, between two positions with their different orders.
    /// The first order lands below the level or within a pack of it, and the last one at or above it.
    fn highest_landing(&self, level: f64, (from, most): (f64, f64), (to, least): (f64, f64)) -> f64 {
        let pack = self.limits.pack;
        let first = self.h.highest(from + most, smaller(to + most, level + pack));
        let last = self.h.highest(larger(from + least, level), to + least);
        let between = if most - least > 1.5 * pack { self.h.highest(level, level + pack) } else { last };
        larger(larger(first, last), between)
    }

    /// Raises `out`, which starts at `node`, to the cost of ordering one quantity in each of its cells. An order of
    /// `j + f` steps puts a kink inside the cell, which then bulges by `f (1 - f)` times that kink if it is concave.
    fn fixed_order(&self, quantity: f64, out: &mut [f64], node: usize) {
        let (setup, f) = (self.setup, quantity.fract());
        let landings = self.h.values.get(node.saturating_add(quantity as usize)..).unwrap_or(&[]);
        if landings.len() < out.len() + usize::from(f > 0.0) {
            return out.fill(f64::INFINITY);
        }
        if f == 0.0 {
            return update(out, [landings], move |out, [h]| larger(out, setup + h));
        }
        let raised = move |[a, b, c]: [f64; 3]| setup + f * (1.0 - f) * larger((b - a) - (c - b), 0.0);
        let (cells, near) = (out.len() - 1, neighbours(landings));
        update(&mut out[..cells], near, move |out, h| larger(out, h[0] + f * (h[1] - h[0]) + raised(h)));
        update(&mut out[1..], near, move |out, h| larger(out, h[1] + f * (h[2] - h[1]) + raised(h)));
    }

    /// Adds the corners (position, cost) of a bound on w left of the window. Returns its slope far to the left, if
    /// the ranges reach there.
    pub fn left_corners(&self, corners: &mut Vec<(f64, f64)>) -> Option<f64> {
        let mut slope = None;
        for &(from, below, action) in self.ranges.iter().take_while(|range| range.0 < self.h.origin) {
            let end = smaller(below, self.h.origin);
            let end = if self.on_lattice && below <= self.h.origin { end.ceil() - 1.0 } else { end };
            let far_slope = self.corners(action, from, larger(end, from), corners);
            slope = slope.or((from == f64::NEG_INFINITY).then_some(far_slope));
        }
        slope
    }

    #[inline]
    fn cost_of(&self, action: Action, position: f64) -> f64 {
        let quantity = action.order(position, &self.limits);
        if quantity > 0.0 { self.setup + self.h.at(position + quantity) } else { self.h.at(position) }
    }

    /// Adds the corners (position, cost) of a bound on an action's cost from `from` to `to`, both left of the window.
    /// Returns the bound's slope far to the left.
    fn corners(&self, action: Action, from: f64, to: f64, corners: &mut Vec<(f64, f64)>) -> f64 {
        let limits = &self.limits;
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

/// Returns the slope of a line above the corners left of the window, at most `slope`. It raises the first node, at
/// `origin`, where it must.
pub(super) fn left_line(corners: &[(f64, f64)], mut slope: f64, origin: f64, first: &mut f64) -> f64 {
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
    *first = near().fold(*first, |first, (position, cost)| larger(first, cost + slope * (origin - position)));
    slope
}
