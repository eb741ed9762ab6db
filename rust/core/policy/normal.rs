//! The mean and the variance of a normal variable that is cut off at zero.

/// The table covers so many sds either side of zero, with so many nodes to an sd.
const SDS: usize = 5;
const NODES: usize = 64;

/// Those of (z + N)+ for a standard normal N. From the left, the density, the chance of being above zero, the mean and
/// half the mean square are each the integral of the one before.
static CUT: [(f64, f64); 2 * SDS * NODES + 2] = {
    const PARTS: usize = 16;
    let (mut table, h) = ([(0.0, 0.0); 2 * SDS * NODES + 2], 1.0 / (NODES * PARTS) as f64);
    let (mut density, mut chance, mut mean, mut square) =
        (1.486_719_514_7e-6, 2.866_515_7e-7, 5.346_2e-8, 1.934e-8);
    let mut i = 0;
    while i < PARTS * table.len() {
        if i % PARTS == 0 {
            table[i / PARTS] = (mean, square - mean * mean);
        }
        let rise = (SDS as f64 - (i as f64 + 0.5) * h) * h;
        let next = density * (1.0 + rise * (1.0 + rise / 2.0 * (1.0 + rise / 3.0 * (1.0 + rise / 4.0))));
        let (more_chance, old_mean) = (h * (density + next) / 2.0, mean);
        mean += h * (chance + more_chance / 2.0);
        square += h * (old_mean + mean);
        (density, chance, i) = (next, chance + more_chance, i + 1);
    }
    table
};

#[inline]
pub(crate) fn cut_at_zero(mean: f64, variance: f64) -> (f64, f64) {
    if mean * mean >= (SDS * SDS) as f64 * variance {
        return if mean > 0.0 { (mean, variance) } else { (0.0, 0.0) };
    }
    let sd = variance.sqrt();
    let at = (mean / sd + SDS as f64) * NODES as f64;
    let node = (at as usize).min(CUT.len() - 2);
    let (low, high, share) = (CUT[node], CUT[node + 1], at - node as f64);
    (sd * (low.0 + share * (high.0 - low.0)), variance * (low.1 + share * (high.1 - low.1)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_moments_are_those_of_quadrature() {
        for mean in [-20.0, -7.1, -1.0, 0.0, 0.37, 4.0, 14.9, 20.0] {
            let moment = |power: i32| -> f64 {
                let terms = (0..100_000).map(|i| (f64::from(i) + 0.5) / 2000.0);
                let weighted = terms.map(|x| x.powi(power) * (-(x - mean).powi(2) / 18.0).exp());
                weighted.sum::<f64>() / 2000.0 / (18.0 * std::f64::consts::PI).sqrt()
            };
            let (found, variance) = super::cut_at_zero(mean, 9.0);
            assert!((found - moment(1)).abs() < 1e-4, "{mean}");
            assert!((variance - moment(2) + moment(1).powi(2)).abs() < 3e-4, "{mean}");
        }
    }
}
