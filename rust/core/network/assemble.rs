//! A network's policy, put together from the solutions of its stores and its warehouse.

use super::{
    Network,
    draws::{Draw, lost_by_the_limits},
    echelon::Echelon,
    ladder::{Ladder, of_normal_demand},
    lost_sales::Safety,
    policy::{NetworkPolicy, Outlet, Shipping, Tuning},
    settings::ROOM_TO_SELL,
    stores::{Supplied, cost_of_a_spare_unit},
};
use crate::{bracket::Savings, model::Model, rule::Rule};

impl Network<'_> {
    fn outlets(&self, store: usize, rules: &[Rule], draw: &Draw) -> Vec<Outlet> {
        let (problem, demand) = (&self.stores[store], self.demands[store]);
        let (model, lost) = (&problem.model, lost_by_the_limits(problem));
        let open: Vec<usize> = model.open_periods().collect();
        let outlet = |t: usize| {
            let next = open.get(open.partition_point(|&next| next <= t)).copied();
            let reached = open.partition_point(|&chance| chance < t + self.warehouse.model.usual_lead(t));
            let reached = open.get(reached).or(open.last()).filter(|&&chance| chance >= t);
            let lead_demand = |t: usize| demand.means[t..].iter().take(model.usual_lead(t)).sum::<f64>();
            let of_use =
                reached.filter(|_| self.stores.len() > 1).map_or((f64::INFINITY, f64::INFINITY), |&s| {
                    let sold = draw.sold_in(t..s) + ROOM_TO_SELL * demand.spread_of(t..s);
                    (sold + lead_demand(s), draw.savings[s].top.max(0.0) + self.in_units(sold))
                });
            let until = next
                .map_or(t + model.latest(t) + 1, |next| next + model.usual_lead(next))
                .min(model.horizon());
            let (to_cover, sd) = (demand.means[t..until].iter().sum::<f64>(), demand.spread_of(t..until));
            // A floor is no safety stock.
            let level = rules[t].levels().0 - model.due(t + model.usual_lead(t) + 1);
            let stock = (level - to_cover).min(level - rules[t].limits.floor());
            Outlet {
                safety: Safety { stock, variance: sd * sd },
                rule: rules[t].clone(),
                limits: model.limits(t),
                worth_of_floor: self.worth_of_a_floor(problem, t..next.unwrap_or(self.horizon())),
                lead: model.usual_lead(t),
                mean: demand.means[t],
                variance: demand.spreads[t].powi(2),
                to_cover,
                sd,
                has_setup: model.periods[t].setup_cost > 0.0,
                keeps_its_lots: self.targets[store].is_some()
                    && (model.periods[t].setup_cost > 0.0 || model.limits(t).min > self.unit),
                is_past: next.is_none() && !model.limits(t).can_order(),
                empty: if model.lost_sales && problem.usual.is_some() {
                    (lead_demand(t) - lost[t]).floor()
                } else {
                    f64::NEG_INFINITY
                },
                of_use,
                reached: reached.copied().unwrap_or(t),
            }
        };
        (0..self.horizon()).map(outlet).collect()
    }

    /// By period, the store to which a unit that will never be sold is best shipped, if any.
    fn takers_of_the_rest(&self) -> Vec<Option<usize>> {
        let (mut takers, mut kept) = (vec![None; self.horizon()], 0.0);
        for t in (0..self.horizon()).rev() {
            kept += self.warehouse.model.held(t).first;
            let open = self.stores.iter().enumerate().filter(|(_, store)| store.model.limits(t).can_order());
            let costs = open.map(|(i, store)| (i, cost_of_a_spare_unit(&store.model, t)));
            let Some((store, cost)) = costs.min_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
            if cost < kept {
                (takers[t], kept) = (Some(store), cost);
            }
            // Among several stores, stock may be needed until the last shipment.
            if self.stores.len() > 1 {
                break;
            }
        }
        takers
    }

    /// The savings by which these stores share stock. The cost that stands for a target says more of the store's packs than
    /// of its customers, so stores with targets go by the chance of selling each unit, and by their targets.
    fn ranked(
        &self,
        stores: &[usize],
        supplied: &[Supplied],
        outlets: &[Vec<Outlet>],
        t: usize,
    ) -> Vec<Savings> {
        let allowed = |i: usize| Some((1.0 - self.targets[i]?).max(1e-4));
        let each: Vec<f64> =
            stores.iter().filter_map(|&i| Some(supplied[i].savings[t].deepest * allowed(i)?)).collect();
        let common = (each.iter().sum::<f64>() / each.len() as f64).max(1e-30);
        let savings = |&i: &usize| match allowed(i) {
            Some(allowed) => of_normal_demand(outlets[i][t].to_cover, outlets[i][t].sd, common / allowed),
            None => supplied[i].savings[t].clone(),
        };
        stores.iter().map(savings).collect()
    }

    /// With no tuning, and with the `rules` of the echelon's problem.
    pub(super) fn policy(
        &self,
        supplied: &[Supplied],
        draws: &[Draw],
        echelon: &Echelon,
        rules: &[Rule],
    ) -> NetworkPolicy {
        let stores: Vec<_> =
            supplied.iter().enumerate().map(|(i, own)| self.outlets(i, &own.rules, &draws[i])).collect();
        let (warehouse, takers): (&Model, _) = (&self.warehouse.model, self.takers_of_the_rest());
        let demand = |outlets: &[Outlet]| outlets.iter().map(|outlet| outlet.mean).sum::<f64>();
        // By period: the demand so far that comes before that period's shipments arrive.
        let reached: Vec<f64> = (0..=self.horizon())
            .map(|t| {
                stores
                    .iter()
                    .map(|own| demand(&own[..own.len().min(t + own.get(t).map_or(0, |at| at.lead))]))
                    .sum()
            })
            .collect();
        let shipping = |t: usize| {
            let open: Vec<usize> = (0..stores.len()).filter(|&i| stores[i][t].limits.can_order()).collect();
            let (lead, stage) = (warehouse.usual_lead(t), echelon.stage_of[t]);
            let served = || stores.iter().zip(draws).filter(|(own, _)| !own[t].is_past);
            let next = warehouse.open_periods().find(|&next| next > t).unwrap_or(self.horizon());
            let by = |s: usize| reached[self.horizon().min(s + lead)];
            // The warehouse's safety stock is what its level has beyond the stores' and the demand until an order arrives.
            let arrival = (t + lead).min(self.horizon() - 1);
            let (mut safety, mut variance) =
                (rules[stage].levels().0 - echelon.offsets[t] - warehouse.due(arrival + 1), 0.0);
            for (own, draw) in served() {
                let s = own[t].reached;
                safety -= draw.savings[s].top.max(0.0) + draw.sold_in(t..s);
                let passed_on =
                    (t..s).filter(|&before| draw.passes_on[before]).map(|before| own[before].variance);
                variance += passed_on.sum::<f64>() + own[s].safety.variance;
            }
            Shipping {
                safety: Safety { stock: safety, variance },
                stride: self.stride(variance),
                rule: rules[stage].clone(),
                limits: echelon.problem.model.limits(stage),
                offset: echelon.offsets[t],
                lead,
                holding_cost: warehouse.held(t).first,
                mean: served().map(|(_, draw)| draw.sold_in(t..t + 1)).sum(),
                variance: served()
                    .filter(|(_, draw)| draw.passes_on[t])
                    .map(|(own, _)| own[t].variance)
                    .sum(),
                committed: served().map(|(own, _)| demand(&own[t..own.len().min(t + own[t].lead)])).sum(),
                usual_order: if warehouse.periods[t].setup_cost > 0.0 {
                    f64::INFINITY
                } else {
                    by(next) - by(t)
                },
                ladder: Ladder::new(&self.ranked(&open, supplied, &stores, t)),
                open,
                takes_the_rest: takers[t].filter(|_| self.is_alone()),
            }
        };
        NetworkPolicy {
            periods: (0..self.horizon()).map(shipping).collect(),
            tuning: Tuning { store_sds: vec![0.0; stores.len()], foresight: 1.0, ..Tuning::default() },
            stores,
            unit: self.unit,
            lost_sales: self.has_lost_sales(),
        }
    }
}
