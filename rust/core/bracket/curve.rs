//! Piecewise linear bounds on a window of nodes.

use crate::slices::{larger, largest_size, neighbours, reduce, update};
use std::ops::{Add, Mul, Range};

/// Which way a bound errs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Lower,
    Upper,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Lower, Self::Upper];

    /// The direction in which a node may safely move.
    pub fn sign(self) -> f64 {
        match self {
            Self::Lower => -1.0,
            Self::Upper => 1.0,
        }
    }
}

/// The rounding allowed for in one operation on a curve, relative to the largest value involved.
pub(super) const ROUNDING: f64 = 128.0 * f64::EPSILON;

/// How far a curve may lie on the wrong side of the function that it bounds.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Slack {
    pub rounding: f64,
    /// From the tails that the demand table leaves out, and its errors beyond rounding.
    pub demand: f64,
}

impl Slack {
    /// Enough for both.
    pub fn max(self, other: Self) -> Self {
        Self { rounding: self.rounding.max(other.rounding), demand: self.demand.max(other.demand) }
    }
}

impl Add for Slack {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { rounding: self.rounding + other.rounding, demand: self.demand + other.demand }
    }
}

impl Mul<f64> for Slack {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self { rounding: self.rounding * factor, demand: self.demand * factor }
    }
}

/// Linear between nodes one step apart, and a straight line to the left of the first.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Curve {
    pub values: Vec<f64>,
    /// The slope of the line on the left.
    pub slope: f64,
    pub slack: Slack,
}

impl Curve {
    /// `clone_from`, keeping the allocation.
    pub fn copy_from(&mut self, other: &Self) {
        self.values.clone_from(&other.values);
        (self.slope, self.slack) = (other.slope, other.slack);
    }

    /// Adds another curve. `depth` is how far left of the window the sum may be read.
    pub fn add(&mut self, other: &Self, depth: f64) {
        let size = |curve: &Self| {
            ROUNDING * largest_size(&curve.values) + 2.0 * f64::EPSILON * curve.slope.abs() * depth
        };
        let rounding = size(self) + size(other);
        update(&mut self.values, [&other.values], move |own, [other]| own + other);
        self.slope += other.slope;
        self.slack = self.slack + other.slack + Slack { rounding, demand: 0.0 };
    }

    /// Becomes a bound on its function made flat to the left of a place, counted from the first node. Between nodes
    /// that leaves a kink, and its cell's ends move by `f (1 - f)` times that if the chord errs to the wrong side.
    pub fn flatten_below(&mut self, at: f64, side: Side) {
        let at = at.min((self.values.len() - 1) as f64);
        let (node, f) = (at as usize, at.fract());
        let rise = if f > 0.0 { self.values[node + 1] - self.values[node] } else { 0.0 };
        let level = self.values[node] + f * rise;
        self.values[..=node].fill(level);
        self.slope = 0.0;
        if rise * side.sign() < 0.0 {
            self.values[node..=node + 1].iter_mut().for_each(|value| *value -= f * (1.0 - f) * rise);
        }
    }

    pub fn same_shape(&self, other: &Self) -> bool {
        self.slope == other.slope
            && reduce([&self.values, &other.values], 0.0, |[a, b]| (a - b).abs(), larger) == 0.0
    }

    /// The size of the steepest slope.
    pub fn steepest(&self) -> f64 {
        reduce(neighbours(&self.values), self.slope.abs(), |[a, b]| (b - a).abs(), larger)
    }

    pub fn negate(&mut self) {
        self.values.iter_mut().for_each(|value| *value = -*value);
        self.slope = -self.slope;
    }

    /// The curve from node `skip` on, with its first node at position `origin`.
    pub fn view(&self, origin: f64, skip: usize) -> View<'_> {
        View { values: &self.values[skip..], slope: self.slope, origin: origin + skip as f64 }
    }
}

/// A curve placed on the axis of positions, which are counted in steps.
#[derive(Debug, Clone, Copy)]
pub(super) struct View<'a> {
    pub values: &'a [f64],
    pub slope: f64,
    pub origin: f64,
}

impl View<'_> {
    pub fn top(&self) -> f64 {
        self.origin + (self.values.len() - 1) as f64
    }

    /// The value at any position; infinite above the top by more than rounding, where nothing is known.
    #[inline]
    pub fn at(&self, position: f64) -> f64 {
        let index = position - self.origin;
        if index <= 0.0 {
            return self.values[0] + self.slope * index;
        }
        let node = index as usize;
        match (self.values.get(node), self.values.get(node.saturating_add(1))) {
            (Some(left), Some(right)) => left + (index - node as f64) * (right - left),
            (Some(&top), None) if index - node as f64 <= 0.5 * ROUNDING * index => top,
            _ => f64::INFINITY,
        }
    }

    /// The nodes from one position to another; or, `by_cell`, those of all the cells that reach between them.
    pub fn nodes(&self, from: f64, to: f64, by_cell: bool) -> Range<usize> {
        let (from, to) = (from - self.origin, to - self.origin);
        let (first, last) = if by_cell { (from.floor(), to.ceil()) } else { (from.ceil(), to.floor()) };
        let end = ((last + 1.0) as usize).min(self.values.len());
        (first as usize).min(end)..end
    }

    /// The same curve from its node under a position on, with at least one cell.
    pub fn from(&self, position: f64) -> Self {
        let skip = ((position - self.origin) as usize).min(self.values.len() - 2);
        Self { values: &self.values[skip..], origin: self.origin + skip as f64, ..*self }
    }

    /// The largest value from `from` to `to`.
    pub fn highest(&self, from: f64, to: f64) -> f64 {
        let ends = larger(self.at(from), self.at(to));
        let first = (from - self.origin).ceil() as usize;
        let end = ((to - self.origin).ceil() as usize).min(self.values.len());
        self.values.get(first..end).map_or(ends, |inside| larger(ends, crate::slices::most(inside)))
    }
}
