//! The solver of `orderupto`, with no Python and no named distributions. [`solve::solve`] is the way in.

mod arrivals;
pub mod bracket;
pub mod convolve;
pub mod demand;
mod error;
pub mod forward;
mod knapsack;
pub mod lattice;
pub mod model;
pub mod paper;
pub mod pipeline;
mod positions;
pub mod projection;
pub mod rule;
pub mod simulate;
mod slices;
pub mod solve;
mod steps;

// The example is tested as a module, which saves compiling the crate a second time.
#[cfg(test)]
extern crate self as orderupto_core;
#[cfg(test)]
#[path = "../../examples/from_rust.rs"]
pub mod from_rust;

pub use demand::table;
pub use error::{Error, Failure, Note, Outcome, Result};
