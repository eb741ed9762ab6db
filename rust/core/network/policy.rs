//! What the warehouse orders, and what it ships, in any period and state.

use super::{
    Network,
    draws::{Draw, lost_by_the_limits},
    echelon::Echelon,
    ladder::{Claim, Ladder, Sizes, of_normal_demand},
    lost_sales::{Safety, before_arrival, before_delivery},
    settings::ROOM_TO_SELL,
    stores::{Supplied, cost_of_a_spare_unit},
};
use crate::{
    bracket::Savings,
    model::{Model, Problem},
    rule::{Limits, Rule},
};

/// It needs no demand and no problems, and so outlives them.
#[derive(Debug, Clone)]
pub struct NetworkPolicy {
    pub(super) periods: Vec<Shipping>,
    pub(super) stores: Vec<Vec<Outlet>>,
    pub(super) tuning: Tuning,
    pub(super) unit: f64,
    lost_sales: bool,
}

/// What makes up for all that the bound's view of the network leaves out.
#[derive(Debug, Clone, Default)]
pub(super) struct Tuning {
    /// By how many strides the warehouse's levels are raised, and by how many sds each store's.
    pub raised: f64,
    pub store_sds: Vec<f64>,
    /// A unit is shipped only if that saves this share of the warehouse's holding cost.
    pub thrift: f64,
    /// The share of the demand until its next delivery that the warehouse keeps back.
    pub reserve: f64,
    /// With lost sales: how much of what may be lost before a shipment arrives counts as stock, and how far an order over
    /// the mean demand is drawn back to it.
    pub foresight: f64,
    pub smoothing: f64,
}

/// One period of the warehouse.
#[derive(Debug, Clone)]
pub(super) struct Shipping {
    pub rule: Rule,
    pub limits: Limits,
    offset: f64,
    stride: f64,
    pub lead: usize,
    pub safety: Safety,
    holding_cost: f64,
    /// Of all stores.
    pub mean: f64,
    pub variance: f64,
    /// The demand that only earlier shipments can meet; and that which this period's order is the last to meet, if orders
    /// cost nothing to place.
    pub committed: f64,
    usual_order: f64,
    /// The stores that can be shipped to, and their levels.
    pub open: Vec<usize>,
    pub ladder: Ladder,
    /// The store that takes all that is left, as it would cost more to keep.
    takes_the_rest: Option<usize>,
}

/// One period of a store.
#[derive(Debug, Clone)]
pub(super) struct Outlet {
    pub rule: Rule,
    pub limits: Limits,
    /// What a unit under its floor counts for.
    pub worth_of_floor: f64,
    pub lead: usize,
    pub mean: f64,
    pub variance: f64,
    pub safety: Safety,
    /// The mean and the sd of the demand until the next shipment could arrive.
    to_cover: f64,
    sd: f64,
    /// The period in which what the warehouse orders in this one can first be shipped to it.
    reached: usize,
    is_past: bool,
    has_setup: bool,
    /// Whether it gets its whole lot or nothing, as long as there is stock. Its rank does not know what a lot saves.
    pub keeps_its_lots: bool,
    /// With lost sales and a limit on its stock: a lower position than this leaves no more room on the shelf.
    empty: f64,
    /// The positions beyond which its stock is of no use: before an order of this period reaches it, and against that order.
    of_use: (f64, f64),
}

/// A location before anything of a period has happened.
#[derive(Clone, Copy)]
pub struct Stock<'a> {
    /// On hand less owed, with all of the pipeline.
    pub position: f64,
    /// What arrives in this period, the next and so on.
    pub pipeline: &'a [f64],
}

impl<'a> Stock<'a> {
    pub(super) fn of(own: &'a Problem) -> Self {
        let pipeline = &own.model.in_transit;
        Self { position: own.position(), pipeline: &pipeline[..pipeline.len().min(own.model.horizon())] }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Decision {
    pub order: f64,
    /// By store.
    pub shipments: Vec<f64>,
    /// The same, or more where the warehouse is too short to give a store what it needs.
    pub(crate) wanted: Vec<f64>,
    /// By store, and for the warehouse: its position as its rule read it.
    pub(crate) read: Vec<f64>,
    pub(crate) read_by_warehouse: f64,
    /// By store, its position as the warehouse counts it.
    pub(super) counted: Vec<f64>,
    pub(super) claims: Vec<Claim>,
}

/// Orders that have been settled: the warehouse's, and each store's as far as there is stock for it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Given {
    pub order: Option<f64>,
    pub shipments: Vec<Option<f64>>,
}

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

impl NetworkPolicy {
    pub fn periods(&self) -> usize {
        self.periods.len()
    }

    pub fn stores(&self) -> usize {
        self.stores.len()
    }

    pub fn decide(&self, t: usize, warehouse: Stock, stores: &[Stock]) -> Decision {
        let mut decision = Decision::default();
        self.decide_into(t, warehouse, |store| stores[store], &Given::default(), &mut decision);
        decision
    }

    #[inline]
    fn in_units(&self, quantity: f64) -> f64 {
        let count = quantity / self.unit;
        if self.unit > 0.0 { (count + 0.5f64.copysign(count)) as i64 as f64 * self.unit } else { quantity }
    }

    pub(super) fn decide_into<'a>(
        &self,
        t: usize,
        warehouse: Stock,
        store: impl Fn(usize) -> Stock<'a>,
        given: &Given,
        out: &mut Decision,
    ) {
        let (mut read, mut usable, mut full) = (0.0, 0.0, true);
        out.read.clear();
        out.counted.clear();
        for (i, outlets) in self.stores.iter().enumerate() {
            let (own, sds) = (store(i), self.tuning.store_sds[i]);
            let (lost, needed) = if self.lost_sales {
                before_arrival(&outlets[t..], own, self.tuning.foresight)
            } else {
                (0.0, 1.0)
            };
            let Outlet { sd, safety, reached, .. } = outlets[t];
            out.read.push(own.position + self.in_units(lost + safety.lower(needed, sds * sd)));
            // The warehouse buys for the level that the store will have when the order comes.
            let higher = sds * outlets[reached].sd;
            let counted = own.position + self.in_units(lost - higher);
            out.counted.push(counted);
            if !outlets[t].is_past {
                let (sooner, later) = outlets[t].of_use;
                (read, usable) = (read + counted.min(later), usable + (counted + higher).min(sooner));
                full &= counted > later;
            }
        }
        let shipping = &self.periods[t];
        let (lost, needed) =
            if self.lost_sales { before_delivery(&self.periods[t..], warehouse, usable) } else { (0.0, 1.0) };
        let lower = shipping.safety.lower(needed, self.tuning.raised * shipping.stride);
        out.read_by_warehouse = warehouse.position + read + shipping.offset + self.in_units(lost + lower);
        if full {
            // It needs no safety stock for stores that all have too much.
            out.read_by_warehouse = out.read_by_warehouse.max(shipping.rule.levels().1);
        }
        out.order = given.order.unwrap_or_else(|| {
            let order =
                shipping.rule.action(out.read_by_warehouse).order(out.read_by_warehouse, &shipping.limits);
            let smoothed = order - self.tuning.smoothing * (order - shipping.usual_order).max(0.0);
            shipping.limits.conform(Sizes::new(&shipping.limits, self.unit).nearest(smoothed))
        });

        let later = warehouse.pipeline.get(1..).unwrap_or(&[]);
        let stock =
            warehouse.position - later.iter().sum::<f64>() + if shipping.lead == 0 { out.order } else { 0.0 };
        let wait = later.iter().take(shipping.lead).position(|&due| due > 0.0);
        let wait = wait.unwrap_or(shipping.lead.saturating_sub(usize::from(out.order > 0.0)));
        let reserve =
            self.tuning.reserve * self.periods[t..].iter().take(wait).map(|own| own.mean).sum::<f64>();
        self.ship(t, (stock.max(0.0), reserve), |i| store(i).position, given, out);
    }

    /// The rung whose levels the stores get if there is stock enough.
    pub(super) fn usual_rung(&self, t: usize, total: f64) -> usize {
        let shipping = &self.periods[t];
        shipping.ladder.rung(self.tuning.thrift * shipping.holding_cost - f64::MIN_POSITIVE, total)
    }

    fn ship(
        &self,
        t: usize,
        (mut stock, reserve): (f64, f64),
        position: impl Fn(usize) -> f64,
        given: &Given,
        out: &mut Decision,
    ) {
        let Shipping { open, ladder, takes_the_rest, .. } = &self.periods[t];
        for list in [&mut out.shipments, &mut out.wanted] {
            list.clear();
            list.resize(self.stores.len(), 0.0);
        }
        if open.is_empty() {
            return;
        }
        let all = stock + open.iter().map(|&i| out.read[i]).sum::<f64>();
        let rung = self.usual_rung(t, if reserve > 0.0 { all - reserve } else { f64::INFINITY });
        out.claims.clear();
        for (&i, level) in open.iter().zip(ladder.levels(rung)) {
            let (Outlet { rule, limits, empty, keeps_its_lots, .. }, read) =
                (&self.stores[i][t], out.read[i]);
            let sizes = Sizes::new(limits, self.unit);
            let mut own = rule.action(read).order(read, limits);
            if own == 0.0 && position(i) < limits.floor() {
                own = rule.levels().1 - read;
            }
            let own = sizes.nearest(if rung > 0 && !keeps_its_lots { own.min(level - read) } else { own });
            let mut wanted =
                limits.place(position(i), own).min(sizes.within((limits.max_position - empty).min(1e18)));
            out.wanted[i] = wanted;
            if let Some(&Some(fixed)) = given.shipments.get(i) {
                (out.wanted[i], out.shipments[i], wanted) =
                    (fixed, if fixed <= stock { fixed } else { sizes.within(stock) }, 0.0);
                stock -= out.shipments[i];
            }
            out.claims.push(Claim {
                position: read,
                demand: self.stores[i][t].to_cover,
                wanted,
                sizes,
                shipped: wanted,
            });
        }
        if out.claims.iter().map(|claim| claim.wanted).sum::<f64>() > stock {
            ladder.share(&mut out.claims, stock);
            // What a store would take only to spare the warehouse its holding cost is no need of its own.
            let own = ladder.levels(rung.max(ladder.rung(self.periods[t].holding_cost, f64::INFINITY)));
            for ((&i, claim), level) in open.iter().zip(&out.claims).zip(own) {
                if claim.wanted == 0.0 || self.stores[i][t].keeps_its_lots {
                    continue;
                }
                let needed =
                    self.stores[i][t].limits.place(position(i), claim.sizes.nearest(level - claim.position));
                out.wanted[i] = needed.min(claim.wanted).max(claim.shipped);
            }
        }
        for (&i, claim) in open.iter().zip(&out.claims) {
            out.shipments[i] += claim.shipped;
            stock -= claim.shipped;
        }
        if let &Some(i) = takes_the_rest {
            let limits = &self.stores[i][t].limits;
            let most = (out.shipments[i] + stock).min(limits.range_at(position(i)).1);
            if out.shipments[i] > 0.0 || !self.stores[i][t].has_setup {
                out.shipments[i] = Sizes::new(limits, self.unit).within(most).max(out.shipments[i]);
            }
        }
    }
}
