//! `orderupto._engine.source.Source` as the core's source of demand.

use crate::{Floats, InputError, Ints};
use numpy::{PyArray1, PyArrayMethods};
use orderupto_core::{
    Failure, Outcome,
    demand::Row,
    demand::{self, Listed, Nodes, Summary, Tabulation},
};
use pyo3::{call::PyCallArgs, exceptions::PyException, prelude::*};
use std::{
    sync::{Mutex, OnceLock},
    thread::{self, ThreadId},
    time::{Duration, Instant},
};

/// How often Python is asked whether to go on.
const PATIENCE: Duration = Duration::from_millis(50);

#[derive(FromPyObject)]
struct Described<'py> {
    means: Floats<'py>,
    spreads: Floats<'py>,
    sds: Floats<'py>,
    atoms: Floats<'py>,
    continuous: bool,
    lumpy: bool,
    member: Ints<'py>,
    lists: Option<Lists<'py>>,
}

#[derive(FromPyObject)]
struct Lists<'py> {
    first: Ints<'py>,
    start: Ints<'py>,
    size: Ints<'py>,
    error: Floats<'py>,
    cdf_error: Floats<'py>,
    weights: Floats<'py>,
}

#[derive(FromPyObject)]
struct Table<'py> {
    row: Ints<'py>,
    first: Ints<'py>,
    offsets: Ints<'py>,
    leftover: Floats<'py>,
    cdf: Floats<'py>,
    below: Floats<'py>,
    mean: Floats<'py>,
    error: Floats<'py>,
    mode: Floats<'py>,
}

pub struct Source<'a> {
    object: &'a Py<PyAny>,
    summary: Summary<'a>,
    pub sds: &'a [f64],
    watch: &'a Watch,
}

/// Whether to go on. Only the thread that Python called can see a signal, and it tells the others.
pub struct Watch {
    caller: ThreadId,
    asked: Mutex<Instant>,
    interruption: OnceLock<PyErr>,
}

impl Watch {
    fn stop(&self, error: PyErr) -> Failure {
        self.interruption.get_or_init(|| error);
        Failure::Interrupted
    }

    /// Now and then the caller's thread looks for signals, and does something more in Python.
    pub fn proceed(&self, more: impl FnOnce(Python) -> PyResult<()>) -> Outcome<()> {
        if self.interruption.get().is_some() {
            return Err(Failure::Interrupted);
        } else if thread::current().id() != self.caller {
            return Ok(());
        }
        let Some(mut asked) = self.asked.lock().ok().filter(|asked| asked.elapsed() > PATIENCE) else {
            return Ok(());
        };
        let answer = Python::attach(|py| py.check_signals().and_then(|()| more(py)));
        *asked = Instant::now();
        answer.map_err(|error| self.stop(error))
    }
}

/// Does some work on a source, without the GIL unless the source is called.
pub fn with_source<T: Send>(source: &Bound<PyAny>, work: impl FnOnce(&Source) -> T + Send) -> PyResult<T> {
    with_sources(source.py(), std::slice::from_ref(source), |sources, _| work(&sources[0]))
}

/// The same on several.
pub fn with_sources<T: Send>(
    py: Python,
    sources: &[Bound<PyAny>],
    work: impl FnOnce(&[Source], &Watch) -> T + Send,
) -> PyResult<T> {
    let described = sources.iter().map(|source| source.extract()).collect::<PyResult<Vec<Described>>>()?;
    let watch = Watch {
        caller: thread::current().id(),
        asked: Mutex::new(Instant::now()),
        interruption: OnceLock::new(),
    };
    let sources = described.iter().zip(sources).map(|(own, source)| {
        Ok(Source {
            object: source.as_unbound(),
            summary: own.summary()?,
            sds: own.sds.as_slice()?,
            watch: &watch,
        })
    });
    let sources = sources.collect::<PyResult<Vec<_>>>()?;
    let found = py.detach(|| work(&sources, &watch));
    watch.interruption.get().map_or(Ok(found), |error| Err(error.clone_ref(py)))
}

impl Described<'_> {
    fn summary(&self) -> PyResult<Summary<'_>> {
        let listed = self.lists.as_ref().map(|lists| -> PyResult<_> {
            Ok(Listed {
                first: lists.first.as_slice()?,
                start: lists.start.as_slice()?,
                size: lists.size.as_slice()?,
                error: lists.error.as_slice()?,
                cdf_error: lists.cdf_error.as_slice()?,
                weights: lists.weights.as_slice()?,
            })
        });
        Ok(Summary {
            means: self.means.as_slice()?,
            spreads: self.spreads.as_slice()?,
            members: self.member.as_slice()?,
            atoms: self.atoms.as_slice()?,
            continuous: self.continuous,
            lumpy: self.lumpy,
            listed: listed.transpose()?,
        })
    }
}

impl Source<'_> {
    /// Calls a method on some entries and other arguments, and reads its answer.
    fn ask<T>(
        &self,
        name: &str,
        entries: &[usize],
        arguments: impl for<'py> PyCallArgs<'py>,
        read: impl FnOnce(Bound<PyAny>) -> PyResult<T>,
    ) -> Outcome<T> {
        Python::attach(|py| {
            let entries = PyArray1::from_iter(py, entries.iter().map(|&entry| entry as i64));
            let selected = self.object.bind(py).call_method1("select", (entries,));
            let answer = selected.and_then(|demand| read(demand.call_method1(name, arguments)?));
            answer.map_err(|error| {
                if error.is_instance_of::<PyException>(py) {
                    Failure::Source(error.into())
                } else {
                    self.watch.stop(error)
                }
            })
        })
    }
}

impl demand::Source for Source<'_> {
    fn summary(&self) -> Summary<'_> {
        self.summary
    }

    fn extent(&self, entries: &[usize], tail: f64) -> Outcome<Vec<(f64, f64)>> {
        self.ask("extent", entries, (tail,), |answer| {
            let (low, high): (Floats, Floats) = answer.extract()?;
            Ok(low.as_slice()?.iter().copied().zip(high.as_slice()?.iter().copied()).collect())
        })
    }

    fn table(&self, entries: &[usize], Nodes { step, reach, tail }: Nodes) -> Outcome<Tabulation> {
        self.ask("table", entries, (step, 0, entries.len(), reach, tail), |answer| {
            answer.extract::<Table>()?.rows()
        })
    }

    fn sample(&self, entries: &[usize], seed: u64, runs: usize) -> Outcome<Vec<f64>> {
        self.ask("paths", entries, (seed, runs), |answer| Ok(answer.extract::<Floats>()?.to_vec()?))
    }

    fn proceed(&self) -> Outcome<()> {
        self.watch.proceed(|py| self.object.call_method0(py, "proceed").map(drop))
    }
}

impl Table<'_> {
    fn rows(&self) -> PyResult<Tabulation> {
        let (first, offsets) = (self.first.as_slice()?, self.offsets.as_slice()?);
        let (leftover, cdf, below) =
            (self.leftover.as_slice()?, self.cdf.as_slice()?, self.below.as_slice()?);
        let (mean, error, mode) = (self.mean.as_slice()?, self.error.as_slice()?, self.mode.as_slice()?);
        let row = |r: usize| {
            let nodes = *offsets.get(r)? as usize..*offsets.get(r + 1)? as usize;
            Some(Row {
                first: first[r].try_into().ok()?,
                leftover: leftover.get(nodes.clone())?,
                cdf: cdf.get(nodes.clone())?,
                below: below.get(nodes)?,
                mean: *mean.get(r)?,
                error: *error.get(r)?,
                mode: *mode.get(r)?,
            })
        };
        let mut rows = Tabulation::with_capacity(cdf.len());
        for r in 0..first.len() {
            rows.push(
                &row(r)
                    .ok_or_else(|| InputError::new_err("the demand table's arrays do not fit each other"))?,
            );
        }
        rows.row_of = self.row.as_slice()?.iter().map(|&row| row as usize).collect();
        Ok(rows)
    }
}
