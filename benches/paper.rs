//! Each of the paper's recursions over 29 periods of uniform demand, at the sizes of Example 4.2.

use criterion::{Criterion, criterion_group, criterion_main};
use orderupto_core::paper::{Bounds, Period, Rows, Terminal, Value};
use std::time::Duration;

const PERIODS: usize = 29;
const HOLDING: f64 = 0.5;
const SHORTAGE: f64 = 12.0;

/// The costs and the weights on `nodes` levels from -10 to 350.
fn discretize(nodes: usize, step: f64) -> (Vec<f64>, Vec<f64>) {
    let (mut costs, mut weights) = (vec![], vec![]);
    for t in 0..PERIODS {
        let most = (20 + t * 89 % 240) as f64;
        let cdf = |z: f64| (z / most).clamp(0.0, 1.0);
        for i in 0..nodes {
            let (z, y) = (i as f64 * step, i as f64 * step - 10.0);
            let leftover = cdf(y).powi(2) * most / 2.0 + (y - most).max(0.0);
            costs.push(HOLDING * leftover + SHORTAGE * (leftover - y + most / 2.0));
            weights.push(cdf(z) - cdf(z - step));
        }
    }
    (costs, weights)
}

fn recursions(criterion: &mut Criterion) {
    for nodes in [400, 4000] {
        let mut group = criterion.benchmark_group(format!("paper/{nodes} nodes"));
        group.warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(500));
        let step = 360.0 / nodes as f64;
        let (costs, weights) = discretize(nodes, step);
        let (costs, weights) = (Rows::new(&costs, nodes).unwrap(), Rows::new(&weights, nodes).unwrap());
        let zeros = vec![0.0; nodes];
        let optimize = || Value::new(&zeros, 1.0)?.optimize(0, costs, weights, &[48.0; PERIODS]);
        group.bench_function("policy (3.1)", |bencher| bencher.iter(|| optimize().unwrap()));

        let choices = optimize().unwrap();
        let (reorder, rise): (Vec<_>, Vec<_>) = choices.iter().map(|c| (c.reorder, c.rise)).unzip();
        let follow = || Value::new(&zeros, 1.0)?.follow(costs, weights, &reorder, &rise);
        group.bench_function("value (4.3)", |bencher| bencher.iter(|| follow().unwrap()));

        let slope = SHORTAGE * step;
        let periods: Vec<_> = choices
            .iter()
            .map(|c| Period {
                slope,
                reorder: c.reorder,
                order_up_to: c.order_up_to,
                ceiling: c.order_up_to + nodes / 20,
            })
            .collect();
        for (name, last_cdf) in [("omega and epsilon (4.1, 4.2)", None), ("all six bounds", Some(&zeros[..]))]
        {
            let bounds = || {
                let terminal = Terminal { slope, reorder: 0 };
                let mut bounds = Bounds::new(nodes, &periods, terminal, 1.0, [0, nodes - 1], last_cdf)?;
                bounds.run(weights)?;
                bounds.finish()
            };
            group.bench_function(name, |bencher| bencher.iter(|| bounds().unwrap()));
        }
        group.finish();
    }
}

criterion_group!(benches, recursions);
criterion_main!(benches);
