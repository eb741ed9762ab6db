//! Random curves, limits and rules, of shapes that no sensible problem would give.

use super::{
    super::curve::Curve,
    harness::{Step, nodes, off_lattice, on_lattice},
    random::Random,
};
use crate::rule::{Action, Limits, Rule, Segment};

/// Rough, or with a few kinks, or convex.
pub fn curve(random: &mut Random, nodes: usize) -> Curve {
    let slope = random.pick(&[0.0, -1.0, -1.0, 1.0]) * random.real(0.0, 9.0);
    let (often, convex) = (random.pick(&[1.0, 0.3, 2.0 / nodes as f64]), random.chance(0.25));
    let (mut value, mut rise) = (random.real(-50.0, 50.0), slope);
    let values = (0..nodes).map(|_| {
        if random.chance(often) {
            rise = if convex { rise + random.real(0.0, 3.0) } else { random.real(-9.0, 9.0) };
        }
        value += rise;
        value
    });
    Curve { values: values.collect(), slope, ..Curve::default() }
}

/// The value so many steps from the first node; infinite above the top.
pub fn value(curve: &Curve, index: f64) -> f64 {
    let values = &curve.values;
    if index < 0.0 {
        return values[0] + curve.slope * index;
    }
    let cell = (index as usize).min(values.len() - 2);
    let share = index - cell as f64;
    if share > 1.0 + 1e-12 { f64::INFINITY } else { (1.0 - share) * values[cell] + share * values[cell + 1] }
}

pub fn slack(curve: &Curve) -> f64 {
    curve.slack.rounding + curve.slack.demand
}

/// In steps, and whole ones if `whole`.
pub fn limits(random: &mut Random, whole: bool) -> Limits {
    let packs: &[f64] = if whole {
        &[1.0, 2.0, 3.0, 5.0]
    } else {
        &[1e-6, 0.03, 0.3, 0.5, 0.7, 0.9, 1.0, 1.2, 1.5, 2.0, 2.1, 2.5, 3.0, 10.0 / 3.0, 4.75]
    };
    let pack = if random.chance(0.55) { random.pick(packs) } else { 0.0 };
    let unit = if pack > 0.0 { pack } else { random.pick(if whole { &[1.0] } else { &[1.0, 0.25, 0.1] }) };
    let min = if random.chance(0.5) { (random.real(0.0, 6.0) / unit).ceil() } else { f64::from(pack > 0.0) };
    let room = (random.pick(&[0.0, 1.0, 4.0, 4.0, 12.0, 40.0, 1e6]) * random.real(0.0, 1.0) / unit).round();
    let max = if random.chance(0.5) { (min + room).max(1.0) } else { f64::INFINITY };
    Limits { min: min * unit, max: max * unit, pack, ..Limits::NONE }
}

/// Edges and levels from `low` to about `high`, often on multiples of `unit` or whole packs apart. Unless `whole`,
/// some miss those by a sliver, and some by much.
pub fn rule(random: &mut Random, limits: Limits, unit: f64, (low, high): (f64, f64), whole: bool) -> Rule {
    let near = |random: &mut Random, at: f64| {
        let misses =
            [0.0, 0.0, 0.0, 0.0, 1e-15, 1e-14, 5e-12, 1e-11, 3e-11, 1e-9, 0.5, random.real(0.0, 0.5)];
        at + if whole { 0.0 } else { unit * random.pick(&misses) * random.pick(&[-1.0, 1.0]) }
    };
    let mut edges = random.some(1, 4, |random| {
        let node = (random.real(low, high) / unit).round() * unit;
        near(random, node)
    });
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let segments = edges.iter().enumerate().map(|(i, &below)| {
        let steps = f64::from(random.whole(1, 6)) * unit;
        let packs = f64::from(random.whole(0, 3)) * limits.pack;
        let from = edges[i.saturating_sub(1)];
        let level = random.pick(&[
            below + packs,
            below + steps,
            (below / unit).ceil() * unit + steps,
            from + ((below - from) / limits.pack.max(1e-9)).ceil() * limits.pack + packs,
        ]);
        let level = Action::UpTo(near(random, level).max(below));
        let quantity = Action::Quantity(near(random, steps));
        Segment { below, action: random.pick(&[Action::Wait, quantity, level, level, level]) }
    });
    Rule { segments: segments.collect(), limits }
}

/// A position, with its neighbours an ulp and a few slivers away.
pub fn around(at: f64, unit: f64) -> impl Iterator<Item = f64> {
    let misses = [-1e-7, -1e-10, -1.5e-11, -5e-12, -1e-14, 0.0, 1e-14, 5e-12, 1.5e-11, 1e-7];
    misses.into_iter().map(move |miss| at + miss * unit).chain([at.next_down(), at.next_up()])
}

/// A quarter of these are on a lattice.
pub fn step(random: &mut Random) -> Step {
    let (whole, step) = (random.chance(0.25), random.pick(&[1.0, 1.0, 0.1, 0.2, 0.07, 1.0 / 3.0, 250.1]));
    let grid = if whole { on_lattice } else { off_lattice }(step, -random.whole(0, 6), random.whole(1, 24));
    let (h, Limits { min, max, pack, .. }) = (curve(random, nodes(grid)), limits(random, whole));
    Step {
        grid,
        above: h.values[h.values.len() - 1] - random.pick(&[0.0, 0.0, 1.0, 30.0]),
        h,
        setup: random.pick(&[0.0, 0.3, 2.0, 15.0]),
        limits: Limits { min: min * step, max: max * step, pack: pack * step, ..Limits::NONE },
        lost_sales: random.chance(0.2),
    }
}
