//! The stock of each item under each rule of a backtest, moved on a piece at a time by the simulator.
//!
//! Time is cut as it is in a plan, and ticks count from the first period played. Items are named by their numbers, and
//! all of an item's shelves stand at the same piece.

use super::{columns::Columns, read_terms, shelf_life::running_down, terms::Terms};
use crate::{
    buying::JointCycles,
    forward::{Arrivals, Projected, Run},
    model::{LONGEST_CYCLES, Model, OpenOrder, Pieces, TICKS, UNDATED},
    records::record,
    remark::{Remark, remark},
    rule::Limits,
};
use std::collections::{BTreeMap, HashMap};

/// Where holding is free, an economic order lasts so many periods.
const LONGEST_LOT: f64 = 60.0;

record! {
    /// What holds for an item throughout.
    struct Played {
        item,
        /// The first period whose stock an order can change, and the periods played.
        reached,
        periods,
        lead,
        /// Whether it has a shortage cost, and not a fill rate to meet.
        pays_shortage,
        /// What comes off the cost of a unit short: the price of a lost sale includes a purchase that is saved.
        saved,
    }
}

record! {
    /// An item's terms on one order day, as a rule of thumb sees them. Times are in periods.
    struct Today {
        lead,
        lead_variance,
        /// Until the next order day.
        review,
        /// The period in which today's order is expected, and whether today is its first piece.
        arrives,
        is_first,
        holding_cost,
        /// Beyond a purchase that is saved.
        shortage_cost,
        target,
        price,
        smallest_order,
        pack,
        /// The limits that were given. A target's own are not among them.
        min_stock,
        max_stock,
        cover,
        /// Infinite for none.
        shelf_life,
        fixed_order,
        lost_sales,
        whole_units,
        goes_on,
        is_unpriced,
    }
}

record! {
    /// What a rule's orders came to, for one item and period.
    struct Entry {
        item,
        rule,
        period,
        holding_cost,
        shortage_cost,
        /// With an equal share of each order cost of its supplier.
        setup_cost,
        price_premium,
        /// What expired, and its price with its `waste_cost`.
        waste,
        waste_cost,
        order,
        orders,
        arrived,
        demand,
        unmet,
        stockout,
        /// As the period ends.
        stock,
        stock_value,
    }
}

#[derive(Debug)]
pub struct Shelves {
    items: BTreeMap<usize, Stocked>,
    pub remarks: Vec<(usize, Remark)>,
    pub faults: Vec<(usize, Remark)>,
}

#[derive(Debug)]
struct Stocked {
    terms: Terms,
    pieces: Pieces,
    model: Model,
    /// For each piece that is played.
    demand: Vec<f64>,
    /// By the piece of an order, that in which it comes.
    arrives: Vec<usize>,
    /// The open orders that are due after all the pieces.
    after_the_end: Vec<OpenOrder>,
    piece: usize,
    /// By rule: its run, and what it did in each piece.
    shelves: Vec<(Run, Vec<Projected>)>,
}

impl Shelves {
    /// The `actuals` of the columns are the demand to play.
    pub fn new(columns: &Columns, rules: usize) -> Self {
        let (mut sound, faults) = read_terms(columns);
        // A warehouse is cut wherever one of its stores can order, so those come first.
        sound.sort_by_key(|own| own.2.is_source);
        let mut shipping_days = HashMap::<usize, Vec<i64>>::new();
        let mut shelves = Self { items: BTreeMap::new(), remarks: vec![], faults };
        for (_, row, terms) in sound {
            let number = terms.number;
            let cuts = shipping_days.remove(&number).unwrap_or_default();
            match Stocked::new(terms, row.run("actuals"), (columns.now, &cuts), rules) {
                Ok(item) => {
                    if let Some(source) = item.terms.source {
                        let days = item.order_days().map(|piece| item.pieces.edges[piece]);
                        shipping_days.entry(source).or_default().extend(days);
                    }
                    let spread = item.pieces.split_periods().then(|| remark!("demand_spread_over_days"));
                    shelves.remarks.extend(
                        spread.into_iter().chain(item.terms.remarks.clone()).map(|remark| (number, remark)),
                    );
                    shelves.items.insert(number, item);
                }
                Err(why) => shelves.faults.push((number, why)),
            }
        }
        shelves
    }

    pub fn remove(&mut self, item: usize) {
        self.items.remove(&item);
    }

    pub fn played(&self) -> Vec<Played> {
        let each = self.items.iter().map(|(&number, item)| Played {
            item: number as f64,
            reached: item.reached() as f64,
            periods: item.periods() as f64,
            lead: item.terms.timing.lead,
            pays_shortage: f64::from(item.terms.promise().is_none()),
            saved: item.saved(),
        });
        each.collect()
    }

    /// Each tick at which an item can order, with that item.
    pub fn order_days(&self) -> impl Iterator<Item = (i64, usize)> {
        self.items.iter().flat_map(|(&number, item)| {
            item.order_days().map(move |piece| (item.pieces.edges[piece], number))
        })
    }

    /// Plays an item up to the piece that a tick lies in, before what is due in that has come.
    pub fn advance(&mut self, item: usize, tick: i64) {
        if let Some(item) = self.items.get_mut(&item) {
            item.advance(item.pieces.at(tick));
        }
    }

    pub fn stock(&self, rule: usize, item: usize) -> f64 {
        self.items[&item].shelves[rule].0.level
    }

    pub fn position(&self, rule: usize, item: usize) -> f64 {
        self.items[&item].position(rule)
    }

    /// The open orders as a plan made at this tick gets them, counted from the start of its period. Nobody knows how late
    /// an overdue one will be.
    pub fn open_orders(&self, rule: usize, item: usize, tick: i64) -> impl Iterator<Item = (i64, f64)> {
        let (item, origin) = (&self.items[&item], tick - tick % TICKS);
        let given = item.model.in_transit.iter().copied().enumerate().skip(item.piece);
        let own = (0..item.piece).filter(|&placed| item.arrives[placed] >= item.piece);
        let own = own.map(move |placed| (item.expected(placed), item.shelves[rule].1[placed].order));
        let dated = given.chain(own).filter(|line| line.1 > 0.0).map(move |(due, quantity)| {
            (if due < item.piece { UNDATED } else { item.pieces.edges[due].max(tick) - origin }, quantity)
        });
        dated.chain(item.after_the_end.iter().map(move |line| (line.due - origin, line.quantity)))
    }

    /// The stock by the tick at which it expires, counted as the open orders are.
    pub fn lots(&self, rule: usize, item: usize, tick: i64) -> impl Iterator<Item = (i64, f64)> {
        let (item, origin) = (&self.items[&item], tick - tick % TICKS);
        let (edges, last) = (&item.pieces.edges, item.pieces.len());
        let lots = (item.piece + 1..).zip(item.shelves[rule].0.lots(item.piece)).filter(|lot| *lot.1 > 0.0);
        lots.map(move |(end, &quantity)| {
            (edges[end.min(last)] + end.saturating_sub(last) as i64 * TICKS - origin, quantity)
        })
    }

    /// What will expire before today's order comes, at this demand a period.
    pub fn expiring(&self, rule: usize, item: usize, rate: f64) -> f64 {
        let item = &self.items[&item];
        if item.model.shelf.is_none() {
            return 0.0;
        }
        let demand = (item.piece..item.expected(item.piece)).map(|piece| rate * item.pieces.share(piece));
        running_down(&item.model, item.shelves[rule].0.clone(), item.piece, demand)
            .iter()
            .map(|piece| piece.waste)
            .sum()
    }

    pub fn today(&self, item: usize) -> Today {
        self.items[&item].today()
    }

    /// The economic order quantity at a demand a period, or a price break if that costs less, within the item's limits.
    pub fn economic_lot(&self, item: usize, rate: f64) -> f64 {
        let (model, piece) = (&self.items[&item].model, self.items[&item].piece);
        let (period, holding) = (&model.periods[piece], model.periods[piece].holding_cost);
        let economic = match period.setup_cost {
            0.0 => 0.0,
            _ if holding == 0.0 => LONGEST_LOT * rate,
            setup => (2.0 * setup * rate / holding).sqrt(),
        };
        let lot = economic.max(period.limits.min).min(period.limits.max);
        if model.price_breaks.is_empty() {
            return lot;
        }
        let lot = lot.max(rate).max(1e-9);
        let breaks = model
            .price_breaks
            .iter()
            .map(|terms| terms.from)
            .filter(|&from| from > lot && from <= period.limits.max);
        let cost = |lot: f64| rate * (model.premium(lot) + period.setup_cost) / lot + holding * lot / 2.0;
        breaks.fold(lot, |best, other| if cost(other) < cost(best) { other } else { best })
    }

    /// For the items of one supplier, each with its demand a period: the economic number of periods between its orders,
    /// and the number that its minimum lasts.
    pub fn joint_cycles(&self, items: &[usize], rates: &[f64]) -> [f64; 2] {
        let terms = items
            .iter()
            .zip(rates)
            .map(|(item, &rate)| (&self.items[item].model, self.items[item].piece, rate));
        let cycles = JointCycles::new(terms, self.items[&items[0]].terms.supplier.1);
        [cycles.economic, cycles.lasting.min(LONGEST_CYCLES)]
    }

    /// What is ordered when so much is asked for, within the item's limits and packs and under a ceiling on its position.
    pub fn allowed(&self, rule: usize, item: usize, wanted: f64, ceiling: f64) -> f64 {
        let item = &self.items[&item];
        let limits = Limits { max_position: ceiling, ..item.model.periods[item.piece].limits };
        item.fixed_order().unwrap_or_else(|| limits.place(item.position(rule), wanted))
    }

    pub fn order_value(&self, item: usize, quantity: f64) -> f64 {
        self.items[&item].model.order_value(self.items[&item].piece, quantity)
    }

    /// What a warehouse can ship now, with what arrives today.
    pub fn available(&self, rule: usize, item: usize) -> f64 {
        self.items.get(&item).map_or(0.0, |item| {
            let run = &item.shelves[rule].0;
            (run.level + run.incoming[item.piece]).max(0.0)
        })
    }

    /// A store gets no more than its warehouse has.
    pub fn order(&mut self, rule: usize, item: usize, mut quantity: f64) {
        if let Some(source) = self.items.get(&item).and_then(|item| item.terms.source) {
            quantity = quantity.min(self.available(rule, source));
            if let Some((run, _)) = self.items.get_mut(&source).map(|source| &mut source.shelves[rule]) {
                (run.level, run.position) = (run.level - quantity, run.position - quantity);
            }
        }
        if let Some(Stocked { model, arrives, piece, shelves, .. }) = self.items.get_mut(&item) {
            let (run, record) = &mut shelves[rule];
            run.order(model, (*piece, arrives[*piece]), quantity, &mut record[*piece]);
        }
    }

    /// Plays all items to their ends.
    pub fn ledger(&mut self) -> Vec<Entry> {
        self.items.values_mut().for_each(|item| item.advance(item.demand.len()));
        // By rule, supplier and tick, the number of lines that are ordered, and their value.
        let mut lines = HashMap::new();
        for item in self.items.values().filter(|item| item.terms.supplier.0.is_some()) {
            for (rule, (_, record)) in item.shelves.iter().enumerate() {
                for (piece, done) in record.iter().enumerate().filter(|(_, done)| done.order > 0.0) {
                    let order = lines
                        .entry((rule, item.terms.supplier.0, item.pieces.edges[piece]))
                        .or_insert((0.0, 0.0));
                    *order = (order.0 + 1.0, order.1 + item.model.order_value(piece, done.order));
                }
            }
        }
        let mut entries = vec![];
        for item in self.items.values() {
            let (supplier, terms) = item.terms.supplier;
            for rule in 0..item.shelves.len() {
                let order_cost = |tick: i64| {
                    lines
                        .get(&(rule, supplier, tick))
                        .map_or(0.0, |(lines, value)| terms.order_cost_at(*value) / lines)
                };
                entries.extend(item.entries(rule, order_cost));
            }
        }
        entries
    }
}

impl Stocked {
    fn new(terms: Terms, path: &[f64], (now, cuts): (i64, &[i64]), rules: usize) -> Result<Self, Remark> {
        // Long enough for the last order to arrive.
        let horizon = terms.periods() + terms.timing.longest + 1;
        let played: Vec<OpenOrder> =
            terms.open_orders.iter().copied().filter(|line| line.due < path.len() as i64 * TICKS).collect();
        let pieces = Pieces::new(&terms.timing, now, horizon, &played, terms.cuts(now, cuts))?;
        let mut model = pieces.model(terms.model(), terms.model().later_periods(1), 0);
        model.in_transit = pieces.arrivals(&terms.open_orders, &terms.timing).0;
        model.shelf = terms.shelf_life.as_ref().map(|life| life.by_piece(&pieces, terms.problem.stock));
        let demand = pieces.spread(path, terms.whole_units);
        let shelf = (Run::new(&model, terms.problem.stock, 1.0), vec![Projected::default(); demand.len()]);
        let item = Self {
            after_the_end: terms
                .open_orders
                .iter()
                .copied()
                .filter(|line| line.due >= horizon as i64 * TICKS)
                .collect(),
            arrives: Arrivals::new(&model, terms.number as u64).draw().to_vec(),
            piece: 0,
            shelves: vec![shelf; rules],
            terms,
            pieces,
            model,
            demand,
        };
        if item.reached() >= path.len() && !item.terms.is_blocked {
            return Err(remark!("no_order_in_time"));
        }
        Ok(item)
    }

    fn periods(&self) -> usize {
        self.pieces.period(self.demand.len() - 1) + 1
    }

    /// The pieces in which an order can be placed, once the item has a forecast.
    fn order_days(&self) -> impl Iterator<Item = usize> {
        (0..self.demand.len()).filter(|&piece| {
            self.model.periods[piece].takes_orders() && self.pieces.period(piece) >= self.terms.delay
        })
    }

    /// The piece by which an order has more likely than not come.
    fn expected(&self, placed: usize) -> usize {
        let possible = self.model.lead(placed).map(|(lead, _)| placed + lead);
        possible.into_iter().find(|&piece| self.model.arrived(placed, piece) >= 0.5).unwrap_or(placed)
    }

    fn reached(&self) -> usize {
        self.order_days().next().map_or(self.periods(), |first| self.pieces.period(self.expected(first)))
    }

    fn lowest_price(&self) -> f64 {
        self.model.periods[..self.demand.len()]
            .iter()
            .fold(f64::INFINITY, |lowest, period| lowest.min(period.unit_cost))
    }

    fn saved(&self) -> f64 {
        if self.model.lost_sales && self.terms.promise().is_none() { self.lowest_price() } else { 0.0 }
    }

    fn position(&self, rule: usize) -> f64 {
        self.shelves[rule].0.position + self.after_the_end.iter().map(|line| line.quantity).sum::<f64>()
    }

    /// A fixed order is for the first day alone.
    fn fixed_order(&self) -> Option<f64> {
        self.terms.fixed_order.filter(|_| self.piece == 0)
    }

    fn advance(&mut self, to: usize) {
        let to = to.clamp(self.piece, self.demand.len());
        for (run, record) in &mut self.shelves {
            for (piece, done) in record.iter_mut().enumerate().take(to).skip(self.piece) {
                run.serve(&self.model, piece, self.demand[piece], done);
            }
        }
        self.piece = to;
    }

    fn today(&self) -> Today {
        let (terms, timing, model, piece) = (&self.terms, &self.terms.timing, &self.model, self.piece);
        let (period, limits) = (&model.periods[piece], terms.limits.as_ref());
        let time_until =
            |later: usize| (self.pieces.edges[later] - self.pieces.edges[piece]) as f64 / TICKS as f64;
        let lead = if timing.waits.len() == 1 { time_until(self.expected(piece)) } else { timing.lead };
        let moment = |power: i32| {
            timing
                .waits
                .iter()
                .zip(&timing.chances)
                .map(|(wait, chance)| chance * wait.powi(power))
                .sum::<f64>()
        };
        let next = (piece + 1..model.horizon()).find(|&later| model.periods[later].takes_orders());
        let saved = if model.lost_sales { period.unit_cost + model.highest_premium() } else { 0.0 };
        Today {
            lead,
            lead_variance: lead * lead * (moment(2) / moment(1).powi(2) - 1.0).max(0.0),
            review: next.map_or(timing.gap, time_until),
            arrives: self.pieces.period(self.expected(piece)) as f64,
            is_first: f64::from(piece == 0),
            holding_cost: period.holding_cost,
            shortage_cost: (period.shortage_cost - saved).max(0.0),
            target: terms.promise().unwrap_or(f64::NAN),
            price: model.order_value(piece, 1.0),
            smallest_order: period.limits.min,
            pack: period.limits.pack,
            min_stock: limits.map_or(0.0, |limits| limits.min_stock),
            max_stock: limits.map_or(f64::INFINITY, |limits| limits.max_stock),
            cover: limits.filter(|limits| limits.cover_is_given).map_or(f64::INFINITY, |limits| limits.cover),
            shelf_life: terms
                .shelf_life
                .as_ref()
                .map_or(f64::INFINITY, |life| life.periods(self.pieces.edges[self.expected(piece)])),
            fixed_order: self.fixed_order().unwrap_or(f64::NAN),
            lost_sales: f64::from(model.lost_sales),
            whole_units: f64::from(terms.whole_units),
            goes_on: f64::from(terms.goes_on),
            is_unpriced: f64::from(terms.is_unpriced),
        }
    }

    /// By period. `order_cost` gives the item's share of its supplier's, for an order at a tick.
    fn entries(&self, rule: usize, order_cost: impl Fn(i64) -> f64) -> Vec<Entry> {
        let (model, (run, record)) = (&self.model, &self.shelves[rule]);
        let (lowest_price, saved) = (self.lowest_price(), self.saved());
        let empty = |period| Entry {
            item: self.terms.number as f64,
            rule: rule as f64,
            period: period as f64,
            ..Entry::default()
        };
        let mut entries: Vec<Entry> = (0..self.periods()).map(empty).collect();
        for (piece, done) in record.iter().enumerate() {
            let (entry, terms) = (&mut entries[self.pieces.period(piece)], &model.periods[piece]);
            entry.holding_cost += done.holding_cost;
            entry.shortage_cost += done.shortage_cost - saved * done.unmet;
            if done.order > 0.0 {
                entry.setup_cost += terms.setup_cost + order_cost(self.pieces.edges[piece]);
                entry.price_premium += done.order * (terms.unit_cost - lowest_price) + done.premium;
                entry.order += done.order;
                entry.orders += 1.0;
            }
            entry.waste += done.waste;
            entry.waste_cost += done.waste * (lowest_price + model.waste_cost());
            entry.arrived += run.incoming[piece];
            entry.demand += done.demand;
            entry.unmet += done.unmet;
            entry.stockout = entry.stockout.max(done.stockout_probability);
            entry.stock = done.on_hand - if model.lost_sales { 0.0 } else { done.shortage };
            entry.stock_value = done.on_hand * (terms.unit_cost + model.highest_premium());
        }
        entries
    }
}
