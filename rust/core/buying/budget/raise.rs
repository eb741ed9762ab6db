//! Money that is to spare today, spent on the coming orders as far as later budgets could not pay for them in time.

use super::{
    Alternative, Fitting,
    choose::{OrderOptions, within_budget},
};
use crate::remark::remark;

/// Orders are brought forward only if this share of the budget is to spare today, and as much would be lacking later.
const WORTH_MOVING: f64 = 0.1;
/// What keeps the stock safe today counts so many times over.
const UNSAFE_WEIGHT: f64 = 3.0;

impl<'a> Fitting<'a> {
    pub(super) fn bring_forward(&mut self) {
        let (needs, spare) = (self.needs, self.budget - self.spent);
        let mut days: Vec<f64> = self.coming.iter().copied().flatten().map(|day| day.tick).collect();
        days.sort_by(f64::total_cmp);
        days.dedup();
        if days.is_empty() || spare <= WORTH_MOVING * self.budget {
            return;
        }
        let (price, last) = self.shortage_of_money(&days);
        if price <= WORTH_MOVING {
            return;
        }
        let scarcity = self.scarcity(price, last, self.fitted.orders.clone());
        let (mut suppliers, mut options) = (vec![], vec![]);
        for group in &self.groups {
            let items: Vec<usize> =
                group.clone().filter(|&i| self.additions_until(i, days[last]).len() > 1).collect();
            if items.is_empty() || group.clone().any(|i| self.fitted.orders[i] < needs[i].order) {
                continue;
            }
            let priced = |&i: &usize| {
                self.additions_until(i, days[last]).iter().map(|more| scarcity.added_to(i, more)).collect()
            };
            let first = &needs[items[0]];
            let is_new_order = first.supplier >= 0.0 && group.clone().all(|i| needs[i].order == 0.0);
            options.push(OrderOptions {
                calendars: vec![items.iter().map(priced).collect()],
                cost_of_waiting: is_new_order.then(|| scarcity.of_waiting(&items) - first.order_cost),
                min_order_value: first.min_order_value,
            });
            suppliers.push(items);
        }
        let choices = within_budget(&options, spare);
        let lines: f64 =
            suppliers.iter().zip(choices).map(|(items, (more, _))| self.take_additions(items, &more)).sum();
        if lines > 0.0 {
            let remark =
                remark!("later_orders_over_budget", day = days[last], budget = self.budget, lines = lines);
            self.fitted.remarks.push(remark);
        }
    }

    /// Records what is added to one supplier's orders. Returns the number of lines that rise.
    fn take_additions(&mut self, items: &[usize], additions: &[f64]) -> f64 {
        let mut lines = 0.0;
        for (&i, &more) in items.iter().zip(additions).filter(|(_, more)| **more > 0.0) {
            self.fitted.orders[i] += more;
            self.fitted
                .item_remarks
                .push((self.needs[i].item as usize, remark!("brought_forward", quantity = more)));
            lines += 1.0;
        }
        let supplier = self.needs[items[0]].supplier;
        if lines > 0.0 && supplier >= 0.0 {
            self.fitted
                .supplier_remarks
                .push((supplier as usize, remark!("supplier_brought_forward", lines = lines)));
        }
        lines
    }

    /// An item's additions up to the first that covers its orders until this tick, unless that is over twice as much.
    fn additions_until(&self, item: usize, tick: f64) -> &'a [Alternative] {
        let (days, additions) = (self.coming[item], self.additions[item]);
        let coming =
            days.iter().rfind(|day| day.tick <= tick).map_or(0.0, |day| day.planned - days[0].planned);
        let enough = additions.iter().map(|more| more.quantity).rfind(|&quantity| quantity >= coming);
        let most = enough.filter(|&enough| enough <= 2.0 * coming).unwrap_or(coming);
        &additions[additions.partition_point(|more| more.quantity > most)..]
    }

    /// By each of these days and beyond today's order: the value that an item plans to order, and that which keeps it safe.
    fn coming_values(&self, item: usize, days: &[f64]) -> impl Iterator<Item = [f64; 2]> {
        let (coming, price, order) =
            (self.coming[item], self.needs[item].usual_price, self.fitted.orders[item]);
        let all = coming.last().map_or(0.0, |day| day.planned);
        days.iter().map(move |&tick| {
            let day = coming[coming.partition_point(|day| day.tick <= tick).max(1) - 1];
            [day.planned, day.safe.min(all)].map(|quantity| price * (quantity - order).max(0.0))
        })
    }

    /// The price of the money that is left after today's orders, and the last of the order `days` that lacks it.
    fn shortage_of_money(&self, days: &[f64]) -> (f64, usize) {
        // By day, what is planned and what is needed beyond the budgets after today's.
        let mut over: Vec<[f64; 2]> = (0..days.len()).map(|day| [-self.budget * day as f64; 2]).collect();
        let mut waiting = vec![];
        for group in &self.groups {
            let mut values = vec![[0.0; 2]; days.len()];
            for item in group.clone() {
                for (sums, [planned, needed]) in values.iter_mut().zip(self.coming_values(item, days)) {
                    *sums = [sums[0] + planned, sums[1] + needed];
                }
            }
            let minimum = self.needs[group.start].min_order_value;
            for (over, [planned, needed]) in over.iter_mut().zip(values) {
                over[0] += planned;
                over[1] += if needed > WORTH_MOVING * minimum { needed.max(minimum) } else { needed };
            }
            let wanted: f64 = self.needs[group.clone()].iter().map(|need| need.value).sum();
            if wanted > 0.0 && self.fitted.orders[group.clone()].iter().all(|&order| order == 0.0) {
                waiting.push(wanted);
            }
        }
        // A large order can be split, so only what keeps the stock safe must be paid for in time. Split orders come more
        // often, so each can run out less: they start once the stock is unsafe.
        let worst = (1..days.len()).rev().max_by(|&a, &b| over[a][0].total_cmp(&over[b][0]));
        if waiting.is_empty() && worst.is_none_or(|day| over[day][0] <= WORTH_MOVING * self.budget) {
            return (0.0, 0);
        }
        let lacking = over[1..].iter().fold(UNSAFE_WEIGHT * over[0][1], |most, day| most.max(day[1]));
        // An order that waits whole takes up a later day's budget.
        let put_off =
            Some(waiting.iter().sum()).filter(|&value| self.price_of_cut(value) > 0.0).unwrap_or(0.0);
        let last = worst.unwrap_or(0).max(waiting.len() + 1).min(days.len() - 1);
        ((lacking.max(put_off) / self.budget).min(1.0), last)
    }
}
