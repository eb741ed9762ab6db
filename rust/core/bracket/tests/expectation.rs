//! In every cell, the bounds on an expectation enclose its value.

use super::{
    super::{
        curve::{Curve, Side},
        expect::{Expectation, Hinges},
    },
    case::Case,
    demand::Demand,
    harness::{Tabulated, model},
    random::{Random, seeds},
    shapes::{self, slack, value},
};
use crate::model::Decided;

fn any_demand(random: &mut Random, step: f64) -> Demand {
    let unit = step * random.pick(&[1.0, 0.5, 0.1]);
    match random.whole(0, 3) {
        0 => Demand::atoms(random, |random| (random.real(0.0, 9.0) * step / unit).round() * unit),
        1 => Demand { mode: None, ..Demand::unimodal(random, step) },
        _ => Demand::unimodal(random, step),
    }
}

/// The bounds from below and above on the sum that `add` makes.
fn bounds(nodes: usize, add: impl Fn(&mut Expectation, Side)) -> [Curve; 2] {
    let mut sum = Expectation::default();
    Side::BOTH.map(|side| {
        let mut out = Curve::default();
        sum.begin(nodes);
        add(&mut sum, side);
        sum.finish(side, 100.0, &mut out);
        out
    })
}

fn of_curve(weight: f64, curve: &Curve, table: &Tabulated, step: f64) -> [Curve; 2] {
    let kernels = table.kernels(step, curve.values.len());
    bounds(curve.values.len(), |sum, side| sum.add_expected_curve(weight, curve, kernels.of(0), side))
}

/// Checks the bounds on E f(y - D) across each cell and left of the window, where f has these falling kinks.
/// All of it is in steps from the first node. Returns the bounds' largest distance inside the window.
fn check(
    seed: u64,
    bounds: &[Curve; 2],
    demand: &Demand,
    step: f64,
    kinks: &[f64],
    f: impl Fn(f64) -> f64,
) -> f64 {
    let top = bounds[0].values.len() - 1;
    let atoms = demand.atoms.iter().map(|atom| (atom.0 / step).fract());
    let shares: Vec<f64> = atoms.chain([0.0, 0.15, 0.35, 0.5, 0.65, 0.85]).collect();
    let inside = (0..top).flat_map(|cell| shares.iter().map(move |share| cell as f64 + share));
    let (mut widest, mut breaks) = (0.0f64, vec![]);
    for y in inside.chain([top as f64, -0.5, -3.0, -40.0]) {
        breaks.clear();
        breaks.extend(kinks.iter().map(|kink| (y - kink) * step));
        let exact = demand.expect(&breaks, |d| f(y - d / step));
        let (low, high) =
            (value(&bounds[0], y) - slack(&bounds[0]), value(&bounds[1], y) + slack(&bounds[1]));
        assert!(
            low <= exact && exact <= high,
            "seed {seed}: {exact} at {y} is outside {low} to {high}: {demand:?}"
        );
        widest = widest.max(if y >= 0.0 { high - low } else { 0.0 });
    }
    widest
}

fn check_curve(seed: u64, weight: f64, curve: &Curve, demand: &Demand, table: &Tabulated, step: f64) -> f64 {
    let nodes = if demand.density.is_empty() { 0 } else { curve.values.len() };
    let kinks: Vec<f64> = (0..nodes).rev().map(|node| node as f64).collect();
    check(seed, &of_curve(weight, curve, table, step), demand, step, &kinks, |u| weight * value(curve, u))
}

fn total_kink(curve: &Curve) -> f64 {
    let at = |node: usize, shift: f64| value(curve, node as f64 + shift);
    (0..curve.values.len() - 1).map(|node| (at(node, -1.0) - 2.0 * at(node, 0.0) + at(node, 1.0)).abs()).sum()
}

#[test]
fn a_curve_is_enclosed_in_every_cell() {
    for (seed, mut random) in seeds(800) {
        let (step, nodes) = (random.pick(&[1.0, 0.1, 7.0]), random.whole(2, 16) as usize);
        let (demand, curve) = (any_demand(&mut random, step), shapes::curve(&mut random, nodes));
        let table = Tabulated::new(&demand, step, nodes, (0, 0));
        let width = check_curve(seed, random.pick(&[1.0, 0.6]), &curve, &demand, &table, step);
        let in_cell = |cell: usize| {
            let (a, b) = (cell as f64 * step, (cell + 1) as f64 * step);
            demand.expect(&[a, b], |d| f64::from(a + 1e-12 < d && d < b - 1e-12))
        };
        let sag = (0..nodes).map(in_cell).fold(0.0, f64::max) / 4.0;
        assert!(width <= 2.0 * sag * total_kink(&curve) + 1e-9, "seed {seed}: {width} for {demand:?}");
    }
}

#[test]
fn cut_tails_and_a_wrong_table_are_paid_for() {
    for (seed, mut random) in seeds(800) {
        let (step, nodes) = (random.pick(&[1.0, 0.1, 7.0]), random.whole(2, 12) as usize);
        let (demand, curve) = (any_demand(&mut random, step), shapes::curve(&mut random, nodes));
        let table = Tabulated::flawed(&mut random, &demand, step, nodes);
        assert!(check_curve(seed, random.pick(&[1.0, 0.6]), &curve, &demand, &table, step).is_finite());
    }
}

/// One kink shows each cell's sag on its own.
fn hinge(nodes: usize) -> Curve {
    Curve { values: (0..nodes).map(|node| node as f64).collect(), ..Curve::default() }
}

/// Cell by cell, since on a curve the larger sag of a neighbour can hide a fault.
#[test]
fn a_mode_tightens_the_sags_no_further_than_they_go() {
    let (mut with, mut without) = (0.0, 0.0);
    for (seed, mut random) in seeds(2000) {
        let (step, nodes) = (random.pick(&[1.0, 0.1, 7.0]), random.whole(3, 16) as usize);
        let demand = Demand::unimodal(&mut random, step);
        let kernels = |demand: &Demand| Tabulated::new(demand, step, nodes, (0, 0)).kernels(step, nodes);
        let (tight, plain) = (kernels(&demand), kernels(&Demand { mode: None, ..demand.clone() }));
        let leftover = |z: f64| demand.expect(&[z * step], |d| (z - d / step).max(0.0));
        for (sag, cell) in tight.of(0).sag.iter().zip(tight.of(0).first..) {
            let cell = cell as f64;
            for share in [0.1, 0.3, 0.5, 0.7, 0.9] {
                let chord = (1.0 - share) * leftover(cell) + share * leftover(cell + 1.0);
                assert!(
                    chord - leftover(cell + share) <= sag + 1e-12,
                    "seed {seed}: cell {cell} of {demand:?}"
                );
            }
        }
        with += tight.of(0).sag.iter().sum::<f64>();
        without += plain.of(0).sag.iter().sum::<f64>();
    }
    assert!(with < 0.95 * without);
}

#[test]
fn the_excess_over_a_node_is_bounded_from_a_wrong_table() {
    for (seed, mut random) in seeds(500) {
        let (step, nodes) = (random.pick(&[1.0, 0.1, 7.0]), random.whole(2, 12) as usize);
        let demand = any_demand(&mut random, step);
        let kernels = Tabulated::flawed(&mut random, &demand, step, nodes).kernels(step, nodes);
        for node in 0..nodes {
            let exact = demand.expect(&[node as f64 * step], |d| (d / step - node as f64).max(0.0));
            assert!(exact <= kernels.of(0).excess(node) + 1e-12, "seed {seed}: node {node} of {demand:?}");
        }
    }
}

#[test]
fn long_kernels_are_enclosed_too() {
    for (seed, mut random) in seeds(12).take(300) {
        let nodes = random.pick(&[450, 700, 3300]) + random.whole(0, 20) as usize;
        let mut demand = Demand::atoms(&mut random, |random| random.real(0.0, nodes as f64 / 2.0));
        demand.atoms.iter_mut().for_each(|atom| atom.1 *= 0.8);
        demand.atoms.extend([(0.5, 0.1), (nodes as f64 - 9.5, 0.1)]);
        let curve = if seed % 2 == 0 { hinge(nodes) } else { shapes::curve(&mut random, nodes) };
        let width =
            check_curve(seed, 0.6, &curve, &demand, &Tabulated::new(&demand, 1.0, nodes, (0, 0)), 1.0);
        assert!(width <= total_kink(&curve) / 2.0 + 1e-6, "seed {seed}: {width}");
    }
}

#[test]
fn the_stock_cost_is_enclosed_in_every_cell() {
    for (seed, mut random) in seeds(800) {
        let mut case = Case::random(&mut random);
        let step = random.pick(&[1.0, 0.7, 2.0, 3.3, 8.0]) / case.scale;
        let zero = random.whole(0, 6) as usize;
        let nodes = zero + random.whole(2, 9) as usize;
        case.holding_tiers.push((step * random.real(0.0, 4.0), case.scale));
        let mut kinks = vec![zero as f64];
        kinks.extend(case.holding_tiers.iter().map(|tier| zero as f64 + tier.0 / step));
        kinks.extend(case.shortage_tiers.iter().map(|tier| zero as f64 - tier.0 / step));
        kinks.sort_by(|a, b| b.total_cmp(a));

        let demand = any_demand(&mut random, step);
        let table = if random.chance(0.3) {
            Tabulated::flawed(&mut random, &demand, step, nodes)
        } else {
            Tabulated::new(&demand, step, nodes, (0, 0))
        };
        let (kernels, model) = (table.kernels(step, nodes), model(&case).in_steps(step));
        let bounds = bounds(nodes, |sum, side| {
            let mut hinges = Hinges::default();
            hinges.set_stock_cost(&model, Decided { period: 0, chance: 1.0, due: 0.0 }, zero, side);
            sum.add_expected_hinges(&hinges, kernels.of(0), side);
        });
        let width =
            check(seed, &bounds, &demand, step, &kinks, |u| case.stock_cost(0, (u - zero as f64) * step));
        assert!(width.is_finite());
    }
}

/// Curves of one shape share their next expectation.
#[test]
fn only_equal_curves_have_the_same_shape() {
    let shapes = [(0.0, [0.0, 0.0]), (1.0, [0.0, 0.0]), (0.0, [0.0, 1.0]), (0.0, [0.0, -1.0])];
    let curves = shapes.map(|(slope, values)| Curve { values: values.to_vec(), slope, ..Curve::default() });
    for a in &curves {
        assert!(curves.iter().all(|b| a.same_shape(b) == (a == b)), "{a:?}");
    }
}
