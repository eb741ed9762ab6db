//! How a policy reads the ages of the stock: by a table of every state, or by a rule on the stock that will be of use.
//! See docs/reference/formats.md.

use super::{
    Policy, Reader, Reading,
    lots::{LotStates, count_states},
    normal::cut_at_zero,
    simplex::MOST_STATES,
};
use crate::{model::Model, rule::Rule};

/// A rule whose lots fit in so many numbers needs no allocation.
const FEW_LOTS: usize = 24;
const HALVINGS: usize = 20;

/// A table of orders for every state up to a position of `top` steps, and a backlog of `depth`.
#[derive(Debug, Clone, PartialEq)]
pub struct LotTable {
    pub life: usize,
    pub lead: usize,
    pub top: usize,
    pub depth: usize,
    /// By period: what the table knows to arrive with that period's order, and the mean demand.
    pub later: Vec<f64>,
    pub means: Vec<f64>,
}

/// Walks the stock to the arrival of the order as it is expected to be sold, and counts what will then be of use.
#[derive(Debug, Clone, PartialEq)]
pub struct LotRule {
    pub oldest_first: bool,
    pub lost_sales: bool,
    /// The share of the mean demand that the walk sells.
    pub pace: f64,
    /// What a unit counts that is a period older than the order, and the factor for each further period.
    pub weight: f64,
    pub decay: f64,
    pub periods: Vec<LotPeriod>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct LotPeriod {
    pub mean: f64,
    pub sd: f64,
    /// Of what arrives in this period.
    pub life: usize,
    /// From this period's order to its arrival; from then until the next order could arrive; and that it is to last.
    pub lead: usize,
    pub wait: usize,
    pub cover: usize,
    /// An order is placed if what is of use during the `wait` is under this. It raises what is of use during the
    /// `cover` to the level, and is at least the `least`.
    pub reorder_point: f64,
    pub level: f64,
    pub least: f64,
}

/// What a policy is told beside the position: what arrives in this period, the next and so on; and what is on hand by
/// periods left, from 1.
pub type Contents<'a> = (&'a [f64], &'a [f64]);

impl LotTable {
    pub(super) fn is_sound(&self, orders: &[Vec<u16>]) -> bool {
        let most = MOST_STATES as usize;
        [self.life, self.lead, self.top, self.depth].iter().all(|&size| size <= most)
            && self.life > 0
            && (self.life + self.lead) * (self.top + self.depth + 2) <= most
            && count_states(self.life - 1, self.lead, self.top, self.depth) <= MOST_STATES
            && [&self.later, &self.means]
                .iter()
                .all(|list| list.len() == orders.len() && list.iter().all(|v| (0.0..=1e50).contains(v)))
    }

    /// In steps. Stock that is as fresh as an order that comes at once counts as a period older, unless the table knows it.
    pub(super) fn wanted(
        &self,
        (states, table): (&LotStates, &[u16]),
        (t, step): (usize, f64),
        position: f64,
        (pipeline, lots): Contents,
    ) -> f64 {
        let at = |list: &[f64], place: usize| list.get(place).copied().unwrap_or(0.0);
        let owed = (lots.iter().chain(pipeline).sum::<f64>() - position).max(0.0);
        let mut all: Vec<f64> = (0..self.life + self.lead)
            .map(|lot| if lot + 1 < self.life { at(lots, lot) } else { at(pipeline, lot + 1 - self.life) })
            .collect();
        all[self.life - 1] += lots.iter().skip(self.life - 1).sum::<f64>();
        let unknown = (all.pop().unwrap_or(0.0) - self.later[t]).max(0.0);
        let beside = match all.last_mut().filter(|_| self.lead > 0 || owed == 0.0) {
            Some(newest) => {
                *newest += unknown;
                0.0
            }
            None => unknown / step,
        };
        // The running totals are rounded, so that the errors do not add up.
        let (mut total, mut counted) = (0.0, 0);
        let in_steps = all.iter().map(|lot| {
            total += lot / step;
            let nearest = ((total + 0.5).min(1e15) as usize).max(counted);
            nearest - std::mem::replace(&mut counted, nearest)
        });
        let (in_steps, owed): (Vec<usize>, usize) =
            (in_steps.collect(), (owed / step + 0.5).min(1e15) as usize);
        let (stock, pipeline) = in_steps.split_at(self.life - 1);
        let order = match states.index(stock, owed, pipeline) {
            Some(state) => table.get(state).map_or(0.0, |&order| f64::from(order)),
            None if owed > self.depth && !table.is_empty() => (-position / step).ceil(),
            None => 0.0,
        };
        (order - beside).max(0.0)
    }
}

impl LotRule {
    pub(super) fn is_sound(&self, periods: usize) -> bool {
        let is_size = |size: f64| size.abs() <= 1e50;
        let is_sound = |period: &LotPeriod| {
            [period.life, period.lead, period.wait, period.cover]
                .iter()
                .all(|&count| count <= MOST_STATES as usize)
                && period.life > 0
                && [period.mean, period.sd, period.reorder_point, period.level, period.least]
                    .into_iter()
                    .all(is_size)
        };
        self.periods.len() == periods
            && self.periods.iter().all(is_sound)
            && [self.pace, self.weight, self.decay].into_iter().all(is_size)
    }

    /// After the last period, the first come again.
    #[inline]
    fn period(&self, t: usize) -> &LotPeriod {
        self.periods.get(t).unwrap_or_else(|| &self.periods[t % self.periods.len()])
    }

    #[inline]
    pub(super) fn wanted(&self, t: usize, position: f64, (pipeline, lots): Contents) -> f64 {
        let own = &self.periods[t];
        if own.cover == 0 {
            return 0.0;
        }
        let arrivals = || {
            pipeline.iter().enumerate().take(own.lead + own.cover).filter(|(_, quantity)| **quantity > 0.0)
        };
        let length = arrivals()
            .map(|(due, _)| due + self.period(t + due).life)
            .fold(lots.len().max(own.lead), usize::max);
        let (mut few, mut many) = ([0.0; FEW_LOTS], vec![]);
        let by_expiry = if length <= FEW_LOTS {
            &mut few[..length]
        } else {
            many.resize(length, 0.0);
            &mut many[..]
        };
        by_expiry[..lots.len()].copy_from_slice(lots);
        let mut owed = if self.lost_sales {
            0.0
        } else {
            (lots.iter().chain(pipeline).sum::<f64>() - position).max(0.0)
        };
        for due in 0..=own.lead {
            if let Some(&quantity) = pipeline.get(due).filter(|quantity| **quantity > 0.0) {
                by_expiry[due + self.period(t + due).life - 1] += (quantity - owed).max(0.0);
                owed = (owed - quantity).max(0.0);
            }
            if due < own.lead {
                let LotPeriod { mean, sd, .. } = *self.period(t + due);
                let short = self.pace * mean - self.sell(&mut by_expiry[due..], self.pace * mean, sd);
                owed += if self.lost_sales { 0.0 } else { short };
            }
        }
        let of_use = |periods: usize| self.of_use(t + own.lead, &by_expiry[own.lead..], periods) - owed;
        let for_cover = of_use(own.cover);
        if (if own.wait == own.cover { for_cover } else { of_use(own.wait) }) >= own.reorder_point {
            return 0.0;
        }
        // An open order that comes during the cover takes the place of what would be sold after it.
        let (mut relief, mut to_sell) = (0.0, 0.0);
        for due in (own.lead + 1..own.lead + own.cover).rev() {
            to_sell += self.period(t + due).mean;
            let sold = pipeline.get(due).map_or(0.0, |quantity| quantity.min(to_sell));
            (relief, to_sell) = (relief + sold, to_sell - sold);
        }
        let wanted = own.level - for_cover - relief;
        if wanted > 0.0 { wanted.max(own.least) } else { 0.0 }
    }

    /// Leaves each lot as it is expected to be after a normal demand. Returns what is sold.
    #[inline]
    fn sell(&self, lots: &mut [f64], mean: f64, sd: f64) -> f64 {
        let left_of = |stock: f64| cut_at_zero(stock - mean, sd * sd).0;
        let (mut total, mut left, mut sold) = (0.0, left_of(0.0), 0.0);
        let mut take = |lot: &mut f64| {
            if *lot > 0.0 {
                total += *lot;
                let own = (left_of(total) - left).clamp(0.0, *lot);
                (sold, left, *lot) = (sold + *lot - own, left + own, own);
            }
        };
        if self.oldest_first {
            lots.iter_mut().for_each(&mut take)
        } else {
            lots.iter_mut().rev().for_each(&mut take)
        }
        sold
    }

    /// What some lots count for, in so many periods from an order's `arrival`. One that expires before they end counts only
    /// as far as it is sold by then, which it is not if the fresher order goes first.
    #[inline]
    fn of_use(&self, arrival: usize, lots: &[f64], periods: usize) -> f64 {
        let ages = self.period(arrival).life - 1;
        let (mut older, mut fresh, mut to_sell) = (0.0, 0.0, 0.0);
        for (left, &lot) in lots.iter().enumerate() {
            let mut usable = lot;
            if left + 1 < periods {
                to_sell += if self.oldest_first { self.period(arrival + left).mean } else { 0.0 };
                usable = if lot < to_sell { lot } else { to_sell };
                to_sell -= usable;
            }
            if left < ages { older = older * self.decay + usable } else { fresh += usable }
        }
        (lots.len()..ages).for_each(|_| older *= self.decay);
        self.weight * older + fresh
    }
}

impl Reader {
    /// The lead time, the life and the mean demand of period `t`, if this reads ages.
    fn terms(&self, t: usize) -> Option<(usize, usize, f64)> {
        match self.reading() {
            Reading::LotTable(table) => Some((table.lead, table.life, table.means[t])),
            Reading::LotRule(rule) => {
                Some((rule.periods[t].lead, rule.periods[t].life, rule.periods[t].mean))
            }
            _ => None,
        }
    }

    pub fn reads_ages(&self) -> bool {
        matches!(self.reading(), Reading::LotTable(_) | Reading::LotRule(_))
    }

    /// The pipeline and the lots, where those that are not given are typical ones: the latest deliveries are each a period's
    /// mean demand, as far as the position goes, and any rest is spread over all ages.
    pub fn typical_contents(
        &self,
        t: usize,
        position: f64,
        pipeline: Option<&[f64]>,
        lots: Option<&[f64]>,
    ) -> (Vec<f64>, Vec<f64>) {
        let (lead, life, mean) = self.terms(t).unwrap_or((0, 1, 0.0));
        let mut rest =
            (position - pipeline.iter().chain(&lots).flat_map(|list| list.iter()).sum::<f64>()).max(0.0);
        let pipeline = pipeline.map_or_else(
            || {
                let coming = if lots.is_some() || life == 1 { rest } else { rest.min(lead as f64 * mean) };
                rest -= if lead > 0 { coming } else { 0.0 };
                vec![coming / lead as f64; lead]
            },
            <[f64]>::to_vec,
        );
        let ages = (life - 1).max(1);
        let each = mean.max(rest / ages as f64);
        let typical =
            || (0..ages).rev().map(|fresher| (rest - each * fresher as f64).clamp(0.0, each)).collect();
        (pipeline, lots.map_or_else(typical, <[f64]>::to_vec))
    }

    /// With a min and a max for typical ages. From the `start`, if there is one, period 0 orders what the reader does.
    pub(crate) fn with_typical_levels(self, model: &Model, unit: f64, start: Option<f64>) -> Policy {
        let rules =
            (0..self.orders().len()).map(|t| Rule { limits: model.limits(t), ..Rule::NEVER }).collect();
        let mut policy = Policy { rules, reader: Some(self) };
        let mut levels: Vec<_> = (0..policy.rules.len()).map(|t| policy.typical_levels(t, unit)).collect();
        if let Some((stock, shelf)) = start.zip(model.shelf.as_ref()) {
            let position = stock + model.due(0);
            let order = policy.order(0, position, (&model.in_transit, &shelf.lots_of(stock)));
            let just_above = position + if unit > 0.0 { unit } else { 1e-6 * order };
            levels[0] = match levels[0] {
                own if order > 0.0 => Some((
                    own.map_or(just_above, |own| own.0.max(just_above)).min(position + order),
                    position + order,
                )),
                own => own.map(|(low, high)| (low.min(position), high)),
            };
        }
        for (rule, levels) in policy.rules.iter_mut().zip(levels) {
            *rule = levels.map_or(Rule::idle(rule.limits), |(low, high)| Rule {
                limits: rule.limits,
                ..Rule::min_max(low, high)
            });
        }
        policy
    }
}

impl Policy {
    /// There are none if it does not order even with nothing in stock and a period's demand owed.
    fn typical_levels(&self, t: usize, unit: f64) -> Option<(f64, f64)> {
        let reader = self.reader.as_ref().filter(|_| self.rules[t].limits.can_order())?;
        let order = |position: f64| {
            let (pipeline, lots) = reader.typical_contents(t, position, None, None);
            self.order(t, position, (&pipeline, &lots))
        };
        let in_units = |quantity: f64| if unit > 0.0 { (quantity / unit).floor() * unit } else { quantity };
        let (lead, _, mean) = reader.terms(t)?;
        let mut low = [0.0, -in_units(mean) - unit].into_iter().find(|&position| order(position) > 0.0)?;
        let mut high = in_units(2.0 * (order(low) + (lead + 1) as f64 * mean)) + unit;
        let lowest = low;
        for _ in 0..HALVINGS {
            let middle = in_units((low + high) / 2.0);
            if middle <= low {
                break;
            }
            (low, high) = if order(middle) > 0.0 { (middle, high) } else { (low, middle) };
        }
        let usual = in_units(low - mean / 2.0).max(lowest);
        Some((high, (usual + order(usual)).max(high)))
    }
}
