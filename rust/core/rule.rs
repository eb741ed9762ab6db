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
    /// The position is brought up to at least this, or else the largest order allowed is placed.
    pub min_position: f64,
    /// No order takes the position above this. It wins over `min_position`.
    pub max_position: f64,
}

impl Limits {
    pub const NONE: Self = Self {
        min: 0.0,
        max: f64::INFINITY,
        pack: 0.0,
        min_position: f64::NEG_INFINITY,
        max_position: f64::INFINITY,
    };
    pub const CLOSED: Self = Self { max: 0.0, ..Self::NONE };

    pub fn can_order(&self) -> bool {
        self.max > 0.0
    }

    /// The size of the order when `wanted` is asked for: raised to the minimum, rounded up to packs, cut to the maximum.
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
        Self {
            min: convert(self.min),
            max: convert(self.max),
            pack: convert(self.pack),
            min_position: convert(self.min_position),
            max_position: convert(self.max_position),
        }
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
    /// The order at an inventory position, before any limits on that.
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

/// One period of a policy. From the last segment's `below` upwards, nothing is ordered but for a `min_position`.
#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    pub segments: Vec<Segment>,
    pub limits: Limits,
}

impl Rule {
    pub const NEVER: Self = Self { segments: Vec::new(), limits: Limits::NONE };

    /// Orders only what a floor among these limits calls for.
    pub(crate) fn idle(limits: Limits) -> Self {
        if limits.has_floor() { Self { limits, ..Self::NEVER } } else { Self::NEVER }
    }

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
        self.limits.place(position, self.action(position).order(position, &self.limits))
    }

    /// The reorder point and order-up-to level of the lowest range of positions that orders; `-inf` if there is none.
    pub fn levels(&self) -> (f64, f64) {
        let waits = |segment: &&Segment| segment.action == Action::Wait;
        let (below, level) = match self.segments.iter().skip_while(waits).take_while(|s| !waits(s)).last() {
            None => (f64::NEG_INFINITY, f64::NEG_INFINITY),
            Some(&Segment { below, action: Action::UpTo(level) }) => (below, level),
            Some(&Segment { below, action }) => (below, below + action.order(below, &self.limits)),
        };
        let (floor, ceiling) = (self.limits.floor(), self.limits.max_position);
        let forced = if self.limits.is_cramped() { ceiling - self.limits.min } else { floor };
        (below.clamp(forced, ceiling), level.clamp(forced, ceiling))
    }

    /// The lowest position at which the rule starts or stops ordering.
    pub(crate) fn lowest_switch(&self) -> Option<f64> {
        if self.limits.bound_position() {
            return self.within_limits(false).lowest_switch();
        }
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
        let (Limits { min, max, pack, .. }, (below, level)) = (self.limits, self.levels());
        match self.segments[..] {
            [] if !self.limits.has_floor() => true,
            [] | [Segment { action: Action::UpTo(_), .. }] => {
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
        let (floor, ceiling) = (self.limits.floor().max(limits.floor()), self.limits.max_position);
        let highest = landings.fold(floor + overshoot, f64::max).min(ceiling.max(limits.floor()) + overshoot);
        Some((self.lowest_segment(limits)?.below, highest.min(limits.max_position)))
    }

    /// What happens far down when `limits` apply after the rule's own, where waiting gives way to a floor.
    pub(crate) fn lowest_segment(&self, limits: &Limits) -> Option<Segment> {
        let first = self.segments.first().copied();
        let forced = self.limits.must_order_below().max(limits.must_order_below());
        if forced == f64::NEG_INFINITY || first.is_some_and(|first| first.action != Action::Wait) {
            return first;
        }
        let own = if self.limits.has_floor() { &self.limits } else { limits };
        let below = first.map_or(f64::INFINITY, |first| first.below).min(own.must_order_below());
        Some(Segment { below, action: Action::UpTo(own.levels().0) })
    }

    /// A position under which the rule, and then `limits`, order at least `least` up to one level; and the pack
    /// by which where the order lands then repeats, or 0 if it always lands on that level.
    pub(crate) fn repeats_below(&self, limits: &Limits, least: f64) -> Option<(f64, f64)> {
        let (Segment { below, action: Action::UpTo(level) }, own) =
            (self.lowest_segment(limits)?, self.limits)
        else {
            return None;
        };
        let level = level.min(own.levels().1).min(limits.levels().1);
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

    /// The same orders, with each segment ending at its level if it would go on above that.
    pub(crate) fn ending_at_levels(&self) -> Self {
        let mut rule = Self { segments: vec![], limits: self.limits };
        for (from, below, action) in self.ranges() {
            let end = if let Action::UpTo(level) = action { below.min(level) } else { below };
            if end > from {
                rule.push(end, action);
            }
            if end < below {
                rule.push(below, Action::Wait);
            }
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
        let limits = Limits { min: 6.0, max: 18.0, pack: 3.0, ..Limits::NONE };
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
