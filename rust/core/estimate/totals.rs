//! The total demand of runs of periods, on a fine grid. Each is worked out once for an item.

use crate::{
    Outcome,
    convolve::convolve,
    demand::{Demand, EXACT_TAIL, Nodes, Row},
};
use std::collections::BTreeMap;

/// The chances at the top of a total are dropped while they add up to less than this.
const NEGLIGIBLE: f64 = 1e-9;

/// Quantities are counted in the grid's steps.
#[derive(Debug, Clone)]
pub(super) struct Total {
    /// Of each node from zero. Demand between two nodes is shared among them, so as to keep the mean.
    chances: Vec<f64>,
    /// E (k - D)+ at each of those nodes and the next.
    leftover: Vec<f64>,
    pub mean: f64,
}

/// A total's place among the [`Totals`].
pub(super) type Place = usize;
/// That of no periods at all.
pub(super) const NOTHING: Place = 0;

#[derive(Debug)]
pub(crate) struct Totals {
    pub(super) step: f64,
    /// The last node.
    pub(super) reach: usize,
    all: Vec<Total>,
    size: usize,
    /// By period, the place of its own demand.
    single: Vec<Place>,
    /// The sums made so far, by the places of their two parts.
    sums: BTreeMap<(Place, Place), Place>,
}

impl Total {
    fn new(mut chances: Vec<f64>, mean: f64) -> Self {
        let mut dropped = 0.0;
        let kept = chances.iter().rposition(|chance| {
            dropped += chance;
            dropped > NEGLIGIBLE
        });
        chances.truncate(kept.map_or(1, |last| last + 1));
        let (mut leftover, mut at_most, mut left) = (vec![0.0; chances.len() + 1], 0.0, 0.0);
        for (leftover, chance) in leftover[1..].iter_mut().zip(&chances) {
            at_most += chance;
            left += at_most;
            *leftover = left;
        }
        Self { chances, leftover, mean }
    }

    fn of_row(row: &Row, step: f64) -> Self {
        let rises = row.leftover.windows(2).map(|pair| (pair[1] - pair[0]) / step);
        let (mut chances, mut below) = (vec![0.0; row.first], 0.0);
        for at_most in rises.chain(row.cdf.last().copied()) {
            chances.push(at_most - below);
            below = at_most;
        }
        Self::new(chances, row.mean / step)
    }

    /// Sets `out[i]` to E (y - D)+, at the level y = `lowest + i * stride`.
    pub fn leftovers(&self, lowest: f64, stride: usize, out: &mut [f64]) {
        let (first, part, last) = (lowest.floor(), lowest - lowest.floor(), self.chances.len());
        let (values, slope) = (&self.leftover, self.leftover[last] - self.leftover[last - 1]);
        for (out, node) in out.iter_mut().zip((first as isize..).step_by(stride)) {
            *out = match usize::try_from(node) {
                Err(_) => 0.0,
                Ok(node) if node < last => values[node] + part * (values[node + 1] - values[node]),
                Ok(node) => values[last] + slope * ((node - last) as f64 + part),
            };
        }
    }

    /// E (D - level)+.
    pub fn shortfall(&self, level: f64) -> f64 {
        let mut left = [0.0];
        self.leftovers(level, 1, &mut left);
        (left[0] - level + self.mean).max(0.0)
    }

    /// The chances of the first nodes of a grid that has every `stride`th of these.
    pub fn coarsely(&self, stride: usize, nodes: usize) -> Vec<f64> {
        if stride == 1 {
            return self.chances[..nodes.min(self.chances.len())].to_vec();
        }
        let mut left = vec![0.0; nodes.min(self.chances.len() / stride + 2) + 2];
        self.leftovers(-(stride as f64), stride, &mut left);
        left.windows(3).map(|three| (three[2] - 2.0 * three[1] + three[0]) / stride as f64).collect()
    }
}

impl Totals {
    pub(super) fn new(demand: &Demand, step: f64, reach: usize) -> Outcome<Self> {
        // On whole units this is the table that the proof will ask for.
        let (periods, tail) = (0..demand.means.len(), if step == 1.0 { EXACT_TAIL } else { NEGLIGIBLE });
        let rows = demand.table(periods.clone(), Nodes { step, reach, tail })?;
        let table = rows.table(periods.clone());
        table.check(periods)?;
        let own = table.rows.iter().map(|row| Total::of_row(&row.up_to(reach), step));
        let all: Vec<Total> = [Total::new(vec![1.0], 0.0)].into_iter().chain(own).collect();
        Ok(Self {
            step,
            reach,
            size: all.iter().map(|total| total.chances.len()).sum(),
            all,
            single: table.row_of.iter().map(|row| row + 1).collect(),
            sums: BTreeMap::new(),
        })
    }

    pub(super) fn get(&self, place: Place) -> &Total {
        &self.all[place]
    }

    /// A total with one more period.
    pub(super) fn plus(&mut self, total: Place, period: usize) -> Place {
        let single = self.single[period];
        if total == NOTHING {
            return single;
        }
        *self.sums.entry((total, single)).or_insert_with(|| {
            let (before, more) = (&self.all[total], &self.all[single]);
            let mut chances = vec![0.0; (before.chances.len() + more.chances.len()).min(self.reach + 1)];
            convolve(&before.chances, &more.chances, &mut chances);
            self.size += chances.len();
            self.all.push(Total::new(chances, before.mean + more.mean));
            self.all.len() - 1
        })
    }

    /// The nodes that are held.
    pub fn size(&self) -> usize {
        self.size
    }
}
