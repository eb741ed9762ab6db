//! The core crate with no Python: `cargo run --example from_rust`.
//!
//! The caller discretises demand. Here it is uniform from 0 to twice its mean, as in Example 4.2 of Liu, Geng and Zhao.

use orderupto_core::{
    Result,
    bracket::{Certificate, Grid, Task, certify},
    model::{Model, Period},
    rule::Limits,
    table::{Row, Table},
};

pub const MEANS: [f64; 10] = [110.0, 40.0, 10.0, 62.0, 12.0, 80.0, 122.0, 130.0, 123.0, 32.0];

pub fn model(limits: Limits) -> Model {
    let period = |mean_demand| Period {
        mean_demand,
        unit_cost: 5.0,
        setup_cost: 48.0,
        holding_cost: 0.5,
        shortage_cost: 12.0,
        limits,
    };
    Model { salvage_value: 5.0, final_backlog_cost: 5.0, ..Model::new(MEANS.map(period).to_vec()) }
}

/// E (z - D)+ and P(D <= z) by period, at the nodes from 0 to the largest demand.
pub fn discretise(step: f64) -> [(Vec<f64>, Vec<f64>); 10] {
    MEANS.map(|mean| {
        let nodes = (0..=(2.0 * mean / step).ceil() as u32).map(|k| f64::from(k) * step);
        let inside = nodes.map(|z| (z, z.min(2.0 * mean)));
        inside.map(|(z, inside)| (inside * inside / (4.0 * mean) + z - inside, inside / (2.0 * mean))).unzip()
    })
}

pub fn table(arrays: &[(Vec<f64>, Vec<f64>)]) -> Table<'_> {
    let rows = arrays.iter().zip(MEANS).map(|((leftover, cdf), mean)| {
        // A flat density peaks anywhere in its range. The error is that of the arithmetic above.
        Row { first: 0, leftover, cdf, below: cdf, mean, error: 1e-12, mode: mean }
    });
    Table { start: 0, rows: rows.collect(), row_of: (0..arrays.len()).collect() }
}

fn solve() -> Result<Certificate> {
    let grid = Grid { step: 0.1, first: -100, last: 4500, on_lattice: false, miss: 0.0 };
    certify(&model(Limits::NONE), &table(&discretise(grid.step)), grid, &[0.0], Task::Optimise)
}

pub fn main() -> Result<()> {
    let certificate = solve()?;
    println!(
        "{:.4} <= optimum <= policy's cost <= {:.4}",
        certificate.bounds[0].lower, certificate.bounds[0].upper
    );
    for (t, rule) in certificate.rules.iter().enumerate() {
        let (reorder_point, order_up_to) = rule.levels();
        println!("period {t}: below {reorder_point}, order up to {order_up_to}");
    }
    Ok(())
}

#[test]
fn the_bounds_hold_the_known_optimum() -> Result<()> {
    let bounds = solve()?.bounds[0];
    assert!(bounds.lower <= 4352.87995 && 4352.87997 <= bounds.upper && bounds.upper - bounds.lower < 0.01);
    Ok(())
}
