//! The recursions of Liu, Geng and Zhao, "Error Analysis of an Approximate Optimal Policy for a Non-stationary
//! Inventory System with Setup Costs". Equation numbers are the paper's.
//!
//! Stock levels are indices into a window of equally spaced nodes z_i, a step θ apart. A row of weights holds
//! f_t(k - 1) = P(z_{k-1} < D_t <= z_k) at k = 0, 1, ..., so demand is rounded down to a node, and no demand at
//! all reads one node to the right. Every recursion is built on one sum,
//!
//! ```text
//! (E v)(i) = Σ_k weights[k] v(i + 1 - k),
//! ```
//!
//! of a function v that is zero left of the window. Each takes a block of periods at a time, the latest block
//! first, and carries only arrays of the window's size from one period to the one before.

mod bounds;
mod epsilon;
mod omega;
mod policy;
mod simple;

pub use bounds::{Bounds, ErrorBounds, Period, Terminal};
pub use policy::{Choice, TIE, Value};

use crate::{Result, convolve::convolve, error::ensure};

/// A block of periods, with a row of equal length for each.
#[derive(Debug, Clone, Copy)]
pub struct Rows<'a> {
    values: &'a [f64],
    width: usize,
}

impl<'a> Rows<'a> {
    pub fn new(values: &'a [f64], width: usize) -> Result<Self> {
        ensure!(
            width > 0 && values.len().is_multiple_of(width),
            "{} values do not fill rows of {width}",
            values.len()
        );
        Ok(Self { values, width })
    }

    fn count(&self) -> usize {
        self.values.len() / self.width
    }

    fn row(&self, t: usize) -> &'a [f64] {
        &self.values[t * self.width..][..self.width]
    }
}

/// Room for one E v at every node.
#[derive(Debug, Clone)]
struct Expectation(Vec<f64>);

impl Expectation {
    fn new(nodes: usize) -> Self {
        Self(vec![0.0; nodes + 1])
    }

    /// E v, where v has `values` in the window and is `beyond` at the node after it.
    fn of(&mut self, values: &[f64], beyond: f64, weights: &[f64]) -> &[f64] {
        convolve(values, weights, &mut self.0);
        self.0[values.len()] += weights[0] * beyond;
        &self.0[1..]
    }
}

#[cfg(test)]
mod tests;
