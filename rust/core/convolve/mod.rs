//! The one convolution under every recursion: direct with SIMD for short kernels, FFT for long ones.

mod direct;
mod fft;

use crate::slices::nonzero_range;
use std::cell::RefCell;

/// Multiply-adds of the direct sum that take as long as one unit of `n log2 n` in an FFT convolution of
/// size `n`. `cargo bench --bench convolve` measures both sides of the crossover.
const CROSSOVER: f64 = 10.0;

/// How to compute a convolution. The results differ by rounding alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Direct,
    Fft,
}

thread_local! {
    /// Plans and scratch space outlive a call, and no lock is held that a forked child could inherit.
    static WORKSPACE: RefCell<(direct::Direct, fft::Fft)> = RefCell::default();
}

/// Sets `out[n]` to the sum over `k` of `kernel[k] * signal[n - k]`, by the faster method.
///
/// Both inputs are zero outside their ranges, and `out` may have any length. Zeros at their ends cost nothing.
pub fn convolve(signal: &[f64], kernel: &[f64], out: &mut [f64]) {
    run(None, signal, kernel, out);
}

/// [`convolve`] by a given method, for tests and benchmarks.
pub fn convolve_by(method: Method, signal: &[f64], kernel: &[f64], out: &mut [f64]) {
    run(Some(method), signal, kernel, out);
}

fn run(method: Option<Method>, signal: &[f64], kernel: &[f64], out: &mut [f64]) {
    let (signal_delay, signal) = trim(signal, out.len());
    let (kernel_delay, kernel) = trim(kernel, out.len().saturating_sub(signal_delay));
    if signal.is_empty() || kernel.is_empty() {
        return out.fill(0.0);
    }
    let (before, out) = out.split_at_mut(signal_delay + kernel_delay);
    let signal = &signal[..signal.len().min(out.len())];
    let (out, after) = out.split_at_mut(out.len().min(signal.len() + kernel.len() - 1));
    before.fill(0.0);
    after.fill(0.0);

    let (long, short) = if signal.len() >= kernel.len() { (signal, kernel) } else { (kernel, signal) };
    WORKSPACE.with_borrow_mut(|(direct, fft)| {
        match method.unwrap_or_else(|| faster(long.len(), short.len(), out.len())) {
            Method::Direct => direct.convolve(long, short, out),
            Method::Fft => fft.convolve(signal, kernel, out),
        }
    });
}

/// The number of leading zeros among the first `limit` values, and those values without the zeros at their ends.
fn trim(values: &[f64], limit: usize) -> (usize, &[f64]) {
    let values = &values[..values.len().min(limit)];
    let (start, end) = nonzero_range(values);
    (start, &values[start..end])
}

fn faster(long: usize, short: usize, wanted: usize) -> Method {
    let full = long + short - 1;
    let unwanted = (full - wanted) as f64;
    let products = long as f64 * short as f64 - unwanted * unwanted / 2.0;
    if products <= CROSSOVER * full as f64 * f64::from(full.ilog2() + 1) {
        Method::Direct
    } else {
        Method::Fft
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    fn sparse(longest: usize) -> impl Strategy<Value = Vec<f64>> {
        (0..40usize, vec(-1.0..1.0f64, 0..longest), 0..40usize)
            .prop_map(|(before, body, after)| [vec![0.0; before], body, vec![0.0; after]].concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_method_agrees_with_a_plain_loop(signal in sparse(700), kernel in sparse(500), wanted in 0..1400usize) {
            let mut expected = vec![0.0; wanted + signal.len() + kernel.len()];
            for (i, s) in signal.iter().enumerate() {
                for (k, w) in kernel.iter().enumerate() {
                    expected[i + k] += s * w;
                }
            }
            for method in [None, Some(Method::Direct), Some(Method::Fft)] {
                let mut out = vec![f64::NAN; wanted];
                run(method, &signal, &kernel, &mut out);
                for (found, expected) in out.iter().zip(&expected) {
                    prop_assert!((found - expected).abs() < 1e-12, "{method:?}: {found} for {expected}");
                }
            }
        }
    }
}
