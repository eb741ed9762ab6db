//! Whole solves, against brute force and against the definition of a target.

use super::*;
use crate::{
    buying::Service,
    from_rust::Uniform,
    testing::{Counts, model},
};

const CHANCES: [f64; 4] = [0.3, 0.1, 0.4, 0.2];

/// The least expected cost from period `t` on, over every order of up to 12 units on every path.
fn optimum(model: &Model, t: usize, stock: f64) -> f64 {
    let Some(period) = model.periods.get(t) else {
        return model.terminal_cost(stock.max(0.0), (-stock).max(0.0));
    };
    let orders = (0..=12).map(f64::from).filter(|&order| period.limits.conform(order) == order);
    let costs = orders.map(|order| {
        let then = (0..).zip(CHANCES).map(|(demand, chance)| {
            let left = stock + order - f64::from(demand);
            chance
                * (period.holding_cost * left.max(0.0)
                    + period.shortage_cost * (-left).max(0.0)
                    + optimum(model, t + 1, left))
        });
        then.sum::<f64>() + period.unit_cost * order + if order > 0.0 { period.setup_cost } else { 0.0 }
    });
    costs.fold(f64::INFINITY, f64::min)
}

#[test]
fn the_bounds_hold_the_optimum_in_every_scope() -> Outcome<()> {
    let source = Counts::new([CHANCES.to_vec()]);
    let demand = source.demand(3)?;
    for limits in
        [Limits::NONE, Limits { pack: 3.0, ..Limits::NONE }, Limits { min: 2.0, max: 3.0, ..Limits::NONE }]
    {
        let problem = Problem::new(model(&demand, 0.7, limits), -1.0, None)?;
        let least = optimum(&problem.model, 0, -1.0);
        for scope in [Scope::Alone, Scope::Season, Scope::Ongoing(2)] {
            let found = solve(&problem, &demand, Options { scope, ..Options::default() })?;
            assert!(
                found.converged && (found.lower_bound..=found.upper_bound).contains(&least),
                "{limits:?}, {scope:?}"
            );
        }
    }
    Ok(())
}

#[test]
fn a_long_run_target_gets_the_least_cost_that_meets_it_from_one_proof() -> Outcome<()> {
    let options = Options { scope: Scope::Ongoing(13), ..Options::default() };
    for mean in [0.8, 4.0, 11.0] {
        let source = Counts::poisson(&[mean]);
        let demand = source.demand(30)?;
        let model = Model { lead_time: 2, ..model(&demand, 2.0, Limits { pack: 3.0, ..Limits::NONE }) };
        let found = solve(&Problem::new(model, 5.0, Some(0.95))?, &demand, options)?;
        let cost = found.problem.model.periods[0].shortage_cost;
        let fill_rate = |factor: f64| {
            let problem = found.problem.with_shortage_cost(|_| factor * cost);
            Service::alone(&problem, &demand, options, false).map(|service| service.unwrap().fill_rate)
        };
        assert!(fill_rate(1.0)? >= 0.95, "{mean}");
        assert!(fill_rate(1.0)? < 0.9515 || fill_rate(1.0 / settings::LONG_RUN_PRECISION)? < 0.95, "{mean}");
        assert_eq!(found.effort.attempts, 1, "{mean}");
    }
    Ok(())
}

#[test]
fn the_search_for_a_cost_finds_the_first_stair_that_is_enough() -> Outcome<()> {
    for start in [0.01, 6.9, 7.1, 5000.0] {
        for mut search in [CostSearch::new(1.05, 16.0), CostSearch::nearby(1.05)] {
            let stairs = |cost: f64| Ok((cost.floor().max(0.5).ln() - 6.5f64.ln(), cost));
            let (cost, is_enough) = search.run(start, (1e-3, 1e4), 1.0, stairs)?;
            assert!(is_enough && (7.0..7.0 * 1.05).contains(&cost), "{start}: {cost}");
        }
    }
    assert_eq!(
        CostSearch::new(1.05, 16.0).run(1.0, (0.1, 50.0), 1.0, |cost| Ok((-1.0, cost)))?,
        (50.0, false)
    );
    Ok(())
}

#[test]
fn in_a_catalogue_the_work_around_a_limit_is_bounded_until_more_is_asked_for() -> Outcome<()> {
    let source = Uniform::default();
    let demand = Demand::new(&source, vec![2; 8])?;
    let problem =
        Problem::new(model(&demand, 60.0, Limits { min_position: 7.3, ..Limits::NONE }), 0.0, None)?;
    let accuracy = |rtol| Accuracy::of(Options { rtol, step: None, scope: Scope::Ongoing(4) });
    assert_eq!(accuracy(1e-5)?.enough_work, 10.0 * accuracy(1e-4)?.enough_work);
    let gap_and_nodes = |enough_work| -> Outcome<(f64, usize)> {
        let solver = Solver::new(&problem.model, &demand)?;
        let gap = solver.prove(&problem, Accuracy { enough_work, ..accuracy(1e-9)? })?.gap;
        Ok((gap, solver.effort.get().nodes))
    };
    let (usual, finer) = (gap_and_nodes(1e4)?, gap_and_nodes(5e4)?);
    assert!(usual.1 < 4_000 && finer.0 < usual.0 / 2.0, "{usual:?}, {finer:?}");
    Ok(())
}
