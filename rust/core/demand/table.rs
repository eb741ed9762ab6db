//! Demand on a grid. This is all that the core knows of a distribution.

use crate::{
    Result,
    error::ensure,
    slices::{larger, reduce, smaller, update},
};
use std::ops::Range;

/// A demand D >= 0 at the consecutive nodes `z_k = k * step`, from `k = first`.
///
/// The nodes should enclose nearly all of the probability, or reach as far as the window is wide.
/// What lies outside them is measured and charged to the bounds.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    pub first: usize,
    /// E (z_k - D)+.
    pub leftover: &'a [f64],
    /// P(D <= z_k).
    pub cdf: &'a [f64],
    /// P(D < z_k).
    pub below: &'a [f64],
    pub mean: f64,
    /// A bound on the error of `leftover`, `step * cdf` and `mean`.
    pub error: f64,
    /// Where the density peaks, if D has a unimodal density above zero and no atom there; otherwise NaN.
    pub mode: f64,
}

impl Row<'_> {
    pub(crate) fn last(&self) -> usize {
        self.first + self.leftover.len() - 1
    }

    /// Without the nodes above one, but with at least its first.
    pub(crate) fn up_to(&self, node: usize) -> Self {
        let count = node.saturating_sub(self.first).min(self.leftover.len() - 1) + 1;
        Self {
            leftover: &self.leftover[..count],
            cdf: &self.cdf[..count],
            below: &self.below[..count],
            ..*self
        }
    }

    /// Whether any probability lies between the nodes.
    pub(crate) fn has_cells(&self) -> bool {
        reduce([self.cdf, &self.below[1..]], 0.0, |[at, next]| next - at, larger) > 0.0
    }

    /// Sets `out` to a function of each open cell's probability, as shared between its left and its right node
    /// so as to keep the mean.
    #[inline(always)]
    pub(crate) fn map_cells(&self, step: f64, out: &mut Vec<f64>, map: impl Fn(f64, f64) -> f64) {
        let per_step = 1.0 / step;
        out.resize(self.leftover.len() - 1, 0.0);
        update(
            out,
            [self.leftover, &self.leftover[1..], self.cdf, &self.below[1..]],
            move |_, [from, to, at, next]| {
                let inside = larger(next - at, 0.0);
                let left = smaller(larger((to - from) * per_step - at, 0.0), inside);
                map(left, inside - left)
            },
        );
    }

    /// E (D - z_last)+.
    pub(crate) fn tail(&self, step: f64) -> f64 {
        self.leftover[self.leftover.len() - 1] - (self.last() as f64 * step - self.mean)
    }
}

/// The demand of consecutive periods from `start`. Equal periods may share a row.
#[derive(Debug, Clone)]
pub struct Table<'a> {
    pub start: usize,
    pub rows: Vec<Row<'a>>,
    /// The row of each period.
    pub row_of: Vec<usize>,
}

impl Table<'_> {
    pub(crate) fn row(&self, period: usize) -> &Row<'_> {
        &self.rows[self.index(period)]
    }

    pub(crate) fn index(&self, period: usize) -> usize {
        self.row_of[period - self.start]
    }

    /// Refuses a table that is malformed, or lacks one of the periods.
    pub(crate) fn check(&self, periods: Range<usize>) -> Result<()> {
        ensure!(
            periods.is_empty()
                || (self.start <= periods.start && periods.end <= self.start + self.row_of.len()),
            "the demand table must cover periods {periods:?}"
        );
        ensure!(self.row_of.iter().all(|&row| row < self.rows.len()), "the demand table lacks a row");
        for row in &self.rows {
            let length = row.leftover.len();
            ensure!(
                length > 0 && row.cdf.len() == length && row.below.len() == length,
                "each row of the demand table needs leftover, cdf and below at the same nodes"
            );
            let total = reduce([row.leftover, row.cdf, row.below], 0.0, |[a, b, c]| a + b + c, |a, b| a + b);
            ensure!(
                (total + row.mean + row.error).is_finite(),
                "demand has a distribution whose probabilities are not finite numbers: check its parameters"
            );
        }
        Ok(())
    }
}

/// A [`Table`] that owns its values.
#[derive(Debug, Clone, Default)]
pub struct Tabulation {
    pub(super) start: usize,
    /// The row of each period.
    pub row_of: Vec<usize>,
    /// Each row without its values, and their number.
    heads: Vec<(Row<'static>, usize)>,
    values: Vec<f64>,
}

impl Tabulation {
    /// With room for so many nodes in all.
    pub fn with_capacity(nodes: usize) -> Self {
        Self { values: Vec::with_capacity(3 * nodes), ..Self::default() }
    }

    /// Adds a [`Row`] of so many nodes. Returns its `leftover`, `cdf` and `below`, to be filled in.
    pub fn add(&mut self, first: usize, nodes: usize, mean: f64, error: f64, mode: f64) -> [&mut [f64]; 3] {
        self.heads.push((Row { first, leftover: &[], cdf: &[], below: &[], mean, error, mode }, nodes));
        let start = self.values.len();
        self.values.resize(start + 3 * nodes, 0.0);
        let (leftover, rest) = self.values[start..].split_at_mut(nodes);
        let (cdf, below) = rest.split_at_mut(nodes);
        [leftover, cdf, below]
    }

    /// Adds a copy of a row.
    pub fn push(&mut self, row: &Row) {
        self.heads.push((Row { leftover: &[], cdf: &[], below: &[], ..*row }, row.leftover.len()));
        [row.leftover, row.cdf, row.below].iter().for_each(|values| self.values.extend_from_slice(values));
    }

    /// The demand of some of its periods.
    pub fn table(&self, periods: Range<usize>) -> Table<'_> {
        let mut rest = &self.values[..];
        let rows = self.heads.iter().map(|&(head, nodes)| {
            let [leftover, cdf, below] = [0; 3].map(|_| rest.split_off(..nodes).unwrap_or_default());
            Row { leftover, cdf, below, ..head }
        });
        let row_of = self.row_of[periods.start - self.start..periods.end - self.start].to_vec();
        Table { start: periods.start, rows: rows.collect(), row_of }
    }

    pub(super) fn size(&self) -> usize {
        self.values.len() / 3
    }

    pub(super) fn last_node(&self) -> usize {
        self.heads.iter().map(|(head, nodes)| head.first + nodes).max().unwrap_or(1) - 1
    }
}
