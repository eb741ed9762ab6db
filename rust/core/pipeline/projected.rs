//! A near-optimal policy that reads the pipeline through one number: the stock expected when the order arrives.
//!
//! It is the best policy of a simpler system, which has no proof. There the stock left for period s is (z - A_s)+, where
//! A_s is the demand of the periods just before s, and z is all that is known when the order for s is placed:
//!
//! ```text
//! v_s(z) = min over q of  cost(q) + E G_s(X) + alpha J_s(E (X - D_s)+)       with X = (z - A_s)+ + q
//! ```
//!
//! J_s(p) is E v_{s+1}(y - N_s) at the y that leaves p on average, where N_s is the demand seen before the next order.
//! This is exact for the first order after an empty pipeline. Sales that are lost wipe out what went before them, so A_s
//! may better cover fewer periods than the lead time. That, and a factor on the cost of a lost sale, are the [`Tuning`].
//!
//! A random lead time counts as its shortest, and G then covers each period in which that order may be the latest.

use super::stages::{Stages, depth, expect};
use crate::policy::{
    reader::{ExpectedStock, Reader, Reading},
    simplex::slide,
};
use crate::{Outcome, convolve::convolve, demand::Demand, model::Model, slices::wide};
use std::ops::Range;

/// A table has so many cells to a step.
const CELLS: usize = 8;
/// A total of demand is taken to be at least where it has gathered this chance.
const UNLIKELY: f64 = 1e-5;
/// Costs within this share of each other are a tie, which the smaller order wins.
const TIE: f64 = 1e-12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Tuning {
    /// The most periods that A covers.
    pub memory: usize,
    /// The factor on what a lost sale costs beyond its purchase.
    pub shortage: f64,
}

/// The demand of some periods together, in steps: the chances from a least value on.
#[derive(Clone)]
struct Total {
    least: usize,
    chances: Vec<f64>,
}

/// A step of the recursion: a period, or the arrival of an order that another follows in the same period.
#[derive(Clone)]
struct Turn {
    period: usize,
    /// The period of the latest order so far, and whether it arrives now.
    latest: usize,
    orders: bool,
    /// The open order that arrives now.
    due: usize,
    /// By X less that: the holding and shortage cost, the part of it that is the margin on lost sales, and E (X - D)+.
    costs: Vec<f64>,
    margins: Vec<f64>,
    left: Vec<f64>,
    discount: f64,
}

/// What a turn needs of the demand before it.
struct Before {
    /// A, and P(A > its least + k).
    total: Total,
    above: Vec<f64>,
    /// N of the turn before.
    seen: Total,
    /// The stock that a [`Reader`] would project, half way from each z to the next.
    edges: Vec<f64>,
    /// The position that each z stands for, at mean demand.
    positions: Vec<f64>,
}

pub(crate) struct Planner<'a> {
    stages: Stages<'a>,
    /// The number of values of z, from the least of A upwards, and of X.
    nodes: usize,
    turns: Vec<Turn>,
    /// As from [`Model::lost_before_arrival`].
    lost: Vec<f64>,
    /// For the latest memory, by turn.
    before: Option<(usize, Vec<Before>)>,
}

impl<'a> Planner<'a> {
    pub fn new(
        model: &'a Model,
        demand: &'a Demand,
        lost: Vec<f64>,
        step: f64,
        nodes: usize,
    ) -> Outcome<Self> {
        let depth = depth(model, demand, step)?.min(10.0 * nodes as f64) as usize;
        let stages = Stages::new(model, demand, step, 2 * nodes, depth)?;
        let mut planner = Self { stages, nodes, turns: vec![], lost, before: None };
        let open: Vec<usize> = model.open_periods().collect();
        let mut latest_terms = vec![];
        for (i, &t) in open.iter().enumerate() {
            demand.source.proceed()?;
            let (first, next) = (t + model.soonest(t), open.get(i + 1).copied());
            let end = next.map_or(model.horizon(), |next| next + model.soonest(next));
            for period in first..end.max(first + 1) {
                let last =
                    next.filter(|_| period + 1 >= end).map_or(period + 1, |next| next + model.latest(next));
                let terms = planner.terms((t, next), period..last, period < end);
                let turn = match planner.turns.last().filter(|_| terms == latest_terms) {
                    Some(like) => like.clone(),
                    None => planner.turn((t, next), period..last, period < end),
                };
                planner.turns.push(Turn { period, latest: t, orders: period == first, ..turn });
                latest_terms = terms;
            }
        }
        Ok(planner)
    }

    /// All that [`Self::turn`] makes its costs from, so that like turns can share them.
    fn terms(&self, (t, next): (usize, Option<usize>), periods: Range<usize>, passes: bool) -> Vec<f64> {
        let (stages, model) = (&self.stages, &self.stages.model);
        let repeats = self.turns.last().is_some_and(|turn| turn.period == periods.start);
        let each = periods.flat_map(|s| {
            let chance = model.arrived(t, s) - next.map_or(0.0, |next| model.arrived(next, s));
            let due = [s, s + 1].map(|period| stages.due(period) as f64);
            [
                stages.demand.entries[s] as f64,
                chance,
                model.held(s).first,
                model.owed(s).first,
                model.length(s),
                due[0],
                due[1],
            ]
        });
        let limits = model.limits(t);
        [f64::from(passes), f64::from(repeats), model.periods[t].unit_cost, limits.min, limits.max]
            .into_iter()
            .chain(each)
            .collect()
    }

    /// The turn that pays for some periods, each as far as the order of `t` has arrived by then and the `next` has not.
    /// Its first period may be over by the next turn.
    fn turn(&self, (t, next): (usize, Option<usize>), periods: Range<usize>, passes: bool) -> Turn {
        let (stages, model, nodes, period) = (&self.stages, &self.stages.model, self.nodes, periods.start);
        let repeats = self.turns.last().is_some_and(|turn| turn.period == period);
        let due = if repeats { 0 } else { stages.due(period).min(nodes) };
        let price = model.periods[t].unit_cost
            + model.offers(t).map(|offer| offer.rate).fold(model.highest_premium(), f64::min);
        let [mut costs, mut margins] = [0; 2].map(|_| vec![0.0; stages.reach + 1]);
        for s in periods.clone().rev() {
            if s + 1 < periods.end {
                (costs, margins) = (stages.after(s, &costs), stages.after(s, &margins));
            }
            let chance = model.arrived(t, s) - next.map_or(0.0, |next| model.arrived(next, s));
            let weight = chance.max(0.0) * stages.discount(period, s);
            for (stock, (cost, margin)) in costs.iter_mut().zip(&mut margins).enumerate() {
                let (holding, shortage) = stages.stock_cost(s, stock);
                let short = stages.chances(s).short[stock];
                // The recursion sees a purchase saved where it sees the sale lost, which is in the turn's own period.
                let saved = if passes && s == period { price * short } else { 0.0 };
                *cost += weight * (holding + shortage - price * short) + saved;
                *margin += weight * (shortage - price * short).max(0.0);
            }
        }
        let left = (due..due + nodes)
            .map(|stock| if passes { stages.chances(period).left[stock] } else { stock as f64 });
        Turn {
            period,
            latest: t,
            orders: false,
            due,
            costs: costs[due..due + nodes].to_vec(),
            margins: margins[due..due + nodes].to_vec(),
            left: left.collect(),
            discount: stages.discount(period, period + usize::from(passes)),
        }
    }

    /// The policy of the first `periods` periods, which repeat if there are more. Also whether some order was as large as
    /// the nodes allow.
    pub fn plan(&mut self, tuning: Tuning, periods: usize) -> Outcome<(Reader, bool)> {
        let before = match self.before.take() {
            Some((memory, before)) if memory == tuning.memory => before,
            _ => self.prepare(tuning.memory)?,
        };
        let (stages, model) = (&self.stages, self.stages.original);
        let (mut tables, mut cramped) = (vec![vec![]; periods], false);
        let mut later = Later::new(vec![0.0, 1.0], vec![0.0, -stages.model.salvage_value]);
        let stocks: Vec<f64> = (0..self.nodes).map(|z| z as f64).collect();
        for (turn, before) in self.turns.iter().zip(&before).rev() {
            stages.demand.source.proceed()?;
            let (values, orders) = self.best(turn, before, &later, tuning.shortage);
            if turn.orders && turn.latest < periods {
                let room = stages.model.limits(turn.latest).pack.ceil().max(1.0) as usize;
                cramped |=
                    orders.iter().enumerate().any(|(z, &q)| q > 0 && z + usize::from(q) + room >= self.nodes);
                tables[turn.latest] = table(&orders, &before.edges, turn.due);
            }
            let left = expect(&before.seen.chances, &expect(&before.total.chances, &stocks));
            later = Later::new(left, expect(&before.seen.chances, &values));
        }
        self.before = Some((tuning.memory, before));
        let leads: Vec<usize> = (0..periods).map(|t| model.soonest(t).min(model.horizon())).collect();
        let reading = Reading::Projected {
            cell: stages.step / CELLS as f64,
            later: (0..periods).map(|t| model.due(t + leads[t] + 1)).collect(),
            leads,
            means: stages.demand.means[..periods].to_vec(),
            variances: stages.demand.spreads[..periods].iter().map(|sd| sd * sd).collect(),
        };
        Ok((Reader::of(stages.step, tables, reading, periods < model.horizon()), cramped))
    }

    /// v and its orders.
    fn best(&self, turn: &Turn, before: &Before, later: &Later, factor: f64) -> (Vec<f64>, Vec<u16>) {
        let (stages, nodes) = (&self.stages, self.nodes);
        let costs: Vec<f64> = turn
            .costs
            .iter()
            .zip(&turn.margins)
            .map(|(cost, margin)| cost + (factor - 1.0) * margin)
            .collect();
        let mut choices =
            stages.orders(turn.latest, if turn.orders { nodes - 1 } else { 0 }).into_iter().peekable();
        let interest =
            if turn.orders { 1.0 / stages.discount(turn.latest, turn.period).max(1e-100) } else { 1.0 };
        let (mut values, mut orders) = (vec![f64::INFINITY; nodes], vec![0; nodes]);
        let positions = before.positions.iter().copied();
        let allowed = turn.orders.then(|| stages.allowed_from(turn.latest, nodes, positions)).flatten();
        let (mut cost_diagonals, mut left_diagonals) = (vec![0.0; nodes], vec![0.0; nodes]);
        wide(
            #[inline(always)]
            || {
                for q in (0..nodes).rev() {
                    let costs = slide(&mut cost_diagonals, &costs, &before.above, q);
                    let left = slide(&mut left_diagonals, &turn.left, &before.above, q);
                    let Some((_, price)) = choices.next_if(|choice| choice.0 == q) else { continue };
                    let mut piece = later.piece(left[0]);
                    let stocks = allowed.as_ref().map_or(0..nodes, |allowed| allowed[q].clone());
                    let all = values.iter_mut().zip(&mut orders).zip(costs.iter().zip(left));
                    for ((value, order), (cost, &left)) in all.take(stocks.end).skip(stocks.start) {
                        let candidate = interest * price + cost + turn.discount * later.at(left, &mut piece);
                        if candidate <= *value + TIE * candidate.abs() {
                            (*value, *order) = (candidate, q as u16);
                        }
                    }
                }
            },
        );
        // Where the limits allow none of the orders on the grid, the nearest stock's value stands in.
        let mut nearest = values.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
        for value in &mut values {
            nearest = if value.is_finite() { *value } else { nearest };
            *value = nearest;
        }
        (values, orders)
    }

    fn prepare(&self, memory: usize) -> Outcome<Vec<Before>> {
        let (stages, mut known) = (&self.stages, usize::MAX);
        let each = self.turns.iter().map(|turn| {
            stages.demand.source.proceed()?;
            let periods = turn.latest.max(turn.period.saturating_sub(memory))..turn.period;
            let total = self.total(periods.clone());
            let above = (0..self.nodes).scan(1.0, |above, k| {
                *above = f64::max(*above - total.chances.get(k).unwrap_or(&0.0), 0.0);
                Some(*above)
            });
            let mean: f64 =
                stages.model.periods[periods.clone()].iter().map(|period| period.mean_demand).sum();
            let variance = (stages.demand.spread_of(periods.clone()) / stages.step).powi(2);
            let edges = (0..self.nodes).map(|z| {
                let mut stock = ExpectedStock::new((total.least + z) as f64 + 0.5);
                stock.meet(mean, variance);
                stock.receive(0.0);
                stock.mean
            });
            let seen = self.total(std::mem::replace(&mut known, periods.start)..periods.start);
            let earlier: f64 = stages.model.periods[turn.latest..periods.start]
                .iter()
                .map(|period| period.mean_demand)
                .sum();
            // Where today's stock runs out before this order arrives, each z under the mean is that empty shelf.
            let lost = self.lost.get(turn.latest).map_or(0.0, |lost| lost / stages.step);
            let (empty, others) =
                (if lost > 0.0 { mean } else { 0.0 }, earlier + stages.model.due(turn.period));
            let positions =
                (0..self.nodes).map(|z| empty.max((total.least + z) as f64) + others - lost).collect();
            Ok(Before { above: above.collect(), edges: edges.collect(), positions, total, seen })
        });
        each.collect()
    }

    fn total(&self, periods: Range<usize>) -> Total {
        periods.fold(Total { least: 0, chances: vec![1.0] }, |total, t| {
            let own = &self.stages.chances(t).at;
            let mut chances = vec![0.0; total.chances.len() + own.len() - 1];
            convolve(&total.chances, own, &mut chances);
            let (mut first, mut gathered) = (0, chances[0]);
            while gathered < UNLIKELY && first + 1 < chances.len() {
                first += 1;
                gathered += chances[first];
            }
            chances[first] = gathered;
            chances.truncate(first + self.nodes);
            Total { least: total.least + first, chances: chances.split_off(first) }
        })
    }
}

/// The orders by cell of projected stock, to which the open order that is `due` then has been added.
fn table(orders: &[u16], edges: &[f64], due: usize) -> Vec<u16> {
    let (mut table, ordering) =
        (vec![], orders.iter().rposition(|&order| order > 0).map_or(0, |last| last + 1));
    for (&order, edge) in orders[..ordering].iter().zip(edges) {
        // An empty shelf has a cell to itself, however little is projected for the z above it.
        table.resize((((edge + due as f64) * CELLS as f64).round() as usize).max(table.len()).max(1), order);
    }
    table
}

/// J, which is linear between the points that it is known at, and after them.
struct Later {
    /// For each piece: where it ends, and its line as a value at 0 and a slope.
    pieces: Vec<[f64; 3]>,
}

impl Later {
    fn new(left: Vec<f64>, values: Vec<f64>) -> Self {
        let (mut pieces, mut from) = (vec![], (0.0, values[0]));
        for (left, value) in left.into_iter().zip(values) {
            if left > from.0 + UNLIKELY {
                let slope = (value - from.1) / (left - from.0);
                pieces.push([left, from.1 - slope * from.0, slope]);
                from = (left, value);
            }
        }
        let last = pieces.pop().unwrap_or([0.0, from.1, 0.0]);
        pieces.push([f64::INFINITY, last[1], last[2]]);
        Self { pieces }
    }

    fn piece(&self, left: f64) -> usize {
        self.pieces.partition_point(|piece| piece[0] < left)
    }

    /// `piece` is that of a smaller argument, and moves on.
    #[inline(always)]
    fn at(&self, left: f64, piece: &mut usize) -> f64 {
        while self.pieces[*piece][0] < left {
            *piece += 1;
        }
        self.pieces[*piece][1] + self.pieces[*piece][2] * left
    }
}
