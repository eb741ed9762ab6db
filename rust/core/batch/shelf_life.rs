//! An item's shelf life in real days, as one in pieces; and what of its stock will expire.

use super::{
    columns::Row,
    results::Posed,
    terms::{Terms, cleaned},
};
use crate::{
    forward::{Projected, Run},
    model::{Model, Pieces, Problem, Shelf, TICKS},
    remark::{Remark, remark},
};
use std::sync::Arc;

/// A life of more periods than this ends with the piece before, and cuts no period.
const LONGEST_CUT: i64 = 8;

/// The day on which each period begins, from today's on, and its length in days. Closed days lie between them.
#[derive(Debug, Clone, Default)]
pub struct RealDays(pub Vec<(f64, f64)>);

impl RealDays {
    /// The tick at which so many days have passed, of which the first is that of this tick. Far ahead, periods go on
    /// at their average.
    fn after(&self, tick: i64, days: f64) -> i64 {
        let (periods, count) = (&self.0, self.0.len() - 1);
        let (begins, length) = periods[((tick / TICKS) as usize).min(count)];
        let day = begins + length * (tick % TICKS) as f64 / TICKS as f64;
        let end = if length >= 1.0 { (day + 1e-6).floor() } else { day } + days;
        let period = periods.partition_point(|period| period.0 <= end + 1e-9).max(1) - 1;
        let share = match periods[period] {
            (begins, _) if period == count => (end - begins) * count as f64 / (begins - periods[0].0),
            (begins, length) => ((end - begins) / length).min(1.0),
        };
        (period as i64 * TICKS + (share * TICKS as f64).round() as i64).max(tick + 1)
    }
}

#[derive(Debug, Clone)]
pub(super) struct ShelfLife {
    pub days: f64,
    waste_cost: f64,
    oldest_first: bool,
    /// The tick at which each lot expires, and its quantity. The rest of the stock is fresh.
    lots: Vec<(i64, f64)>,
    calendar: Arc<RealDays>,
}

impl ShelfLife {
    pub fn read(row: Row, whole_units: bool) -> Result<Option<Self>, Remark> {
        let Some(days) = row.get("shelf_life_days").filter(|days| days.is_finite()) else {
            return if row.has("lots") { Err(remark!("lots_need_a_shelf_life")) } else { Ok(None) };
        };
        let lot =
            |pair: &[f64]| (pair[0] as i64, if whole_units { cleaned(pair[1]).floor() } else { pair[1] });
        Ok(Some(Self {
            days,
            waste_cost: row.get("waste_cost").unwrap_or(0.0),
            oldest_first: row.get("oldest_first") != Some(0.0),
            lots: row.run("lots").chunks(2).map(lot).collect(),
            calendar: row.columns.real_days.clone(),
        }))
    }

    /// The tick at which what arrives at this one expires.
    pub fn expiry(&self, arrival: i64) -> i64 {
        self.calendar.after(arrival, self.days)
    }

    /// In periods, from today.
    pub fn periods(&self, now: i64) -> f64 {
        (self.expiry(now) - now) as f64 / TICKS as f64
    }

    /// The ticks at which to cut the periods, given those at which something arrives.
    pub fn cuts(&self, now: i64, arrivals: &[i64]) -> Vec<i64> {
        let is_short = self.expiry(now) - now <= LONGEST_CUT * TICKS;
        let fresh = arrivals.iter().chain([&now]).filter(|_| is_short).map(|&arrival| self.expiry(arrival));
        fresh
            .chain(self.lots.iter().map(|lot| lot.0).filter(|&expiry| expiry - now <= LONGEST_CUT * TICKS))
            .collect()
    }

    pub fn by_piece(&self, pieces: &Pieces, stock: f64) -> Shelf {
        let (edges, count) = (&pieces.edges, pieces.len());
        let average = (edges[count] - edges[0]) as f64 / count as f64;
        // The pieces from this one on that end by a tick, and at least one.
        let until = |piece: usize, tick: i64| {
            let beyond = ((tick - edges[count]).max(0) as f64 / average).ceil().min(count as f64) as usize;
            (edges.partition_point(|&edge| edge <= tick) + beyond).saturating_sub(piece + 1).max(1)
        };
        let mut lives: Vec<usize> = (0..count).map(|piece| until(piece, self.expiry(edges[piece]))).collect();
        let fresh = (stock - self.lots.iter().map(|lot| lot.1).sum::<f64>()).max(0.0);
        let mut initial = vec![];
        for (left, quantity) in
            self.lots.iter().map(|lot| (until(0, lot.0), lot.1)).chain([(lives[0], fresh)])
        {
            initial.resize(initial.len().max(left), 0.0);
            initial[left - 1] += quantity;
        }
        if lives.iter().all(|&life| life == lives[0]) {
            lives.truncate(1);
        }
        Shelf { lives, waste_cost: self.waste_cost, oldest_first: self.oldest_first, initial }
    }
}

impl Terms {
    /// The ticks that are `given`, and those at which something expires.
    pub fn cuts(&self, now: i64, given: &[i64]) -> impl Fn(&[i64]) -> Vec<i64> {
        move |arrivals| {
            [given, &self.shelf_life.as_ref().map_or(vec![], |life| life.cuts(now, arrivals))].concat()
        }
    }
}

/// By period from `first` on: what comes of the stock and the open orders, with no new order and this demand.
pub(super) fn running_down(
    model: &Model,
    mut run: Run,
    first: usize,
    demand: impl Iterator<Item = f64>,
) -> Vec<Projected> {
    let each = (first..model.horizon()).zip(demand).map(|(t, demand)| {
        let mut done = Projected::default();
        run.serve(model, t, demand, &mut done);
        done
    });
    each.collect()
}

impl Problem {
    /// The same from the start, at mean demand. It is empty if nothing can expire.
    pub(super) fn running_down(&self) -> Vec<Projected> {
        let (model, means) = (&self.model, self.model.periods.iter().map(|period| period.mean_demand));
        model
            .shelf
            .as_ref()
            .map_or(vec![], |_| running_down(model, Run::new(model, self.stock, 1.0), 0, means))
    }
}

impl Posed<'_> {
    /// By piece.
    pub fn expiring(&self) -> Vec<f64> {
        self.problem.running_down().iter().map(|piece| piece.waste).collect()
    }

    /// Until the piece that ends at a tick begins.
    pub fn expiring_before(&self, tick: i64) -> f64 {
        let ends = &self.item.pieces.edges[1..];
        self.expiring().iter().zip(ends).filter(|(_, end)| **end < tick).map(|(waste, _)| waste).sum()
    }

    /// The mean demand within the life of the first order. It is infinite if that order does not expire.
    pub fn sells_in_life(&self) -> f64 {
        let (model, first) = (&self.problem.model, self.first_order_day());
        let life = first + model.soonest(first)..=model.expiry(first).min(model.horizon());
        self.demand.means.get(life).map_or(f64::INFINITY, |means| means.iter().sum())
    }

    /// Where the item's terms ask for more than its life allows.
    pub fn remarks_on_life(&self) -> Vec<Remark> {
        let (model, terms) = (&self.problem.model, &self.item.terms);
        let Some(given) = &terms.shelf_life else { return vec![] };
        let (sold, least) = (self.sells_in_life(), model.limits(self.first_order_day()).min);
        let display = terms.limits.as_ref().map_or(0.0, |limits| limits.min_stock);
        let each = [
            (least > sold.max(self.unit()), remark!("pack_outlasts_its_life", least = least, sold = sold)),
            (display > sold, remark!("min_stock_outlasts_its_life", least = display, sold = sold)),
            (model.expires_between_orders(), remark!("expires_between_orders", days = given.days)),
        ];
        each.into_iter().filter_map(|(applies, remark)| applies.then_some(remark)).collect()
    }
}
