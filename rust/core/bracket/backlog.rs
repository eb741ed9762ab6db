//! How far left of the window a policy with capped orders lies in the long run, on average.
//!
//! Suppose that in every period t the policy brings the position up to an *edge* e, or else orders at least q_t. Then
//! U = (e - x)+ obeys U' <= (U - q_t)+ + D_t, as the work in a queue does. Split each demand into the part within its
//! table and the excess X, and give each part a share of the q_t. The two queues together hold at least U.
//!
//! - The first holds the largest of Y_n, the last n demands less the last n - 1 orders. For any θ > 0, its expected
//!   excess over k is at most the sum over n of E exp(θ (Y_n - k)) / (e θ), which is geometric from cycle to cycle.
//! - The second holds at most E X + Var X / (2 (share - E X)) on average, with X summed over a cycle (Kingman, 1962).
//!   The table does not reach X, but the sd of the whole demand gives its second moment.

use super::{
    Grid,
    kernel::{Kernel, Kernels},
};
use crate::{
    rule::{Action, Rule},
    slices::{larger, sum},
};

/// The second queue gets this share of what can be ordered beyond the mean demand.
const SHARE: f64 = 0.25;
/// An sd is trusted to this share of its square.
const VARIANCE_ERROR: f64 = 1e-10;
/// θ is tried at so many values, each 0.7 of the last, from this many over the distance to the edge.
const TRIALS: i32 = 24;
const STEEPEST: f64 = 160.0;

/// A bound on E (first node - x)+ at the start of a cycle, in steps, as the sum of the two queues' parts.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Depth {
    pub usual: f64,
    pub beyond_table: f64,
}

/// `rules` are one cycle's, in steps. The bound is infinite if they cannot be shown to keep up with demand.
pub(super) fn expected_depth(rules: &[Rule], kernels: &Kernels, grid: Grid, sds: &[f64]) -> Depth {
    let kernels: Vec<&Kernel> = (0..rules.len()).map(|t| kernels.of(t)).collect();
    let (edges, orders): (Vec<f64>, Vec<f64>) = rules.iter().map(edge_and_order).unzip();
    // A step is given away to rounding, and to the allowance that a finished rule makes for it.
    let height =
        edges.iter().fold(grid.last.into(), |edge: f64, own| own.min(edge)) - f64::from(grid.first) - 1.0;
    let demand: f64 = kernels.iter().map(|kernel| kernel.mean).sum();
    let orders: Vec<f64> =
        orders.iter().map(|order| order.min(1e6 * (demand + grid.nodes() as f64))).collect();
    let share = SHARE * (sum(&orders) - demand);
    let excess: f64 = kernels.iter().map(|kernel| kernel.excess(kernel.last())).sum();
    if share <= excess {
        return Depth { usual: f64::INFINITY, beyond_table: 0.0 };
    }
    let variance: f64 =
        kernels.iter().zip(sds).map(|(kernel, sd)| squared_excess(kernel, sd / grid.step)).sum();
    let kept = 1.0 - share / sum(&orders);

    let at = |theta: f64| {
        let (mut exponent, mut terms) = (0.0, 0.0);
        for (kernel, order) in kernels.iter().zip(&orders).rev() {
            exponent += log_moment(kernel, theta);
            terms += (exponent - theta * height - 1.0).exp();
            exponent -= theta * kept * order;
        }
        if exponent < 0.0 { terms / (theta * -exponent.exp_m1()) } else { f64::INFINITY }
    };
    let thetas = (0..TRIALS).map(|halvings| STEEPEST / larger(height, 1.0) * 0.7f64.powi(halvings));
    Depth {
        usual: (1.0 + 1e-9) * thetas.map(at).fold(f64::INFINITY, f64::min),
        beyond_table: excess + variance / (2.0 * (share - excess)),
    }
}

/// From under the edge, the rule reaches it or orders at least the quantity.
fn edge_and_order(rule: &Rule) -> (f64, f64) {
    let order = |action: Action| action.order(f64::NEG_INFINITY, &rule.limits);
    let least = rule.segments.first().map_or(0.0, |first| order(first.action));
    if least == 0.0 {
        return (f64::INFINITY, 0.0);
    }
    let (mut edge, mut level) = (f64::NEG_INFINITY, f64::INFINITY);
    for segment in rule.segments.iter().take_while(|segment| order(segment.action) >= least) {
        if let Action::UpTo(own) = segment.action {
            level = level.min(own);
        }
        edge = edge.max(segment.below.min(level));
    }
    (edge, least)
}

/// A bound on log E exp(θ D), for the demand within the table. Its weights spread that demand to the nodes, which only
/// raises the mean of a convex function, and their error acts on that function's whole change of slope.
fn log_moment(kernel: &Kernel, theta: f64) -> f64 {
    let (fall, error) = ((-theta).exp(), kernel.error.rounding + kernel.error.demand);
    let below_last = kernel.weights.iter().fold(0.0, |sum, weight| sum * fall + weight.abs());
    theta * kernel.last() as f64 + (below_last * (1.0 + 1e-12) + 2.0 * theta * error).ln()
}

/// A bound on E ((D - b)+)^2 for the table's last node b: E (b - D)^2, less twice the integral of L up to b. In a cell
/// that integral lies under its chord's by at most the cell's sag, and at most an eighth of its probability.
fn squared_excess(kernel: &Kernel, sd: f64) -> f64 {
    let (leftover, error) = (&kernel.leftover, kernel.error.rounding + kernel.error.demand);
    let whole = sd * sd + (kernel.last() as f64 - kernel.mean).powi(2);
    let integral = sum(leftover) - 0.5 * leftover[leftover.len() - 1] - sum(&kernel.sag).min(0.125);
    larger(whole * (1.0 + VARIANCE_ERROR) - 2.0 * (integral - 2.0 * error * leftover.len() as f64), 0.0)
}
