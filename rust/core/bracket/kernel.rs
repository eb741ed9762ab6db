//! One period's demand as convolution weights, with the step as the unit.
//!
//! With L(w) = E (w - D)+, a function that is a line plus kinks `k_j (u - j)+` has the expectation
//! `line(y - mean) + sum of k_j L(y - j)`. At the nodes that is a convolution with the second difference of L.
//! Between them it strays from its chord by at most the sum of `k_j` times the *sag* of L below its own chord.

use super::curve::Slack;
use crate::{
    demand::Row,
    slices::{larger, neighbours, smaller, update},
};

#[derive(Debug, Default)]
pub(super) struct Kernel {
    /// Kernels with the same number are alike. The first is 1.
    pub number: usize,
    /// The node of the first entry of each array.
    pub first: usize,
    /// L for the demand clipped to the row's nodes.
    pub leftover: Vec<f64>,
    /// Its second difference.
    pub weights: Vec<f64>,
    /// A bound on its sag in each cell. Empty if all demand lies on nodes.
    pub sag: Vec<f64>,
    pub mean: f64,
    /// A bound on the difference between the true L and this one, as far as the window reaches.
    pub error: Slack,
}

impl Kernel {
    /// Becomes the kernel of a row, for a window of so many nodes.
    fn set(&mut self, row: &Row, step: f64, nodes: usize) {
        let (per_step, low, last) = (1.0 / step, row.leftover[0], row.leftover.len() - 1);
        let (leftover, weights) = (&mut self.leftover, &mut self.weights);
        leftover.resize(last + 1, 0.0);
        update(leftover, [row.leftover], move |_, [value]| (value - low) * per_step);
        weights.resize(last + 1, 0.0);
        update(&mut weights[1..], neighbours(leftover), |_, [a, b, c]| (c - b) - (b - a));
        weights[last] = 1.0;
        if last > 0 {
            weights[0] = leftover[1];
            weights[last] -= leftover[last] - leftover[last - 1];
        }
        if row.has_cells() {
            set_sag(&mut self.sag, row, step)
        } else {
            self.sag.clear()
        }

        let (mean, size) = (row.mean * per_step, row.last() as f64);
        let high = if row.last() + 1 < nodes { row.tail(step) } else { 0.0 };
        // The row's error counts at both ends of a difference, in the cut tail and in the sag.
        let total = (4.0 * row.error + larger(low.abs(), high)) * per_step + 4.0 * f64::EPSILON * size;
        let rounding = smaller(total, 4096.0 * f64::EPSILON * (larger(size, mean) + 1.0));
        (self.first, self.mean, self.error) = (row.first, mean, Slack { rounding, demand: total - rounding });
    }

    pub fn last(&self) -> usize {
        self.first + self.leftover.len() - 1
    }

    /// A bound on E (D - node)+, for a node inside the window.
    pub fn excess(&self, node: usize) -> f64 {
        let index = node.saturating_sub(self.first).min(self.leftover.len() - 1);
        let at = (self.first + index).min(node) as f64;
        larger(self.leftover[index] - (at - self.mean), 0.0) + self.error.rounding + self.error.demand
    }
}

/// L lies above its tangents at both ends of a cell, which meet `a b / (a + b)` below the chord, where `a` and
/// `b` are the shares of the cell's probability that go to its two ends. If the density in the cell is at most
/// `m`, the sag is also at most `m / 8`; and on either side of the mode, the next cell's probability is such an `m`.
fn set_sag(sag: &mut Vec<f64>, row: &Row, step: f64) {
    row.map_cells(step, sag, |a, b| a * b / larger(a + b, f64::MIN_POSITIVE));
    if row.mode.is_finite() {
        let tighten = |sag: f64, [at, next]: [f64; 2]| smaller(sag, larger(next - at, 0.0) / 8.0);
        // Cell k may use cell k + 1 if that ends before the peak, and cell k - 1 if that starts after it.
        let peak = row.mode / step - row.first as f64;
        let rising = ((peak - 1.001) as usize).min(sag.len());
        let falling = ((peak + 0.001).ceil() as usize).min(sag.len() - 1);
        update(&mut sag[..rising], [&row.cdf[1..], &row.below[2..]], tighten);
        update(&mut sag[falling + 1..], [&row.cdf[falling..], &row.below[falling + 1..]], tighten);
    }
}

/// The kernels of the current period and of the lead time after it. Each new one takes the place of the latest.
#[derive(Debug)]
pub(super) struct Kernels(Vec<Kernel>);

impl Kernels {
    pub fn new(count: usize) -> Self {
        Self((0..count).map(|_| Kernel::default()).collect())
    }

    pub fn load(&mut self, period: usize, (number, row): (usize, &Row), step: f64, nodes: usize) {
        let slot = period % self.0.len();
        if self.0[slot].number != number {
            self.0[slot].set(row, step, nodes);
            self.0[slot].number = number;
        }
    }

    pub fn of(&self, period: usize) -> &Kernel {
        &self.0[period % self.0.len()]
    }
}
