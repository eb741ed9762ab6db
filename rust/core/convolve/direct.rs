//! The direct sum, on the widest vectors that the CPU has.

use pulp::{Arch, Simd, WithSimd};

/// Vectors of output kept in registers at once: enough to hide the latency of a multiply-add.
const ACCUMULATORS: usize = 8;
const TILE: usize = 4;
/// The widest block of output, with eight lanes to a vector.
const WIDEST_BLOCK: usize = 8 * ACCUMULATORS;

#[derive(Default)]
pub(super) struct Direct {
    arch: Arch,
    padded: Vec<f64>,
}

impl Direct {
    /// Needs non-empty inputs, and no more output than their full convolution has.
    pub(super) fn convolve(&mut self, long: &[f64], short: &[f64], out: &mut [f64]) {
        self.padded.clear();
        self.padded.resize(WIDEST_BLOCK, 0.0);
        self.padded.extend_from_slice(long);
        self.padded.resize(long.len() + 2 * WIDEST_BLOCK, 0.0);
        self.arch.dispatch(Sum { padded: &self.padded, short, out });
    }
}

struct Sum<'a> {
    padded: &'a [f64],
    short: &'a [f64],
    out: &'a mut [f64],
}

impl WithSimd for Sum<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let lanes = S::F64_LANES;
        let width = ACCUMULATORS * lanes;
        let length = self.padded.len() - 2 * WIDEST_BLOCK;
        for (block, out) in self.out.chunks_mut(width).enumerate() {
            let start = block * width;
            let taps = (start + 1).saturating_sub(length)..self.short.len().min(start + width);
            let mut sums = [simd.splat_f64s(0.0); ACCUMULATORS];
            let window = |k: usize, vectors: usize| {
                S::as_simd_f64s(&self.padded[WIDEST_BLOCK + start - k..][..vectors * lanes]).0
            };
            // Taps one vector apart read the same vectors, so a tile of them shares its loads.
            let tiled = taps.end - taps.len() % (TILE * lanes);
            for i in 0..(tiled - taps.start) / TILE {
                let k = taps.start + i / lanes * lanes * TILE + i % lanes;
                let values = window(k + (TILE - 1) * lanes, ACCUMULATORS + TILE - 1);
                for j in 0..TILE {
                    let weight = simd.splat_f64s(self.short[k + j * lanes]);
                    for (sum, &value) in sums.iter_mut().zip(&values[TILE - 1 - j..]) {
                        *sum = simd.mul_add_e_f64s(weight, value, *sum);
                    }
                }
            }
            for k in tiled..taps.end {
                let weight = simd.splat_f64s(self.short[k]);
                for (sum, &value) in sums.iter_mut().zip(window(k, ACCUMULATORS)) {
                    *sum = simd.mul_add_e_f64s(weight, value, *sum);
                }
            }
            let sums: &[f64] = pulp::bytemuck::cast_slice(&sums);
            out.copy_from_slice(&sums[..out.len()]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cpu_without_vectors_gets_the_same_sums() {
        let long: Vec<f64> = (0..150).map(|i| f64::from(i % 7)).collect();
        let short = [1.0, -2.0, 3.0, 5.0];
        let (mut scalar, mut vector) = (vec![0.0; 153], vec![0.0; 153]);
        Direct { arch: Arch::Scalar, padded: vec![] }.convolve(&long, &short, &mut scalar);
        Direct::default().convolve(&long, &short, &mut vector);
        assert_eq!(scalar, vector);
    }
}
