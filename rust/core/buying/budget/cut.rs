//! Orders that exceed the budget, cut where that costs least.

use super::{
    Fitting,
    choose::{OrderOptions, within_budget},
    scarcity::Scarcity,
};
use crate::remark::remark;
use std::ops::Range;

/// A supplier whose fixed orders are under its minimum needs the rest of its order, whatever that costs.
const NO_WAITING: f64 = 1e30;

impl Fitting<'_> {
    pub(super) fn cut(&mut self) {
        let (needs, wanted) = (self.needs, self.spent);
        let scarcity = self.scarcity(self.price_of_cut(wanted - self.budget), 0, vec![0.0; needs.len()]);
        let (mut suppliers, mut options) = (vec![], vec![]);
        for group in &self.groups {
            let items: Vec<usize> =
                group.clone().filter(|&i| needs[i].order > 0.0 && needs[i].is_fixed == 0.0).collect();
            if items.iter().any(|&i| needs[i].value != 0.0) {
                options.push(self.options_to_cut(&items, self.fixed_value(group.clone()), &scarcity));
                suppliers.push(items);
            }
        }
        let fixed = self.fixed_value(0..needs.len());
        let choices = within_budget(&options, (self.budget - fixed).max(0.0));
        let cost: f64 =
            suppliers.iter().zip(choices).map(|(items, choice)| self.take_cut(items, choice)).sum();

        let (budget, lines) = (self.budget, self.fitted.item_remarks.len() as f64);
        let mut remarks =
            vec![remark!("over_budget", value = wanted, budget = budget, lines = lines, cost = cost)];
        let owed: f64 = needs.iter().map(|need| (-need.position).max(0.0) * need.price).sum();
        if owed > budget {
            remarks.push(remark!("budget_under_backlog", value = owed));
        }
        if self.exceeds(fixed) {
            remarks.push(remark!("fixed_orders_over_budget", value = fixed));
        }
        self.fitted.remarks = remarks;
    }

    fn fixed_value(&self, items: Range<usize>) -> f64 {
        self.needs[items].iter().map(|need| need.value * need.is_fixed).sum()
    }

    /// `items` are those of a supplier that could be cut, beside its fixed orders.
    fn options_to_cut(&self, items: &[usize], fixed_value: f64, scarcity: &Scarcity) -> OrderOptions {
        let first = &self.needs[items[0]];
        let last_calendar =
            items.iter().flat_map(|&i| self.smaller[i]).map(|order| order.calendar as usize).max();
        let on = |calendar: usize| {
            let orders =
                |i: usize| self.smaller[i].iter().filter(move |order| order.calendar == calendar as f64);
            items.iter().map(|&i| orders(i).map(|order| scarcity.added_to(i, order)).collect()).collect()
        };
        if fixed_value > 0.0 {
            let lacking = (first.min_order_value - fixed_value).max(0.0);
            let cost_of_waiting = (lacking > 0.0).then_some(NO_WAITING);
            return OrderOptions { calendars: vec![on(0)], cost_of_waiting, min_order_value: lacking };
        }
        OrderOptions {
            calendars: (0..=last_calendar.unwrap_or(0)).map(on).collect(),
            cost_of_waiting: Some(first.cost_of_waiting + scarcity.of_waiting(items))
                .filter(|cost| !cost.is_nan()),
            min_order_value: first.min_order_value,
        }
    }

    /// Records one supplier's orders on one of its calendars, or none if it waits. Returns their expected extra cost.
    fn take_cut(&mut self, items: &[usize], (orders, calendar): (Vec<f64>, Option<usize>)) -> f64 {
        let (needs, first) = (self.needs, &self.needs[items[0]]);
        let value: f64 = items.iter().map(|&i| needs[i].value).sum();
        let mut cost =
            if calendar.is_none() && !first.cost_of_waiting.is_nan() { first.cost_of_waiting } else { 0.0 };
        self.spent -= value;
        for (&i, &order) in items.iter().zip(&orders) {
            self.fitted.orders[i] = order;
            let mut options =
                self.smaller[i].iter().filter(|option| Some(option.calendar as usize) == calendar);
            if let Some(chosen) = options.find(|option| option.quantity == order) {
                self.spent += chosen.value;
                cost += chosen.extra_cost;
            }
        }
        let mut lines = 0.0;
        for (need, &order) in
            items.iter().map(|&i| &needs[i]).zip(&orders).filter(|(need, order)| **order < need.order)
        {
            let code = if need.supplier < 0.0 { "cut_by_budget" } else { "cut_with_supplier" };
            let remark = remark!(code, wanted = need.order, order = order, cost = cost);
            self.fitted.item_remarks.push((need.item as usize, remark));
            lines += 1.0;
        }
        if lines > 0.0 && first.supplier >= 0.0 {
            let code =
                if orders.iter().any(|&order| order > 0.0) { "supplier_cut" } else { "supplier_put_off" };
            let remark = remark!(code, lines = lines, value = value, cost = cost);
            self.fitted.supplier_remarks.push((first.supplier as usize, remark));
        }
        cost
    }
}
