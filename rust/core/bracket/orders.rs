//! The orders that a period allows, as one arithmetic progression plus its ends. Quantities are in steps.

use crate::{model::snap, rule::Limits};

/// Packs smaller than this that miss the grid are treated as no packs, which errs by about the step squared.
const SMALLEST_PACK: f64 = 2.0;

/// The quantities `first + i * stride` for `i < count`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Orders {
    pub first: f64,
    pub stride: f64,
    /// `usize::MAX` if they run past the top from every node.
    pub count: usize,
    /// Whether these are packs. If not, they are the whole steps between the limits.
    pub packed: bool,
}

impl Orders {
    /// Without packs, `offset` is how far above its node the order is placed: the quantities count from the node.
    pub fn new(limits: &Limits, offset: f64, nodes: usize) -> Self {
        let packed = limits.pack >= SMALLEST_PACK || limits.pack == 1.0;
        let (first, stride, last) = if packed {
            (limits.min, limits.pack, limits.max)
        } else {
            ((limits.min + offset).ceil(), 1.0, (limits.max + offset).floor())
        };
        let count =
            if last >= nodes as f64 { usize::MAX } else { ((last - first) / stride + 1.0).round() as usize };
        Self { first, stride, count, packed }
    }

    /// Whether a minimum over the progression is one sweep from the top.
    pub fn is_one_sweep(&self) -> bool {
        self.count == usize::MAX && self.stride.fract() == 0.0
    }

    /// Shifts such that taking the least of a function and its shifted copy, for each in turn, covers the progression.
    pub fn doublings(&self, nodes: usize) -> impl Iterator<Item = f64> {
        let (count, stride) = (self.count.min((nodes as f64 / self.stride) as usize + 2), self.stride);
        let mut covered = 1;
        std::iter::from_fn(move || {
            let more = covered.min(count.saturating_sub(covered));
            covered += more;
            (more > 0).then(|| snap(more as f64 * stride))
        })
    }
}
