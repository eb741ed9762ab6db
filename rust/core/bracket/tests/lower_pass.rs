//! At every position, the lower curve lies under the cost of every allowed order; and so does the bound beyond it.

use super::{
    super::{Task, lower},
    brute::Optimum,
    case::Case,
    harness::{Run, Step, Tabulated, nodes, off_lattice},
    random::seeds,
    shapes::{self, slack, value},
};
use crate::rule::Limits;

fn in_steps(step: &Step) -> Limits {
    let Limits { min, max, pack, .. } = step.limits;
    Limits {
        min: min / step.grid.step,
        max: max / step.grid.step,
        pack: pack / step.grid.step,
        ..Limits::NONE
    }
}

/// The least cost from so many steps above the first node. H is least at a node or an end of the range, so the
/// allowed orders next to those are all that can be best.
fn least(step: &Step, index: f64) -> f64 {
    let (Limits { min, max, pack, .. }, top) = (in_steps(step), step.h.values.len() - 1);
    let h = |y: f64| if y > top as f64 + 1e-13 { step.above } else { value(&step.h, y) };
    let mut best = h(index + min);
    for node in 0..=top + 1 {
        let wanted = node as f64 - index;
        let near =
            if pack > 0.0 { [f64::floor, f64::ceil].map(|to| to(wanted / pack) * pack) } else { [wanted; 2] };
        best = near.iter().fold(best, |best, order| best.min(h(index + order.clamp(min, max))));
    }
    h(index).min(step.setup + best)
}

#[test]
fn no_order_costs_less_than_the_lower_curve() {
    for (seed, mut random) in seeds(1500) {
        let step = shapes::step(&mut random);
        let (_, [w, _]) = step.run(&Task::Optimise);
        let (Limits { min, max, pack, .. }, top) = (in_steps(&step), nodes(step.grid) as i32 - 1);
        let (low, far) =
            if step.lost_sales { (-step.grid.first, &[][..]) } else { (-14, &[-25, -45, -1000][..]) };
        // The cost turns where an end of the range, or a number of packs, lands on a node.
        let orders = [0.0, 0.5, min, max, min + pack, min + f64::from(random.whole(2, 5)) * pack];
        let mut shares: Vec<f64> =
            orders.iter().map(|order| (-order).rem_euclid(1.0)).filter(|x| *x < 1.0).collect();
        shares.sort_by(f64::total_cmp);
        shares.dedup();
        let cells = (low..top).chain(far.iter().copied()).map(f64::from);
        for index in cells.flat_map(|node| shares.iter().map(move |share| node + share)).chain([top.into()]) {
            let margin = least(&step, index) - value(&w, index) + slack(&w) + 1e-13 * (100.0 + index.abs());
            assert!(margin >= 0.0, "seed {seed}: {margin} at {index}: {step:?} {w:?}");
            let flat_top = step.above == step.h.values[top as usize];
            if step.grid.on_lattice && flat_top && index >= 1.0 && index.fract() == 0.0 {
                assert!(margin < 1e-8, "seed {seed}: loose by {margin} at {index}: {step:?} {w:?}");
            }
        }
    }
}

#[test]
fn no_order_costs_less_than_the_bound_at_one_position() {
    for (seed, mut random) in seeds(2000) {
        let step = shapes::step(&mut random);
        let (origin, limits) = (f64::from(step.grid.first), in_steps(&step));
        for _ in 0..6 {
            let low = random.pick(&[0.0, -6.0, -50.0]);
            let index = random.real(low, f64::from(step.grid.last) - origin);
            let bound = lower::at(
                step.h.view(origin, 0),
                step.setup,
                &[crate::model::Offer { limits, fixed: 0.0, rate: 0.0 }],
                super::super::beyond::Above::flat(step.above),
                origin + index,
                false,
            );
            let margin = least(&step, index) - bound;
            let relaxed = limits.pack > 0.0 && limits.pack < 1.0;
            assert!(
                margin > -1e-11 && (relaxed || margin < 1e-11),
                "seed {seed}: {margin} at {index}: {step:?}"
            );
        }
    }
}

#[test]
fn no_level_above_the_window_costs_less_than_the_bound_there() {
    for (seed, mut random) in seeds(8000) {
        let mut case = Case::random(&mut random);
        // The bound is at its tightest with little to follow.
        case.periods.truncate(random.pick(&[1, 1, 2, 4]));
        if random.chance(0.3) {
            case.holding_tiers.push((f64::from(random.whole(1, 6)) / case.scale, 5.0 * case.scale));
        }
        case.periods[0].setup = case.periods[0].setup.min(1.0);
        // Buying without end may now pay. The search then stops somewhere, and the bound must not.
        let endless = random.chance(0.3);
        case.salvage += if endless { case.scale * random.pick(&[0.3, 2.0, 10.0, 30.0]) } else { 0.0 };
        if case.open(0).is_none() {
            continue;
        }
        let step = random.pick(&[1.0, 1.0, 1.0, 0.5, 2.0, 3.0]) / case.scale;
        let grid = off_lattice(step, -random.pick(&[0, 2, 9, 30]), random.pick(&[1, 2, 4, 8, 14, 24]));
        let (top, flawed) = (f64::from(grid.last) * step, random.chance(0.5));
        let run = if flawed {
            Run::with(&case, grid, |demand| Tabulated::flawed(&mut random, demand, step, nodes(grid)))
        } else {
            Run::new(&case, grid)
        };
        let reach = top + case.periods[0].limits.max;
        let (bound, least) =
            (run.above(), Optimum::new(&case, 0.0, 2.0 * top).least_between(top - 1e-9, reach + 1e-9));
        assert!(bound <= least + 1e-10, "seed {seed}: {bound} above {least}: {grid:?} {case:?}");
        assert!(endless || bound.is_finite(), "seed {seed}: no bound: {grid:?} {case:?}");
    }
}
