//! The search that tunes a few numbers of a rule by simulation.

use crate::Outcome;

/// By one stride.
const MOST_MOVES: usize = 8;

/// In each round, moves some numbers by a stride for as long as that helps, and then all of them on in the same way.
pub(crate) fn tuned(
    first: Vec<f64>,
    rounds: &[(&[usize], f64)],
    mut cost: impl FnMut(&[f64]) -> Outcome<f64>,
) -> Outcome<Vec<f64>> {
    if rounds.is_empty() {
        return Ok(first);
    }
    let mut best = (cost(&first)?, first);
    let mut go_on = |best: &mut (f64, Vec<f64>), change: &dyn Fn(usize) -> f64| -> Outcome<bool> {
        for moves in 0..MOST_MOVES {
            let tuning = Vec::from_iter(best.1.iter().enumerate().map(|(number, now)| now + change(number)));
            match cost(&tuning)? {
                own if own < best.0 => *best = (own, tuning),
                _ => return Ok(moves > 0),
            }
        }
        Ok(true)
    };
    for &(numbers, stride) in rounds {
        let before = best.1.clone();
        for &number in numbers {
            let along = |stride: f64| move |other: usize| if other == number { stride } else { 0.0 };
            if !go_on(&mut best, &along(-stride))? {
                go_on(&mut best, &along(stride))?;
            }
        }
        let after = best.1.clone();
        if after != before {
            go_on(&mut best, &|number| (after[number] - before[number]) / 2.0)?;
        }
    }
    Ok(best.1)
}
