//! Optima that a narrow window could lose at one of its ends, and models that must not get bounds at all.

use super::{
    super::{Bracket, Task},
    case::Case,
    harness::{Run, model, off_lattice, on_lattice},
};
use crate::{model::Model, rule::Limits};

/// By period: the demand, the unit and the setup cost, and the largest order.
fn case(periods: &[[f64; 4]], holding: f64, shortage: f64) -> Case {
    let mut case =
        Case::known(&periods.iter().map(|period| period[0]).collect::<Vec<_>>(), shortage, 0.0, Limits::NONE);
    for (terms, &[_, price, setup, max]) in case.periods.iter_mut().zip(periods) {
        (terms.price, terms.setup, terms.holding, terms.limits.max) = (price, setup, holding, max);
    }
    case
}

fn assert_encloses(case: &Case, stock: f64, (low, high): (f64, f64), optimum: f64) {
    let off = off_lattice(0.7, (low / 0.7).floor() as i32, (high / 0.7).ceil() as i32);
    for grid in [on_lattice(1.0, low as i32, high as i32), off] {
        let bounds = Run::new(case, grid).certify(&[stock], Task::Optimise).bounds[0];
        assert!(bounds.lower <= optimum && optimum <= bounds.upper, "{bounds:?}");
    }
}

const ANY: f64 = f64::INFINITY;

#[test]
fn the_slope_on_the_left_is_not_the_prices_just_because_the_first_node_orders() {
    let mut case = case(&[[0.0, 5.0, 0.0, ANY], [10.0, 1.0, 100.0, ANY]], 0.1, 30.0);
    case.periods[0].shortage = 1.0;
    assert_encloses(&case, -50.0, (-2.0, 20.0), 210.0);
}

#[test]
fn above_the_top_a_later_period_still_profits_from_buying_to_salvage() {
    let case = Case {
        salvage: 3.0,
        backlog: 3.0,
        ..case(&[[20.0, 4.0, 0.0, ANY], [0.0, 1.0, 0.0, 10.0]], 0.1, 9.0)
    };
    assert_encloses(&case, 0.0, (0.0, 18.0), 61.0);
}

#[test]
fn an_order_can_pay_even_from_above_the_window() {
    let mut periods = [[10.0, 0.0, 25.0, ANY]; 6];
    periods[0][2] = 0.0;
    assert_encloses(&case(&periods, 1.0, 50.0), 56.0, (0.0, 50.0), 150.0);
}

#[test]
fn a_model_that_breaks_an_assumption_is_refused() {
    let sound = Model { lead_time: 1, ..model(&Case::known(&[5.0; 3], 9.0, 10.0, Limits::NONE)) };
    let refusal = |change: fn(&mut Model)| {
        let mut model = sound.clone();
        change(&mut model);
        Bracket::new(&model, on_lattice(1.0, -5, 30), &[0.0], Task::Optimise)
            .map_or_else(|error| error.0, |_| "".into())
    };
    assert_eq!(refusal(|_| {}), "");
    assert!(
        refusal(|model| model.delays = [2, 0, 0].map(crate::model::Delay::of).into())
            .contains("would overtake")
    );
    assert!(
        refusal(|model| model.periods[1].holding_cost = -1.0).starts_with("holding_cost is -1 in period 1")
    );
    assert!(
        refusal(|model| model.periods[2].unit_cost = f64::NAN).starts_with("unit_cost is nan in period 2")
    );
    assert!(refusal(|model| model.periods[0].limits.pack = 4.0).contains("whole numbers of packs"));
    assert!(refusal(|model| model.discount = 1.5).starts_with("discount must be"));
}
