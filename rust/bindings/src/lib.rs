//! The extension module `orderupto._native`: converts named values, releases the GIL and maps errors.

mod paper;
mod policy;
mod problem;
mod solve;
mod source;
mod together;

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray2, PyUntypedArrayMethods};
use orderupto_core::{Failure, Note};
use pyo3::prelude::*;

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Ints<'py> = PyReadonlyArray1<'py, i64>;
type NewFloats<'py> = Bound<'py, PyArray1<f64>>;

pyo3::import_exception!(orderupto._errors, InputError);

/// The core's note as the package's `Note`.
fn note(py: Python, note: Note) -> PyResult<Bound<PyAny>> {
    py.import("orderupto._errors")?.getattr("Note")?.call1((
        note.text,
        Vec::from_iter(note.period),
        note.argument,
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
        common_unit,
        paper::{PaperBounds, PaperValue},
        policy::Policy,
        problem::{Problem, check_lead_time},
        running_products,
        solve::{costs_from, evaluate, simulate, solve_each, solve_steady},
        together::{solve_together, within_budget},
    };

    #[pymodule_export]
    const VALUE_ROUNDING: f64 = orderupto_core::buying::VALUE_ROUNDING;

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
