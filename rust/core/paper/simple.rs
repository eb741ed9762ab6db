//! The four simple bounds of Theorems 4.3 and 4.5.
//!
//! Their double sums of products all come from Lemma 4.9's bound R_t on ψ̄_t - γ_t θ, which has a recursion:
//!
//! ```text
//! R_t(z) = α F_t(z + θ - s_{t+1}) (γ_{t+1} θ + R_{t+1}(z + θ)),   R_{T-1} = 0
//! U^ω    = Σ_t α^t (γ_t θ + R_t(S^U_t) + R_t(max(μ_t, S^U_t)))
//! ```
//!
//! U^ε is ε̄ with R_t in place of ψ̄_t - γ_t θ. The uniform bounds Ū take every F_t as 1, which is R_t's limit at
//! infinite stock. That limit also stands for R_t right of the window.

use super::{ErrorBounds, Period, Terminal, epsilon::Epsilon};

#[derive(Debug, Clone)]
pub(super) struct Simple {
    /// R_t at the nodes, and then its limit.
    products: Vec<f64>,
    /// γ_t θ and s_t of the same period.
    later: Terminal,
    /// F_{T-2}(z + θ - s_{T-1}) at the nodes, until it is used: s_{T-1} is off the grid.
    last_cdf: Vec<f64>,
    /// The simple bound, then the uniform one.
    omega: [f64; 2],
    epsilon: [Epsilon; 2],
}

impl Simple {
    pub(super) fn new(last_cdf: &[f64], terminal: Terminal) -> Self {
        Self {
            products: vec![0.0; last_cdf.len() + 1],
            later: terminal,
            last_cdf: last_cdf.to_vec(),
            omega: [0.0; 2],
            epsilon: [Epsilon::new(terminal.slope); 2],
        }
    }

    /// Goes back to a period in which max(μ_t, S^U_t) and max(λ_t, S_t) are `mu` and `lambda`.
    pub(super) fn step(&mut self, weights: &[f64], discount: f64, period: Period, mu: usize, lambda: usize) {
        self.multiply(weights, discount);
        self.later = Terminal { slope: period.slope, reorder: period.reorder };
        let limit = self.products.len() - 1;
        for (level, nodes) in [[period.ceiling, mu, lambda], [limit; 3]].into_iter().enumerate() {
            let [at_ceiling, at_mu, at_lambda] = nodes.map(|i| self.products[i.min(limit)]);
            self.omega[level] = period.slope + at_ceiling + at_mu + discount * self.omega[level];
            self.epsilon[level].step(discount, at_lambda);
        }
    }

    /// Turns R_{t+1} into R_t.
    fn multiply(&mut self, weights: &[f64], discount: f64) {
        let Terminal { slope, reorder } = self.later;
        let last_cdf = std::mem::take(&mut self.last_cdf);
        let limit = self.products.len() - 1;
        let mut cdf = if reorder == 0 { weights[0] } else { 0.0 };
        for i in 0..limit {
            cdf += (i + 1).checked_sub(reorder).and_then(|k| weights.get(k)).unwrap_or(&0.0);
            let chance = last_cdf.get(i).map_or(cdf, |off_grid| off_grid.max(cdf));
            self.products[i] = discount * chance * (slope + self.products[i + 1]);
        }
        self.products[limit] = discount * (slope + self.products[limit]);
    }

    pub(super) fn bounds(&self) -> [ErrorBounds; 2] {
        [0, 1].map(|level| ErrorBounds { omega: self.omega[level], epsilon: self.epsilon[level].bound() })
    }
}
