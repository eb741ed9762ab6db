//! The lower pass: a curve below w(x) = min(H(x), K + the least H(x + q) over the allowed orders q).
//!
//! Each candidate is bounded by a line in every cell. The least of lines is concave, so the chord through its
//! values at the nodes lies below it, whatever the costs. Under limits on the position, a candidate counts in all of a
//! cell if it is allowed anywhere in it, and is infinite at the nodes of no such cell.

use super::{beyond::Above, curve::View, orders::Orders};
use crate::{
    model::Offer,
    rule::Limits,
    slices::{larger, least, most, neighbours, smaller, suffix_min, update},
};
use std::ops::Range;

#[derive(Debug, Default)]
pub(super) struct Lower {
    /// Only nodes are reached.
    on_lattice: bool,
    /// H where an order lands. The last value also stands for everything above the top.
    landing: Vec<f64>,
    best: Vec<f64>,
    shifted: Vec<f64>,
}

impl Lower {
    pub fn new(on_lattice: bool) -> Self {
        Self { on_lattice, ..Self::default() }
    }

    /// Writes H at the nodes that count for waiting, from the position `waits_from` upwards.
    pub fn wait(&self, h: View, waits_from: f64, out: &mut [f64]) {
        out.copy_from_slice(h.values);
        out[..h.nodes(waits_from, f64::INFINITY, !self.on_lattice).start].fill(f64::INFINITY);
    }

    /// Lowers `out` to the bound on ordering. `beyond` bounds H from below at the top and above it.
    pub fn minimise(&mut self, h: View, setup: f64, limits: &Limits, beyond: f64, out: &mut [f64]) {
        let (nodes, (low, high), by_cell) = (h.values.len(), limits.landings(), !self.on_lattice);
        self.landing.clear();
        self.landing.extend_from_slice(h.values);
        if high > h.top() {
            self.landing[nodes - 1] = smaller(self.landing[nodes - 1], beyond);
        }

        let orders = Orders::new(limits, 0.0, nodes);
        if orders.count > 0 {
            self.least_over(&orders, h.nodes(low.min(h.top()), high, by_cell && orders.packed));
            take_shifted(out, 0..nodes, setup, &self.best, orders.first, &mut self.shifted);
        }
        // The largest order is placed even where it falls short of the floor.
        for (end, lowest) in [(limits.min, low), (limits.max, f64::NEG_INFINITY)] {
            let between_nodes =
                !orders.packed && (end.fract() != 0.0 || (by_cell && limits.bound_position()));
            if end > 0.0 && end.is_finite() && (between_nodes || lowest < low) {
                let allowed = h.nodes(lowest - end, high - end, by_cell);
                take_shifted(out, allowed, setup, &self.landing, end, &mut self.shifted);
            }
        }
        for level in [low, high].into_iter().filter(|level| (h.origin..=h.top()).contains(level)) {
            if by_cell && !orders.packed {
                let (cost, allowed) =
                    (setup + h.at(level), h.nodes(level - limits.max, level - limits.min, false));
                update(&mut out[allowed], [], move |out, []| smaller(out, cost));
            }
        }
    }

    /// Makes `best` a bound on the least of H(y), H(y + stride), ... over the progression, among the `allowed` nodes.
    fn least_over(&mut self, orders: &Orders, allowed: Range<usize>) {
        let (best, nodes) = (&mut self.best, self.landing.len());
        best.clone_from(&self.landing);
        best[..allowed.start].fill(f64::INFINITY);
        best[allowed.end..].fill(f64::INFINITY);
        let beyond = best[nodes - 1];
        if !orders.is_one_sweep() {
            for shift in orders.doublings(nodes) {
                shift_below(best, shift, &mut self.shifted);
                update(best, [&self.shifted], |best, [other]| smaller(best, other));
            }
        } else if orders.stride == 1.0 {
            suffix_min(best, beyond);
        } else {
            let stride = (orders.stride as usize).min(nodes);
            for node in (0..nodes).rev() {
                best[node] = smaller(best[node], best.get(node + stride).copied().unwrap_or(beyond));
            }
        }
    }

    /// After [`Self::minimise`]: the slope of a line below w on the left, lowering the first node where it must.
    ///
    /// Left of the window, allow any order up to the limit. Then the line must pass under `K + H(y)` at the
    /// first node, and at the point furthest left from which `y` can be reached.
    pub fn left_line(&self, h: View, setup: f64, limits: &Limits, waits_from: f64, first: &mut f64) -> f64 {
        let (reach, flattest, (low, high)) = (limits.max.ceil(), larger(h.slope, 0.0), limits.landings());
        let (low, high) = (low.min(h.top()), high.max(h.origin));
        if reach.is_infinite() {
            let ends = [low, high].into_iter().filter(|&end| !self.on_lattice && end >= h.origin);
            let nodes = least(&self.landing[h.nodes(low, high, false)]);
            *first = smaller(*first, setup + ends.map(|end| h.at(end)).fold(nodes, smaller));
            return if low.min(waits_from) >= h.origin { 0.0 } else { flattest };
        }
        let reachable = &self.landing[h.nodes(h.origin, high.min(h.origin + reach), !self.on_lattice)];
        *first = smaller(*first, setup + least(reachable));
        let chords = reachable.iter().enumerate().take(reach as usize).map(|(node, value)| {
            let rounding = 4.0 * f64::EPSILON * (first.abs() + setup + value.abs());
            (*first - setup - value + rounding) / (reach - node as f64)
        });
        smaller(chords.fold(h.slope, larger), flattest)
    }
}

/// The bound at one position, which may lie far to the left of the window.
pub(super) fn at(
    h: View,
    setup: f64,
    offers: &[Offer],
    beyond: Above,
    position: f64,
    on_lattice: bool,
) -> f64 {
    let waiting = h.at(position);
    if waiting.is_infinite() {
        return waiting;
    }
    let must_order = offers.first().is_some_and(|offer| position < offer.limits.waits_from());
    let ordering = offers
        .iter()
        .map(|offer| setup + offer.fixed + cheapest_order(h, offer, beyond, position, on_lattice));
    ordering.fold(if must_order { f64::INFINITY } else { waiting }, smaller)
}

fn cheapest_order(
    h: View,
    &Offer { limits, rate, .. }: &Offer,
    beyond: Above,
    position: f64,
    on_lattice: bool,
) -> f64 {
    let (smallest, largest, (low, high)) = (position + limits.min, position + limits.max, limits.landings());
    let (low, high) = if limits.pack >= 1.0 {
        let packs = |level: f64| (level - smallest) / limits.pack;
        (smallest + limits.pack * packs(low).ceil(), smallest + limits.pack * packs(high).floor())
    } else if on_lattice {
        (low.ceil(), high.floor())
    } else {
        (low, high)
    };
    if smallest > high {
        return f64::INFINITY;
    }
    let furthest = smaller(largest, high);
    let nearest = larger(smallest, low).min(furthest);
    // H is a line on the left, so of the orders that land there only the first and the last can be the best.
    let (start, stride) = if limits.pack >= 1.0 {
        (nearest + limits.pack * ((h.origin - nearest) / limits.pack).floor().max(0.0), limits.pack)
    } else {
        (larger(nearest.ceil(), h.origin), 1.0)
    };
    let inside =
        (0..).map(|i| start + f64::from(i) * stride).take_while(|&y| y < smaller(furthest, h.top() + 0.5));
    let landings =
        inside.chain([nearest, furthest]).filter(|y| y.is_finite()).map(|y| h.at(y) + rate * (y - position));
    let above = beyond.from(nearest - h.top()) + rate * (larger(h.top(), nearest) - position);
    landings.fold(if furthest > h.top() { above } else { f64::INFINITY }, smaller)
}

/// Lowers some nodes of `out` to `setup` plus a bound on `values(x + shift)`, where that is less.
fn take_shifted(
    out: &mut [f64],
    nodes: Range<usize>,
    setup: f64,
    values: &[f64],
    shift: f64,
    scratch: &mut Vec<f64>,
) {
    let values = if shift == 0.0 {
        values
    } else {
        shift_below(values, shift, scratch);
        scratch
    };
    update(&mut out[nodes.clone()], [&values[nodes]], move |out, [value]| smaller(out, setup + value));
}

/// A curve below x -> values(x + shift), where the last value continues above the top. A shift of `j + f` steps
/// puts a kink inside each cell, which then sags by `f (1 - f)` times that kink if it is convex.
fn shift_below(values: &[f64], shift: f64, out: &mut Vec<f64>) {
    let nodes = values.len();
    let (tail, f) = (&values[(shift as usize).min(nodes - 1)..], shift.fract());
    let top = tail[tail.len() - 1];
    out.clear();
    out.extend_from_slice(tail);
    out.resize(nodes, top);
    if f == 0.0 {
        return;
    }
    let at = |i: usize| tail.get(i).copied().unwrap_or(top);
    if most(tail) == f64::INFINITY {
        for cell in 0..tail.len().min(nodes - 1) {
            let [left, right] = shifted_cell([at(cell), at(cell + 1), at(cell + 2)], f);
            out[cell] = if cell == 0 { left } else { smaller(out[cell], left) };
            out[cell + 1] = right;
        }
        return;
    }
    let lowered = move |[a, b, c, d]: [f64; 4]| {
        let kink = larger(larger((c - b) - (b - a), (d - c) - (c - b)), 0.0);
        b + f * (c - b) - f * (1.0 - f) * kink
    };
    update(&mut out[1..], neighbours(tail), move |_, near| lowered(near));
    // The first node has no cell before it, and the last two have neighbours above the top.
    for i in [0, tail.len().saturating_sub(2), tail.len() - 1] {
        let before = if i == 0 { 2.0 * at(0) - at(1) } else { at(i - 1) };
        out[i] = lowered([before, at(i), at(i + 1), at(i + 2)]);
    }
}

/// The ends of a line below two cells, from `f` of the way into the first to as far into the second. A cell with an
/// infinite end is infinite throughout, so the line of the other one serves.
fn shifted_cell([a, b, c]: [f64; 3], f: f64) -> [f64; 2] {
    let (a, c) = match [a, b, c].map(f64::is_finite) {
        [true, true, true] => (a, c),
        [true, true, false] => (a, 2.0 * b - a),
        [false, true, true] => (2.0 * b - c, c),
        _ => return [f64::INFINITY; 2],
    };
    let sag = f * (1.0 - f) * larger((c - b) - (b - a), 0.0);
    [a + f * (b - a) - sag, b + f * (c - b) - sag]
}
