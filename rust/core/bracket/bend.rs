//! How far an expectation can stray from its chord in each cell: the convolution of the kinks with the sags.
//!
//! Only an upper bound is needed, so a long kernel is worked in blocks of cells. The kinks of a block are summed,
//! and each pair of blocks takes the largest sag between any two of their cells.

use crate::{
    convolve::convolve,
    slices::{add_scaled, larger},
};

#[derive(Debug, Default)]
pub(super) struct Bend {
    kinks: Vec<f64>,
    sag: Vec<f64>,
    product: Vec<f64>,
}

impl Bend {
    /// Adds `weight` times a bound on the convolution to `out`. No kink or sag is negative.
    pub fn add(&mut self, weight: f64, kinks: &[f64], sag: &[f64], out: &mut [f64]) {
        // With a hundred blocks or more to a kernel, the bound is within a few percent.
        match sag.len() {
            ..400 => {
                self.product.resize(out.len(), 0.0);
                convolve(kinks, sag, &mut self.product);
                add_scaled(out, weight, &self.product);
            }
            400..3200 => self.add_in_blocks::<4>(weight, kinks, sag, out),
            _ => self.add_in_blocks::<16>(weight, kinks, sag, out),
        }
    }

    fn add_in_blocks<const B: usize>(&mut self, weight: f64, kinks: &[f64], sag: &[f64], out: &mut [f64]) {
        by_block::<B>(kinks, &mut self.kinks, |a, b| a + b);
        by_block::<B>(sag, &mut self.product, larger);
        self.sag.clear();
        self.sag.push(self.product[0]);
        self.sag.extend(self.product.windows(2).map(|pair| larger(pair[0], pair[1])));
        self.sag.push(self.product[self.product.len() - 1]);

        let (blocks, rest) = out.as_chunks_mut::<B>();
        self.product.resize(blocks.len() + 1, 0.0);
        convolve(&self.kinks, &self.sag, &mut self.product);
        for (block, bend) in blocks.iter_mut().zip(&self.product) {
            block.iter_mut().for_each(|cell| *cell += weight * bend);
        }
        rest.iter_mut().for_each(|cell| *cell += weight * self.product[blocks.len()]);
    }
}

fn by_block<const B: usize>(values: &[f64], out: &mut Vec<f64>, join: impl Fn(f64, f64) -> f64) {
    let joined = |block: &[f64]| block.iter().copied().fold(0.0, &join);
    let (blocks, rest) = values.as_chunks::<B>();
    out.clear();
    out.extend(blocks.iter().map(|block| joined(block)));
    out.push(joined(rest));
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    fn spikes(longest: usize) -> impl Strategy<Value = Vec<f64>> {
        vec(prop_oneof![30 => Just(0.0), 1 => 0.0..1.0f64], 1..longest)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

        #[test]
        fn blocks_never_give_less_than_the_convolution(kinks in spikes(3000), sag in spikes(5000), cells in 0..6000usize) {
            let (mut exact, mut bound) = (vec![0.0; cells], vec![0.0; cells]);
            convolve(&kinks, &sag, &mut exact);
            Bend::default().add(1.0, &kinks, &sag, &mut bound);
            prop_assert!(bound.iter().zip(&exact).all(|(bound, exact)| *bound >= exact - 1e-12));
        }
    }
}
