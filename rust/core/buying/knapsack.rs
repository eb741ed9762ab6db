//! One choice from each of many lists, for the least cost within a capacity: the multiple-choice knapsack problem.
//!
//! Moving along the lists' convex hulls, best saving per weight first, gives a price of weight at which the capacity
//! runs out. A choice's *regret* is its cost, with its weight at that price, beyond the least in its list. Only choices
//! of small regret can improve on the greedy result, and a dynamic programme tries those (Pisinger, 1995). It is exact
//! while its states fit their limit.

use super::VALUE_ROUNDING;
use crate::solve::Candidate;

/// Candidate states in all, for each state that is allowed at one time.
const WORK_A_STATE: usize = 8_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Choice {
    pub weight: f64,
    pub cost: f64,
}

/// Some changes to the greedy choices, and what they add up to.
#[derive(Clone, Copy)]
struct State {
    sum: Choice,
    /// The last change: the changes before it, the list, and the choice in it.
    before: Option<usize>,
    change: Option<(usize, usize)>,
}

/// The index chosen in each list, unless even the lightest are too heavy. No list is empty. Weights may be negative.
pub(crate) fn choose(lists: &[Vec<Choice>], capacity: f64, states: usize) -> Option<Vec<usize>> {
    let hulls: Vec<Vec<usize>> = lists.iter().map(|list| hull(list)).collect();
    let mut picks: Vec<usize> = hulls.iter().map(|hull| hull[0]).collect();
    let mut room = capacity - lists.iter().zip(&picks).map(|(list, &pick)| list[pick].weight).sum::<f64>();
    if room < 0.0 {
        return None;
    }
    let mut moves = vec![];
    for (i, (list, hull)) in lists.iter().zip(&hulls).enumerate() {
        moves.extend(hull.windows(2).map(|pair| (list[pair[1]].less(list[pair[0]]), i, pair[0], pair[1])));
    }
    moves.sort_by(|a, b| a.0.slope().total_cmp(&b.0.slope()));
    let (mut turning, mut saved) = (None, 0.0);
    for (change, i, from, to) in moves {
        if picks[i] == from && change.weight <= room {
            (picks[i], room) = (to, room - change.weight);
            saved += if turning.is_some() { change.cost } else { 0.0 };
        } else if turning.is_none() {
            turning = Some((picks.clone(), room, -change.slope()));
        }
    }
    let better = turning.and_then(|(base, room, price)| improved(lists, base, (room, price), saved, states));
    Some(better.unwrap_or(picks))
}

impl Choice {
    fn less(self, other: Self) -> Self {
        Self { weight: self.weight - other.weight, cost: self.cost - other.cost }
    }

    fn slope(self) -> f64 {
        self.cost / self.weight
    }
}

/// Keeps those that no lighter one matches in cost, from the lightest up.
fn keep_undominated<T>(all: &mut Vec<T>, choice: impl Fn(&T) -> Choice) {
    all.sort_by(|a, b| {
        let (a, b) = (choice(a), choice(b));
        a.weight.total_cmp(&b.weight).then(a.cost.total_cmp(&b.cost))
    });
    all.dedup_by(|later, kept| choice(later).cost >= choice(kept).cost);
}

fn hull(list: &[Choice]) -> Vec<usize> {
    let (mut order, mut hull): (Vec<usize>, Vec<usize>) = ((0..list.len()).collect(), vec![]);
    keep_undominated(&mut order, |&i| list[i]);
    for next in order {
        while matches!(hull[..], [.., a, b] if list[b].less(list[a]).slope() > list[next].less(list[b]).slope())
        {
            hull.pop();
        }
        hull.push(next);
    }
    hull
}

/// Changes to `picks`, which have no regret and leave `room`, that add less than `best` to their cost.
fn improved(
    lists: &[Vec<Choice>],
    mut picks: Vec<usize>,
    (room, price): (f64, f64),
    mut best: f64,
    most: usize,
) -> Option<Vec<usize>> {
    let regret = |change: Choice| change.cost + price * change.weight;
    let changes = |i: usize| {
        let (list, pick) = (&lists[i], picks[i]);
        (0..list.len()).filter(move |&j| j != pick).map(move |j| (j, list[j].less(list[pick])))
    };
    let least_regret = |i| changes(i).map(|(_, change)| regret(change)).fold(f64::INFINITY, f64::min);
    let mut order: Vec<(f64, usize)> = (0..lists.len()).map(|i| (least_regret(i), i)).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));

    let none = State { sum: Choice { weight: 0.0, cost: 0.0 }, before: None, change: None };
    let (mut states, mut history, mut winner, mut work) = (vec![none], vec![], None, 0);
    for (least, i) in order {
        let allowed = best + price * room;
        if least >= allowed || work > most * WORK_A_STATE {
            break;
        }
        let (known, first) = (states.len(), history.len());
        history.extend_from_slice(&states);
        for (j, change) in changes(i).filter(|&(_, change)| regret(change) < allowed) {
            work += known;
            for (at, from) in history.iter().enumerate().skip(first) {
                let sum =
                    Choice { weight: from.sum.weight + change.weight, cost: from.sum.cost + change.cost };
                let state = State { sum, before: Some(at), change: Some((i, j)) };
                if sum.weight <= room && sum.cost < best {
                    (best, winner) = (sum.cost, Some(state));
                }
                states.extend((regret(sum) < allowed).then_some(state));
            }
        }
        keep_undominated(&mut states, |state| state.sum);
        if states.len() > most {
            let runs = states.chunks(states.len().div_ceil(most));
            let kept =
                runs.filter_map(|run| run.iter().min_by(|a, b| regret(a.sum).total_cmp(&regret(b.sum))));
            states = kept.copied().collect();
        }
    }
    let path = std::iter::successors(Some(winner?), |state| state.before.map(|at| history[at]));
    path.filter_map(|state| state.change).for_each(|(i, j)| picks[i] = j);
    Some(picks)
}

/// Which of each item's candidates make up a value at the least extra cost, if any can.
pub(super) fn worth_at_least(lists: &[Vec<Candidate>], value: f64, states: usize) -> Option<Vec<usize>> {
    let choice = |own: &Candidate| Choice { weight: -own.value, cost: own.extra_cost };
    let choices: Vec<Vec<Choice>> = lists.iter().map(|list| list.iter().map(choice).collect()).collect();
    choose(&choices, -value * (1.0 - VALUE_ROUNDING), states)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn least_cost(lists: &[Vec<Choice>], room: f64) -> f64 {
        let Some((first, rest)) = lists.split_first() else {
            return if room >= 0.0 { 0.0 } else { f64::INFINITY };
        };
        first.iter().map(|own| own.cost + least_cost(rest, room - own.weight)).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn matches_trying_every_combination() {
        let mut state = 1u64;
        let mut below = |limit: u64| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 33) % limit
        };
        for _ in 0..2_000 {
            let sign = if below(2) == 0 { 1.0 } else { -1.0 };
            let mut lists = vec![vec![]; 1 + below(5) as usize];
            for list in &mut lists {
                for _ in 0..=below(5) {
                    list.push(Choice { weight: sign * below(30) as f64, cost: below(50) as f64 });
                }
            }
            let capacity = sign * below(80) as f64;
            let cost = choose(&lists, capacity, 256).map_or(f64::INFINITY, |picks| {
                let chosen = || lists.iter().zip(&picks).map(|(list, &pick)| list[pick]);
                assert!(chosen().map(|choice| choice.weight).sum::<f64>() <= capacity);
                chosen().map(|choice| choice.cost).sum()
            });
            assert_eq!(cost, least_cost(&lists, capacity), "{lists:?} within {capacity}");
        }
    }
}
