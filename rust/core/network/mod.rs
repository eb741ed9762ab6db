//! A warehouse that buys, and the stores that it ships to.
//!
//! 1. Each store is solved alone, as if the warehouse never ran out (`stores.rs`).
//! 2. What the stores would lose by having less is merged into one cost of the network's whole stock (`draws.rs`, `penalty.rs`).
//! 3. The warehouse is solved as one item with that cost, and the demand of all stores (`echelon.rs`, `total.rs`).
//! 4. The policy orders by that solution, and ships each unit where it saves most (`assemble.rs`, `policy.rs`, `ladder.rs`).
//! 5. A few numbers are tuned by simulation, which also gives the cost (`tune.rs`, `play.rs`).
//!
//! With backlog, the bounds of steps 1 and 3 add up to one on any way of ordering and shipping.

mod assemble;
mod draws;
mod echelon;
mod in_catalogue;
mod ladder;
mod lost_sales;
mod penalty;
mod play;
mod policy;
mod settings;
mod stores;
mod total;
mod tune;

pub use policy::{Decision, NetworkPolicy, Stock};

pub(crate) use in_catalogue::{Course, Planned};
pub(crate) use policy::Given;

use crate::{
    Failure, Note, Outcome,
    demand::{Demand, common_unit},
    error::{require, shown},
    model::Problem,
    projection::Evaluation,
    rule::Rule,
    solve::{Accuracy, Options, Scope, Solver, percent, solve},
};
use draws::Draw;
use echelon::{Echelon, Use};
use play::Played;
use settings::*;
use stores::{Supplied, relaxed, supplied};

/// The store's lead time is from the warehouse, and its unit cost is that of shipping.
#[derive(Clone, Copy)]
pub struct Store<'p, 'a> {
    pub problem: &'p Problem,
    pub demand: &'a Demand<'a>,
}

#[derive(Debug, Clone, Copy)]
pub struct Terms {
    pub rtol: f64,
    pub scope: Scope,
    /// Between any two stores' demands in one period.
    pub correlation: f64,
}

#[derive(Debug, Clone)]
pub struct NetworkSolution {
    pub policy: NetworkPolicy,
    pub today: Decision,
    /// Simulated.
    pub cost: f64,
    pub std_error: f64,
    /// No way of ordering and shipping has a lower expected cost. It is `-inf` where that is not proven.
    pub lower_bound: f64,
    /// From the bound to the cost, over the holding, shortage and setup costs.
    pub gap: f64,
    pub notes: Vec<Note>,
}

/// The locations have the same periods. Each store has a shortage cost, which may stand for its target.
#[derive(Clone)]
pub(crate) struct Network<'a> {
    /// Its demand is none. What is left anywhere at the end is worth its salvage value, and what is owed costs as much.
    warehouse: Problem,
    stores: Vec<Problem>,
    demands: Vec<&'a Demand<'a>>,
    /// Those that the stores could meet with ample supply.
    targets: Vec<Option<f64>>,
    has_targets: bool,
    /// Every quantity is a whole multiple of this, or it is 0.
    unit: f64,
    /// By store, its position after today's shipment, if the warehouse's problem is to begin from that.
    opening: Vec<f64>,
    terms: Terms,
}

/// A policy, with the warehouse's problem that it came from.
struct Draft {
    policy: NetworkPolicy,
    echelon: Echelon,
}

struct Solved {
    stores: Vec<Supplied>,
    draws: Vec<Draw>,
    echelon: Echelon,
    /// The warehouse's.
    rules: Vec<Rule>,
    /// For [`Use::Bound`], a bound on the network's cost.
    sum_of_bounds: f64,
}

/// Why a network cannot be solved, and the store that is the cause if one is.
pub(crate) struct Fault(pub Option<usize>, pub Failure);

impl<Why: Into<Failure>> From<Why> for Fault {
    fn from(why: Why) -> Self {
        Self(None, why.into())
    }
}

/// `warehouse` has the stores' periods, and no demand. Stock in transit costs nothing to hold, and what reaches the warehouse
/// can be shipped in the same period.
pub fn solve_network(warehouse: &Problem, stores: &[Store], terms: Terms) -> Outcome<NetworkSolution> {
    let named = |Fault(store, failure): Fault| match (store, failure) {
        (Some(store), Failure::Refused(note)) => {
            Note { text: format!("in stores[{store}], {}", note.text), ..note }.into()
        }
        (_, failure) => failure,
    };
    let (mut network, notes) = Network::new(warehouse, stores, terms).map_err(named)?;
    let paths = network.paths()?;
    let mut draft = network.priced_draft(&paths).map_err(named)?;
    network.tune(&mut draft.policy, &paths)?;
    let played = network.play(&draft.policy, &Given::default(), &paths, 1)?;
    let each = notes.into_iter().enumerate().flat_map(|(store, notes)| {
        let all = notes.into_iter().chain(network.note_on_target(&played, store));
        all.map(move |note| Note { text: format!("For stores[{store}]: {}", note.text), ..note })
    });
    let mut notes: Vec<Note> = each.collect();
    let why = network.why_unproven();
    let lower_bound = if why.is_none() { network.lower_bound().map_err(named)? } else { f64::NEG_INFINITY };
    if lower_bound == f64::NEG_INFINITY {
        let why = why.unwrap_or("a store's problem has no optimum without its limits");
        let text =
            format!("There is no proof where {why}. The policy is a rule that is tuned by simulation.");
        notes.push(Note::remark("unproven", "stores", None, text));
    }
    let problems = network.stores.iter().chain([warehouse]).zip(&played.locations);
    let operating: f64 =
        problems.map(|(own, found)| Evaluation::new(&own.model, found.periods.clone()).operating()).sum();
    let width = played.cost - lower_bound;
    Ok(NetworkSolution {
        today: network.today(&draft.policy, &Given::default()),
        policy: draft.policy,
        cost: played.cost,
        std_error: played.std_error,
        lower_bound,
        gap: if width > 1e-9 * played.cost.abs().max(1.0) { width / operating } else { 0.0 },
        notes,
    })
}

impl<'a> Network<'a> {
    /// Also returns each store's notes.
    pub(crate) fn new(
        warehouse: &Problem,
        stores: &[Store<'_, 'a>],
        terms: Terms,
    ) -> Result<(Self, Vec<Vec<Note>>), Fault> {
        check(warehouse, stores.len(), terms)?;
        let lost_sales = stores[0].problem.model.lost_sales;
        let each = stores.iter().enumerate().map(|(i, store)| {
            priced(store, warehouse, lost_sales, terms).map_err(|failure| Fault(Some(i), failure))
        });
        let (problems, notes): (Vec<Problem>, Vec<Vec<Note>>) =
            each.collect::<Result<Vec<_>, _>>()?.into_iter().unzip();
        let quantities =
            problems.iter().chain([warehouse]).flat_map(|own| own.model.quantities().chain([own.stock]));
        let units: Option<Vec<f64>> = stores.iter().map(|store| store.demand.unit).collect();
        let unit = units.and_then(|units| common_unit(units.into_iter().chain(quantities)));
        let network = Self {
            warehouse: warehouse.clone(),
            demands: stores.iter().map(|store| store.demand).collect(),
            targets: stores
                .iter()
                .zip(&notes)
                .map(|(store, notes)| store.problem.target.filter(|_| notes.is_empty()))
                .collect(),
            has_targets: stores.iter().any(|store| store.problem.target.is_some()),
            stores: problems,
            opening: vec![],
            unit: unit.map_or(0.0, |unit| if unit.fract() == 0.0 { 1.0 } else { unit }),
            terms,
        };
        Ok((network, notes))
    }

    fn horizon(&self) -> usize {
        self.warehouse.model.horizon()
    }

    fn in_units(&self, quantity: f64) -> f64 {
        if self.unit > 0.0 { (quantity / self.unit).round() * self.unit } else { quantity }
    }

    fn has_lost_sales(&self) -> bool {
        self.stores[0].model.lost_sales
    }

    fn is_alone(&self) -> bool {
        self.terms.scope == Scope::Alone
    }

    /// Whether the stores have no terms that the bound leaves out.
    fn is_plain(&self) -> bool {
        !self.has_lost_sales() && self.stores.iter().all(|store| relaxed(store) == *store)
    }

    /// Whether the policy of the bound can be carried out, and so is the best.
    fn is_exact(&self) -> bool {
        self.is_alone() && self.stores.len() == 1 && self.is_plain() && self.why_unproven().is_none()
    }

    fn why_unproven(&self) -> Option<&'static str> {
        let shipping = self.shipping_periods();
        let skips = |store: &Problem| !store.model.open_periods().zip(&shipping).all(|(own, &t)| own == t);
        let causes = [
            (self.has_lost_sales(), "sales are lost"),
            (self.has_targets, "a store has a target_fill_rate"),
            (self.terms.correlation > 0.0 && self.stores.len() > 1, "the stores' demands are correlated"),
            (
                self.stores.iter().chain([&self.warehouse]).any(|own| own.model.has_random_lead()),
                "a lead time is random",
            ),
            (self.stores.iter().any(skips), "the stores are shipped to in different periods"),
        ];
        causes.into_iter().find_map(|(applies, cause)| applies.then_some(cause))
    }

    /// The stores' problems and the warehouse's, solved in turn.
    fn solved(&self, credit: &stores::Credit, purpose: Use, rtol: f64) -> Result<Solved, Fault> {
        let (shipping, lasts) = (self.shipping_periods(), self.last_chances());
        let each = self.stores.iter().zip(&self.demands).enumerate().map(|(i, (problem, demand))| {
            let found = if purpose == Use::Bound {
                supplied(relaxed(problem), demand, credit, rtol)
            } else {
                // The warehouse's problem charges for a store's stock only while that store is part of it.
                let end = shipping.iter().copied().find(|&t| Some(t) > lasts[i]).unwrap_or(self.horizon());
                // The levels are found from no stock, so that they are the same whatever the stock is.
                let late = problem.model.late_orders();
                supplied(
                    self.as_backlog(problem).starting(0.0, late),
                    demand,
                    &credit.until(end),
                    self.terms.rtol,
                )
            };
            found.map_err(|failure| Fault(Some(i), failure))
        });
        let stores = each.collect::<Result<Vec<_>, _>>()?;
        let is_plain = purpose == Use::Bound || (self.is_alone() && self.is_plain());
        let draws = if is_plain { self.plain_draws(&stores) } else { self.draws(&stores) };
        let echelon = self.echelon(&draws, credit, (purpose, rtol))?;
        let (demand, scope) = (echelon.total.demand()?, Scope::Season);
        let accuracy = Accuracy::of(Options { rtol, step: None, scope })?;
        let accuracy = if purpose == Use::Policy { accuracy.unproven() } else { accuracy };
        let found = Solver::new(&echelon.problem.model, &demand)?.best(&echelon.problem, accuracy, scope)?;
        let parts = stores.iter().map(|own| own.lower_bound).chain([found.lower_bound, echelon.constant]);
        let (sum, size) = parts.fold((0.0, 0.0), |sums, part| (sums.0 + part, sums.1 + part.abs()));
        let rounding = 16.0 * f64::EPSILON * (stores.len() + self.horizon()) as f64 * size;
        drop(demand);
        Ok(Solved { stores, draws, echelon, rules: found.policy.rules, sum_of_bounds: sum - rounding })
    }

    /// It is `-inf` if no credit gives one.
    fn lower_bound(&self) -> Result<f64, Fault> {
        for share in BOUNDS_CREDITS {
            match self
                .solved(&self.credit(share), Use::Bound, self.terms.rtol)
                .map(|found| found.sum_of_bounds)
            {
                Ok(f64::NEG_INFINITY) | Err(Fault(_, Failure::Refused(_))) => {}
                found => return found,
            }
        }
        Ok(f64::NEG_INFINITY)
    }

    fn draft(&self) -> Result<Draft, Fault> {
        let (share, gap) = if self.is_exact() { (1.0, 0.0) } else { (MOST_CREDIT, LEVELS_GAP) };
        let Solved { stores, draws, echelon, rules, .. } =
            self.solved(&self.credit(share), Use::Policy, self.terms.rtol.max(gap))?;
        Ok(Draft { policy: self.policy(&stores, &draws, &echelon, &rules), echelon })
    }

    fn today(&self, policy: &NetworkPolicy, given: &Given) -> Decision {
        self.today_from(Stock::of(&self.warehouse), policy, given)
    }

    fn today_from(&self, warehouse: Stock, policy: &NetworkPolicy, given: &Given) -> Decision {
        let mut decision = Decision::default();
        policy.decide_into(0, warehouse, |store| Stock::of(&self.stores[store]), given, &mut decision);
        decision
    }

    fn note_on_target(&self, played: &Played, store: usize) -> Option<Note> {
        let (target, reached) = (self.targets[store]?, self.fill_rate(played, store));
        let text = format!(
            "The target_fill_rate of {} is out of reach with what the warehouse can ship: it fills {:.0}%.",
            percent(target),
            100.0 * reached
        );
        (reached < target - NEAR_A_TARGET)
            .then(|| Note::remark("target_out_of_reach", "target_fill_rate", None, text))
    }
}

fn check(warehouse: &Problem, stores: usize, Terms { rtol, correlation, .. }: Terms) -> Outcome<()> {
    Accuracy::of(Options { rtol, ..Options::default() })?;
    require!(stores > 0, "stores", None, "stores is empty: give at least one");
    require!(
        stores * warehouse.model.horizon() <= MOST_CELLS,
        "stores",
        None,
        "the stores times the periods come to over {MOST_CELLS}: use fewer or longer periods"
    );
    require!(
        (0.0..=1.0).contains(&correlation),
        "correlation",
        None,
        "correlation is {}: give a number from 0 to 1",
        shown(correlation)
    );
    check_location(warehouse)
}

fn check_location(Problem { model, .. }: &Problem) -> Outcome<()> {
    require!(
        model.shelf.is_none(),
        "shelf_life",
        None,
        "a shelf life does not work with a warehouse: leave it out"
    );
    require!(
        model.discount == 1.0,
        "discount",
        None,
        "a discount does not work with a warehouse: leave it out"
    );
    Ok(())
}

/// The store's problem with a shortage cost, and any notes on its target.
fn priced(
    store: &Store,
    warehouse: &Problem,
    lost_sales: bool,
    terms: Terms,
) -> Outcome<(Problem, Vec<Note>)> {
    let (problem, model) = (store.problem, &store.problem.model);
    check_location(problem)?;
    let (own, periods) = (model.horizon(), warehouse.model.horizon());
    require!(
        own == periods,
        "demand",
        None,
        "there are {own} periods, but the first store has {periods}: give all the same"
    );
    require!(
        model.lost_sales == lost_sales,
        "lost_sales",
        None,
        "lost_sales is not as at the other locations: give all the same"
    );
    if problem.target.is_none() {
        return Ok((problem.clone(), vec![]));
    }
    let (posed, scope) = match terms.scope {
        Scope::Alone => (problem.clone(), Scope::Season),
        scope => {
            (in_catalogue::with_usual_stock(problem, store.demand, store.demand.unit.unwrap_or(0.0)), scope)
        }
    };
    let found = solve(&posed, store.demand, Options { rtol: terms.rtol.max(LEVELS_GAP), step: None, scope })?;
    let bought = |t: usize| if lost_sales { warehouse.model.periods[t].unit_cost } else { 0.0 };
    let notes = found.notes.iter().filter(|note| note.code == "target_out_of_reach").cloned().collect();
    Ok((problem.with_shortage_cost(|t| found.problem.model.periods[t].shortage_cost + bought(t)), notes))
}
