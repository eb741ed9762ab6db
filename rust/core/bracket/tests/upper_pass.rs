//! At every position, the curves enclose the cost of the order that a rule really places there.

use super::{
    super::{Task, curve::Curve},
    brute::allows,
    harness::{Step, off_lattice},
    random::seeds,
    shapes::{self, around, slack, value},
};
use crate::rule::{Action, Limits, Rule, Segment};

/// Wherever the cost can jump or turn, and between.
fn positions(step: &Step, rule: &Rule) -> Vec<f64> {
    let (grid, Limits { min, max, pack, .. }) = (step.grid, rule.limits);
    let nodes =
        (grid.first - 12..=grid.last).chain([-30, -100, -1000]).map(|node| f64::from(node) * grid.step);
    let mut positions: Vec<f64> = nodes.collect();
    if !grid.on_lattice {
        let (mut jumps, mut turns) = (vec![], vec![]);
        for segment in &rule.segments {
            jumps.push(segment.below);
            if let Action::UpTo(level) = segment.action {
                jumps.extend([level - min, level - max]);
                let packs = if pack > 0.0 { ((level - segment.below) / pack).floor() } else { f64::NAN };
                jumps.extend((0..12).map(|more| level - (packs + f64::from(more)) * pack));
            }
        }
        for &node in &positions {
            let inside = [0.25, 0.75].map(|share| node + share * grid.step);
            // The position in this cell from which the order lands on a node.
            turns.extend(inside.map(|x| node + (-rule.order(x)).rem_euclid(grid.step)).iter().chain(&inside));
        }
        jumps.extend(positions.iter().skip(11));
        positions.extend(jumps.iter().flat_map(|&x| around(x, grid.step)).chain(turns));
    } else if grid.miss > 0.0 {
        let miss = 0.9 * grid.miss * grid.step;
        positions =
            positions.iter().flat_map(|&x| [x - miss, x.next_down(), x, x.next_up(), x + miss]).collect();
    }
    let low = if step.lost_sales { 0.0 } else { -1e9 };
    positions.retain(|x| (low..=f64::from(grid.last) * grid.step).contains(x));
    positions
}

/// By position: how far the cost is above the lower curve, and under the upper one, allowances included.
fn margins(step: &Step, rule: &Rule, w: &[Curve; 2], positions: Vec<f64>) -> Vec<(f64, [f64; 2])> {
    let index = |x: f64| {
        let index = x / step.grid.step - f64::from(step.grid.first);
        if step.grid.on_lattice { index.round() } else { index }
    };
    let top = (step.h.values.len() - 1) as f64;
    let margin = |x: f64| {
        let order = rule.order(x);
        assert!(order == 0.0 || allows(&rule.limits, order), "{order} at {x}: {rule:?}");
        // An order up to the top can overshoot it by rounding, or by the sliver that is allowed for packs.
        let sliver = 1e-15 * index(x).abs() + 2e-11 * rule.limits.pack / step.grid.step;
        let over = (index(x + order) - top).clamp(0.0, sliver);
        let cost = value(&step.h, index(x + order) - over) + if order > 0.0 { step.setup } else { 0.0 };
        let rounding = 1e-13 * (100.0 + index(x).abs());
        let [low, high] = w.each_ref().map(|w| value(w, index(x)));
        (x, [cost - low + slack(&w[0]) + rounding, high - cost + slack(&w[1]) + rounding])
    };
    positions.into_iter().map(margin).collect()
}

#[test]
fn a_chosen_rule_costs_no_more_than_the_upper_curve() {
    for (seed, mut random) in seeds(1000) {
        let step = shapes::step(&mut random);
        let (rule, w) = step.run(&Task::Optimise);
        assert!(slack(&w[1]) < 1e-6, "seed {seed}: {step:?} {rule:?} {w:?}");
        for (x, [_, margin]) in margins(&step, &rule, &w, positions(&step, &rule)) {
            assert!(margin >= 0.0, "seed {seed}: {margin} at {x}: {step:?} {rule:?} {w:?}");
        }
    }
}

#[test]
fn any_rule_costs_between_the_two_curves() {
    for (seed, mut random) in seeds(6000) {
        let step = shapes::step(&mut random);
        let (grid, Limits { min, pack, .. }) = (step.grid, step.limits);
        let (low, top) = (f64::from(grid.first - 8) * grid.step, f64::from(grid.last) * grid.step);
        let high = random.pick(&[top + grid.step, top / 2.0, top / 2.0, 0.0]);
        let mut rule = shapes::rule(&mut random, step.limits, grid.step, (low, high), grid.on_lattice);
        if grid.on_lattice {
            rule = grid.forgiving(rule);
        }
        let (rule, w) = step.run(&Task::Price { rules: vec![rule] });
        if !slack(&w[1]).is_finite() {
            let furthest = rule.segments.iter().map(|segment| match segment.action {
                Action::Wait => f64::MIN,
                Action::UpTo(level) => (level + pack).max(segment.below + min),
                Action::Quantity(_) => segment.below + segment.action.order(0.0, &rule.limits),
            });
            let lands_near_the_top = furthest.fold(f64::MIN, f64::max) > top - 1.001 * grid.step;
            assert!(lands_near_the_top, "seed {seed}: no bound for {step:?} {rule:?}");
            continue;
        }
        for (x, margins) in margins(&step, &rule, &w, positions(&step, &rule)) {
            let exact = grid.on_lattice && x >= f64::from(grid.first + 1) * grid.step;
            let holds = |margin: &f64| *margin >= 0.0 && (!exact || *margin < 1e-6);
            assert!(margins.iter().all(holds), "seed {seed}: {margins:?} at {x}: {step:?} {rule:?} {w:?}");
        }
    }
}

/// Elsewhere a neighbouring cell often raises the nodes by enough to hide a fault.
#[test]
fn a_short_range_on_its_own_is_enclosed() {
    for (seed, mut random) in seeds(10_000) {
        let unit = random.pick(&[1.0, 0.1, 0.07]);
        let (grid, Limits { min, max, pack, .. }) =
            (off_lattice(unit, -2, 27), shapes::limits(&mut random, false));
        let limits = Limits { min: min * unit, max: max * unit, pack: pack * unit, ..Limits::NONE };
        let values = (0..30).map(|_| random.real(-9.0, 9.0)).collect();
        let h = Curve { values, slope: random.real(-9.0, 9.0), ..Curve::default() };
        // Only a negative setup cost lets the order show on the lower curve, under the waiting around it.
        let step =
            Step { grid, h, above: 0.0, setup: random.pick(&[-40.0, 40.0]), limits, lost_sales: false };

        let share = random.real(0.0, 1.0);
        let from = (f64::from(random.whole(-4, 1)) + random.pick(&[0.0, share])) * unit;
        let below = from + random.pick(&[0.1, 0.4, 1.0 - share, 1.0, 2.0]) * unit;
        let packs = (random.real(2.0, 8.0) / pack.max(1e-9)).ceil() * pack;
        // Where a pack is dropped, to the last few bits.
        let verge = (packs + 1e-11 * pack + random.real(-1e-14, 1e-14)) * unit;
        let levels = [from + verge, below + verge, below + random.real(0.0, 9.0) * unit];
        let action = Action::UpTo(random.pick(&levels).max(below));
        let segments = vec![Segment { below: from, action: Action::Wait }, Segment { below, action }];
        let (rule, w) = step.run(&Task::Price { rules: vec![Rule { segments, limits }] });
        assert!(slack(&w[1]) < 1e-6, "seed {seed}: {step:?} {rule:?}");

        let inside = (1..40).map(|i| from + (below - from) * f64::from(i) / 40.0);
        let positions = inside.chain(around(from, unit)).chain(around(below, unit)).collect();
        for (x, margins @ [low, high]) in margins(&step, &rule, &w, positions) {
            assert!(low >= 0.0 && high >= 0.0, "seed {seed}: {margins:?} at {x}: {step:?} {rule:?} {w:?}");
        }
    }
}
