//! Whole-unit demand and plain models for the crate's tests.

use crate::{
    Outcome,
    demand::{Demand, Listed, Nodes, Source, Summary, Tabulation},
    model::{Model, Period},
    rule::Limits,
};

/// Each entry has given chances of 0, 1, 2, ...
#[derive(Default)]
pub struct Counts {
    means: Vec<f64>,
    sds: Vec<f64>,
    members: Vec<i64>,
    first: Vec<i64>,
    start: Vec<i64>,
    size: Vec<i64>,
    error: Vec<f64>,
    weights: Vec<f64>,
}

impl Counts {
    pub fn new(entries: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let mut all = Self::default();
        for (member, chances) in (0..).zip(entries) {
            let moment =
                |power| (0..).zip(&chances).map(|(k, chance)| f64::from(k).powi(power) * chance).sum::<f64>();
            all.means.push(moment(1));
            all.sds.push((moment(2) - moment(1).powi(2)).sqrt());
            all.members.push(member);
            all.first.push(0);
            all.start.push(all.weights.len() as i64);
            all.size.push(chances.len() as i64);
            all.error.push(1e-14);
            all.weights.extend(chances);
        }
        all
    }

    pub fn poisson(means: &[f64]) -> Self {
        Self::new(means.iter().map(|&mean| {
            let ratios = (1..(mean + 12.0 * mean.sqrt() + 12.0) as u32).map(|k| mean / f64::from(k));
            let mut chances = vec![(-mean).exp()];
            ratios.for_each(|ratio| chances.push(chances[chances.len() - 1] * ratio));
            chances
        }))
    }

    /// The entries in turn, over so many periods.
    pub fn demand(&self, periods: usize) -> Outcome<Demand<'_>> {
        Demand::new(self, (0..self.means.len()).cycle().take(periods).collect())
    }
}

impl Source for Counts {
    fn summary(&self) -> Summary<'_> {
        let Self { first, start, size, error, weights, .. } = self;
        let listed = Some(Listed { first, start, size, error, cdf_error: error, weights });
        Summary {
            means: &self.means,
            spreads: &self.sds,
            members: &self.members,
            atoms: &[1.0],
            listed,
            ..Summary::default()
        }
    }

    fn extent(&self, _: &[usize], _: f64) -> Outcome<Vec<(f64, f64)>> {
        unreachable!("every entry is listed")
    }

    fn table(&self, _: &[usize], _: Nodes) -> Outcome<Tabulation> {
        unreachable!("every entry is listed")
    }
}

/// With a price of 2, a holding cost of 0.1 and a shortage cost of 1.5.
pub fn model(demand: &Demand, setup_cost: f64, limits: Limits) -> Model {
    let period = |&mean_demand| Period {
        mean_demand,
        unit_cost: 2.0,
        setup_cost,
        holding_cost: 0.1,
        shortage_cost: 1.5,
        limits,
    };
    Model::new(demand.means.iter().map(period).collect()).ending(None, None)
}
