//! Algorithm 4.1: ω̄_t, which bounds V_t - V*_t, and the slopes ψ_t and ψ̄_t that it is made of.
//!
//! ```text
//! ψ_t = γ_t θ + α E φ_{t+1},   φ_t = ψ_t above s_t, else 0           (4.2)
//! ψ̄_t = γ_t θ + α E φ̄_{t+1},   φ̄_t = ψ̄_t from s_t on, else 0         (4.3)
//! ω_t = α E φ_{t+1} + α E ω̄_{t+1}
//! η_t = ψ̄_t(S^U_t) + ω_t(S^U_t)                                      (4.4)
//! ω̄_t = η_t up to S^U_t, and max(η_t, ω_t) above it
//! ```
//!
//! All of them rise with the stock. Right of the window each is given its limit at infinite stock, so that a
//! narrow window can only loosen them.

use super::{Expectation, Terminal};

/// φ_t or φ̄_t: the most that V_t rises, or falls, over the cell left of each node.
#[derive(Debug, Clone)]
pub(super) struct Slope {
    values: Vec<f64>,
    limit: f64,
    /// α E φ_{t+1}, which is ψ_t - γ_t θ, and its limit.
    pub(super) inherited: Vec<f64>,
    inherited_limit: f64,
}

impl Slope {
    pub(super) fn new(nodes: usize, terminal: Terminal) -> Self {
        let values = (0..nodes).map(|i| if i < terminal.reorder { 0.0 } else { terminal.slope }).collect();
        Self { values, limit: terminal.slope, inherited: vec![0.0; nodes], inherited_limit: 0.0 }
    }

    /// Goes back to a period with γ_t θ = `slope`, in which the function is zero before the node `first`.
    pub(super) fn step(
        &mut self,
        sum: &mut Expectation,
        weights: &[f64],
        discount: f64,
        slope: f64,
        first: usize,
    ) {
        let expected = sum.of(&self.values, self.limit, weights);
        for ((value, inherited), expected) in self.values.iter_mut().zip(&mut self.inherited).zip(expected) {
            *inherited = discount * expected.max(0.0);
            *value = slope + *inherited;
        }
        self.values[..first].fill(0.0);
        self.inherited_limit = discount * self.limit;
        self.limit = slope + self.inherited_limit;
    }
}

/// ω̄_t, as η_t plus an excess that is zero up to S^U_t.
#[derive(Debug, Clone)]
pub(super) struct Omega {
    eta: f64,
    excess: Vec<f64>,
    excess_limit: f64,
}

impl Omega {
    pub(super) fn new(nodes: usize) -> Self {
        Self { eta: 0.0, excess: vec![0.0; nodes], excess_limit: 0.0 }
    }

    pub(super) fn at(&self, node: usize) -> f64 {
        self.eta + self.excess[node]
    }

    /// Goes back to a period whose ψ_t is `rising`, and whose ψ̄_t is `fall` at the node `ceiling`, S^U_t.
    pub(super) fn step(
        &mut self,
        sum: &mut Expectation,
        weights: &[f64],
        discount: f64,
        rising: &Slope,
        (ceiling, fall): (usize, f64),
    ) {
        // Both are without α η_{t+1}, which is common to every node.
        let expected = sum.of(&self.excess, self.excess_limit, weights);
        let omega = |i: usize| rising.inherited[i] + discount * expected[i].max(0.0);
        let eta = fall + omega(ceiling);

        self.excess[..=ceiling].fill(0.0);
        for (i, excess) in self.excess.iter_mut().enumerate().skip(ceiling + 1) {
            *excess = (omega(i) - eta).max(0.0);
        }
        self.excess_limit = (rising.inherited_limit + discount * self.excess_limit - eta).max(0.0);
        self.eta = eta + discount * self.eta;
    }
}
