//! Limits on the inventory position: a floor that each chance to order must reach, and a ceiling that no order passes.
//!
//! Both are met by ordering up to a level. So an order is raised to that for the floor's level, and then cut to that
//! for the ceiling's. [`Limits::place`] does so at one position, and [`Rule::within_limits`] for all at once.

use crate::rule::{Action, Limits, Rule};

/// A position within this share of a limit is at it: 0.7 + 0.1 is not 0.8 in floating point.
const ROUNDING: f64 = 1e-9;

impl Limits {
    pub fn has_floor(&self) -> bool {
        self.min_position > f64::NEG_INFINITY
    }

    pub fn has_ceiling(&self) -> bool {
        self.max_position < f64::INFINITY
    }

    pub(crate) fn bound_position(&self) -> bool {
        self.has_floor() || self.has_ceiling()
    }

    /// Only the limits on the size of an order.
    pub(crate) fn of_size(&self) -> Self {
        Self { min_position: f64::NEG_INFINITY, max_position: f64::INFINITY, ..*self }
    }

    /// The ceiling wins over a `min_position` above it.
    pub(crate) fn floor(&self) -> f64 {
        self.min_position.min(self.max_position)
    }

    /// By how much the floor and the ceiling may be missed.
    fn margins(&self) -> [f64; 2] {
        [(self.floor(), self.pack), (self.max_position, self.min)]
            .map(|(limit, order)| if limit.is_finite() { ROUNDING * (limit.abs() + order) } else { 0.0 })
    }

    /// Ordering up to the first level gives the least order that the limits allow, and up to the second the largest.
    pub(crate) fn levels(&self) -> (f64, f64) {
        if self.pack == 0.0 {
            return (self.floor(), self.max_position);
        }
        let [under, over] = self.margins();
        let highest = self.max_position - self.pack + over;
        ((self.floor() - under).min(highest), highest)
    }

    /// The position under which the smallest order fits under the ceiling.
    pub(crate) fn may_order_below(&self) -> f64 {
        (self.max_position - self.min + self.margins()[1]).min(self.max_position)
    }

    /// The position under which an order must be placed.
    pub(crate) fn must_order_below(&self) -> f64 {
        if !self.can_order() {
            return f64::NEG_INFINITY;
        }
        (self.floor() - self.margins()[0]).min(self.may_order_below())
    }

    /// Whether some position under the floor has no room for the smallest order.
    pub(crate) fn is_cramped(&self) -> bool {
        self.min > 0.0 && self.may_order_below() < self.floor() - self.margins()[0]
    }

    /// The least order that a position allows, and the largest.
    #[inline]
    pub fn range_at(&self, position: f64) -> (f64, f64) {
        let (lowest, highest) = self.levels();
        let order =
            |level: f64, below: f64| if position < below { self.conform(level - position) } else { 0.0 };
        (order(lowest, self.must_order_below()), order(highest, self.may_order_below()))
    }

    /// The order placed at a position when `wanted` is asked for.
    #[inline]
    pub fn place(&self, position: f64, wanted: f64) -> f64 {
        let order = self.conform(wanted);
        if !self.bound_position() {
            return order;
        }
        let (least, most) = self.range_at(position);
        order.max(least).min(most)
    }

    /// For a lower bound, with room for rounding: every order lands in this range, but for a largest one that falls
    /// short of it.
    pub(crate) fn landings(&self) -> (f64, f64) {
        let [under, over] = self.margins();
        let high = self.max_position + 1.5 * over;
        let packed = if self.pack > 0.0 { high - self.pack - over } else { f64::INFINITY };
        ((self.floor() - 1.5 * under).min(packed), high)
    }

    /// For a lower bound, with room for rounding: no position under this one waits. Without packs, an order can land
    /// as little above the last position with room as it likes, so that position counts as waiting too.
    pub(crate) fn waits_from(&self) -> f64 {
        let [under, over] = self.margins();
        let room = self.max_position - self.min + if self.pack > 0.0 { 0.5 * over } else { -over };
        (self.floor() - 1.5 * under).min(room)
    }

    /// No order for the floor's sake lands above this.
    pub(crate) fn highest_forced_landing(&self) -> f64 {
        (self.floor() + self.min).min(self.max_position)
    }
}

impl Rule {
    /// The same rule, but that a segment which ends within a margin of the position takes it in.
    pub(crate) fn reaching(&self, position: f64, margin: f64) -> Self {
        let (mut rule, margin) = (self.clone(), margin.max(64.0 * f64::EPSILON * position.abs()));
        if let Some(last) =
            rule.segments.iter_mut().rfind(|segment| (segment.below - position).abs() <= margin)
        {
            last.below = position + margin;
        }
        rule
    }

    /// The same orders, by a rule whose segments keep to the limits on the position, and which has no such limits.
    /// On a lattice of whole numbers, a quantity that just fits stays a quantity, and so is sure of its price.
    pub(crate) fn within_limits(&self, on_lattice: bool) -> Self {
        let limits = &self.limits;
        if !limits.bound_position() {
            return self.clone();
        }
        let ((lowest, highest), must, may) =
            (limits.levels(), limits.must_order_below(), limits.may_order_below());
        let mut rule = Self { segments: vec![], limits: limits.of_size() };
        for (mut from, end, action) in self.ranges() {
            let mut follow = |below: f64, action: Action| {
                let below = match action {
                    Action::Wait => below,
                    Action::UpTo(level) => below.min(level).min(may),
                    Action::Quantity(_) => below.min(may),
                };
                if below.min(end) > from {
                    from = below.min(end);
                    rule.push(from, action);
                }
            };
            match action {
                Action::Wait => follow(must, Action::UpTo(lowest)),
                Action::UpTo(level) => {
                    follow(must, Action::UpTo(level.clamp(lowest, highest)));
                    follow(end, Action::UpTo(level.min(highest)));
                }
                Action::Quantity(quantity) => {
                    // For the length of a pack, a level and the quantity order the same. They change places half way.
                    let edge = limits.conform(quantity) - 0.5 * limits.pack;
                    let spare = if on_lattice && limits.pack == 0.0 { 0.5 } else { 0.0 };
                    follow(must.min(lowest - edge), Action::UpTo(lowest));
                    follow(highest - edge + spare, action);
                    follow(end, Action::UpTo(highest));
                }
            }
            follow(end, Action::Wait);
        }
        rule.trimmed()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rule::Segment;
    use fastrand::Rng;

    /// Straight from the definition, in whole numbers.
    fn defined(limits: &Limits, position: f64, wanted: f64) -> f64 {
        let fits = |order: &f64| limits.conform(*order) == *order && position + order <= limits.max_position;
        let allowed: Vec<f64> = [0.0].into_iter().chain((1..200).map(f64::from).filter(fits)).collect();
        let enough = |order: &&f64| **order >= wanted && position + **order >= limits.min_position;
        *allowed.iter().find(enough).unwrap_or(&allowed[allowed.len() - 1])
    }

    #[test]
    fn an_order_and_a_rule_keep_to_the_definition() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..2_000 {
            let mut whole = |range: std::ops::Range<i32>| f64::from(rng.i32(range));
            let pack = whole(-3..6).max(0.0);
            let min = pack.max(1.0) * whole(i32::from(pack > 0.0)..4);
            let max = Some(min + pack.max(1.0) * whole(1..8)).filter(|_| whole(0..2) == 0.0);
            let limits = Limits {
                min,
                max: max.unwrap_or(f64::INFINITY),
                pack,
                min_position: Some(whole(-9..20)).filter(|&at| at > -6.0).unwrap_or(f64::NEG_INFINITY),
                max_position: Some(whole(-5..30)).filter(|&at| at < 25.0).unwrap_or(f64::INFINITY),
            };
            let segments = [-4.0, 3.0, 9.0, 15.0].map(|below| Segment {
                below,
                action: [Action::Wait, Action::UpTo(below + whole(0..12)), Action::Quantity(whole(1..15))]
                    [whole(0..3) as usize],
            });
            let rule = Rule { segments: segments.to_vec(), limits };
            let (on_nodes, anywhere) = (rule.within_limits(true), rule.within_limits(false));
            for position in (-20..35).map(f64::from) {
                let order = defined(&limits, position, rule.action(position).order(position, &limits));
                assert_eq!(
                    [rule.order(position), on_nodes.order(position)],
                    [order; 2],
                    "{rule:?} at {position}"
                );
                let between = position + 0.37;
                assert!(
                    (rule.order(between) - anywhere.order(between)).abs() < 1e-12,
                    "{rule:?} at {between}"
                );
            }
        }
    }
}
