//! What ties items together: a supplier's order cost and minimum, a budget, and one fill rate for all.

pub mod budget;
mod cycles;
pub mod fill_rate;
mod knapsack;
mod service;
mod settings;
pub mod supplier;

pub(crate) use cycles::JointCycles;
pub use service::Service;
pub use settings::VALUE_ROUNDING;
