//! The one place where the tests build the product's inputs and call it.

use super::{
    super::{
        Bracket, Certificate, Cycle, Grid, Task, Values, beyond::Above, certify, curve::Curve,
        kernel::Kernels, ordering::Ordering,
    },
    case::Case,
    demand::Demand,
    random::Random,
    shapes::slack,
};
use crate::{
    demand::{Row, Table},
    model::{Delay, Model, Period, PriceBreak, Tier},
    rule::{Limits, Rule},
};

pub fn off_lattice(step: f64, first: i32, last: i32) -> Grid {
    Grid { step, first, last, on_lattice: false, miss: 0.0 }
}

pub fn on_lattice(step: f64, first: i32, last: i32) -> Grid {
    let miss = if (1024.0 * step).fract() == 0.0 { 0.0 } else { 1e-8 };
    Grid { step, first, last, on_lattice: true, miss }
}

/// What a row is built from.
#[derive(Debug, Clone)]
pub struct Tabulated {
    first: usize,
    /// `leftover`, `cdf` and `below`.
    columns: [Vec<f64>; 3],
    mean: f64,
    error: f64,
    mode: f64,
}

impl Tabulated {
    /// On the nodes that enclose the demand, as far as a window of so many reaches, less `cut` at the two ends.
    pub fn new(demand: &Demand, step: f64, nodes: usize, cut: (usize, usize)) -> Self {
        let (low, high) = demand.range();
        let last = ((high / step).ceil() as usize).min(nodes - 1).saturating_sub(cut.1);
        let first = ((low / step) as usize + cut.0).min(last);
        let column = |f: &dyn Fn(f64) -> f64| {
            // A point mass that misses a node by rounding is on it.
            let gap = |z: f64, d: f64| if (z - d).abs() <= 4.0 * f64::EPSILON * z { 0.0 } else { z - d };
            (first..=last).map(|k| k as f64 * step).map(|z| demand.expect(&[z], |d| f(gap(z, d)))).collect()
        };
        let columns = [
            column(&|gap| gap.max(0.0)),
            column(&|gap| f64::from(gap >= 0.0)),
            column(&|gap| f64::from(gap > 0.0)),
        ];
        let error = 8.0 * f64::EPSILON * high;
        Self { first, columns, mean: demand.mean(), error, mode: demand.mode.unwrap_or(f64::NAN) }
    }

    /// With its tails cut, or wrong by the error that it declares, or both.
    pub fn flawed(random: &mut Random, demand: &Demand, step: f64, nodes: usize) -> Self {
        let cut = (random.pick(&[0, 0, 0, 1, 2]), random.pick(&[0, 0, 0, 1, 3]));
        let mut table = Self::new(demand, step, nodes, cut);
        let error = step * random.pick(&[0.0, 1e-6, 1e-3, 0.05]);
        let mut wrong = || error * random.pick(&[-1.0, 1.0]);
        let [leftover, cdf, below] = &mut table.columns;
        leftover.iter_mut().chain([&mut table.mean]).for_each(|value| *value += wrong());
        for (cdf, below) in cdf.iter_mut().zip(below) {
            let shift = wrong() / step;
            (*cdf, *below) = (*cdf + shift, *below + shift);
        }
        table.error += error;
        table
    }

    pub fn with_a_nan(mut self) -> Self {
        self.columns[1][0] = f64::NAN;
        self
    }

    fn row(&self) -> Row<'_> {
        let Self { first, columns: [leftover, cdf, below], mean, error, mode } = self;
        Row { first: *first, leftover, cdf, below, mean: *mean, error: *error, mode: *mode }
    }

    /// As period 0.
    pub fn kernels(&self, step: f64, nodes: usize) -> Kernels {
        let mut kernels = Kernels::new(1);
        kernels.load(0, (1, &self.row()), step, nodes);
        kernels
    }
}

pub fn nodes(grid: Grid) -> usize {
    (grid.last - grid.first) as usize + 1
}

pub fn model(case: &Case) -> Model {
    let tiers =
        |tiers: &[(f64, f64)]| tiers.iter().map(|&(from, surcharge)| Tier { from, surcharge }).collect();
    let periods = case.periods.iter().map(|terms| Period {
        mean_demand: terms.demand.mean(),
        unit_cost: terms.price,
        setup_cost: terms.setup,
        holding_cost: terms.holding,
        shortage_cost: terms.shortage,
        limits: terms.limits,
    });
    let (breaks, dearer): (Vec<f64>, Vec<f64>) = case.breaks.iter().copied().unzip();
    let prices: Vec<f64> = (0..=breaks.len()).map(|tier| dearer[tier..].iter().sum()).collect();
    let ways = case.ways();
    let delays = (0..case.periods.len())
        .map(|t| Delay::new(ways.iter().map(|(chance, leads)| (leads[t], *chance))).unwrap());
    Model {
        holding_tiers: tiers(&case.holding_tiers),
        shortage_tiers: tiers(&case.shortage_tiers),
        discount: case.discount,
        salvage_value: case.salvage,
        final_backlog_cost: case.backlog,
        in_transit: case.in_transit.clone(),
        lost_sales: case.lost_sales,
        price_breaks: PriceBreak::between(&prices, &breaks, case.incremental),
        lengths: case.lengths.clone(),
        ..Model::new(periods.collect())
    }
    .with_lead_times(delays.collect())
}

/// A case with its demand on a grid.
pub struct Run {
    model: Model,
    grid: Grid,
    rows: Vec<Tabulated>,
}

impl Run {
    pub fn new(case: &Case, grid: Grid) -> Self {
        Self::with(case, grid, |demand| Tabulated::new(demand, grid.step, nodes(grid), (0, 0)))
    }

    pub fn with(case: &Case, grid: Grid, mut tabulate: impl FnMut(&Demand) -> Tabulated) -> Self {
        Self {
            model: model(case),
            grid,
            rows: case.periods.iter().map(|terms| tabulate(&terms.demand)).collect(),
        }
    }

    fn table(&self, start: usize) -> Table<'_> {
        let rows = self.rows.iter().map(Tabulated::row).collect();
        Table { start, rows, row_of: (start..self.rows.len()).collect() }
    }

    pub fn certify(&self, stocks: &[f64], task: Task) -> Certificate {
        certify(&self.model, &self.table(0), self.grid, stocks, task).unwrap()
    }

    /// The long run of the first period.
    pub fn cycle(&self, start: Option<&Values>) -> Cycle {
        Cycle::new(&self.model, 1, self.grid, &self.table(0), start).unwrap()
    }

    pub fn refuses(&self, task: Task) -> bool {
        certify(&self.model, &self.table(0), self.grid, &[0.0], task).is_err()
    }

    /// As [`Self::certify`], a period at a time.
    pub fn certify_in_blocks(&self, stocks: &[f64], task: Task) -> Certificate {
        let mut bracket = Bracket::new(&self.model, self.grid, stocks, task).unwrap();
        (0..self.rows.len()).rev().for_each(|t| bracket.run_back_to(t, &self.table(t)).unwrap());
        bracket.finish().unwrap()
    }

    /// The bound on H_0 from the top up to where an order can land, less the allowances of later periods.
    pub fn above(&self) -> f64 {
        let mut bracket = Bracket::new(&self.model, self.grid, &[0.0], Task::Optimise).unwrap();
        bracket.run_back_to(1, &self.table(0)).unwrap();
        let later = slack(&bracket.w[0]);
        bracket.run_back_to(0, &self.table(0)).unwrap();
        bracket.above.least - later
    }
}

/// One period's ordering step, from an H that is known exactly.
#[derive(Debug)]
pub struct Step {
    pub grid: Grid,
    pub h: Curve,
    /// H above the top.
    pub above: f64,
    pub setup: f64,
    pub limits: Limits,
    pub lost_sales: bool,
}

impl Step {
    /// The rule as a certificate would give it, and the bounds on w.
    pub fn run(&self, task: &Task) -> (Rule, [Curve; 2]) {
        let Self { grid, limits, setup, lost_sales, .. } = *self;
        let period = Period {
            mean_demand: 0.0,
            unit_cost: 0.0,
            setup_cost: setup,
            holding_cost: 0.0,
            shortage_cost: 0.0,
            limits,
        };
        let model = Model { lost_sales, ..Model::new(vec![period]) }.in_steps(grid.step);
        let offers: Vec<_> = model.offers(0).collect();
        let (mut h, mut w) = ([self.h.clone(), self.h.clone()], [self.h.clone(), self.h.clone()]);
        let rule = Ordering::new(&model, grid, 0.0).step(
            (&model, &offers),
            0,
            task,
            &mut h,
            Above::flat(self.above),
            &mut w,
        );
        match task {
            Task::Price { rules } => (rules[0].clone(), w),
            _ => (grid.forgiving(Rule { limits, ..grid.rule_in_units()(&rule) }), w),
        }
    }
}
