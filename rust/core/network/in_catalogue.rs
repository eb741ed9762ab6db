//! A network as part of a catalogue, whose warehouse may share its supplier with other items.
//!
//! The policy is tuned from a usual start and not from today's stock. Its levels then depend on the
//! forecast alone, so that planning again after the orders are placed asks for nothing more.

use super::{
    Draft, Fault, Given, Network,
    play::{Averages, Paths},
    policy::{NetworkPolicy, Outlet, Stock},
};
use crate::{Note, Outcome, demand::Demand, model::Problem, projection::Projected, rule::Rule};

/// The usual start has so many sds of safety stock in each store.
const USUAL_SDS: f64 = 1.5;

/// A tuned policy, before the warehouse's order is settled.
pub(crate) struct Planned<'a> {
    network: Network<'a>,
    draft: Draft,
    paths: Paths,
    /// The warehouse as one item, from today's position as its rule reads it.
    pub problem: Problem,
    /// By store.
    pub notes: Vec<Vec<Note>>,
}

/// What the policy does at one location.
pub(crate) struct Course {
    pub order_now: f64,
    /// What a store would get from a warehouse with stock enough.
    pub wanted: f64,
    /// By period: the reorder point and the level on its own position, and its averages.
    pub levels: Vec<(f64, f64)>,
    pub periods: Vec<Projected>,
}

/// A store with nothing on order, and the stock to last until its first shipment could arrive. The `unit` may be 0.
pub(super) fn with_usual_stock(store: &Problem, demand: &Demand, unit: f64) -> Problem {
    let until = store.model.late_from().min(store.model.horizon());
    let stock = demand.means[..until].iter().sum::<f64>() + USUAL_SDS * demand.spread_of(0..until);
    store.neutral().starting(if unit > 0.0 { (stock / unit).round() * unit } else { stock }, vec![])
}

impl<'a> Network<'a> {
    /// Each location has just the stock to last until its first order could arrive.
    fn with_usual_start(&self) -> Self {
        let stores = self
            .stores
            .iter()
            .zip(&self.demands)
            .map(|(store, demand)| with_usual_stock(store, demand, self.unit));
        let waiting = self.warehouse.model.late_from().min(self.horizon()) - 1;
        let each = self.stores.iter().zip(&self.demands);
        let to_ship =
            each.flat_map(|(store, demand)| demand.means.iter().skip(store.model.late_from()).take(waiting));
        let stock = self.in_units(to_ship.sum());
        Self { stores: stores.collect(), warehouse: self.warehouse.starting(stock, vec![]), ..self.clone() }
    }

    /// The `notes` are those of the stores so far.
    pub(crate) fn planned(mut self, given: &Given, mut notes: Vec<Vec<Note>>) -> Result<Planned<'a>, Fault> {
        let (mut tuned_on, paths) = (self.with_usual_start(), self.paths()?);
        let mut policy = tuned_on.priced_draft(&paths)?.policy;
        tuned_on.tune(&mut policy, &paths)?;
        if self.targets.iter().any(Option::is_some) {
            let played = tuned_on.play(&policy, &Given::default(), &paths, 1)?;
            for (store, notes) in notes.iter_mut().enumerate() {
                notes.extend(tuned_on.note_on_target(&played, store));
            }
        }
        for (store, priced) in self.stores.iter_mut().zip(&tuned_on.stores) {
            *store = store.with_shortage_cost(|t| priced.model.periods[t].shortage_cost);
        }
        // What the warehouse lacks can be shipped today only if it comes at once.
        let ample = Stock { position: f64::MAX, pipeline: &[] };
        let stock = if self.warehouse.model.soonest(0) == 0 { ample } else { Stock::of(&self.warehouse) };
        let today = self.today_from(stock, &policy, given);
        self.opening =
            today.counted.iter().zip(&today.shipments).map(|(read, shipped)| read + shipped).collect();
        let mut draft = self.draft()?;
        draft.policy.tuning = policy.tuning;
        let (echelon, read) =
            (&draft.echelon.problem, self.today(&draft.policy, &Given::default()).read_by_warehouse);
        let problem = echelon.starting(read - echelon.model.due(0), echelon.model.in_transit.clone());
        Ok(Planned { network: self, draft, paths, problem, notes })
    }
}

impl Planned<'_> {
    pub fn demand(&self) -> Outcome<Demand<'_>> {
        self.draft.echelon.total.demand()
    }

    /// When each period of the warehouse's problem begins, given those of the network.
    pub fn moments(&self, edges: &[i64]) -> Vec<i64> {
        let stages = (self.problem.model.horizon() / self.network.horizon()) as i64;
        let all = edges.iter().flat_map(|&edge| edge..edge + stages);
        all.take(self.problem.model.horizon() + 1).collect()
    }

    /// A store's problem, with the shortage cost that its target implies.
    pub fn priced(&self, store: usize) -> &Problem {
        &self.network.stores[store]
    }

    /// By store, and then for the warehouse. `rules` take the place of those of the warehouse's problem.
    pub fn courses(&self, given: &Given, rules: Option<&[Rule]>) -> Outcome<Vec<Course>> {
        let (network, mut policy) = (&self.network, self.draft.policy.clone());
        if let Some(rules) = rules {
            let each = policy.periods.iter_mut().zip(&self.draft.echelon.stage_of);
            each.for_each(|(period, &stage)| period.rule = rules[stage].clone());
        }
        let (today, played) = (network.today(&policy, given), network.play(&policy, given, &self.paths, 1)?);
        let courses =
            played.locations.into_iter().enumerate().map(|(place, Averages { periods, unread })| {
                let levels = unread.iter().enumerate().map(|(t, &unread)| {
                    let (low, high) = policy.levels(place, t);
                    (network.in_units(low + unread), network.in_units(high + unread))
                });
                Course {
                    order_now: today.shipments.get(place).copied().unwrap_or(today.order),
                    wanted: today.wanted.get(place).copied().unwrap_or(today.order),
                    levels: levels.collect(),
                    periods,
                }
            });
        Ok(courses.collect())
    }
}

impl NetworkPolicy {
    /// On the position as it is read. The place after the stores' is the warehouse's.
    fn levels(&self, place: usize, t: usize) -> (f64, f64) {
        let shipping = &self.periods[t];
        let Some(outlets) = self.stores.get(place) else { return shipping.rule.levels() };
        let Ok(at) = shipping.open.binary_search(&place) else { return Rule::NEVER.levels() };
        let (Outlet { rule, limits, keeps_its_lots, .. }, rung) =
            (&outlets[t], self.usual_rung(t, f64::INFINITY));
        let most = if rung > 0 && !keeps_its_lots {
            shipping.ladder.levels(rung)[at].max(limits.floor())
        } else {
            f64::INFINITY
        };
        (rule.levels().0.min(most), rule.levels().1.min(most))
    }
}
