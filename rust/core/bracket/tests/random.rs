//! Seeded draws.

/// SplitMix64.
pub struct Random(pub u64);

/// Each seed with its generator.
pub fn seeds(default: u64) -> impl Iterator<Item = (u64, Random)> {
    let count = std::env::var("ORDERUPTO_CASES").map_or(default, |text| text.parse().unwrap());
    (0..count).map(|seed| (seed, Random(seed)))
}

impl Random {
    pub fn real(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Both ends are included.
    pub fn whole(&mut self, low: i32, high: i32) -> i32 {
        low + self.real(0.0, f64::from(high - low + 1)) as i32
    }

    pub fn chance(&mut self, chance: f64) -> bool {
        self.real(0.0, 1.0) < chance
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.real(0.0, choices.len() as f64) as usize]
    }

    /// From `low` to `high` draws.
    pub fn some<T>(&mut self, low: i32, high: i32, mut draw: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.whole(low, high)).map(|_| draw(self)).collect()
    }
}
