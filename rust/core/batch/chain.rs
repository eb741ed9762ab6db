//! One product at a warehouse and its stores: their common pieces, their network, and each one's results.
//!
//! A warehouse's own customers count as one more store, with no lead time.

use super::{
    Sound,
    prepared::{Common, Prepared},
    results::{Joint, Posed, Results},
    terms::Terms,
};
use crate::{
    Failure, Outcome, Policy,
    buying::{
        JointCycles,
        supplier::{Line, Purpose},
    },
    demand::Demand,
    forward::{Evaluation, Projected, Risk},
    model::{Model, Problem},
    network::{self, Course, Fault, Given, Network, Planned, Store},
    remark::{Remark, remark},
    rule::Rule,
    solve::{Resolution, Solution},
};

const LIKELY: f64 = 0.5;

/// Why a store cannot be planned with its warehouse, if there is a reason.
pub(super) fn mismatch(warehouse: &Terms, store: &Terms) -> Option<Remark> {
    let each = [
        ("whole_units", warehouse.whole_units != store.whole_units),
        ("after", warehouse.goes_on != store.goes_on),
        ("lost_sales", !warehouse.only_ships && warehouse.model().lost_sales != store.model().lost_sales),
    ];
    if !store.goes_on && store.periods() != warehouse.periods() {
        return Some(remark!("ends_apart_from_its_source"));
    }
    each.into_iter().find(|own| own.1).map(|(option, _)| remark!("differs_from_its_source", option = option))
}

impl Common {
    /// Long enough for what the warehouse orders after the forecast to reach the stores.
    pub fn of(warehouse: &Sound, stores: &[Sound], cycles: JointCycles) -> Self {
        let beyond =
            |(_, row, terms): &Sound, cycles| Prepared::horizon(*row, terms, cycles) - terms.periods();
        let all = || stores.iter().chain([warehouse]);
        let longest = stores.iter().map(|store| beyond(store, JointCycles::default())).max().unwrap_or(0);
        let horizon =
            all().map(|own| own.2.periods()).max().unwrap_or(0) + beyond(warehouse, cycles) + longest;
        let each = all().filter_map(|(_, row, terms)| Prepared::cut(*row, terms, horizon, &[]).ok());
        let mut cuts: Vec<i64> = each.flat_map(|pieces| pieces.edges).collect();
        cuts.sort_unstable();
        cuts.dedup();
        Self { horizon, cuts }
    }
}

pub(super) struct Chain<'a> {
    pub warehouse: &'a Posed<'a>,
    stores: Vec<&'a Posed<'a>>,
    pub planned: Planned<'a>,
}

/// The warehouse pays for the goods, so a store has only what their price leaves of a sale, and of a unit at the end.
fn as_store(own: &Problem, warehouse: &Model) -> Problem {
    let mut problem = own.clone();
    let model = &mut problem.model;
    for (period, bought) in model.periods.iter_mut().zip(&warehouse.periods) {
        if model.lost_sales && own.target.is_none() {
            period.shortage_cost = (period.shortage_cost - period.unit_cost + bought.unit_cost).max(0.0);
        }
        period.unit_cost = 0.0;
    }
    model.price_breaks.clear();
    model.final_backlog_cost = (model.final_backlog_cost - model.salvage_value).max(0.0);
    model.salvage_value = 0.0;
    problem
}

/// The warehouse as it buys, and as it sells. All that it has is at first on the buying side.
fn sides(own: &Problem, charge: f64) -> (Problem, Problem) {
    let mut buying =
        own.with_shortage_cost(|_| 0.0).starting(own.stock.max(0.0), own.model.in_transit.clone());
    let mut selling = as_store(&own.starting(own.stock.min(0.0), vec![]), &own.model);
    (buying.model.lost_sales, buying.usual, selling.usual) = (false, None, None);
    selling.model = selling.model.with_lead_times(vec![]);
    for (buys, sells) in buying.model.periods.iter_mut().zip(&mut selling.model.periods) {
        (buys.mean_demand, buys.limits, buys.setup_cost) =
            (0.0, buys.limits.of_size(), buys.setup_cost + charge);
        (sells.setup_cost, sells.limits) = (0.0, Rule::NEVER.limits);
    }
    (buying, selling)
}

impl<'a> Chain<'a> {
    /// A store that fails is left out, and if the warehouse does there is no chain.
    pub fn new(
        warehouse: &'a Posed<'a>,
        mut stores: Vec<&'a Posed<'a>>,
        results: &mut Results,
    ) -> Outcome<Option<Self>> {
        let (item, charge) = (warehouse.item, warehouse.item.terms.tuning_charge);
        let (buying, selling) = sides(&warehouse.problem, charge);
        let (options, correlation) = (item.options(), item.terms.correlation);
        let terms = network::Terms { rtol: options.rtol, scope: options.scope, correlation };
        let failure = loop {
            let problems: Vec<Problem> =
                stores.iter().map(|own| as_store(&own.problem, &buying.model)).collect();
            let own = Some(Store { problem: &selling, demand: &warehouse.demand })
                .filter(|_| !item.terms.only_ships);
            let each =
                problems.iter().zip(&stores).map(|(problem, own)| Store { problem, demand: &own.demand });
            let all: Vec<Store> = each.chain(own).collect();
            if stores.is_empty() {
                results.faults.push((item.terms.number, remark!("no_store_is_planned")));
                return Ok(None);
            }
            let given =
                Given { order: None, shipments: stores.iter().map(|store| store.order_now).collect() };
            match Network::new(&buying, &all, terms)
                .and_then(|(network, notes)| network.planned(&given, notes))
            {
                Ok(mut planned) => {
                    let periods = planned.problem.model.periods.iter_mut();
                    periods.for_each(|period| period.setup_cost = (period.setup_cost - charge).max(0.0));
                    return Ok(Some(Self { warehouse, stores, planned }));
                }
                Err(Fault(Some(store), failure)) if store < stores.len() => {
                    results.fail(stores.remove(store).item, failure)?;
                }
                Err(Fault(_, failure)) => break failure,
            }
        };
        results.fail_chain(warehouse, &stores, failure).map(|()| None)
    }

    pub fn fail(&self, results: &mut Results, failure: Failure) -> Outcome<()> {
        results.fail_chain(self.warehouse, &self.stores, failure)
    }

    /// With a `joint` solution of the warehouse's problem, if its supplier has one.
    pub fn add(&self, joint: Option<Joint>, results: &mut Results) -> Outcome<()> {
        let given = Given {
            order: joint.map(|joint| joint.line.solution.order_now()).or(self.warehouse.order_now),
            shipments: self.stores.iter().map(|store| store.order_now).collect(),
        };
        let mut courses =
            match self.planned.courses(&given, joint.map(|joint| &joint.line.solution.rules[..])) {
                Err(failure) => return self.fail(results, failure),
                Ok(courses) => courses,
            };
        let mut own = courses.pop().ok_or(Failure::Interrupted)?;
        let selling = (courses.len() > self.stores.len()).then(|| courses.pop()).flatten();
        for (place, (&store, course)) in self.stores.iter().zip(&courses).enumerate() {
            let solution = self.solution(store, Some(place), course);
            results.add_plan(store, &solution, None, Purpose::Plan)?;
            if course.order_now < course.wanted {
                let short = remark!("warehouse_is_short", order = course.order_now, wanted = course.wanted);
                results.remarks.push((store.item.terms.number, short));
            }
        }
        own.wanted = joint.map_or(own.wanted, |joint| joint.line.wanted);
        let posed = self.as_shipping(&mut own, &courses, selling.as_ref())?;
        let mut solution = self.solution(&posed, selling.map(|_| self.stores.len()), &own);
        let is_urgent = self.is_too_late_for_a_store(&courses);
        solution.risk.iter_mut().for_each(|risk| risk.calls_for_haste &= is_urgent);
        let line =
            Line { solution, wanted: own.wanted, before_top_up: None, smaller_orders: vec![], service: None };
        let joint = joint.map(|joint| Joint { line: &line, ..joint });
        results.add_plan(&posed, &line.solution, joint, Purpose::Plan)?;
        if let Some(result) = results.items.last_mut() {
            result.demand = self.warehouse.demand.means[..posed.item.reported].iter().sum::<f64>();
        }
        Ok(())
    }

    /// The warehouse with all that leaves it as its demand. Its `course` takes in that of its own customers.
    fn as_shipping(
        &self,
        course: &mut Course,
        stores: &[Course],
        selling: Option<&Course>,
    ) -> Outcome<Posed<'a>> {
        let (warehouse, mut problem) = (self.warehouse, self.warehouse.problem.clone());
        let mut demand = Demand::new(warehouse.demand.source, warehouse.demand.entries.clone())?;
        for (t, period) in course.periods.iter_mut().enumerate() {
            demand.means[t] += stores.iter().map(|store| store.periods[t].order).sum::<f64>();
            problem.model.periods[t].mean_demand = demand.means[t];
            if let Some(Course { periods, .. }) = selling {
                let (on_hand, holding_cost) =
                    (period.on_hand + periods[t].on_hand, period.holding_cost + periods[t].holding_cost);
                let Projected { order_probability, order, premium, .. } = *period;
                *period =
                    Projected { order_probability, order, premium, on_hand, holding_cost, ..periods[t] };
            }
        }
        let variance =
            |t: usize| self.stores.iter().chain([&warehouse]).map(|own| own.sds[t].powi(2)).sum::<f64>();
        let sds = (0..demand.means.len()).map(|t| variance(t).sqrt()).collect();
        Ok(Posed {
            item: warehouse.item,
            problem,
            demand,
            sds,
            unkept: vec![],
            order_now: warehouse.order_now,
        })
    }

    /// Whether a store will probably run out after today's shipment could come, and before today's order could.
    fn is_too_late_for_a_store(&self, courses: &[Course]) -> bool {
        let delivery = self.warehouse.problem.model.late_from() - 1;
        self.stores.iter().zip(courses).any(|(store, course)| {
            let mut between = course.periods.iter().skip(store.problem.model.late_from() - 1).take(delivery);
            between.any(|period| period.stockout_probability > LIKELY)
        })
    }

    /// What a location does, as a solution of its own problem. It has a `place` among the stores if it sells.
    fn solution(&self, posed: &Posed, place: Option<usize>, course: &Course) -> Solution {
        let mut problem = posed.problem.clone();
        if let Some(priced) =
            place.map(|place| self.planned.priced(place)).filter(|_| problem.target.is_some())
        {
            problem = problem.with_shortage_cost(|t| priced.model.periods[t].shortage_cost);
        }
        let (model, position, mut levels) = (&problem.model, problem.position(), course.levels.clone());
        // Today's levels must give today's order, which went by more than the position.
        let (low, high) = levels[0];
        levels[0] = match course.wanted {
            0.0 => (low.min(position), high),
            wanted => (
                low.max(position + posed.unit().max(1e-6 * wanted)).min(position + wanted),
                position + wanted,
            ),
        };
        let rule = |(t, &(low, high)): (usize, &(f64, f64))| match low > f64::NEG_INFINITY {
            true => Rule { limits: model.limits(t).of_size(), ..Rule::min_max(low, high) },
            false => Rule::NEVER,
        };
        let policy = Policy { rules: levels.iter().enumerate().map(rule).collect(), reader: None };
        let evaluation = Evaluation::new(model, course.periods[..posed.item.reported].to_vec());
        Solution {
            converged: false,
            notes: place.map_or(vec![], |place| self.planned.notes[place].clone()),
            risk: Some(Risk::by_periods(model, &course.periods, course.order_now > 0.0)),
            unforced: Some(policy.rules[0].clone()),
            given_order: Some(course.order_now),
            evaluation: Some(evaluation.clone()),
            ..Solution::new(&problem, policy, evaluation.cost(), Resolution::new(posed.unit(), false, 0.0))
        }
    }
}

impl Results {
    pub(super) fn fail_chain(
        &mut self,
        warehouse: &Posed,
        stores: &[&Posed],
        failure: Failure,
    ) -> Outcome<()> {
        self.faults.extend(stores.iter().map(|store| (store.item.terms.number, remark!("source_failed"))));
        self.fail(warehouse.item, failure)
    }
}
