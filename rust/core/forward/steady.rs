//! One cycle of a policy in the long run.
//!
//! The forward pass goes round the cycle again and again. Orders that come at nearly regular times make its results
//! swing for a long while, so they are averaged with weights that rise and fall smoothly, which cancels such swings.

use super::{Forward, project::Trajectory};
use crate::{Outcome, demand::BLOCK_VALUES, projection::Projected};

/// The averages over two stretches in a row, the second twice as long, have settled when they differ by this share.
const SETTLED: f64 = 1e-6;
const FIRST_ROUNDS: usize = 8;
/// Nodes times passes, with what a pass costs by itself counted as so many nodes.
const MOST_WORK: f64 = 5e7;
const NODES_A_PASS: f64 = 100.0;

impl Trajectory<'_> {
    /// For a model and rules that repeat a cycle of `length` periods, as the certificate's `Cycle` takes it. Also by
    /// what share the result was still changing. Positions are not told apart below `floor`.
    pub(crate) fn steady_cycle(
        &self,
        length: usize,
        stock: f64,
        floor: f64,
        (step, tail): (f64, f64),
    ) -> Outcome<(Vec<Projected>, f64)> {
        let (top, lead) = (self.levels().1, self.model.longest_lead());
        // The start is forgotten, but for where it lies between the multiples of a pack.
        let pack = self.model.open().next().map_or(0.0, |period| period.limits.pack);
        let stock = if pack > 0.0 { stock.rem_euclid(pack) } else { 0.0 };
        let (reached, nodes) = (2 * length + lead, self.nodes(top.max(stock) - floor, step, tail));
        let rows = self.demand.table(0..reached, nodes)?;
        let mut forward =
            Forward::new(self.model, self.rules, &self.known(reached), stock, step, floor.min(0.0) - step)?;
        let (table, work) =
            (rows.table(0..reached), (nodes.reach as f64 + NODES_A_PASS) * (length * (1 + lead)) as f64);

        let (mut rounds, mut earlier) = (FIRST_ROUNDS, vec![Projected::default(); length]);
        loop {
            let weight = |round: usize| {
                let at = (round as f64 + 0.5) / rounds as f64;
                (-1.0 / (at * (1.0 - at))).exp()
            };
            let (total, mut mean) =
                ((0..rounds).map(weight).sum::<f64>(), vec![Projected::default(); length]);
            for round in 0..rounds {
                if round % (BLOCK_VALUES / work).ceil() as usize == 0 {
                    self.demand.source.proceed()?;
                }
                forward.position.normalise();
                forward.projection.fill(Projected::default());
                (forward.next, forward.opened) = (length, true);
                forward.run_until(2 * length, &table)?;
                let share = weight(round) / total;
                for (t, own) in forward.projection.iter().enumerate().skip(length) {
                    mean[t % length] = mean[t % length].joined(own, |mean, own| mean + share * own);
                }
            }
            let change = difference(&earlier, &mean);
            if change <= SETTLED || (rounds > FIRST_ROUNDS && 4.0 * rounds as f64 * work > MOST_WORK) {
                let in_units = mean.iter().zip(&self.model.periods);
                return Ok((
                    in_units
                        .map(|(mean, period)| Projected {
                            demand: period.mean_demand,
                            ..forward.in_units(mean)
                        })
                        .collect(),
                    change,
                ));
            }
            (rounds, earlier) = (2 * rounds, mean);
        }
    }
}

/// The largest change in a cycle's orders or in its stock costs, as a share.
fn difference(first: &[Projected], second: &[Projected]) -> f64 {
    let parts: [fn(&Projected) -> f64; 3] =
        [|own| own.order_probability, |own| own.order, |own| own.holding_cost + own.shortage_cost];
    let shares = parts.map(|part| {
        let change: f64 = first.iter().zip(second).map(|(a, b)| (part(a) - part(b)).abs()).sum();
        change / (second.iter().map(part).sum::<f64>() + 1e-12)
    });
    shares.into_iter().fold(0.0, f64::max)
}
