//! A whole solve, the certificate's passes under each kind of order, and the forward pass, beside four plain convolutions a period.

#[allow(dead_code, reason = "only its problem is used")]
#[path = "../examples/from_rust.rs"]
mod example;

use criterion::{Criterion, criterion_group, criterion_main};
use orderupto_core::{
    bracket::{Grid, Task, certify},
    convolve::convolve,
    demand::{Nodes, Source},
    forward::{Forward, simulate},
    rule::Limits,
};
use std::time::Duration;

fn passes(criterion: &mut Criterion) {
    let grid = Grid { step: 0.25, first: -40, last: 1600, on_lattice: false, miss: 0.0 };
    let nodes = Nodes { step: grid.step, reach: usize::MAX, tail: 0.0 };
    let rows = example::Uniform::default().table(&Vec::from_iter(0..10), nodes).expect("it cannot fail");
    let (table, plain) = (rows.table(0..10), example::model(Limits::NONE));
    let mut group = criterion.benchmark_group("certificate");
    group.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));

    for (name, target) in [("whole solve", None), ("whole solve, with a target", Some(0.98))] {
        group.bench_function(name, |bencher| bencher.iter(|| example::solved(target)));
    }
    // Two curves, each with its values and its curvature, over the whole window.
    let signal: Vec<f64> = (grid.first..=grid.last).map(|n| f64::from(n) + 0.5).collect();
    let mut out = signal.clone();
    group.bench_function("whole-window convolutions", |bencher| {
        bencher
            .iter(|| table.rows.iter().cycle().take(40).for_each(|row| convolve(&signal, row.cdf, &mut out)));
    });
    for (name, limits) in [
        ("free orders", Limits::NONE),
        ("limits", Limits { min: 50.1, max: 183.333, pack: 0.0, ..Limits::NONE }),
        ("packs", Limits { min: 24.0, max: f64::INFINITY, pack: 24.0, ..Limits::NONE }),
    ] {
        let model = example::model(limits);
        group.bench_function(name, |bencher| {
            bencher.iter(|| certify(&model, &table, grid, &[0.0], Task::Optimise))
        });
    }

    let rules = certify(&plain, &table, grid, &[0.0], Task::Optimise).expect("the grid is valid").rules;
    group.bench_function("forward", |bencher| {
        bencher.iter(|| {
            Forward::new(&plain, &rules, &[false; 10], 0.0, grid.step, -10.0)?.run_until(10, &table)
        });
    });
    let (paths, policy) = (example::MEANS.repeat(1000), rules.into());
    group.bench_function("simulate 1000 runs", |bencher| {
        bencher.iter(|| simulate(&plain, &policy, 0.0, &paths, 10, 0))
    });
    group.finish();
}

criterion_group!(benches, passes);
criterion_main!(benches);
