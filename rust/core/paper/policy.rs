//! Algorithms 3.1 and 4.3: the policy, and its value on the grid or on a shifted grid.
//!
//! ```text
//! H_t = C_t + α E V_{t+1}
//! S_t = the largest minimiser of H_t                                   (3.8)
//! s_t = the first node with H_t <= H_t(S_t) + K_t, or S_t if K_t = 0   (3.9)
//! V_t = H_t(S_t) + K_t below s_t, and H_t from s_t on                  (3.7)
//! ```
//!
//! V_t is held as its constant left part plus an excess. The constant grows with the horizon and stays out of
//! the sums, so neither their rounding nor the tolerance for ties grows with it.

use super::{Expectation, Rows};
use crate::slices::largest_size;
use crate::{Result, error::ensure};

/// Values of H_t that differ by less than this share of [`Choice::scale`] are tied.
pub const TIE: f64 = 64.0 * f64::EPSILON;

/// What Algorithm 3.1 finds in one period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Choice {
    pub reorder: usize,
    pub order_up_to: usize,
    /// V_t less α V_{t+1}, both left of the window.
    pub rise: f64,
    /// The largest cost, plus the setup cost, plus the total variation of V_{t+1}: what rounding is relative to.
    pub scale: f64,
}

/// V_t on the window. It keeps its end values beyond it, and probability missing from the weights reads the left one.
#[derive(Debug, Clone)]
pub struct Value {
    discount: f64,
    left: f64,
    excess: Vec<f64>,
    expectation: Expectation,
}

impl Value {
    /// The value after the last period to be run.
    pub fn new(terminal: &[f64], discount: f64) -> Result<Self> {
        ensure!(!terminal.is_empty(), "terminal is empty: give a value for each node");
        let left = terminal[0];
        let excess = terminal.iter().map(|v| v - left).collect();
        Ok(Self { discount, left, excess, expectation: Expectation::new(terminal.len()) })
    }

    /// V at the nodes, for the earliest period run so far.
    pub fn at_nodes(&self) -> Vec<f64> {
        self.excess.iter().map(|excess| self.left + excess).collect()
    }

    /// Algorithm 3.1 over a block that begins with period `start`.
    pub fn optimize(
        &mut self,
        start: usize,
        costs: Rows,
        weights: Rows,
        setup: &[f64],
    ) -> Result<Vec<Choice>> {
        self.check(costs, weights, setup.len())?;
        let mut choices = Vec::with_capacity(setup.len());
        for (t, &setup) in setup.iter().enumerate().rev() {
            let scale = largest_size(costs.row(t)) + setup + variation(&self.excess);
            self.look_ahead(costs.row(t), weights.row(t));
            let (reorder, order_up_to) = levels(&self.excess, setup, TIE * scale);
            ensure!(
                reorder > 0,
                "the first node does not order in period {}, so the window is too narrow: add nodes below it",
                start + t
            );
            let rise = self.excess[order_up_to] + setup;
            self.order_below(reorder, rise);
            choices.push(Choice { reorder, order_up_to, rise, scale });
        }
        choices.reverse();
        Ok(choices)
    }

    /// Algorithm 4.3 over a block: `costs` are taken less than a step to the right of the nodes on which
    /// [`Value::optimize`] found `reorder` and `rise`.
    pub fn follow(&mut self, costs: Rows, weights: Rows, reorder: &[usize], rise: &[f64]) -> Result<()> {
        self.check(costs, weights, reorder.len())?;
        self.check(costs, weights, rise.len())?;
        for t in (0..rise.len()).rev() {
            self.look_ahead(costs.row(t), weights.row(t));
            self.order_below(reorder[t].min(costs.width), rise[t]);
        }
        Ok(())
    }

    fn check(&self, costs: Rows, weights: Rows, periods: usize) -> Result<()> {
        let nodes = self.excess.len();
        ensure!(
            costs.width == nodes && costs.count() == periods && weights.count() == periods,
            "costs and weights need {periods} rows each, and costs {nodes} columns"
        );
        Ok(())
    }

    /// Turns V_{t+1} into H_t.
    fn look_ahead(&mut self, costs: &[f64], weights: &[f64]) {
        let expected = self.expectation.of(&self.excess, self.excess[costs.len() - 1], weights);
        for ((h, cost), expected) in self.excess.iter_mut().zip(costs).zip(expected) {
            *h = cost + self.discount * expected;
        }
        self.left *= self.discount;
    }

    /// Turns H_t into V_t.
    fn order_below(&mut self, reorder: usize, rise: f64) {
        let (ordering, waiting) = self.excess.split_at_mut(reorder);
        ordering.fill(0.0);
        for excess in waiting {
            *excess -= rise;
        }
        self.left += rise;
    }
}

/// (3.9) and (3.8). With a NaN in `h` they may fall on the first node, which is refused.
fn levels(h: &[f64], setup: f64, tolerance: f64) -> (usize, usize) {
    let least = h.iter().copied().fold(f64::INFINITY, f64::min);
    let order_up_to = h.iter().rposition(|&v| v <= least + tolerance).unwrap_or(0);
    if setup == 0.0 {
        return (order_up_to, order_up_to);
    }
    let ordered = h[order_up_to] + setup + tolerance;
    (h[..order_up_to].iter().position(|&v| v <= ordered).unwrap_or(order_up_to), order_up_to)
}

fn variation(values: &[f64]) -> f64 {
    values.iter().zip(&values[1..]).map(|(a, b)| (b - a).abs()).sum()
}
