//! The recursions of `orderupto`: slices in, slices out, with no Python and no named distributions.

pub mod convolve;
mod error;
pub mod paper;
pub mod rule;

pub use error::{Error, Result};
