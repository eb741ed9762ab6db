//! A catalogue as the core takes it: a column for each option, under the option's name.

use super::RealDays;
use crate::model::{Tier, Timing};
use std::{collections::BTreeMap, sync::Arc};

/// A run of numbers for each item.
#[derive(Debug, Clone, Copy)]
pub struct Runs<'a> {
    pub offsets: &'a [i64],
    pub values: &'a [f64],
}

/// Beside the options, `by_item` has:
///
/// - `item`, the number by which results name it;
/// - `periods`, from today to the end of its forecast, and `delay`, those before its forecast starts;
/// - `timing`, its place among the `timings`;
/// - `supplier`, if that has an `order_cost` or a `min_order_value`, and those terms with its `free_above`;
/// - `source`, the number of a store's warehouse, and the flags `is_source` and `only_ships`, for one with no demand;
/// - the flags `explained`, for its reasons, and `for_min_max`, for one min and max in place of its plan;
/// - the flags `closed_today`, `holding_is_tiered` and `shortage_is_tiered`, and `has_own_shape` if pieces of its periods
///   would be of another family.
///
/// Beside the options that vary by period, `runs` has:
///
/// - `means` by period, and `members`, in which equal numbers stand for the same distribution;
/// - `open_orders` and `lots` as pairs of a tick and a quantity, and `prices` as pairs of a least quantity and a price;
/// - `actuals`, the demand that came.
#[derive(Debug, Clone, Default)]
pub struct Columns<'a> {
    /// NaN where an item has no value. A flag is 0 or 1, and a choice is its place among the option's choices.
    pub by_item: BTreeMap<String, &'a [f64]>,
    /// Empty where an item has none.
    pub runs: BTreeMap<String, Runs<'a>>,
    pub holding_tiers: Vec<Tier>,
    pub shortage_tiers: Vec<Tier>,
    pub timings: Vec<Timing>,
    /// The ticks of today's period that have passed.
    pub now: i64,
    /// The length of a period, if it is known.
    pub period_days: Option<f64>,
    /// If any item has a shelf life.
    pub real_days: Arc<RealDays>,
    pub overall_fill_rate: Option<f64>,
    pub has_budget: bool,
}

/// One item's cells.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub columns: &'a Columns<'a>,
    index: usize,
}

impl<'a> Columns<'a> {
    pub(super) fn rows(&'a self) -> impl Iterator<Item = Row<'a>> {
        (0..self.by_item.get("item").map_or(0, |items| items.len())).map(|index| Row { columns: self, index })
    }
}

impl<'a> Row<'a> {
    pub fn get(&self, name: &str) -> Option<f64> {
        self.columns.by_item.get(name).map(|cells| cells[self.index]).filter(|cell| !cell.is_nan())
    }

    pub fn count(&self, name: &str) -> usize {
        self.get(name).map_or(0, |count| count as usize)
    }

    pub fn is(&self, name: &str) -> bool {
        self.get(name) == Some(1.0)
    }

    pub fn run(&self, name: &str) -> &'a [f64] {
        let own = |runs: &Runs<'a>| {
            &runs.values[runs.offsets[self.index] as usize..runs.offsets[self.index + 1] as usize]
        };
        self.columns.runs.get(name).map_or(&[], own)
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some() || !self.run(name).is_empty()
    }

    /// An option's value by period.
    pub fn by_period(&self, name: &str, default: f64) -> impl Fn(usize) -> f64 + 'a {
        let (run, single) = (self.run(name), self.get(name).unwrap_or(default));
        move |t| run.get(t).copied().unwrap_or(single)
    }
}
