//! The forward pass against every path of demand, and the long run against a plain Markov chain.

use super::*;
use crate::{
    Outcome, Policy,
    model::Problem,
    rule::Limits,
    testing::{Counts, model},
};

#[test]
fn an_evaluation_is_the_average_over_every_path() -> Outcome<()> {
    let source = Counts::new([vec![0.25; 4]]);
    let demand = source.demand(5)?;
    let paths: Vec<f64> =
        (0..4u32.pow(5)).flat_map(|path| (0..5).map(move |t| f64::from(path >> (2 * t) & 3))).collect();
    let policy = Policy::from(vec![Rule::min_max(3.0, 6.0); 5]);
    for (lead_time, lost_sales) in [(0, false), (2, false), (0, true), (2, true)] {
        let model = Model {
            lead_time,
            lost_sales,
            discount: 0.9,
            ..model(&demand, 3.0, Limits { pack: 2.0, ..Limits::NONE })
        };
        let problem = Problem::new(model, 2.0, None)?;
        let (found, runs) =
            (evaluate(&problem, &demand, &policy)?, simulate(&problem.model, &policy, 2.0, &paths, 5, 0)?);
        assert!(
            (found.cost() - runs.costs.iter().sum::<f64>() / 1024.0).abs() < 1e-9,
            "{lead_time}, {lost_sales}"
        );
        for (own, played) in found.periods.iter().zip(&runs.projection) {
            assert!((own.unmet - played.unmet).abs() + (own.order - played.order).abs() < 1e-9);
        }
    }
    Ok(())
}

#[test]
fn the_settled_positions_are_those_of_the_chain() {
    // From the top down: five nodes wait, and the others order packs of 3 until they are back among the first three.
    let rises: Vec<f64> = (0..12).map(|node| if node < 5 { 0.0 } else { f64::from(node / 3 * 3) }).collect();
    let falls = [0.2, 0.3, 0.1, 0.25, 0.15, 0.0];
    let mut chances = vec![1.0 / 12.0; 12];
    for _ in 0..2000 {
        let mut next = vec![0.0; 12];
        for (node, chance) in chances.iter().enumerate() {
            let landing = node - rises[node] as usize;
            falls.iter().enumerate().for_each(|(fall, own)| next[landing + fall] += chance * own);
        }
        chances = next;
    }
    let found = settled_positions(&rises, &falls, 3);
    assert!(found.iter().zip(&chances).all(|(a, b)| (a - b).abs() < 1e-4), "{found:?} for {chances:?}");
}

#[test]
fn one_order_stands_for_the_long_run_only_if_all_are_alike() -> Outcome<()> {
    for (means, counted) in [(&[4.0][..], 0..1), (&[4.0, 5.0], 0..6)] {
        let source = Counts::poisson(means);
        let demand = source.demand(10)?;
        let mut model = Model { lead_time: 2, ..model(&demand, 3.0, Limits::NONE) };
        // Orders that would come too late have no limits on stock.
        model.periods[..8].iter_mut().for_each(|period| period.limits.min_position = 5.0);
        assert_eq!(counted_periods(&model, &demand, 6), Some(counted));
    }
    Ok(())
}
