//! Convolution by real FFT, on sizes 2^a 3^b.

use crate::slices::wide;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex64};
use std::{collections::BTreeMap, sync::Arc};

/// Plans above this size are dropped once far smaller ones are in use, so that one huge problem does not hold
/// memory for good.
const LARGEST_KEPT: usize = 1 << 17;

type Plans = (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>);

#[derive(Default)]
pub(super) struct Fft {
    plans: BTreeMap<usize, Plans>,
    real: Vec<f64>,
    spectra: [Vec<Complex64>; 2],
    scratch: Vec<Complex64>,
}

impl Fft {
    /// Needs non-empty inputs, and no more output than their full convolution has.
    pub(super) fn convolve(&mut self, long: &[f64], short: &[f64], out: &mut [f64]) {
        let size = fast_size(long.len() + short.len() - 1);
        if self.real.capacity() > LARGEST_KEPT.max(256 * size) * 2 {
            self.plans.retain(|&kept, _| kept <= LARGEST_KEPT);
            *self = Self { plans: std::mem::take(&mut self.plans), ..Self::default() };
        }
        // A planner builds on the plans that it has made, so a shared one would let earlier calls change the rounding.
        let (forward, inverse) = self.plans.entry(size).or_insert_with(|| {
            let mut planner = RealFftPlanner::new();
            (planner.plan_fft_forward(size), planner.plan_fft_inverse(size))
        });
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        if self.scratch.len() < scratch {
            self.scratch.resize(scratch, Complex64::ZERO);
        }

        for (values, spectrum) in [long, short].into_iter().zip(&mut self.spectra) {
            self.real.clear();
            self.real.extend_from_slice(values);
            self.real.resize(size, 0.0);
            spectrum.resize(size / 2 + 1, Complex64::ZERO);
            forward
                .process_with_scratch(&mut self.real, spectrum, &mut self.scratch)
                .expect("the buffers have the plan's sizes");
        }
        let [product, other] = &mut self.spectra;
        let scale = 1.0 / size as f64;
        wide(
            #[inline(always)]
            || product.iter_mut().zip(other).for_each(|(a, b)| *a *= *b * scale),
        );
        // These are zero already unless the input held a NaN, which the inverse would refuse.
        product[0].im = 0.0;
        product[size / 2].im = 0.0;
        inverse
            .process_with_scratch(product, &mut self.real, &mut self.scratch)
            .expect("the buffers have the plan's sizes");
        out.copy_from_slice(&self.real[..out.len()]);
    }
}

/// The least size of at least `length` that is a multiple of 16 times 1, 3 or 9 times a power of two.
fn fast_size(length: usize) -> usize {
    [16, 48, 144].map(|base| base * length.div_ceil(base).next_power_of_two()).into_iter().min().unwrap_or(16)
}
