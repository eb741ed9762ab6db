//! Bounds on y -> E phi(y - D), for a piecewise linear phi.
//!
//! The values at the nodes are exact. Inside a cell, phi's convex kinks make the function sag below its chord and
//! the concave ones make it bulge above, so each node moves by the larger amount of its two cells.

use super::{
    bend::Bend,
    curve::{Curve, ROUNDING, Side, Slack},
    kernel::Kernel,
};
use crate::{
    convolve::convolve,
    model::{Decided, Model, Tier},
    slices::{add_line, add_scaled, first_where, larger, largest_size, neighbours, total_kink, update},
};

/// A line plus a few kinks at nodes, whose expectation needs no convolution.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Hinges {
    /// The value at the first node.
    start: f64,
    slope: f64,
    kinks: Vec<(usize, f64)>,
}

impl Hinges {
    /// Makes this a bound on the holding and shortage cost of a period times its chance, where node `zero` is a
    /// position of none.
    pub fn set_stock_cost(&mut self, model: &Model, decided: Decided, zero: usize, side: Side) {
        let Decided { period, chance, due } = decided;
        let (held, owed, empty) = (model.held(period), model.owed(period), zero as f64 + due);
        self.clear();
        self.add_line(-chance * owed.first, empty);
        self.add_kink_at(empty, chance * (held.first + owed.first), side);
        for Tier { from, surcharge } in held.tiers() {
            self.add_kink_at(empty + from, chance * surcharge, side);
        }
        for Tier { from, surcharge } in owed.tiers() {
            // A tier left of the window is dropped from the lower bound, and starts early in the upper one.
            let at = empty - from;
            if at >= 0.0 || side == Side::Upper {
                self.add_line(-chance * surcharge, at.max(0.0));
                self.add_kink_at(at.max(0.0), chance * surcharge, side);
            }
        }
    }

    pub fn clear(&mut self) {
        (self.start, self.slope) = (0.0, 0.0);
        self.kinks.clear();
    }

    /// Adds the line of this slope through zero at a place, counted from the first node.
    pub fn add_line(&mut self, slope: f64, at: f64) {
        self.start -= slope * at;
        self.slope += slope;
    }

    pub fn add_constant(&mut self, value: f64) {
        self.start += value;
    }

    fn add_kink(&mut self, node: usize, size: f64) {
        match self.kinks.iter_mut().find(|kink| kink.0 == node) {
            Some(kink) => kink.1 += size,
            None => self.kinks.push((node, size)),
        }
    }

    /// Between nodes, a kink lies between its chord and that chord with both ends moved by `f (1 - f)`.
    pub fn add_kink_at(&mut self, at: f64, size: f64, side: Side) {
        let (node, f) = (at.min(i32::MAX.into()) as usize, at.fract());
        self.add_kink(node, size * (1.0 - f));
        if f == 0.0 {
            return;
        }
        self.add_kink(node + 1, size * f);
        if size * side.sign() < 0.0 {
            let drop = size * f * (1.0 - f);
            if node == 0 {
                self.start -= drop;
            } else {
                self.add_kink(node - 1, -drop);
                self.add_kink(node, drop);
            }
            self.add_kink(node + 1, drop);
            self.add_kink(node + 2, -drop);
        }
    }
}

/// A sum of expectations under construction, and its scratch space.
#[derive(Debug, Default)]
pub(super) struct Expectation {
    sum: Curve,
    /// The line that is still to be added to `sum`: its value at the first node, and the size of its slope's terms.
    start: f64,
    slope_size: f64,
    /// How far each cell may stray to the side being bounded. Empty while none does.
    bend: Vec<f64>,
    bender: Bend,
    signal: Vec<f64>,
    product: Vec<f64>,
}

impl Expectation {
    pub fn begin(&mut self, nodes: usize) {
        self.sum.values.clear();
        self.sum.values.resize(nodes, 0.0);
        (self.sum.slope, self.sum.slack) = (0.0, Slack::default());
        (self.start, self.slope_size) = (0.0, 0.0);
        self.bend.clear();
    }

    /// Adds a line that no demand acts on, by its value at the first node.
    pub fn add_line(&mut self, start: f64, slope: f64) {
        self.start += start;
        self.sum.slope += slope;
        self.slope_size += slope.abs();
        self.sum.slack.rounding += ROUNDING * (start.abs() + slope.abs() * self.sum.values.len() as f64);
    }

    fn add_expected_line(&mut self, start: f64, slope: f64, kernel: &Kernel) {
        self.add_line(start - slope * kernel.mean, slope);
        self.sum.slack = self.sum.slack + kernel.error * slope.abs();
    }

    pub fn add_expected_hinges(&mut self, hinges: &Hinges, kernel: &Kernel, side: Side) {
        let nodes = self.sum.values.len();
        self.add_expected_line(hinges.start, hinges.slope, kernel);
        for &(node, size) in hinges.kinks.iter().filter(|kink| kink.0 < nodes) {
            self.sum.slack = self.sum.slack + kernel.error * size.abs();
            self.sum.slack.rounding += ROUNDING * size.abs() * nodes as f64;
            let from = (node + kernel.first).min(nodes);
            let (inside, after) =
                self.sum.values[from..].split_at_mut(kernel.leftover.len().min(nodes - from));
            add_scaled(inside, size, &kernel.leftover);
            add_line(after, size * (kernel.leftover[kernel.leftover.len() - 1] + 1.0), size);
            if size * side.sign() < 0.0 && !kernel.sag.is_empty() {
                self.bend.resize(nodes, 0.0);
                add_scaled(&mut self.bend[from..], size.abs(), &kernel.sag);
            }
        }
    }

    /// Adds `weight` times the expectation of a curve.
    pub fn add_expected_curve(&mut self, weight: f64, curve: &Curve, kernel: &Kernel, side: Side) {
        let nodes = curve.values.len();
        let start = curve.values[0];
        self.add_expected_line(weight * start, weight * curve.slope, kernel);
        let from = kernel.first.min(nodes);
        self.product.resize(nodes - from, 0.0);

        self.signal.clone_from(&curve.values);
        add_line(&mut self.signal, -start, -curve.slope);
        let size = largest_size(&self.signal) + start.abs() + curve.slope.abs() * nodes as f64;
        // So far the curve is its line but for rounding, which the allowance covers. Zeros cost no work.
        let straight = first_where(&self.signal, |value| value.abs() > 4.0 * f64::EPSILON * size);
        self.signal[..straight].fill(0.0);
        convolve(&self.signal, &kernel.weights, &mut self.product);
        add_scaled(&mut self.sum.values[from..], weight, &self.product);

        let first_kink = curve.values[1] - start - curve.slope;
        let kinks = first_kink.abs() + total_kink(&curve.values);
        let own = kernel.error * kinks + Slack { rounding: ROUNDING * size, demand: 0.0 };
        self.sum.slack = self.sum.slack + (curve.slack + own) * weight;
        if kernel.sag.is_empty() {
            return;
        }
        // Kinks that are rounding noise fall within the allowance, and leaving them out shortens the convolution.
        let (sign, noise) = (-side.sign(), 16.0 * f64::EPSILON * size);
        let counted = move |kink: f64| if sign * kink > noise { sign * kink } else { 0.0 };
        self.signal.truncate(nodes - 1);
        self.signal[0] = counted(first_kink);
        update(&mut self.signal[1..], neighbours(&curve.values), move |_, [a, b, c]| {
            counted((c - b) - (b - a))
        });
        self.bend.resize(nodes, 0.0);
        self.bender.add(weight, &self.signal, &kernel.sag, &mut self.bend[from..]);
    }

    /// Moves the finished bound into `out`. `depth` is how far left of the window stock is expected to fall, at most.
    pub fn finish(&mut self, side: Side, depth: f64, out: &mut Curve) {
        let sum = &mut self.sum;
        add_line(&mut sum.values, self.start, sum.slope);
        if let Some((_, bend)) = self.bend.split_last() {
            let sign = side.sign();
            sum.values[0] += sign * larger(bend[0], 0.0);
            sum.values[bend.len()] += sign * larger(bend[bend.len() - 1], 0.0);
            update(&mut sum.values[1..], neighbours(bend), move |value, [a, b]| value + sign * larger(a, b));
        }
        // A slope whose terms cancel is zero, as when buying costs just what waiting does.
        let noise = 4.0 * f64::EPSILON * self.slope_size;
        if sum.slope.abs() <= noise {
            sum.slope = 0.0;
        }
        sum.slack.rounding += 2.0 * noise * depth + ROUNDING * largest_size(&sum.values);
        std::mem::swap(sum, out);
    }
}
