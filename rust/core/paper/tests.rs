//! The recursions against the paper's definitions, written as plain recursive sums on an endless grid.

use super::*;
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

const NODES: usize = 48;
const TAPS: usize = 4;
const TERMINAL: Terminal = Terminal { slope: 0.7, reorder: 14 };

#[derive(Debug)]
struct Case {
    discount: f64,
    setup: Vec<f64>,
    /// The corner of a V-shaped cost, by period.
    corners: Vec<f64>,
    weights: Vec<f64>,
}

fn cases() -> impl Strategy<Value = Case> {
    (0.5..=1.0, 0.0..4.0, vec((15.0..22.0, vec(0.01..1.0f64, TAPS)), 1..5)).prop_map(
        |(discount, setup, rows)| {
            let chances = |row: &[f64]| row.iter().map(|w| w / row.iter().sum::<f64>()).collect::<Vec<_>>();
            Case {
                discount,
                setup: vec![setup; rows.len()],
                corners: rows.iter().map(|row| row.0).collect(),
                weights: rows.iter().flat_map(|row| chances(&row.1)).collect(),
            }
        },
    )
}

impl Case {
    fn cost(&self, t: usize, y: f64) -> f64 {
        (y - self.corners[t]).max(2.0 * (self.corners[t] - y))
    }

    fn costs(&self, shift: f64) -> Vec<f64> {
        (0..self.setup.len() * NODES).map(|i| self.cost(i / NODES, (i % NODES) as f64 + shift)).collect()
    }

    fn weights(&self) -> Rows<'_> {
        Rows::new(&self.weights, TAPS).unwrap()
    }

    fn solve(&self) -> (Value, Vec<Choice>) {
        let (mut value, costs) = (Value::new(&[0.0; NODES], self.discount).unwrap(), self.costs(0.0));
        let choices = value.optimize(0, Rows::new(&costs, NODES).unwrap(), self.weights(), &self.setup);
        (value, choices.unwrap())
    }

    fn expect(&self, t: usize, y: f64, later: impl Fn(f64) -> f64) -> f64 {
        self.discount * (0..TAPS).map(|k| self.weights[t * TAPS + k] * later(y + 1.0 - k as f64)).sum::<f64>()
    }

    fn h(&self, choices: &[Choice], t: usize, y: f64) -> f64 {
        self.cost(t, y) + self.expect(t, y, |x| self.v(choices, t + 1, x))
    }

    fn v(&self, choices: &[Choice], t: usize, y: f64) -> f64 {
        match choices.get(t) {
            None => 0.0,
            Some(c) if y < c.reorder as f64 => self.h(choices, t, c.order_up_to as f64) + self.setup[t],
            Some(_) => self.h(choices, t, y),
        }
    }

    /// ψ_t - γ_t θ if `gap` is 1, and ψ̄_t - γ_t θ if it is 0.
    fn inherited(&self, periods: &[Period], t: usize, y: f64, gap: usize) -> f64 {
        self.expect(t, y, |x| match periods.get(t + 1) {
            None if x >= TERMINAL.reorder as f64 => TERMINAL.slope,
            Some(p) if x >= (p.reorder + gap) as f64 => p.slope + self.inherited(periods, t + 1, x, gap),
            _ => 0.0,
        })
    }

    fn omega_bar(&self, periods: &[Period], t: usize, y: f64) -> f64 {
        let Some(period) = periods.get(t) else { return 0.0 };
        let omega =
            |y| self.inherited(periods, t, y, 1) + self.expect(t, y, |x| self.omega_bar(periods, t + 1, x));
        let ceiling = period.ceiling as f64;
        let eta = period.slope + self.inherited(periods, t, ceiling, 0) + omega(ceiling);
        if y <= ceiling { eta } else { eta.max(omega(y)) }
    }

    fn bounds(&self, stock: usize, nodes: usize) -> (Vec<Period>, Vec<ErrorBounds>) {
        let period = |c: &Choice| Period {
            slope: 2.0,
            reorder: c.reorder,
            order_up_to: c.order_up_to,
            ceiling: c.order_up_to + 2,
        };
        let periods: Vec<_> = self.solve().1.iter().map(period).collect();
        let (ends, cdf) = ([stock, nodes - 1], vec![0.0; nodes]);
        let mut bounds = Bounds::new(nodes, &periods, TERMINAL, self.discount, ends, Some(&cdf)).unwrap();
        for row in self.weights.chunks(TAPS).rev() {
            bounds.run(Rows::new(row, TAPS).unwrap()).unwrap();
        }
        (periods, bounds.finish().unwrap())
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_levels_meet_their_definitions(case in cases()) {
        let (value, choices) = case.solve();
        for (t, choice) in choices.iter().enumerate() {
            let h: Vec<_> = (0..40).map(|i| case.h(&choices, t, f64::from(i))).collect();
            let least = h[choice.order_up_to];
            prop_assert!(h.iter().all(|&v| v >= least - 1e-10));
            prop_assert_eq!(h.iter().position(|&v| v <= least + case.setup[t] + 1e-10), Some(choice.reorder));
        }
        for (i, found) in value.at_nodes()[..40].iter().enumerate() {
            prop_assert!((found - case.v(&choices, 0, i as f64)).abs() < 1e-10);
        }
    }

    #[test]
    fn a_shifted_grid_gives_the_value_between_nodes(case in cases(), shift in 0.0..0.99) {
        let choices = case.solve().1;
        let (reorder, rise): (Vec<_>, Vec<_>) = choices.iter().map(|c| (c.reorder, c.rise)).unzip();
        let mut value = Value::new(&[0.0; NODES], case.discount).unwrap();
        value.follow(Rows::new(&case.costs(shift), NODES).unwrap(), case.weights(), &reorder, &rise).unwrap();
        for (i, found) in value.at_nodes()[..40].iter().enumerate() {
            prop_assert!((found - case.v(&choices, 0, i as f64 + shift)).abs() < 1e-10);
        }
    }

    #[test]
    fn the_bounds_meet_their_definitions_and_are_ordered(case in cases(), stock in 0..40usize) {
        let (periods, found) = case.bounds(stock, NODES);
        let last = periods.len() - 1;
        let (mut epsilon, mut lambda) = (case.discount.powi(last as i32 + 1) * TERMINAL.slope, stock);
        for (t, period) in periods[..last].iter().enumerate() {
            lambda = lambda.max(period.order_up_to);
            epsilon += 2.0 * case.discount.powi(t as i32) * case.inherited(&periods, t, lambda as f64, 0);
            lambda += 1;
        }
        prop_assert!((found[0].epsilon - epsilon).abs() < 1e-10);
        prop_assert!((found[0].omega - case.omega_bar(&periods, 0, stock as f64)).abs() < 1e-10);
        for pair in found.windows(2) {
            prop_assert!(pair[0].omega <= pair[1].omega + 1e-10 && pair[0].epsilon <= pair[1].epsilon + 1e-10);
        }
    }

    #[test]
    fn a_narrow_window_only_loosens_omega(case in cases()) {
        let (narrow, wide) = (case.bounds(31, 32).1, case.bounds(31, NODES).1);
        prop_assert!(narrow.iter().zip(&wide).all(|(narrow, wide)| narrow.omega >= wide.omega - 1e-10));
    }
}

#[test]
fn ties_go_to_the_largest_level_and_the_lowest_reorder_point() {
    let costs = [9.0, 0.1 + 0.2 + 1.0, 0.3, 0.3, 0.1 + 0.2, 5.0];
    for (setup, reorder) in [(0.0, 4), (1.0, 1)] {
        let mut value = Value::new(&[0.0; 6], 1.0).unwrap();
        let choices =
            value.optimize(0, Rows::new(&costs, 6).unwrap(), Rows::new(&[1.0], 1).unwrap(), &[setup]);
        let choice = choices.unwrap()[0];
        assert_eq!((choice.reorder, choice.order_up_to), (reorder, 4));
    }
}

#[test]
fn bad_shapes_and_narrow_windows_are_refused() {
    let (mut value, one) = (Value::new(&[0.0; 2], 1.0).unwrap(), Rows::new(&[1.0], 1).unwrap());
    let narrow = value.optimize(7, Rows::new(&[1.0, 0.0], 2).unwrap(), one, &[3.0]);
    assert!(narrow.unwrap_err().0.contains("period 7"));
    assert!(value.optimize(0, one, one, &[0.0]).is_err());
    assert!(Rows::new(&[1.0; 3], 2).is_err() && Rows::new(&[], 0).is_err() && Value::new(&[], 1.0).is_err());
    assert!(Bounds::new(4, &[], TERMINAL, 1.0, [2, 4], None).is_err());
    assert!(Bounds::new(4, &[], TERMINAL, 1.0, [2, 3], None).unwrap().run(one).is_err());
}
