//! The fill rate of a policy's levels where the business goes on, whatever the stock is today.
//!
//! The position starts as it would be had the first rule long been in force, with the demand from one chance to
//! order to the next drawn from those of the forecast. The forward pass then carries it through the forecast. If
//! that only repeats itself, each new plan starts with the same rule, so one such interval is the whole long run.

use super::{
    Forward,
    project::{Trajectory, block_length},
    split::Split,
    stock::Stock,
};
use crate::{
    Outcome,
    convolve::convolve,
    demand::{Demand, Nodes},
    model::{Model, Period},
    projection::Projected,
    rule::{Action, Limits, Rule},
    slices::{add_scaled, dot, sum},
};
use std::ops::Range;

/// Where orders land is settled once a round of them moves less probability than this.
const SETTLED: f64 = 1e-4;
/// Sums that differ by this share of the whole horizon's are alike.
const ALIKE: f64 = 1e-10;
/// Only capped orders take more than a few rounds. They get this range of them: as many as the multiplications allow.
const ROUNDS: (usize, usize) = (8, 300);
/// A reorder point so many times further down than the levels reach up is as good as none.
const DEEPEST: f64 = 20.0;
/// The step grows so that the positions take at most so many nodes: the first number where that leaves the demand's
/// spread `NODES_A_SPREAD`, and else up to the second.
const MOST_NODES: (f64, f64) = (4_000.0, 100_000.0);
const NODES_A_SPREAD: f64 = 20.0;
const MULTIPLICATIONS: usize = 100_000_000;

impl Trajectory<'_> {
    /// The orders of the first `periods` periods count. Positions are not followed below `floor`.
    pub(crate) fn long_run(
        &self,
        periods: usize,
        floor: f64,
        step: f64,
        tail: f64,
    ) -> Outcome<Option<Vec<Projected>>> {
        let model = self.model;
        let (lowest_edge, top, _) = self.levels();
        let lowest = floor.min(lowest_edge.max(-DEEPEST * (top - floor.min(0.0))));
        let lowest = if model.lost_sales { 0.0 } else { lowest };
        let (nodes, spread) = ((top - lowest) / step, sum(&self.demand.spreads) / model.horizon() as f64);
        let coarser = (nodes / MOST_NODES.0).min(spread / step / NODES_A_SPREAD).floor();
        let step = step * coarser.max((nodes / MOST_NODES.1).ceil()).max(1.0);
        let floor = if model.lost_sales { 0.0 } else { step * ((lowest / step).floor() - 1.0) };
        let Some(counted) = counted_periods(model, self.demand, periods) else { return Ok(None) };
        let (first, nodes) = (counted.start, self.nodes(top - floor, step, tail));
        // A rule that never orders has left the store empty.
        let orders = self.rules[first].order(floor) > 0.0;
        let start = if orders {
            self.settled(counted.clone(), floor, nodes)?
        } else {
            Stock::at(0.0, floor / step - 1.0)
        };

        // The last order that counts decides the stock until the next one arrives.
        let end = model.open_periods().find(|&t| t >= counted.end);
        let (end, known) =
            end.map_or((model.horizon(), model.horizon()), |end| (end, end + model.latest(end)));
        let mut forward = Forward::new(model, self.rules, &self.known(known), 0.0, step, floor - step)?;
        forward.resume(first, &self.rules[first], start);
        self.run(&mut forward, end, nodes)?;
        Ok(Some(forward.projection.iter().map(|period| forward.in_units(period)).collect()))
    }

    /// The long-run distribution of the position before an order under the first rule, in steps.
    fn settled(&self, counted: Range<usize>, floor: f64, nodes: Nodes) -> Outcome<Stock> {
        let (rule, step) = (&self.rules[counted.start], nodes.step);
        // A cap that is low only today says nothing of the long run.
        let max = counted.clone().fold(0.0, |max, t| self.model.limits(t).max.max(max));
        let lowest = rule.segments.iter().copied().take_while(|segment| segment.action != Action::Wait);
        let rule = Rule { segments: lowest.collect(), limits: Limits { max, ..rule.limits } };
        let top = rule.range(&Limits::NONE).map_or(0.0, |range| (range.1 / step).ceil());
        let count = (top - floor / step).round() as usize + 1;
        // Demand that falls between nodes leaves the position anywhere in a cell, which its middle stands for.
        let (falls, exact) = self.between_orders(counted, count, nodes)?;
        let position = |i: usize| (top - i as f64 - if exact { 0.0 } else { 0.5 }) * step;
        let rises: Vec<f64> = (0..count).map(|i| rule.order(position(i).max(floor)) / step).collect();
        let before = settled_positions(&rises, &falls, (rule.limits.pack / step) as usize);
        Ok(Stock::distributed(top, before, exact, floor / step - 1.0))
    }

    /// The chance that the position falls by each number of steps from one chance to order to the next, and last
    /// that it falls by more. Also whether those steps are exact.
    fn between_orders(&self, counted: Range<usize>, count: usize, nodes: Nodes) -> Outcome<(Vec<f64>, bool)> {
        let end = counted.end.min(counted.start.saturating_add(block_length(count as f64, 0)));
        let rows = self.demand.table(counted.start..end, nodes)?;
        let table = rows.table(counted.start..end);
        let (mut mixed, mut interval, mut exact, mut intervals) = (vec![0.0], vec![], true, 0.0);
        for t in counted.start..end {
            let split = Split::new(table.row(t), nodes.step);
            exact &= split.inside[0].is_empty();
            let mut falls = split.on_nodes(count);
            if !interval.is_empty() {
                let own = std::mem::replace(&mut falls, vec![0.0; count]);
                convolve(&interval, &own, &mut falls);
            }
            interval = falls;
            if t + 1 == end || self.model.limits(t + 1).can_order() {
                mixed.resize(mixed.len().max(interval.len()), 0.0);
                add_scaled(&mut mixed, 1.0, &std::mem::take(&mut interval));
                intervals += 1.0;
            }
        }
        mixed.iter_mut().for_each(|chance| *chance /= intervals);
        mixed.push((1.0 - sum(&mixed)).max(0.0));
        Ok((mixed, exact))
    }
}

/// The periods whose orders count, from the first that can place one.
pub(crate) fn counted_periods(model: &Model, demand: &Demand, periods: usize) -> Option<Range<usize>> {
    let open: Vec<usize> = model.open_periods().collect();
    let first = *open.first()?;
    let last = (first..model.horizon()).rfind(|&t| model.in_time(t))? + 1;
    let next = open.get(1).copied().unwrap_or(last);
    // Periods may be cut into unlike pieces, so what counts is the time, the demand and its variance from each order on.
    let (mut sums, mut until) = ([0.0; 3], vec![[0.0; 3]]);
    for t in 0..model.horizon() {
        sums = [sums[0] + model.length(t), sums[1] + demand.means[t], sums[2] + demand.spreads[t].powi(2)];
        until.push(sums);
    }
    let is_like_first = |t: usize, then: usize| {
        let same = |end: usize, first_end: usize| {
            (0..3).all(|i| {
                ((until[end][i] - until[t][i]) - (until[first_end][i] - until[first][i])).abs()
                    <= ALIKE * sums[i]
            })
        };
        let mut leads = model.lead(t).zip(model.lead(first));
        Period { mean_demand: 0.0, ..model.periods[t] } == Period { mean_demand: 0.0, ..model.periods[first] }
            && same(then, next)
            && leads.all(|(own, usual)| own.1 == usual.1 && same(t + own.0, first + usual.0))
    };
    // The last order may have to last longer, and its demand must still come at the same rate.
    let rate = |from: usize, to: usize| (until[to][1] - until[from][1]) / (until[to][0] - until[from][0]);
    let rest = open[open.len() - 1];
    let repeats = open.windows(2).all(|pair| is_like_first(pair[0], pair[1]))
        && (periods <= rest || (rate(rest, model.horizon()) - rate(first, next)).abs() <= ALIKE * sums[1]);
    Some(first..if repeats { next } else { periods.clamp(next, last) })
}

/// The long-run distribution of the position before an order, over nodes from the top down. `rises` are the orders at
/// those, and `falls` are as from `between_orders`. Both count steps, as the `pack` does.
///
/// Between orders the position only falls. So the visits that one landing pays to each node under it turn where orders
/// land into how often each position is visited, and so into where the next orders land.
pub(crate) fn settled_positions(rises: &[f64], falls: &[f64], pack: usize) -> Vec<f64> {
    let (count, moves, falls) =
        (rises.len(), sum(&falls[1..]).max(f64::MIN_POSITIVE.sqrt()), &falls[..falls.len() - 1]);
    let edge = rises.iter().position(|&rise| rise > 0.0).unwrap_or(count - 1);
    let (mut visits, backwards) =
        (vec![1.0 / moves; edge], falls[1..].iter().rev().copied().collect::<Vec<_>>());
    for i in 1..edge {
        let reach = i.min(backwards.len());
        visits[i] = dot(&backwards[backwards.len() - reach..], &visits[i - reach..i]) / moves;
    }
    let land = |before: &[f64]| {
        let (mut landings, mut total) = (vec![0.0; count + 1], 0.0);
        for i in (edge..count).filter(|&i| rises[i] > 0.0) {
            let at = (i as f64 - rises[i]).max(0.0);
            let (node, part) = (at as usize, at - at as usize as f64);
            landings[node] += before[i] * (1.0 - part);
            landings[node + 1] += before[i] * part;
            total += before[i];
        }
        landings.iter_mut().for_each(|chance| *chance /= total);
        landings
    };
    let (mut before, mut after) = (vec![0.0; count], vec![0.0; count]);
    before[edge..].iter_mut().take(pack.max(1)).for_each(|chance| *chance = 1.0);
    let mut landings = land(&before);
    for _ in 0..(MULTIPLICATIONS / (count * falls.len())).clamp(ROUNDS.0, ROUNDS.1) {
        convolve(&landings[..edge], &visits, &mut after[..edge]);
        after[edge..].copy_from_slice(&landings[edge..count]);
        convolve(&after, falls, &mut before);
        before[count - 1] += (1.0 - sum(&before[edge..])).max(0.0);
        let next = land(&before);
        if landings.iter().zip(&next).map(|(old, new)| (new - old).abs()).sum::<f64>() < SETTLED {
            break;
        }
        // Damped, so that orders which take turns settle too.
        landings.iter_mut().zip(next).for_each(|(old, new)| *old += 0.9 * (new - *old));
    }
    let total = sum(&before);
    before.iter_mut().for_each(|chance| *chance = chance.max(0.0) / total);
    before
}
