//! What the core knows of demand: a summary, and the tables that it asks a [`Source`] for.

mod listed;
mod table;

pub use crate::lattice::common_unit;
pub use listed::{Listed, running_products};
pub use table::{Row, Table, Tabulation};

use crate::{Note, Outcome, error::require, model::Model};
use std::{cell::RefCell, ops::Range, rc::Rc};

/// The share of demand's spread that is cut off where the result is to be exact.
pub(crate) const EXACT_TAIL: f64 = 1e-16;
/// The share of demand's spread that is cut off, where the result is not exact anyway.
pub(crate) const TAIL: f64 = 1e-11;
/// Nodes times periods between two chances to stop: 8 MB an array, and a fraction of a second's work.
pub(crate) const BLOCK_VALUES: f64 = 1e6;

/// Distributions that are never negative, numbered from 0. They are called entries, and may be those of many items.
pub trait Source {
    fn summary(&self) -> Summary<'_>;

    /// For each entry, a range with at most about `tail` spreads of expected distance beyond either end.
    fn extent(&self, entries: &[usize], tail: f64) -> Outcome<Vec<(f64, f64)>>;

    /// The entries on the nodes that enclose their extents.
    fn table(&self, entries: &[usize], nodes: Nodes) -> Outcome<Tabulation>;

    /// Independent paths through the entries, one after another. Only lost sales with a lead time need them.
    fn sample(&self, _entries: &[usize], _seed: u64, _runs: usize) -> Outcome<Vec<f64>> {
        Err(Note::new("demand", None, "lost sales with a lead time need a source of demand that can sample")
            .into())
    }

    /// Called between blocks of work. An error ends it.
    fn proceed(&self) -> Outcome<()> {
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Summary<'a> {
    /// By entry.
    pub means: &'a [f64],
    /// By entry: the sd, or a finite stand-in. 0 means that demand is known.
    pub spreads: &'a [f64],
    /// By entry: entries with the same number are alike. It may be left empty unless there are lists.
    pub members: &'a [i64],
    /// Numbers whose common unit is that of the entries which are discrete, but not known.
    pub atoms: &'a [f64],
    /// Whether some entry is not discrete.
    pub continuous: bool,
    /// Whether some entry has a few heavy point masses, which no grid smooths out.
    pub lumpy: bool,
    /// Whole-unit entries that the core can tabulate without asking.
    pub listed: Option<Listed<'a>>,
}

impl Summary<'_> {
    fn member(&self, entry: usize) -> usize {
        self.members.get(entry).map_or(entry, |&member| member as usize)
    }
}

/// The nodes `k * step` up to `k = reach`, as far as they enclose the extent at `tail`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Nodes {
    pub step: f64,
    pub reach: usize,
    pub tail: f64,
}

type Extent = Rc<Vec<(f64, f64)>>;

/// One item's demand: an entry of a source for each period. It keeps the latest tables.
pub struct Demand<'a> {
    pub(crate) source: &'a dyn Source,
    pub(crate) entries: Vec<usize>,
    pub(crate) means: Vec<f64>,
    pub(crate) spreads: Vec<f64>,
    pub(crate) continuous: bool,
    /// The common unit of the discrete periods that are not known; 0 if there are none.
    pub(crate) random_unit: Option<f64>,
    /// The largest number of which every possible demand is a whole multiple; 0 if there is no demand.
    pub(crate) unit: Option<f64>,
    /// How many different distributions the periods have.
    distinct: usize,
    pub(crate) listed: Option<Listed<'a>>,
    tables: RefCell<Vec<(Nodes, Rc<Tabulation>)>>,
    extents: RefCell<Vec<(f64, Extent)>>,
}

impl<'a> Demand<'a> {
    pub fn new(source: &'a dyn Source, entries: Vec<usize>) -> Outcome<Self> {
        let summary = source.summary();
        let count = summary.means.len().min(summary.spreads.len());
        require!(
            entries.iter().all(|&entry| entry < count),
            "demand",
            None,
            "the source has only {count} entries"
        );
        let by_period = |values: &[f64]| entries.iter().map(|&entry| values[entry]).collect::<Vec<_>>();
        let (means, spreads) = (by_period(summary.means), by_period(summary.spreads));
        let mut members: Vec<usize> = entries.iter().map(|&entry| summary.member(entry)).collect();
        members.sort_unstable();
        members.dedup();
        let mut demand = Self {
            source,
            continuous: summary.continuous && spreads.iter().any(|&spread| spread > 0.0),
            listed: summary.listed.filter(|listed| members.iter().all(|&member| listed.size[member] > 0)),
            distinct: members.len(),
            entries,
            means,
            spreads,
            random_unit: None,
            unit: None,
            tables: RefCell::default(),
            extents: RefCell::default(),
        };
        demand.random_unit = common_unit(demand.random_atoms().iter().copied());
        demand.unit = if demand.continuous { None } else { common_unit(demand.atoms()) };
        Ok(demand)
    }

    pub(crate) fn check_periods(&self, model: &Model) -> Outcome<()> {
        let same = model.periods.iter().map(|period| period.mean_demand).eq(self.means.iter().copied());
        require!(same, "demand", None, "the model's periods and their means must be those of the demand");
        Ok(())
    }

    fn random_atoms(&self) -> &[f64] {
        if self.spreads.iter().any(|&spread| spread > 0.0) { self.source.summary().atoms } else { &[] }
    }

    /// The spread of the total of some periods.
    pub(crate) fn spread_of(&self, periods: Range<usize>) -> f64 {
        self.spreads[periods].iter().map(|spread| spread * spread).sum::<f64>().sqrt()
    }

    /// The demand of the periods in which it is certain.
    pub(crate) fn known(&self) -> impl Iterator<Item = f64> {
        self.means.iter().zip(&self.spreads).filter(|&(_, &spread)| spread == 0.0).map(|(&mean, _)| mean)
    }

    /// Numbers whose common unit is that of every point mass.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = f64> {
        self.random_atoms().iter().copied().chain(self.known())
    }

    pub(crate) fn extent(&self, tail: f64) -> Outcome<Extent> {
        if let Some((_, extent)) = self.extents.borrow().iter().find(|kept| kept.0 == tail) {
            return Ok(extent.clone());
        }
        let extent = Rc::new(match &self.listed {
            Some(listed) => listed.extent(self, tail),
            None => self.source.extent(&self.entries, tail)?,
        });
        self.extents.borrow_mut().push((tail, extent.clone()));
        Ok(extent)
    }

    /// How far the position can fall over the whole horizon, but for a negligible chance.
    pub(crate) fn deepest_fall(&self, tail: f64) -> Outcome<f64> {
        Ok(self.extent(tail)?.iter().map(|range| range.1).sum())
    }

    /// Drops the tables if they hold more nodes than this.
    pub(crate) fn keep_at_most(&self, nodes: usize) {
        let mut tables = self.tables.borrow_mut();
        if tables.iter().map(|kept| kept.1.size()).sum::<usize>() > nodes {
            tables.clear();
        }
    }

    /// A table that holds these periods, and reaches at least this far.
    pub(crate) fn table(&self, periods: Range<usize>, nodes: Nodes) -> Outcome<Rc<Tabulation>> {
        self.source.proceed()?;
        let serves = |(its, rows): &&(Nodes, Rc<Tabulation>)| {
            (its.step, its.tail) == (nodes.step, nodes.tail)
                && (rows.start <= periods.start && periods.end <= rows.start + rows.row_of.len())
                && (its.reach >= nodes.reach || rows.last_node() < its.reach)
        };
        if let Some((_, rows)) = self.tables.borrow().iter().find(serves) {
            return Ok(rows.clone());
        }
        // A little further, for the windows of like problems; and every period, if that takes no more rows.
        let nodes = Nodes { reach: nodes.reach + nodes.reach / 8, ..nodes };
        let periods = if self.distinct <= periods.len() { 0..self.entries.len() } else { periods };
        let mut rows = match &self.listed {
            Some(listed) => listed.table(self, periods.clone(), nodes)?,
            None => self.source.table(&self.entries[periods.clone()], nodes)?,
        };
        require!(rows.row_of.len() == periods.len(), "demand", None, "the table needs a row for each entry");
        rows.start = periods.start;
        let (mut tables, rows) = (self.tables.borrow_mut(), Rc::new(rows));
        while !tables.is_empty()
            && tables.iter().map(|kept| kept.1.size()).sum::<usize>() + rows.size() > BLOCK_VALUES as usize
        {
            tables.remove(0);
        }
        tables.push((nodes, rows.clone()));
        Ok(rows)
    }
}
