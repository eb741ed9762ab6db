//! What the passes are asked, and what they answer.

use crate::{
    model::{Model, steps},
    rule::{Action, Rule},
};

/// The nodes `n * step`, for `n` from `first` to `last`. They include zero and at least one node above it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub step: f64,
    pub first: i32,
    pub last: i32,
    /// Every demand, stock, limit and pack is a multiple of the step, so that only nodes are reached.
    pub on_lattice: bool,
    /// On a lattice, the share of a step by which rounding can make a stock miss its node: 0 for exact whole
    /// numbers, and about 1e-8 for tenths. The rules allow for it.
    pub miss: f64,
}

/// What to bound.
#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    /// The optimum from below, and from above the cost of a policy that is chosen on the way.
    Optimise,
    /// The same, but the policy follows the given rules at positions under `below`.
    Extend { rules: Vec<Rule>, below: f64 },
    /// The cost of the given rules, from both sides.
    Price { rules: Vec<Rule> },
}

impl Task {
    /// Whether [`Self::Price`] takes these rules.
    pub(crate) fn can_price(model: &Model, rules: &[Rule]) -> bool {
        model.price_breaks.is_empty()
            && !model.bounds_position()
            && !rules.iter().any(|rule| rule.limits.bound_position())
    }
}

/// Bounds on the expected cost from one initial stock. Both are infinite for a stock above the window.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
    /// The middle of the two curves.
    pub estimate: f64,
    /// The part of `upper - lower` that is the allowance for rounding.
    pub rounding: f64,
    /// The part that is the allowance for the demand table's cut tails and errors.
    pub demand_error: f64,
}

impl Bounds {
    pub(super) const NONE: Self = Self {
        lower: f64::NEG_INFINITY,
        upper: f64::INFINITY,
        estimate: f64::NAN,
        rounding: 0.0,
        demand_error: 0.0,
    };

    /// The bounds on the cost less a constant, and then divided by a number.
    pub(crate) fn less_and_over(&self, constant: f64, divisor: f64) -> Self {
        let rounding = 8.0 * f64::EPSILON * (constant.abs() + self.estimate.abs().max(0.0));
        Self {
            lower: (self.lower - constant - rounding) / divisor,
            upper: (self.upper - constant + rounding) / divisor,
            estimate: (self.estimate - constant) / divisor,
            rounding: (self.rounding + 2.0 * rounding) / divisor,
            demand_error: self.demand_error / divisor,
        }
    }

    /// The distance between the bounds, or 0 if that is rounding alone.
    pub(crate) fn width(&self) -> f64 {
        let width = self.upper - self.lower;
        if width <= 2.0 * self.rounding { 0.0 } else { width }
    }

    /// The part of the width that the grid causes, and that a better one could remove.
    pub(crate) fn discretisation(&self) -> f64 {
        self.width() - 2.0 * self.rounding - self.demand_error
    }
}

/// The result of the passes.
#[derive(Debug, Clone, PartialEq)]
pub struct Certificate {
    /// By initial stock.
    pub bounds: Vec<Bounds>,
    pub rules: Vec<Rule>,
    /// Roughly how much the lower bound loses because the window ends where it does on the right.
    pub lost_at_top: f64,
}

impl Grid {
    /// [`Self::miss`] for positions made of these quantities, none of them larger than `size` to begin with:
    /// 0.7 + 0.1 is not 0.8, and 0.07 * 100 is not 7.
    pub(crate) fn miss(step: f64, size: f64, mut quantities: impl Iterator<Item = f64>) -> f64 {
        let exact = (1024.0 * step).fract() == 0.0 && quantities.all(|quantity| quantity % step == 0.0);
        if exact { 0.0 } else { (2e-14 * size / step).clamp(1e-8, 0.25) }
    }

    pub(super) fn nodes(&self) -> usize {
        (self.last - self.first + 1) as usize
    }

    /// The node of empty stock.
    pub(super) fn zero(&self) -> usize {
        self.first.unsigned_abs() as usize
    }

    /// Quantities are made whole packs first, since in steps they might round to another number of them.
    pub(super) fn rule_in_steps(&self, rule: &Rule) -> Rule {
        let mut rule = rule.clone();
        for segment in &mut rule.segments {
            if let Action::Quantity(quantity) = &mut segment.action {
                *quantity = rule.limits.conform(*quantity);
            }
        }
        rule.map(|quantity| steps(quantity, self.step))
    }

    /// Where a rule was left when it was spliced in steps: at an edge under `below`, if that counted as the same.
    pub(super) fn splice_point(&self, rule: &Rule, below: f64) -> f64 {
        let edges = rule.segments.iter().map(|segment| segment.below);
        edges.filter(|&edge| steps(edge, self.step) >= steps(below, self.step)).fold(below, f64::min)
    }

    /// The conversion of a chosen rule from steps to the model's units.
    pub(super) fn rule_in_units(&self) -> impl Fn(&Rule) -> Rule {
        // Dividing by a power of ten makes 3 steps of 0.1 come to 0.3, not 0.30000000000000004.
        let step = self.step;
        let decimal =
            (0..16).map(|digits| 10f64.powi(digits)).find(|scale| (step * scale).round() / scale == step);
        let (units, scale) = decimal.map_or((step, 1.0), |scale| ((step * scale).round(), scale));
        move |rule| rule.map(|count| count * units / scale)
    }

    /// The rule with its edges a little lower, and the levels that packs are counted from. A stock that falls just
    /// short of its node then still gets the order that was priced for the node.
    pub(super) fn forgiving(&self, mut rule: Rule) -> Rule {
        let miss = if self.on_lattice { self.miss * self.step } else { 0.0 };
        for segment in &mut rule.segments {
            segment.below -= miss;
            match &mut segment.action {
                Action::UpTo(level) if rule.limits.pack > 0.0 => *level -= miss,
                _ => {}
            }
        }
        rule
    }
}
