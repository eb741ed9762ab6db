//! Algorithm 4.2: ε̄_0, which bounds how far the policy's true cost lies above V_0.
//!
//! ```text
//! ε̄_{T-2} = α γ_{T-1} θ
//! ε̄_t     = 2 (ψ̄_t(max(λ_t, S_t)) - γ_t θ) + α ε̄_{t+1}
//! λ_0     = the initial stock,   λ_{t+1} = max(λ_t, S_t) + θ
//! ```
//!
//! The proof of Theorem 4.4 needs only that λ_t is at least the true stock, which demand never raises. So λ_t
//! may stop at any node above the initial stock and every S_t.

/// max(λ_t, S_t) for each period, from λ_0 and the S_t. From the S^U_t, it gives Theorem 4.3's max(μ_t, S^U_t).
pub(super) fn highest_stocks(stock: usize, levels: impl Iterator<Item = usize>) -> Vec<usize> {
    let climb = |next: &mut usize, level: usize| {
        let highest = level.max(*next);
        *next = highest + 1;
        Some(highest)
    };
    levels.scan(stock, climb).collect()
}

/// The sum above, which also gives Theorem 4.5's bounds from larger stand-ins for ψ̄_t.
#[derive(Debug, Clone, Copy)]
pub(super) struct Epsilon {
    terminal_slope: f64,
    sum: Option<f64>,
}

impl Epsilon {
    pub(super) fn new(terminal_slope: f64) -> Self {
        Self { terminal_slope, sum: None }
    }

    /// Goes back to a period in which ψ̄_t - γ_t θ is `inherited` at the highest stock.
    pub(super) fn step(&mut self, discount: f64, inherited: f64) {
        self.sum = Some(match self.sum {
            None => discount * self.terminal_slope,
            Some(later) => 2.0 * inherited + discount * later,
        });
    }

    pub(super) fn bound(&self) -> f64 {
        self.sum.unwrap_or(0.0)
    }
}
