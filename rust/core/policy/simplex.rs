//! The states: lists of whole numbers whose sum is at most a top. They are stored with the first number running fastest.
//!
//! A period turns (x, q, ...) into ((x - D)+ + q, ...). Moving one unit from q to x changes that only if it is sold, so
//!
//! ```text
//! W(x + 1, q) = W(x, q + 1) + P(D > x) (v(q) - v(q + 1))      where W(x, q) = E v((x - D)+ + q)
//! ```
//!
//! which takes constant work for each entry of W.

/// The most states in a period, which take about 50 bytes each.
pub(crate) const MOST_STATES: f64 = 4e6;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Simplex {
    pub dimensions: usize,
    pub top: usize,
    /// By dimension from 1 and then by top, the number of states.
    counts: Vec<usize>,
}

/// The number of states, which may be far too many to hold.
pub(crate) fn count(dimensions: usize, top: usize) -> f64 {
    let (few, many) = (dimensions.min(top), dimensions.max(top) as f64);
    (1..=few).fold(1.0, |count, k| count * (many + k as f64) / k as f64).round()
}

impl Simplex {
    pub fn new(dimensions: usize, top: usize) -> Self {
        let mut counts: Vec<usize> = (1..=top + 1).collect();
        for i in top + 1..dimensions * (top + 1) {
            counts.push(counts[i - top - 1] + if i % (top + 1) == 0 { 0 } else { counts[i - 1] });
        }
        Self { dimensions, top, counts }
    }

    /// The number of states in so many dimensions, from 1.
    pub fn len(&self, dimensions: usize) -> usize {
        self.counts[dimensions * (self.top + 1) - 1]
    }

    /// Where a state is stored, from its numbers in reverse. Those left out are 0.
    #[inline]
    pub fn index(&self, reversed: impl Iterator<Item = usize>) -> usize {
        let (mut index, mut room) = (0, self.top);
        for (counts, number) in self.counts.rchunks_exact(self.top + 1).zip(reversed) {
            index += counts[room] - counts[room - number];
            room -= number;
        }
        index
    }

    /// Visits the states in so many dimensions in their order, each with the room that it leaves under the top.
    #[inline(always)]
    pub fn each(&self, dimensions: usize, mut visit: impl FnMut(&[usize], usize)) {
        let (mut state, mut room) = (vec![0; dimensions], self.top);
        loop {
            visit(&state, room);
            let mut next = 0;
            while room == 0 && next < dimensions {
                room = std::mem::take(&mut state[next]);
                next += 1;
            }
            if next == dimensions {
                return;
            }
            (state[next], room) = (state[next] + 1, room - 1);
        }
    }
}

/// Returns W(x, q) for each x with `x + q < values.len()`. It must be called with q falling one by one from the last.
#[inline(always)]
pub(crate) fn slide<'a>(diagonals: &'a mut [f64], values: &[f64], above: &[f64], q: usize) -> &'a [f64] {
    let row = &mut diagonals[q..values.len()];
    if let Some(higher) = values.get(q + 1) {
        let fall = values[q] - higher;
        row[1..].iter_mut().zip(above).for_each(|(entry, chance)| *entry += chance * fall);
    }
    row[0] = values[q];
    row
}

/// Where (0, q) is stored among the pairs whose sum is under `length`.
#[inline(always)]
pub(crate) fn row_start(length: usize, q: usize) -> usize {
    q * (2 * length + 1 - q) / 2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_are_visited_once_each_in_the_order_of_their_indices() {
        for (dimensions, top) in [(1, 5), (2, 0), (3, 4), (6, 2)] {
            let (simplex, mut seen) = (Simplex::new(dimensions, top), 0);
            simplex.each(dimensions, |state, room| {
                assert_eq!(state.iter().sum::<usize>() + room, top);
                assert_eq!(simplex.index(state.iter().rev().copied()), seen);
                seen += 1;
            });
            assert_eq!((seen, seen as f64), (simplex.len(dimensions), count(dimensions, top)));
        }
    }
}
