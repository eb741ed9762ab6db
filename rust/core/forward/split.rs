//! One period's demand, split into what lies on the nodes and what lies between them.

use crate::{demand::Row, slices::add_scaled};

#[derive(Debug, Clone)]
pub(super) struct Split {
    /// The node of the first entry of each array, and the last node.
    pub first: f64,
    pub last: f64,
    /// The probability of each node. Empty if there is none.
    pub atoms: Vec<f64>,
    /// The probability inside each cell, shared between its two ends so as to keep the mean. Empty if there is none.
    pub inside: [Vec<f64>; 2],
    /// The probability above the last node, and the expected amount by which demand exceeds that node.
    pub tail: (f64, f64),
    pub mean: f64,
}

impl Split {
    pub fn new(row: &Row, step: f64) -> Self {
        let mut atoms: Vec<f64> = row.cdf.iter().zip(row.below).map(|(at, below)| at - below).collect();
        let (mut left, mut right) = (vec![], vec![]);
        if row.has_cells() {
            row.map_cells(step, &mut left, |left, _| left);
            row.map_cells(step, &mut right, |_, right| right);
        }
        // The negligible probability under the first node joins whatever is next to it.
        match left.first_mut() {
            Some(cell) if atoms[0] == 0.0 && *cell > 0.0 => *cell += row.below[0],
            _ => atoms[0] += row.below[0],
        }
        if atoms.iter().all(|&p| p == 0.0) {
            atoms.clear();
        }
        Self {
            first: row.first as f64,
            last: row.last() as f64,
            atoms,
            inside: [left, right],
            tail: ((1.0 - row.cdf[row.cdf.len() - 1]).max(0.0), (row.tail(step) / step).max(0.0)),
            mean: row.mean / step,
        }
    }

    /// The probability of each of the first nodes from zero, with that of the cells shared among their ends.
    pub fn on_nodes(&self, count: usize) -> Vec<f64> {
        let mut nodes = vec![0.0; count.min(self.last as usize + 1)];
        for (part, shift) in [(&self.atoms, 0), (&self.inside[0], 0), (&self.inside[1], 1)] {
            add_scaled(nodes.get_mut(self.first as usize + shift..).unwrap_or_default(), 1.0, part);
        }
        nodes
    }
}
