//! Whole-unit demand as lists of probabilities, and its table at any step.

use super::{Demand, EXACT_TAIL, Nodes, Tabulation};
use crate::{
    Outcome,
    demand::Row,
    slices::{first_where, sum},
};
use std::ops::Range;

/// Running sums start afresh after this many terms, which keeps their rounding small.
const RUN: usize = 64;
/// A node within this share of a whole number is on it.
const ON_WHOLE: f64 = 8.0 * f64::EPSILON;

/// Member `i` is `weights[start[i]..][..size[i]]`: in proportion, the probabilities of the whole numbers from `first[i]`.
#[derive(Debug, Clone, Copy)]
pub struct Listed<'a> {
    pub first: &'a [i64],
    pub start: &'a [i64],
    /// 0 for a distribution that is not listed.
    pub size: &'a [i64],
    /// Bounds on the error of the expected leftover that a list gives, and of its CDF.
    pub error: &'a [f64],
    pub cdf_error: &'a [f64],
    pub weights: &'a [f64],
}

impl Listed<'_> {
    fn weights(&self, list: usize) -> &[f64] {
        &self.weights[self.start[list] as usize..][..self.size[list] as usize]
    }

    /// The part of a list that leaves at most `distance`, in its own scale, of expected distance beyond either end.
    /// Nothing is asked of it above `highest`.
    fn kept(&self, list: usize, distance: f64, highest: usize) -> Range<usize> {
        let weights = self.weights(list);
        // A tail falls away within a small part of the list, so its last weight stands for the distance beyond it.
        let least = distance / (weights.len() as f64 / 32.0).max(1.0).powi(2);
        let wanted = &weights[..weights.len().min(highest.saturating_sub(self.first[list] as usize) + 1)];
        let end = match weights.get(wanted.len()) {
            Some(&next) if next > least => wanted.len(),
            _ => weights
                .iter()
                .rposition(|&weight| weight > least)
                .map_or(1, |last| wanted.len().min(last + 1)),
        };
        first_where(&weights[..end - 1], |weight| weight > least)..end
    }

    pub(super) fn extent(&self, demand: &Demand, tail: f64) -> Vec<(f64, f64)> {
        let ranges = demand.entries.iter().zip(&demand.spreads).map(|(&entry, spread)| {
            let list = demand.source.summary().member(entry);
            let kept = self.kept(list, tail * spread * sum(self.weights(list)), usize::MAX - 1);
            let first = self.first[list] as usize;
            ((first + kept.start) as f64, (first + kept.end - 1) as f64)
        });
        ranges.collect()
    }

    /// A bound on the error of every CDF at step 1.
    pub(crate) fn cdf_error_of(&self, demand: &Demand) -> f64 {
        let lists = demand.entries.iter().map(|&entry| demand.source.summary().member(entry));
        let errors = lists
            .map(|list| self.cdf_error[list] + rounding(self.size[list] as usize, self.size[list] as usize));
        errors.fold(0.0, f64::max)
    }

    pub(super) fn table(&self, demand: &Demand, periods: Range<usize>, nodes: Nodes) -> Outcome<Tabulation> {
        if nodes.step != 1.0 {
            let reach = ((nodes.reach as f64 * nodes.step) as usize)
                .min(1 << 52)
                .saturating_add(1)
                .next_power_of_two();
            let whole = demand.table(periods.clone(), Nodes { step: 1.0, reach, tail: EXACT_TAIL })?;
            let (table, mut rows) = (whole.table(periods), Tabulation::default());
            let cdf_error = self.cdf_error_of(demand);
            table.rows.iter().for_each(|row| resample(row, cdf_error, nodes, &mut rows));
            rows.row_of = table.row_of;
            return Ok(rows);
        }
        let (summary, mut made) = (demand.source.summary(), std::collections::BTreeMap::new());
        let sizes =
            demand.entries[periods.clone()].iter().map(|&entry| self.size[summary.member(entry)] as usize);
        let mut rows = Tabulation::with_capacity(
            sizes.take(demand.distinct).map(|size| size.min(nodes.reach + 1)).sum(),
        );
        for t in periods {
            let (list, count) = (summary.member(demand.entries[t]), made.len());
            let row = *made.entry(list).or_insert(count);
            if row == count {
                self.accumulate(
                    list,
                    demand.means[t],
                    nodes.tail * demand.spreads[t],
                    nodes.reach,
                    &mut rows,
                );
            }
            rows.row_of.push(row);
        }
        Ok(rows)
    }

    /// Adds a row at step 1.
    fn accumulate(&self, list: usize, mean: f64, distance: f64, reach: usize, rows: &mut Tabulation) {
        let (weights, first) = (self.weights(list), self.first[list] as usize);
        let total: f64 = weights.chunks(4 * RUN).map(sum).sum();
        let (kept, scale) = (self.kept(list, distance * total, reach), 1.0 / total);
        let (mut chance, mut left) = (0.0, 0.0);
        for weight in &weights[..kept.start] {
            chance += weight * scale;
            left += chance;
        }
        let error = self.error[list].max(self.cdf_error[list])
            + rounding(kept.end, weights.len()) * kept.end as f64
            + 64.0 * f64::EPSILON * (mean + 1.0);
        let [leftover, cdf, below] = rows.add(first + kept.start, kept.len(), mean, error, f64::NAN);
        below[0] = chance;
        for (weights, (leftover, cdf)) in
            weights[kept].chunks(RUN).zip(leftover.chunks_mut(RUN).zip(cdf.chunks_mut(RUN)))
        {
            let (mut more_chance, mut more_left) = (0.0, 0.0);
            for (weight, (leftover, cdf)) in weights.iter().zip(leftover.iter_mut().zip(cdf)) {
                more_chance += weight * scale;
                (*leftover, *cdf) = (left + more_left, chance + more_chance);
                more_left += *cdf;
            }
            (chance, left) = (chance + more_chance, left + more_left);
        }
        below[1..].copy_from_slice(&cdf[..cdf.len() - 1]);
    }
}

/// The relative rounding of summing the first so many weights of a list twice, and of scaling them by its total.
fn rounding(summed: usize, size: usize) -> f64 {
    f64::EPSILON * (2 * summed.min(RUN) + summed / 32 + size / 256 + 32) as f64
}

/// Replaces each value in rows of this width by the product of those up to it, as lists are made from their ratios.
pub fn running_products(values: &mut [f64], width: usize) {
    // Each product waits for the one before, so several rows take turns.
    for rows in values.chunks_mut(6 * width.max(1)) {
        let mut products = [1.0; 6];
        for column in 0..width {
            for (row, product) in products.iter_mut().enumerate() {
                if let Some(value) = rows.get_mut(row * width + column) {
                    *product *= *value;
                    *value = *product;
                }
            }
        }
    }
}

/// Adds a row at another step. The expected leftover is linear between whole numbers.
fn resample(row: &Row, cdf_error: f64, Nodes { step, reach, tail }: Nodes, rows: &mut Tabulation) {
    let (least, most) =
        (row.cdf.partition_point(|&p| p <= tail), row.cdf.partition_point(|&p| p < 1.0 - tail));
    let most = if tail < 1e-12 { row.cdf.len() - 1 } else { most.min(row.cdf.len() - 1) };
    let last = (((row.first + most) as f64 / step).ceil() as usize).min(reach);
    let first = (((row.first + least.min(most)) as f64 / step) as usize).min(last);
    // Outside the row, what it left out is unknown.
    let top = last as f64 * step;
    let above = if top > row.last() as f64 {
        (row.tail(1.0).abs(), 1.0 - row.cdf[row.cdf.len() - 1])
    } else {
        (0.0, 0.0)
    };
    let chance = 2.0 * cdf_error + row.below[0] + above.1.abs();
    let error = 2.0 * row.error + row.leftover[0] + above.0 + step * chance + 64.0 * f64::EPSILON * top;
    let [leftover, cdf, below] = rows.add(first, last - first + 1, row.mean, error, f64::NAN);
    for k in 0..leftover.len() {
        let z = (first + k) as f64 * step;
        let on = (z - z.round()).abs() <= ON_WHOLE * z;
        let whole = if on { z.round() } else { z.floor() };
        let Some(at) = (whole as usize).checked_sub(row.first) else { continue };
        let i = at.min(row.cdf.len() - 1);
        leftover[k] = row.leftover[i] + (z - (row.first + i) as f64).max(0.0) * row.cdf[i];
        (cdf[k], below[k]) = (row.cdf[i], if on && i == at { row.below[i] } else { row.cdf[i] });
    }
}
