//! The least shortage cost that gives enough service: for one item, for its long run, and for a whole catalogue.
//!
//! The odds of meeting a demand grow about in proportion to that cost, so the search interpolates between the
//! logarithms of the two. With whole units they grow in stairs.

use crate::Outcome;

/// Fill rates that differ by this much are the same.
pub(crate) const SAME_SHARE: f64 = 1e-12;
/// A slope is taken to be at least this.
const FLATTEST: f64 = 0.25;
/// Over a shorter distance than this, a staircase has no slope.
const TELLING: f64 = 0.02;

type Point = (f64, f64);

pub(crate) fn log_odds(share: f64) -> f64 {
    let share = share.clamp(SAME_SHARE, 1.0 - SAME_SHARE / 2.0);
    (share / (1.0 - share)).ln()
}

/// Strides until the cost is enclosed, and then closes in on it.
pub(crate) struct CostSearch {
    /// As measured between the first point and the latest, once they are far enough apart.
    pub slope: f64,
    first: Option<Point>,
    precision: f64,
    /// The next stride is at least and at most this long.
    strides: (f64, f64),
    /// The factor by which that most grows.
    growth: f64,
    /// The last point that was too low, and the last that was enough.
    ends: [Option<Point>; 2],
    /// The distance between them, one and two points ago.
    widths: [f64; 2],
}

impl CostSearch {
    /// The cost is to be known to within the first factor, and moves by at most the second at a time.
    pub fn new(precision: f64, longest_stride: f64) -> Self {
        let (precision, longest_stride) = (precision.ln(), longest_stride.ln());
        Self {
            slope: 1.0,
            first: None,
            precision,
            strides: (precision / 4.0, longest_stride),
            growth: 1.0,
            ends: [None; 2],
            widths: [f64::INFINITY; 2],
        }
    }

    /// From a start that is likely to be right to within the precision. Its strides grow from that.
    pub fn nearby(precision: f64) -> Self {
        let stride = 0.98 * precision.ln();
        Self { strides: (stride, stride), growth: 3.0, ..Self::new(precision, precision) }
    }

    /// What `probe` found at the least cost in the range that is enough, or else at the dearest; and whether that is enough.
    ///
    /// A probe also gives the logarithm of its odds over those that are wanted. Odds that are too high by less than the
    /// factor `excess` end the search.
    pub fn run<T>(
        &mut self,
        start: f64,
        (least, most): (f64, f64),
        excess: f64,
        mut probe: impl FnMut(f64) -> Outcome<(f64, T)>,
    ) -> Outcome<(T, bool)> {
        let (mut cost, mut best) = (start, None);
        loop {
            let (over, found) = probe(cost)?;
            let enough = over >= 0.0;
            let ends = if enough { over < excess.ln() || cost <= least } else { cost >= most };
            let next = self.after((cost.ln(), over - excess.ln() / 2.0), enough).filter(|_| !ends);
            let latest = best.filter(|(_, was_enough)| *was_enough && !enough).unwrap_or((found, enough));
            let Some(next) = next else { return Ok(latest) };
            cost = next.exp().clamp(least, most);
            best = Some(latest);
        }
    }

    /// Where to look after a point, unless the root is known well enough. Values count from the one aimed at.
    fn after(&mut self, (x, y): Point, enough: bool) -> Option<f64> {
        let before = self.ends[usize::from(enough)].replace((x, y));
        let first = *self.first.get_or_insert((x, y));
        if (x - first.0).abs() > TELLING {
            self.slope = ((y - first.1) / (x - first.0)).max(FLATTEST);
        }
        let flat = before.is_some_and(|before| before.1 == y);
        let [Some(low), Some(high)] = self.ends else {
            let stride =
                (y.abs() / self.slope + self.precision / 4.0).max(self.strides.0).min(self.strides.1);
            self.strides.1 *= self.growth;
            self.strides.0 = 3.0 * if flat { stride } else { self.strides.0 };
            return Some(if enough { x - stride } else { x + stride });
        };
        let (width, inside) = (high.0 - low.0, 0.99 * self.precision);
        let creeps = flat || width > self.widths[1] / 2.0 || width < 2.0 * inside || high.1 <= low.1;
        self.widths = [width, self.widths[0]];
        let between = if creeps {
            width / 2.0
        } else {
            (width * low.1 / (low.1 - high.1)).clamp(inside, width - inside)
        };
        (width > self.precision).then_some(low.0 + between)
    }
}
