//! Price breaks, late open orders, changing and random lead times and unequal periods, against exhaustive search.

use super::{
    super::{Bounds, Task},
    case::Case,
    harness::{Run, off_lattice, on_lattice},
    random::{Random, seeds},
    whole::{any_grid, assert_holds, hold_on_any_grid, hold_with_a_flawed_table, stocks, top},
};

#[test]
fn a_wide_lattice_is_solved_exactly() {
    for (seed, mut random) in seeds(25) {
        let case = Case::supplied(&mut random);
        let grid = on_lattice(1.0 / case.scale, -250, 400);
        let stocks = stocks(&mut random, &case, 30.0 / case.scale + case.due());
        let certificate = Run::new(&case, grid).certify(&stocks, Task::Optimise);
        assert_holds(seed, &case, grid, &stocks, &certificate);
        for Bounds { lower, upper, .. } in certificate.bounds {
            assert!(upper - lower < 1e-6, "seed {seed}: {lower} to {upper}: {case:?}");
        }
    }
}

#[test]
fn bounds_hold_on_any_grid() {
    // These two need the margin at a break, and the bound on part of a cell under the top.
    let rare = [4593, 21285].map(|seed| (seed, Random(seed)));
    hold_on_any_grid(seeds(2500).chain(rare), Case::supplied);
}

#[test]
fn bounds_hold_with_cut_tails_and_a_wrong_table() {
    hold_with_a_flawed_table(200, Case::supplied);
}

#[test]
fn extended_rules_keep_their_bounds() {
    for (seed, mut random) in seeds(500) {
        let case = Case::supplied(&mut random);
        let near = any_grid(&mut random, &case);
        let rules = Run::new(&case, near).certify(&[0.0], Task::Optimise).rules;
        let step = near.step * random.pick(&[1.0, 1.0, 2.0, 0.7, 3.3]);
        let (first, last) = (-random.whole(0, 20), (top(near) / step).ceil() as i32 + random.whole(3, 30));
        let far =
            if near.on_lattice && step == near.step { on_lattice } else { off_lattice }(step, first, last);
        let stocks = stocks(&mut random, &case, top(far));
        let certificate = Run::new(&case, far).certify(&stocks, Task::Extend { rules, below: top(near) });
        assert_holds(seed, &case, far, &stocks, &certificate);
    }
}
