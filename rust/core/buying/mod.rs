//! What ties items together: a supplier's order cost and minimum, a budget, and one fill rate for all.

mod knapsack;
mod settings;
pub mod supplier;
mod within_budget;

pub use settings::VALUE_ROUNDING;
pub use within_budget::{OrderOptions, within_budget};
