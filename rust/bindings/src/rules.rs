//! Policies as flat arrays.

use crate::InputError;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use orderupto_core::rule::{Action, Limits, Rule, Segment};
use pyo3::prelude::*;

pub type Floats<'py> = PyReadonlyArray1<'py, f64>;
pub type Ints<'py> = PyReadonlyArray1<'py, i64>;
pub type NewFloats<'py> = Bound<'py, PyArray1<f64>>;

const WAIT: f64 = 0.0;
const UP_TO: f64 = 1.0;
const QUANTITY: f64 = 2.0;

/// `orderupto._policy.Rules`: offsets by period, (below, kind, amount) by segment, (min, max, pack) by period.
#[derive(FromPyObject)]
pub struct Rules<'py>(Ints<'py>, Floats<'py>, Floats<'py>);

impl Rules<'_> {
    fn period(&self, t: usize) -> PyResult<Rule> {
        let (segments, _) = self.1.as_slice()?.as_chunks::<3>();
        let (limits, _) = self.2.as_slice()?.as_chunks::<3>();
        let segments =
            self.0.as_slice()?.get(t..t + 2).and_then(|o| segments.get(o[0] as usize..o[1] as usize));
        let (Some(segments), Some(&[min, max, pack])) = (segments, limits.get(t)) else {
            return Err(InputError::new_err(format!("the policy has no period {t}")));
        };
        let segments = segments.iter().map(|&[below, kind, amount]| {
            let action = match kind {
                UP_TO => Action::UpTo(amount),
                QUANTITY => Action::Quantity(amount),
                _ => Action::Wait,
            };
            Segment { below, action }
        });
        Ok(Rule { segments: segments.collect(), limits: Limits { min, max, pack } })
    }

    pub fn to_vec(&self) -> PyResult<Vec<Rule>> {
        (0..self.0.as_slice()?.len().saturating_sub(1)).map(|t| self.period(t)).collect()
    }
}

pub type NewRules<'py> = (Bound<'py, PyArray1<i64>>, NewFloats<'py>, NewFloats<'py>);

pub fn to_arrays<'py>(py: Python<'py>, rules: &[Rule]) -> NewRules<'py> {
    let (mut offsets, mut segments, mut limits) = (vec![0], vec![], vec![]);
    for rule in rules {
        for &Segment { below, action } in &rule.segments {
            segments.extend(match action {
                Action::Wait => [below, WAIT, 0.0],
                Action::UpTo(level) => [below, UP_TO, level],
                Action::Quantity(quantity) => [below, QUANTITY, quantity],
            });
        }
        offsets.push(segments.len() as i64 / 3);
        limits.extend([rule.limits.min, rule.limits.max, rule.limits.pack]);
    }
    (offsets.into_pyarray(py), segments.into_pyarray(py), limits.into_pyarray(py))
}

/// The orders of one period at these positions.
#[pyfunction]
pub fn orders<'py>(
    py: Python<'py>,
    rules: Rules<'py>,
    period: usize,
    positions: Floats<'py>,
) -> PyResult<NewFloats<'py>> {
    let rule = rules.period(period)?;
    Ok(positions.as_slice()?.iter().map(|&x| rule.order(x)).collect::<Vec<_>>().into_pyarray(py))
}

/// The reorder points and order-up-to levels that summarise the rules, and whether they are the whole of them.
#[pyfunction]
pub fn levels<'py>(py: Python<'py>, rules: Rules<'py>) -> PyResult<(NewFloats<'py>, NewFloats<'py>, bool)> {
    let rules = rules.to_vec()?;
    let (reorder, target): (Vec<_>, Vec<_>) = rules.iter().map(Rule::levels).unzip();
    Ok((reorder.into_pyarray(py), target.into_pyarray(py), rules.iter().all(Rule::is_min_max)))
}
