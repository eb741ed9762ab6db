//! Loops over slices, written so that the compiler vectorises them for the CPU that they run on.
//!
//! Their results do not depend on the width of the vectors. None of them expects a NaN.

const LANES: usize = 16;

/// Runs `work` compiled for the widest vectors that this CPU has. It must be marked `#[inline(always)]`.
#[inline(always)]
pub(crate) fn wide<R>(work: impl FnOnce() -> R) -> R {
    struct Work<F>(F);
    impl<R, F: FnOnce() -> R> pulp::WithSimd for Work<F> {
        type Output = R;
        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> R {
            self.0()
        }
    }
    pulp::Arch::new().dispatch(Work(work))
}

/// `f64::max` without its care for NaN, which costs several instructions.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// Joins `term` of the slices' values at each index, as far as the shortest goes.
#[inline(always)]
pub(crate) fn reduce<const N: usize>(
    slices: [&[f64]; N],
    start: f64,
    term: impl Fn([f64; N]) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let length = slices.iter().map(|slice| slice.len()).min().unwrap_or(0);
    wide(
        #[inline(always)]
        || {
            let parts = slices.map(|slice| slice[..length].as_chunks::<LANES>());
            let mut lanes = [start; LANES];
            for chunk in 0..length / LANES {
                let chunks = parts.map(|part| &part.0[chunk]);
                for (i, lane) in lanes.iter_mut().enumerate() {
                    *lane = join(*lane, term(chunks.map(|chunk| chunk[i])));
                }
            }
            let mut total = start;
            for i in 0..length % LANES {
                total = join(total, term(parts.map(|part| part.1[i])));
            }
            // In halves, so that few joins have to wait for another.
            let eight: [f64; 8] = std::array::from_fn(|i| join(lanes[i], lanes[i + 8]));
            let four: [f64; 4] = std::array::from_fn(|i| join(eight[i], eight[i + 4]));
            join(total, join(join(four[0], four[2]), join(four[1], four[3])))
        },
    )
}

/// Sets each of `out` to `update` of itself and the slices' values at its index, as far as the shortest goes.
#[inline(always)]
pub(crate) fn update<const N: usize>(
    out: &mut [f64],
    slices: [&[f64]; N],
    update: impl Fn(f64, [f64; N]) -> f64,
) {
    let length = slices.iter().fold(out.len(), |length, slice| length.min(slice.len()));
    wide(
        #[inline(always)]
        move || {
            let slices = slices.map(|slice| &slice[..length]);
            for (i, out) in out[..length].iter_mut().enumerate() {
                *out = update(*out, slices.map(|slice| slice[i]));
            }
        },
    );
}

/// The slice from each of its first `N` values on, so that an index into them all reads `N` neighbours.
#[inline(always)]
pub(crate) fn neighbours<const N: usize>(values: &[f64]) -> [&[f64]; N] {
    std::array::from_fn(|i| &values[i.min(values.len())..])
}

pub(crate) fn sum(values: &[f64]) -> f64 {
    reduce([values], 0.0, |[v]| v, |a, b| a + b)
}

/// The sum of the values before each one, and then of all.
pub(crate) fn running_totals(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let totals = values.scan(0.0, |total, value| {
        *total += value;
        Some(*total)
    });
    [0.0].into_iter().chain(totals).collect()
}

/// The sum of the values, and of each times its index.
pub(crate) fn moments(values: &[f64]) -> (f64, f64) {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let (mut sums, mut weighted) = ([0.0; LANES], [0.0; LANES]);
    if !chunks.is_empty() {
        wide(
            #[inline(always)]
            || {
                for (chunk, start) in chunks.iter().zip((0..i32::MAX).step_by(LANES)) {
                    for i in 0..LANES {
                        sums[i] += chunk[i];
                        weighted[i] += chunk[i] * (f64::from(start) + i as f64);
                    }
                }
            },
        );
    }
    let rest = rest.iter().zip(LANES * chunks.len()..).map(|(&value, i)| (value, value * i as f64));
    let lanes = sums.into_iter().zip(weighted).take(LANES * chunks.len());
    lanes.chain(rest).fold((0.0, 0.0), |total, part| (total.0 + part.0, total.1 + part.1))
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    reduce([a, b], 0.0, |[a, b]| a * b, |a, b| a + b)
}

pub(crate) fn largest_size(values: &[f64]) -> f64 {
    reduce([values], 0.0, |[v]| v.abs(), larger)
}

pub(crate) fn least(values: &[f64]) -> f64 {
    reduce([values], f64::INFINITY, |[v]| v, smaller)
}

pub(crate) fn most(values: &[f64]) -> f64 {
    reduce([values], f64::NEG_INFINITY, |[v]| v, larger)
}

/// The sum of the sizes of the changes of slope.
pub(crate) fn total_kink(values: &[f64]) -> f64 {
    reduce(neighbours(values), 0.0, |[a, b, c]| ((c - b) - (b - a)).abs(), |a, b| a + b)
}

/// Adds `weight` times `values` to `sums`, as far as both go.
pub(crate) fn add_scaled(sums: &mut [f64], weight: f64, values: &[f64]) {
    update(sums, [values], move |sum, [value]| sum + weight * value);
}

/// Adds `start + slope * i` to value `i`.
pub(crate) fn add_line(values: &mut [f64], start: f64, slope: f64) {
    wide(
        #[inline(always)]
        move || {
            for (value, i) in values.iter_mut().zip(0..i32::MAX) {
                *value += start + slope * f64::from(i);
            }
        },
    );
}

/// Replaces each value by the least of itself, those after it and `beyond`.
pub(crate) fn suffix_min(values: &mut [f64], beyond: f64) {
    let mut best = beyond;
    let (rest, chunks) = values.as_rchunks_mut::<4>();
    // Within a chunk the minima do not wait for `best`, which shortens the chain of dependent steps.
    for [a, b, c, d] in chunks.iter_mut().rev() {
        let from_c = smaller(*c, *d);
        let from_b = smaller(*b, from_c);
        let from_a = smaller(*a, from_b);
        (*a, *b, *c, *d) =
            (smaller(from_a, best), smaller(from_b, best), smaller(from_c, best), smaller(*d, best));
        best = *a;
    }
    for value in rest.iter_mut().rev() {
        best = smaller(*value, best);
        *value = best;
    }
}

/// The index of the first value that passes a test, or the length if none does.
#[inline(always)]
pub(crate) fn first_where(values: &[f64], test: impl Fn(f64) -> bool) -> usize {
    let skipped = LANES
        * wide(
            #[inline(always)]
            || {
                let chunks = values.as_chunks::<LANES>().0;
                let mut count = 0;
                while count < chunks.len()
                    && !chunks[count].iter().fold(false, |any, &value| any | test(value))
                {
                    count += 1;
                }
                count
            },
        );
    values[skipped..].iter().position(|&value| test(value)).map_or(values.len(), |index| skipped + index)
}

/// The start and the end of the values that are not zero.
pub(crate) fn nonzero_range(values: &[f64]) -> (usize, usize) {
    let start = first_where(values, |value| value != 0.0);
    let chunks = values[start..].as_rchunks::<LANES>().1.iter().rev();
    let zeros =
        chunks.take_while(|chunk| chunk.iter().fold(true, |all, &value| all & (value == 0.0))).count();
    let last = values[start..values.len() - LANES * zeros].iter().rposition(|&value| value != 0.0);
    (start, last.map_or(start, |last| start + last + 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn each_loop_agrees_with_a_plain_one(whole in vec(-9..9i32, 0..100)) {
            let values: Vec<f64> = whole.iter().copied().map(f64::from).collect();
            prop_assert_eq!(sum(&values), values.iter().sum::<f64>());
            prop_assert_eq!(moments(&values), (sum(&values), values.iter().zip(0..).map(|(v, i)| v * f64::from(i)).sum()));
            prop_assert_eq!(least(&values), values.iter().copied().fold(f64::INFINITY, f64::min));
            let kinks = values.windows(3).map(|v| (v[0] - 2.0 * v[1] + v[2]).abs());
            prop_assert_eq!(total_kink(&values), kinks.sum::<f64>());
            prop_assert_eq!(first_where(&values, |v| v == 8.0), values.iter().take_while(|&&v| v != 8.0).count());

            let mut minima = values.clone();
            suffix_min(&mut minima, -5.0);
            for (i, minimum) in minima.iter().enumerate() {
                prop_assert_eq!(*minimum, values[i..].iter().copied().fold(-5.0, f64::min));
            }
        }
    }
}
