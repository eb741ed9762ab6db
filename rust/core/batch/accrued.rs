//! Demand, or its variance, added up until any moment.

use crate::slices::running_totals;

/// The totals of something that accrues evenly within each piece.
pub(super) struct Accrued<'a> {
    edges: &'a [i64],
    /// At each edge.
    pub totals: Vec<f64>,
}

impl<'a> Accrued<'a> {
    pub fn new(edges: &'a [i64], by_piece: impl Iterator<Item = f64>) -> Self {
        Self { edges, totals: running_totals(by_piece) }
    }

    pub fn until(&self, tick: f64) -> f64 {
        let piece =
            self.edges.partition_point(|&edge| edge as f64 <= tick).clamp(1, self.edges.len() - 1) - 1;
        let share = (tick - self.edges[piece] as f64) / (self.edges[piece + 1] - self.edges[piece]) as f64;
        self.totals[piece] + share.min(1.0) * (self.totals[piece + 1] - self.totals[piece])
    }
}
