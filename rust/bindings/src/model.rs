//! The model and the demand table, from arrays.

use crate::{
    InputError,
    rules::{Floats, Ints, Rules},
};
use orderupto_core::{
    model::{self, Period, Tier},
    rule::Limits,
    table::{self, Row},
};
use pyo3::prelude::*;

#[pyclass(frozen, module = "orderupto._native")]
pub struct Model(pub model::Model);

#[pymethods]
impl Model {
    /// `by_period` holds the mean demand; the unit, setup, holding and shortage cost; the least and the largest order.
    /// `tiers` holds (from, surcharge) pairs for holding and for shortage. `ends` is (salvage, final backlog cost).
    #[new]
    fn new(
        by_period: [Floats; 7],
        pack: f64,
        tiers: [Vec<(f64, f64)>; 2],
        discount: f64,
        ends: (f64, f64),
        pipeline: (usize, Vec<f64>),
        lost_sales: bool,
    ) -> PyResult<Self> {
        let columns = by_period.iter().map(|column| column.as_slice()).collect::<Result<Vec<_>, _>>()?;
        if columns.iter().any(|column| column.len() != columns[0].len()) {
            return Err(InputError::new_err("the model's arrays must have one value per period"));
        }
        let periods = (0..columns[0].len()).map(|t| Period {
            mean_demand: columns[0][t],
            unit_cost: columns[1][t],
            setup_cost: columns[2][t],
            holding_cost: columns[3][t],
            shortage_cost: columns[4][t],
            limits: Limits { min: columns[5][t], max: columns[6][t], pack },
        });
        let [holding_tiers, shortage_tiers] =
            tiers.map(|tiers| tiers.into_iter().map(|(from, surcharge)| Tier { from, surcharge }).collect());
        Ok(Self(model::Model {
            periods: periods.collect(),
            holding_tiers,
            shortage_tiers,
            discount,
            salvage_value: ends.0,
            final_backlog_cost: ends.1,
            lead_time: pipeline.0,
            in_transit: pipeline.1,
            lost_sales,
        }))
    }

    /// From zero or the lowest edge of the rules, to the highest position that an order reaches;
    /// and whether every order is free to reach its level.
    fn range(&self, rules: Rules) -> PyResult<(f64, f64, bool)> {
        let (mut low, mut high, mut free) = (0.0f64, 0.0f64, true);
        for (rule, period) in rules.to_vec()?.iter().zip(&self.0.periods) {
            if let Some(range) = rule.range(&period.limits) {
                (low, high) = (low.min(range.0), high.max(range.1));
                free &= rule.is_min_max() && period.limits == Limits::NONE;
            }
        }
        Ok((low, high, free))
    }
}

/// `orderupto.demand`'s table: row by period; first node and offsets by row; leftover, cdf and below, flat;
/// mean, error and mode by row.
#[derive(FromPyObject)]
pub struct Table<'py>(
    Ints<'py>,
    Ints<'py>,
    Ints<'py>,
    Floats<'py>,
    Floats<'py>,
    Floats<'py>,
    Floats<'py>,
    Floats<'py>,
    Floats<'py>,
);

impl Table<'_> {
    pub fn view(&self, start: usize) -> PyResult<table::Table<'_>> {
        let (first, offsets) = (self.1.as_slice()?, self.2.as_slice()?);
        let (leftover, cdf, below) = (self.3.as_slice()?, self.4.as_slice()?, self.5.as_slice()?);
        let (mean, error, mode) = (self.6.as_slice()?, self.7.as_slice()?, self.8.as_slice()?);
        let row = |r: usize| {
            let nodes = *offsets.get(r)? as usize..*offsets.get(r + 1)? as usize;
            Some(Row {
                first: first[r].try_into().ok()?,
                leftover: leftover.get(nodes.clone())?,
                cdf: cdf.get(nodes.clone())?,
                below: below.get(nodes)?,
                mean: *mean.get(r)?,
                error: *error.get(r)?,
                mode: *mode.get(r)?,
            })
        };
        let rows = (0..first.len()).map(row).collect::<Option<_>>();
        let rows =
            rows.ok_or_else(|| InputError::new_err("the demand table's arrays do not fit each other"))?;
        Ok(table::Table { start, rows, row_of: self.0.as_slice()?.iter().map(|&row| row as usize).collect() })
    }
}
