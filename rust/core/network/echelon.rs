//! The warehouse as one item, whose stock is that of the whole network. `docs/explanation/certificate.md` has the proof.
//!
//! Its stock counts from each period's pivot. A pivot that rises is more demand, and one that falls is a delivery.

use super::{
    Network,
    draws::Draw,
    penalty::Penalty,
    settings::LEAST_HOLDING,
    stores::Credit,
    total::{Term, Total},
};
use crate::{
    Outcome,
    model::{Delay, Model, Period, Problem, Tier},
    rule::Limits,
};
use std::ops::Range;

pub(crate) struct Echelon {
    pub problem: Problem,
    pub total: Total,
    /// By period of the network: the period of the `problem` that places its order, and what to add to the stock and open
    /// orders of the warehouse and of the stores that can still be shipped to, for that problem's position.
    pub stage_of: Vec<usize>,
    pub offsets: Vec<f64>,
    /// Added to the stores' bounds and the problem's, it gives a bound on the network's cost.
    pub(super) constant: f64,
}

/// What the warehouse's problem is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Bound,
    /// It then leaves out the stores that are past their last shipment, and pays for all that the warehouse holds.
    Policy,
}

/// A period of the warehouse's problem, by the network's periods whose order it places, whose demand it meets, and whose
/// deliveries and stock it counts.
#[derive(Clone, Copy)]
struct Stage {
    order: Option<usize>,
    demand: Option<usize>,
    stock: Option<usize>,
}

/// The stock counts before a period's demand, and so after that of the period before. An order that can come at once needs
/// a stage of its own, with no demand.
fn stages(warehouse: &Model) -> Vec<Stage> {
    let horizon = warehouse.horizon();
    if warehouse.open_periods().all(|t| warehouse.soonest(t) > 0) {
        let later = |t: usize| Some(t + 1).filter(|&next| next < horizon);
        return (0..horizon).map(|t| Stage { order: Some(t), demand: Some(t), stock: later(t) }).collect();
    }
    let pair =
        |t| [Stage { order: t, demand: None, stock: t }, Stage { order: None, demand: t, stock: None }];
    (0..horizon).map(Some).flat_map(pair).collect()
}

/// By period, the latest one so far in which each store can be shipped to.
fn latest_chances(model: &Model) -> Vec<Option<usize>> {
    let latest = (0..model.horizon()).scan(None, |latest, t| {
        *latest = if model.limits(t).can_order() { Some(t) } else { *latest };
        Some(*latest)
    });
    latest.collect()
}

impl Network<'_> {
    /// The periods in which any store can be shipped to.
    pub(super) fn shipping_periods(&self) -> Vec<usize> {
        (0..self.horizon())
            .filter(|&t| self.stores.iter().any(|store| store.model.limits(t).can_order()))
            .collect()
    }

    /// By store, its last such period. Its demand from then on is no business of the warehouse's.
    pub(super) fn last_chances(&self) -> Vec<Option<usize>> {
        self.stores.iter().map(|store| store.model.open_periods().last()).collect()
    }

    /// What a unit that stays at the warehouse costs. Even stock that is free to hold must cost something, or any order would
    /// do as well as the least.
    fn beyond_the_credit(&self, periods: Range<usize>, credit: &Credit) -> f64 {
        let held: f64 = periods.clone().map(|t| self.warehouse.model.held(t).first).sum();
        let dearest = self
            .stores
            .iter()
            .map(|store| store.model.most(|own| own.holding_cost.max(LEAST_HOLDING * own.shortage_cost)));
        let least = LEAST_HOLDING
            * dearest.fold(0.0, f64::max)
            * periods.clone().map(|t| self.warehouse.model.length(t)).sum::<f64>();
        (least.max(if self.is_exact() { 0.0 } else { held }) - credit.over(periods)).max(0.0)
    }

    /// By period: the penalty, which has no costs unless something is shipped then, and the part of its pivot that is for
    /// the stores that are past their last chance.
    fn penalties(&self, draws: &[Draw], credit: &Credit, (purpose, rtol): (Use, f64)) -> Vec<(Penalty, f64)> {
        let (shipping, horizon, lasts) = (self.shipping_periods(), self.horizon(), self.last_chances());
        let latest: Vec<_> = self.stores.iter().map(|store| latest_chances(&store.model)).collect();
        let mut all = vec![None; horizon];
        for (&t, end) in shipping.iter().zip(shipping.iter().copied().skip(1).chain([horizon])) {
            let (mut stores, mut top, mut settled) = (vec![], 0.0, 0.0);
            for (i, store) in self.stores.iter().enumerate() {
                let is_past = lasts[i] < Some(t);
                let sold = |since: usize| if is_past { 0.0 } else { draws[i].sold_in(since..t) };
                let level = latest[i][t].map_or(store.position(), |since| draws[i].savings[since].top);
                let level = level - self.in_units(sold(latest[i][t].unwrap_or(0)));
                (top, settled) = (top + level, settled + if is_past { level } else { 0.0 });
                // What a store's shipment lacked counts in part in each shipping period until its next.
                let Some(since) = latest[i][t].filter(|_| purpose == Use::Bound || !is_past) else {
                    continue;
                };
                let next = (t + 1..horizon).find(|&s| latest[i][s] == Some(s)).unwrap_or(horizon);
                let weight = match (purpose, credit.over(since..next)) {
                    (Use::Policy, _) if lasts[i] == Some(t) => 1.0,
                    (Use::Policy, _) | (_, 0.0) => (end - t) as f64 / (next - since) as f64,
                    (Use::Bound, whole) => credit.over(t..end) / whole,
                };
                stores.push((&draws[i].savings[since], weight));
            }
            let mut penalty = Penalty::new(&stores, top, credit.over(t..end), rtol);
            if purpose == Use::Policy {
                penalty = penalty.charging(top, self.beyond_the_credit(t..end, credit));
            }
            all[t] = Some((penalty, settled));
        }
        let mut standing = all.iter().flatten().next().map_or((0.0, 0.0), |first| (first.0.pivot, first.1));
        let each = all.into_iter().map(|own| {
            let own = own.unwrap_or((Penalty { pivot: standing.0, ..Penalty::default() }, standing.1));
            standing = (own.0.pivot, own.1);
            own
        });
        each.collect()
    }

    pub(super) fn echelon(
        &self,
        draws: &[Draw],
        credit: &Credit,
        (purpose, rtol): (Use, f64),
    ) -> Outcome<Echelon> {
        let (warehouse, horizon, lasts) = (&self.warehouse.model, self.horizon(), self.last_chances());
        let (penalties, settled): (Vec<_>, Vec<_>) =
            self.penalties(draws, credit, (purpose, rtol)).into_iter().unzip();
        let rise = |t: usize| {
            if (1..horizon).contains(&t) { penalties[t].pivot - penalties[t - 1].pivot } else { 0.0 }
        };
        let due = |t: usize| warehouse.in_transit.get(t).copied().unwrap_or(0.0);
        let delivered = |t: usize| due(t) + (-rise(t)).max(0.0);
        let term = |t: Option<usize>| {
            let Some(t) = t else { return Term { known: 0.0, period: 0, stores: vec![] } };
            let served = (0..lasts.len()).filter(|&i| Some(t) < lasts[i]);
            let (stores, steady): (Vec<usize>, Vec<usize>) = served.partition(|&i| draws[i].passes_on[t]);
            let sold =
                steady.iter().map(|&i| self.in_units(draws[i].sold[t + 1]) - self.in_units(draws[i].sold[t]));
            Term { known: rise(t + 1).max(0.0) + sold.sum::<f64>(), period: t, stores }
        };
        let (stages, shipping) = (stages(warehouse), self.shipping_periods());
        let total =
            Total::new(&self.demands, &Vec::from_iter(stages.iter().map(|stage| term(stage.demand))), rtol)?;

        let is_of_use = |&t: &usize| {
            warehouse.limits(t).can_order() && Some(&(t + warehouse.soonest(t))) <= shipping.last()
        };
        let (mut periods, mut own_tiers, mut delays) = (vec![], vec![], vec![]);
        let (per_period, mut latest) = (stages.len() / horizon, 0);
        for (stage, &mean_demand) in stages.iter().zip(total.means()) {
            latest = stage.order.unwrap_or(latest);
            let Penalty { rates, tiers, .. } =
                stage.stock.map_or(Penalty::default(), |t| penalties[t].clone());
            let terms = Period {
                mean_demand,
                holding_cost: rates[0],
                shortage_cost: rates[1],
                ..warehouse.periods[latest]
            };
            let closed = Period { setup_cost: f64::INFINITY, limits: Limits::NONE, ..terms };
            periods.push(stage.order.filter(is_of_use).map_or(closed, |_| terms));
            own_tiers.push(tiers);
            let in_stages = |lead: usize| if per_period == 1 { lead.saturating_sub(1) } else { 2 * lead };
            delays.push(Delay::new(warehouse.lead(latest).map(|(lead, chance)| (in_stages(lead), chance)))?);
        }
        let model = Model {
            own_tiers: own_tiers.into(),
            in_transit: stages.iter().map(|stage| stage.stock.map_or(0.0, delivered)).collect(),
            salvage_value: warehouse.salvage_value,
            final_backlog_cost: warehouse.salvage_value.max(0.0),
            price_breaks: warehouse.price_breaks.clone(),
            ..Model::new(periods).with_lead_times(delays)
        };
        let held: f64 = self.stores.iter().map(Problem::position).sum();
        let opens_apart = stages[0].stock != Some(0);
        let stock = self.warehouse.stock + held - penalties[0].pivot + if opens_apart { due(0) } else { 0.0 };

        // The stock at the warehouse and all that it has shipped is, on average, the problem's stock and this much more.
        let (mut beyond, mut constant) =
            (penalties[0].pivot - held, if opens_apart { cost(&penalties[0], stock) } else { 0.0 });
        let (mut booked, mut waiting) = (0.0, self.warehouse.stock);
        for (t, penalty) in penalties.iter().enumerate() {
            if shipping.binary_search(&t).is_ok() {
                (booked, waiting) = (beyond, 0.0);
            } else {
                waiting += due(t);
            }
            constant += penalty.constant + credit.over(t..t + 1) * (booked + waiting);
            beyond +=
                rise(t + 1) + term(Some(t)).stores.iter().map(|&i| self.demands[i].means[t]).sum::<f64>();
        }
        let demand: f64 = self.demands.iter().flat_map(|demand| &demand.means).sum();
        constant -= warehouse.salvage_value * (beyond + held - demand);
        let falls = |t: usize| (t + 1..horizon).map(|later| delivered(later) - due(later)).sum::<f64>();
        Ok(Echelon {
            problem: Problem::new(model, stock, None)?,
            total: if purpose == Use::Policy { total.taken_as_true() } else { total },
            stage_of: (0..horizon).map(|t| t * per_period).collect(),
            offsets: (0..horizon).map(|t| falls(t) + settled[t] - penalties[t].pivot).collect(),
            constant,
        })
    }
}

fn cost(Penalty { rates, tiers, .. }: &Penalty, stock: f64) -> f64 {
    let side = usize::from(stock < 0.0);
    let beyond = |tier: &Tier| tier.surcharge * (stock.abs() - tier.from).max(0.0);
    rates[side] * stock.abs() + tiers[side].iter().map(beyond).sum::<f64>()
}
