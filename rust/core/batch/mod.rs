//! Many items at once: columns in, and columns out with a status for each item.
//!
//! 1. [`Batch::new`] reads each item's terms, carries it on after its forecast and cuts its calendar.
//! 2. The caller makes the distributions that [`Batch::demands`] lists.
//! 3. [`Batch::run`] makes one [`Pass`] over the items, on its own threads. An overall fill rate takes several passes, and
//!    a budget two. An item that fails stops no other.

mod accrued;
mod chain;
mod columns;
mod group;
mod limits;
mod min_max;
mod needs;
mod prepared;
mod reasons;
mod results;
mod rows;
mod shelf_life;
mod shelves;
mod terms;
mod threads;

pub use crate::{
    records::{Record, Table},
    remark::{Remark, Value},
};
pub use columns::{Columns, Runs};
pub use results::Results;
pub use shelf_life::RealDays;
pub use shelves::Shelves;

use crate::{
    Outcome,
    buying::{
        JointCycles,
        supplier::{FreeDelivery, Purpose, Supplier},
    },
    demand::Source,
    model::Problem,
    remark::remark,
};
use columns::Row;
use group::Group;
use prepared::{Common, Prepared, closing, in_time_by_their_dates};
use std::{
    collections::{BTreeMap, HashMap},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};
use terms::Terms;

/// A value is reached easily by the demand between two order days, if that is worth so many times as much.
const EASILY: f64 = 2.0;

#[derive(Debug)]
pub struct Batch {
    groups: Vec<Group>,
    /// With the item's number.
    refused: Vec<(usize, Remark)>,
}

/// What is wanted of the items.
#[derive(Debug, Clone)]
pub struct Pass {
    pub purpose: Purpose,
    /// That of the pooled items.
    pub shortage_cost: f64,
    /// By the item's number, today's order once a budget has settled it. Only the groups in it are then planned.
    pub orders: Option<HashMap<usize, f64>>,
    /// Leaves out the groups that have no pooled item.
    pub only_pooled: bool,
    /// Whether an estimate of an item's service will do.
    pub may_estimate: bool,
    pub threads: usize,
}

/// Where an item's distributions are: consecutive entries of a source, from `first` on. `sds` are by entry.
#[derive(Clone, Copy)]
pub struct Distributions<'a> {
    pub source: &'a (dyn Source + Sync),
    pub sds: &'a [f64],
    pub first: usize,
}

/// An item's place among the columns, its cells and its terms.
type Sound<'a> = (usize, Row<'a>, Terms);

/// By the number of their warehouse.
type Stores<'a> = BTreeMap<usize, Vec<Sound<'a>>>;

/// The terms of each row that has sound ones, and the number of each other item with the reason.
fn read_terms<'a>(columns: &'a Columns) -> (Vec<Sound<'a>>, Vec<(usize, Remark)>) {
    let timings: Vec<_> = columns.timings.iter().cloned().map(Arc::new).collect();
    let (mut sound, mut refused) = (vec![], vec![]);
    for (index, row) in columns.rows().enumerate() {
        match Terms::read(row, timings[row.count("timing")].clone()) {
            Ok(terms) => sound.push((index, row, terms)),
            Err(why) => refused.push((row.count("item"), why)),
        }
    }
    let sources: HashMap<usize, Terms> =
        sound.iter().filter(|own| own.2.is_source).map(|own| (own.2.number, own.2.clone())).collect();
    sound.retain(|(_, _, terms)| {
        let why = terms.source.and_then(|source| match sources.get(&source) {
            Some(warehouse) => chain::mismatch(warehouse, terms),
            None => Some(remark!("source_failed")),
        });
        refused.extend(why.clone().map(|why| (terms.number, why)));
        why.is_none()
    });
    (sound, refused)
}

impl Batch {
    pub fn new(columns: &Columns) -> Self {
        let (mut sound, refused) = read_terms(columns);
        sound.iter_mut().for_each(|(_, row, terms)| in_time_by_their_dates(terms, *row));
        let mut stores = Stores::new();
        for store in sound.extract_if(.., |own| own.2.source.is_some()) {
            stores.entry(store.2.source.unwrap_or_default()).or_default().push(store);
        }
        let mut batch = Self { groups: vec![], refused };
        let (mut suppliers, mut alone) = (BTreeMap::<usize, Vec<_>>::new(), vec![]);
        for mut item in sound {
            item.2.shipped =
                stores.get(&item.2.number).into_iter().flatten().map(|store| closing(store.1).1).sum();
            match item.2.supplier.0.filter(|_| !item.2.is_blocked) {
                Some(supplier) => suppliers.entry(supplier).or_default().push(item),
                None => alone.push(item),
            }
        }
        // Suppliers take longest, so they are begun first.
        suppliers.into_values().for_each(|items| batch.add_supplier(items, &mut stores));
        alone.into_iter().for_each(|item| batch.add(vec![item], &mut stores, None, JointCycles::default()));
        batch
    }

    fn add_supplier(&mut self, mut items: Vec<Sound>, stores: &mut Stores) {
        let mut supplier = items[0].2.supplier.1;
        let least_order = supplier.min_order_value;
        if let [(_, _, terms)] = &mut items[..]
            && supplier.min_order_value > 0.0
            && let Some(problem) = terms.with_minimum_value(supplier.min_order_value)
        {
            terms.problem = problem;
            supplier.min_order_value = 0.0;
        }
        let closing_terms = || {
            items.iter().map(|(_, row, terms)| {
                (terms.model(), terms.model().latest_order_period(), closing(*row).1 + terms.shipped)
            })
        };
        let paying = JointCycles::new(closing_terms(), supplier);
        let gap = items.iter().map(|(_, _, terms)| terms.timing.gap).fold(f64::INFINITY, f64::min);
        // Nobody tops up the orders of a min and max, so they count on free delivery only if it comes easily.
        let comes_easily = |free: &FreeDelivery| paying.turnover * gap >= EASILY * free.above;
        supplier.free = supplier.free.filter(|free| !items[0].2.is_for_min_max || comes_easily(free));
        let lives = items
            .iter()
            .filter_map(|(_, row, terms)| Some(terms.shelf_life.as_ref()?.periods(row.columns.now)));
        supplier = supplier.aiming_at_free_delivery(paying, least_order, lives.fold(f64::INFINITY, f64::min));
        let cycles = JointCycles::new(closing_terms(), supplier);
        let charges = cycles.charges_alone(closing_terms(), gap);
        if items[0].2.is_for_min_max {
            for ((index, row, terms), charge) in items.into_iter().zip(charges) {
                self.add(vec![(index, row, terms.charged(charge))], stores, None, JointCycles::default());
            }
            return;
        }
        // Goods of no value would wait for ever.
        if items.iter().all(|(_, _, terms)| terms.is_unpriced) {
            supplier.min_order_value = 0.0;
        }
        for ((_, _, terms), charge) in items.iter_mut().zip(charges) {
            (terms.aims_at_free_delivery, terms.tuning_charge) = (supplier.order_cost == 0.0, charge);
        }
        self.add(items, stores, Some(supplier), cycles);
    }

    fn add(
        &mut self,
        items: Vec<Sound>,
        stores: &mut Stores,
        supplier: Option<Supplier>,
        cycles: JointCycles,
    ) {
        let mut group = Group { items: vec![], stores: vec![], supplier };
        for item in items {
            let stores = stores.remove(&item.2.number).unwrap_or_default();
            let common = item.2.is_source.then(|| Common::of(&item, &stores, cycles));
            let mut prepare = |(index, row, mut terms): Sound, cycles| {
                // A chain has no plain min and max but its own levels.
                terms.is_for_min_max &= common.is_none();
                let prepared = Prepared::new(row, terms, cycles, common.as_ref());
                prepared
                    .map(|own| (index, own))
                    .map_err(|why| self.refused.push((row.count("item"), why)))
                    .ok()
            };
            group.items.extend(prepare(item, cycles));
            group
                .stores
                .extend(stores.into_iter().filter_map(|store| prepare(store, JointCycles::default())));
        }
        if group.all().next().is_some() {
            self.groups.push(group);
        }
    }

    /// The distributions that the items need, one item's after another: each as the item's row, a period of its forecast
    /// and a share of that period.
    pub fn demands(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let items = self.groups.iter().flat_map(Group::all);
        items.flat_map(|(row, item)| item.demands.iter().map(move |&(period, share)| (*row, period, share)))
    }

    /// Each item's number and its problem by piece, without its demand and its limits on stock.
    pub fn problems(&self) -> impl Iterator<Item = (usize, Problem)> {
        let items = self.groups.iter().flat_map(Group::all);
        items.map(|(_, item)| {
            (item.terms.number, Problem { model: item.model(), ..item.terms.problem.clone() })
        })
    }

    /// `distributions` finds an item's by its row. `watch` is told how many items are done, and an error of its ends the pass.
    pub fn run<'a>(
        &self,
        pass: &Pass,
        distributions: impl Fn(usize) -> Distributions<'a> + Sync,
        watch: impl Fn(usize) -> Outcome<()>,
    ) -> Outcome<Results> {
        let is_wanted = |item: &Prepared| match &pass.orders {
            Some(orders) => orders.contains_key(&item.terms.number),
            None => item.terms.is_pooled || !pass.only_pooled,
        };
        let groups: Vec<&Group> =
            self.groups.iter().filter(|group| group.items.iter().any(|(_, item)| is_wanted(item))).collect();
        let done = AtomicUsize::new(0);
        let plan = |group: &&Group| {
            let mut results = Results::default();
            // Even a fault of this crate must not cost the other items their plans.
            match catch_unwind(AssertUnwindSafe(|| group.plan(pass, &distributions, &mut results))) {
                Ok(outcome) => outcome?,
                Err(_) => {
                    let fault = |(_, item): &(usize, Prepared)| {
                        (item.terms.number, remark!("unexpected_failure", error = "a panic"))
                    };
                    results = Results { faults: group.all().map(fault).collect(), ..Results::default() };
                }
            }
            done.fetch_add(group.all().count(), Relaxed);
            Ok(results)
        };
        let mut all = Results { faults: self.refused.clone(), ..Results::default() };
        threads::each(&groups, pass.threads, plan, || watch(done.load(Relaxed)))?
            .into_iter()
            .for_each(|part| all.append(part));
        Ok(all)
    }
}
