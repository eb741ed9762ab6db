//! A first guess at the range of positions that matters. A poor guess costs time, never validity.

use super::{Accuracy, settings::*};
use crate::{
    Outcome,
    demand::Demand,
    model::{Model, Period},
    rule::Limits,
    slices::most,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Window {
    pub low: f64,
    pub high: f64,
}

impl Window {
    pub fn width(&self) -> f64 {
        self.high - self.low
    }

    /// The window that suits an empty store.
    pub fn first(model: &Model, demand: &Demand, accuracy: Accuracy) -> Outcome<Self> {
        let sds = if demand.unit.is_some() { SDS_ABOVE_ON_A_LATTICE } else { SDS_ABOVE };
        let fall = FALL_SHARE * accuracy.rtol.min(ROUGH_GAP);
        if demand.unit.is_some() && accuracy.lattice_gap > 0.0 {
            return Self::guess(model, demand, sds, fall.max(accuracy.lattice_gap));
        }
        let window = Self::guess(model, demand, sds, fall)?;
        let exact = demand.unit.is_some_and(|unit| window.width() <= unit * accuracy.exact_nodes / 2.0);
        if exact && model.is_limited() { Self::guess(model, demand, sds, EXACT_FALL) } else { Ok(window) }
    }

    /// An estimate follows no backlog far under the reorder points.
    pub fn for_estimate(model: &Model, demand: &Demand) -> Outcome<Self> {
        let Self { low, high } = Self::guess(model, demand, SDS_ABOVE, 1.0)?;
        let pack = model.most(|period| period.limits.pack);
        Ok(Self { low: low - pack, high: high + pack })
    }

    /// Its upper end, with demand so many sds high.
    pub fn highest(model: &Model, demand: &Demand, sds: f64) -> Outcome<f64> {
        Ok(Self::guess(model, demand, sds, ROUGH_GAP)?.high)
    }

    /// `fall` is roughly the chance of falling below it that can be ignored.
    fn guess(model: &Model, demand: &Demand, sds: f64, fall: f64) -> Outcome<Self> {
        let above = |periods: std::ops::Range<usize>, sds: f64| {
            demand.means[periods.clone()].iter().sum::<f64>() + sds * demand.spread_of(periods)
        };
        let everything = above(0..model.horizon(), SDS_ABOVE_EVERYTHING);
        let one_period = (0..model.horizon()).fold(0.0, |high, t| above(t..t + 1, sds).max(high));
        // An order must last until the next one has arrived.
        let ends =
            model.open_periods().skip(1).map(|next| next + model.latest(next)).chain([model.horizon()]);
        let mut high =
            model.open_periods().zip(ends).fold(one_period, |high, (t, end)| above(t..end, sds).max(high));
        let [holding, owing] = model.mean_rates();
        let tails =
            demand.means.iter().zip(&demand.spreads).map(|(&mean, &sd)| long_tail(mean, sd, owing / holding));
        let for_tail = high + tails.fold(0.0, f64::max);
        let mut low = 0.0;

        let largest = |of: fn(&Period) -> f64| model.open().map(of).fold(0.0, f64::max);
        let (setup, pack) = (largest(|period| period.setup_cost), largest(|period| period.limits.pack));
        if model.open().next().is_some() {
            // The top must be dearer than the best level by a whole setup, in holding costs.
            let rate = model.mean(|period| period.mean_demand);
            let shortage = if model.lengths.is_empty() && model.own_tiers.is_empty() {
                model.least(|period| period.shortage_cost)
            } else {
                owing
            };
            let economic = (2.0 * setup * rate / holding).sqrt();
            let dearer =
                if holding > 0.0 { (setup / holding).min(ECONOMIC_ORDERS * economic) } else { everything };
            high = (high + dearer).min(everything.max(high));
            if model.highest_premium() > 0.0 {
                // And by what the lowest price would save on a period's demand. A break is within reach if it saves
                // more on a usual order than it costs to hold for one period, as before the end.
                let worth_holding =
                    |quantity: f64| model.highest_premium() * quantity / holding.max(f64::MIN_POSITIVE);
                let breaks = model.price_breaks.iter().map(|terms| terms.from);
                let reached = breaks.filter(|&from| from <= worth_holding(0.6 * high)).fold(0.0, f64::max);
                high +=
                    (reached.min(20.0 * everything) - dearer / 2.0).max(worth_holding(rate).min(everything));
            }
            if shortage > 0.0 && !model.lost_sales {
                let floor = model.open().map(|period| period.limits.must_order_below()).fold(0.0, f64::min);
                low = floor.max(-(1.02 * setup / shortage).min(everything));
            }
        }
        high = high.max(for_tail);
        if model.is_limited() {
            let overshoot = largest(|period| period.limits.min).min(20.0 * everything);
            high += overshoot + pack.min(overshoot) + shortfall(model, demand, 0.5);
            if !model.lost_sales && fall < 1.0 {
                low -= backlog_depth(model, demand, pack, fall)?.max(overshoot.min(everything));
            }
        }
        if model.lowest_break() < 0.0 {
            low = low.min((1.3 * model.lowest_break()).max(-demand.deepest_fall(fall)?));
        }
        let (high, late) =
            (if high > 0.0 { high } else { pack.max(-low).max(1.0) }, model.due(model.late_from()));
        let window = Self { low, high: high + late };
        Ok(if model.bounds_position() { window.fitted_to_limits(model, late) } else { window })
    }

    /// With room for the orders that floors call for, and little more than ceilings allow. `late` is the part of the
    /// window that is for open orders.
    fn fitted_to_limits(self, model: &Model, late: f64) -> Self {
        let supply = model.open().map(|period| period.limits.max).sum::<f64>() + model.due(0);
        let forced = model.highest_forced_landing().min(supply);
        let usual = self.high - late;
        let high = self.high.max(forced + ROOM_ABOVE_A_FLOOR * usual);
        let high = high.min(model.highest_landing().max(late).max(LIMIT_MARGIN * usual));

        let lowest = |edge: fn(&Limits) -> f64| {
            model.open().map(|period| edge(&period.limits)).fold(f64::INFINITY, f64::min)
        };
        let (floor, ceiling) = (lowest(Limits::must_order_below), lowest(Limits::may_order_below));
        let (low, margin) = (self.low, LIMIT_MARGIN * (high - late));
        // The line on the left is only tight if it does not span a limit.
        let near = [floor, ceiling].into_iter().filter(|&edge| !model.lost_sales && edge > low - usual);
        Self { low: near.fold(low, |low, edge| low.min(edge - margin)), high: high + margin }
    }
}

/// How far below its reorder points the position can fall when orders are limited.
fn backlog_depth(model: &Model, demand: &Demand, pack: f64, mut fall: f64) -> Outcome<f64> {
    let mut depth = shortfall(model, demand, (-2.0 * fall.ln()).sqrt());
    let capped = model.open().any(|period| period.limits.max.is_finite());
    let breaks = !model.price_breaks.is_empty();
    if capped || breaks || pack > 0.0 {
        if !capped && !breaks {
            // Left of the window only the rounding to packs is unknown, which matters little if they are small.
            fall = (fall * (most(&demand.spreads) / pack).max(1.0)).min(0.1);
        }
        // A heavy tail is followed only as far as an exponential one. The search goes further if that matters.
        for (range, (mean, sd)) in demand.extent(fall)?.iter().zip(demand.means.iter().zip(&demand.spreads)) {
            depth = depth.max((range.1 - mean).min(-fall.ln() * sd));
        }
    }
    Ok(if depth > 0.0 { depth.min(demand.deepest_fall(fall)?) } else { 0.0 })
}

/// How much further up a long tail puts the level, for a shortage so many times dearer than holding. As for a gamma
/// distribution, it is taken to be exponential, and to hold a share (mean / sd)^2 of the probability.
fn long_tail(mean: f64, sd: f64, dearer: f64) -> f64 {
    let length = if sd > mean { (sd / mean).min(LONGEST_TAIL) } else { return 0.0 };
    sd * (length - 1.0) * (dearer.min(1e4) / (length * length)).ln().max(0.0)
}

/// About the most by which demand, so many standard deviations high, outruns supply over any run of periods.
fn shortfall(model: &Model, demand: &Demand, sds: f64) -> f64 {
    let end = (0..model.horizon()).rfind(|&t| model.limits(t).can_order()).map_or(0, |last| last + 1);
    if (0..end).all(|t| model.limits(t).max.is_infinite()) {
        return 0.0;
    }
    // For every scale s, sds * sd <= sds / 2 * (variance / s + s), which is a sum over the periods.
    let at_scale = |scale: f64| {
        let (mut run, mut worst) = (0.0f64, 0.0f64);
        for t in 0..end {
            let risk = sds / 2.0 * demand.spreads[t].powi(2) / scale;
            run = (run + demand.means[t] + risk - model.limits(t).max).max(0.0);
            worst = worst.max(run);
        }
        worst + sds / 2.0 * scale
    };
    let total_sd = demand.spread_of(0..end).max(1e-300);
    [1.0, 4.0, 16.0, 64.0].map(|part| at_scale(total_sd / part)).into_iter().fold(f64::INFINITY, f64::min)
}
