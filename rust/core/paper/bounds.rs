//! One backward pass that gives all three levels of Theorem 4.6, since they share their weights and ψ̄_t.

use super::{
    Expectation, Rows,
    epsilon::{Epsilon, highest_stocks},
    omega::{Omega, Slope},
    simple::Simple,
};
use crate::{Result, error::ensure};

/// What the bounds need to know of a period, besides its weights.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Period {
    /// γ_t θ: the most that C_t changes over one cell.
    pub slope: f64,
    pub reorder: usize,
    pub order_up_to: usize,
    /// S^U_t.
    pub ceiling: usize,
}

/// The exact value after the last [`Period`]: flat before the node `reorder`, and from there on changing by at
/// most `slope` over a cell.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Terminal {
    pub slope: f64,
    pub reorder: usize,
}

/// Bounds on V_0 - V*_0 and on ε_0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ErrorBounds {
    pub omega: f64,
    pub epsilon: f64,
}

#[derive(Debug, Clone)]
pub struct Bounds {
    discount: f64,
    stock: usize,
    top: usize,
    /// The periods still to run, with max(μ_t, S^U_t) and max(λ_t, S_t).
    waiting: Vec<(Period, (usize, usize))>,
    rising: Slope,
    falling: Slope,
    omega: Omega,
    epsilon: Epsilon,
    simple: Option<Simple>,
    sum: Expectation,
}

impl Bounds {
    /// Bounds from the node `stock`. Algorithm 4.2's λ_t stops at the node `top`.
    ///
    /// The simple bounds are computed if `last_cdf` gives F_{T-2}(z + θ - s_{T-1}) at the nodes.
    pub fn new(
        nodes: usize,
        periods: &[Period],
        terminal: Terminal,
        discount: f64,
        [stock, top]: [usize; 2],
        last_cdf: Option<&[f64]>,
    ) -> Result<Self> {
        let highest =
            periods.iter().map(|p| p.reorder.max(p.order_up_to).max(p.ceiling)).fold(stock, usize::max);
        ensure!(
            highest <= top && top < nodes,
            "the levels reach node {highest}, past {top} of {nodes} nodes"
        );
        ensure!(last_cdf.is_none_or(|cdf| cdf.len() == nodes), "last_cdf needs a value for each node");
        let mu = highest_stocks(stock, periods.iter().map(|p| p.ceiling));
        let lambda = highest_stocks(stock, periods.iter().map(|p| p.order_up_to));
        Ok(Self {
            discount,
            stock,
            top,
            waiting: periods.iter().copied().zip(mu.into_iter().zip(lambda)).collect(),
            rising: Slope::new(nodes, terminal),
            falling: Slope::new(nodes, terminal),
            omega: Omega::new(nodes),
            epsilon: Epsilon::new(terminal.slope),
            simple: last_cdf.map(|cdf| Simple::new(cdf, terminal)),
            sum: Expectation::new(nodes),
        })
    }

    /// Runs the latest block of the periods that are left.
    pub fn run(&mut self, weights: Rows) -> Result<()> {
        let left = self.waiting.len();
        ensure!(weights.count() <= left, "weights has {} rows, but {left} periods are left", weights.count());
        let block = self.waiting.split_off(left - weights.count());
        for (t, (period, (mu, lambda))) in block.into_iter().enumerate().rev() {
            let (weights, discount, sum) = (weights.row(t), self.discount, &mut self.sum);
            self.rising.step(sum, weights, discount, period.slope, period.reorder + 1);
            self.falling.step(sum, weights, discount, period.slope, period.reorder);
            let fall = period.slope + self.falling.inherited[period.ceiling];
            self.omega.step(sum, weights, discount, &self.rising, (period.ceiling, fall));
            self.epsilon.step(discount, self.falling.inherited[lambda.min(self.top)]);
            if let Some(simple) = &mut self.simple {
                simple.step(weights, discount, period, mu, lambda);
            }
        }
        Ok(())
    }

    /// The bounds of Algorithms 4.1 and 4.2, and then the simple and the uniform ones if they were asked for.
    pub fn finish(&self) -> Result<Vec<ErrorBounds>> {
        ensure!(self.waiting.is_empty(), "weights are missing for {} periods", self.waiting.len());
        let tight = ErrorBounds { omega: self.omega.at(self.stock), epsilon: self.epsilon.bound() };
        Ok([tight].into_iter().chain(self.simple.iter().flat_map(Simple::bounds)).collect())
    }
}
