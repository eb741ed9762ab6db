//! A limit on the value of today's orders, spent where it saves most.
//!
//! A supplier with an order cost or a minimum first counts as one list: waiting, or its best orders within each of a
//! range of amounts. Once that has settled which suppliers are ordered from, and on which calendars, their items are
//! chosen one by one.

use crate::buying::{
    knapsack::{Choice, choose, worth_at_least},
    settings::*,
};
use crate::solve::Candidate;

/// The items of one supplier, or one item that stands alone.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct OrderOptions {
    /// By calendar and item, the orders that it could place. The very first of each item is the one wanted.
    pub calendars: Vec<Vec<Vec<Candidate>>>,
    /// What ordering none of them adds to the cost, where that is not just the sum for the items.
    pub cost_of_waiting: Option<f64>,
    pub min_order_value: f64,
}

/// A calendar, and by item which of its candidates is ordered; or `None` if the whole supplier waits.
type Way = Option<(usize, Vec<usize>)>;

/// For each supplier, its orders and their calendar, or none if it waits. Their values add up to at most `budget`, at the
/// least extra cost that was found.
///
/// A supplier that cannot wait needs a candidate of no value for each item.
pub(super) fn within_budget(suppliers: &[OrderOptions], budget: f64) -> Vec<(Vec<f64>, Option<usize>)> {
    let budget = budget * (1.0 + VALUE_ROUNDING);
    let ways = best_ways(suppliers, budget);
    let each = suppliers.iter().zip(ways).map(|(supplier, way)| {
        let mut orders: Vec<f64> = supplier.chosen(&way).map(|own| own.quantity).collect();
        orders.resize(supplier.calendars[0].len(), 0.0);
        (orders, way.map(|way| way.0))
    });
    each.collect()
}

fn best_ways(suppliers: &[OrderOptions], budget: f64) -> Vec<Way> {
    let states = (BASKET_STATES / suppliers.len().max(1)).clamp(FEWEST_STATES, KNAPSACK_STATES);
    let ways: Vec<Vec<Way>> = suppliers.iter().map(|supplier| supplier.ways(budget, states)).collect();
    // A supplier is taken apart on a calendar, or else it is one list.
    let solve = |apart: &[Option<usize>]| {
        let lists =
            suppliers.iter().zip(&ways).zip(apart).flat_map(|((supplier, ways), apart)| match *apart {
                Some(calendar) => supplier.lists(calendar),
                None => vec![ways.iter().map(|way| supplier.total(way)).collect()],
            });
        let mut picks = choose(&lists.collect::<Vec<_>>(), budget, KNAPSACK_STATES)?.into_iter();
        let each = suppliers.iter().zip(&ways).zip(apart).map(|((supplier, ways), apart)| match *apart {
            Some(calendar) => Some((calendar, picks.by_ref().take(supplier.calendars[0].len()).collect())),
            None => picks.next().and_then(|way| ways[way].clone()),
        });
        Some(each.collect::<Vec<Way>>())
    };
    let alone: Vec<_> =
        suppliers.iter().map(|supplier| supplier.cost_of_waiting.is_none().then_some(0)).collect();
    let Some(rough) = solve(&alone) else { return vec![None; suppliers.len()] };

    // A supplier that would fall under its minimum goes back to being one list.
    let mut apart: Vec<_> = rough.iter().map(|way| way.as_ref().map(|way| way.0)).collect();
    let cost = |ways: &[Way]| {
        suppliers.iter().zip(ways).map(|(supplier, way)| supplier.total(way).cost).sum::<f64>()
    };
    for _ in 0..BUDGET_ROUNDS {
        let Some(fine) = solve(&apart) else { break };
        let short: Vec<usize> = (0..suppliers.len()).filter(|&b| !suppliers[b].allows(&fine[b])).collect();
        if short.is_empty() {
            return if cost(&fine) <= cost(&rough) { fine } else { rough };
        }
        short.into_iter().for_each(|b| apart[b] = None);
    }
    rough
}

impl OrderOptions {
    fn uncut(&self) -> Way {
        Some((0, vec![0; self.calendars[0].len()]))
    }

    fn lists(&self, calendar: usize) -> Vec<Vec<Choice>> {
        let choice = |own: &Candidate| Choice { weight: own.value, cost: own.extra_cost };
        self.calendars[calendar].iter().map(|list| list.iter().map(choice).collect()).collect()
    }

    fn chosen<'a>(&'a self, way: &'a Way) -> impl Iterator<Item = Candidate> + 'a {
        way.iter().flat_map(|(calendar, picks)| {
            self.calendars[*calendar].iter().zip(picks).map(|(list, &pick)| list[pick])
        })
    }

    /// The value and the extra cost of a way to order.
    fn total(&self, way: &Way) -> Choice {
        let sum = |of: fn(Candidate) -> f64| self.chosen(way).map(of).sum::<f64>();
        let waiting = self.cost_of_waiting.filter(|_| way.is_none()).unwrap_or(0.0);
        Choice { weight: sum(|own| own.value), cost: sum(|own| own.extra_cost) + waiting }
    }

    fn allows(&self, way: &Way) -> bool {
        way.is_none()
            || self.cost_of_waiting.is_none()
            || (self.chosen(way).any(|own| own.quantity > 0.0)
                && self.total(way).weight >= self.min_order_value * (1.0 - VALUE_ROUNDING))
    }

    fn ways(&self, budget: f64, states: usize) -> Vec<Way> {
        if self.cost_of_waiting.is_none() {
            return vec![];
        }
        let uncut = self.uncut();
        let (least, most) = (self.min_order_value, self.total(&uncut).weight.min(budget));
        let mut ways = vec![None, uncut];
        for (calendar, items) in self.calendars.iter().enumerate() {
            if least > most || items.iter().any(Vec::is_empty) {
                continue;
            }
            let lists = self.lists(calendar);
            let amounts = (0..=AMOUNTS).map(|k| least + (most - least) * k as f64 / AMOUNTS as f64);
            let within = amounts.filter_map(|amount| choose(&lists, amount, states));
            // The best orders within an amount may all be under the minimum, and the best over it too dear.
            let between = PRICES_OF_MONEY.iter().find_map(|price| {
                let dearer =
                    |own: &Candidate| Candidate { extra_cost: own.extra_cost + price * own.value, ..*own };
                let priced: Vec<Vec<_>> =
                    items.iter().map(|list| list.iter().map(dearer).collect()).collect();
                let way = Some((calendar, worth_at_least(&priced, least, states)?));
                (self.total(&way).weight <= budget).then_some(way)
            });
            ways.extend(within.map(|picks| Some((calendar, picks))).chain(between));
        }
        ways.dedup();
        ways.retain(|way| self.allows(way));
        ways
    }
}
