//! A problem on a grid: each period's chances of demand, stock costs and possible orders, counted in steps.

use crate::{
    Outcome,
    convolve::convolve,
    demand::Row,
    demand::TAIL,
    demand::{Demand, EXACT_TAIL, Nodes},
    lattice::divides,
    model::Model,
    projection::Projected,
    rule::Limits,
};
use std::{ops::Range, rc::Rc};

/// What one addition or one tie can cost, as a share of the largest value involved.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// One period's demand. Off the lattice, what lies between two nodes is shared between them so as to keep the mean.
#[derive(Debug)]
pub(crate) struct Chances {
    /// P(D > k), E (k - D)+ and E (D - k)+, at every node.
    pub above: Vec<f64>,
    pub left: Vec<f64>,
    pub short: Vec<f64>,
    /// P(D = k), as far as it is not 0.
    pub at: Vec<f64>,
    /// A bound on the error of any of these, and on the sum of those of `above`.
    pub error: f64,
}

impl Chances {
    fn new(row: &Row, step: f64, on_lattice: bool, reach: usize, cdf_error: Option<f64>) -> Self {
        let (mut above, mut at, mut chance) = (vec![1.0; reach + 1], vec![], 0.0f64);
        for (k, above) in above.iter_mut().enumerate() {
            let cdf = match k.checked_sub(row.first) {
                None => 0.0,
                Some(_) if k >= row.last() => 1.0,
                Some(i) if on_lattice => row.cdf[i],
                Some(i) => (row.leftover[i + 1] - row.leftover[i]) / step,
            };
            let cdf = cdf.clamp(chance, 1.0);
            if chance < 1.0 {
                at.push(cdf - chance);
            }
            (*above, chance) = (1.0 - cdf, cdf);
        }
        let mut left = vec![0.0; reach + 1];
        (0..reach).for_each(|k| left[k + 1] = left[k] + (1.0 - above[k]));
        let goes_on = row.last() > reach;
        let mut short = vec![0.0; reach + 1];
        short[reach] = if goes_on { (left[reach] - reach as f64 + row.mean / step).max(0.0) } else { 0.0 };
        (0..reach).rev().for_each(|k| short[k] = short[k + 1] + above[k]);
        let cut = row.leftover[0].abs() + if goes_on { 0.0 } else { row.tail(step).abs() };
        let each = cdf_error.unwrap_or(row.error / step);
        let error = (cut + 4.0 * row.error) / step + each * row.leftover.len().min(reach + 1) as f64;
        Self { above, left, short, at, error }
    }

    /// E f((x - D)+) at each x.
    pub fn expect(&self, f: &[f64]) -> Vec<f64> {
        expect(&self.at, f)
    }
}

/// The same, from the chances of 0, 1, and so on. Whatever they leave out is larger than any x.
pub(super) fn expect(chances: &[f64], f: &[f64]) -> Vec<f64> {
    let (rises, mut out) = (f.iter().map(|value| value - f[0]).collect::<Vec<_>>(), vec![0.0; f.len()]);
    convolve(&rises, chances, &mut out);
    out.iter_mut().for_each(|value| *value += f[0]);
    out
}

/// Linear between the nodes, and level beyond the ends.
fn between(values: &[f64], at: f64) -> f64 {
    let at = at.clamp(0.0, (values.len() - 1) as f64);
    let (node, share) = (at as usize, at.fract());
    if share == 0.0 { values[node] } else { values[node] + share * (values[node + 1] - values[node]) }
}

pub(crate) struct Stages<'a> {
    pub demand: &'a Demand<'a>,
    /// In its own units, and in steps.
    pub original: &'a Model,
    pub model: Model,
    pub step: f64,
    /// The most stock that is told apart.
    pub reach: usize,
    chances: Vec<Rc<Chances>>,
}

/// How many nodes beyond the stock the tiers of shortage look at.
pub(crate) fn depth(model: &Model, demand: &Demand, step: f64) -> Outcome<f64> {
    if model.lowest_break() == 0.0 {
        return Ok(0.0);
    }
    let most = demand.extent(EXACT_TAIL)?.iter().fold(0.0, |most, range| range.1.max(most));
    Ok((most.min(-model.lowest_break()) / step).ceil() + 2.0)
}

impl<'a> Stages<'a> {
    pub fn new(model: &'a Model, demand: &'a Demand, step: f64, reach: usize, depth: usize) -> Outcome<Self> {
        let on_lattice = demand.unit.is_some_and(|unit| divides(step, unit));
        let nodes =
            Nodes { step, reach: reach + depth + 1, tail: if on_lattice { EXACT_TAIL } else { TAIL } };
        let rows = demand.table(0..model.horizon(), nodes)?;
        let table = rows.table(0..model.horizon());
        table.check(0..model.horizon())?;
        let cdf_error = demand.listed.filter(|_| step == 1.0).map(|listed| listed.cdf_error_of(demand));
        let own = table
            .rows
            .iter()
            .map(|row| Rc::new(Chances::new(row, step, on_lattice, reach + depth, cdf_error)));
        let own: Vec<_> = own.collect();
        let chances = table.row_of.iter().map(|&row| own[row].clone()).collect();
        Ok(Self { demand, original: model, model: model.in_steps(step), step, reach, chances })
    }

    pub fn chances(&self, t: usize) -> &Chances {
        &self.chances[t]
    }

    /// What is in transit at the start and arrives in period `t`.
    pub fn due(&self, t: usize) -> usize {
        self.model
            .in_transit
            .get(t)
            .filter(|_| t < self.model.horizon())
            .map_or(0, |due| due.round() as usize)
    }

    /// The expectation of a function of the stock after period `t`'s demand and the next open order. Stocks beyond the
    /// reach count as the reach.
    pub fn after(&self, t: usize, values: &[f64]) -> Vec<f64> {
        let arrived =
            (0..=self.reach).map(|stock| values[stock.saturating_add(self.due(t + 1)).min(self.reach)]);
        self.chances(t).expect(&arrived.collect::<Vec<_>>())
    }

    /// What a cost in period `to` counts in period `from`.
    pub fn discount(&self, from: usize, to: usize) -> f64 {
        (from..to).map(|t| self.model.discount_over(t)).product()
    }

    /// The holding and the shortage cost of period `t`, from this stock before its demand.
    #[inline]
    pub fn stock_cost(&self, t: usize, stock: usize) -> (f64, f64) {
        let (Chances { left, short, .. }, at) = (self.chances(t), stock as f64);
        (
            self.model.held(t).expected(left[stock], |from| between(left, at - from)),
            self.model.owed(t).expected(short[stock], |from| between(short, at + from)),
        )
    }

    /// Their sum times a weight, from each stock under `length`.
    pub fn stock_costs(&self, t: usize, weight: f64, length: usize) -> Vec<f64> {
        (0..length)
            .map(|stock| self.stock_cost(t, stock))
            .map(|(held, short)| weight * (held + short))
            .collect()
    }

    /// Adds what becomes of a stock that has this chance in period `t`, in the model's own units.
    #[inline]
    pub fn record(&self, t: usize, stock: usize, chance: f64, sums: &mut Projected) {
        let (chances, (holding, shortage)) = (self.chances(t), self.stock_cost(t, stock));
        sums.on_hand += chance * chances.left[stock] * self.step;
        sums.shortage += chance * chances.short[stock] * self.step;
        sums.stockout_probability += chance * chances.above[stock];
        sums.holding_cost += chance * holding;
        sums.shortage_cost += chance * shortage;
    }

    /// A bound on the share of a function's size by which period `t` misses its expectations, through the error of the
    /// demand table and through rounding.
    pub fn doubt(&self, t: usize, lead: usize) -> f64 {
        2.0 * self.chances(t).error + ROUNDING * ((lead + 2) * (self.reach + 1)) as f64
    }

    /// A bound on what period `t` costs within the reach, but for the lowest price of what it `orders`.
    pub fn dearest(&self, t: usize, orders: bool) -> f64 {
        let (model, reach, period) = (&self.model, self.reach as f64, &self.model.periods[t]);
        let order = if orders && period.takes_orders() {
            period.setup_cost + model.highest_premium() * reach
        } else {
            0.0
        };
        order + model.held(t).of(reach) + model.owed(t).rate_at(f64::INFINITY) * (period.mean_demand + 1.0)
    }

    /// For each order of up to `most` steps, the indices of the `positions` from which period `t` allows it, given its
    /// size. The positions rise. There are none if the period has no limits on the position.
    pub fn allowed_from(
        &self,
        t: usize,
        most: usize,
        positions: impl Iterator<Item = f64>,
    ) -> Option<Vec<Range<usize>>> {
        let limits = Some(self.model.limits(t)).filter(Limits::bound_position)?;
        // However little a floor asks for, it is an order, and pays for its setup.
        let steps = |order: f64| if order > 0.0 { order.round().max(1.0) } else { 0.0 };
        let ranges = positions.map(|position| limits.range_at(position));
        let ranges: Vec<(f64, f64)> = ranges.map(|(least, most)| (steps(least), steps(most))).collect();
        let from = |order: f64| {
            let end = ranges.partition_point(|range| range.1 >= order);
            ranges.partition_point(|range| range.0 > order).min(end)..end
        };
        Some((0..=most).map(|order| from(order as f64)).collect())
    }

    /// The orders of up to `most` steps that period `t` allows, with their costs, from the largest down to none.
    /// Off the lattice, each stands for the order that asking for it would place, and has its price.
    pub fn orders(&self, t: usize, most: usize) -> Vec<(usize, f64)> {
        let (limits, period) = (self.model.limits(t), &self.model.periods[t]);
        let placed = (1..=most).rev().map(|steps| (steps, limits.conform(steps as f64)));
        placed
            .filter(|&(steps, placed)| placed > 0.0 && (placed - steps as f64).abs() < 1.0 - 1e-6)
            .map(|(steps, placed)| {
                let price = period.unit_cost + self.model.premium(placed) / placed;
                (steps, period.setup_cost + price * steps as f64)
            })
            .chain([(0, 0.0)])
            .collect()
    }
}
