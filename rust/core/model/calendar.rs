//! An item's calendar, cut into pieces at today, its order days, its arrivals and the ends of the forecast's periods.
//!
//! The pieces are solved as periods of unequal length. Only those that start on an order day take orders, and lead times
//! count pieces. Moments are counted in ticks from the start of today's period. Ticks are whole numbers, so that moments
//! which should coincide do.

use super::{Delay, Model, Period};
use crate::remark::{Remark, remark};
use std::ops::Range;

/// In one period. Any month has a whole number of them in each day, and a day in each hour.
pub const TICKS: i64 = 4 * 3 * 5 * 7 * 29 * 31 * 4;
/// The tick of an open order that is overdue, or has no date.
pub const UNDATED: i64 = -(1 << 52);
const MOST_PIECES: usize = 100_000;
/// Expectations in one pass over an item: one for each period, and one for each period of the lead time after it.
const MOST_PASSES: f64 = 1e6;

/// When an item can be ordered, and how long that takes. Times are in periods.
#[derive(Debug, Clone, PartialEq)]
pub struct Timing {
    /// The mean lead time, and at least the longest.
    pub lead: f64,
    pub longest: usize,
    /// The possible lead times, with their probabilities. With a timetable they may be in another unit.
    pub waits: Vec<f64>,
    pub chances: Vec<f64>,
    /// From one order day to the next, on average.
    pub gap: f64,
    /// With none, an order can be placed today and as each later period begins.
    pub timetable: Option<Timetable>,
}

/// Ticks from a real calendar, for as long as any plan looks ahead.
#[derive(Debug, Clone, PartialEq)]
pub struct Timetable {
    pub order_days: Vec<i64>,
    /// For one order day after another, where each of the `waits` ends.
    pub arrivals: Vec<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct OpenOrder {
    pub due: i64,
    pub quantity: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pieces {
    /// The ticks at which the pieces begin, and the last ends.
    pub edges: Vec<i64>,
    /// The pieces that begin on an order day.
    order_days: Vec<usize>,
    /// For one of those after another, each possible lead time in pieces.
    waits: Vec<usize>,
    chances: Vec<f64>,
    /// The piece of the last open order that no new order overtakes.
    pub soonest: usize,
}

/// Refuses a lead time that would take too long, before any work is done. Both numbers count periods or pieces.
pub(crate) fn check_work(code: &'static str, lead: usize, horizon: usize) -> Result<(), Remark> {
    let (lead, horizon) = (lead.min(horizon) as f64, horizon as f64);
    if (horizon - lead / 2.0) * (lead + 1.0) > MOST_PASSES {
        return Err(remark!(code, lead = lead, horizon = horizon));
    }
    Ok(())
}

impl Timing {
    pub(crate) fn lead_in_ticks(&self) -> i64 {
        in_ticks(self.lead)
    }

    /// The order days from `now` until the `end`, and their possible arrivals.
    fn orders(&self, now: i64, end: i64) -> (Vec<i64>, Vec<i64>) {
        if let Some(Timetable { order_days, arrivals }) = &self.timetable {
            let count = order_days.partition_point(|&day| day < end);
            return (order_days[..count].to_vec(), arrivals[..count * self.waits.len()].to_vec());
        }
        let days: Vec<i64> = (0..end / TICKS).map(|period| now.max(period * TICKS)).collect();
        let waits: Vec<i64> = self.waits.iter().copied().map(in_ticks).collect();
        let arrivals = days.iter().flat_map(|day| waits.iter().map(move |wait| day + wait)).collect();
        (days, arrivals)
    }

    /// The last open order that is due within a random lead time's mean, or else `now`.
    fn last_ahead(&self, open_orders: &[OpenOrder], now: i64, periods: usize) -> i64 {
        let last = (now + self.lead_in_ticks()).min(periods as i64 * TICKS - 1);
        let ahead =
            open_orders.iter().map(|line| line.due).filter(|&due| self.waits.len() > 1 && due <= last);
        ahead.fold(now, i64::max)
    }
}

fn in_ticks(periods: f64) -> i64 {
    (periods * TICKS as f64).round_ties_even() as i64
}

impl Pieces {
    /// Cuts so many periods from `now` on. `expiries` gives further cuts, from the ticks at which anything arrives.
    pub fn new(
        timing: &Timing,
        now: i64,
        periods: usize,
        open_orders: &[OpenOrder],
        expiries: impl Fn(&[i64]) -> Vec<i64>,
    ) -> Result<Self, Remark> {
        let end = periods as i64 * TICKS;
        let (days, arrivals) = timing.orders(now, end);
        // Pieces after the end count for the lead times of orders that would arrive there.
        let last = arrivals.iter().fold(periods as i64, |last, arrival| last.max(arrival / TICKS + 1));
        let due = open_orders.iter().map(|line| line.due).filter(|due| (now..end).contains(due));
        let coming: Vec<i64> = arrivals.iter().copied().chain(due).collect();
        let expiries = expiries(&coming).into_iter().filter(|tick| (now..end).contains(tick));
        let inside = days.iter().copied().chain(coming).chain(expiries).filter(|tick| tick % TICKS != 0);
        let mut edges: Vec<i64> =
            [now].into_iter().chain((1..=last).map(|t| t * TICKS)).chain(inside).collect();
        edges.sort();
        edges.dedup();

        let place = |tick: &i64| edges.partition_point(|edge| edge < tick);
        let (count, order_days) = (place(&end), days.iter().map(place).collect::<Vec<_>>());
        let each_day = arrivals.chunks(timing.waits.len()).zip(&order_days);
        let waits = each_day.flat_map(|(arrivals, day)| arrivals.iter().map(move |tick| place(tick) - day));
        let waits: Vec<usize> = waits.collect();
        if count > MOST_PIECES {
            return Err(remark!("too_many_pieces", most = MOST_PIECES as f64));
        }
        check_work("too_much_work_in_pieces", waits.iter().copied().max().unwrap_or(0), count)?;
        let soonest = place(&timing.last_ahead(open_orders, now, periods));
        edges.truncate(count + 1);
        Ok(Self { edges, order_days, waits, chances: timing.chances.clone(), soonest })
    }

    pub fn len(&self) -> usize {
        self.edges.len() - 1
    }

    /// The period that a piece lies in.
    pub fn period(&self, piece: usize) -> usize {
        (self.edges[piece.min(self.len() - 1)] / TICKS) as usize
    }

    pub fn ticks(&self, piece: usize) -> i64 {
        self.edges[piece + 1] - self.edges[piece]
    }

    /// A piece's share of its period.
    pub fn share(&self, piece: usize) -> f64 {
        self.ticks(piece) as f64 / TICKS as f64
    }

    /// How many pieces the first so many periods have.
    pub fn count_in(&self, periods: usize) -> usize {
        self.edges.partition_point(|&edge| edge < periods as i64 * TICKS)
    }

    /// The piece that a tick lies in.
    pub fn at(&self, tick: i64) -> usize {
        self.edges.partition_point(|&edge| edge <= tick).saturating_sub(1)
    }

    /// Whether any piece is less than a period.
    pub fn split_periods(&self) -> bool {
        (0..self.len()).any(|piece| self.ticks(piece) < TICKS)
    }

    /// The pieces of each row of a plan over so many periods. Rows are order days if some period has several, which
    /// is also returned, and otherwise periods.
    pub fn rows(&self, periods: usize) -> (Vec<Range<usize>>, bool) {
        let end = self.count_in(periods);
        let days = &self.order_days[..self.order_days.partition_point(|&day| day < end)];
        let by_day = days.windows(2).any(|pair| self.period(pair[0]) == self.period(pair[1]));
        let begins = |piece: &usize| {
            if by_day { days.binary_search(piece).is_ok() } else { self.edges[*piece] % TICKS == 0 }
        };
        let firsts: Vec<usize> = [0].into_iter().chain((1..end).filter(begins)).chain([end]).collect();
        (firsts.windows(2).map(|pair| pair[0]..pair[1]).collect(), by_day)
    }

    /// What arrives as each piece begins, and what comes after them all. An order with no date arrives just before one
    /// placed today would.
    pub fn arrivals(&self, open_orders: &[OpenOrder], timing: &Timing) -> (Vec<f64>, f64) {
        let undated = self.edges[0] + (timing.lead_in_ticks() - 1).max(0);
        let (mut by_piece, mut later) = (vec![], 0.0);
        for line in open_orders {
            let piece = self.at(if line.due == UNDATED { undated } else { line.due });
            by_piece.resize(by_piece.len().max(self.len().min(piece + 1)), 0.0);
            *by_piece.get_mut(piece).unwrap_or(&mut later) += line.quantity;
        }
        (by_piece, later)
    }

    /// A model by period as one by piece, with this calendar's lead times. Its demand is left to the caller.
    /// No order arrives before the piece `soonest`.
    pub fn model(&self, by_period: &Model, later: impl Iterator<Item = Period>, soonest: usize) -> Model {
        let all = by_period.periods.iter().copied().chain(later);
        let terms: Vec<Period> = all.take(self.period(self.len()) + 1).collect();
        let closed = |piece| Period { setup_cost: f64::INFINITY, ..terms[self.period(piece)] };
        let mut periods: Vec<Period> = (0..self.len()).map(closed).collect();
        for &piece in &self.order_days {
            periods[piece] = terms[self.period(piece)];
        }
        let lengths = if self.split_periods() {
            (0..self.len()).map(|piece| self.share(piece)).collect()
        } else {
            vec![]
        };
        let model = Model { periods, lengths, ..by_period.clone() };
        let each_day = self.waits.chunks(self.chances.len()).zip(&self.order_days);
        let waits: Vec<usize> = each_day
            .flat_map(|(waits, &day)| waits.iter().map(move |&wait| wait.max(soonest.saturating_sub(day))))
            .collect();
        match waits.first() {
            Some(first) if waits.iter().any(|wait| wait != first) => {
                model.with_lead_times(self.delays(&waits))
            }
            first => Model { lead_time: first.copied().unwrap_or(0), ..model },
        }
    }

    /// By piece. One that takes no orders has the lead times of the order day before it.
    fn delays(&self, waits: &[usize]) -> Vec<Delay> {
        let delay = |piece: usize| {
            let day = self.order_days.partition_point(|&day| day <= piece).saturating_sub(1);
            let waits = &waits[day * self.chances.len()..];
            Delay::merged(waits.iter().copied().zip(self.chances.iter().copied()).collect())
        };
        (0..self.len()).map(delay).collect()
    }

    /// A path of demand by period, spread evenly over the pieces of those periods.
    pub fn spread(&self, path: &[f64], whole_units: bool) -> Vec<f64> {
        let each = (0..self.count_in(path.len())).map(|piece| {
            let period = self.period(piece);
            let until = |edge: usize| {
                let share = self.edges[edge] as f64 / TICKS as f64 - period as f64;
                if whole_units && share < 1.0 { (share * path[period]).floor() } else { share * path[period] }
            };
            until(piece + 1) - until(piece)
        });
        each.collect()
    }
}
