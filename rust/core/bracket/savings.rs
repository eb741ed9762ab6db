//! What each further unit of position saves, read from the bounds on H_t. A warehouse shares its stock out by that.

use super::curve::{Curve, ROUNDING};

/// A convex function of the position after ordering, which falls to 0 at the `top` and stays there.
///
/// Less the `doubt`, it lies under H_t(y) less the least H_t from y upwards: the cost of stopping at y.
#[derive(Debug, Clone, Default)]
pub(crate) struct Savings {
    pub top: f64,
    /// From the top down, with rising rates.
    pub stretches: Vec<Stretch>,
    /// The rate under the last of them.
    pub deepest: f64,
    pub doubt: f64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Stretch {
    pub width: f64,
    pub rate: f64,
}

impl Savings {
    /// From the two curves, whose first node lies so many steps from zero.
    pub(super) fn new([lower, upper]: &[Curve; 2], first: f64, step: f64) -> Self {
        let (values, deepest) = (&lower.values, (-lower.slope).max(0.0));
        let least = crate::slices::least(values);
        let slack = lower.slack + upper.slack;
        // Of the nodes that only rounding tells from the best, the lowest is the top.
        let top = values.iter().position(|value| value - least <= slack.rounding).unwrap_or(0);
        let mut hull: Vec<Stretch> = vec![];
        for node in (0..top).rev() {
            let mut own = Stretch { width: 1.0, rate: values[node] - values[node + 1] };
            while let Some(above) = hull.pop_if(|above| above.rate >= own.rate) {
                let width = above.width + own.width;
                own = Stretch { width, rate: (above.width * above.rate + own.width * own.rate) / width };
            }
            hull.push(own);
        }
        let stretches = hull.iter().take_while(|stretch| stretch.rate < deepest);
        let rounding = ROUNDING * top as f64 * (values[0] - least);
        Self {
            top: (first + top as f64) * step,
            stretches: stretches
                .map(|own| Stretch { width: own.width * step, rate: own.rate / step })
                .collect(),
            deepest: deepest / step,
            doubt: upper.values[top] - values[top] + slack.rounding + slack.demand + rounding,
        }
    }
}
