//! The recursions of `orderupto`: slices in, slices out, with no Python and no named distributions.

pub mod bracket;
pub mod convolve;
mod error;
pub mod forward;
pub mod model;
pub mod paper;
pub mod projection;
pub mod rule;
pub mod simulate;
mod slices;
pub mod table;

pub use error::{Error, Result};
