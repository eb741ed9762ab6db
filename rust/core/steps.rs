//! Which steps suit a problem: those that put as many of its point masses and packs as possible on nodes.

use crate::{
    demand::Demand,
    error::rounded,
    lattice::{common_unit, divides},
    model::Model,
};
use std::cell::OnceCell;

/// The leading digits of a round step, at most 14% apart.
const ROUND: [u32; 25] = [
    1000, 900, 800, 750, 700, 650, 600, 550, 500, 450, 400, 360, 330, 300, 275, 250, 225, 200, 180, 165, 150,
    135, 125, 110, 100,
];
/// A step that divides something may be this much finer than is wanted, and is sought among this many.
const FINER: f64 = 1.3;
const DIVISORS: usize = 40;

pub(crate) struct Steps<'a> {
    demand: &'a Demand<'a>,
    pack: f64,
    also: f64,
    /// The distinct floors and ceilings. A cost jumps at a floor, which is best done at a node.
    limits: Vec<f64>,
    /// On this lattice the passes are exact.
    pub lattice: Option<f64>,
    /// Quantities that the step had better divide, the most complete first.
    anchors: OnceCell<Vec<f64>>,
}

impl<'a> Steps<'a> {
    /// The lattice must hold `stocks`. Other steps divide `also` if they can.
    pub fn new(model: &Model, demand: &'a Demand<'a>, stocks: &[f64], also: f64) -> Self {
        let quantities = model.quantities().chain(stocks.iter().copied());
        let lattice = demand.unit.and_then(|unit| common_unit([unit].into_iter().chain(quantities)));
        let lattice = lattice.map(|unit| if unit == 0.0 { 1.0 } else { unit });
        let pack = model.open().next().map_or(0.0, |period| period.limits.pack);
        let limits = model.open().flat_map(|period| [period.limits.floor(), period.limits.max_position]);
        let mut limits: Vec<f64> = limits.map(f64::abs).filter(|limit| limit.is_normal()).collect();
        limits.sort_by(f64::total_cmp);
        limits.dedup();
        Self { demand, pack, also, limits, lattice, anchors: OnceCell::new() }
    }

    /// A step near `wanted`, and not above it unless that is exact.
    pub fn at_most(&self, wanted: f64) -> f64 {
        if let Some(lattice) = self.lattice.filter(|lattice| wanted < 2.0 * lattice) {
            return lattice;
        }
        // Whole-unit demand gets whole-number levels.
        let unit = self.demand.unit.map(|unit| if unit.fract() == 0.0 && unit > wanted { 1.0 } else { unit });
        let unit = unit.filter(|&unit| unit > 0.0 && unit <= wanted);
        let anchors = self.anchors.get_or_init(|| {
            let atoms = || self.demand.known().chain(self.demand.random_unit);
            let choices = [[self.pack, self.also], [self.pack, 0.0], [0.0; 2]];
            let units = choices.into_iter().filter_map(|more| common_unit(atoms().chain(more)));
            let all =
                || common_unit(atoms().chain([self.pack, self.also]).chain(self.limits.iter().copied()));
            let with_limits = (!self.limits.is_empty()).then(all).flatten();
            with_limits.into_iter().chain(units).chain([self.pack]).collect()
        });
        let mut coarse_enough = anchors.iter().filter(|&&anchor| anchor >= wanted);
        coarse_enough.find_map(|&anchor| divisor(anchor, wanted, unit)).unwrap_or_else(|| match unit {
            Some(unit) => unit * round_step(wanted / unit).floor(),
            None => round_step(wanted),
        })
    }
}

/// The largest step of two or three digits that is at most `wanted`.
fn round_step(wanted: f64) -> f64 {
    let exponent = wanted.log10().floor() as i32 - 2;
    let scaled = wanted / 10f64.powi(exponent) * (1.0 + 1e-9);
    let digits = ROUND.into_iter().find(|&digits| f64::from(digits) <= scaled).unwrap_or(100);
    format!("{digits}e{exponent}").parse().unwrap_or(wanted)
}

/// A divisor of `anchor` a little under `wanted`: a round one if possible, and a multiple of `unit` if given.
fn divisor(anchor: f64, wanted: f64, unit: Option<f64>) -> Option<f64> {
    let fewest = (anchor / wanted * (1.0 - 1e-12)).ceil();
    let counts =
        (0..DIVISORS).map(|more| fewest + more as f64).take_while(|&count| count <= (FINER * fewest).ceil());
    let mut steps = counts.map(|count| anchor / count);
    if let Some(unit) = unit {
        return steps.find(|&step| divides(unit, step));
    }
    let round = steps.map(|step| rounded(step, 3)).find(|&step| divides(step, anchor) && step <= wanted);
    round.or(Some(anchor / fewest))
}
