//! The warehouse's cost in one period, by the stock of the whole network: holding it, and leaving the stores short.

use super::settings::MOST_KINKS;
use crate::{
    bracket::{Savings, Stretch},
    model::Tier,
};

/// As a model's costs of stock, which count from the `pivot`.
#[derive(Clone, Default)]
pub(super) struct Penalty {
    pub pivot: f64,
    /// Holding and shortage: the first rates, and the tiers.
    pub rates: [f64; 2],
    pub tiers: [Vec<Tier>; 2],
    /// Added to those, it gives a bound on the stores' penalty, and on the holding cost of the stock above the pivot.
    pub constant: f64,
}

impl Penalty {
    /// Each store has its savings with their weight. `top` is the sum of their tops.
    pub fn new(stores: &[(&Savings, f64)], top: f64, holding: f64, rtol: f64) -> Self {
        // The cheapest store can take any shortfall.
        let deepest = stores.iter().map(|(own, weight)| weight * own.deepest).fold(f64::INFINITY, f64::min);
        let weighted = stores.iter().flat_map(|&(own, weight)| {
            own.stretches.iter().map(move |stretch| Stretch { rate: weight * stretch.rate, ..*stretch })
        });
        let mut stretches: Vec<Stretch> = weighted.filter(|stretch| stretch.rate < deepest).collect();
        stretches.sort_unstable_by(|a, b| a.rate.total_cmp(&b.rate));
        let mut points = vec![(0.0, 0.0)];
        for Stretch { width, rate } in &stretches {
            let (depth, cost) = points[points.len() - 1];
            points.push((depth + width, cost + width * rate));
        }
        let cheapest = stretches.partition_point(|stretch| stretch.rate < holding);
        let (depth, cost) = points[cheapest];
        let (kept, excess) = simplified(&points, cheapest, rtol * holding * depth);

        let rate_between = |pair: &[usize]| {
            let (above, below) = (points[pair[0]], points[pair[1]]);
            (below.1 - above.1) / (below.0 - above.0)
        };
        // The rates above and under each kink that is kept.
        let rates: Vec<f64> =
            [0.0].into_iter().chain(kept.windows(2).map(rate_between)).chain([deepest]).collect();
        let tier = |at: usize| Tier {
            from: (points[kept[at]].0 - depth).abs(),
            surcharge: (rates[at + 1] - rates[at]).max(0.0),
        };
        let middle = kept.partition_point(|&point| point < cheapest);
        let doubt: f64 = stores.iter().map(|(own, weight)| weight * own.doubt).sum();
        let rounding =
            4.0 * f64::EPSILON * points.len() as f64 * (points[points.len() - 1].1 + deepest * top.abs());
        Self {
            pivot: top - depth,
            rates: [(holding - rates[middle]).max(0.0), (rates[middle + 1] - holding).max(0.0)],
            tiers: [(0..middle).rev().map(tier).collect(), (middle + 1..kept.len()).map(tier).collect()],
            constant: match deepest >= holding {
                true => cost - excess - doubt - rounding,
                false => f64::NEG_INFINITY,
            },
        }
    }

    /// With a surcharge on the stock above the stores' tops, which stays at the warehouse.
    pub fn charging(mut self, top: f64, surcharge: f64) -> Self {
        match (top - self.pivot, self.tiers[0].last_mut()) {
            (from, _) if from <= 0.0 => self.rates[0] += surcharge,
            (_, Some(last)) => last.surcharge += surcharge,
            (from, None) => self.tiers[0].push(Tier { from, surcharge }),
        }
        self
    }
}

/// Some of the points of a convex function, with its ends and the `middle` one, and the most by which their chords lie
/// above it. A few points are all kept. Of many, the furthest from its chord is added until all are `near` theirs.
fn simplified(points: &[(f64, f64)], middle: usize, near: f64) -> (Vec<usize>, f64) {
    if points.len() <= MOST_KINKS {
        return ((0..points.len()).collect(), 0.0);
    }
    let furthest = |from: usize, to: usize| {
        let (start, end) = (points[from], points[to]);
        let rate = (end.1 - start.1) / (end.0 - start.0);
        let each = (from + 1..to).map(|at| (start.1 + rate * (points[at].0 - start.0) - points[at].1, at));
        each.fold((0.0, from), |most, own| if own.0 > most.0 { own } else { most })
    };
    let mut kept = vec![0, middle, points.len() - 1];
    kept.dedup();
    let mut gaps: Vec<(f64, usize)> = kept.windows(2).map(|pair| furthest(pair[0], pair[1])).collect();
    loop {
        let worst = (0..gaps.len()).max_by(|&a, &b| gaps[a].0.total_cmp(&gaps[b].0)).unwrap_or(0);
        let (excess, point) = gaps[worst];
        if excess <= near || kept.len() == MOST_KINKS {
            return (kept, excess);
        }
        gaps.splice(worst..=worst, [furthest(kept[worst], point), furthest(point, kept[worst + 1])]);
        kept.insert(worst + 1, point);
    }
}
