//! The extension module `orderupto._native`: converts arrays, releases the GIL and maps errors.

mod model;
mod paper;
mod passes;
mod rules;

use pyo3::prelude::*;

pyo3::import_exception!(orderupto._errors, InputError);

/// The core's refusal as the package's `InputError`.
fn refused(error: orderupto_core::Error) -> PyErr {
    InputError::new_err(error.0)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(rules::orders, module)?)?;
    module.add_function(wrap_pyfunction!(rules::levels, module)?)?;
    module.add_class::<paper::PaperValue>()?;
    module.add_class::<paper::PaperBounds>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<passes::Bracket>()?;
    module.add_class::<passes::Forward>()?;
    module.add_function(wrap_pyfunction!(passes::simulate, module)?)?;
    Ok(())
}
