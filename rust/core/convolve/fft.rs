//! Convolution by FFT, on sizes 2^a 3^b.
//!
//! A real product modulo x^2n + 1 is a complex one modulo x^n - i, and with the j-th term turned by j / n of a right
//! angle that is a cyclic convolution. So a complex FFT of half the length does, with nothing to untangle.

use crate::slices::wide;
use rustfft::{FftPlanner, num_complex::Complex64};
use std::{collections::BTreeMap, f64::consts::FRAC_PI_2, sync::Arc};

/// Plans above this size are dropped once far smaller ones are in use, so that one huge problem does not hold
/// memory for good.
const LARGEST_KEPT: usize = 1 << 16;

/// So many kernels are kept, if their plans are.
const KERNELS_KEPT: usize = 3;

struct Plan {
    forward: Arc<dyn rustfft::Fft<f64>>,
    inverse: Arc<dyn rustfft::Fft<f64>>,
    turns: Vec<Complex64>,
}

#[derive(Default)]
pub(super) struct Fft {
    plans: BTreeMap<usize, Plan>,
    /// The terms of one input, its spectrum and the scratch space.
    buffer: Vec<Complex64>,
    /// The latest kernels with their spectra, which like periods share.
    kernels: Vec<(Vec<f64>, Vec<Complex64>)>,
}

impl Fft {
    /// Needs non-empty inputs, and no more output than their full convolution has.
    pub(super) fn convolve(&mut self, signal: &[f64], kernel: &[f64], out: &mut [f64]) {
        let size = fast_size((signal.len() + kernel.len()) / 2);
        if self.buffer.len() > 8 * LARGEST_KEPT.max(256 * size) {
            self.plans.retain(|&kept, _| kept <= LARGEST_KEPT);
            self.buffer = vec![];
        }
        // A planner builds on the plans that it has made, so a shared one would let earlier calls change the rounding.
        let Plan { forward, inverse, turns } = self.plans.entry(size).or_insert_with(|| {
            let mut planner = FftPlanner::new();
            let turns = (0..size).map(|j| Complex64::cis(FRAC_PI_2 * j as f64 / size as f64)).collect();
            Plan { forward: planner.plan_fft_forward(size), inverse: planner.plan_fft_inverse(size), turns }
        });
        let scratch = forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len());
        self.buffer.resize(self.buffer.len().max(2 * size + scratch + 3), Complex64::ZERO);
        let aligned = self.buffer.as_ptr().align_offset(64).min(3);
        let (terms, rest) = self.buffer[aligned..].split_at_mut(size);
        let (product, scratch) = rest.split_at_mut(size);

        let mut transform = |values: &[f64], spectrum: &mut [Complex64]| {
            let (real, imaginary) = values.split_at(values.len().min(size));
            wide(
                #[inline(always)]
                || {
                    terms.iter_mut().zip(&*turns).zip(real).for_each(|((term, turn), x)| *term = turn * x);
                    terms[real.len()..].fill(Complex64::ZERO);
                    for ((term, turn), y) in terms.iter_mut().zip(&*turns).zip(imaginary) {
                        *term += Complex64::new(-turn.im * y, turn.re * y);
                    }
                },
            );
            forward.process_outofplace_with_scratch(terms, spectrum, scratch);
        };
        transform(signal, product);
        let known = self.kernels.iter().position(|kept| kept.1.len() == size && kept.0 == kernel);
        let oldest = (self.kernels.len() == KERNELS_KEPT).then_some(0);
        let (mut values, mut other) = known.or(oldest).map(|at| self.kernels.remove(at)).unwrap_or_default();
        if known.is_none() {
            values.clear();
            values.extend_from_slice(kernel);
            other.resize(size, Complex64::ZERO);
            transform(kernel, &mut other);
        }
        let scale = 1.0 / size as f64;
        wide(
            #[inline(always)]
            || product.iter_mut().zip(&other).for_each(|(a, b)| *a *= b * scale),
        );
        if size <= LARGEST_KEPT {
            self.kernels.push((values, other));
        }
        inverse.process_outofplace_with_scratch(product, terms, scratch);
        let (real, imaginary) = out.split_at_mut(out.len().min(size));
        wide(
            #[inline(always)]
            || {
                let turned = || terms.iter().zip(&*turns);
                real.iter_mut().zip(turned()).for_each(|(x, (z, turn))| *x = z.re * turn.re + z.im * turn.im);
                imaginary
                    .iter_mut()
                    .zip(turned())
                    .for_each(|(y, (z, turn))| *y = z.im * turn.re - z.re * turn.im);
            },
        );
    }
}

/// The least size of at least `length` that is a multiple of 8 times 1, 3 or 9 times a power of two.
fn fast_size(length: usize) -> usize {
    [8, 24, 72].map(|base| base * length.div_ceil(base).next_power_of_two()).into_iter().min().unwrap_or(8)
}
