//! The certificate, the forward pass and the simulation.

use crate::{
    model::{Model, Table},
    refused,
    rules::{Floats, NewFloats, NewRules, Rules, to_arrays},
};
use numpy::IntoPyArray;
use orderupto_core::{
    bracket::{self, Grid, Task},
    forward,
    projection::Projected,
};
use pyo3::prelude::*;

#[pyclass(module = "orderupto._native")]
pub struct Bracket(bracket::Bracket);

/// Lower and upper bound, estimate, and the allowances for rounding and for the demand table.
type Bounds = (f64, f64, f64, f64, f64);

#[pymethods]
impl Bracket {
    /// `grid` is the step, the first and the last node, and on a lattice how far a stock can miss its node.
    /// `given` is rules to follow under a position. If that is infinite, their cost is bounded from both sides.
    #[new]
    fn new(
        model: &Model,
        grid: (f64, i32, i32, Option<f64>),
        stocks: Vec<f64>,
        given: Option<(Rules, f64)>,
    ) -> PyResult<Self> {
        let (step, first, last, miss) = grid;
        let task = match given {
            None => Task::Optimise,
            Some((rules, f64::INFINITY)) => Task::Price { rules: rules.to_vec()? },
            Some((rules, below)) => Task::Extend { rules: rules.to_vec()?, below },
        };
        let grid = Grid { step, first, last, on_lattice: miss.is_some(), miss: miss.unwrap_or(0.0) };
        bracket::Bracket::new(&model.0, grid, &stocks, task).map(Self).map_err(refused)
    }

    fn run_back_to(&mut self, py: Python, start: usize, table: Table) -> PyResult<()> {
        let table = table.view(start)?;
        py.detach(|| self.0.run_back_to(start, &table)).map_err(refused)
    }

    fn open_until(&mut self, py: Python, end: usize) -> PyResult<()> {
        py.detach(|| self.0.open_until(end)).map_err(refused)
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<(Vec<Bounds>, NewRules<'py>, f64)> {
        let certificate = self.0.finish().map_err(refused)?;
        let bounds =
            certificate.bounds.iter().map(|b| (b.lower, b.upper, b.estimate, b.rounding, b.demand_error));
        Ok((bounds.collect(), to_arrays(py, &certificate.rules), certificate.lost_at_top))
    }
}

#[pyclass(module = "orderupto._native")]
pub struct Forward(forward::Forward);

#[pymethods]
impl Forward {
    #[new]
    fn new(
        model: &Model,
        rules: Rules,
        known: Vec<bool>,
        initial_stock: f64,
        step: f64,
        floor: f64,
    ) -> PyResult<Self> {
        forward::Forward::new(&model.0, &rules.to_vec()?, &known, initial_stock, step, floor)
            .map(Self)
            .map_err(refused)
    }

    fn run(&mut self, py: Python, start: usize, end: usize, table: Table) -> PyResult<()> {
        let table = table.view(start)?;
        py.detach(|| self.0.run_until(end, &table)).map_err(refused)
    }

    fn projection<'py>(&self, py: Python<'py>) -> NewFloats<'py> {
        flatten(py, &self.0.projection())
    }
}

/// Costs by run; orders and stock by run and period; and the projection.
#[pyfunction]
pub fn simulate<'py>(
    py: Python<'py>,
    model: &Model,
    rules: Rules,
    initial_stock: f64,
    demand: Floats,
    periods: usize,
) -> PyResult<(NewFloats<'py>, NewFloats<'py>, NewFloats<'py>, NewFloats<'py>)> {
    let (rules, demand) = (rules.to_vec()?, demand.as_slice()?);
    let runs =
        py.detach(|| orderupto_core::simulate::simulate(&model.0, &rules, initial_stock, demand, periods));
    let runs = runs.map_err(refused)?;
    let projection = flatten(py, &runs.projection);
    Ok((runs.costs.into_pyarray(py), runs.orders.into_pyarray(py), runs.stock.into_pyarray(py), projection))
}

fn flatten<'py>(py: Python<'py>, projection: &[Projected]) -> NewFloats<'py> {
    projection.iter().flat_map(|period| period.to_array()).collect::<Vec<_>>().into_pyarray(py)
}
