//! A warehouse and its stores. Results are dicts, named as in `_native.pyi`.

use crate::{
    InputError, note,
    problem::Problem,
    refused,
    solve::{every_entry, guarded},
    source::with_sources,
};
use orderupto_core::{
    network::{self, Stock, Store, Terms},
    solve::Scope,
};
use pyo3::prelude::*;

#[pyclass(frozen, module = "orderupto._native")]
pub struct NetworkPolicy(network::NetworkPolicy);

#[derive(IntoPyObject)]
pub struct Solved<'py> {
    policy: NetworkPolicy,
    order_now: f64,
    ship_now: Vec<f64>,
    cost: f64,
    std_error: f64,
    lower_bound: f64,
    gap: f64,
    notes: Vec<Bound<'py, PyAny>>,
}

#[pymethods]
impl NetworkPolicy {
    /// Each location has its position and its pipeline.
    fn decide(
        &self,
        t: usize,
        warehouse: (f64, Vec<f64>),
        stores: Vec<(f64, Vec<f64>)>,
    ) -> PyResult<(f64, Vec<f64>)> {
        if t >= self.0.periods() || stores.len() != self.0.stores() {
            return Err(InputError::new_err("the period or the number of stores is not the policy's"));
        }
        fn stock((position, pipeline): &(f64, Vec<f64>)) -> Stock<'_> {
            Stock { position: *position, pipeline }
        }
        let decision = self.0.decide(t, stock(&warehouse), &Vec::from_iter(stores.iter().map(stock)));
        Ok((decision.order, decision.shipments))
    }
}

#[pyfunction]
pub fn solve_network<'py>(
    py: Python<'py>,
    warehouse: &Problem,
    sources: Vec<Bound<'py, PyAny>>,
    stores: Vec<Py<Problem>>,
    rtol: f64,
    correlation: f64,
) -> PyResult<Solved<'py>> {
    let found = with_sources(py, &sources, |sources, _| {
        let demands = sources.iter().map(|source| every_entry(source)).collect::<Result<Vec<_>, _>>()?;
        let stores =
            stores.iter().zip(&demands).map(|(problem, demand)| Store { problem: &problem.get().0, demand });
        let terms = Terms { rtol, scope: Scope::Alone, correlation };
        guarded(|| network::solve_network(&warehouse.0, &stores.collect::<Vec<_>>(), terms))
    });
    let network::NetworkSolution { policy, today, cost, std_error, lower_bound, gap, notes } =
        found?.map_err(refused)?;
    Ok(Solved {
        policy: NetworkPolicy(policy),
        order_now: today.order,
        ship_now: today.shipments,
        cost,
        std_error,
        lower_bound,
        gap,
        notes: notes.into_iter().map(|text| note(py, text)).collect::<PyResult<_>>()?,
    })
}
