//! The solver of `orderupto`, with no Python and no named distributions. [`solve::solve`] is the way in.
//!
//! A Rust program needs [`model`], [`demand`], [`rule`] and [`solve`], and perhaps [`forward`] to price a policy or
//! [`bracket`] to run the proof on its own grid. [`batch`], [`buying`], [`network`] and [`paper`] serve the Python package.

pub mod batch;
pub mod bracket;
pub mod buying;
#[doc(hidden)]
pub mod convolve;
pub mod demand;
mod error;
mod estimate;
pub mod forward;
mod lattice;
pub mod model;
pub mod network;
pub mod paper;
mod pipeline;
mod policy;
mod positions;
mod projection;
mod records;
mod remark;
pub mod rule;
mod slices;
pub mod solve;
mod steps;
#[cfg(test)]
mod testing;
mod tuning;

// The example is tested as a module, which saves compiling the crate a second time.
#[cfg(test)]
extern crate self as orderupto_core;
#[cfg(test)]
#[path = "../../examples/from_rust.rs"]
pub mod from_rust;

pub use error::{Error, Failure, Note, Outcome, Result};
pub use policy::{Contents, LotPeriod, LotRule, LotTable, Policy, Reader, Reading};
