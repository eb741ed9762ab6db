//! The demand of all stores together, as a [`Source`] for the warehouse's problem.
//!
//! Each store's demand is moved onto one lattice so as to keep its mean, and those are convolved. What that changes in the
//! expected leftover is bounded, and goes to the certificate as the error of the table.

use super::settings::{MOST_NODES, NODES_AN_SD};
use crate::{
    Outcome,
    convolve::convolve,
    demand::{Demand, EXACT_TAIL, Nodes, Row, Source, Summary, TAIL, Tabulation, common_unit},
    slices::{most, sum},
};

/// A quantity within this many steps of a node is on it.
const NEAR: f64 = 1e-9;
/// Smaller chances at the ends are rounding.
const NOISE: f64 = 4.0 * f64::EPSILON;

/// One entry: a known quantity, and the demand of some stores in one period.
pub(super) struct Term {
    pub known: f64,
    pub period: usize,
    pub stores: Vec<usize>,
}

pub(crate) struct Total {
    step: f64,
    sums: Vec<Sum>,
    means: Vec<f64>,
    spreads: Vec<f64>,
    /// The unit of the true demands, if they have one.
    unit: Vec<f64>,
}

/// On the nodes from `first` on: the chance of at most each, and the expected leftover there.
struct Sum {
    first: f64,
    cdf: Vec<f64>,
    leftover: Vec<f64>,
    error: f64,
}

impl Total {
    pub(super) fn new(demands: &[&Demand], terms: &[Term], rtol: f64) -> Outcome<Self> {
        let over = |term: &Term, of: &dyn Fn(&Demand) -> f64| {
            term.stores.iter().map(|&i| of(demands[i])).sum::<f64>()
        };
        let means: Vec<f64> =
            terms.iter().map(|term| term.known + over(term, &|own| own.means[term.period])).collect();
        let spreads: Vec<f64> =
            terms.iter().map(|term| over(term, &|own| own.spreads[term.period].powi(2)).sqrt()).collect();
        let units: Option<Vec<f64>> = demands.iter().map(|demand| demand.unit).collect();
        let unit =
            units.and_then(|units| common_unit(units.into_iter().chain(terms.iter().map(|term| term.known))));
        let unit = unit.map(|unit| if unit == 0.0 { 1.0 } else { unit });

        let tail = if unit.is_some() { EXACT_TAIL } else { TAIL };
        let extents = demands.iter().map(|demand| demand.extent(tail)).collect::<Outcome<Vec<_>>>()?;
        let widest =
            extents.iter().flat_map(|own| own.iter().map(|range| range.1 - range.0)).fold(0.0, f64::max);
        let fine = (most(&spreads) / NODES_AN_SD * (rtol / 1e-4).sqrt())
            .max(widest / MOST_NODES)
            .max(1e-9 * most(&means));
        let step = unit.map_or(fine.max(f64::MIN_POSITIVE), |unit| unit * (fine / unit).floor().max(1.0));
        let periods = 0..demands[0].means.len();
        let mut partial: Vec<Partial> = terms.iter().map(|_| Partial::default()).collect();
        for (store, (demand, extent)) in demands.iter().zip(&extents).enumerate() {
            let reach = (extent.iter().fold(0.0, |most, range| range.1.max(most)) / step) as usize + 2;
            let rows = demand.table(periods.clone(), Nodes { step, reach, tail })?;
            let table = rows.table(periods.clone());
            table.check(periods.clone())?;
            for (sum, term) in partial.iter_mut().zip(terms) {
                if term.stores.binary_search(&store).is_ok() {
                    sum.add(table.row(term.period), step);
                }
            }
        }
        let sums = partial.into_iter().zip(terms).map(|(sum, term)| sum.finished(term.known, step)).collect();
        Ok(Self { step, sums, means, spreads, unit: unit.into_iter().collect() })
    }

    /// For a policy, the demand on the lattice may stand for the true one.
    pub(super) fn taken_as_true(mut self) -> Self {
        self.sums.iter_mut().for_each(|sum| sum.error = 0.0);
        self
    }

    pub fn means(&self) -> &[f64] {
        &self.means
    }

    pub fn demand(&self) -> Outcome<Demand<'_>> {
        Demand::new(self, (0..self.means.len()).collect())
    }
}

/// The chances of the nodes from `first` on, for the stores so far.
struct Partial {
    first: usize,
    chances: Vec<f64>,
    error: f64,
}

impl Default for Partial {
    fn default() -> Self {
        Self { first: 0, chances: vec![1.0], error: 0.0 }
    }
}

impl Partial {
    fn add(&mut self, row: &Row, step: f64) {
        let slopes = row.leftover.windows(2).map(|pair| (pair[1] - pair[0]) / step);
        let slopes: Vec<f64> = [0.0].into_iter().chain(slopes).chain([1.0]).collect();
        let own: Vec<f64> = slopes.windows(2).map(|pair| pair[1] - pair[0]).collect();
        // Within a cell, the leftover sags under its chord by at most a quarter of the cell's width times its chance. The
        // sum so far falls into that cell with the chance of at most one of its nodes.
        let cells: Vec<f64> =
            row.cdf.iter().zip(&row.below[1..]).map(|(at, next)| (next - at).max(0.0)).collect();
        let sag = step / 4.0 * most(&cells).min(sum(&cells) * most(&self.chances)).max(0.0);
        let mut chances = vec![0.0; self.chances.len() + own.len() - 1];
        convolve(&self.chances, &own, &mut chances);

        let least = NOISE * most(&chances);
        let start = chances.iter().position(|&chance| chance > least).unwrap_or(0);
        let end = chances.iter().rposition(|&chance| chance > least).map_or(chances.len(), |last| last + 1);
        let (count, width) = (chances.len() as f64, chances.len() as f64 * step);
        let cut: f64 = chances[..start].iter().chain(&chances[end..]).map(|chance| chance.abs()).sum();
        self.error += sag + 4.0 * row.error + row.leftover[0].abs() + row.tail(step).abs();
        self.error += (cut + NOISE * count) * width;
        self.first += row.first + start;
        self.chances = chances[start..end].to_vec();
    }

    fn finished(self, known: f64, step: f64) -> Sum {
        let (mut cdf, mut leftover) = (vec![], vec![]);
        let (mut below, mut left) = (0.0, 0.0);
        for chance in &self.chances {
            left += step * below;
            below += chance;
            leftover.push(left);
            cdf.push(below);
        }
        let (first, width) = (known + self.first as f64 * step, cdf.len() as f64 * step);
        let rounding = NOISE * (first + cdf.len() as f64 * width) + (below - 1.0).abs() * width;
        cdf.iter_mut().last().into_iter().for_each(|last| *last = 1.0);
        Sum { first, cdf, leftover, error: self.error + rounding }
    }
}

impl Source for Total {
    fn summary(&self) -> Summary<'_> {
        let continuous = self.unit.is_empty();
        Summary {
            means: &self.means,
            spreads: &self.spreads,
            atoms: &self.unit,
            continuous,
            ..Summary::default()
        }
    }

    fn extent(&self, entries: &[usize], tail: f64) -> Outcome<Vec<(f64, f64)>> {
        let ranges = entries.iter().map(|&entry| {
            let (Sum { first, cdf, leftover, .. }, allowed) = (&self.sums[entry], tail * self.spreads[entry]);
            let low = leftover.iter().rposition(|&left| left <= allowed).unwrap_or(0);
            let mut excess = 0.0;
            let beyond = cdf[low..].iter().rev().skip(1).take_while(|&&chance| {
                excess += self.step * (1.0 - chance).abs();
                excess <= allowed
            });
            let high = cdf.len() - 1 - beyond.count();
            (first + low as f64 * self.step, first + high as f64 * self.step)
        });
        Ok(ranges.collect())
    }

    fn table(&self, entries: &[usize], Nodes { step, reach, tail }: Nodes) -> Outcome<Tabulation> {
        let mut rows = Tabulation::default();
        for (&entry, (low, high)) in entries.iter().zip(self.extent(entries, tail)?) {
            let (sum, last) = (&self.sums[entry], ((high / step - NEAR).ceil() as usize).min(reach));
            let first = ((low / step + NEAR) as usize).min(last);
            let [leftover, cdf, below] =
                rows.add(first, last - first + 1, self.means[entry], sum.error, f64::NAN);
            for (k, node) in (first..=last).enumerate() {
                let at = (node as f64 * step - sum.first) / self.step;
                let up_to = |at: f64| (at >= 0.0).then(|| (at as usize).min(sum.cdf.len() - 1));
                let Some(own) = up_to(at + NEAR) else { continue };
                leftover[k] = sum.leftover[own] + sum.cdf[own] * (at - own as f64) * self.step;
                (cdf[k], below[k]) = (sum.cdf[own], up_to(at - NEAR).map_or(0.0, |before| sum.cdf[before]));
            }
        }
        rows.row_of = (0..entries.len()).collect();
        Ok(rows)
    }
}
