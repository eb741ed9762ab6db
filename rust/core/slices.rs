//! Reductions written so that the compiler can vectorise them. None of them expects a NaN.

const LANES: usize = 8;

/// `f64::max` without its care for NaN, which costs several instructions.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn reduce(values: &[f64], start: f64, each: impl Fn(f64) -> f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut lanes = [start; LANES];
    for chunk in chunks {
        for (lane, &value) in lanes.iter_mut().zip(chunk) {
            *lane = join(*lane, each(value));
        }
    }
    lanes.into_iter().chain(rest.iter().map(|&value| each(value))).fold(start, &join)
}

pub(crate) fn sum(values: &[f64]) -> f64 {
    reduce(values, 0.0, |v| v, |a, b| a + b)
}

pub(crate) fn sum_of_sizes(values: &[f64]) -> f64 {
    reduce(values, 0.0, f64::abs, |a, b| a + b)
}

pub(crate) fn largest_size(values: &[f64]) -> f64 {
    reduce(values, 0.0, f64::abs, larger)
}

pub(crate) fn least(values: &[f64]) -> f64 {
    reduce(values, f64::INFINITY, |v| v, smaller)
}

pub(crate) fn most(values: &[f64]) -> f64 {
    reduce(values, f64::NEG_INFINITY, |v| v, larger)
}

/// Adds `weight` times `values` to `sums`, as far as both go.
pub(crate) fn add_scaled(sums: &mut [f64], weight: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}

/// Adds `start + slope * i` to value `i`.
pub(crate) fn add_line(values: &mut [f64], start: f64, slope: f64) {
    for (value, i) in values.iter_mut().zip(0..i32::MAX) {
        *value += start + slope * f64::from(i);
    }
}

/// Replaces each value by the least of itself, those after it and `beyond`.
pub(crate) fn suffix_min(values: &mut [f64], beyond: f64) {
    let mut best = beyond;
    for value in values.iter_mut().rev() {
        best = smaller(*value, best);
        *value = best;
    }
}
