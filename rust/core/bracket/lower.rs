//! The lower pass: a curve below w(x) = min(H(x), K + the least H(x + q) over the allowed orders q).
//!
//! Each candidate is bounded by a line in every cell. The least of lines is concave, so the chord through its
//! values at the nodes lies below it, whatever the costs.

use super::{beyond::Above, curve::View, orders::Orders};
use crate::{
    model::Offer,
    rule::Limits,
    slices::{larger, least, neighbours, smaller, suffix_min, update},
};

#[derive(Debug, Default)]
pub(super) struct Lower {
    /// H where an order lands. The last value also stands for everything above the top.
    landing: Vec<f64>,
    best: Vec<f64>,
    shifted: Vec<f64>,
}

impl Lower {
    /// Writes the bound on w at the nodes. `beyond` bounds H from below at the top and above it.
    pub fn minimise(&mut self, h: View, setup: f64, limits: &Limits, beyond: f64, out: &mut [f64]) {
        let nodes = h.values.len();
        self.landing.clear();
        self.landing.extend_from_slice(h.values);
        self.landing[nodes - 1] = smaller(self.landing[nodes - 1], beyond);
        out.copy_from_slice(h.values);

        let orders = Orders::new(limits, 0.0, nodes);
        if orders.count > 0 {
            self.least_over(&orders);
            take_shifted(out, setup, &self.best, orders.first, &mut self.shifted);
        }
        for end in [limits.min, limits.max] {
            if !orders.packed && end.is_finite() && end.fract() != 0.0 {
                take_shifted(out, setup, &self.landing, end, &mut self.shifted);
            }
        }
    }

    /// Makes `best` a bound on the least of H(y), H(y + stride), ... over the progression.
    fn least_over(&mut self, orders: &Orders) {
        let (best, nodes) = (&mut self.best, self.landing.len());
        let beyond = self.landing[nodes - 1];
        best.clone_from(&self.landing);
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
    pub fn left_line(&self, slope: f64, setup: f64, limits: &Limits, first: &mut f64) -> f64 {
        let reach = limits.max.ceil();
        let reachable = &self.landing[..=(reach as usize).min(self.landing.len() - 1)];
        *first = smaller(*first, setup + least(reachable));
        let flattest = larger(slope, 0.0);
        if reach.is_infinite() {
            return flattest;
        }
        let chords = reachable.iter().enumerate().take(reach as usize).map(|(node, value)| {
            let rounding = 4.0 * f64::EPSILON * (first.abs() + setup + value.abs());
            (*first - setup - value + rounding) / (reach - node as f64)
        });
        smaller(chords.fold(slope, larger), flattest)
    }
}

/// The bound at one position, which may lie far to the left of the window.
pub(super) fn at(h: View, setup: f64, offers: &[Offer], beyond: Above, position: f64) -> f64 {
    let waiting = h.at(position);
    let ordering =
        offers.iter().map(|offer| setup + offer.fixed + cheapest_order(h, offer, beyond, position));
    if waiting.is_infinite() { waiting } else { ordering.fold(waiting, smaller) }
}

fn cheapest_order(h: View, &Offer { limits, rate, .. }: &Offer, beyond: Above, position: f64) -> f64 {
    let (nearest, furthest) = (position + limits.min, position + limits.max);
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

/// Lowers `out` to `setup` plus a bound on `values(x + shift)`, where that is less.
fn take_shifted(out: &mut [f64], setup: f64, values: &[f64], shift: f64, scratch: &mut Vec<f64>) {
    let values = if shift == 0.0 {
        values
    } else {
        shift_below(values, shift, scratch);
        scratch
    };
    update(out, [values], move |out, [value]| smaller(out, setup + value));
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
    let lowered = move |[a, b, c, d]: [f64; 4]| {
        let kink = larger(larger((c - b) - (b - a), (d - c) - (c - b)), 0.0);
        b + f * (c - b) - f * (1.0 - f) * kink
    };
    update(&mut out[1..], neighbours(tail), move |_, near| lowered(near));
    // The first node has no cell before it, and the last two have neighbours above the top.
    let at = |i: usize| tail.get(i).copied().unwrap_or(top);
    for i in [0, tail.len().saturating_sub(2), tail.len() - 1] {
        let before = if i == 0 { 2.0 * at(0) - at(1) } else { at(i - 1) };
        out[i] = lowered([before, at(i), at(i + 1), at(i + 2)]);
    }
}
