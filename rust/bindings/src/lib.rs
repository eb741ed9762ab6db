//! The extension module `orderupto._native`: converts named values, releases the GIL and maps errors.

mod batch;
mod buying;
mod network;
mod paper;
mod policy;
mod problem;
mod shelves;
mod solve;
mod source;

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray2, PyUntypedArrayMethods};
use orderupto_core::{Failure, Note};
use pyo3::{exceptions::PyKeyboardInterrupt, prelude::*, types::PyTuple};

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Ints<'py> = PyReadonlyArray1<'py, i64>;
type NewFloats<'py> = Bound<'py, PyArray1<f64>>;

pyo3::import_exception!(orderupto._errors, InputError);

/// The core's note as the package's `Note`.
fn note(py: Python, note: Note) -> PyResult<Bound<PyAny>> {
    py.import("orderupto._errors")?.getattr("Note")?.call1((
        note.text,
        PyTuple::new(py, note.period.as_slice())?,
        note.code,
    ))
}

/// The core's refusal as the package's `InputError`, or what Python raised when the core called it.
fn refused(failure: impl Into<Failure>) -> PyErr {
    match failure.into() {
        Failure::Refused(why) => {
            Python::attach(|py| note(py, why).map_or_else(|e| e, |n| InputError::new_err((n.unbind(),))))
        }
        Failure::Source(error) => {
            error.downcast().map_or_else(|e| InputError::new_err(e.to_string()), |error| *error)
        }
        Failure::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}

#[pyfunction]
fn common_unit(values: Floats) -> PyResult<Option<f64>> {
    Ok(orderupto_core::demand::common_unit(values.as_slice()?.iter().copied()))
}

#[pyfunction]
fn running_products(py: Python, mut rows: PyReadwriteArray2<f64>) -> PyResult<()> {
    let (width, values) = (rows.shape()[1], rows.as_slice_mut()?);
    py.detach(|| orderupto_core::demand::running_products(values, width));
    Ok(())
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        batch::Batch,
        buying::{fit_to_budget, overall_cost, solve_together},
        common_unit,
        network::{NetworkPolicy, solve_network},
        paper::{PaperBounds, PaperValue},
        policy::Policy,
        problem::{Problem, check_lead_time},
        running_products,
        shelves::Shelves,
        solve::{costs_from, evaluate, simulate, solve, solve_steady},
    };

    #[pymodule_export]
    const VALUE_ROUNDING: f64 = orderupto_core::buying::VALUE_ROUNDING;

    #[pymodule_export]
    const TICKS: i64 = orderupto_core::model::TICKS;

    #[pymodule_export]
    const UNDATED: i64 = orderupto_core::model::UNDATED;

    /// The most periods by which a plan looks ahead for order cycles, and for a price rise.
    #[pymodule_export]
    const LOOK_AHEAD: (usize, usize) =
        (orderupto_core::model::LONGEST_CYCLES as usize, orderupto_core::model::MOST_BOUGHT_AHEAD);

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
