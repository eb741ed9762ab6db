//! A limit on the value of today's orders, spent where it saves most.
//!
//! A supplier with an order cost or a minimum first counts as one list: waiting, or its best orders within each of a
//! range of amounts. Once that has settled which suppliers are ordered from, their items are chosen one by one.

use super::{Candidate, settings::*};
use crate::knapsack::{Choice, choose};

/// The items of one supplier, or one item that stands alone.
#[derive(Debug, Clone, PartialEq)]
pub struct Basket {
    /// By item: its order, and then smaller ones.
    pub items: Vec<Vec<Candidate>>,
    /// What ordering none of them adds to the cost, where that is not just the sum for the items.
    pub cost_of_waiting: Option<f64>,
    pub min_order_value: f64,
}

/// By item, which of its candidates is ordered; or `None` if the whole basket waits.
pub type Picks = Option<Vec<usize>>;

/// The orders whose values add up to at most `budget`, at the least extra cost that was found.
///
/// A basket that cannot wait needs a candidate of no value for each item.
pub fn within_budget(baskets: &[Basket], budget: f64) -> Vec<Picks> {
    let budget = budget * (1.0 + VALUE_ROUNDING);
    let states = (BASKET_STATES / baskets.len().max(1)).clamp(FEWEST_STATES, KNAPSACK_STATES);
    let ways: Vec<Vec<Picks>> = baskets.iter().map(|basket| basket.ways(budget, states)).collect();
    let all: Vec<usize> = (0..baskets.len()).collect();
    let mut whole: Vec<bool> = baskets.iter().map(|basket| basket.cost_of_waiting.is_some()).collect();
    let solve = |whole: &[bool], ways: &[Vec<Picks>]| {
        let lists = all.iter().flat_map(|&b| match whole[b] {
            true => vec![ways[b].iter().map(|way| baskets[b].total(way)).collect()],
            false => baskets[b].lists(),
        });
        let mut picks = choose(&lists.collect::<Vec<_>>(), budget, KNAPSACK_STATES)?.into_iter();
        let each = all.iter().map(|&b| match whole[b] {
            true => picks.next().and_then(|way| ways[b][way].clone()),
            false => Some(picks.by_ref().take(baskets[b].items.len()).collect()),
        });
        Some(each.collect::<Vec<Picks>>())
    };
    let Some(rough) = solve(&whole, &ways) else { return vec![None; baskets.len()] };

    // A supplier that would fall under its minimum goes back to being one list.
    all.iter().for_each(|&b| whole[b] &= rough[b].is_none());
    let cost =
        |picks: &[Picks]| baskets.iter().zip(picks).map(|(basket, own)| basket.total(own).cost).sum::<f64>();
    for _ in 0..BUDGET_ROUNDS {
        let Some(fine) = solve(&whole, &ways) else { break };
        let short: Vec<usize> = all.iter().copied().filter(|&b| !baskets[b].allows(&fine[b])).collect();
        if short.is_empty() {
            return if cost(&fine) <= cost(&rough) { fine } else { rough };
        }
        short.into_iter().for_each(|b| whole[b] = true);
    }
    rough
}

impl Basket {
    fn lists(&self) -> Vec<Vec<Choice>> {
        let choice = |own: &Candidate| Choice { weight: own.value, cost: own.extra_cost };
        self.items.iter().map(|list| list.iter().map(choice).collect()).collect()
    }

    fn chosen<'a>(&'a self, picks: &'a [usize]) -> impl Iterator<Item = Candidate> + 'a {
        self.items.iter().zip(picks).map(|(list, &pick)| list[pick])
    }

    /// The value and the extra cost of a way to order.
    fn total(&self, way: &Picks) -> Choice {
        let Some(picks) = way else {
            return Choice { weight: 0.0, cost: self.cost_of_waiting.unwrap_or(0.0) };
        };
        let sum = |of: fn(Candidate) -> f64| self.chosen(picks).map(of).sum();
        Choice { weight: sum(|own| own.value), cost: sum(|own| own.extra_cost) }
    }

    fn allows(&self, way: &Picks) -> bool {
        way.as_ref().is_none_or(|picks| {
            self.cost_of_waiting.is_none()
                || (self.chosen(picks).any(|own| own.quantity > 0.0)
                    && self.total(way).weight >= self.min_order_value * (1.0 - VALUE_ROUNDING))
        })
    }

    fn ways(&self, budget: f64, states: usize) -> Vec<Picks> {
        if self.cost_of_waiting.is_none() {
            return vec![];
        }
        let (lists, uncut) = (self.lists(), Some(vec![0; self.items.len()]));
        let (least, most) = (self.min_order_value, self.total(&uncut).weight.min(budget));
        let amounts = (0..=AMOUNTS).map(|k| least + (most - least) * k as f64 / AMOUNTS as f64);
        let within = amounts.filter(|_| least <= most).filter_map(|amount| choose(&lists, amount, states));
        let mut ways: Vec<Picks> = [None, uncut].into_iter().chain(within.map(Some)).collect();
        ways.dedup();
        ways.retain(|way| self.allows(way));
        ways
    }
}
