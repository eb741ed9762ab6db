//! Many items at once: columns in, and columns out with a status for each item.
//!
//! 1. [`Batch::new`] reads each item's terms, carries it on after its forecast and cuts its calendar.
//! 2. The caller makes the distributions that [`Batch::demands`] lists.
//! 3. [`Batch::run`] makes one [`Pass`] over the items, on its own threads. An overall fill rate takes several passes, and
//!    a budget two. An item that fails stops no other.

mod accrued;
mod columns;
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
    Failure, Outcome,
    buying::{
        JointCycles, Service,
        supplier::{FreeDelivery, Member, Purpose, Supplier, solve_together},
    },
    demand::{Demand, Source},
    model::Problem,
    remark::remark,
    solve::solve,
};
use columns::Row;
use prepared::{Prepared, closing};
use results::{Joint, Posed};
use std::{
    collections::{BTreeMap, HashMap},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};
use terms::Terms;

/// The service that levels give is known long before their cost is proven.
const SERVICE_RTOL: f64 = 1e-3;
/// A value is reached easily by the demand between two order days, if that is worth so many times as much.
const EASILY: f64 = 2.0;

#[derive(Debug)]
pub struct Batch {
    groups: Vec<Group>,
    /// With the item's number.
    refused: Vec<(usize, Remark)>,
}

/// The items of a supplier that ties them together, or one item that stands alone. Each has its row among the columns.
#[derive(Debug)]
struct Group {
    items: Vec<(usize, Prepared)>,
    supplier: Option<Supplier>,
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
    (sound, refused)
}

impl Batch {
    pub fn new(columns: &Columns) -> Self {
        let (sound, refused) = read_terms(columns);
        let mut batch = Self { groups: vec![], refused };
        let (mut suppliers, mut alone) = (BTreeMap::<usize, Vec<_>>::new(), vec![]);
        for item in sound {
            match item.2.supplier.0.filter(|_| !item.2.is_blocked) {
                Some(supplier) => suppliers.entry(supplier).or_default().push(item),
                None => alone.push(item),
            }
        }
        // Suppliers take longest, so they are begun first.
        suppliers.into_values().for_each(|items| batch.add_supplier(items));
        alone.into_iter().for_each(|item| batch.add(vec![item], None, JointCycles::default()));
        batch
    }

    fn add_supplier(&mut self, mut items: Vec<Sound>) {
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
            items
                .iter()
                .map(|(_, row, terms)| (terms.model(), terms.model().latest_order_period(), closing(*row).1))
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
        if items[0].2.is_for_min_max {
            let charges = cycles.charges_alone(closing_terms(), gap);
            for ((index, row, terms), charge) in items.into_iter().zip(charges) {
                self.add(vec![(index, row, terms.charged(charge))], None, JointCycles::default());
            }
            return;
        }
        // Goods of no value would wait for ever.
        if items.iter().all(|(_, _, terms)| terms.is_unpriced) {
            supplier.min_order_value = 0.0;
        }
        items.iter_mut().for_each(|(_, _, terms)| terms.aims_at_free_delivery = supplier.order_cost == 0.0);
        self.add(items, Some(supplier), cycles);
    }

    fn add(&mut self, items: Vec<Sound>, supplier: Option<Supplier>, cycles: JointCycles) {
        let mut group = Group { items: vec![], supplier };
        for (index, row, terms) in items {
            match Prepared::new(row, terms, cycles) {
                Ok(item) => group.items.push((index, item)),
                Err(why) => self.refused.push((row.count("item"), why)),
            }
        }
        if !group.items.is_empty() {
            self.groups.push(group);
        }
    }

    /// The distributions that the items need, one item's after another: each as the item's row, a period of its forecast
    /// and a share of that period.
    pub fn demands(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let items = self.groups.iter().flat_map(|group| &group.items);
        items.flat_map(|(row, item)| item.demands.iter().map(move |&(period, share)| (*row, period, share)))
    }

    /// Each item's number and its problem by piece, without its demand and its limits on stock.
    pub fn problems(&self) -> impl Iterator<Item = (usize, Problem)> {
        let items = self.groups.iter().flat_map(|group| &group.items);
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
                    results =
                        Results { faults: group.items.iter().map(fault).collect(), ..Results::default() };
                }
            }
            done.fetch_add(group.items.len(), Relaxed);
            Ok(results)
        };
        let mut all = Results { faults: self.refused.clone(), ..Results::default() };
        threads::each(&groups, pass.threads, plan, || watch(done.load(Relaxed)))?
            .into_iter()
            .for_each(|part| all.append(part));
        Ok(all)
    }
}

impl Group {
    fn plan<'a>(
        &self,
        pass: &Pass,
        distributions: impl Fn(usize) -> Distributions<'a>,
        results: &mut Results,
    ) -> Outcome<()> {
        let mut posed = vec![];
        for (row, item) in &self.items {
            match pose(item, distributions(*row), pass) {
                Ok(one) => posed.push(one),
                Err(failure) => results.fail(item, failure)?,
            }
        }
        if let ([one], None, Purpose::Plan) = (&posed[..], self.supplier, pass.purpose)
            && one.order_now.is_none()
            && !one.may_repeat_an_order(false)
        {
            return match solve(&one.problem, &one.demand, one.item.options()) {
                Ok(solution) => results.add(one, &solution, None, pass.purpose),
                Err(failure) => results.fail(one.item, failure),
            };
        }
        if let ([one], None, Purpose::Service) = (&posed[..], self.supplier, pass.purpose) {
            match Service::alone(
                &one.problem,
                &one.demand,
                member(one, pass.purpose).options,
                pass.may_estimate,
            ) {
                Ok(Some(service)) => {
                    results.add_service(one, service);
                    return Ok(());
                }
                Ok(None) => {}
                Err(failure) => return results.fail(one.item, failure),
            }
        }
        let supplier = self.supplier.unwrap_or(Supplier { minimum_lasts: true, ..Supplier::default() });
        let members: Vec<Member> = posed
            .iter()
            .map(|one| Member {
                was_just_ordered: one.may_repeat_an_order(posed.len() > 1),
                ..member(one, pass.purpose)
            })
            .collect();
        let together = match solve_together(&members, supplier, pass.purpose) {
            Err(Failure::Refused(why)) => {
                return posed.iter().try_for_each(|one| results.fail(one.item, why.clone().into()));
            }
            outcome => outcome?,
        };
        for (one, line) in posed.iter().zip(together.lines) {
            match line {
                Ok(line) => {
                    let joint =
                        Joint { line: &line, gap: together.gap, cost_of_waiting: together.cost_of_waiting };
                    results.add(one, &line.solution, Some(joint), pass.purpose)?;
                }
                Err(failure) => results.fail(one.item, failure)?,
            }
        }
        Ok(())
    }
}

fn pose<'a>(item: &'a Prepared, distributions: Distributions<'a>, pass: &Pass) -> Outcome<Posed<'a>> {
    let entries: Vec<usize> = item.demand_of.iter().map(|place| distributions.first + place).collect();
    let sds: Vec<f64> = entries.iter().map(|&entry| distributions.sds[entry]).collect();
    let demand = Demand::new(distributions.source, entries)?;
    let (problem, unkept) = item.problem(&demand, &sds, pass.shortage_cost)?;
    let order_now = match (&pass.orders, pass.purpose) {
        // Today's order has no bearing on the long run's service.
        (_, Purpose::Service) => None,
        (Some(orders), _) => Some(orders.get(&item.terms.number).copied().unwrap_or(0.0)),
        (None, _) => item.terms.fixed_order,
    };
    Ok(Posed { item, problem, demand, sds, unkept, order_now })
}

fn member<'a>(posed: &'a Posed, purpose: Purpose) -> Member<'a> {
    let mut options = posed.item.options();
    if purpose == Purpose::Service {
        options.rtol = options.rtol.max(SERVICE_RTOL);
    }
    Member {
        problem: &posed.problem,
        demand: &posed.demand,
        options,
        moments: &posed.item.pieces.edges,
        order_now: posed.order_now,
        for_service: posed.item.terms.promise().is_some(),
        was_just_ordered: false,
    }
}
