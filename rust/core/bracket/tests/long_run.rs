//! Every round of the long run bounds the optimum, on any window and from any start.

use super::{
    case::Case,
    harness::{Run, on_lattice},
    random::seeds,
};
use crate::rule::Limits;

/// With known demand, each order lasts some whole number of periods, of which some end with a backlog.
fn optimum(demand: f64, shortage: f64, setup: f64) -> f64 {
    let cycles = (1..100).flat_map(|periods| (0..periods).map(move |short| (periods, short)));
    let triangle = |n: i32| f64::from(n * (n + 1) / 2);
    let cost = |(periods, short): (i32, i32)| {
        (setup + demand * (triangle(periods - short - 1) + shortage * triangle(short))) / f64::from(periods)
    };
    cycles.map(cost).fold(f64::INFINITY, f64::min)
}

#[test]
fn no_round_passes_the_optimum() {
    for (seed, mut random) in seeds(300) {
        let demand = f64::from(random.whole(1, 3));
        let grid = on_lattice(1.0, -random.whole(1, 12), random.whole(4, 25));
        let mut start = None;
        // The first problem's values are a poor start for the second.
        for _ in 0..2 {
            let (shortage, setup) = (random.pick(&[0.1, 1.0, 30.0]), random.pick(&[0.0, 10.0, 150.0]));
            let case = Case::known(&[demand; 3], shortage, setup, Limits::NONE);
            let (mut cycle, best) =
                (Run::new(&case, grid).cycle(start.as_ref()), optimum(demand, shortage, setup));
            for count in 0..40 {
                let round = cycle.round();
                let bounds = cycle.certificate(&round, &[0.0]).bounds[0];
                assert!(
                    bounds.lower <= best && best <= bounds.upper,
                    "seed {seed}, round {count}: {best}, {bounds:?}"
                );
            }
            start = Some(cycle.values());
        }
    }
}
