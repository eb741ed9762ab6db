//! A buyer's limits on stock, as limits on each order's position. They are all reckoned at mean demand.
//!
//! The stock when an order arrives is the position after ordering, less the demand over the lead time and the open
//! orders that come later. With lost sales, the demand that finds no stock comes off neither. What expires first comes off too.
//!
//! A fill rate is an average, so left to itself a target would stand empty for the last weeks of a long cycle, and
//! hold decades of a part that sells in rare, huge lots. It therefore gets a floor and a ceiling of its own.

use super::{Model, Problem, Schedule};
use crate::{
    Note,
    error::{require, rounded, shown},
    projection::Projected,
    slices::running_totals,
};
use std::borrow::Cow;

/// A target has no floor while demand is under this share of the forecast's average, as out of season.
const OUT_OF_SEASON: f64 = 0.05;
/// Nor where demand ends with the forecast, once less than this share of it is still to come.
const RUNNING_DOWN: f64 = 0.5;
/// A target's own ceiling takes demand to be at least this share of the forecast's average. That leaves room for
/// safety stock as a season ends.
const LEAST_RATE: f64 = 0.25;
/// Where a shortage cost stands for the promise, a supplier's order cycle calls for a floor only if that cost is so many
/// times that of holding. A dearer item is meant to be out for part of each cycle.
const WELL_SERVED: f64 = 9.0;
/// Without whole units, this share of the demand between two orders stands for one unit, if that is less.
const UNIT_SHARE: f64 = 0.1;
/// Until an open order comes, there is room for so many sds of safety stock, however full that order makes the shelf.
const BRIDGE_SDS: f64 = 2.0;
/// Less demand than this between two orders is none.
const NO_DEMAND: f64 = 1e-6;

/// Times are in the unit of the model's rates.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct StockLimits {
    /// Stock stays at or above this until the next order can arrive; 0 for no limit.
    pub min_stock: f64,
    /// Stock is at most this when an order arrives.
    pub max_stock: f64,
    /// And at most the demand of so much time, rounded up to a unit or to the smallest order.
    pub cover: f64,
    /// What notes call that limit.
    pub cover_name: Cow<'static, str>,
    /// Whether it is the buyer's. If not, it gives way to `min_stock`.
    pub cover_is_given: bool,
    /// The fill rate that is promised, by a target of the item's own or by a shortage cost that stands for one.
    pub promise: Option<f64>,
    pub whole_units: bool,
    /// The periods of the forecast, and the demand in a unit of time after the model's last period.
    pub forecast: usize,
    pub closing_rate: f64,
    /// The time between the orders from its supplier, and the time for which that supplier's minimum lasts.
    pub joint_cycle: f64,
    pub minimum_lasts: f64,
}

/// What a problem keeps of its limits on stock.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct UsualLimits {
    /// By period, the floor and the ceiling with nothing on order and no sales about to be lost.
    pub by_period: Vec<(f64, f64)>,
    /// What notes call the lowest ceiling, if there is one.
    pub ceiling_name: Option<String>,
    pub has_min_stock: bool,
    pub has_promise: bool,
    /// Whether the problem has these limits in place of today's.
    pub are_in_force: bool,
}

/// Sums over the periods before each one, and over all.
struct Totals {
    time: Vec<f64>,
    demand: Vec<f64>,
    variance: Vec<f64>,
}

/// The limits of one order, on the stock when it arrives.
#[derive(Clone, Copy)]
struct Terms {
    /// The demand over its lead time.
    lead_demand: f64,
    /// As a position.
    promised_floor: f64,
    /// The demand of the `cover`.
    covered: f64,
    smallest_order: f64,
    /// The same, or its part of the supplier's minimum if that is more.
    smallest_share: f64,
}

/// How today's stock and open orders fall by more or less than the demand, from one order's period on.
#[derive(Clone, Copy, Default)]
struct Drift {
    /// The sales that are lost before the order arrives.
    lost: f64,
    /// What expires before it arrives; before the last period that it is to serve; and at all.
    expired: f64,
    expired_in_cycle: f64,
    expiring: f64,
}

impl Problem {
    /// The problem with its limits on the position set by those on stock, and a note on each limit that cannot be kept.
    /// `sds` are those of the periods' demand. With a shelf life, `running_down` is what comes of ordering nothing more.
    pub(crate) fn with_stock_limits(
        &self,
        given: &StockLimits,
        sds: &[f64],
        running_down: &[Projected],
    ) -> Result<(Self, Vec<Note>), Note> {
        let model = &self.model;
        require!(sds.len() == model.horizon(), "demand", None, "limits on stock need an sd for each period");
        let stocking = Stocking { problem: self, given, totals: Totals::new(model, sds) };
        let (schedule, lost) = (Schedule::new(model), model.lost_before_arrival(self.stock));
        let (mut problem, mut notes) = (self.clone(), vec![]);
        let mut usual = UsualLimits {
            by_period: vec![(f64::NEG_INFINITY, f64::INFINITY); model.horizon()],
            ceiling_name: None,
            has_min_stock: given.min_stock > 0.0,
            has_promise: given.promise.is_some(),
            are_in_force: false,
        };
        let open: Vec<usize> = model.open_periods().collect();
        for (i, &t) in open.iter().enumerate() {
            let next = open.get(i + 1).copied();
            let terms = stocking.terms(t, next);
            require!(
                terms.smallest_order <= given.max_stock,
                "max_stock",
                None,
                "max_stock is {}, so its smallest order of {} never fits: check both",
                shown(given.max_stock),
                shown(terms.smallest_order)
            );
            usual.by_period[t] = stocking.limits(t, next, terms, |_| 0.0, Drift::default());
            let drift = match running_down {
                [] => Drift { lost: lost.get(t).copied().unwrap_or(0.0), ..Drift::default() },
                _ => stocking.drift(t, next, running_down, i == 0),
            };
            let limits = &mut problem.model.periods[t].limits;
            (limits.min_position, limits.max_position) =
                stocking.limits(t, next, terms, |s| schedule.due(s), drift);
            if i == 0 {
                usual.ceiling_name = stocking.ceiling_name(terms);
                notes.extend(stocking.note_on_smallest_order(terms));
                notes.extend(stocking.note_on_max_stock(t, next));
            }
            if t < given.forecast && notes.iter().all(|note: &Note| note.argument != "min_stock") {
                notes.extend(stocking.note_on_min_stock(usual.by_period[t], terms));
            }
        }
        problem.usual = Some(usual);
        Ok((problem, notes))
    }
}

struct Stocking<'a> {
    problem: &'a Problem,
    given: &'a StockLimits,
    totals: Totals,
}

impl Stocking<'_> {
    fn terms(&self, t: usize, next: Option<usize>) -> Terms {
        let (model, given, totals) = (&self.problem.model, self.given, &self.totals);
        let lead_demand = self.on_arrival(t, |s| totals.demand[s]) - totals.demand[t];
        let covered =
            if given.cover.is_finite() { self.on_arrival(t, |s| self.covered(s)) } else { given.cover };
        let promised_floor = self.promised_floor(t, next, lead_demand);
        let smallest_order = model.periods[t].limits.min;
        let share = self.up(self.average_rate().max(given.closing_rate) * given.minimum_lasts);
        Terms {
            lead_demand,
            promised_floor,
            covered,
            smallest_order,
            smallest_share: smallest_order.max(share),
        }
    }

    /// The demand of the `cover`, from period `s` on.
    fn covered(&self, s: usize) -> f64 {
        let (given, totals) = (self.given, &self.totals);
        if given.cover.is_infinite() {
            return given.cover;
        }
        let least = if given.cover_is_given { 0.0 } else { LEAST_RATE * self.average_rate() * given.cover };
        least.max(totals.demand_until(totals.time[s] + given.cover, given.closing_rate) - totals.demand[s])
    }

    /// Only the `first` order is sure to find the sales lost that ordering nothing loses.
    fn drift(&self, t: usize, next: Option<usize>, running_down: &[Projected], first: bool) -> Drift {
        let model = &self.problem.model;
        let wasted = |end: usize| running_down[t..end].iter().map(|period| period.waste).sum();
        let arrival = t + model.soonest(t);
        let short: f64 = running_down[t..arrival].iter().map(|period| period.shortage).sum();
        Drift {
            lost: if first && model.lost_sales { short } else { 0.0 },
            expired: wasted(arrival),
            expired_in_cycle: wasted((model.end_of_cycle(t, next) - 1).max(arrival)),
            expiring: wasted(running_down.len()),
        }
    }

    /// The floor and the ceiling, where so much is `due` from each period on.
    fn limits(
        &self,
        t: usize,
        next: Option<usize>,
        terms: Terms,
        due: impl Fn(usize) -> f64,
        Drift { lost, expired, expired_in_cycle, expiring }: Drift,
    ) -> (f64, f64) {
        let late = self.on_arrival(t, |s| due(s + 1));
        let display = self.up(self.display_floor(t, next, &due) - lost + expired_in_cycle);
        // A shelf that runs empty before the order arrives needs an order, though not one for the sales that it loses.
        // Nor does it need one beside an open order that comes before the next order could.
        let too_late = next.map_or(late, |next| self.on_arrival(next, &due).min(late));
        let mut promised = terms.promised_floor + self.up(too_late + expired);
        let empty = terms.lead_demand + late - lost + expired;
        if lost > 0.0 {
            promised = promised.min(self.down(empty) + self.unit(t, next));
            if promised <= self.on_arrival(t, &due) {
                promised = f64::NEG_INFINITY;
            }
        }
        // Stock that will expire takes up room, but is no cover.
        let terms = Terms { covered: terms.covered + (expiring - expired), ..terms };
        let (mut ceiling, mut bridge) = (self.ceiling(terms, empty, promised, display), f64::NEG_INFINITY);
        let arrivals = self.problem.model.in_transit.len().min(self.problem.model.horizon());
        // Stock peaks again as each later open order comes. What it takes to last until then is always allowed.
        for s in (t + self.problem.model.latest(t) + 1..arrivals).filter(|&s| due(s) > due(s + 1)) {
            let [demand, variance] =
                [&self.totals.demand, &self.totals.variance].map(|sums| sums[s] - sums[t]);
            let safety = self.given.min_stock + BRIDGE_SDS * variance.sqrt();
            bridge = bridge.max(self.up(demand + due(s) - lost + expiring + safety));
            let (empty, smallest) = (demand + due(s + 1) - lost + expired, terms.smallest_share);
            let covered = self.up(empty + self.covered(s)).max(promised.max(display) + smallest);
            ceiling = ceiling.min(covered.min(self.down(empty + self.given.max_stock)).max(bridge));
        }
        // Whole orders fit from one unit higher, since a position is a whole unit under the floor when it calls for one.
        let fits = ceiling - terms.smallest_order + f64::from(self.given.whole_units);
        (display.max(promised.min(fits).min(ceiling)), ceiling)
    }

    /// `empty` is the position that leaves no stock when the order arrives.
    fn ceiling(&self, terms: Terms, empty: f64, promised: f64, display: f64) -> f64 {
        let (given, unit) = (self.given, f64::from(self.given.whole_units));
        let floor = if given.cover_is_given { promised } else { promised.max(display) };
        let with_smallest_order = (floor - unit).max(self.down(empty)) + terms.smallest_share.max(unit);
        self.up(empty + terms.covered).max(with_smallest_order).min(self.down(empty + given.max_stock))
    }

    /// The position that keeps `min_stock` until the next order can arrive, or this one expires.
    fn display_floor(&self, t: usize, next: Option<usize>, due: impl Fn(usize) -> f64) -> f64 {
        let (model, demand) = (&self.problem.model, &self.totals.demand);
        if self.given.min_stock == 0.0 {
            return f64::NEG_INFINITY;
        }
        // An open order may come in between, and the stock is then at its lowest just before that.
        let before = |s: usize| demand[s] - demand[t] + due(s.max(t + model.soonest(t) + 1));
        let end = model.end_of_cycle(t, next);
        let in_life = |s: usize| before(s.min(model.expiry(t).saturating_add(1)));
        let last = next.map_or(before(end), |next| self.on_arrival(next, in_life));
        self.given.min_stock + (t + model.latest(t) + 1..end).map(before).fold(last, f64::max)
    }

    /// One unit more than the median demand over the lead time, for an item that is stocked and in season.
    fn promised_floor(&self, t: usize, next: Option<usize>, mean: f64) -> f64 {
        let (model, totals) = (&self.problem.model, &self.totals);
        let Some(share) = self.given.promise else { return f64::NEG_INFINITY };
        let (demand, time) = (self.between(t, next, &totals.demand), self.between(t, next, &totals.time));
        let (all, arrival) = (totals.demand[model.horizon()], t + model.soonest(t));
        let to_come = (all - totals.demand[arrival]) / (all - totals.demand[model.first_lead()]);
        if demand <= NO_DEMAND.max(OUT_OF_SEASON * self.average_rate() * time)
            || (self.given.forecast == model.horizon() && to_come < RUNNING_DOWN)
            || (self.problem.target.is_none() && !self.is_stocked(t, demand / time, demand))
        {
            return f64::NEG_INFINITY;
        }
        let spread = |s: usize| {
            totals.variance[s] - totals.variance[t] + (totals.demand[s] - totals.demand[t] - mean).powi(2)
        };
        // The median of a gamma distribution, after Wilson and Hilferty (1931).
        let skew = if mean > 0.0 { self.on_arrival(t, spread) / (9.0 * mean * mean) } else { 0.0 };
        // With lost sales, only what is sold is replaced, and so on order.
        let median = mean * (1.0 - skew).max(0.0).powi(3) * if model.lost_sales { share } else { 1.0 };
        (if self.given.whole_units { median.round() } else { rounded(median, 9) }) + self.unit(t, next)
    }

    /// Whether an item's shortage cost is enough for its orders to leave stock on the shelf. `demand` is that between
    /// two chances to order.
    fn is_stocked(&self, t: usize, rate: f64, demand: f64) -> bool {
        let (model, period) = (&self.problem.model, &self.problem.model.periods[t]);
        let (holding, shortage) = (period.holding_cost, period.shortage_cost);
        let price = if model.lost_sales { period.unit_cost + model.highest_premium() } else { 0.0 };
        let pays = holding * model.last_break() <= 2.0 * rate * model.highest_premium();
        let lots = [
            period.limits.min,
            if shortage - price >= WELL_SERVED * holding { rate * self.given.joint_cycle } else { 0.0 },
            if pays { model.last_break() } else { 0.0 },
        ];
        let lot = lots.into_iter().fold((2.0 * period.setup_cost * rate / holding).sqrt(), f64::max);
        if model.lost_sales {
            return lot >= demand.max(1.0) && (shortage - price) * rate > holding * lot;
        }
        lot * (shortage / (holding + shortage)).sqrt() >= demand.max(1.0)
    }

    fn ceiling_name(&self, terms: Terms) -> Option<String> {
        match self.given.max_stock.min(terms.covered) {
            f64::INFINITY => None,
            most if most == self.given.max_stock => Some(format!("the max_stock of {}", shown(most))),
            _ => Some(self.given.cover_name.to_string()),
        }
    }

    fn note_on_smallest_order(&self, terms: Terms) -> Option<Note> {
        let (name, allowed) = (&self.given.cover_name, self.up(terms.covered).max(self.given.min_stock));
        let text = if terms.covered <= NO_DEMAND {
            return None;
        } else if terms.smallest_order > allowed {
            format!("Its smallest order of {} outlasts {name}.", shown(terms.smallest_order))
        } else if self.given.minimum_lasts > self.given.cover {
            format!("An order of its supplier's min_order_value outlasts {name}.")
        } else {
            return None;
        };
        Some(Note::remark("smallest_order_too_large", "max_cover_days", None, text))
    }

    /// A target has a note of its own for this.
    fn note_on_max_stock(&self, t: usize, next: Option<usize>) -> Option<Note> {
        let (most, demand) = (self.given.max_stock, self.between(t, next, &self.totals.demand));
        (most < demand && next.is_some() && self.problem.target.is_none()).then(|| {
            let (most, demand) = (shown(most), shown(rounded(demand, 3)));
            let text =
                format!("The max_stock of {most} is under the demand of {demand} between two deliveries.");
            Note::remark("max_stock_too_low", "max_stock", None, text)
        })
    }

    fn note_on_min_stock(&self, (floor, ceiling): (f64, f64), terms: Terms) -> Option<Note> {
        let smallest = (terms.smallest_order - f64::from(self.given.whole_units)).max(0.0);
        let name = self.ceiling_name(terms).filter(|_| floor + smallest > ceiling * (1.0 + 1e-9))?;
        let text = format!(
            "The min_stock of {}, the demand until the next delivery and the smallest order do not all fit under \
             {name}, so stock will fall below it: check both.",
            shown(self.given.min_stock)
        );
        Some(Note::remark("min_stock_does_not_fit", "min_stock", None, text))
    }

    /// The mean of something over the periods in which the order of period `t` may arrive.
    fn on_arrival(&self, t: usize, of: impl Fn(usize) -> f64) -> f64 {
        self.problem.model.lead(t).map(|(lead, chance)| chance * of(t + lead)).sum()
    }

    /// The rise of some totals from one order's arrival to that of the next.
    fn between(&self, t: usize, next: Option<usize>, totals: &[f64]) -> f64 {
        let end = next.map_or(totals[totals.len() - 1], |next| self.on_arrival(next, |s| totals[s]));
        end - self.on_arrival(t, |s| totals[s])
    }

    fn unit(&self, t: usize, next: Option<usize>) -> f64 {
        let share = || rounded(UNIT_SHARE * self.between(t, next, &self.totals.demand), 9);
        if self.given.whole_units { 1.0 } else { share().min(1.0) }
    }

    fn average_rate(&self) -> f64 {
        self.totals.demand[self.given.forecast] / self.totals.time[self.given.forecast]
    }

    // Sums that should be equal come out so, and a level forecast has the same limits in every period.
    fn up(&self, quantity: f64) -> f64 {
        if self.given.whole_units { (quantity - NO_DEMAND).ceil() + 0.0 } else { rounded(quantity, 9) }
    }

    fn down(&self, quantity: f64) -> f64 {
        if self.given.whole_units { (quantity + NO_DEMAND).floor() } else { rounded(quantity, 9) }
    }
}

impl Totals {
    fn new(model: &Model, sds: &[f64]) -> Self {
        let sums = |of: &dyn Fn(usize) -> f64| running_totals((0..model.horizon()).map(of));
        Self {
            time: sums(&|t| model.length(t)),
            demand: sums(&|t| model.periods[t].mean_demand),
            variance: sums(&|t| sds[t] * sds[t]),
        }
    }

    /// The demand up to a time, which goes on at the `closing_rate` after the last period.
    fn demand_until(&self, time: f64, closing_rate: f64) -> f64 {
        let t = self.time.partition_point(|&start| start <= time) - 1;
        let rate = match self.time.get(t + 1) {
            Some(end) => (self.demand[t + 1] - self.demand[t]) / (end - self.time[t]),
            None => closing_rate,
        };
        self.demand[t] + rate * (time - self.time[t])
    }
}
