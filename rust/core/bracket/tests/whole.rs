//! Certificates against exhaustive search, and against the cost of their rules on every path.

use super::{
    super::{Bounds, Certificate, Grid, Task},
    brute::{Optimum, cost_of},
    case::Case,
    harness::{Run, Tabulated, nodes, off_lattice, on_lattice},
    random::{Random, seeds},
    shapes,
};
use crate::rule::{Limits, Rule};

/// The search's own rounding.
const SLACK: f64 = 1e-10;

pub fn top(grid: Grid) -> f64 {
    f64::from(grid.last) * grid.step
}

/// A narrow window with any step. It reaches what is in transit.
pub fn any_grid(random: &mut Random, case: &Case) -> Grid {
    let count = random.pick(&[1.0, 1.0, 1.0, 0.5, 0.4, 0.9, 1.7, 2.0, 2.0, 3.0, std::f64::consts::PI, 7.7]);
    let step = count / case.scale;
    let first = -(random.pick(&[0.0, 1.0, 3.0, 10.0, 30.0]) / count).ceil() as i32;
    let last = (case.due() / step + random.pick(&[0.1, 2.0, 5.0, 15.0, 40.0]) / count).ceil() as i32;
    if count == 1.0 && random.chance(0.6) {
        on_lattice(step, first, last)
    } else {
        off_lattice(step, first, last)
    }
}

/// Initial stocks on the case's lattice, from far left of the window up to `top`.
pub fn stocks(random: &mut Random, case: &Case, top: f64) -> Vec<f64> {
    let high = ((top - case.due()) * case.scale + 1e-9).floor() as i32;
    let lows = if case.lost_sales { [0; 6] } else { [0, 0, -4, -12, -12, -50] };
    let counts = lows.map(|low| random.whole(low, high));
    counts.into_iter().chain([0, high]).map(|count| f64::from(count) / case.scale).collect()
}

fn optimum<'a>(case: &'a Case, stocks: &[f64]) -> Optimum<'a> {
    let (low, high) = stocks.iter().fold((0.0f64, 0.0f64), |(low, high), &x| (low.min(x), high.max(x)));
    Optimum::new(case, low, high + case.due())
}

pub fn assert_holds(seed: u64, case: &Case, grid: Grid, stocks: &[f64], certificate: &Certificate) {
    let optimum = optimum(case, stocks);
    for (&stock, &Bounds { lower, upper, .. }) in stocks.iter().zip(&certificate.bounds) {
        let chain = [lower, optimum.from(stock), cost_of(case, &certificate.rules, stock), upper];
        let holds = chain.is_sorted_by(|a, b| *a <= b + SLACK) && (upper - lower).is_finite();
        assert!(holds, "seed {seed}: {chain:?} from {stock}: {grid:?} {case:?} {:?}", certificate.rules);
    }
}

#[test]
fn a_wide_lattice_is_solved_exactly() {
    for (seed, mut random) in seeds(300) {
        let case = Case::random(&mut random);
        let (grid, stocks) =
            (on_lattice(1.0 / case.scale, -130, 200), stocks(&mut random, &case, 30.0 / case.scale));
        let certificate = Run::new(&case, grid).certify(&stocks, Task::Optimise);
        assert_holds(seed, &case, grid, &stocks, &certificate);
        for Bounds { lower, upper, estimate, rounding, demand_error } in certificate.bounds {
            assert!(upper - lower < 1e-6, "seed {seed}: {lower} to {upper}: {case:?}");
            let allowed = rounding + demand_error;
            assert!(
                (0.5 * allowed..=2.0 * allowed).contains(&(upper - lower)),
                "seed {seed}: {allowed} {}",
                upper - lower
            );
            assert!((lower + upper - 2.0 * estimate).abs() < SLACK, "seed {seed}");
        }
    }
}

#[test]
fn bounds_hold_on_any_grid() {
    hold_on_any_grid(seeds(4000), Case::random);
}

pub(super) fn hold_on_any_grid(seeds: impl Iterator<Item = (u64, Random)>, draw: fn(&mut Random) -> Case) {
    for (seed, mut random) in seeds {
        let mut case = draw(&mut random);
        let grid = any_grid(&mut random, &case);
        if !grid.on_lattice && random.chance(0.2) {
            case.add_tiny_packs(&mut random);
        }
        let (run, stocks) = (Run::new(&case, grid), stocks(&mut random, &case, top(grid)));
        let certificate = run.certify(&stocks, Task::Optimise);
        assert_holds(seed, &case, grid, &stocks, &certificate);
        assert!(seed % 8 > 0 || run.certify_in_blocks(&stocks, Task::Optimise) == certificate, "seed {seed}");
    }
}

#[test]
fn bounds_hold_with_cut_tails_and_a_wrong_table() {
    hold_with_a_flawed_table(500, Case::random);
}

pub(super) fn hold_with_a_flawed_table(count: u64, draw: fn(&mut Random) -> Case) {
    for (seed, mut random) in seeds(count) {
        let case = draw(&mut random);
        let grid = any_grid(&mut random, &case);
        let run =
            Run::with(&case, grid, |demand| Tabulated::flawed(&mut random, demand, grid.step, nodes(grid)));
        let stocks = stocks(&mut random, &case, top(grid));
        assert_holds(seed, &case, grid, &stocks, &run.certify(&stocks, Task::Optimise));
    }
}

#[test]
fn a_fine_step_off_the_lattice_is_tight() {
    for (seed, mut random) in seeds(40) {
        let case = Case::random(&mut random);
        let (grid, stocks) = (off_lattice(0.13 / case.scale, -600, 1300), [0.0, 7.0 / case.scale]);
        let certificate = Run::new(&case, grid).certify(&stocks, Task::Optimise);
        assert_holds(seed, &case, grid, &stocks, &certificate);
        let rates: f64 = case.periods.iter().map(|terms| terms.price + terms.holding + terms.shortage).sum();
        let step_cost = grid.step * (rates + case.backlog + case.salvage.abs() + 10.0 * case.scale);
        for Bounds { lower, upper, .. } in certificate.bounds {
            assert!(upper - lower < 2.0 * step_cost, "seed {seed}: {lower} to {upper}: {case:?}");
        }
    }
}

#[test]
fn extended_rules_keep_their_orders_and_their_bounds() {
    for (seed, mut random) in seeds(500) {
        let case = Case::random(&mut random);
        let near = any_grid(&mut random, &case);
        let rules = Run::new(&case, near).certify(&[0.0], Task::Optimise).rules;
        let step = near.step * random.pick(&[1.0, 1.0, 2.0, 0.7, 3.3]);
        let (first, last) = (-random.whole(0, 20), (top(near) / step).ceil() as i32 + random.whole(3, 30));
        let far =
            if near.on_lattice && step == near.step { on_lattice } else { off_lattice }(step, first, last);
        let stocks = stocks(&mut random, &case, top(far));
        let edges = rules.iter().flat_map(|rule| &rule.segments).map(|segment| segment.below.next_up());
        let below = if far.on_lattice {
            top(near)
        } else {
            random.pick(&edges.chain([top(near)]).collect::<Vec<_>>())
        };
        let certificate = Run::new(&case, far).certify(&stocks, Task::Extend { rules: rules.clone(), below });
        assert_holds(seed, &case, far, &stocks, &certificate);
        for (old, new) in rules.iter().zip(&certificate.rules) {
            let x = random.real(below - 30.0 / case.scale, below);
            assert!((old.order(x) - new.order(x)).abs() < 1e-6 / case.scale, "seed {seed}: {old:?} {new:?}");
        }
    }
}

#[test]
fn given_rules_are_priced_from_both_sides() {
    for (seed, mut random) in seeds(3000) {
        let mut case = Case::random(&mut random);
        let (unit, mut grid) = (1.0 / case.scale, any_grid(&mut random, &case));
        if !grid.on_lattice && random.chance(0.2) {
            case.add_tiny_packs(&mut random);
        }
        let roomy = random.chance(0.8);
        grid.last += if roomy { (90.0 * unit / grid.step) as i32 } else { 0 };
        let rule = |t| {
            let draw = |limits| {
                shapes::rule(&mut random, limits, unit, (-15.0 * unit, 12.0 * unit), grid.on_lattice)
            };
            grid.forgiving(case.open(t).map_or(Rule::NEVER, draw))
        };
        let rules: Vec<Rule> = (0..case.periods.len()).map(rule).collect();
        let stocks = stocks(&mut random, &case, top(grid).min(30.0 * unit));
        let certificate = Run::new(&case, grid).certify(&stocks, Task::Price { rules: rules.clone() });
        assert_eq!(certificate.rules, rules);
        for (&stock, &Bounds { lower, upper, .. }) in stocks.iter().zip(&certificate.bounds) {
            let chain = [lower, cost_of(&case, &rules, stock), upper];
            let holds = chain.is_sorted_by(|a, b| *a <= b + SLACK) && (!roomy || (upper - lower).is_finite());
            assert!(holds, "seed {seed}: {chain:?} from {stock}: {grid:?} {case:?} {rules:?}");
            let exact = roomy && grid.on_lattice && case.lost_sales && case.shortage_tiers.is_empty();
            assert!(
                !exact || upper - lower < 1e-6,
                "seed {seed}: {chain:?} from {stock}: {case:?} {rules:?}"
            );
        }
    }
}

#[test]
fn a_stock_above_the_window_has_no_bounds() {
    for (_, mut random) in seeds(50) {
        let case = Case::random(&mut random);
        let grid = any_grid(&mut random, &case);
        let stock = top(grid) - case.due() + random.pick(&[1e-6, 0.5, 9.0]) * grid.step;
        for task in [Task::Optimise, Task::Price { rules: vec![Rule::NEVER; case.periods.len()] }] {
            let bounds = Run::new(&case, grid).certify(&[stock], task).bounds[0];
            assert_eq!((bounds.lower, bounds.upper), (f64::NEG_INFINITY, f64::INFINITY));
        }
    }
}

#[test]
fn what_has_no_proof_is_refused() {
    let (case, grid) = (Case::known(&[1.0, 2.0], 5.0, 1.0, Limits::NONE), off_lattice(1.0, 0, 5));
    assert!(!Run::new(&case, grid).refuses(Task::Optimise));
    assert!(Run::new(&case, grid).refuses(Task::Price { rules: vec![Rule::NEVER; 3] }));
    let broken = |demand: &_| Tabulated::new(demand, 1.0, nodes(grid), (0, 0)).with_a_nan();
    assert!(Run::with(&case, grid, broken).refuses(Task::Optimise));
    assert!(Run::new(&Case { lost_sales: true, lead: 1, ..case }, grid).refuses(Task::Optimise));
}
