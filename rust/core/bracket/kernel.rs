//! One period's demand as convolution weights, with the step as the unit.
//!
//! With L(w) = E (w - D)+, a function that is a line plus kinks `k_j (u - j)+` has the expectation
//! `line(y - mean) + sum of k_j L(y - j)`. At the nodes that is a convolution with the second difference of L.
//! Between them it strays from its chord by at most the sum of `k_j` times the *sag* of L below its own chord.

use super::curve::Slack;
use crate::{
    slices::{larger, smaller},
    table::Row,
};

#[derive(Debug, Default)]
pub(super) struct Kernel {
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
    pub fn new(row: &Row, step: f64, nodes: usize) -> Self {
        let per_step = 1.0 / step;
        let low = row.leftover[0];
        let leftover: Vec<f64> = row.leftover.iter().map(|value| (value - low) * per_step).collect();
        let mut weights = vec![0.0; leftover.len()];
        match leftover[..] {
            [_, second, ..] => {
                for (weight, near) in weights[1..].iter_mut().zip(leftover.windows(3)) {
                    *weight = (near[2] - near[1]) - (near[1] - near[0]);
                }
                let last = leftover.len() - 1;
                weights[0] = second;
                weights[last] = 1.0 - (leftover[last] - leftover[last - 1]);
            }
            _ => weights[0] = 1.0,
        }

        let (mean, size) = (row.mean * per_step, row.last() as f64);
        let high = if row.last() + 1 < nodes { row.tail(step) } else { 0.0 };
        // The row's error counts at both ends of a difference, in the cut tail and in the sag.
        let total = (4.0 * row.error + larger(low.abs(), high)) * per_step + 4.0 * f64::EPSILON * size;
        let rounding = smaller(total, 4096.0 * f64::EPSILON * larger(size, mean));
        let error = Slack { rounding, demand: total - rounding };
        Self { first: row.first, leftover, weights, sag: sag(row, step), mean, error }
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
fn sag(row: &Row, step: f64) -> Vec<f64> {
    if row.cdf.iter().zip(&row.below[1..]).all(|(at, next)| next <= at) {
        return vec![];
    }
    let mut sag: Vec<f64> = row.cells(step).map(|(a, b)| a * b / larger(a + b, f64::MIN_POSITIVE)).collect();
    if row.mode.is_finite() {
        let peak = row.mode / step - row.first as f64;
        let inside = || row.cdf.iter().zip(&row.below[1..]).map(|(at, next)| larger(next - at, 0.0) / 8.0);
        // Cell k may use cell k + 1 if that ends before the peak, and cell k - 1 if that starts after it.
        let rising = (peak - 1.001).max(0.0) as usize;
        for (sag, bound) in sag.iter_mut().zip(inside().skip(1)).take(rising) {
            *sag = smaller(*sag, bound);
        }
        let falling = (peak + 0.001).ceil().max(0.0) as usize;
        for (sag, bound) in sag.iter_mut().skip(1).zip(inside()).skip(falling) {
            *sag = smaller(*sag, bound);
        }
    }
    sag
}
