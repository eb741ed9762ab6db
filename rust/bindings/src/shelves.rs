//! The shelves of a backtest. Each method is that of the core, for an array of items.

use crate::{
    Floats, Ints, NewFloats,
    batch::{Columns, RemarkRow, remark_rows, table},
};
use numpy::PyArray1;
use orderupto_core::batch;
use pyo3::{prelude::*, types::PyDict};

#[pyclass(module = "orderupto._native")]
pub struct Shelves(batch::Shelves);

fn numbers(items: &Ints) -> Vec<usize> {
    items.as_array().iter().map(|&item| item as usize).collect()
}

/// Something of each item, given the item's place and its number.
fn each<'py>(py: Python<'py>, items: &Ints, of: impl Fn(usize, usize) -> f64) -> NewFloats<'py> {
    PyArray1::from_iter(py, items.as_array().iter().enumerate().map(|(at, &item)| of(at, item as usize)))
}

#[pymethods]
impl Shelves {
    #[new]
    fn new(py: Python, columns: Columns, rules: usize) -> PyResult<Self> {
        columns.read(py, |columns| batch::Shelves::new(columns, rules)).map(Self)
    }

    /// The remarks and the faults.
    fn notes<'py>(&self, py: Python<'py>) -> PyResult<(Vec<RemarkRow<'py>>, Vec<RemarkRow<'py>>)> {
        Ok((remark_rows(py, self.0.remarks.clone())?, remark_rows(py, self.0.faults.clone())?))
    }

    fn remove(&mut self, item: usize) {
        self.0.remove(item);
    }

    fn played<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        table(py, &self.0.played())
    }

    /// The ticks, and the item of each.
    fn order_days<'py>(&self, py: Python<'py>) -> (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<i64>>) {
        let (ticks, items): (Vec<_>, Vec<_>) =
            self.0.order_days().map(|(tick, item)| (tick, item as i64)).unzip();
        (PyArray1::from_vec(py, ticks), PyArray1::from_vec(py, items))
    }

    fn advance(&mut self, items: Ints, tick: i64) {
        numbers(&items).into_iter().for_each(|item| self.0.advance(item, tick));
    }

    fn stocks<'py>(&self, py: Python<'py>, rule: usize, items: Ints) -> NewFloats<'py> {
        each(py, &items, |_, item| self.0.stock(rule, item))
    }

    fn available<'py>(&self, py: Python<'py>, rule: usize, items: Ints) -> NewFloats<'py> {
        each(py, &items, |_, item| self.0.available(rule, item))
    }

    fn positions<'py>(&self, py: Python<'py>, rule: usize, items: Ints) -> NewFloats<'py> {
        each(py, &items, |_, item| self.0.position(rule, item))
    }

    /// For one line after another: its item, its tick and its quantity.
    fn open_orders<'py>(&self, py: Python<'py>, rule: usize, items: Ints, tick: i64) -> NewFloats<'py> {
        dated_lines(py, &items, |item| self.0.open_orders(rule, item, tick))
    }

    /// The same for the lots in stock, by the tick at which they expire.
    fn lots<'py>(&self, py: Python<'py>, rule: usize, items: Ints, tick: i64) -> NewFloats<'py> {
        dated_lines(py, &items, |item| self.0.lots(rule, item, tick))
    }

    fn expiring<'py>(&self, py: Python<'py>, rule: usize, items: Ints, rates: Floats) -> NewFloats<'py> {
        each(py, &items, |at, item| self.0.expiring(rule, item, rates.as_array()[at]))
    }

    fn today<'py>(&self, py: Python<'py>, items: Ints) -> PyResult<Bound<'py, PyDict>> {
        table(py, &numbers(&items).into_iter().map(|item| self.0.today(item)).collect::<Vec<_>>())
    }

    fn economic_lots<'py>(&self, py: Python<'py>, items: Ints, rates: Floats) -> NewFloats<'py> {
        each(py, &items, |at, item| self.0.economic_lot(item, rates.as_array()[at]))
    }

    fn joint_cycles(&self, items: Ints, rates: Floats) -> [f64; 2] {
        self.0.joint_cycles(&numbers(&items), &rates.as_array().to_vec())
    }

    fn allowed<'py>(
        &self,
        py: Python<'py>,
        rule: usize,
        items: Ints,
        wanted: Floats,
        ceilings: Floats,
    ) -> NewFloats<'py> {
        each(py, &items, |at, item| {
            self.0.allowed(rule, item, wanted.as_array()[at], ceilings.as_array()[at])
        })
    }

    fn order_values<'py>(&self, py: Python<'py>, items: Ints, quantities: Floats) -> NewFloats<'py> {
        each(py, &items, |at, item| self.0.order_value(item, quantities.as_array()[at]))
    }

    fn order(&mut self, rule: usize, items: Ints, quantities: Floats) {
        for (item, &quantity) in numbers(&items).into_iter().zip(quantities.as_array()) {
            self.0.order(rule, item, quantity);
        }
    }

    fn ledger<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        table(py, &self.0.ledger())
    }
}

/// The ticks and quantities of these items, each after its item's number, in one flat array.
fn dated_lines<'py, Lines: Iterator<Item = (i64, f64)>>(
    py: Python<'py>,
    items: &Ints,
    lines_of: impl Fn(usize) -> Lines,
) -> NewFloats<'py> {
    let cells = |item| lines_of(item).flat_map(move |(tick, quantity)| [item as f64, tick as f64, quantity]);
    PyArray1::from_iter(py, numbers(items).into_iter().flat_map(cells))
}
