//! The levels of a [`LotRule`], for a shelf life with too many states. It has no proof.
//!
//! Each order is to last until some later one arrives. With normal demand, each such cycle has a best level, which weighs
//! shortages against holding and waste. The cheapest chain of cycles gives each period its cover and its level. Its
//! reorder point is the stock at which waiting for the next chance costs as much as ordering does. A few numbers, which
//! are tuned by simulation, then make up for all that this leaves out.

use crate::{
    LotPeriod, LotRule,
    model::{Delay, Model},
    policy::normal::cut_at_zero,
    slices::running_totals,
};

/// A level lies within so many sds of the mean, and is found in so many steps.
const SDS: f64 = 5.0;
const NARROWINGS: usize = 16;
/// Longer cycles are tried until so many in a row have cost more a period than the best.
const PATIENCE: usize = 4;
/// With the freshest sold first, this share of what is left of a cycle is taken to be wasted in any case. Old stock then
/// counts for so much more than new, since an order buries it.
const LEFT_BEHIND: f64 = 0.2;
const BURIED: f64 = 1.3;
/// With lost sales, this share of the variance of the lead time's demand shows in the stock that an order finds.
const PASSED_ON: f64 = 0.7;
const ALWAYS: f64 = 1e50;

/// The places of the numbers of a tuning. All are 0 at first, and move by about 1.
pub(crate) struct LotTuning;

impl LotTuning {
    pub const LEVEL: usize = 0;
    pub const WEIGHT: usize = 1;
    pub const DECAY: usize = 2;
    pub const REORDER_POINT: usize = 3;
    pub const SETUP_COST: usize = 4;
    pub const PACE: usize = 5;
    pub const SLOPE: usize = 6;
    /// From here on, each period has a number of its own for its level.
    pub const OWN_LEVELS: usize = 7;
}

pub(crate) struct LotPlanner {
    /// With each order's usual lead time, and by period the sd of the real one.
    model: Model,
    lead_sds: Vec<f64>,
    /// Sums over the periods before each one: of the mean demand, its variance and the holding rate.
    totals: [Vec<f64>; 3],
    open: Vec<usize>,
    /// For the latest factor on the setup cost, by open period.
    cycles: Option<(f64, Vec<Cycle>)>,
}

#[derive(Clone, Copy, Default)]
struct Cycle {
    /// The period in which the next order arrives.
    end: usize,
    level: f64,
    sd: f64,
    least: f64,
    cost: f64,
    /// What it costs beyond waiting with stock enough.
    advance: f64,
}

/// E (x - D)+ for a normal D.
fn left_of(x: f64, (mean, variance): (f64, f64)) -> f64 {
    cut_at_zero(x - mean, variance).0
}

impl LotPlanner {
    pub fn new(model: &Model, sds: &[f64]) -> Self {
        let running = |of: &dyn Fn(usize) -> f64| running_totals((0..model.horizon()).map(of));
        let totals = [
            running(&|t| model.periods[t].mean_demand),
            running(&|t| sds[t] * sds[t]),
            running(&|t| model.held(t).first),
        ];
        let periods = 0..model.horizon();
        let spread = |t: usize| {
            let usual = model.usual_lead(t) as f64;
            model.lead(t).map(|(lead, chance)| chance * (lead as f64 - usual).powi(2)).sum::<f64>().sqrt()
        };
        let lead_sds = periods.clone().map(spread).collect();
        let model = model.clone().with_lead_times(periods.map(|t| Delay::of(model.usual_lead(t))).collect());
        Self { open: model.open_periods().collect(), model, lead_sds, totals, cycles: None }
    }

    /// Which numbers of a tuning can change the rule.
    pub fn tunable(&self) -> Vec<usize> {
        let model = &self.model;
        let has_cycles = (0..self.open.len()).any(|place| self.has_cycles(place));
        let life = model.shelf.as_ref().map_or(1, |shelf| shelf.longest());
        let each = [
            (LotTuning::LEVEL, true),
            (LotTuning::REORDER_POINT, has_cycles),
            (LotTuning::SETUP_COST, has_cycles && life > 1),
            (LotTuning::WEIGHT, life > 1),
            (LotTuning::DECAY, life > 2),
            (LotTuning::PACE, life > 1 && model.longest_lead() > 0),
            (LotTuning::SLOPE, life > 1),
        ];
        each.into_iter().filter_map(|(number, matters)| matters.then_some(number)).collect()
    }

    /// For the first so many periods.
    pub fn rule(&mut self, tuning: &[f64], periods: usize, unit: f64) -> LotRule {
        let (model, factor) = (&self.model, tuning[LotTuning::SETUP_COST].exp2());
        let cycles = self
            .cycles
            .take()
            .filter(|known| known.0 == factor)
            .map_or_else(|| self.chain(factor), |known| known.1);
        let oldest_first = model.shelf.as_ref().is_none_or(|shelf| shelf.oldest_first);
        let life = |t: usize| model.shelf.as_ref().map_or(1, |shelf| shelf.life(t));
        let weight = (1.0 + 0.15 * tuning[LotTuning::WEIGHT]).clamp(0.0, 3.0);
        // The oldest stock counts this much against the newest, however many ages there are.
        let older = if oldest_first { 0.85 } else { BURIED };
        let oldest = (older + 0.25 * tuning[LotTuning::DECAY]).clamp(0.02, 3.0);
        let closed = |t: usize| LotPeriod {
            mean: model.periods[t].mean_demand,
            sd: (self.totals[1][t + 1] - self.totals[1][t]).max(0.0).sqrt(),
            life: life(t),
            lead: model.soonest(t),
            ..LotPeriod::default()
        };
        let mut all: Vec<LotPeriod> = (0..periods).map(closed).collect();
        for (place, (&t, cycle)) in
            self.open.iter().zip(&cycles).enumerate().take_while(|(_, (t, _))| **t < periods)
        {
            let (arrival, next) = (self.arrival(place), self.arrival(place + 1).min(cycle.end));
            if next <= arrival {
                continue;
            }
            let (mean, pack) = (self.demand(t, arrival, cycle.end).0, model.limits(t).pack);
            // Stock that counts for less leaves a lower level to reach.
            let carried = (cycle.level - mean).max(0.0) * (1.0 - weight);
            let shift = 0.3 * (tuning[LotTuning::LEVEL] + tuning[LotTuning::OWN_LEVELS + t]) * cycle.sd
                + 0.08 * tuning[LotTuning::SLOPE] * (mean - 2.0 * cycle.sd);
            let waiting = self.demand(t, arrival, next);
            let point = match self.has_cycles(place) {
                true => {
                    self.stock_that_costs(place, waiting, cycle.advance)
                        + 0.5 * tuning[LotTuning::REORDER_POINT] * waiting.1.sqrt().max(0.2 * waiting.0)
                }
                false => ALWAYS,
            };
            all[t] = LotPeriod {
                wait: next - arrival,
                cover: cycle.end - arrival,
                reorder_point: point,
                level: cycle.level + shift - carried - (pack - unit).max(0.0) / 2.0,
                least: cycle.least,
                ..all[t]
            };
        }
        self.cycles = Some((factor, cycles));
        LotRule {
            oldest_first,
            lost_sales: model.lost_sales,
            pace: 1.0 + 0.1 * tuning[LotTuning::PACE],
            weight,
            decay: oldest.powf(1.0 / (life(0) as f64 - 2.0).max(1.0)),
            periods: all,
        }
    }

    /// That of the open period at this place, or the end.
    fn arrival(&self, place: usize) -> usize {
        self.open.get(place).map_or(self.model.horizon(), |&t| t + self.model.soonest(t))
    }

    fn has_cycles(&self, place: usize) -> bool {
        let (model, t) = (&self.model, self.open[place]);
        let demand = self.demand(t, self.arrival(place), self.arrival(place + 1)).0;
        model.periods[t].setup_cost > 0.0
            || model.limits(t).min > demand / 2.0
            || !model.price_breaks.is_empty()
    }

    /// The mean demand from an arrival to an end, and its variance with that of the stock which the order of `t` will find.
    fn demand(&self, t: usize, arrival: usize, end: usize) -> (f64, f64) {
        let (model, [means, variances, _]) = (&self.model, &self.totals);
        // What came before the oldest stock did has no bearing on it, unless it is owed.
        let life = model.shelf.as_ref().map_or(1, |shelf| shelf.life(arrival));
        let first = if model.lost_sales { t.max((arrival + 1).saturating_sub(life)) } else { t };
        let (end, share) = (end.min(model.horizon()), if model.lost_sales { PASSED_ON } else { 1.0 });
        // A late order leaves the one before it to last longer.
        let late = self.lead_sds[t] * (means[end] - means[arrival]) / (end - arrival).max(1) as f64;
        (
            means[end] - means[arrival],
            variances[end] - variances[arrival]
                + share * (variances[arrival] - variances[first])
                + late * late,
        )
    }

    /// What a unit short costs beyond the price of the order at this place.
    fn margin(&self, place: usize) -> f64 {
        let (model, arrival) = (&self.model, self.arrival(place));
        if model.lost_sales {
            return (model.owed(arrival).first - model.periods[self.open[place]].unit_cost).max(0.0);
        }
        let next = self.arrival(place + 1).max(arrival + 1).min(model.horizon());
        let whole: f64 = (arrival..next).map(|t| model.owed(t).first).sum();
        (whole + model.owed(next - 1).first) / 2.0
    }

    /// The stock at which the shortages of a demand cost so much.
    fn stock_that_costs(&self, place: usize, demand: (f64, f64), cost: f64) -> f64 {
        let Some(short) = Some(cost / self.margin(place)).filter(|short| short.is_finite()) else {
            return -ALWAYS;
        };
        let (mut low, mut high) = (demand.0 - short.max(0.0), demand.0 + SDS * demand.1.sqrt());
        for _ in 0..NARROWINGS {
            let middle = (low + high) / 2.0;
            (low, high) = if left_of(middle, demand) + demand.0 - middle > short {
                (middle, high)
            } else {
                (low, middle)
            };
        }
        high
    }

    /// By open period, the cycle with which the cheapest chain from there would begin.
    fn chain(&self, factor: f64) -> Vec<Cycle> {
        let (model, count) = (&self.model, self.open.len());
        let (mut cycles, mut later) = (vec![Cycle::default(); count], vec![0.0; count + 1]);
        for place in (0..count).rev() {
            let (t, arrival) = (self.open[place], self.arrival(place));
            let price = model.periods[t].unit_cost;
            let (mut best, mut rate, mut worse) = ((f64::INFINITY, Cycle::default()), f64::INFINITY, 0);
            for (next, rest) in later.iter().enumerate().skip(place + 1) {
                let cycle = self.cycle(place, self.arrival(next), factor);
                if cycle.cost + rest < best.0 {
                    best = (cycle.cost + rest, cycle);
                }
                let own = cycle.cost / self.demand(t, arrival, self.arrival(next)).0;
                (rate, worse) =
                    if own < rate || own.is_nan() { (own.min(rate), 0) } else { (rate, worse + 1) };
                // With nothing to spare by waiting, the next chance to order is taken.
                if worse == PATIENCE || !self.has_cycles(place) || self.arrival(next) > model.expiry(t) {
                    break;
                }
            }
            let waiting = self.demand(t, arrival, self.arrival(place + 1)).0;
            // Between the order's expiry and the next chance, demand is short whether or not it is placed.
            let (means, next) = (&self.totals[0], self.arrival(place + 1));
            let unserved = means[next] - means[best.1.end.min(next)];
            let advance = best.0 - later[place + 1] - price * waiting - self.margin(place) * unserved;
            cycles[place] = Cycle { advance, ..best.1 };
            later[place] = best.0.min(later[place + 1] + (price + self.margin(place)) * waiting);
        }
        cycles
    }

    /// The order at this place, if the next arrives in period `next`.
    fn cycle(&self, place: usize, next: usize, factor: f64) -> Cycle {
        let (model, t, arrival, [means, _, held]) =
            (&self.model, self.open[place], self.arrival(place), &self.totals);
        let (period, expiry, margin) = (&model.periods[t], model.expiry(t), self.margin(place));
        let end = next.min(expiry + 1);
        let (cover, life) = (self.demand(t, arrival, end), self.demand(t, arrival, expiry + 1));
        let wasted = (period.unit_cost
            + if expiry < model.horizon() { model.waste_cost() } else { -model.salvage_value })
        .max(0.0);
        let left_behind =
            if model.shelf.as_ref().is_some_and(|shelf| !shelf.oldest_first) { LEFT_BEHIND } else { 0.0 };
        let holding = held[end.min(expiry)] - held[arrival];
        let cost = |level: f64| {
            let left = left_of(level, cover);
            margin * (left + cover.0 - level)
                + holding * left
                + wasted * (left_behind * left + (1.0 - left_behind) * left_of(level, life))
        };
        let sd = cover.1.sqrt();
        let (mut low, mut high) = ((cover.0 - SDS * sd).max(0.0), cover.0 + SDS * sd);
        for _ in 0..NARROWINGS {
            let (middle, step) = ((low + high) / 2.0, sd / 50.0);
            (low, high) =
                if cost(middle + step) < cost(middle - step) { (middle, high) } else { (low, middle) };
        }
        let limits = model.limits(t);
        let with_least = |least: f64| {
            let level = high.max(least).max(limits.min).min(limits.max + SDS * sd);
            (cost(level) + model.premium(level), least)
        };
        let breaks = model
            .price_breaks
            .iter()
            .map(|terms| terms.from)
            .filter(|&from| from > 0.0 && from <= limits.max);
        let (own, least) = breaks
            .map(with_least)
            .fold(with_least(0.0), |best, other| if other.0 <= best.0 { other } else { best });
        let carried: f64 = (arrival..end).map(|s| model.held(s).first * (means[end] - means[s + 1])).sum();
        let demand = period.unit_cost * (means[next] - means[arrival]) + margin * (means[next] - means[end]);
        Cycle {
            end,
            level: high,
            sd,
            least,
            cost: factor * period.setup_cost + own + carried + demand,
            advance: 0.0,
        }
    }
}
