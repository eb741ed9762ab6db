//! Positions and orders within rounding of a node, an edge or a pack, too rare for the random cases to rely on.

use super::{
    super::{Bounds, Grid, Task},
    brute::cost_of,
    case::Case,
    harness::{Run, off_lattice},
};
use crate::rule::{Action, Limits, Rule, Segment};

fn packs(pack: f64) -> Limits {
    Limits { min: pack, max: f64::INFINITY, pack, ..Limits::NONE }
}

/// Period 0 is priced at its very position, so the rule is that of period 1.
fn later(limits: Limits, segments: &[(f64, Action)]) -> Vec<Rule> {
    let segments = segments.iter().map(|&(below, action)| Segment { below, action }).collect();
    vec![Rule::NEVER, Rule { segments, limits }]
}

/// The bounds, once the upper one is checked; and the lower one, if it is on the rules' cost.
fn checked(case: &Case, grid: Grid, stock: f64, task: Task) -> Bounds {
    let both_sides = matches!(task, Task::Price { .. });
    let certificate = Run::new(case, grid).certify(&[stock], task);
    let (bounds, cost) = (certificate.bounds[0], cost_of(case, &certificate.rules, stock));
    assert!(cost <= bounds.upper && (!both_sides || bounds.lower <= cost), "{cost} {certificate:?}");
    bounds
}

#[test]
fn a_pack_dropped_at_the_end_of_a_level_is_priced() {
    let case = Case::known(&[0.0, 9.0], 15.0, 1.0, packs(3.0));
    let rules = later(packs(3.0), &[(3.0, Action::UpTo(9.0)), (4.0, Action::Quantity(6.0))]);
    assert!(
        checked(&case, off_lattice(1.0, 0, 20), 3f64.next_down(), Task::Price { rules }).upper.is_finite()
    );

    let case = Case::known(&[4.9, 1.5], 15.0, 19.0, packs(1.2));
    assert!(checked(&case, off_lattice(0.2, -30, 60), 5.1, Task::Optimise).upper < 21.0);
}

#[test]
fn a_level_just_above_the_top_is_not_priced_as_the_top() {
    let case = Case::known(&[0.0, 1.0], 1.0, 0.0, Limits::NONE);
    let rules = later(Limits::NONE, &[(2.0, Action::UpTo(4.0 + 5e-10))]);
    checked(&case, off_lattice(1.0, 0, 4), 0.0, Task::Price { rules });
}

#[test]
fn a_range_as_narrow_as_rounding_is_priced_at_its_node() {
    let limits = Limits { min: 3.0, ..Limits::NONE };
    let case = Case::known(&[0.0, 0.0], 0.0, 50.0, limits);
    for at in [2.0f64, -2.0] {
        for action in [Action::Quantity(3.0), Action::UpTo(at.next_up())] {
            let rules = later(limits, &[(at, Action::Wait), (at.next_up(), action)]);
            assert!(checked(&case, off_lattice(1.0, -2, 9), at, Task::Price { rules }).upper.is_finite());
        }
    }
}

#[test]
fn a_quantity_on_the_verge_of_another_pack_is_priced_as_it_is_placed() {
    let case = Case::known(&[0.0, 0.0], 1.0, 0.0, packs(0.3));
    let verge = 0.9f64 + 3e-12;
    for step in [0.1, 0.07, 0.11, 0.013] {
        for ulps in 0..40 {
            let quantity = Action::Quantity(f64::from_bits(verge.to_bits() + ulps));
            let rules = later(packs(0.3), &[(0.5, quantity)]);
            assert!(checked(&case, off_lattice(step, 0, 200), 0.0, Task::Price { rules }).upper.is_finite());
        }
    }
}

#[test]
fn a_splice_just_above_an_edge_leaves_no_range_unpriced() {
    let case = Case::known(&[0.0, 8.0], 30.0, 0.0, Limits::NONE);
    let rules = later(Limits::NONE, &[(4.0, Action::UpTo(8.0))]);
    let task = Task::Extend { rules, below: 4f64.next_up() };
    assert!(checked(&case, off_lattice(1.0, 0, 12), 4.0, task).upper.is_finite());
}

#[test]
fn packs_that_reach_the_top_but_for_rounding_have_a_bound() {
    let case = Case::known(&[0.0, 1.0], 1.0, 0.0, packs(0.2));
    let rules = later(packs(0.2), &[(0.42, Action::Quantity(1.4))]);
    assert!(checked(&case, off_lattice(0.04 * 0.7, 0, 65), 0.0, Task::Price { rules }).upper.is_finite());
}

#[test]
fn an_order_from_far_away_up_to_the_top_has_a_bound() {
    let case = Case::known(&[9.0], 5.0, 1.0, Limits::NONE);
    for stock in (1..20).map(|count| -1e6 - 0.37 * f64::from(count)) {
        assert!(checked(&case, off_lattice(0.3, 0, 7), stock, Task::Optimise).upper.is_finite());
    }
}

#[test]
fn the_middle_one_of_three_orders_in_a_cell_is_priced() {
    let case = Case::known(&[0.0, 8.0], 1.0, 0.0, packs(0.9));
    let rules = later(packs(0.9), &[(0.0, Action::Wait), (1.0, Action::UpTo(7.25))]);
    assert!(checked(&case, off_lattice(1.0, 0, 12), 0.8, Task::Price { rules }).upper.is_finite());
}
