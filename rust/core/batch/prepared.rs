//! An item as it is solved: carried on after its forecast, and cut into pieces where its days ask for that.

use super::{columns::Row, terms::Terms};
use crate::{
    Failure, Note,
    buying::{JointCycles, supplier::Purpose},
    demand::Demand,
    model::{LONGEST_CYCLES, MOST_BOUGHT_AHEAD, Model, Pieces, Problem, StockLimits, TICKS, check_work},
    remark::{Remark, remark},
    solve::{Options, Scope},
};
use std::collections::BTreeMap;

/// Real months can be so many days shorter than as many average ones.
const MONTHS_DRIFT: f64 = 3.0;

/// It lasts through all the passes over a batch.
#[derive(Debug)]
pub(super) struct Prepared {
    pub terms: Terms,
    pub pieces: Pieces,
    /// The pieces of the forecast.
    pub reported: usize,
    /// The distinct demands, each as a period of the forecast and a share of it, and which one each piece has.
    pub demands: Vec<(usize, f64)>,
    pub demand_of: Vec<usize>,
    /// The demand of a period after the forecast, were it to go on.
    pub closing_level: f64,
    pub actuals: Vec<f64>,
    cycles: JointCycles,
    /// By piece.
    in_transit: Vec<f64>,
    is_closed_today: bool,
}

/// How many of an item's last periods repeat after its forecast, and their mean. They are a week's, or else a day's, if the
/// forecast has that many.
pub(super) fn closing(row: Row) -> (usize, f64) {
    let (means, days) = (row.run("means"), row.columns.period_days.filter(|&days| days < 7.0));
    let counts = days.into_iter().flat_map(|days| [7.0 / days, 1.0 / days]);
    let most = (means.len() - row.count("delay")) as f64;
    let mut fitting =
        counts.filter(|count| (count - count.round()).abs() < 1e-9 && (1.0..=most).contains(&count.round()));
    let count = fitting.next().map_or(1, |count| count.round() as usize);
    (count, means[means.len() - count..].iter().sum::<f64>() / count as f64)
}

/// Today's order may arrive within a day, or after months that are taken for average ones, so its date can be a little later
/// than its tick. An open order that is due by that date comes no later than today's.
pub(super) fn in_time_by_their_dates(terms: &mut Terms, row: Row) {
    let arrival = row.columns.now + terms.timing.lead_in_ticks();
    let Some(days) = row.columns.period_days.filter(|&days| days >= 1.0) else { return };
    if terms.timing.timetable.is_none() && terms.timing.lead > 0.0 && arrival % TICKS != 0 {
        let drift = if days >= 28.0 { MONTHS_DRIFT.min(0.1 * terms.timing.lead * days) } else { 0.0 };
        let latest = arrival + ((0.5 + drift) / days * TICKS as f64).ceil() as i64;
        for line in terms.open_orders.iter_mut().filter(|line| (arrival..=latest).contains(&line.due)) {
            line.due = arrival;
        }
    }
}

/// What the locations of one product share: their periods, and the ticks at which those are cut.
pub(super) struct Common {
    pub horizon: usize,
    pub cuts: Vec<i64>,
}

impl Prepared {
    /// The periods for which it is solved. `cycles` are those of its supplier.
    pub fn horizon(row: Row, terms: &Terms, cycles: JointCycles) -> usize {
        let (model, timing, now) = (&terms.problem.model, &terms.timing, row.columns.now);
        let (mut horizon, closing_level) = (model.horizon(), closing(row).1 + terms.shipped);
        if terms.goes_on {
            let shortest = model.order_pattern().1.max(cycles.longest().min(LONGEST_CYCLES));
            let two_lives = terms
                .shelf_life
                .as_ref()
                .map_or(usize::MAX, |life| (2.0 * life.periods(now)).ceil() as usize);
            // Perishable goods must be followed for as long as their min_stock lasts.
            let display =
                terms.limits.as_ref().filter(|_| terms.shelf_life.is_some()).map(|limits| limits.min_stock);
            let two_cycles = model
                .two_cycles(closing_level, shortest.max(display.unwrap_or(0.0) / closing_level))
                .min(two_lives)
                .max((2.0 * timing.gap).ceil() as usize);
            horizon += timing.longest + model.bought_ahead() + two_cycles;
        }
        horizon
    }

    /// Its own pieces, with further `cuts`.
    pub fn cut(row: Row, terms: &Terms, horizon: usize, cuts: &[i64]) -> Result<Pieces, Remark> {
        let (timing, now) = (&terms.timing, row.columns.now);
        check_work("too_much_work", timing.longest, horizon)?;
        Pieces::new(timing, now, horizon, &terms.open_orders, terms.cuts(now, cuts))
    }

    pub fn new(
        row: Row,
        mut terms: Terms,
        cycles: JointCycles,
        common: Option<&Common>,
    ) -> Result<Self, Remark> {
        let horizon = common.map_or_else(|| Self::horizon(row, &terms, cycles), |common| common.horizon);
        let pieces = Self::cut(row, &terms, horizon, common.map_or(&[], |common| &common.cuts))?;
        let (timing, periods, (repeated, closing_level)) = (&terms.timing, terms.periods(), closing(row));

        let (members, mut places, mut demands) = (row.run("members"), BTreeMap::new(), vec![]);
        let demand_of = (0..pieces.len()).map(|piece| {
            let period = pieces.period(piece);
            let like =
                if period < periods { period } else { periods - repeated + (period - periods) % repeated };
            *places.entry((members[like] as i64, pieces.ticks(piece))).or_insert_with(|| {
                demands.push((like, pieces.share(piece)));
                demands.len() - 1
            })
        });
        let demand_of = demand_of.collect();
        if row.is("has_own_shape") && pieces.split_periods() {
            terms.remarks.push(remark!("shape_is_lost"));
        }
        let (in_transit, later) = pieces.arrivals(&terms.open_orders, timing);
        if later > 0.0 {
            terms.remarks.push(remark!(
                "due_too_late",
                quantity = later,
                day = (horizon as i64 * TICKS) as f64
            ));
        }
        let (reported, actuals) =
            (pieces.count_in(periods), row.run("actuals").iter().copied().take(periods).collect());
        let is_closed_today = row.is("closed_today");
        Ok(Self {
            terms,
            pieces,
            reported,
            demands,
            demand_of,
            closing_level,
            actuals,
            cycles,
            in_transit,
            is_closed_today,
        })
    }

    /// By piece, with no demand and no limits on stock.
    pub fn model(&self) -> Model {
        self.arriving_from(self.pieces.soonest)
    }

    fn arriving_from(&self, soonest: usize) -> Model {
        let by_period = self.terms.model();
        let mut model =
            self.pieces.model(by_period, by_period.later_periods(by_period.order_pattern().0), soonest);
        model.in_transit.clone_from(&self.in_transit);
        model.shelf =
            self.terms.shelf_life.as_ref().map(|life| life.by_piece(&self.pieces, self.terms.problem.stock));
        if self.is_closed_today {
            model.periods[0].setup_cost = f64::INFINITY;
        }
        // With no order to wait for, lost sales are proven like any other.
        if self.terms.is_blocked { model.with_lead_times(vec![]) } else { model }
    }

    /// The problem, and a note on each limit on stock that cannot be kept. `sds` are by piece.
    ///
    /// A pooled item has the `shortage_cost`, with lost sales on top of its price.
    pub fn problem(
        &self,
        demand: &Demand,
        sds: &[f64],
        shortage_cost: f64,
        purpose: Purpose,
    ) -> Result<(Problem, Vec<Note>), Note> {
        // In the long run, no order waits for one that is open today.
        let is_long_run = purpose == Purpose::Service && self.terms.goes_on;
        let mut model = if is_long_run { self.arriving_from(0) } else { self.model() };
        if self.terms.is_for_min_max {
            model.in_transit.clear();
        }
        let (lost_sales, premium) = (model.lost_sales, model.highest_premium());
        for (period, &mean) in model.periods.iter_mut().zip(&demand.means) {
            period.mean_demand = mean;
            if self.terms.is_pooled {
                period.shortage_cost =
                    shortage_cost + if lost_sales { period.unit_cost + premium } else { 0.0 };
            }
        }
        let problem = Problem::new(model, self.terms.problem.stock, self.terms.problem.target)?
            .simplified()
            .into_owned();
        let Some(limits) = self.terms.limits.clone() else { return Ok((problem, vec![])) };
        let limits = StockLimits {
            forecast: self.reported,
            closing_rate: self.closing_level,
            joint_cycle: self.cycles.longest(),
            minimum_lasts: self.cycles.lasting,
            ..limits
        };
        problem.with_stock_limits(&limits, sds, &problem.running_down())
    }

    pub fn options(&self) -> Options {
        let scope = if self.terms.goes_on { Scope::Ongoing(self.reported) } else { Scope::Season };
        Options { rtol: self.terms.rtol, step: None, scope }
    }

    /// A note on one of its pieces, as one on that piece's period.
    pub fn remark(&self, note: Note) -> Remark {
        Note { period: note.period.map(|piece| self.pieces.period(piece)), ..note }.into()
    }

    /// Why it could not be planned. A price rise that pays without end is no fault of a salvage value that was never given.
    pub fn fault(&self, failure: Failure) -> Remark {
        let Failure::Refused(note) = failure else { return failure.into() };
        if note.argument == "salvage_value" && self.terms.goes_on && !self.terms.has_salvage_value {
            return Remark {
                period: self.remark(note).period,
                ..remark!("price_rise_too_steep", most = MOST_BOUGHT_AHEAD as f64)
            };
        }
        self.remark(note)
    }
}
