//! Small random problems under every rule, with all their quantities on a decimal lattice.

use super::{demand::Demand, random::Random};
use crate::rule::Limits;

#[derive(Debug, Clone)]
pub struct Terms {
    pub demand: Demand,
    pub price: f64,
    pub setup: f64,
    pub holding: f64,
    pub shortage: f64,
    pub limits: Limits,
}

#[derive(Debug, Clone, Default)]
pub struct Case {
    /// Quantities are whole numbers divided by this, except for tiny packs, which divide those.
    pub scale: f64,
    pub periods: Vec<Terms>,
    /// Where each starts, and its surcharge.
    pub holding_tiers: Vec<(f64, f64)>,
    pub shortage_tiers: Vec<(f64, f64)>,
    pub discount: f64,
    pub salvage: f64,
    pub backlog: f64,
    pub lead: usize,
    pub in_transit: Vec<f64>,
    pub lost_sales: bool,
    /// In place of `lead`: the ways that deliveries can go, each with its chance and the lead time of every period.
    pub deliveries: Vec<(f64, Vec<usize>)>,
    /// Where each starts, and how much dearer a unit is under it.
    pub breaks: Vec<(f64, f64)>,
    pub incremental: bool,
    pub lengths: Vec<f64>,
}

impl Case {
    /// Known demands, with holding at 1 and nothing else that is not given.
    pub fn known(demands: &[f64], shortage: f64, setup: f64, limits: Limits) -> Self {
        let terms = |&value: &f64| {
            let demand = Demand { atoms: vec![(value, 1.0)], ..Demand::default() };
            Terms { demand, price: 0.0, setup, holding: 1.0, shortage, limits }
        };
        Self { scale: 10.0, periods: demands.iter().map(terms).collect(), discount: 1.0, ..Self::default() }
    }

    /// It has a finite optimum.
    pub fn random(random: &mut Random) -> Self {
        let scale = random.pick(&[1.0, 10.0, 10.0, 100.0, 0.25]);
        let quantity = |count: i32| f64::from(count) / scale;
        let pack = random.pick(&[0, 0, 0, 0, 0, 0, 1, 2, 3, 5, 6, 12]);
        let (floored, capped) = (random.chance(0.35), random.chance(0.35));
        let (spread, least) = (random.pick(&[3, 9, 14]), random.pick(&[0, 0, 0, 4]));
        let draw = |random: &mut Random| {
            let min = if floored { random.pick(&[0, 1, 2, 5, 11]) } else { 0 };
            let packs = |count: i32| if pack > 0 { (count + pack - 1) / pack * pack } else { count };
            let min = packs(min).max(pack);
            let max = quantity(packs(min + random.pick(&[0, 1, 4, 15])));
            let max = if capped && random.chance(0.9) { max } else { f64::INFINITY };
            let limits = Limits { min: quantity(min), max, pack: quantity(pack), ..Limits::NONE };
            Terms {
                demand: Demand::atoms(random, |random| quantity(least + random.whole(0, spread))),
                price: scale * random.pick(&[0.0, 1.0, 2.0, 5.0]),
                setup: random.pick(&[0.0, 0.0, 0.5, 2.0, 10.0, 25.0, 100.0, f64::INFINITY]),
                holding: scale * random.pick(&[0.0, 0.1, 0.5, 1.0, 3.0]),
                shortage: scale * random.pick(&[0.0, 0.5, 2.0, 9.0, 30.0]),
                limits: if max == 0.0 { Limits::CLOSED } else { limits },
            }
        };
        let mut periods = random.some(1, 4, draw);
        if random.chance(0.4) {
            let first = periods[0].clone();
            periods.iter_mut().for_each(|terms| *terms = Terms { demand: terms.demand.clone(), ..first });
        }
        let mut tiers = || {
            let most = random.pick(&[0, 0, 2]);
            random.some(0, most, |random| {
                (quantity(random.whole(1, 14)), scale * random.pick(&[0.2, 1.0, 5.0]))
            })
        };
        let (holding_tiers, shortage_tiers) = (tiers(), tiers());
        let lost_sales = random.chance(0.3);
        let lead = if lost_sales { 0 } else { random.pick(&[0, 0, 0, 1, 1, 2, 3]) };
        let cheapest = periods.iter().map(|terms| terms.price).fold(f64::INFINITY, f64::min);
        let profit = if periods.iter().all(|terms| terms.limits.max.is_finite()) { 4.0 } else { 0.0 };
        Self {
            scale,
            periods,
            holding_tiers,
            shortage_tiers,
            discount: random.pick(&[1.0, 1.0, 0.95, 0.6]),
            salvage: cheapest + scale * random.pick(&[0.0, -0.5, -3.0, profit, profit]),
            backlog: scale * random.pick(&[0.0, 1.0, 5.0, 20.0]),
            lead: lead as usize,
            in_transit: random.some(0, lead, |random| quantity(random.whole(0, 8))),
            lost_sales,
            ..Self::default()
        }
    }

    /// With any of price breaks, late open orders, changing or random lead times, and periods of unequal length.
    pub fn supplied(random: &mut Random) -> Self {
        let mut case = Self::random(random);
        let (scale, horizon) = (case.scale, case.periods.len());
        if random.chance(0.75) {
            let (mut count, price) = (0, case.periods.iter().map(|terms| terms.price).fold(0.0, f64::max));
            case.breaks = random.some(1, 3, |random| {
                count += random.pick(&[1, 1, 2, 3, 5, 6, 12, 30]);
                (f64::from(count) / scale, scale * random.pick(&[0.0, 0.1, 0.5, 2.0, 8.0]))
            });
            case.incremental = random.chance(0.35);
            if case.salvage <= 0.0 || random.chance(0.5) {
                case.periods.iter_mut().for_each(|terms| terms.price = price);
            }
        }
        if random.chance(0.5) {
            case.in_transit = random.some(1, 5, |random| f64::from(random.pick(&[0, 0, 1, 3, 8])) / scale);
        }
        if !case.lost_sales && random.chance(0.5) {
            case.deliveries = random.some(1, 3, |random| {
                let mut lead = 0usize;
                let leads = (0..horizon).map(|_| {
                    lead = lead.saturating_sub(1).max(random.pick(&[0, 0, 0, 1, 1, 2]));
                    lead
                });
                let leads = leads.collect();
                (random.real(0.1, 1.0), leads)
            });
            let total: f64 = case.deliveries.iter().map(|way| way.0).sum();
            case.deliveries.iter_mut().for_each(|way| way.0 /= total);
        }
        if random.chance(0.3) {
            case.lengths = (0..horizon).map(|_| random.pick(&[0.1, 0.5, 1.0, 2.5])).collect();
        }
        case
    }

    /// [`Self::deliveries`], or the one way of a fixed lead time.
    pub fn ways(&self) -> Vec<(f64, Vec<usize>)> {
        let fixed = || vec![(1.0, vec![self.lead; self.periods.len()])];
        if self.deliveries.is_empty() { fixed() } else { self.deliveries.clone() }
    }

    /// What a cost of period `to` counts in period `from`.
    pub fn discount_between(&self, from: usize, to: usize) -> f64 {
        self.discount.powf((from..to).map(|t| self.length(t)).sum())
    }

    fn length(&self, t: usize) -> f64 {
        self.lengths.get(t).copied().unwrap_or(1.0)
    }

    /// The cost of an order that is not zero.
    pub fn paid(&self, t: usize, order: f64) -> f64 {
        let dearer = self.breaks.iter().map(|&(from, more)| match order < from * (1.0 - 1e-12) {
            true => more * order,
            false if self.incremental => more * from,
            false => 0.0,
        });
        self.periods[t].setup + self.periods[t].price * order + dearer.sum::<f64>()
    }

    /// Where there are no packs, makes some that are too small to change the optimum.
    pub fn add_tiny_packs(&mut self, random: &mut Random) {
        let pack = random.pick(&[0.5, 0.1, 1e-3, 1e-7]) / self.scale;
        for Terms { limits, .. } in &mut self.periods {
            if limits.pack == 0.0 && limits.max > 0.0 {
                (limits.min, limits.pack) = (limits.min.max(pack), pack);
            }
        }
    }

    /// The orders that period `t` allows, if any.
    pub fn open(&self, t: usize) -> Option<Limits> {
        let Terms { setup, limits, .. } = self.periods[t];
        let latest = self.deliveries.iter().map(|way| way.1[t]).max().unwrap_or(self.lead);
        (t + latest < self.periods.len() && setup.is_finite() && limits.max > 0.0).then_some(limits)
    }

    /// What is in transit at the start, and arrives in the first so many periods.
    pub fn arrived(&self, periods: usize) -> f64 {
        self.in_transit.iter().take(periods).sum()
    }

    /// Summed from the last, as the model does: period 0 is priced at that very position.
    pub fn due(&self) -> f64 {
        self.in_transit.iter().take(self.periods.len()).rev().sum()
    }

    pub fn count(&self, quantity: f64) -> i32 {
        (quantity * self.scale).round() as i32
    }

    pub fn stock_cost(&self, t: usize, level: f64) -> f64 {
        let (rate, tiers) = if level > 0.0 {
            (self.periods[t].holding, &self.holding_tiers)
        } else {
            (self.periods[t].shortage, &self.shortage_tiers)
        };
        let size = level.abs();
        let length = if self.lost_sales && level < 0.0 { 1.0 } else { self.length(t) };
        let more = tiers.iter().map(|(from, surcharge)| surcharge * (size - from).max(0.0));
        length * (rate * size + more.sum::<f64>())
    }

    pub fn terminal(&self, level: f64) -> f64 {
        if level > 0.0 { -self.salvage * level } else { -self.backlog * level }
    }
}
