//! What the warehouse orders, and what it ships, in any period and state.

use super::{
    ladder::{Claim, Ladder, Sizes},
    lost_sales::{Safety, before_arrival, before_delivery},
};
use crate::{
    model::Problem,
    rule::{Limits, Rule},
};

/// It needs no demand and no problems, and so outlives them.
#[derive(Debug, Clone)]
pub struct NetworkPolicy {
    pub(super) periods: Vec<Shipping>,
    pub(super) stores: Vec<Vec<Outlet>>,
    pub(super) tuning: Tuning,
    pub(super) unit: f64,
    pub(super) lost_sales: bool,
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
    pub offset: f64,
    pub stride: f64,
    pub lead: usize,
    pub safety: Safety,
    pub holding_cost: f64,
    /// Of all stores.
    pub mean: f64,
    pub variance: f64,
    /// The demand that only earlier shipments can meet; and that which this period's order is the last to meet, if orders
    /// cost nothing to place.
    pub committed: f64,
    pub usual_order: f64,
    /// The stores that can be shipped to, and their levels.
    pub open: Vec<usize>,
    pub ladder: Ladder,
    /// The store that takes all that is left, as it would cost more to keep.
    pub takes_the_rest: Option<usize>,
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
    pub to_cover: f64,
    pub sd: f64,
    /// The period in which what the warehouse orders in this one can first be shipped to it.
    pub reached: usize,
    pub is_past: bool,
    pub has_setup: bool,
    /// Whether it gets its whole lot or nothing, as long as there is stock. Its rank does not know what a lot saves.
    pub keeps_its_lots: bool,
    /// With lost sales and a limit on its stock: a lower position than this leaves no more room on the shelf.
    pub empty: f64,
    /// The positions beyond which its stock is of no use: before an order of this period reaches it, and against that order.
    pub of_use: (f64, f64),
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
