//! The items of one supplier, and a budget. Results are dicts, named as in `_native.pyi`.

use crate::{
    InputError, NewFloats, note,
    solve::{Request, each, or_exceptions, solved},
    source::with_sources,
};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use orderupto_core::{
    buying::{
        self, OrderOptions as Basket,
        supplier::{self as together, Purpose, Supplier},
    },
    solve::Candidate,
};
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub struct Member {
    source: usize,
    request: Request,
    moments: Vec<i64>,
    order_now: Option<f64>,
    for_service: bool,
}

#[derive(FromPyObject)]
pub struct Group {
    members: Vec<Member>,
    order_cost: f64,
    min_order_value: f64,
}

#[derive(IntoPyObject)]
struct Together<'py> {
    lines: Vec<Bound<'py, PyAny>>,
    dates: Vec<(i64, f64)>,
    cost: f64,
    lower_bound: f64,
    gap: f64,
    cost_of_waiting: Option<f64>,
}

#[derive(IntoPyObject)]
struct Line<'py> {
    solved: Bound<'py, PyAny>,
    setup_cost: NewFloats<'py>,
    wanted: f64,
    cuts: Vec<Bound<'py, PyArray2<f64>>>,
    service: Option<(f64, f64, f64)>,
}

fn line(py: Python, found: together::Line) -> PyResult<Bound<PyAny>> {
    let setups = found.solution.problem.model().periods.iter().map(|period| period.setup_cost);
    let cuts = found.smaller_orders.iter().map(|list| {
        let rows = list.iter().flat_map(|cut| [cut.quantity, cut.value, cut.extra_cost]);
        PyArray1::from_iter(py, rows).reshape([list.len(), 3])
    });
    let line = Line {
        setup_cost: PyArray1::from_iter(py, setups),
        wanted: found.wanted,
        cuts: cuts.collect::<PyResult<_>>()?,
        service: found.service.map(|service| (service.demand, service.fill_rate, service.stock_value)),
        solved: solved(py, found.solution)?,
    };
    Ok(line.into_pyobject(py)?.into_any())
}

fn joint(py: Python, found: together::Together) -> PyResult<Bound<PyAny>> {
    let together::Together { lines, dates, cost, lower_bound, gap, cost_of_waiting } = found;
    let lines = lines.into_iter().map(|own| match own {
        Ok(found) => line(py, found),
        Err(why) => py.get_type::<InputError>().call1((note(py, why)?,)),
    });
    let lines = lines.collect::<PyResult<_>>()?;
    Ok(Together { lines, dates, cost, lower_bound, gap, cost_of_waiting }.into_pyobject(py)?.into_any())
}

#[pyfunction]
#[pyo3(signature = (sources, groups, *, minimum_lasts=false, purpose="plan"))]
pub fn solve_together<'py>(
    py: Python<'py>,
    sources: Vec<Bound<'py, PyAny>>,
    groups: Vec<Group>,
    minimum_lasts: bool,
    purpose: &str,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let purpose = match purpose {
        "plan" => Purpose::Plan,
        "cuts" => Purpose::PlanAndSmallerOrders,
        "service" => Purpose::Service,
        _ => return Err(InputError::new_err("purpose must be plan, cuts or service")),
    };
    let outcomes = with_sources(py, &sources, |sources| {
        each(&groups, |&Group { ref members, order_cost, min_order_value }| {
            let demands = members.iter().map(|member| member.request.demand(&sources[member.source]));
            let demands = demands.collect::<Result<Vec<_>, _>>()?;
            let members = members.iter().zip(&demands).map(|(member, demand)| together::Member {
                problem: member.request.problem(),
                demand,
                options: member.request.options(),
                moments: &member.moments,
                order_now: member.order_now,
                for_service: member.for_service,
            });
            let supplier = Supplier { order_cost, min_order_value, minimum_lasts };
            together::solve_together(&members.collect::<Vec<_>>(), supplier, purpose)
        })
    });
    or_exceptions(py, outcomes??, joint)
}

#[derive(FromPyObject)]
pub struct GivenBasket<'py> {
    calendars: Vec<Vec<PyReadonlyArray2<'py, f64>>>,
    cost_of_waiting: Option<f64>,
    min_order_value: f64,
}

#[pyfunction]
pub fn within_budget(py: Python, baskets: Vec<GivenBasket>, budget: f64) -> Vec<(Vec<f64>, Option<usize>)> {
    let candidates = |rows: &PyReadonlyArray2<f64>| {
        let rows = rows.as_array();
        rows.outer_iter()
            .map(|row| Candidate { quantity: row[0], value: row[1], extra_cost: row[2] })
            .collect()
    };
    let baskets = baskets.iter().map(|own| Basket {
        calendars: own.calendars.iter().map(|items| items.iter().map(candidates).collect()).collect(),
        cost_of_waiting: own.cost_of_waiting,
        min_order_value: own.min_order_value,
    });
    let baskets: Vec<Basket> = baskets.collect();
    py.detach(|| buying::within_budget(&baskets, budget))
}
