//! Today's orders fitted to a budget that each order day has: cut if they exceed it, and raised if later ones would.
//!
//! It works on what a plan with no budget found for each item, so that plan may have been made in parts.

mod choose;
mod cut;
mod raise;
mod scarcity;

use super::VALUE_ROUNDING;
use crate::{
    records::record,
    remark::{Remark, remark},
    solve::Candidate,
};
use std::{collections::HashMap, ops::Range};

/// An item needs an order if it expects to order so much within its forecast.
const LIKELY_ORDER: f64 = 0.5;

record! {
    /// What a budget needs to know of a planned item. A supplier's items follow each other.
    struct Need {
        item,
        /// Its supplier if that has an order cost or a minimum, or else -1; and those terms.
        supplier,
        order_cost,
        min_order_value,
        /// Today's order with no budget, and its value.
        order,
        value,
        /// What ordering nothing from its supplier today would cost, or NaN if that is just the sum for the items.
        cost_of_waiting,
        /// Of one unit, and of a unit in an order of the usual size.
        price,
        usual_price,
        /// What its smallest order costs.
        least_value,
        position,
        /// The periods between its order days, or NaN if it has none, and the demand from one delivery to the next.
        review,
        review_demand,
        /// By how much demand will exceed the stock before the order after today's can arrive: the mean and the sd.
        lack,
        lack_sd,
        lost_sales,
        is_fixed,
        /// Whether its service must outlast today's budget: it goes on, or has a fill rate to meet.
        is_served,
    }
}

record! {
    /// An order that could take the place of an item's own, or be added to it.
    struct Alternative { item, calendar, quantity, value, extra_cost }
}

record! {
    /// By one of an item's order days, with today's order: what it expects to have ordered, and what keeps it safe.
    struct Coming { item, tick, planned, safe }
}

/// The rows of an item follow each other in each list.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Wants {
    pub needs: Vec<Need>,
    /// By calendar, the item's own order and smaller ones.
    pub smaller: Vec<Alternative>,
    /// What could be added to its order, from the most down to none.
    pub additions: Vec<Alternative>,
    pub coming: Vec<Coming>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Fitted {
    /// For each of the `needs`.
    pub orders: Vec<f64>,
    /// With the number of the item or the supplier.
    pub item_remarks: Vec<(usize, Remark)>,
    pub supplier_remarks: Vec<(usize, Remark)>,
    pub remarks: Vec<Remark>,
    /// The items that need an order which no day's budget can pay for.
    pub unaffordable: Vec<usize>,
}

/// The items are numbered by their places among the `needs`.
struct Fitting<'a> {
    budget: f64,
    needs: &'a [Need],
    smaller: Vec<&'a [Alternative]>,
    additions: Vec<&'a [Alternative]>,
    coming: Vec<&'a [Coming]>,
    /// The items of each supplier, and each item that stands alone.
    groups: Vec<Range<usize>>,
    /// What today's orders cost as they stand.
    spent: f64,
    fitted: Fitted,
}

pub fn fit(wants: &Wants, budget: f64) -> Fitted {
    let needs = &wants.needs[..];
    let sizes = needs.chunk_by(|a, b| a.supplier == b.supplier && a.supplier >= 0.0).map(<[Need]>::len);
    let groups = sizes.scan(0, |start, size| Some(std::mem::replace(start, *start + size)..*start));
    let mut fitting = Fitting {
        budget,
        needs,
        smaller: by_item(needs, &wants.smaller, |row| row.item),
        additions: by_item(needs, &wants.additions, |row| row.item),
        coming: by_item(needs, &wants.coming, |row| row.item),
        groups: groups.collect(),
        spent: needs.iter().map(|need| need.value).sum(),
        fitted: Fitted { orders: needs.iter().map(|need| need.order).collect(), ..Fitted::default() },
    };
    if fitting.exceeds(fitting.spent) {
        fitting.cut();
    }
    fitting.bring_forward();
    fitting.name_unaffordable();
    fitting.fitted
}

fn by_item<'a, Row>(needs: &[Need], rows: &'a [Row], item: fn(&Row) -> f64) -> Vec<&'a [Row]> {
    let runs = rows.chunk_by(|a, b| item(a) == item(b));
    let runs: HashMap<usize, &[Row]> = runs.map(|run| (item(&run[0]) as usize, run)).collect();
    needs.iter().map(|need| runs.get(&(need.item as usize)).copied().unwrap_or_default()).collect()
}

impl Alternative {
    fn candidate(&self) -> Candidate {
        Candidate { quantity: self.quantity, value: self.value, extra_cost: self.extra_cost }
    }
}

impl Fitting<'_> {
    fn exceeds(&self, value: f64) -> bool {
        value > self.budget * (1.0 + VALUE_ROUNDING)
    }

    fn name_unaffordable(&mut self) {
        for (i, need) in self.needs.iter().enumerate() {
            let expects_order = self.coming[i].last().is_some_and(|day| day.planned >= LIKELY_ORDER);
            let least = need.least_value.max(need.min_order_value);
            if (need.order > 0.0 || expects_order) && self.fitted.orders[i] == 0.0 && self.exceeds(least) {
                let remark = remark!("unaffordable", least = least, budget = self.budget);
                self.fitted.item_remarks.push((need.item as usize, remark));
                self.fitted.unaffordable.push(need.item as usize);
            }
        }
    }
}
