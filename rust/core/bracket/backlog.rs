//! How far left of the window a policy with capped orders lies in the long run, on average.
//!
//! Suppose that in every period t the policy brings the position up to an *edge* e, or else orders at least q_t. Then
//! U = (e - x)+ obeys U' <= (U - q_t)+ + D_t, as the work in a queue does. Split each demand at a high level b into
//! the part under it and the excess X, and give each part a share of the q_t. The two queues together hold at least U.
//!
//! - The first holds the largest of Y_n, the last n demands less the last n - 1 orders. For any θ > 0, its expected
//!   excess over k is at most the sum over n of E exp(θ (Y_n - k)) / (e θ), which is geometric from cycle to cycle.
//! - The second holds at most E X + Var X / (2 (share - E X)) on average, with X summed over a cycle (Kingman, 1962).
//!   No table holds all of X, but the sd of the whole demand gives its second moment.

use super::{
    Grid,
    curve::ROUNDING,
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
/// The level b is tried where the mean excess is these shares of the sd. The table's error grows with it.
const SPLITS: [f64; 4] = [0.0, 1e-11, 1e-8, 1e-5];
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
    let depths = SPLITS.map(|share| {
        let demands = sds.iter().enumerate().map(|(t, sd)| Split::new(kernels.of(t), sd / grid.step, share));
        depth_with(rules, &demands.collect::<Vec<_>>(), grid)
    });
    let total = |depth: &Depth| depth.usual + depth.beyond_table;
    depths.into_iter().fold(depths[0], |best, depth| if total(&depth) < total(&best) { depth } else { best })
}

fn depth_with(rules: &[Rule], demands: &[Split], grid: Grid) -> Depth {
    let (edges, orders): (Vec<f64>, Vec<f64>) = rules.iter().map(edge_and_order).unzip();
    // A step is given away to rounding, and to the allowance that a finished rule makes for it.
    let height =
        edges.iter().fold(grid.last.into(), |edge: f64, own| own.min(edge)) - f64::from(grid.first) - 1.0;
    let demand: f64 = demands.iter().map(|demand| demand.kernel.mean).sum();
    let orders: Vec<f64> =
        orders.iter().map(|order| order.min(1e6 * (demand + grid.nodes() as f64))).collect();
    let share = SHARE * (sum(&orders) - demand);
    let excess: f64 = demands.iter().map(|demand| demand.kernel.excess(demand.level)).sum();
    if share <= excess {
        return Depth { usual: f64::INFINITY, beyond_table: 0.0 };
    }
    let variance: f64 = demands.iter().map(Split::squared_excess).sum();
    let kept = 1.0 - share / sum(&orders);

    let at = |theta: f64| {
        let (mut exponent, mut terms) = (0.0, 0.0);
        for (demand, order) in demands.iter().zip(&orders).rev() {
            exponent += demand.log_moment(theta);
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

/// One period's demand, split at the node b.
struct Split<'a> {
    kernel: &'a Kernel,
    sd: f64,
    level: usize,
    /// L up to there.
    leftover: &'a [f64],
    error: f64,
}

impl<'a> Split<'a> {
    fn new(kernel: &'a Kernel, sd: f64, share: f64) -> Self {
        let level = (kernel.first..kernel.last())
            .find(|&node| kernel.excess(node) < share * sd)
            .unwrap_or(kernel.last());
        let error = kernel.error.rounding + kernel.error.demand;
        Self { kernel, sd, level, leftover: &kernel.leftover[..=level - kernel.first], error }
    }

    /// A bound on log E exp(θ min(D, b)). The weights spread demand to the nodes, which only raises the mean of a
    /// convex function, and the error of L acts on that function's whole change of slope.
    fn log_moment(&self, theta: f64) -> f64 {
        let (fall, count) = ((-theta).exp(), self.leftover.len());
        let rest = self.leftover.last_chunk().map_or(1.0, |[before, last]| 1.0 - (last - before));
        let weights = self.kernel.weights[..count - 1].iter().chain([&rest]);
        let (mean, size) = weights
            .fold((0.0, 0.0), |(mean, size), weight| (mean * fall + weight, size * fall + weight.abs()));
        let rounding = 4.0 * f64::EPSILON * (count as f64 * size + 1.0);
        theta * self.level as f64 + (mean + rounding + 2.0 * theta * self.error).ln()
    }

    /// A bound on E X^2, which is E (b - D)^2 less twice the integral of L up to b. In a cell that integral lies under
    /// its chord's by at most the cell's sag, and at most an eighth of its probability.
    fn squared_excess(&self) -> f64 {
        let (leftover, count) = (self.leftover, self.leftover.len());
        let whole = self.sd * self.sd + (self.level as f64 - self.kernel.mean).powi(2);
        let integral = sum(leftover) - 0.5 * leftover[count - 1] - sum(&self.kernel.sag).min(0.125);
        let error = VARIANCE_ERROR * self.sd * self.sd + ROUNDING * whole + 4.0 * self.error * count as f64;
        larger(whole - 2.0 * integral + error, 0.0)
    }
}
