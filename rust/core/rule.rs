//! Ordering rules: what a supplier allows ([`Limits`]) and what a policy does in one period ([`Rule`]).
//!
//! The certificate, the forward pass and the simulation all take their orders from here.

/// An excess of this share of a pack is rounding, and does not call for another pack.
pub(crate) const PACK_SLACK: f64 = 1e-11;

/// The orders that can be placed in one period: zero, or from `min` to `max` in whole packs.
///
/// With packs, `min` and a finite `max` are whole numbers of packs and `min` is at least one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    pub min: f64,
    /// Zero where no order can be placed.
    pub max: f64,
    /// Zero where there are no packs.
    pub pack: f64,
}

impl Limits {
    pub const NONE: Self = Self { min: 0.0, max: f64::INFINITY, pack: 0.0 };
    pub const CLOSED: Self = Self { min: 0.0, max: 0.0, pack: 0.0 };

    pub fn can_order(&self) -> bool {
        self.max > 0.0
    }

    /// The order placed when `wanted` is asked for: raised to the minimum, rounded up to packs, cut to the maximum.
    #[inline]
    pub fn conform(&self, wanted: f64) -> f64 {
        if wanted <= 0.0 {
            return 0.0;
        }
        let packs = || (wanted / self.pack * (1.0 - 8.0 * f64::EPSILON) - PACK_SLACK).ceil();
        let packed = if self.pack > 0.0 { packs() * self.pack } else { wanted };
        packed.max(self.min).min(self.max)
    }

    /// The same limits in another unit.
    pub(crate) fn map(&self, convert: impl Fn(f64) -> f64) -> Self {
        Self { min: convert(self.min), max: convert(self.max), pack: convert(self.pack) }
    }
}

/// What a rule asks for, before its limits apply.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    Wait,
    /// Enough to bring the inventory position to this level.
    UpTo(f64),
    Quantity(f64),
}

impl Action {
    /// The order at an inventory position.
    #[inline]
    pub fn order(&self, position: f64, limits: &Limits) -> f64 {
        match *self {
            Self::Wait => 0.0,
            Self::UpTo(level) => limits.conform(level - position),
            Self::Quantity(quantity) => limits.conform(quantity),
        }
    }
}

/// An action, for the positions from the previous segment's `below` up to but not including this one's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Segment {
    pub below: f64,
    pub action: Action,
}

/// One period of a policy. Nothing is ordered from the last segment's `below` upwards.
#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    pub segments: Vec<Segment>,
    pub limits: Limits,
}

impl Rule {
    pub const NEVER: Self = Self { segments: Vec::new(), limits: Limits::NONE };

    /// Order up to `order_up_to` strictly below `reorder_point`.
    pub fn min_max(reorder_point: f64, order_up_to: f64) -> Self {
        Self {
            segments: vec![Segment { below: reorder_point, action: Action::UpTo(order_up_to) }],
            limits: Limits::NONE,
        }
    }

    #[inline]
    pub fn action(&self, position: f64) -> Action {
        let index = self.segments.partition_point(|segment| segment.below <= position);
        self.segments.get(index).map_or(Action::Wait, |segment| segment.action)
    }

    #[inline]
    pub fn order(&self, position: f64) -> f64 {
        self.action(position).order(position, &self.limits)
    }

    /// The reorder point and order-up-to level of the lowest range of positions that orders; `-inf` if there is none.
    pub fn levels(&self) -> (f64, f64) {
        let waits = |segment: &&Segment| segment.action == Action::Wait;
        let Some(last) = self.segments.iter().skip_while(waits).take_while(|s| !waits(s)).last() else {
            return (f64::NEG_INFINITY, f64::NEG_INFINITY);
        };
        match last.action {
            Action::UpTo(level) => (last.below, level),
            action => (last.below, last.below + action.order(last.below, &self.limits)),
        }
    }

    /// The lowest position at which the rule starts or stops ordering.
    pub(crate) fn lowest_switch(&self) -> Option<f64> {
        let waits = self.segments.first()?.action == Action::Wait;
        let same = self.segments.iter().take_while(|segment| (segment.action == Action::Wait) == waits);
        same.last().map(|segment| segment.below)
    }

    /// Whether [`Self::levels`] are the whole rule.
    pub fn is_min_max(&self) -> bool {
        self.is_min_max_from(f64::NEG_INFINITY)
    }

    /// The same for the positions from `lowest` up.
    pub fn is_min_max_from(&self, lowest: f64) -> bool {
        let Limits { min, max, pack } = self.limits;
        match self.segments[..] {
            [] => true,
            [Segment { below, action: Action::UpTo(level) }] => {
                min <= level - below && max >= level - lowest.min(below) && pack == 0.0
            }
            _ => false,
        }
    }

    /// The lowest edge, and a bound on the position that an order reaches, when `limits` apply after the rule's own.
    pub fn range(&self, limits: &Limits) -> Option<(f64, f64)> {
        let overshoot = self.limits.min + self.limits.pack + limits.min + limits.pack;
        let landings = self.segments.iter().map(|segment| match segment.action {
            Action::Wait => segment.below,
            Action::UpTo(level) => level + overshoot,
            Action::Quantity(quantity) => segment.below + quantity + overshoot,
        });
        Some((self.segments.first()?.below, landings.fold(f64::NEG_INFINITY, f64::max)))
    }

    /// A position under which the rule, and then `limits`, order at least `least` up to one level; and the pack
    /// by which where the order lands then repeats, or 0 if it always lands on that level.
    pub(crate) fn repeats_below(&self, limits: &Limits, least: f64) -> Option<(f64, f64)> {
        let (&Segment { below, action: Action::UpTo(level) }, own) = (self.segments.first()?, self.limits)
        else {
            return None;
        };
        let one_pack = own.pack == limits.pack || own.pack.min(limits.pack) == 0.0;
        (one_pack && own.max.min(limits.max).is_infinite())
            .then_some((below.min(level - own.min.max(limits.min).max(least)), own.pack.max(limits.pack)))
    }

    /// Each range of positions with its action, from `-inf` to `inf`.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = (f64, f64, Action)> + '_ {
        let last = Segment { below: f64::INFINITY, action: Action::Wait };
        self.segments.iter().copied().chain([last]).scan(f64::NEG_INFINITY, |from, segment| {
            Some((std::mem::replace(from, segment.below), segment.below, segment.action))
        })
    }

    /// Extends the rule upwards, to `below`.
    pub(crate) fn push(&mut self, below: f64, action: Action) {
        match self.segments.last_mut() {
            Some(last) if last.action == action => last.below = below,
            _ => self.segments.push(Segment { below, action }),
        }
    }

    /// The rule that follows this one under the position `below`, and `high` from there on.
    pub(crate) fn spliced(&self, below: f64, high: &Self) -> Self {
        let mut rule = Self { segments: vec![], limits: high.limits };
        for (_, to, action) in self.ranges().filter(|range| range.0 < below) {
            rule.push(to.min(below), action);
        }
        for (_, to, action) in high.ranges().filter(|range| range.1 > below) {
            rule.push(to, action);
        }
        rule.trimmed()
    }

    /// Drops a last segment that says nothing.
    pub(crate) fn trimmed(mut self) -> Self {
        self.segments.pop_if(|last| last.action == Action::Wait);
        self
    }

    /// The same rule in another unit.
    pub(crate) fn map(&self, convert: impl Fn(f64) -> f64) -> Self {
        let segments = self.segments.iter().map(|segment| Segment {
            below: convert(segment.below),
            action: match segment.action {
                Action::Wait => Action::Wait,
                Action::UpTo(level) => Action::UpTo(convert(level)),
                Action::Quantity(quantity) => Action::Quantity(convert(quantity)),
            },
        });
        Self { segments: segments.collect(), limits: self.limits.map(&convert) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orders_are_raised_then_packed_then_cut() {
        let limits = Limits { min: 6.0, max: 18.0, pack: 3.0 };
        let orders = [-1.0, 0.0, 0.5, 6.1, 9.0, 50.0].map(|wanted| limits.conform(wanted));
        assert_eq!(orders, [0.0, 0.0, 6.0, 9.0, 9.0, 18.0]);
        assert_eq!(Limits::CLOSED.conform(5.0), 0.0);
    }

    #[test]
    fn the_reorder_point_itself_does_not_order() {
        let rule = Rule::min_max(3.0, 10.0);
        assert_eq!([rule.order(2.5), rule.order(3.0)], [7.5, 0.0]);
        assert_eq!(rule.levels(), (3.0, 10.0));
    }
}
